"""The iterated local search of the plain variant, against exact prices and the evaluator."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.instances import KINDS, random_instance

import hea
from hea import Costs, Instance
from hea.kernels.core.costing import score
from hea.kernels.core.layout import draw_from_sector
from hea.kernels.core.plan import Plan
from hea.kernels.core.problem import Problem
from hea.kernels.local_search import screening
from hea.kernels.local_search.best_move import MoveFinder, describe, price
from hea.kernels.local_search.descent import orient
from hea.kernels.local_search.excess import route_excess
from hea.kernels.local_search.iteration import IteratedSearch, improve, iterate
from hea.kernels.local_search.lanes import LANES
from hea.kernels.operators.loading import read_tour
from hea.kernels.operators.moves import apply
from hea.kernels.runtime.rng import Random
from hea.solution.tours import to_routes
from hea.trials.expert.table import ExpertParameters

kinds, seeds = st.sampled_from(KINDS), st.integers(0, 10**6)


def random_plan(instance, seed):
    """Return a plan of random routes, which usually exceeds its limits."""
    draw = np.random.default_rng(seed)
    customers = draw.permutation(np.arange(instance.depot_count, instance.stop_count))
    vehicles = np.minimum(instance.depot_vehicles, 3).astype(int)
    depots = draw.permutation(np.repeat(np.arange(instance.depot_count), vehicles))
    cuts = np.sort(draw.choice(np.arange(1, len(customers)), len(depots) - 1, replace=False))
    tour = [np.r_[depot, one] for depot, one in zip(depots, np.split(customers, cuts), strict=True)]
    problem = Problem(instance)
    plan = Plan(problem, problem.scales.hard_penalties())
    read_tour(plan, np.concatenate(tour).astype(np.int32))
    for route in plan.routes[: plan.route_count].tolist():
        orient(plan, route)
    return plan


def total_excess(plan):
    problem = plan.problem
    at_depots = np.maximum(plan.shipped - problem.depot_capacity, 0).sum()
    routes = plan.routes[: plan.route_count].tolist()
    return sum(route_excess(plan, one) for one in routes) + at_depots / problem.scales.per_stop[0]


def screened_moves(finder, customer, min_relief):
    """Describe each move of a customer that the screen admits, and yield its kind and score."""
    plan, screen = finder.plan, finder.screen
    others = np.setdiff1d(np.arange(plan.problem.depot_count, plan.problem.stop_count), customer)
    for is_within in (False, True):
        is_chosen = (plan.route[others] == plan.route[customer]) == is_within
        partners = others[is_chosen].astype(np.int32)
        screening.load_customer(screen, customer)
        screening.score_block(screen, partners, 0, len(partners), is_within, min_relief)
        for lane, partner in enumerate(partners.tolist()):
            for kind in range(screening.KIND_COUNT):
                screened = screen.table[(screening.SCORES + kind) * LANES + lane]
                if screened < math.inf:
                    gaps = screening.screened_gaps(screen, lane, kind, customer, partner)
                    describe(finder.move, kind, customer, partner, *gaps)
                    yield kind, screened


def symmetric_instance(seed, model, has_limits, has_matrix):
    instance = hea.generate(2, 15, seed, route_size=3)
    changes = {"costs": instance.costs.updated({"model": model}, ""), "depot_vehicles": 9}
    changes |= {"max_duration": 250, "service": 20} if has_limits else {}
    changes["depot_capacity"] = 0.55 * instance.demand.sum() if has_limits else math.inf
    return instance.replace(**changes, **({"distances": instance.matrix()} if has_matrix else {}))


@given(seeds, st.sampled_from(["distance", "green"]), st.booleans(), st.booleans())
def test_the_screen_scores_each_move_as_the_exact_price_does(seed, model, has_limits, has_matrix):
    plan = random_plan(symmetric_instance(seed, model, has_limits, has_matrix), seed)
    finder = MoveFinder(plan, Random(seed))
    tolerance = 1e-3 * plan.problem.scales.cost
    kinds_seen = set()
    for customer in range(2, 17):
        for kind, screened in screened_moves(finder, customer, 0.0):
            change, relief = price(finder.move)
            assert screened == pytest.approx(change, abs=tolerance)
            assert relief > -1e-3
            kinds_seen.add(kind)
        for _, screened in screened_moves(finder, customer, 0.05):
            change, relief = price(finder.move)
            assert screened == pytest.approx(change / relief, rel=2e-3, abs=20 * tolerance)
    assert len(kinds_seen) == screening.KIND_COUNT


@given(kinds, seeds)
def test_a_move_changes_the_cost_and_the_excess_as_priced(kind, seed):
    plan = random_plan(random_instance(kind, seed, 12), seed)
    finder = MoveFinder(plan, Random(seed))
    draw = np.random.default_rng(seed)
    for customer in draw.integers(2, 14, 12).tolist():
        count = sum(1 for _ in screened_moves(finder, customer, 0.0))
        moves = screened_moves(finder, customer, 0.0)
        if not [next(moves) for _ in range(min(count, 1 + draw.integers(max(count, 1))))]:
            continue
        cost, excess = score(plan)[1], total_excess(plan)
        change, relief = price(finder.move)
        apply(finder.move)
        for route in finder.move.routes[: finder.move.side_count].tolist():
            if plan.problem.symmetric:
                orient(plan, route)
        assert excess - total_excess(plan) == pytest.approx(relief, abs=1e-7 * (1 + excess))
        assert score(plan)[1] - cost == pytest.approx(change, abs=1e-7 * cost)


def search_from_a_random_plan(instance, seed):
    plan = random_plan(instance, seed)
    search = IteratedSearch(plan, Random(seed))
    customers = np.arange(instance.depot_count, instance.stop_count, dtype=np.int32)
    search.seeds.reset(plan.problem, customers, 100, 0.0)
    search.sizes[:] = 4
    search.begin()
    return search, customers


@given(kinds, seeds, st.sampled_from([0.0, 1e4]))
def test_iterations_keep_their_books_and_never_add_excess(kind, seed, temperature):
    instance = random_instance(kind, seed, 12)
    search, customers = search_from_a_random_plan(instance, seed)
    plan = search.plan
    improve(search, customers)
    for _ in range(40):
        cost, excess, was_feasible = search.cost, total_excess(plan), search.is_feasible
        iterate(search, 1, temperature, 6.0)
        tour, shipped, vehicles = plan.tour(), plan.shipped.copy(), plan.vehicles_used[:2].copy()
        assert sorted(tour[tour >= 2]) == customers.tolist()
        assert total_excess(plan) <= excess + 1e-8
        assert search.cost <= cost or temperature or not was_feasible
        assert score(plan)[1] == pytest.approx(search.cost)
        assert shipped == pytest.approx(plan.shipped, abs=1e-9)
        assert vehicles.tolist() == np.bincount(tour, minlength=2)[:2].tolist()
        assert hea.evaluate(instance, to_routes(instance, tour)).feasible == search.is_feasible
    if search.incumbent.cost < math.inf:
        figures = hea.evaluate(instance, to_routes(instance, search.incumbent.tour()))
        assert figures.feasible
        assert figures.cost == pytest.approx(search.incumbent.cost)


@pytest.mark.parametrize("route_size", [3, 60])
def test_the_perturbation_grows_until_it_changes_enough_arcs(route_size):
    instance = hea.generate(1, 300, route_size=route_size).replace(depot_vehicles=math.inf)
    sizes = []
    for target in (4.0, 30.0):
        search, customers = search_from_a_random_plan(instance, 0)
        improve(search, customers)
        iterate(search, 100_000, 0.0, target)
        sizes.append(search.sizes.copy())
    assert (sizes[1] > 1.5 * sizes[0]).all()


@pytest.mark.parametrize(("heat_threshold", "route_count"), [(1.0, 6), (20.0, 8)])
def test_only_a_hot_search_eliminates_routes_that_are_worth_their_cost(heat_threshold, route_count):
    """Eight clusters fill two thirds of a vehicle each, and have a depot each."""
    angles = np.arange(8) * np.pi / 4
    depots = 8 * np.column_stack([np.cos(angles), np.sin(angles)])
    places = np.repeat(depots, 8, axis=0) + np.random.default_rng(0).uniform(-1, 1, (64, 2))
    instance = Instance(
        depots=depots,
        customers=places,
        demands=[1] * 64,
        capacity=12,
        costs=Costs(model="distance"),
    )
    expert = ExpertParameters(route_elimination_heat=heat_threshold, route_elimination_weight=10)
    problem = Problem(instance, expert)
    plan = Plan(problem, problem.scales.hard_penalties())
    customers = np.arange(8, 72, dtype=np.int32)
    read_tour(plan, np.insert(customers, range(0, 64, 8), range(8)))
    search = IteratedSearch(plan, Random(0))
    search.seeds.reset(problem, customers, 100, 0.0)
    search.begin()
    iterate(search, 20_000, 1.01 * problem.scales.cost, 10.0)
    assert plan.route_count == route_count


@pytest.mark.parametrize("limit", [{"depot_vehicles": 1}, {"depot_capacity": 30}])
@pytest.mark.parametrize(("probability", "is_exchanged"), [(0.07, True), (0.0, False)])
def test_two_routes_exchange_their_depots_when_both_depots_are_full(
    limit, probability, is_exchanged
):
    """Each route starts from the depot that lies beside the other's customers."""
    places = np.repeat([[1000, 0], [0, 0]], 30, axis=0) + np.random.default_rng(0).random((60, 2))
    depots = [[0, 0], [1000, 0]]
    instance = Instance(depots=depots, customers=places, demands=[1] * 60, capacity=30, **limit)
    expert = ExpertParameters(depot_exchange_probability=probability, neighbour_count=20)
    problem = Problem(instance, expert)
    plan = Plan(problem, problem.scales.hard_penalties())
    customers = np.arange(2, 62, dtype=np.int32)
    read_tour(plan, np.insert(customers, [0, 30], [0, 1]))
    search = IteratedSearch(plan, Random(0))
    search.seeds.reset(problem, customers, 100, 0.0)
    search.begin()
    iterate(search, 50_000, problem.scales.cost, 10.0)
    assert (plan.stop[plan.route[2]] == 1) == is_exchanged
    assert search.cost == pytest.approx(score(plan)[1])


