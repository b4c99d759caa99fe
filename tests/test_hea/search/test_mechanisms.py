"""Each mechanism of the `fast` preset does its job. `test_quality.py` tests what they add up to."""

import math
from itertools import pairwise

import numpy as np
import pytest

import hea
from hea import Costs, Instance, Route, Settings, VehicleType
from hea.kernels.annealer.penalty_manager import update_multipliers
from hea.kernels.annealer.ruin import _end_of_passing_route
from hea.kernels.core.constraints import LOAD
from hea.kernels.core.costing import limit_index, score
from hea.kernels.core.plan import Plan
from hea.kernels.core.problem import Problem
from hea.kernels.operators.loading import read_tour
from hea.kernels.runtime.rng import Random
from hea.search import evolution
from hea.search.annealing import general_runner, plain_runner, schedule
from hea.search.annealing.general_runner import GeneralRunner
from hea.search.annealing.runner import AnnealingState
from hea.search.annealing.schedule import Stage
from hea.search.annealing.variants import runner_for
from hea.search.construction import construct
from hea.search.evolution import Evolution
from hea.search.population import Individual, Population
from hea.search.single_plan.stages import SinglePlanSearch
from hea.search.workspace import completed
from hea.solution.tours import to_tour
from hea.trials.expert.table import ExpertParameters
from hea.trials.settings import Budget
from hea.trials.trial import Trial

DISTANCE = Costs(model="distance")


def record_calls(monkeypatch, owner, name):
    """Return the list to which each call's arguments are added. The function still runs."""
    calls, function = [], getattr(owner, name)

    def recorded(*arguments):
        calls.append(arguments)
        return function(*arguments)

    monkeypatch.setattr(owner, name, recorded)
    return calls


def search_of(instance, generations, seed=0, **settings):
    trial = Trial(instance, Settings(**settings), Budget(generations=generations), seed)
    kind = SinglePlanSearch if trial.is_single_plan else Evolution
    return kind(trial, Problem(instance, trial.expert))


@pytest.mark.parametrize(
    ("features", "module", "kernel"),
    [([], plain_runner, "iterate"), (["windows"], general_runner, "anneal")],
)
def test_the_temperature_falls_across_epochs(features, module, kernel, monkeypatch):
    calls = record_calls(monkeypatch, module, kernel)
    instance = hea.generate(2, 40, features=features)
    search = search_of(instance, 10, population_size=1, effort=8, expert={"local_search_heat": 1})
    search.advance(math.inf, 10)
    temperatures = np.array([call[2] for call in calls])
    temperatures = (
        temperatures[temperatures.argmax() :] / search.worker.runner.plan.problem.scales.cost
    )
    assert (np.diff(temperatures) < 0).all()
    assert temperatures[[0, -1]] == pytest.approx([3.0, 0.05], rel=0.1)


@pytest.mark.parametrize("general", [False, True])
def test_a_hot_annealing_accepts_worse_plans_and_a_cold_one_does_not(general):
    instance = hea.generate(2, 120).replace(depot_capacity=math.inf)
    expert = ExpertParameters(route_elimination_weight=0)  # it lets only a hot search save a route
    problem = Problem(instance, expert, general=general)

    def annealed(plan, temperature):
        runner = runner_for(problem, Random(0), 7)
        stage = Stage(temperature, temperature, 100, math.inf, steps=3000)
        completed(runner.anneal_stage(AnnealingState(plan.tour), stage, float))
        return Individual(*score(runner.plan), runner.plan.tour())

    constructed = construct(problem, Random(0))
    assert annealed(constructed, 1e-6).cost < min(
        constructed.cost, 0.98 * annealed(constructed, 10).cost
    )
    # Even a hot annealing improves a constructed plan, so a rise shows only from a better one.
    start = annealed(constructed, 0.5)
    assert annealed(start, 1e-6).cost < start.cost < annealed(start, 10).cost


