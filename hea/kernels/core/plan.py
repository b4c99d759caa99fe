"""A plan (a solution) that operators change in place. Each route is a circular doubly linked list.

There are three ranges of nodes:

- The nodes below `stop_count` are the stops. Those that are depots are in no list.
- The next `customer_count + 1` are sentinels. A route's sentinel stands for its start and its end
  depot, and the sentinel's node number is also the number of the route.
- The nodes from `first_reload` on are visits to a depot in the middle of a route.

A node is a *visit*, and its stop says what happens there: `Rules` has each stop's kind, place,
partner and the vehicles that may serve it. Several visits can share a stop, as reloads do, and
several stops can share a place. Charging stops are no nodes: `charging/` finds them for each route.

A route's *header* is one integer for its depot and vehicle class, as in `hea/solution/tours.py`.

The functions that relink nodes leave cumulative values out of date. `updating.py` recomputes them.
"""

from __future__ import annotations

import numpy as np

from hea.kernels.core.charging.pricing import ChargingPlanner
from hea.kernels.core.entries import header_class, header_depot, header_of, reload_entry
from hea.kernels.core.penalties import LinearPenalties, QuadraticPenalties
from hea.kernels.core.problem import Problem, edge_length
from hea.kernels.core.rules import DELIVERY, PICKUP
from hea.kernels.core.segments import SEGMENT_WIDTH, TALLY_WIDTH
from hea.kernels.core.timetable import Timetable
from hea.kernels.runtime.jit import GENERAL, inlined, kernel
from hea.kernels.runtime.struct import Floats, Ints, Struct, floats, ints
from hea.model.vehicles.fleet import RETURNS

#: Stands for "no node" and "no route". Node 0 is a depot, so no route contains it.
NOWHERE = 0
NO_DEPOT = -1
#: The numbers for each node in `Plan.delivery_detours`.
DETOUR_WIDTH = 4


