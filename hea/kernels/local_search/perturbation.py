"""The perturbation: remove some customers, and reinsert them without regard to any limit."""

from __future__ import annotations

import math

from hea.kernels.core.plan import NOWHERE, Plan, empty_route, has_vehicle, link, unlink
from hea.kernels.core.problem import distance, near_depot, neighbour
from hea.kernels.core.updating import update_route
from hea.kernels.local_search.descent import Descent, activate, orient, touch
from hea.kernels.runtime.jit import inlined, kernel
from hea.kernels.runtime.rng import below, shuffle, uniform
from hea.kernels.runtime.struct import Ints

#: The customers that are removed are either those nearest to the seed, or a string of its route.
CONCENTRIC, STRING = REMOVALS = range(2)


@kernel
def perturb(descent: Descent, removed: Ints, seed: int, removal: int, size: int) -> None:
    """Move up to `size` customers around the customer `seed`. `removed` is scratch space."""
    plan = descent.plan
    problem = plan.problem
    expert = problem.expert
    random = descent.random
    seed_route = plan.route[seed]

    count = 0
    customer = seed
    for rank in range(min(size, problem.neighbour_count + 1)):
        following = plan.succ[customer]
        if plan.route[customer] != NOWHERE:
            touch(descent, plan.route[customer])
            _activate_around(descent, customer)
            unlink(plan, customer)
            removed[count] = customer
            count += 1
        if removal == STRING:
            if plan.size[seed_route] == 0:
                break
            customer = plan.succ[following] if following == seed_route else following
        elif rank < problem.neighbour_count:
            customer = neighbour(problem, seed, rank)

    shuffle(random, removed, count)
    is_nearest = uniform(random) < expert.nearest_insertion_probability
    host_count = 1 if is_nearest else expert.insertion_hosts
    opens_route = uniform(random) < expert.new_route_probability
    for index in range(count):
        customer = removed[index]
        gap = NOWHERE
        if opens_route and index == 0:
            # The route starts from the nearest depot or the second nearest.
            depot = near_depot(problem, customer, below(random, min(problem.near_depot_count, 2)))
            if has_vehicle(plan, depot) and plan.size[seed_route]:
                gap = empty_route(plan, depot)
        if gap == NOWHERE:
            # A single customer would only return to its place, so it must change routes.
            gap = _cheapest_gap(plan, customer, host_count, seed_route if count == 1 else NOWHERE)
        if gap == NOWHERE:
            gap = seed_route
        touch(descent, plan.route[gap])
        link(plan, customer, gap)
        _activate_around(descent, customer)

    for index in range(descent.before.changed_count):
        route = descent.before.changed[index]
        if plan.size[route]:
            update_route(plan, route)
            orient(plan, route)


@inlined
def _activate_around(descent: Descent, customer: int) -> None:
    activate(descent, descent.plan.pred[customer])
    activate(descent, customer)
    activate(descent, descent.plan.succ[customer])


@inlined
def _cheapest_gap(plan: Plan, customer: int, host_count: int, avoided_route: int) -> int:
    """Return the gap with the least detour beside the nearest served neighbours, or NOWHERE."""
    problem = plan.problem
    best_detour = math.inf
    best_gap = NOWHERE
    for rank in range(problem.neighbour_count):
        host = neighbour(problem, customer, rank)
        if plan.route[host] == NOWHERE or plan.route[host] == avoided_route:
            continue
        for gap in (host, plan.pred[host]):
            detour = distance(problem, plan.stop[gap], customer) - plan.arc_length[gap]
            detour += distance(problem, customer, plan.stop[plan.succ[gap]])
            if detour < best_detour:
                best_detour, best_gap = detour, gap
        host_count -= 1
        if host_count == 0:
            break
    return best_gap
