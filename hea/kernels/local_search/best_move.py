"""Finding the best move of one customer: choose partners, screen them, and price the winner.

With a `min_relief` of 0, the best move saves the most cost and adds no excess. Otherwise it is a
repair: it removes at least that much excess, at the least cost for each unit.
"""

from __future__ import annotations

import math

from hea.kernels.core.constraints import LOAD
from hea.kernels.core.costing import cost
from hea.kernels.core.layout import draw_from_sector
from hea.kernels.core.plain_segments import travel_cost
from hea.kernels.core.plan import NOWHERE, Plan, empty_route, has_vehicle
from hea.kernels.core.problem import near_depot
from hea.kernels.local_search.excess import (
    depot_relief,
    route_excess,
    weighted_excess,
)
from hea.kernels.local_search.lanes import LANES
from hea.kernels.local_search.screening import (
    AFTER_AFTER,
    AFTER_BEFORE,
    BEFORE_AFTER,
    BEFORE_BEFORE,
    KIND_COUNT,
    RELOCATE_CUSTOMER,
    RELOCATE_PARTNER,
    SWAP,
    Screen,
    best_lane,
    load_customer,
    score_block,
    screened_gaps,
    take_best_kind,
)
from hea.kernels.operators.moves import (
    Move,
    describe_relocation,
    describe_swap,
    describe_two_opt,
    describe_two_opt_star,
    rebuilt_route,
)
from hea.kernels.runtime.jit import inlined, kernel
from hea.kernels.runtime.rng import Random
from hea.kernels.runtime.struct import Ints, Struct, ints

#: A gain must exceed this share of the cost scale and the routes' costs. A smaller one may be
#: rounding error, by which two moves could undo each other for ever.
_MIN_GAIN = 1e-9
#: Single precision cannot tell a smaller gain, in cost scales, or a smaller relief, in stops'
#: worth, from none.
RESOLUTION = 1e-4
#: After this many moves of a block have failed their exact pricing, the rest are not tried.
_MAX_FAILED_PRICINGS = 3
#: Like the kinds in `screening.py`: the customer, or it and all that follow, open a new route.
NEW_ROUTE, SPLIT = KIND_COUNT, KIND_COUNT + 1


class MoveFinder(Struct):
    """The best move of the customers that have been examined since `score` was last set."""

    plan: Plan
    random: Random
    move: Move
    screen: Screen

    score: float
    # As in `describe`:
    kind: int
    customer: int
    partner: int
    gap: int
    other_gap: int

    block_count: int  # the blocks of partners that have been scored, as a measure of work
    # Scratch space for the partners in other routes, and in the customer's own.
    partners: Ints
    own_partners: Ints

    def __init__(self, plan: Plan, random: Random) -> None:
        super().__init__()
        self.plan = plan
        self.random = random
        self.move = Move(plan)
        self.screen = Screen(plan)
        # `examine` adds the route's first and last customer to the neighbours.
        size = max(plan.problem.neighbour_count + 2, plan.problem.expert.sector_draws)
        self.partners = ints(size)
        self.own_partners = ints(size)


@kernel
def examine(finder: MoveFinder, customer: int, min_relief: float) -> None:
    """Examine the moves with the customer's nearest neighbours, and those that open a route."""
    plan = finder.plan
    problem = plan.problem
    expert = problem.expert
    route = plan.route[customer]
    partners = finder.partners
    own_partners = finder.own_partners
    max_load = _max_partner_load(plan, route, min_relief)

    # Each neighbour is written to both lists, and counted in at most one. This needs no branch.
    count = own_count = 0
    row = customer * problem.neighbour_count
    reach = expert.repair_neighbours if min_relief else expert.descent_neighbours
    for entry in range(row, row + min(reach, problem.neighbour_count)):
        partner = problem.neighbours[entry]
        partners[count] = own_partners[own_count] = partner
        count += _is_partner(plan, route, partner, max_load)
        own_count += plan.route[partner] == route

    load_customer(finder.screen, customer)
    _screen(finder, customer, partners, min(count, expert.max_partners), False, min_relief)
    if max_load == math.inf and plan.size[route] > 2:
        own_count = min(own_count, expert.max_own_partners)
        for end in (plan.succ[route], plan.pred[route]):
            own_partners[own_count] = end
            own_count += end != customer
        _screen(finder, customer, own_partners, own_count, True, min_relief)
    _examine_new_route(finder, customer, min_relief)


@kernel
def examine_sector(finder: MoveFinder, customer: int, min_relief: float) -> None:
    """Examine the moves with random partners in the same direction from the depot."""
    plan = finder.plan
    problem = plan.problem
    expert = problem.expert
    route = plan.route[customer]
    max_load = _max_partner_load(plan, route, min_relief)
    beyond_neighbours = problem.stop_count - problem.depot_count - 1 - problem.neighbour_count
    count = 0
    for _ in range(min(expert.sector_draws, beyond_neighbours)):
        partner = draw_from_sector(problem.layout, finder.random, customer, expert.sector_width)
        finder.partners[count] = partner
        count += _is_partner(plan, route, partner, max_load)
    load_customer(finder.screen, customer)
    _screen(finder, customer, finder.partners, count, False, min_relief)


@inlined
def _max_partner_load(plan: Plan, route: int, min_relief: float) -> float:
    """Only a route with room can relieve an overloaded one."""
    capacity = plan.problem.capacity
    is_overloaded = min_relief > 0 and plan.load[route] > capacity
    return capacity - min_relief * plan.problem.scales.per_stop[LOAD] if is_overloaded else math.inf