class Plan(Struct):
    """The routes, their totals, and the penalties under which they are priced."""

    problem: Problem
    linear: LinearPenalties
    quadratic: QuadraticPenalties  # (routes, limits)
    depot_quadratic: QuadraticPenalties  # (depots,)

    # By node.
    succ: Ints
    pred: Ints
    route: Ints  # NOWHERE if the node is in no route
    stop: Ints  # a customer's own number, or the depot of a sentinel or a reload
    origin: Ints  # the stop where the arc out of it starts; negative at a free start
    target: Ints  # the stop where the arc into it ends; negative at the end of an open route
    entry: Ints  # what stands for the node in a tour, which for a sentinel is the header
    arc_length: Floats  # the distance to its successor

    # By route.
    size: Ints  # the number of its customers and reloads
    length: Floats
    rank: Ints  # its index in `routes`

    routes: Ints  # all sentinels, beginning with the `route_count` that are in use
    route_count: int

    # The shared resources. In a subproblem, they include what is reserved for the other ones.
    vehicles_used: Ints  # laid out like `Problem.vehicles`
    shipped: Floats  # (depots,): the goods that each depot ships
    vehicles_elsewhere: Ints  # the reserved part of `vehicles_used`
    shipped_elsewhere: Floats  # the reserved part of `shipped`

    shortlist: Ints  # scratch space for the insertion scan

    # Only in the plain variant. By node, the sums from the depot up to and including the node:
    position: Ints  # of customers
    cumulative_distance: Floats
    cumulative_load: Floats
    cumulative_service: Floats
    cumulative_load_distance: Floats  # of demand times `cumulative_distance`
    back_distance: Floats  # of the arcs' lengths when they are driven the other way
    back_load_distance: Floats  # of demand times `back_distance`
    # By route:
    load: Floats
    service: Floats
    load_distance: Floats  # the sum over its arcs of load times distance

    # Only in the general variant. By node:
    vehicle: Ints  # the vehicle class of a sentinel's route
    arc_time: Floats  # the travel time to its successor, if `Rules.has_tallies`
    supply_depot: Ints  # the depot where its trip was loaded
    in_scope: Ints  # whether the customer belongs to this plan, and not to another subproblem
    release: Floats  # the latest release time in its trip
    prefixes: Floats  # (nodes, dimensions, SEGMENT_WIDTH): the segment from the start to the node
    suffixes: Floats  # likewise, the segment from the node to the end
    earliest_departure: Floats  # from the node, according to its prefix
    latest_start: Floats  # of service at the node, according to its suffix
    # By route:
    excess: Floats  # (routes, limits): the amount less the bound, so negative if there is slack
    cost: Floats
    tallies: Floats  # (routes, TALLY_WIDTH)
    charging_cost: Floats  # the part of `cost` that is due to charging on the way
    # What steers the search apart from the cost:
    prize: Floats  # (stops,): what leaving a customer out adds; infinite if it must be served
    has_prizes: bool  # whether any customer may be left out, and so must be offered again
    route_penalty: float  # for each route in use
    max_routes: int
    # Scratch space:
    timetable: Timetable
    charging: ChargingPlanner
    is_listed: Ints  # by route
    delivery_detours: Floats  # by node, for the scan that inserts a shipment
    delivery_position: int  # the result of that scan: the node after which the delivery goes
    # The pool of reload nodes:
    first_reload: int
    reload_count: int
    next_reload: int  # where the search for an unused one resumes

    def __init__(self, problem: Problem, linear: LinearPenalties) -> None:
        super().__init__()
        self.problem = problem
        self.linear = linear
        sentinels = problem.customer_count + 1  # so that one is always unused
        self.first_reload = problem.stop_count + sentinels
        self.reload_count = 2 * sentinels if problem.rules.has_reloads else 0
        nodes = self.first_reload + self.reload_count
        for name in (
            *("succ", "pred", "route", "stop", "size", "rank"),
            *("position", "vehicle", "supply_depot", "is_listed"),
        ):
            setattr(self, name, ints(nodes))
        for name in (
            *("arc_length", "length", "load", "service", "load_distance", "release", "cost"),
            *("cumulative_distance", "cumulative_load", "earliest_departure", "latest_start"),
            *("cumulative_service", "cumulative_load_distance", "arc_time", "charging_cost"),
        ):
            setattr(self, name, floats(nodes))
        is_symmetric = problem.symmetric
        self.back_distance = self.cumulative_distance if is_symmetric else floats(nodes)
        self.back_load_distance = self.cumulative_load_distance if is_symmetric else floats(nodes)
        self.stop[: problem.stop_count] = np.arange(problem.stop_count)
        # In the plain variant a route starts and ends at its depot, which is also its header.
        for name in ("entry", "origin", "target"):
            setattr(self, name, self.stop.copy() if self.is_general else self.stop)
        self.in_scope = np.ones(problem.stop_count, np.int32)
        self.routes = ints(sentinels)
        self.shortlist = ints(sentinels)

        self.vehicles_used = ints(len(problem.vehicles))
        self.vehicles_elsewhere = ints(len(problem.vehicles))
        self.shipped = floats(problem.depot_count)
        self.shipped_elsewhere = floats(problem.depot_count)

        route_limits = self.first_reload * problem.limit_count
        self.quadratic = QuadraticPenalties(route_limits)
        self.depot_quadratic = QuadraticPenalties(problem.depot_count)
        self.excess = floats(route_limits)
        segment_cells = nodes * problem.rules.dimensions * SEGMENT_WIDTH if self.is_general else 0
        self.prefixes = floats(segment_cells)
        self.suffixes = floats(segment_cells)
        self.tallies = floats(self.first_reload * TALLY_WIDTH * problem.rules.has_tallies)
        self.timetable = Timetable(problem, nodes * problem.rules.has_corrections)
        self.charging = ChargingPlanner(problem, self.timetable)
        self.delivery_detours = floats(nodes * DETOUR_WIDTH * problem.rules.has_shipments)
        self.route_penalty = problem.scales.route_penalty
        self.max_routes = sentinels
        self.allow_absences(False)
        clear(self)

    def allow_absences(self, is_allowed: bool) -> None:
        """Say whether required customers may be left out, for the prizes that rank them."""
        scales = self.problem.scales
        self.prize = scales.absence_prize if is_allowed else scales.guiding_prize
        self.has_prizes = is_allowed or self.problem.rules.has_prizes

    def tour(self) -> Ints:
        """Return the plan as one array, in the form of `hea/solution/tours.py`."""
        tour = ints(self.route_count + self.size[self.routes[: self.route_count]].sum())
        _write_tour(self, tour)
        return tour


@kernel
def clear(plan: Plan) -> None:
    """Empty all routes."""
    problem = plan.problem
    for node in range(plan.first_reload + plan.reload_count):
        plan.route[node] = NOWHERE
    for route in range(problem.stop_count, plan.first_reload):
        rank = route - problem.stop_count
        plan.routes[rank] = route
        plan.rank[route] = rank
        plan.succ[route] = plan.pred[route] = plan.route[route] = route
        plan.size[route] = 0
        plan.arc_length[route] = plan.length[route] = 0.0
        plan.load[route] = plan.service[route] = plan.load_distance[route] = 0.0
    plan.route_count = plan.next_reload = 0
    for pool in range(problem.depot_count + problem.rules.vehicle_count):
        plan.vehicles_used[pool] = plan.vehicles_elsewhere[pool]
    for depot in range(problem.depot_count):
        plan.shipped[depot] = plan.shipped_elsewhere[depot]


