"""Scoring all moves between one customer and a block of partners with vector instructions.

The scores are in single precision and make a few approximations. They only choose the move that is
then priced exactly. A problem `is_simple` if only distances and vehicles cost anything, distances
are symmetric, and only a vehicle's capacity is limited. The compiler then drops all other terms.
"""

from __future__ import annotations

import numpy as np

from hea.kernels.core.plan import NOWHERE, Plan
from hea.kernels.local_search.edits import (
    AFTER,
    FIRST,
    LAST,
    Edit,
    Part,
    Rates,
    edited,
    insertion,
    joined,
    rates_of,
    relocation_within,
    removal,
    replacement,
    reversal,
    reversed_part,
    split,
    whole_route,
)
from hea.kernels.local_search.lanes import (
    LANES,
    LINKS_AS_GUEST,
    LINKS_AS_HOST,
    ONE,
    PLACES,
    ROW_COUNT,
    SUMS,
    VISIT,
    ZERO,
    Links,
    Places,
    Single,
    Sums,
    Visit,
    write_customer,
    write_links,
)
from hea.kernels.runtime.arithmetic import larger, select, smaller
from hea.kernels.runtime.jit import inlined, kernel
from hea.kernels.runtime.struct import Ints, Singles, Struct, read_record, write_record

#: The kinds of move: either of the two customers is relocated, or they are swapped.
RELOCATE_CUSTOMER, RELOCATE_PARTNER, SWAP = range(3)
#: The 2-opt and 2-opt* moves that join the two. Each name says on which side of the customer, and
#: then of the partner, an arc is removed.
AFTER_AFTER, AFTER_BEFORE, BEFORE_AFTER, BEFORE_BEFORE = range(3, 7)
KIND_COUNT = 7

#: The score of a move that is impossible or of no use.
NO_MOVE = Single(np.inf)
#: The excess of a depot whose limit no move can reach.
_UNLIMITED = Single(-np.inf)

# The rows of the results, which follow those of the inputs.
SCORES = ROW_COUNT  # one row for each kind
BEST_SCORE = SCORES + KIND_COUNT
CUSTOMER_PLACE, PARTNER_PLACE, SWAP_PLACE, SWAP_PARTNER_PLACE = range(
    BEST_SCORE + 1, BEST_SCORE + 5
)


class Screen(Struct):
    """The table of a block, and a second one whose first lane is the customer."""

    plan: Plan
    is_simple: bool
    table: Singles
    own: Singles

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        problem = plan.problem
        self.plan = plan
        has_limits = problem.limits_depots or problem.max_duration < np.inf
        self.is_simple = problem.symmetric and not problem.per_load_distance and not has_limits
        self.table = np.zeros((SWAP_PARTNER_PLACE + 1) * LANES, np.float32)
        self.own = np.zeros(ROW_COUNT * LANES, np.float32)


@kernel
def load_customer(screen: Screen, customer: int) -> None:
    """Choose the customer whose moves the next calls of `score_block` score."""
    if screen.is_simple:
        write_customer(screen.plan, screen.own, 0, customer, True)
    else:
        write_customer(screen.plan, screen.own, 0, customer, False)


@kernel
def score_block(
    screen: Screen, partners: Ints, start: int, count: int, is_within: bool, min_relief: float
) -> None:
    """Score the moves with `count` partners, all either in the customer's route or in others.

    If `min_relief` is 0, a score is the change in cost of a move that adds no excess. Otherwise it
    is the change in cost for each unit of excess removed, of a move that removes at least so much.
    """
    plan = screen.plan
    problem = plan.problem
    if screen.is_simple:
        for lane in range(count):
            write_customer(plan, screen.table, lane, partners[start + lane], True)
    else:
        for lane in range(count):
            write_customer(plan, screen.table, lane, partners[start + lane], False)

    own = read_record(Places, screen.own, PLACES * LANES, LANES)
    if problem.has_matrix:
        write_links(problem, screen.table, own, count, True)
    else:
        write_links(problem, screen.table, own, count, False)

    if is_within and screen.is_simple:
        _score_within(screen, Single(min_relief), True)
    elif is_within:
        _score_within(screen, Single(min_relief), False)
    elif screen.is_simple:
        _score_between(screen, Single(min_relief), True)
    else:
        _score_between(screen, Single(min_relief), False)


