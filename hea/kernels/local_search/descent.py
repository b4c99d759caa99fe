"""Repairing the routes that exceed a limit, and descending to a local optimum.

Both start from the *active* customers, which are those that have gained a new arc in the current
iteration. So the time for an iteration does not grow with the instance.
"""

from __future__ import annotations

import math

from hea.kernels.core.costing import cost
from hea.kernels.core.plan import Plan, is_customer
from hea.kernels.local_search.best_move import (
    NEW_ROUTE,
    RESOLUTION,
    MoveFinder,
    describe,
    examine,
    examine_sector,
)
from hea.kernels.local_search.excess import (
    needs_repair,
    route_excess,
)
from hea.kernels.operators.checkpoint import Checkpoint, note_change
from hea.kernels.operators.moves import (
    MAX_PIECES,
    apply,
)
from hea.kernels.operators.reversal import reversal_gain, reverse
from hea.kernels.runtime.jit import inlined, kernel
from hea.kernels.runtime.rng import Random
from hea.kernels.runtime.struct import Ints, Struct, ints


class Descent(Struct):
    """The state of the local search within one iteration."""

    plan: Plan
    random: Random
    finder: MoveFinder
    before: Checkpoint  # the plan at the start of the iteration

    # The routes that the iteration has changed had these totals at its start.
    former_cost: float
    former_excess: float
    former_squared_load: float

    active_count: int
    active: Ints
    is_active: Ints  # by stop
    # The active customers that must be examined again, in a circular queue.
    queue: Ints
    queue_start: int
    queue_length: int
    is_queued: Ints  # by stop

    def __init__(self, plan: Plan, random: Random) -> None:
        super().__init__()
        self.plan = plan
        self.random = random
        self.finder = MoveFinder(plan, random)
        self.before = Checkpoint(plan)
        for name in ("active", "is_active", "queue", "is_queued"):
            setattr(self, name, ints(plan.problem.stop_count))


@inlined
def touch(descent: Descent, route: int) -> None:
    """Record the state of a route. This must be called before the iteration first changes it."""
    if not descent.before.is_changed[route]:
        descent.former_cost += cost(descent.plan, route)
        descent.former_excess += route_excess(descent.plan, route)
        descent.former_squared_load += descent.plan.load[route] ** 2
        note_change(descent.before, route)


@inlined
def activate(descent: Descent, node: int) -> None:
    """Have a node examined, if it is a customer."""
    stop_count = descent.plan.problem.stop_count
    if node >= stop_count or descent.is_queued[node]:
        return
    descent.active[descent.active_count] = node
    descent.active_count += 1 - descent.is_active[node]
    descent.is_active[node] = descent.is_queued[node] = 1
    end = descent.queue_start + descent.queue_length
    descent.queue[end - stop_count * (end >= stop_count)] = node
    descent.queue_length += 1


@kernel
def end_iteration(descent: Descent) -> None:
    for index in range(descent.active_count):
        customer = descent.active[index]
        descent.is_active[customer] = descent.is_queued[customer] = 0
    descent.active_count = descent.queue_length = 0
    descent.former_cost = descent.former_excess = descent.former_squared_load = 0.0


@inlined
def orient(plan: Plan, route: int) -> None:
    """Drive an up-to-date route in its cheaper direction."""
    problem = plan.problem
    if (problem.per_load_distance > 0 or not problem.symmetric) and reversal_gain(plan, route) > 0:
        reverse(plan, route)


@inlined
def _is_new_arc(descent: Descent, customer: int, node: int) -> bool:
    """Say whether two adjacent nodes were not adjacent at the start of the iteration."""
    former_succ = descent.before.succ
    return (former_succ[customer] != node) & (former_succ[node] != customer)