def test_an_overloaded_route_is_oriented_however_high_its_penalty():
    """Moves are priced in the cheaper direction, so the descent would otherwise never end."""
    instance = Instance(depots=[[0, 0]], customers=[[1, 0], [9, 0]], demands=[9, 1], capacity=9)
    problem = Problem(instance)
    plan = Plan(problem, problem.scales.hard_penalties())
    plan.linear.route[:] = 1e30
    read_tour(plan, np.array([0, 2, 1], np.int32))
    orient(plan, plan.routes[0])
    assert plan.tour().tolist() == [0, 1, 2]


def test_a_repair_finds_room_in_a_route_that_only_passes_by():
    """Only the farthest route has room, and none of its customers is a neighbour of the others."""
    near = [[10 + index / 100, 0] for index in range(71)]
    far = [[500 + index / 100, 0] for index in range(69)]
    instance = Instance(
        depots=[[0, 0]],
        customers=near + far,
        demands=[1] * 140,
        capacity=70,
        costs=Costs(model="distance"),
    )
    problem = Problem(instance)
    plan = Plan(problem, problem.scales.hard_penalties())
    read_tour(plan, np.r_[0, 1:72, 0, 72:141].astype(np.int32))
    search = IteratedSearch(plan, Random(0))
    search.begin()
    improve(search, np.arange(1, 141, dtype=np.int32))
    assert search.is_feasible
    assert plan.route_count == 2


def test_a_sector_holds_customers_of_the_same_depot_and_direction():
    instance = hea.generate(3, 600)
    problem = Problem(instance)
    depots = problem.near_depots[:: problem.near_depot_count]
    offsets = instance.coordinates - instance.coordinates[depots]
    random, cosines = Random(0), []
    for customer in range(3, 603):
        other = draw_from_sector(problem.layout, random, customer, 0.05)
        assert depots[other] == depots[customer]
        one, another = offsets[customer], offsets[other]
        cosines.append(one @ another / np.hypot(*one) / np.hypot(*another))
    assert np.mean(cosines) > 0.97