@inlined
def best_lane(table: Singles, count: int) -> tuple[int, float]:
    """Return the lane with the lowest score among the first `count`, and that score."""
    lane = 0
    score = NO_MOVE
    for other_lane in range(count):
        other_score = table[BEST_SCORE * LANES + other_lane]
        lane += (other_score < score) * (other_lane - lane)
        score = smaller(other_score, score)
    return lane, score


@inlined
def take_best_kind(table: Singles, lane: int) -> int:
    """Return the kind of a lane's best move, and strike that move from the table."""
    best_kind = 0
    for kind in range(KIND_COUNT):
        if table[(SCORES + kind) * LANES + lane] == table[BEST_SCORE * LANES + lane]:
            best_kind = kind
    table[(SCORES + best_kind) * LANES + lane] = score = NO_MOVE
    for kind in range(KIND_COUNT):
        score = smaller(table[(SCORES + kind) * LANES + lane], score)
    table[BEST_SCORE * LANES + lane] = score
    return best_kind


@inlined
def screened_gaps(
    screen: Screen, lane: int, kind: int, customer: int, partner: int
) -> tuple[int, int]:
    """Return the gaps that a relocation or a swap fills. The second is only for a swap."""
    plan = screen.plan
    table = screen.table
    if kind == RELOCATE_CUSTOMER:
        return _gap_at(plan, partner, table[CUSTOMER_PLACE * LANES + lane]), NOWHERE
    if kind == RELOCATE_PARTNER:
        return _gap_at(plan, customer, table[PARTNER_PLACE * LANES + lane]), NOWHERE
    gap = _gap_at(plan, partner, table[SWAP_PLACE * LANES + lane])
    return gap, _gap_at(plan, customer, table[SWAP_PARTNER_PLACE * LANES + lane])


@inlined
def _gap_at(plan: Plan, host: int, place: float) -> int:
    route = plan.route[host]
    if place == FIRST:
        return route
    if place == LAST:
        return plan.pred[route]
    return host if place == AFTER else plan.pred[host]


