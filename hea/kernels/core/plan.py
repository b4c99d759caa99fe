"""A plan under change: routes as doubly linked rings.

Nodes below `stop_count` are stops. Each node from there up is the head of one route's ring: it
stands for the depot at both ends, and its number is the route's number.
"""

from __future__ import annotations

import math

import numpy as np

from hea.kernels.core.jit import inlined, kernel
from hea.kernels.core.pricing import (
    Penalties,
    Segment,
    depot_excess,
    excess_duration,
    excess_load,
    penalised_route,
    travel_cost,
)
from hea.kernels.core.problem import Problem, distance
from hea.kernels.core.soft_limit import SoftLimit, added_penalty, penalty
from hea.kernels.core.struct import Floats, Ints, Struct, floats, ints

#: The route of a customer that has none. Node 0 is a depot, which no ring contains.
NOWHERE = 0


class Plan(Struct):
    problem: Problem
    penalties: Penalties
    soft_load: SoftLimit
    soft_duration: SoftLimit
    soft_depot: SoftLimit

    # By node.
    succ: Ints
    pred: Ints
    route: Ints
    stop: Ints  # a customer itself; a head's depot
    arc: Floats  # the distance to `succ`
    cumulative_distance: Floats  # the distance from the depot; set by `measure`
    cumulative_load: Floats  # the demand served up to and including it; set by `measure`

    # By route.
    size: Ints
    length: Floats
    load: Floats
    service: Floats
    load_distance: Floats  # set by `measure`
    rank: Ints  # its place in `routes`

    routes: Ints  # those in use come first
    route_count: int

    # By depot. A plan that is a part of a larger one counts what the other parts may use.
    fleet: Ints
    shipped: Floats
    fleet_elsewhere: Ints
    shipped_elsewhere: Floats

    shortlist: Ints  # scratch for the insertion scan

    def __init__(self, problem: Problem, penalties: Penalties) -> None:
        super().__init__()
        self.problem, self.penalties = problem, penalties
        slots = problem.customer_count + 1
        nodes = problem.stop_count + slots
        for name in ("succ", "pred", "route", "size", "rank"):
            setattr(self, name, ints(nodes))
        for name in (
            "arc",
            "cumulative_distance",
            "cumulative_load",
            "length",
            "load",
            "service",
            "load_distance",
        ):
            setattr(self, name, floats(nodes))
        self.stop = np.concatenate([np.arange(problem.stop_count), ints(slots)], dtype=np.int32)
        self.routes, self.shortlist = ints(slots), ints(slots)
        self.fleet, self.shipped = ints(problem.depot_count), floats(problem.depot_count)
        self.fleet_elsewhere, self.shipped_elsewhere = self.fleet.copy(), self.shipped.copy()
        self.soft_load = SoftLimit(nodes, problem.mean_demand)
        self.soft_duration = SoftLimit(nodes, problem.spacing + problem.service.mean())
        self.soft_depot = SoftLimit(problem.depot_count, problem.mean_demand)
        clear(self)

    def tour(self) -> Ints:
        tour = ints(self.problem.customer_count + self.route_count)
        return tour[: write_tour(self, tour)]


@kernel
def clear(plan: Plan) -> None:
    problem = plan.problem
    for stop in range(problem.stop_count):
        plan.route[stop] = NOWHERE
    for rank in range(problem.stop_count - problem.depot_count + 1):
        route = problem.stop_count + rank
        plan.routes[rank], plan.rank[route] = route, rank
        plan.succ[route] = plan.pred[route] = plan.route[route] = route
        plan.size[route] = 0
        plan.arc[route] = 0.0
        measure(plan, route)
    plan.route_count = 0
    for depot in range(problem.depot_count):
        plan.fleet[depot] = plan.fleet_elsewhere[depot]
        plan.shipped[depot] = plan.shipped_elsewhere[depot]