@kernel
def _write_tour(plan: Plan, tour: Ints) -> None:
    count = 0
    for rank in range(plan.route_count):
        node = plan.routes[rank]
        for _ in range(plan.size[node] + 1):
            tour[count] = plan.entry[node]
            count += 1
            node = plan.succ[node]


@inlined
def depot_of(plan: Plan, route: int) -> int:
    return np.int64(plan.stop[route])  # type: ignore[return-value]


@inlined
def is_customer(plan: Plan, node: int) -> bool:
    """Tell a customer from a sentinel or a reload, for a node that is in a route."""
    return node < plan.problem.stop_count


@inlined
def is_reload(plan: Plan, node: int) -> bool:
    return node >= plan.first_reload


@kernel
def has_shipment_aboard(plan: Plan, node: int) -> bool:
    """Say whether a shipment rides on the arc after a node, so that its trip cannot end there."""
    kind = plan.problem.rules.kind
    aboard = 0
    while is_customer(plan, node):
        aboard += int(kind[node] == PICKUP) - int(kind[node] == DELIVERY)
        node = plan.pred[node]
    return aboard != 0


@inlined
def encode_header(problem: Problem, vehicle: int, depot: int) -> int:
    return header_of(problem.depot_count, vehicle, depot)


@inlined
def decode_header(problem: Problem, header: int) -> tuple[int, int]:
    """Return the vehicle class and the depot."""
    return header_class(problem.depot_count, header), header_depot(problem.depot_count, header)


@inlined
def origin_of(problem: Problem, vehicle: int, depot: int) -> int:
    """Return where a route from `depot` starts, which is NO_DEPOT for a free start."""
    return NO_DEPOT if problem.rules.has_free_start[vehicle] else depot


@inlined
def end_of(problem: Problem, vehicle: int, depot: int) -> int:
    """Return the depot where a route from `depot` ends, or a negative number if it is open."""
    end = problem.rules.end[vehicle]
    return depot if end == RETURNS else end


@inlined
def may_take(plan: Plan, route: int, header: int) -> bool:
    """Say whether a vehicle is available for `header` once `route` has given up its own."""
    problem = plan.problem
    if not GENERAL:
        return plan.vehicles_used[header] < problem.depot_vehicles[header]
    vehicle, depot = decode_header(problem, header)
    pool = problem.depot_count + vehicle
    is_used = plan.size[route] > 0
    freed_at_depot = is_used & (plan.stop[route] == depot)
    freed_in_class = is_used & (plan.vehicle[route] == vehicle)
    return (
        problem.rules.may_start[vehicle * problem.depot_count + depot] != 0
        and plan.vehicles_used[depot] - freed_at_depot < problem.vehicles[depot]
        and plan.vehicles_used[pool] - freed_in_class < problem.vehicles[pool]
        and plan.route_count - is_used < plan.max_routes
    )


@inlined
def has_vehicle(plan: Plan, header: int) -> bool:
    """Say whether a vehicle is available for a new route with this header."""
    return may_take(plan, NOWHERE, header)


@inlined
def _count_vehicle(plan: Plan, route: int, change: int) -> None:
    plan.vehicles_used[plan.stop[route]] += change
    if GENERAL:
        plan.vehicles_used[plan.problem.depot_count + plan.vehicle[route]] += change


@inlined
def length_in(plan: Plan, route: int, origin: int, target: int) -> float:
    """Return the length of an edge for a route's vehicle."""
    return edge_length(plan.problem, plan.vehicle[route], origin, target)


@inlined
def connect(plan: Plan, node: int, following: int) -> None:
    plan.succ[node] = following
    plan.pred[following] = node
    route = plan.route[node]
    plan.arc_length[node] = length_in(plan, route, plan.origin[node], plan.target[following])


@inlined
def _write_header(plan: Plan, route: int, header: int) -> None:
    plan.entry[route] = header
    if GENERAL:
        vehicle, depot = decode_header(plan.problem, header)
        plan.vehicle[route] = vehicle
        plan.stop[route] = plan.supply_depot[route] = depot
        plan.origin[route] = origin_of(plan.problem, vehicle, depot)
        plan.target[route] = end_of(plan.problem, vehicle, depot)


@inlined
def book_header(plan: Plan, route: int, header: int) -> None:
    """Book a route's vehicle and goods to another header, without touching its arcs."""
    is_used = plan.size[route] > 0
    _count_vehicle(plan, route, -1 * is_used)
    if not GENERAL:
        plan.shipped[plan.stop[route]] -= plan.load[route]
        plan.shipped[header] += plan.load[route]
    _write_header(plan, route, header)
    _count_vehicle(plan, route, 1 * is_used)