@inlined
def _score_between(screen: Screen, min_relief: float, is_simple: bool) -> None:
    table = screen.table
    rates = rates_of(screen.plan.problem)
    u = read_record(Visit, screen.own, VISIT * LANES, LANES)
    u_sums = read_record(Sums, screen.own, SUMS * LANES, LANES)
    u_route = whole_route(u, u_sums)
    head_to_u, tail_after_u = split(u, u_sums, True)
    head_before_u, tail_from_u = split(u, u_sums, False)

    # As in the literature, u is the customer and v is the partner.
    for lane in range(LANES):
        v = read_record(Visit, table, VISIT * LANES + lane, LANES)
        v_sums = read_record(Sums, table, SUMS * LANES + lane, LANES)
        u_at_v = read_record(Links, table, LINKS_AS_HOST * LANES + lane, LANES)
        v_at_u = read_record(Links, table, LINKS_AS_GUEST * LANES + lane, LANES)
        v_route = whole_route(v, v_sums)
        shares_depot = u.depot == v.depot
        # Goods move between depots only if the two differ.
        u_depot = select(shares_depot, _UNLIMITED, u_sums.depot_excess)
        v_depot = select(shares_depot, _UNLIMITED, v_sums.depot_excess)
        shared = (rates, u_route, v_route, u_depot, v_depot, min_relief)

        remove_u = removal(u, u_sums, v_at_u)
        remove_v = removal(v, v_sums, u_at_v)
        without_u = edited(u_route, remove_u, -u.demand, -u_sums.service)
        without_v = edited(v_route, remove_v, -v.demand, -v_sums.service)

        insert_u = insertion(rates, u, u_at_v, v_at_u.to_host, v, v_sums, v_route, is_simple)
        relocate_u = _score_routes(
            shared,
            without_u,
            edited(v_route, insert_u, u.demand, u_sums.service),
            remove_u.length + insert_u.length,
            u.is_first * u.is_last,
            is_simple,
        )
        insert_v = insertion(rates, v, v_at_u, u_at_v.to_host, u, u_sums, u_route, is_simple)
        relocate_v = _score_routes(
            shared,
            edited(u_route, insert_v, v.demand, v_sums.service),
            without_v,
            remove_v.length + insert_v.length,
            v.is_first * v.is_last,
            is_simple,
        )
        u_for_v = replacement(rates, u, u_at_v, v, v_sums, without_v, is_simple)
        v_for_u = replacement(rates, v, v_at_u, u, u_sums, without_u, is_simple)
        swap_score = _score_routes(
            shared,
            edited(without_u, v_for_u, v.demand, v_sums.service),
            edited(without_v, u_for_v, u.demand, u_sums.service),
            remove_u.length + remove_v.length + u_for_v.length + v_for_u.length,
            ZERO,
            is_simple,
        )

        head_to_v, tail_after_v = split(v, v_sums, True)
        head_before_v, tail_from_v = split(v, v_sums, False)
        after_after = _score_routes(
            shared,
            joined(head_to_u, u_at_v.to_host, reversed_part(head_to_v)),
            joined(reversed_part(tail_after_u), u_at_v.next_to_next, tail_after_v),
            u_at_v.to_host
            + u_at_v.next_to_next
            - u.arc_out
            - v.arc_out
            + select(is_simple, ZERO, head_to_v.skew + tail_after_u.skew),
            u.is_last * v.is_last,
            is_simple,
        )
        after_before = _score_routes(
            shared,
            joined(head_to_u, u_at_v.to_host, tail_from_v),
            joined(head_before_v, v_at_u.previous_to_next, tail_after_u),
            u_at_v.to_host + v_at_u.previous_to_next - u.arc_out - v.arc_in,
            u.is_last * v.is_first,
            is_simple,
        )
        before_after = _score_routes(
            shared,
            joined(head_before_u, u_at_v.previous_to_next, tail_after_v),
            joined(head_to_v, v_at_u.to_host, tail_from_u),
            v_at_u.to_host + u_at_v.previous_to_next - u.arc_in - v.arc_out,
            u.is_first * v.is_last,
            is_simple,
        )
        before_before = _score_routes(
            shared,
            joined(head_before_u, u_at_v.previous_to_previous, reversed_part(head_before_v)),
            joined(reversed_part(tail_from_u), u_at_v.to_host, tail_from_v),
            u_at_v.to_host
            + u_at_v.previous_to_previous
            - u.arc_in
            - v.arc_in
            + select(is_simple, ZERO, head_before_v.skew + tail_from_u.skew),
            u.is_first * v.is_first,
            is_simple,
        )
        # The tails would end at the wrong depots if those differ.
        scores = (
            relocate_u,
            relocate_v,
            swap_score,
            select(shares_depot, after_after, NO_MOVE),
            select(shares_depot, after_before, NO_MOVE),
            select(shares_depot, before_after, NO_MOVE),
            select(shares_depot, before_before, NO_MOVE),
        )
        _write_results(
            table, lane, scores, (insert_u.place, insert_v.place, u_for_v.place, v_for_u.place)
        )


@inlined
def _score_within(screen: Screen, min_relief: float, is_simple: bool) -> None:
    table = screen.table
    rates = rates_of(screen.plan.problem)
    u = read_record(Visit, screen.own, VISIT * LANES, LANES)
    u_sums = read_record(Sums, screen.own, SUMS * LANES, LANES)
    route = whole_route(u, u_sums)

    for lane in range(LANES):
        v = read_record(Visit, table, VISIT * LANES + lane, LANES)
        v_sums = read_record(Sums, table, SUMS * LANES + lane, LANES)
        u_at_v = read_record(Links, table, LINKS_AS_HOST * LANES + lane, LANES)
        v_at_u = read_record(Links, table, LINKS_AS_GUEST * LANES + lane, LANES)
        u_is_earlier = u.position < v.position
        v_is_next = v.position == u.position + ONE
        v_is_previous = u.position == v.position + ONE

        insert_u = relocation_within(rates, u, u_sums, u_at_v, v, v_sums, v_at_u, is_simple)
        insert_v = relocation_within(rates, v, v_sums, v_at_u, u, u_sums, u_at_v, is_simple)
        after_after = reversal(
            split(u, u_sums, True)[0],
            split(v, v_sums, True)[0],
            select(u_is_earlier, u_at_v.to_host, v_at_u.to_host),
            select(u_is_earlier, u_at_v.next_to_next, v_at_u.next_to_next) - u.arc_out - v.arc_out,
            u_is_earlier,
            route,
            is_simple,
        )
        before_before = reversal(
            split(u, u_sums, False)[0],
            split(v, v_sums, False)[0],
            select(u_is_earlier, u_at_v.previous_to_previous, v_at_u.previous_to_previous),
            select(u_is_earlier, u_at_v.to_host, v_at_u.to_host) - u.arc_in - v.arc_in,
            u_is_earlier,
            route,
            is_simple,
        )
        is_adjacent = v_is_next | v_is_previous
        scores = (
            _score_edit(rates, route, insert_u, min_relief, is_simple),
            _score_edit(rates, route, insert_v, min_relief, is_simple),
            NO_MOVE,
            select(
                is_adjacent, NO_MOVE, _score_edit(rates, route, after_after, min_relief, is_simple)
            ),
            NO_MOVE,
            NO_MOVE,
            select(
                is_adjacent,
                NO_MOVE,
                _score_edit(rates, route, before_before, min_relief, is_simple),
            ),
        )
        _write_results(table, lane, scores, (insert_u.place, insert_v.place, ZERO, ZERO))


