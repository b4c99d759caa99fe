"""The cheapest place for a customer."""

from __future__ import annotations

import math

from hea.kernels.core.jit import inlined, kernel
from hea.kernels.core.plan import (
    NOWHERE,
    Plan,
    added_depot_penalty,
    empty_route,
    has_vehicle,
    link,
    load_leaving,
    measure,
)
from hea.kernels.core.pricing import excess_load, larger, smaller, visit_cost
from hea.kernels.core.problem import distance, near_depot
from hea.kernels.core.rng import Random, shuffle
from hea.kernels.core.soft_limit import added_penalty
from hea.kernels.core.struct import Ints

#: A place is a node to go behind, or a depot to start a new route from, or this.
NO_PLACE = -1


@inlined
def load_penalty(plan: Plan, customer: int, route: int) -> float:
    """Return the penalty for adding the customer's demand to a route, wherever in it."""
    problem = plan.problem
    demand = problem.demand[customer]
    penalised = plan.penalties.load * smaller(
        excess_load(problem, plan.load[route] + demand), demand
    )
    penalised += added_penalty(plan.soft_load, route, plan.load[route], demand)
    if problem.limits_depots:
        penalised += added_depot_penalty(plan, plan.stop[route], demand)
    return penalised


@inlined
def _cost_behind(plan: Plan, customer: int, after: int, inward: float, outward: float) -> float:
    problem, route = plan.problem, plan.route[after]
    arrival = onboard = 0.0
    if problem.per_load_distance > 0:
        arrival, onboard = plan.cumulative_distance[after] + inward, load_leaving(plan, after)
    added_length, duration = (
        inward + outward - plan.arc[after],
        plan.length[route] + plan.service[route],
    )
    penalised = visit_cost(
        problem, plan.penalties, customer, added_length, arrival, onboard, duration
    )
    if problem.max_duration < math.inf:
        penalised += added_penalty(
            plan.soft_duration, route, duration, added_length + problem.service[customer]
        )
    return penalised


@inlined
def cost_behind(plan: Plan, customer: int, after: int) -> float:
    """Return what a visit behind `after` adds, `load_penalty` aside."""
    inward = distance(plan.problem, plan.stop[after], customer)
    outward = distance(plan.problem, customer, plan.stop[plan.succ[after]])
    return _cost_behind(plan, customer, after, inward, outward)


@inlined
def cost_alone(plan: Plan, customer: int, depot: int) -> float:
    """Return the price of a new route from `depot` to the customer, the depot's goods aside."""
    problem = plan.problem
    inward = distance(problem, depot, customer)
    trip = inward + distance(problem, customer, depot)
    return problem.per_vehicle + visit_cost(
        problem, plan.penalties, customer, trip, inward, 0.0, 0.0
    )


@inlined
def best_depot(plan: Plan, customer: int, best: float, place: int) -> tuple[float, int]:
    """Improve on (`best`, `place`) with a new route from a near depot."""
    problem = plan.problem
    if problem.per_vehicle + problem.per_length * problem.round_trip[customer] >= best:
        return best, place
    for rank in range(problem.near_depot_count):
        depot = near_depot(problem, customer, rank)
        penalised = cost_alone(plan, customer, depot)
        if penalised >= best:
            break
        penalised += added_depot_penalty(plan, depot, problem.demand[customer])
        if penalised < best and has_vehicle(plan, depot):
            best, place = penalised, depot
    return best, place


@inlined
def best_beside(plan: Plan, customer: int, node: int, best: float, place: int) -> tuple[float, int]:
    """Improve on (`best`, `place`) with the arcs into and out of a node, without branching."""
    problem, previous, route = plan.problem, plan.pred[node], plan.route[node]
    inward = outward = distance(problem, plan.stop[node], customer)
    if not problem.symmetric:
        outward = distance(problem, customer, plan.stop[node])
    onward = distance(problem, customer, plan.stop[plan.succ[node]])
    leading = distance(problem, plan.stop[previous], customer)
    behind = _cost_behind(plan, customer, node, inward, onward)
    ahead = _cost_behind(plan, customer, previous, leading, outward)
    penalised = load_penalty(plan, customer, route) + smaller(behind, ahead)
    side = previous + (behind < ahead) * (node - previous)
    return smaller(penalised, best), place + (penalised < best) * (side - place)


@inlined
def best_beside_neighbours(
    plan: Plan, customer: int, start: int, count: int, best: float, place: int
) -> tuple[float, int]:
    """Improve on (`best`, `place`) beside the neighbours of rank `start` to before `count`.

    Those that could win are listed first, without branching: a mispredicted branch costs more
    than pricing a place.
    """
    problem, row = plan.problem, customer * plan.problem.neighbour_count
    rate = problem.per_length if problem.metric else 0.0
    cutoff = best - problem.carriage[customer] if problem.metric else math.inf
    shortlist, listed = plan.shortlist, 0
    for entry in range(row + start, row + count):
        node, gap = problem.neighbours[entry], problem.neighbour_gap[entry]
        least = rate * larger(2 * gap - larger(plan.arc[node], plan.arc[plan.pred[node]]), 0.0)
        route = plan.route[node]
        shortlist[listed] = node
        listed += (route != NOWHERE) & (least + load_penalty(plan, customer, route) < cutoff)
    for index in range(listed):
        best, place = best_beside(plan, customer, shortlist[index], best, place)
    return best, place


@kernel
def best_in_route(
    plan: Plan, customer: int, route: int, best: float, place: int
) -> tuple[float, int]:
    """Improve on (`best`, `place`) with every arc of a route in use."""
    surcharge = load_penalty(plan, customer, route)
    if surcharge + plan.problem.carriage[customer] >= best and plan.problem.metric:
        return best, place
    node = route
    for _ in range(plan.size[route] + 1):
        penalised = surcharge + cost_behind(plan, customer, node)
        if penalised < best:
            best, place = penalised, node
        node = plan.succ[node]
    return best, place


@kernel
def best_anywhere(plan: Plan, customer: int) -> tuple[float, int]:
    """Return the cheapest of all places, and its cost. There always is one."""
    best, place = math.inf, NO_PLACE
    for depot in range(plan.problem.depot_count):
        penalised = cost_alone(plan, customer, depot)
        penalised += added_depot_penalty(plan, depot, plan.problem.demand[customer])
        if penalised < best and has_vehicle(plan, depot):
            best, place = penalised, depot
    for rank in range(plan.route_count):
        best, place = best_in_route(plan, customer, plan.routes[rank], best, place)
    return best, place


@kernel
def insert_missing(plan: Plan, random: Random, waiting: Ints) -> None:
    """Give every customer without a route its cheapest place. `waiting` (stops,) is scratch."""
    problem, count = plan.problem, 0
    for customer in range(problem.depot_count, problem.stop_count):
        if plan.route[customer] == NOWHERE:
            waiting[count] = customer
            count += 1
    shuffle(random, waiting, count)
    thorough = count * problem.stop_count < 2_000_000  # a few milliseconds
    for index in range(count):
        customer, best, place = waiting[index], math.inf, NO_PLACE
        if not thorough:
            best, place = best_depot(plan, customer, best, place)
            near = problem.neighbour_count
            best, place = best_beside_neighbours(plan, customer, 0, near, best, place)
        if place == NO_PLACE:
            best, place = best_anywhere(plan, customer)
        link(plan, customer, empty_route(plan, place) if place < problem.depot_count else place)
        measure(plan, plan.route[customer])
