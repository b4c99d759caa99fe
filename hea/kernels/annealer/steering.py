"""Steering the soft limits, route by route, and knowing which routes break a limit."""

from __future__ import annotations

import math

from hea.kernels.core.jit import inlined, kernel
from hea.kernels.core.plan import Plan, spare_route
from hea.kernels.core.pricing import excess_duration, excess_load, larger, smaller
from hea.kernels.core.soft_limit import SoftLimit
from hea.kernels.core.struct import Ints, Struct, ints

#: The widest swing, in units, that counts in steering and that a step is expected to make.
_WIDEST_SWING = 3.0


class Steering(Struct):
    plan: Plan
    force: float  # twice the penalty for a swing of one unit, where the spacing is the mean
    tightness: float  # multiplies the force, but not the pace at which multipliers move
    rate: float  # that pace
    dearest: float  # no unit is worth more: the most that a customer's own route can cost

    broken_count: int
    broken: Ints  # routes over their capacity or duration
    place: Ints  # by route: where it is in `broken`, or -1

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self.plan, self.dearest = plan, plan.problem.worst_cost / plan.problem.customer_count
        self.broken, self.place = ints(len(plan.routes)), ints(len(plan.route))


@inlined
def _steer(
    steering: Steering,
    soft: SoftLimit,
    owner: int,
    amount: float,
    limit: float,
    worth: float,
    force: float,
    rate: float,
) -> None:
    """Move a multiplier towards what keeps `limit`. Using all of the limit costs `worth`."""
    unit, multiplier = soft.unit, soft.multiplier[owner]
    width = larger(limit, unit)
    base, usual = force / (unit * unit), larger(multiplier, worth / width)
    # Where a unit is dear, a limit must be stiffer, or it would pay to spread a route over others.
    stiffness = base + usual * (4 / width + 0.02 * usual / force)
    swing = larger(smaller(amount - limit, _WIDEST_SWING * unit), -_WIDEST_SWING * unit)
    multiplier = larger(multiplier + rate * stiffness * swing, 0.0)
    # Where a limit cannot be kept, multiplier and stiffness would drive each other to infinity.
    multiplier = smaller(multiplier, steering.dearest / unit)
    stiffness += (steering.tightness - 1) * base
    soft.multiplier[owner], soft.stiffness[owner] = multiplier, stiffness
    soft.onset[owner] = limit - multiplier / stiffness


@inlined
def _lend(soft: SoftLimit, route: int, spare: int, limit: float) -> None:
    """Make a route that the next step may open as stiff as its neighbour."""
    soft.multiplier[spare], soft.onset[spare] = 0.0, limit
    soft.stiffness[spare] = soft.stiffness[route]


@kernel
def steer(steering: Steering, route: int, scale: float, rate: float) -> None:
    """Steer the limits of a route and its depot. `scale` is the local one of costs."""
    plan = steering.plan
    problem, force, rate = plan.problem, steering.force * scale, rate / plan.size[route]
    worth = problem.per_vehicle + problem.per_length * plan.length[route]
    _steer(steering, plan.soft_load, route, plan.load[route], problem.capacity, worth, force, rate)
    _lend(plan.soft_load, route, spare_route(plan), problem.capacity)
    if problem.max_duration < math.inf:
        duration = plan.length[route] + plan.service[route]
        _steer(
            steering, plan.soft_duration, route, duration, problem.max_duration, worth, force, rate
        )
        _lend(plan.soft_duration, route, spare_route(plan), problem.max_duration)
    if problem.limits_depots:
        depot = plan.stop[route]
        shipped, goods = plan.shipped[depot], problem.depot_capacity[depot]
        rate /= plan.fleet[depot] - plan.fleet_elsewhere[depot]
        _steer(steering, plan.soft_depot, depot, shipped, goods, 0.0, steering.force, rate)


@inlined
def load_rate(plan: Plan, route: int) -> float:
    """Return a penalty for a unit of load that no route near this one is likely to undercut."""
    soft = plan.soft_load
    return larger(soft.multiplier[route] - _WIDEST_SWING * soft.unit * soft.stiffness[route], 0.0)


@kernel
def review(steering: Steering, route: int) -> None:
    """Take note of a route that has changed."""
    plan, place = steering.plan, steering.place[route]
    duration = plan.length[route] + plan.service[route]
    if excess_load(plan.problem, plan.load[route]) + excess_duration(plan.problem, duration) > 0:
        if place < 0:
            steering.place[route] = steering.broken_count
            steering.broken[steering.broken_count] = route
            steering.broken_count += 1
    elif place >= 0:
        steering.broken_count -= 1
        last = steering.broken[steering.broken_count]
        steering.broken[place], steering.place[last] = last, place
        steering.place[route] = -1