@kernel
def set_header(plan: Plan, route: int, header: int) -> None:
    """Give a route another depot or vehicle class."""
    book_header(plan, route, header)
    if plan.size[route]:
        # With another profile, every arc has another length.
        node = route
        for _ in range(plan.size[route] if plan.problem.has_profiles else 1):
            connect(plan, node, plan.succ[node])
            node = plan.succ[node]
        connect(plan, plan.pred[route], route)


@inlined
def spare_route(plan: Plan) -> int:
    """Return the unused route that will be opened next."""
    return plan.routes[plan.route_count]


@inlined
def empty_route(plan: Plan, header: int) -> int:
    """Give the spare route a header and return it. It is in use once a node is linked to it."""
    route = spare_route(plan)
    _write_header(plan, route, header)
    return route


@kernel
def spare_reload(plan: Plan) -> int:
    """Return a reload node that is in no route."""
    while plan.route[plan.first_reload + plan.next_reload] != NOWHERE:
        plan.next_reload = (plan.next_reload + 1) % plan.reload_count
    return plan.first_reload + plan.next_reload


@inlined
def set_reload_depot(plan: Plan, node: int, depot: int) -> None:
    plan.stop[node] = plan.origin[node] = plan.target[node] = plan.supply_depot[node] = depot
    plan.entry[node] = reload_entry(plan.problem.stop_count, depot)


@inlined
def _move_to_rank(plan: Plan, route: int, rank: int) -> None:
    """Swap a route with the one that has this index in `plan.routes`."""
    other = plan.routes[rank]
    former_rank = plan.rank[route]
    plan.routes[former_rank] = other
    plan.rank[other] = former_rank
    plan.routes[rank] = route
    plan.rank[route] = rank


@inlined
def open_route(plan: Plan, route: int) -> None:
    """Count a route as in use, now that it has received a first node."""
    _move_to_rank(plan, route, plan.route_count)
    plan.route_count += 1
    _count_vehicle(plan, route, 1)


@inlined
def close_route(plan: Plan, route: int) -> None:
    """Count a route as unused, now that it has lost its last node."""
    plan.route_count -= 1
    _move_to_rank(plan, route, plan.route_count)
    _count_vehicle(plan, route, -1)
    plan.length[route] = plan.load[route] = plan.service[route] = 0.0


@inlined
def link(plan: Plan, node: int, previous: int) -> None:
    """Insert a customer or a reload after the node `previous`."""
    problem = plan.problem
    route = plan.route[previous]
    following = plan.succ[previous]
    inward = length_in(plan, route, plan.origin[previous], plan.stop[node])
    outward = length_in(plan, route, plan.stop[node], plan.target[following])
    if not GENERAL:
        plan.length[route] += inward + outward - plan.arc_length[previous]
        plan.load[route] += problem.demand[node]
        plan.service[route] += problem.service[node]
        plan.shipped[plan.stop[route]] += problem.demand[node]
    elif problem.limits_depots and is_customer(plan, node):
        plan.supply_depot[node] = plan.supply_depot[previous]
        plan.shipped[plan.supply_depot[node]] += problem.demand[node]
    plan.arc_length[previous] = inward
    plan.arc_length[node] = outward
    plan.succ[previous] = plan.pred[following] = node
    plan.pred[node] = previous
    plan.succ[node] = following
    plan.route[node] = route
    plan.size[route] += 1
    if plan.size[route] == 1:
        open_route(plan, route)


@inlined
def unlink(plan: Plan, node: int) -> None:
    """Remove a customer or a reload from its route."""
    problem = plan.problem
    route = plan.route[node]
    previous = plan.pred[node]
    following = plan.succ[node]
    shortcut = length_in(plan, route, plan.origin[previous], plan.target[following])
    if not GENERAL:
        plan.length[route] += shortcut - plan.arc_length[previous] - plan.arc_length[node]
        plan.load[route] -= problem.demand[node]
        plan.service[route] -= problem.service[node]
        plan.shipped[plan.stop[route]] -= problem.demand[node]
    elif problem.limits_depots:
        plan.shipped[plan.supply_depot[node]] -= problem.demand[plan.stop[node]]
    plan.arc_length[previous] = shortcut
    plan.succ[previous] = following
    plan.pred[following] = previous
    plan.route[node] = NOWHERE
    plan.size[route] -= 1
    if plan.size[route] == 0:
        close_route(plan, route)


@inlined
def append(plan: Plan, route: int, node: int) -> None:
    link(plan, node, plan.pred[route])