def test_the_hardness_rises_only_while_too_many_routes_are_infeasible():
    def hardness(progress, infeasible_count):
        interval = progress - 0.01, progress
        stage = Stage(3, 0.05, 1000, 1)
        return schedule.next_hardness(ExpertParameters(), stage, 5, interval, infeasible_count, 100)

    assert hardness(0.1, 100) == 5
    assert hardness(0.3, 10) < 5 < hardness(0.3, 50)
    assert hardness(0.8, 0) < 5 < hardness(0.8, 1)


def test_a_multiplier_rises_with_an_excess_and_falls_with_slack():
    places = {"depots": [[0, 0]], "customers": [[1, 0], [2, 0], [3, 0]]}
    problem = Problem(Instance(**places, demands=[6, 6, 6], capacity=10), general=True)
    runner = GeneralRunner(problem, Random(0), 1)
    state = AnnealingState(np.array([0, 1, 2, 0, 3], np.int32))
    runner._load(state)
    runner._begin(state, Stage(1, 1, 1000, 1), np.arange(1, 4, dtype=np.int32), 1)
    plan = runner.plan
    changes = []
    for route in plan.route[[1, 3]].tolist():
        before = plan.quadratic.multiplier[limit_index(plan, route, LOAD)]
        update_multipliers(runner.annealer.manager, route, 1.0, 0.1)
        changes.append(plan.quadratic.multiplier[limit_index(plan, route, LOAD)] - before)
    overloaded, half_empty = changes
    assert half_empty < 0 < overloaded


def test_a_long_route_changes_to_a_cheaper_vehicle():
    """No string is long enough to move the route, and a part of it never pays for the van."""
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    instance = Instance(
        depots=[[0, 0]],
        customers=100 + np.column_stack([np.cos(angles), np.sin(angles)]),
        demands=[1] * 40,
        costs=DISTANCE,
        vehicle_types=[
            VehicleType(id="truck", capacity=40, fixed_cost=60),
            VehicleType(id="van", capacity=40, fixed_cost=50),
        ],
    )
    by_truck = [Route("D1", instance.ids[1:], "truck")]
    settings = Settings(population_size=1, effort=1)
    result = hea.solve(instance, settings, generations=1, initial=by_truck)
    assert [route.vehicle_type for route in result.routes] == ["van"]


def test_the_two_parents_are_different_members_and_all_pairs_occur(monkeypatch):
    search = search_of(hea.generate(2, 30), 60, population_size=3, effort=0.5)
    calls = record_calls(monkeypatch, search.operators, "cross")
    pairs = set()
    for generation in range(60):
        search.advance(math.inf, generation)
        members = list(search.population.members)
        search.advance(math.inf, generation + 1)
        pairs.add(tuple(members.index(parent) for parent in calls[-1]))
    assert pairs == {
        (first, second) for first in range(3) for second in range(3) if first != second
    }


def test_a_child_has_arcs_of_both_parents():
    search = search_of(hea.generate(2, 120), 1, population_size=2, effort=0.1)
    search.advance(math.inf, 0)
    first, second = (set(pairwise(one.tour.tolist())) for one in search.population.members)
    mixed_children = 0
    for _ in range(10):
        list(search.cross(*search.population.members))
        child = set(pairwise(search.workspace.plan.tour().tolist()))
        mixed_children += len(child & first - second) > 5 < len(child & second - first)
    assert mixed_children >= 7


def test_foreign_elites_are_the_second_parent_in_half_of_the_crossovers(monkeypatch):
    instance = hea.generate(2, 30)
    search = search_of(instance, 100, population_size=3, effort=0.5)
    search.foreign_elites = [elite := construct(Problem(instance), Random(9))]
    calls = record_calls(monkeypatch, search.operators, "cross")
    search.advance(math.inf, 100)
    assert 35 <= sum(second is elite for _, second in calls) <= 65
    assert all(first is not elite for first, _ in calls)