@inlined
def depot_of(plan: Plan, route: int) -> int:
    return np.int64(plan.stop[route])  # type: ignore[return-value]


@inlined
def has_vehicle(plan: Plan, depot: int) -> bool:
    return plan.fleet[depot] < plan.problem.depot_vehicles[depot]


@inlined
def spare_route(plan: Plan) -> int:
    """Return a route that is not in use. Set its `stop` to a depot before linking to it."""
    return plan.routes[plan.route_count]


@inlined
def empty_route(plan: Plan, depot: int) -> int:
    route = spare_route(plan)
    plan.stop[route] = depot
    return route


@inlined
def _move_to_rank(plan: Plan, route: int, rank: int) -> None:
    other = plan.routes[rank]
    plan.routes[plan.rank[route]], plan.rank[other] = other, plan.rank[route]
    plan.routes[rank], plan.rank[route] = route, rank


@inlined
def link(plan: Plan, customer: int, after: int) -> None:
    """Put `customer` behind the node `after`. What `measure` sets goes stale."""
    problem, route, before = plan.problem, plan.route[after], plan.succ[after]
    inward = distance(problem, plan.stop[after], customer)
    outward = distance(problem, customer, plan.stop[before])
    plan.length[route] += inward + outward - plan.arc[after]
    plan.arc[after], plan.arc[customer] = inward, outward
    plan.succ[after] = plan.pred[before] = customer
    plan.pred[customer], plan.succ[customer], plan.route[customer] = after, before, route
    plan.load[route] += problem.demand[customer]
    plan.service[route] += problem.service[customer]
    plan.shipped[plan.stop[route]] += problem.demand[customer]
    plan.size[route] += 1
    if plan.size[route] == 1:
        _move_to_rank(plan, route, plan.route_count)
        plan.route_count += 1
        plan.fleet[plan.stop[route]] += 1


@inlined
def unlink(plan: Plan, customer: int) -> None:
    """Take `customer` out of its route. What `measure` sets goes stale."""
    problem, route = plan.problem, plan.route[customer]
    after, before = plan.pred[customer], plan.succ[customer]
    bridge = distance(problem, plan.stop[after], plan.stop[before])
    plan.length[route] += bridge - plan.arc[after] - plan.arc[customer]
    plan.arc[after] = bridge
    plan.succ[after], plan.pred[before], plan.route[customer] = before, after, NOWHERE
    plan.load[route] -= problem.demand[customer]
    plan.service[route] -= problem.service[customer]
    plan.shipped[plan.stop[route]] -= problem.demand[customer]
    plan.size[route] -= 1
    if plan.size[route] == 0:
        plan.route_count -= 1
        _move_to_rank(plan, route, plan.route_count)
        plan.fleet[plan.stop[route]] -= 1
        plan.length[route] = plan.load[route] = plan.service[route] = 0.0


@inlined
def append(plan: Plan, route: int, customer: int) -> None:
    link(plan, customer, plan.pred[route])


@kernel
def measure(plan: Plan, route: int) -> None:
    """Recompute a route's totals from its arcs, which also clears rounding drift."""
    problem = plan.problem
    length, load, service, load_distance = plan.arc[route], 0.0, 0.0, 0.0
    node = plan.succ[route]
    while node != route:
        plan.cumulative_distance[node] = length
        load += problem.demand[node]
        service += problem.service[node]
        load_distance += problem.demand[node] * length
        plan.cumulative_load[node] = load
        length += plan.arc[node]
        node = plan.succ[node]
    plan.length[route], plan.load[route] = length, load
    plan.service[route], plan.load_distance[route] = service, load_distance


@inlined
def load_leaving(plan: Plan, node: int) -> float:
    return plan.load[plan.route[node]] - plan.cumulative_load[node]


@kernel
def measure_all(plan: Plan) -> None:
    for depot in range(plan.problem.depot_count):
        plan.shipped[depot] = plan.shipped_elsewhere[depot]
    for rank in range(plan.route_count):
        route = plan.routes[rank]
        measure(plan, route)
        plan.shipped[plan.stop[route]] += plan.load[route]


