"""First plans: the paper's random greedy routes, and Clarke and Wright's savings."""

from __future__ import annotations

import math

from hea.kernels.core.jit import inlined, kernel
from hea.kernels.core.plan import (
    NOWHERE,
    Plan,
    append,
    clear,
    empty_route,
    has_vehicle,
    measure_all,
    unlink,
)
from hea.kernels.core.pricing import overdraft, overload, overtime
from hea.kernels.core.problem import Problem, distance, near_depot, neighbour
from hea.kernels.core.rng import Random, below, shuffle, uniform
from hea.kernels.core.struct import Floats, Ints, Longs
from hea.kernels.turning import turn


@inlined
def fits_at_end(plan: Plan, route: int, customer: int) -> bool:
    """Say whether a route can serve one more customer last, within every limit."""
    problem, depot, last = plan.problem, plan.stop[route], plan.pred[route]
    demand = problem.demand[customer]
    if overload(problem, plan.load[route] + demand) > 0:
        return False
    if overdraft(problem, depot, plan.shipped[depot] + demand) > 0:
        return False
    detour = distance(problem, plan.stop[last], customer) + distance(problem, customer, depot)
    length = plan.length[route] + detour - plan.arc[last]
    return overtime(problem, length + plan.service[route] + problem.service[customer]) == 0


@kernel
def nearest_that_fits(plan: Plan, route: int) -> int:
    """Return the waiting customer nearest to a route's end that fits there, or NOWHERE."""
    problem, last = plan.problem, plan.stop[plan.pred[route]]
    for rank in range(problem.neighbour_count):
        customer = neighbour(problem, last, rank)
        if plan.route[customer] == NOWHERE and fits_at_end(plan, route, customer):
            return customer
    nearest, shortest, room = NOWHERE, math.inf, problem.capacity - plan.load[route]
    for customer in range(problem.depot_count, problem.stop_count):
        if (plan.route[customer] == NOWHERE) & (problem.demand[customer] <= room):
            length = distance(problem, last, customer)
            if length < shortest and fits_at_end(plan, route, customer):
                nearest, shortest = customer, length
    return nearest


@kernel
def shuffle_customers(problem: Problem, random: Random, order: Ints) -> int:
    """Write the customers to `order` in random order, and return how many there are."""
    count = problem.stop_count - problem.depot_count
    for index in range(count):
        order[index] = problem.depot_count + index
    shuffle(random, order, count)
    return count


@kernel
def random_greedy(plan: Plan, random: Random, order: Ints) -> None:
    """Start each route at a random depot and customer; go on to the nearest that fits.

    Customers that no vehicle is left for stay without a route. `order` (stops,) is scratch.
    """
    problem = plan.problem
    clear(plan)
    for index in range(shuffle_customers(problem, random, order)):
        customer, chosen, choices = order[index], -1, 0
        if plan.route[customer] != NOWHERE:
            continue
        for depot in range(problem.depot_count):
            if has_vehicle(plan, depot) and fits_at_end(plan, empty_route(plan, depot), customer):
                choices += 1
                if below(random, choices) == 0:
                    chosen = depot
        if choices:
            route = empty_route(plan, chosen)
            while customer != NOWHERE:
                append(plan, route, customer)
                customer = nearest_that_fits(plan, route)
    measure_all(plan)


@kernel
def noisy_savings(plan: Plan, random: Random, width: int, savings: Floats) -> None:
    """Fill `savings` (customers, width): the gain from linking each to each of its nearest."""
    problem = plan.problem
    shape = 0.8 + 0.6 * uniform(random)  # weighs short links against remote customers
    for index in range(problem.stop_count - problem.depot_count):
        customer = problem.depot_count + index
        for rank in range(width):
            other = neighbour(problem, customer, rank)
            apart = (problem.round_trip[customer] + problem.round_trip[other]) / 2
            link = distance(problem, customer, other) * (0.9 + 0.2 * uniform(random))
            savings[index * width + rank] = apart - shape * link


@inlined
def _is_end(plan: Plan, customer: int) -> bool:
    return max(plan.pred[customer], plan.succ[customer]) >= plan.problem.stop_count


@inlined
def _merge_if_better(plan: Plan, last: int, first: int) -> None:
    """Drive `last`'s route to `last`, then `first`'s route from `first`."""
    problem, kept, added = plan.problem, plan.route[last], plan.route[first]
    if overload(problem, plan.load[kept] + plan.load[added]) > 0:
        return
    end = plan.pred[added] if plan.succ[added] == first else plan.succ[added]
    home, other_home = plan.stop[kept], plan.stop[added]
    dropped = distance(problem, last, home) + distance(problem, other_home, first)
    moved = distance(problem, end, home) - distance(problem, end, other_home)
    change = distance(problem, last, first) + moved - dropped
    span = plan.length[kept] + plan.length[added] + plan.service[kept] + plan.service[added]
    if problem.per_length * change > problem.per_vehicle or overtime(problem, span + change) > 0:
        return
    if plan.pred[kept] != last:
        turn(plan, kept)
    ring = plan.succ if plan.succ[added] == first else plan.pred
    for _ in range(plan.size[added]):
        customer = ring[added]
        unlink(plan, customer)
        append(plan, kept, customer)


@kernel
def merge_by_savings(plan: Plan, width: int, order: Longs) -> None:
    """Serve each customer alone, then join route ends in the `order` of `noisy_savings` entries.

    Depot limits and the direction of arcs are ignored; the search that follows sees to them.
    """
    problem = plan.problem
    clear(plan)
    for customer in range(problem.depot_count, problem.stop_count):
        append(plan, empty_route(plan, near_depot(problem, customer, 0)), customer)
    for entry in order:
        one = problem.depot_count + entry // width
        other = neighbour(problem, one, entry % width)
        if _is_end(plan, one) and _is_end(plan, other) and plan.route[one] != plan.route[other]:
            if plan.size[plan.route[one]] >= plan.size[plan.route[other]]:
                _merge_if_better(plan, one, other)
            else:
                _merge_if_better(plan, other, one)
