"""Serving a whole route from another depot, or entering its loop at another place."""

from __future__ import annotations

from hea.kernels.core.jit import inlined, kernel
from hea.kernels.core.plan import (
    Plan,
    added_depot_penalty,
    depot_of,
    has_vehicle,
    measure,
    penalised_cost,
)
from hea.kernels.core.problem import distance, near_depot


@inlined
def _connect(plan: Plan, node: int, following: int) -> None:
    plan.succ[node], plan.pred[following] = following, node
    plan.arc[node] = distance(plan.problem, plan.stop[node], plan.stop[following])


@kernel
def _move_head(plan: Plan, route: int, depot: int, last: int) -> None:
    """Close the loop of a route's customers, and open it at `depot` behind `last`."""
    home = plan.stop[route]
    plan.fleet[home] -= 1
    plan.shipped[home] -= plan.load[route]
    plan.fleet[depot] += 1
    plan.shipped[depot] += plan.load[route]
    plan.stop[route] = depot
    _connect(plan, plan.pred[route], plan.succ[route])
    _connect(plan, route, plan.succ[last])
    _connect(plan, last, route)
    measure(plan, route)


@kernel
def change_depot(plan: Plan, route: int) -> None:
    """Move a measured route's head to where the route is shortest, if that pays."""
    problem, home, end = plan.problem, depot_of(plan, route), plan.pred[route]
    if plan.size[route] < 2:
        return
    closing = distance(problem, end, plan.succ[route])
    best, depot, last = plan.arc[end] + plan.arc[route] - closing, home, end
    node = plan.succ[route]
    while node != route:
        following = plan.succ[route] if node == end else plan.succ[node]
        nearest = near_depot(problem, node, 0)
        nearest = nearest if has_vehicle(plan, nearest) else home
        added_length = distance(problem, node, nearest) + distance(problem, nearest, following)
        added_length -= closing if node == end else plan.arc[node]
        if added_length < best:
            best, depot, last = added_length, nearest, node
        node = plan.succ[node]
    if depot == home and last == end:
        return
    load, before = plan.load[route], penalised_cost(plan, route)
    if depot != home:
        before -= added_depot_penalty(plan, depot, load) + added_depot_penalty(plan, home, -load)
    _move_head(plan, route, depot, last)
    if penalised_cost(plan, route) > before:
        _move_head(plan, route, home, end)