@inlined
def whole(plan: Plan, route: int) -> Segment:
    depot = depot_of(plan, route)
    return Segment(
        depot,
        depot,
        plan.length[route],
        plan.load[route],
        plan.service[route],
        plan.load_distance[route],
    )


@inlined
def penalised_as(plan: Plan, route: int, stops: Segment) -> float:
    """Return the penalised cost that a route would have if it were `stops`."""
    penalised = penalised_route(plan.problem, plan.penalties, stops)
    penalised += penalty(plan.soft_load, route, stops.load)
    if plan.problem.max_duration < math.inf:
        penalised += penalty(plan.soft_duration, route, stops.length + stops.service)
    return penalised


@inlined
def penalised_cost(plan: Plan, route: int) -> float:
    if plan.size[route] == 0:
        return 0.0
    return penalised_as(plan, route, whole(plan, route))


@inlined
def cost(plan: Plan, route: int) -> float:
    if plan.size[route] == 0:
        return 0.0
    problem = plan.problem
    return problem.per_vehicle + travel_cost(problem, plan.length[route], plan.load_distance[route])


@inlined
def added_depot_penalty(plan: Plan, depot: int, more: float) -> float:
    """Return the change in penalty if `depot` ships `more`."""
    problem, shipped = plan.problem, plan.shipped[depot]
    over = depot_excess(problem, depot, shipped + more) - depot_excess(problem, depot, shipped)
    return plan.penalties.depot * over + added_penalty(plan.soft_depot, depot, shipped, more)


@inlined
def total_depot_excess(plan: Plan) -> float:
    total = 0.0
    if plan.problem.limits_depots:
        for depot in range(plan.problem.depot_count):
            total += depot_excess(plan.problem, depot, plan.shipped[depot])
    return total


@inlined
def depot_penalty(plan: Plan) -> float:
    total = 0.0
    if plan.problem.limits_depots:
        for depot in range(plan.problem.depot_count):
            shipped = plan.shipped[depot]
            total += plan.penalties.depot * depot_excess(plan.problem, depot, shipped)
            total += penalty(plan.soft_depot, depot, shipped)
    return total


@kernel
def total_penalised_cost(plan: Plan) -> float:
    total = depot_penalty(plan)
    for rank in range(plan.route_count):
        total += penalised_cost(plan, plan.routes[rank])
    return total


@kernel
def score(plan: Plan) -> tuple[float, float]:
    """Return (excess, cost). The excess adds up each breach as a share of its limit."""
    problem = plan.problem
    measure_all(plan)
    excess, total = total_depot_excess(plan) / problem.capacity, 0.0
    for rank in range(plan.route_count):
        route = plan.routes[rank]
        total += cost(plan, route)
        excess += excess_load(problem, plan.load[route]) / problem.capacity
        excess += (
            excess_duration(problem, plan.length[route] + plan.service[route])
            / problem.max_duration
        )
    return excess, total


@kernel
def read_tour(plan: Plan, tour: Ints) -> None:
    """Make `plan` the tour. Repeated visits, and routes beyond a depot's fleet, are left out."""
    clear(plan)
    route = NOWHERE
    for stop in tour:
        if stop < plan.problem.depot_count:
            route = empty_route(plan, stop) if has_vehicle(plan, stop) else NOWHERE
        elif route != NOWHERE and plan.route[stop] == NOWHERE:
            append(plan, route, stop)
    measure_all(plan)


@kernel
def write_tour(plan: Plan, tour: Ints) -> int:
    """Write the plan into `tour` and return how many entries it took."""
    count = 0
    for rank in range(plan.route_count):
        node = plan.routes[rank]
        for _ in range(plan.size[node] + 1):
            tour[count] = plan.stop[node]
            count += 1
            node = plan.succ[node]
    return count