@pytest.mark.parametrize(("preset", "restarts"), [("fast", True), ("paper", False)])
def test_a_converged_population_restarts_and_keeps_its_best_plan(preset, restarts, monkeypatch):
    search = search_of(hea.generate(1, 6), 500, preset=preset, population_size=2, effort=0.5)
    calls = record_calls(monkeypatch, search.operators, "construct")
    search.advance(math.inf, 150)
    best = search.best
    assert len(calls) == 2
    search.advance(math.inf, 500)
    assert len(calls) == (6 if restarts else 2)
    assert search.best.cost <= best.cost


def test_set_partitioning_runs_on_schedule_and_its_plan_is_kept(monkeypatch):
    instance = hea.generate(2, 100, route_size=3).replace(depot_capacity=math.inf)
    expert = {"set_partitioning_interval": 0, "set_partitioning_rounds": 15}
    search = search_of(instance, 30, population_size=8, effort=0.3, expert=expert)
    search.foreign_elites = [elite := construct(Problem(instance), Random(9))]
    found, partition = [], evolution.partition

    def recorded(plan, members, seconds):
        assert elite in members
        found.append(partition(plan, members, seconds))
        return found[-1]

    monkeypatch.setattr(evolution, "partition", recorded)
    search.advance(math.inf, 1)
    assert search.best is found[0]
    assert search.best in search.population.members
    search.advance(math.inf, 30)
    assert 2 < len(found) < 20


def test_a_long_run_uses_set_partitioning_by_default(monkeypatch):
    calls = record_calls(monkeypatch, evolution, "partition")
    search = search_of(hea.generate(2, 30), 1000, population_size=2)
    search.advance(math.inf, 0)
    search.workspace.steps += 2_000_000  # as if four seconds had passed
    search.advance(math.inf, 2)
    assert len(calls) == 1


def test_the_diversity_threshold_falls_to_zero_over_the_second_half():
    search = search_of(hea.generate(2, 30), 20, population_size=3, effort=0.5)
    scales = []
    for generation in (5, 16, 20):
        search.advance(math.inf, generation)
        scales.append(search.population.diversity_scale)
    assert scales == pytest.approx([1, 0.5, 0.1])


@pytest.mark.parametrize("reloads", [False, True])
def test_the_same_routes_in_other_vehicles_are_another_plan(reloads):
    types = [
        VehicleType(id="truck", capacity=9, reload="D1"),
        VehicleType(id="van", capacity=5, reload="D1"),
    ]
    instance = hea.generate(1, 4).replace(demands=[1] * 4, vehicle_types=types)
    first, second, third, fourth = instance.ids[1:]

    def plan(cost, vehicle):
        stops = (first, "D1", second) if reloads else (first, second)
        routes = [Route("D1", (first, second), vehicle, stops), Route("D1", (third, fourth), "van")]
        return Individual(0.0, cost, to_tour(instance, routes))

    population = Population(Problem(instance), 2, distance_factor=0.0)
    population.offer(plan(10, "truck"))
    population.offer(Individual(0.0, 30, np.array([0, 1, 3, 0, 2, 4], np.int32)))
    assert not population.offer(plan(20, "truck"))
    assert population.offer(plan(20, "van"))
    assert [member.cost for member in population.members] == [10, 20]


def test_a_ruin_finds_the_route_that_passes_the_seed_on_its_way_from_the_depot():
    """Customer 2 is the farthest from customer 1, but the arc to it leads straight past."""
    places = [[10, 0], [100, 1], [10, 8], [10, -8]]
    instance = Instance(depots=[[0, 0]], customers=places, demands=[1] * 4, capacity=1)
    problem = Problem(instance, general=True)
    plan = Plan(problem, problem.scales.hard_penalties())
    read_tour(plan, np.array([0, 1, 0, 2, 0, 3, 0, 4], np.int32))
    found = [_end_of_passing_route(plan, Random(seed), 1) for seed in range(100)]
    assert found.count(2) > found.count(3) + found.count(4)
