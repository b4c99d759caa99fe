"""One plan, annealed in stages, whole or in parts."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.instances import KINDS, optimum, random_instance

import hea
from hea import InputError, Settings
from hea.kernels.core.problem import Problem
from hea.kernels.runtime.rng import Random
from hea.model.proximity.hilbert_order import in_hilbert_order
from hea.search.annealing.runner import AnnealingState
from hea.search.annealing.schedule import Stage
from hea.search.annealing.variants import runner_for
from hea.search.single_plan.decomposition import Decomposer
from hea.search.single_plan.stages import StageScheduler, StageWorker
from hea.search.workspace import completed
from hea.solution.tours import to_routes, to_tour
from hea.trials.settings import Budget
from hea.trials.trial import Trial

ALONE = Settings(population_size=1)
seeds = st.integers(0, 10**6)


def tight(seed, customers=150):
    """Return an instance whose depots have hardly more than a plan for it needs, and that plan."""
    loose = hea.generate(4, customers, seed, route_size=4)
    routes = hea.solve(loose, ALONE, time_limit=1e-6).routes
    tour = to_tour(loose, routes)
    depots = tour[tour < 4][np.cumsum(tour < 4) - 1]
    goods = np.bincount(depots, loose.demand[tour], 4)
    vehicles = np.bincount(tour[tour < 4], minlength=4)
    return loose.replace(depot_vehicles=vehicles + 1, depot_capacity=goods + 10), tour


@pytest.mark.parametrize("kind", KINDS)
def test_small_instances_reach_the_optimum(kind):
    for seed in range(3):
        instance = random_instance(kind, seed)
        assert hea.solve(instance, ALONE, generations=5).cost == pytest.approx(optimum(instance))


def test_the_population_follows_the_work():
    def size(customers, seconds):
        trial = Trial(hea.generate(1, customers), Settings(), Budget(time_limit=seconds))
        return trial.parameters.population_size

    assert size(3000, 10) == size(100, 0.01) == 1 < size(100, 1) < size(100, 100)
    with pytest.raises(InputError, match="'paper' crosses two"):
        Settings(preset="paper", population_size=1)


@given(st.sampled_from(KINDS), seeds)
def test_the_hilbert_order_keeps_the_problem(kind, seed):
    instance = random_instance(kind, seed, 9)
    routes = to_routes(instance, np.array([0, 2, 3, 4, 5, 1, 6, 7, 8, 9, 10], np.int32))
    assert hea.evaluate(in_hilbert_order(instance), routes) == hea.evaluate(instance, routes)


def test_the_hilbert_order_makes_short_steps():
    instance = hea.generate(1, 2000)
    before, after = (
        np.linalg.norm(np.diff(one.coordinates, axis=0), axis=1).mean()
        for one in (instance, in_hilbert_order(instance))
    )
    assert after < before / 10


@settings(max_examples=20)
@given(seeds, st.integers(2, 9))
def test_parts_share_out_the_routes_and_what_the_depots_have(seed, count):
    instance, tour = tight(seed)
    parts = Decomposer(instance).split(AnnealingState(tour), count, np.random.default_rng(seed))
    routes = [route for part in parts for route in to_routes(instance, part.tour)]
    assert len(parts) == count
    assert sorted(routes, key=repr) == sorted(to_routes(instance, tour), key=repr)
    vehicles = [instance.depot_vehicles - part.vehicles_elsewhere[:4] for part in parts]
    assert (sum(vehicles) == instance.depot_vehicles).all()
    for part, own in zip(parts, vehicles, strict=True):
        assert (np.bincount(part.tour[part.tour < 4], minlength=4) <= own).all()
    goods = sum(instance.depot_capacity - part.shipped_elsewhere for part in parts)
    assert goods == pytest.approx(instance.depot_capacity)


@settings(max_examples=10)
@given(seeds, st.sampled_from([1, 3, 40]))
def test_parts_join_to_a_better_plan_within_the_limits(seed, width):
    instance, tour = tight(seed)
    options = Settings(population_size=1, effort=2, migration_interval=1)
    trial = Trial(instance, options, Budget(generations=20), seed, to_routes(instance, tour))
    worker = StageWorker(trial, Problem(instance))
    start = completed(worker.begin(0, float))
    scheduler = StageScheduler(trial, start, width)
    while not scheduler.is_over:
        scheduler.join(
            [completed(worker.run(task, float)) for task in scheduler.tasks(0.0, math.inf)]
        )
    figures = hea.evaluate(instance, to_routes(instance, scheduler.best.tour))
    assert figures.feasible
    assert figures.cost == pytest.approx(scheduler.best.cost)
    assert figures.cost < start.plan.cost


def tasks_of_all_epochs(instance, island_count):
    """Return each epoch's tasks after the warm start."""
    trial = Trial(instance, Settings(population_size=1, effort=0.05), Budget(generations=100))
    worker = StageWorker(trial, Problem(instance))
    scheduler = StageScheduler(trial, completed(worker.begin(0, float)), island_count)
    epochs = []
    while not scheduler.is_over:
        epochs.append(scheduler.tasks(0.0, math.inf))
        scheduler.join([completed(worker.run(task, float)) for task in epochs[-1]])
    return epochs[1:]