@inlined
def _write_results(
    table: Singles, lane: int, scores: tuple[float, ...], places: tuple[float, ...]
) -> None:
    best = smaller(smaller(scores[0], scores[1]), smaller(scores[2], scores[3]))
    best = smaller(best, smaller(smaller(scores[4], scores[5]), scores[6]))
    write_record(table, SCORES * LANES + lane, LANES, scores)
    table[BEST_SCORE * LANES + lane] = best
    write_record(table, CUSTOMER_PLACE * LANES + lane, LANES, places)


@inlined
def _excess(rates: Rates, route: Part, is_simple: bool) -> float:
    excess = rates.load_weight * larger(route.load - rates.capacity, ZERO)
    if is_simple:
        return excess
    overtime = larger(route.length + route.service - rates.max_duration, ZERO)
    return excess + rates.duration_weight * overtime


@inlined
def _load_distance(rates: Rates, route: Part) -> float:
    """Return a route's load-distance in the direction in which it would be driven."""
    backwards = route.load * route.length - route.load_distance
    return route.load_distance + rates.may_reverse * smaller(backwards - route.load_distance, ZERO)


@inlined
def _score_routes(
    shared: tuple[Rates, Part, Part, float, float, float],
    u_route: Part,
    v_route: Part,
    detour: float,
    closed_routes: float,
    is_simple: bool,
) -> float:
    """Score a move between two routes, given the routes after it and the length that it adds.

    `shared` holds what all moves of a lane share: the rates, the two routes as they stand, the
    excesses of their depots, and `min_relief`.
    """
    rates, old_u_route, old_v_route, u_depot, v_depot, min_relief = shared
    change = rates.per_length * detour - rates.per_vehicle * closed_routes
    relief = _excess(rates, old_u_route, is_simple) + _excess(rates, old_v_route, is_simple)
    relief -= _excess(rates, u_route, is_simple) + _excess(rates, v_route, is_simple)
    if not is_simple:
        load_distance = _load_distance(rates, u_route) + _load_distance(rates, v_route)
        load_distance -= old_u_route.load_distance + old_v_route.load_distance
        change += rates.per_load_distance * load_distance
        moved = u_route.load - old_u_route.load
        depot_relief = larger(u_depot, ZERO) + larger(v_depot, ZERO)
        depot_relief -= larger(u_depot + moved, ZERO) + larger(v_depot - moved, ZERO)
        relief += rates.load_weight * depot_relief
    return _admissible_score(change, relief, min_relief)


@inlined
def _score_edit(rates: Rates, route: Part, edit: Edit, min_relief: float, is_simple: bool) -> float:
    """Score a move within a route."""
    change = rates.per_length * edit.length
    relief = ZERO
    if not is_simple:
        after = edited(route, edit, ZERO, ZERO)
        change += rates.per_load_distance * (_load_distance(rates, after) - route.load_distance)
        relief = _excess(rates, route, False) - _excess(rates, after, False)
    return _admissible_score(change, relief, min_relief)


@inlined
def _admissible_score(change: float, relief: float, min_relief: float) -> float:
    """Return the score that `score_block` defines, or NO_MOVE if too little excess is removed."""
    return select(relief >= min_relief, change / select(min_relief > ZERO, relief, ONE), NO_MOVE)
