"""Route-based crossovers. They may leave customers out of the child, for `insert_missing`."""

from __future__ import annotations

import math

from hea.kernels.core.jit import inlined, kernel
from hea.kernels.core.plan import (
    NOWHERE,
    Plan,
    append,
    clear,
    cost,
    empty_route,
    has_vehicle,
    measure,
    measure_all,
    unlink,
)
from hea.kernels.core.pricing import depot_excess
from hea.kernels.core.problem import distance
from hea.kernels.core.struct import Floats, Ints


@kernel
def _inherit(child: Plan, parent: Plan, route: int) -> None:
    """Copy a parent's route, without the customers that the child already serves."""
    copy, node = empty_route(child, parent.stop[route]), parent.succ[route]
    while node != route:
        if child.route[node] == NOWHERE:
            append(child, copy, node)
        node = parent.succ[node]


@inlined
def _best_ratio(child: Plan, parent: Plan, sign: float) -> tuple[float, int]:
    """Return the least signed cost per customer among routes that the child's depots can take."""
    best, chosen = math.inf, NOWHERE
    for rank in range(parent.route_count):
        route = parent.routes[rank]
        depot, ratio = parent.stop[route], sign * cost(parent, route) / parent.size[route]
        if ratio < best and has_vehicle(child, depot):
            shipped = child.shipped[depot] + parent.load[route]
            if depot_excess(child.problem, depot, shipped) == 0:
                best, chosen = ratio, route
    return best, chosen


@kernel
def cross_by_ratio(child: Plan, mother: Plan, father: Plan, largest: bool) -> None:
    """The paper's crossover: keep taking the route with the least cost per customer.

    Its customers leave both parents, which are used up. `largest` is the ratio as printed.
    """
    clear(child)
    sign = -1.0 if largest else 1.0
    while True:
        mothers_ratio, mothers_route = _best_ratio(child, mother, sign)
        fathers_ratio, fathers_route = _best_ratio(child, father, sign)
        giver, other, route = mother, father, mothers_route
        if fathers_ratio < mothers_ratio:
            giver, other, route = father, mother, fathers_route
        if route == NOWHERE:
            break
        _inherit(child, giver, route)
        for _ in range(giver.size[route]):
            customer = giver.succ[route]
            shortened = other.route[customer]
            unlink(giver, customer)
            unlink(other, customer)
            measure(other, shortened)
    measure_all(child)


@inlined
def _distances_to_routes(plan: Plan, centre: int, gap: Floats) -> None:
    """Fill `gap`, by route rank, with the distance from `centre` to its nearest customer."""
    for rank in range(plan.route_count):
        gap[rank] = math.inf
    for customer in range(plan.problem.depot_count, plan.problem.stop_count):
        rank = plan.rank[plan.route[customer]]
        gap[rank] = min(gap[rank], distance(plan.problem, centre, customer))


@inlined
def _share_unserved(child: Plan, parent: Plan, route: int) -> float:
    unserved, node = 0, parent.succ[route]
    while node != route:
        unserved += child.route[node] == NOWHERE
        node = parent.succ[node]
    return unserved / parent.size[route]


@kernel
def cross_by_region(
    child: Plan, mother: Plan, father: Plan, centre: int, size: int, gap: Floats, region: Ints
) -> int:
    """Take the father's routes nearest to `centre`, until they serve `size` customers.

    Then take the mother's routes that keep most of their customers. Return how many customers
    were written to `region`: those outside the mother's whole routes. `gap` (stops,) is scratch.
    """
    problem = child.problem
    clear(child)
    _distances_to_routes(father, centre, gap)
    taken = 0
    while taken < size:
        nearest = 0
        for rank in range(father.route_count):
            if gap[rank] < gap[nearest]:
                nearest = rank
        gap[nearest] = math.inf
        _inherit(child, father, father.routes[nearest])
        taken += father.size[father.routes[nearest]]
    kept = gap
    for rank in range(mother.route_count):
        kept[rank] = _share_unserved(child, mother, mother.routes[rank])
    for whole in (True, False):  # where vehicles run short, whole routes go first
        for rank in range(mother.route_count):
            route = mother.routes[rank]
            if kept[rank] > 0.5 and (kept[rank] == 1) == whole:
                if has_vehicle(child, mother.stop[route]):
                    _inherit(child, mother, route)
                else:
                    kept[rank] = 0.0
    measure_all(child)
    count = 0
    for customer in range(problem.depot_count, problem.stop_count):
        if kept[mother.rank[mother.route[customer]]] < 1:
            region[count] = customer
            count += 1
    return count