def test_epochs_differ_in_their_subproblems_and_rivals_run_hotter():
    instance = hea.generate(1, 400, route_size=11).replace(depot_vehicles=math.inf)
    heat = {
        len({id(task.part) for task in tasks}): tasks[0].stage.start_temperature
        for tasks in tasks_of_all_epochs(instance, 8)
    }
    assert {2, 4, 8} <= set(heat)
    assert 1 not in heat
    assert [heat[parts] / heat[8] for parts in (2, 4)] == pytest.approx([4**0.4, 2**0.4])


def test_a_plan_of_many_routes_keeps_every_island_on_its_own_subproblem():
    for tasks in tasks_of_all_epochs(hea.generate(1, 700, route_size=3), 4):
        assert len({id(task.part) for task in tasks}) == 4


def test_some_cuts_are_sectors_and_some_are_straight():
    """Six routes lie along each of two close rays. Only sectors separate the rays reliably."""
    customers = [[radius, side * radius / 1000] for side in (1, -1) for radius in range(1, 7)]
    instance = hea.Instance(depots=[[0, 0]], customers=customers, demands=[1] * 12, capacity=1)
    whole = AnnealingState(np.column_stack([[0] * 12, range(1, 13)]).astype(np.int32).ravel())
    kinds = set()
    for seed in range(100):
        first, _ = Decomposer(instance).split(whole, 2, np.random.default_rng(seed))
        kinds.add(frozenset(first.tour[1::2].tolist()))
    assert frozenset(range(1, 7)) in kinds
    assert frozenset([1, 2, 3, 7, 8, 9]) in kinds


@pytest.mark.parametrize("general", [False, True])
def test_a_limit_that_cannot_be_kept_loses_no_customer_and_leaves_the_multipliers_finite(general):
    instance, tour = tight(0)
    runner = runner_for(Problem(instance, general=general), Random(0), 7)
    starved = AnnealingState(tour, shipped_elsewhere=instance.depot_capacity / 2)
    completed(runner.anneal_stage(starved, Stage(3, 0.05, 300, 0, steps=45_000), float))
    assert np.isfinite(runner.state().depot_multipliers).all()
    assert np.any(runner.state().depot_multipliers) == general  # only that variant has them
    assert sorted(set(runner.state().tour) - {0, 1, 2, 3}) == list(range(4, 154))


@pytest.mark.parametrize("width", [1, 3])
def test_the_smallest_fleet_is_annealed_through_absences_to_a_complete_plan(width):
    instance = hea.generate(2, 120, 5, route_size=6, features=["windows"])
    instance = instance.replace(fewest_vehicles=True)
    options = Settings(effort=2, migration_interval=1)
    trial = Trial(instance, options, Budget(generations=30))
    worker = StageWorker(trial, Problem(instance))
    start = completed(worker.begin(0, float))
    scheduler = StageScheduler(trial, start, width)
    absences = 0
    while not scheduler.is_over:
        tasks = scheduler.tasks(0, math.inf)
        parts = {id(task.part): task.part for task in tasks}.values()
        routes = [route for part in parts for route in to_routes(instance, part.tour)]
        absences += 120 - sum(len(route.customers) for route in routes)
        if tasks[0].stage.allows_absences:
            fleet = len(to_routes(instance, scheduler.best.tour))
            assert len(routes) + sum(part.spare_routes for part in parts) == fleet
        scheduler.join([completed(worker.run(task, float)) for task in tasks])
    best = hea.evaluate(instance, to_routes(instance, scheduler.best.tour))
    assert absences > 0
    assert best.feasible and best.vehicles <= fleet
    assert best.cost == pytest.approx(scheduler.best.cost)
    assert scheduler.best.beats(start.plan)
