"""The one rule that prices routes and moves, and the limits on a route.

A new kind of limit or cost belongs here: a field in `Segment`, its line in `join`, and its
term in `route_price` and `visit_price`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from hea.kernels.core.jit import inlined
from hea.kernels.core.problem import Problem, distance
from hea.kernels.core.struct import Struct


class Segment(NamedTuple):
    """A run of stops. `moment` is the sum of each demand times its distance from `first`."""

    first: int
    last: int
    length: float
    load: float
    service: float
    moment: float


class Penalties(Struct):
    """What one unit over each limit adds to a price."""

    load: float
    span: float
    goods: float

    def __init__(self, load: float, span: float, goods: float) -> None:
        super().__init__()
        self.load, self.span, self.goods = load, span, goods


@inlined
def larger(one: float, other: float) -> float:
    """As `max`, in one instruction: numba's own spends three more on NaN."""
    return one if one > other else other


@inlined
def smaller(one: float, other: float) -> float:
    return one if one < other else other


@inlined
def single(problem: Problem, stop: int) -> Segment:
    return Segment(stop, stop, 0.0, problem.demand[stop], problem.service[stop], 0.0)


@inlined
def join(problem: Problem, head: Segment, tail: Segment) -> Segment:
    lead = head.length + distance(problem, head.last, tail.first)
    return Segment(
        head.first,
        tail.last,
        lead + tail.length,
        head.load + tail.load,
        head.service + tail.service,
        head.moment + tail.moment + tail.load * lead,
    )


@inlined
def travel_cost(problem: Problem, length: float, moment: float) -> float:
    return problem.per_length * length + problem.per_moment * moment


@inlined
def overload(problem: Problem, load: float) -> float:
    return larger(load - problem.capacity, 0.0)


@inlined
def overtime(problem: Problem, span: float) -> float:
    """`span` is a route's length plus its service."""
    return larger(span - problem.max_span, 0.0)


@inlined
def overdraft(problem: Problem, depot: int, shipped: float) -> float:
    return larger(shipped - problem.depot_goods[depot], 0.0)


@inlined
def route_price(problem: Problem, penalties: Penalties, route: Segment) -> float:
    """Return the cost and penalties of a whole route that serves someone."""
    return (
        problem.per_vehicle
        + travel_cost(problem, route.length, route.moment)
        + penalties.load * overload(problem, route.load)
        + penalties.span * overtime(problem, route.length + route.service)
    )


@inlined
def visit_price(
    problem: Problem,
    penalties: Penalties,
    customer: int,
    detour: float,
    arrival: float,
    onboard: float,
    span: float,
) -> float:
    """Return what one more visit adds to `route_price`, overload aside.

    This is `join(join(head, customer), tail)` minus `join(head, tail)` with the common terms
    cancelled: the customer's demand rides for `arrival`, and the load `onboard` for the tail
    rides the `detour`. `span` is the route's before the visit.
    """
    price = travel_cost(problem, detour, problem.demand[customer] * arrival + onboard * detour)
    longer = span + detour + problem.service[customer]
    if problem.max_span < math.inf:
        price += penalties.span * (overtime(problem, longer) - overtime(problem, span))
    return price