@inlined
def _is_partner(plan: Plan, route: int, partner: int, max_load: float) -> bool:
    """Say whether a customer is in another route of this subproblem, loaded below `max_load`."""
    other = plan.route[partner]
    return (other != route) & (other != NOWHERE) & (plan.load[other] < max_load)


@kernel
def _screen(
    finder: MoveFinder,
    customer: int,
    partners: Ints,
    count: int,
    is_within: bool,
    min_relief: float,
) -> None:
    """Score partners block by block, and price the best move of each block exactly."""
    table = finder.screen.table
    for start in range(0, count, LANES):
        lane_count = min(count - start, LANES)
        finder.block_count += 1
        score_block(finder.screen, partners, start, lane_count, is_within, min_relief)
        for _ in range(_MAX_FAILED_PRICINGS):
            lane, score = best_lane(table, lane_count)
            if score >= finder.score:
                break
            kind = take_best_kind(table, lane)
            partner = partners[start + lane]
            gap, other_gap = screened_gaps(finder.screen, lane, kind, customer, partner)
            if _consider(finder, kind, customer, partner, gap, other_gap, min_relief):
                break


@inlined
def _examine_new_route(finder: MoveFinder, customer: int, min_relief: float) -> None:
    """Consider a new route from the nearest depot that has a vehicle."""
    plan = finder.plan
    problem = plan.problem
    # Skip the pricing if an optimistic estimate cannot win. It assumes that the move adds only a
    # round trip, saves twice the length of the customer's arcs, and removes all the route's excess.
    arcs = plan.arc_length[plan.pred[customer]] + plan.arc_length[customer]
    least_cost = problem.min_route_cost[customer] - 2 * problem.per_length * arcs
    relief = route_excess(plan, plan.route[customer]) if min_relief else 1.0
    if relief and least_cost >= finder.score * relief:
        return
    for rank in range(problem.near_depot_count):
        depot = near_depot(problem, customer, rank)
        if has_vehicle(plan, depot):
            _consider(finder, NEW_ROUTE, customer, depot, NOWHERE, NOWHERE, min_relief)
            _consider(finder, SPLIT, customer, depot, NOWHERE, NOWHERE, min_relief)
            return


@kernel
def _consider(
    finder: MoveFinder,
    kind: int,
    customer: int,
    partner: int,
    gap: int,
    other_gap: int,
    min_relief: float,
) -> bool:
    """Price a move exactly. If it beats the best one, keep it and return True."""
    describe(finder.move, kind, customer, partner, gap, other_gap)
    change, relief = price(finder.move)
    score = change / (relief if min_relief else 1.0)
    if relief < min_relief or score >= finder.score:
        return False
    finder.score = score
    finder.kind = kind
    finder.customer = customer
    finder.partner = partner
    finder.gap = gap
    finder.other_gap = other_gap
    return True


@kernel
def price(move: Move) -> tuple[float, float]:
    """Return the cost that the described move adds, at most, and the excess that it removes.

    With symmetric distances, each rebuilt route is priced in its cheaper direction.
    """
    plan = move.plan
    problem = plan.problem
    change = relief = moved_load = 0.0
    rounding_error = _MIN_GAIN * problem.scales.cost
    for side in range(move.side_count):
        route = move.routes[side]
        change -= cost(plan, route)
        rounding_error += _MIN_GAIN * cost(plan, route)
        relief += route_excess(plan, route)
        moved_load = -plan.load[route]
        if move.piece_count[side]:
            rebuilt = rebuilt_route(move, side)
            load_distance = rebuilt.load_distance
            if problem.symmetric:
                load_distance = min(load_distance, rebuilt.load * rebuilt.length - load_distance)
            change += problem.per_vehicle + travel_cost(problem, rebuilt.length, load_distance)
            relief -= weighted_excess(problem, rebuilt.load, rebuilt.length + rebuilt.service)
            moved_load += rebuilt.load
    if problem.limits_depots and move.side_count == 2:
        source, target = plan.stop[move.routes[0]], plan.stop[move.routes[1]]
        if source != target:
            relief += depot_relief(plan, source, -moved_load)
            relief += depot_relief(plan, target, moved_load)
    return change + rounding_error, relief


@kernel
def describe(move: Move, kind: int, customer: int, partner: int, gap: int, other_gap: int) -> None:
    """Describe a move of any kind. The partner of a move that opens a route is its depot."""
    plan = move.plan
    if kind == RELOCATE_CUSTOMER:
        describe_relocation(move, customer, gap)
    elif kind == RELOCATE_PARTNER:
        describe_relocation(move, partner, gap)
    elif kind == SWAP:
        describe_swap(move, customer, gap, partner, other_gap)
    elif kind == NEW_ROUTE:
        describe_relocation(move, customer, empty_route(plan, partner))
    elif kind == SPLIT:
        describe_two_opt_star(move, plan.pred[customer], empty_route(plan, partner), False)
    else:
        gap = customer if kind in (AFTER_AFTER, AFTER_BEFORE) else plan.pred[customer]
        other_gap = partner if kind in (AFTER_AFTER, BEFORE_AFTER) else plan.pred[partner]
        if plan.route[customer] == plan.route[partner]:
            describe_two_opt(move, gap, other_gap)
        else:
            describe_two_opt_star(move, gap, other_gap, kind in (AFTER_AFTER, BEFORE_BEFORE))