@inlined
def changed_arcs(descent: Descent) -> int:
    """Return how many arcs between customers the iteration has replaced."""
    plan = descent.plan
    count = 0
    for index in range(descent.active_count):
        customer = descent.active[index]
        following = plan.succ[customer]
        count += is_customer(plan, following) & _is_new_arc(descent, customer, following)
    return count


@kernel
def descend(descent: Descent) -> None:
    """Improve the queued customers, except those who are back between their former neighbours."""
    plan = descent.plan
    problem = plan.problem
    while descent.queue_length:
        customer = descent.queue[descent.queue_start]
        descent.is_queued[customer] = 0
        descent.queue_start += 1
        descent.queue_start *= descent.queue_start < problem.stop_count
        descent.queue_length -= 1
        has_new_arc = _is_new_arc(descent, customer, plan.succ[customer])
        if has_new_arc or _is_new_arc(descent, customer, plan.pred[customer]):
            improve_customer(descent, customer)


@kernel
def improve_customer(descent: Descent, customer: int) -> None:
    """Make the customer's best move that saves cost and adds no excess, if there is one."""
    threshold = -RESOLUTION * descent.plan.problem.scales.cost
    descent.finder.score = threshold
    examine(descent.finder, customer, 0.0)
    if descent.finder.score < threshold:
        _apply_best(descent)


@kernel
def repair(descent: Descent) -> bool:
    """Remove the excess of the changed routes. Return False if some of it cannot be removed.

    Each move is the one that costs least for each unit of excess that it removes, as in AILS-II
    (Máximo, Cordeau and Nascimento, 2024). It may pass a part of the excess on to another route.
    """
    plan = descent.plan
    before = descent.before
    index = 0
    is_repaired = True
    while index < before.changed_count:
        route = before.changed[index]
        index += 1
        if not needs_repair(plan, route):
            continue
        if _find_repair(descent, route, True) or _find_repair(descent, route, False):
            _apply_best(descent)
            index = 0
            is_repaired = True
        else:
            is_repaired = False
    return is_repaired


@kernel
def _find_repair(descent: Descent, route: int, is_active: bool) -> bool:
    """Find the best repair among a route's active customers, or among its other ones."""
    plan = descent.plan
    finder = descent.finder
    finder.score = math.inf
    for is_wide in (False, True):
        customer = plan.succ[route]
        while customer != route and finder.score >= 0:  # a repair that saves cost is good enough
            if descent.is_active[customer] == is_active:
                if is_wide:
                    examine_sector(finder, customer, RESOLUTION)
                else:
                    examine(finder, customer, RESOLUTION)
            customer = plan.succ[customer]
        # Routes are far easier to open than to close, so a new one is the last resort.
        if finder.score < math.inf and finder.kind < NEW_ROUTE:
            break
    return finder.score < math.inf


@kernel
def _apply_best(descent: Descent) -> None:
    """Make the best move, and activate the customers that gain a new arc."""
    plan = descent.plan
    finder = descent.finder
    move = finder.move
    describe(move, finder.kind, finder.customer, finder.partner, finder.gap, finder.other_gap)
    for side in range(move.side_count):
        touch(descent, move.routes[side])
        previous = move.routes[side]
        for piece in range(side * MAX_PIECES, side * MAX_PIECES + move.piece_count[side]):
            _activate_if_new(descent, previous, move.first[piece])
            previous = move.last[piece]
        _activate_if_new(descent, previous, move.routes[side])

    apply(move)
    for side in range(move.side_count):
        orient(plan, move.routes[side])


@inlined
def _activate_if_new(descent: Descent, node: int, following: int) -> None:
    """Activate the ends of an arc that a move is about to make.

    An arc between the depot and a customer that is already beside a depot does not count as new.
    """
    plan = descent.plan
    if is_customer(plan, node) and is_customer(plan, following):
        activate(descent, node)
        activate(descent, following)
    else:
        customer = min(node, following)
        if is_customer(plan, plan.pred[customer]) and is_customer(plan, plan.succ[customer]):
            activate(descent, customer)
