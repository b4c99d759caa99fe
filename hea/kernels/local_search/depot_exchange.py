"""A perturbation that moves whole routes between depots.

Moves of single customers cannot do that, since the plans on the way are far too costly. Where
depots are short of goods or vehicles, a route can only change its depot in exchange for another.
"""

from __future__ import annotations

import math

from hea.kernels.core.plan import NOWHERE, Plan, depot_of, has_vehicle
from hea.kernels.core.problem import distance, near_depot
from hea.kernels.local_search.descent import Descent, activate, orient, touch
from hea.kernels.local_search.excess import depot_relief
from hea.kernels.operators.depot_change import reinsert_depot
from hea.kernels.runtime.jit import inlined, kernel
from hea.kernels.runtime.rng import Random, below, coin_flip


@kernel
def exchange_depots(descent: Descent, seed: int) -> None:
    """Give the seed customer's route a near depot that has room, or the depot of another route."""
    plan = descent.plan
    problem = plan.problem
    random = descent.random
    route = plan.route[seed]
    old_depot = depot_of(plan, route)

    depot = near_depot(problem, seed, below(random, problem.near_depot_count))
    has_room = has_vehicle(plan, depot) and depot_relief(plan, depot, plan.load[route]) >= 0
    if depot != old_depot and has_room and coin_flip(random):
        _move_route(descent, route, depot)
        return
    partner = _draw_partner(plan, random, seed)
    if partner != NOWHERE:
        _move_route(descent, route, depot_of(plan, partner))
        _move_route(descent, partner, old_depot)


@inlined
def _draw_partner(plan: Plan, random: Random, seed: int) -> int:
    """Return the sampled route of another depot with which an exchange adds the least distance.

    In that estimate, each route is a single customer: the seed, or the sampled route's first.
    """
    problem = plan.problem
    depot = depot_of(plan, plan.route[seed])
    best_detour = math.inf
    best_route = NOWHERE
    for _ in range(problem.expert.depot_exchange_draws):
        route = plan.routes[below(random, plan.route_count)]
        other_depot = depot_of(plan, route)
        detour = distance(problem, other_depot, seed) + distance(problem, depot, plan.succ[route])
        detour -= plan.arc_length[route]
        if other_depot != depot and detour < best_detour:
            best_detour, best_route = detour, route
    return best_route


@kernel
def _move_route(descent: Descent, route: int, depot: int) -> None:
    """Join a route's customers into a cycle, and insert `depot` where it adds least distance."""
    plan = descent.plan
    problem = plan.problem
    touch(descent, route)
    first = plan.succ[route]
    best_detour = math.inf
    best_last = customer = first
    while customer != route:
        following = first if plan.succ[customer] == route else plan.succ[customer]
        detour = distance(problem, customer, depot) + distance(problem, depot, following)
        detour -= distance(problem, customer, following)
        if detour < best_detour:
            best_detour, best_last = detour, customer
        customer = plan.succ[customer]

    _activate_ends(descent, route)
    reinsert_depot(plan, route, depot, best_last)
    _activate_ends(descent, route)
    orient(plan, route)


@inlined
def _activate_ends(descent: Descent, route: int) -> None:
    activate(descent, descent.plan.succ[route])
    activate(descent, descent.plan.pred[route])
