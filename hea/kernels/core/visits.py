"""What a vehicle meets on one arc and at one visit, in the general variant.

An `origin` is the stop that the vehicle comes from, and is negative at a free start. A `target` is
negative at the end of an open route.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from hea.kernels.core.energy import speed_surcharge, use_of
from hea.kernels.core.problem import Problem, edge_length, table_index
from hea.kernels.core.rules import LINEHAUL, Rules
from hea.kernels.runtime.arithmetic import larger, smaller
from hea.kernels.runtime.jit import inlined, kernel


class Arc(NamedTuple):
    """The drive between two stops."""

    length: float
    time: float
    incompatibilities: float


class Stay(NamedTuple):
    """A visit, which starts from `opens` to `closes`. A release time can reverse those two."""

    opens: float
    closes: float
    work: float


@inlined
def travel_time(problem: Problem, vehicle: int, origin: int, target: int, length: float) -> float:
    """Return the time for an edge whose `edge_length` is given."""
    rules = problem.rules
    if rules.has_durations and (origin | target) >= 0 and rules.duration_factor[vehicle] != 0:
        duration = rules.durations[table_index(problem, vehicle, origin, target)]
        return rules.duration_factor[vehicle] * duration
    return length * rules.time_per_distance[vehicle]


@inlined
def time_between(problem: Problem, vehicle: int, origin: int, target: int) -> float:
    length = 0.0
    if problem.rules.duration_factor[vehicle] == 0:
        length = edge_length(problem, vehicle, origin, target)
    return travel_time(problem, vehicle, origin, target, length)


@inlined
def driving_surcharge(
    problem: Problem, vehicle: int, origin: int, target: int, time: float
) -> float:
    """Return the wage for driving an edge in this time, its toll, and the fuel for its speed."""
    rules = problem.rules
    surcharge = rules.per_driving_time[vehicle] * time
    if rules.has_tolls and (origin | target) >= 0:
        surcharge += rules.tolls[table_index(problem, vehicle, origin, target)]
    if rules.has_fuel_curves:
        surcharge += _fixed_speed_surcharge(problem, vehicle, origin, target, time)
    return surcharge


@inlined
def change_surcharge(rules: Rules, vehicle: int, origin: int, customer: int) -> float:
    """Return what a visit costs for differing from the earlier plan."""
    if rules.earlier_vehicle[customer] < 0:
        return 0.0
    surcharge = rules.per_moved_stop * (rules.earlier_vehicle[customer] != vehicle)
    follows_planned_stop = origin >= 0 and rules.earlier_vehicle[origin] >= 0
    if follows_planned_stop and rules.earlier_predecessor[customer] != origin:
        surcharge += rules.per_reordered_stop
    return surcharge


@kernel
def _fixed_speed_surcharge(
    problem: Problem, vehicle: int, origin: int, target: int, time: float
) -> float:
    """A speed that is chosen depends on the whole route, so `corrections.py` prices it."""
    if problem.rules.duration_factor[vehicle] == 0:
        return 0.0
    length = edge_length(problem, vehicle, origin, target)
    return speed_surcharge(use_of(problem.rules.energy, vehicle), length, time)


@inlined
def make_arc(
    problem: Problem, vehicle: int, origin: int, target: int, length: float, is_last: bool
) -> Arc:
    """Return the arc along an edge whose `edge_length` is given. The last one ends a route."""
    rules = problem.rules
    incompatibilities = 1.0 if length >= rules.forbidden_length else 0.0
    if rules.has_backhauls and not is_last:
        # An arc may stay in its phase or enter the next one. A reload counts as a delivery.
        phase = rules.phase[max(origin, 0)]
        next_phase = max(rules.phase[target], LINEHAUL)
        incompatibilities += not phase <= next_phase <= phase + 1
    time = travel_time(problem, vehicle, origin, target, length)
    return Arc(length=length, time=time, incompatibilities=incompatibilities)


@inlined
def arc_between(problem: Problem, vehicle: int, origin: int, target: int, is_last: bool) -> Arc:
    length = edge_length(problem, vehicle, origin, target)
    return make_arc(problem, vehicle, origin, target, length, is_last)


@inlined
def saves_setup(rules: Rules, origin: int, stop: int) -> bool:
    """Say whether a visit needs no setup, because the vehicle already stands at its place."""
    return (origin | stop) >= 0 and rules.place[origin] == rules.place[stop]


@inlined
def work_time(rules: Rules, vehicle: int, origin: int, stop: int) -> float:
    """Return the setup and the service at a customer, or the time for loading at a depot."""
    index = rules.work_row[vehicle] + stop
    if rules.has_setups and not saves_setup(rules, origin, stop):
        return rules.service[index] + rules.setup[index]
    return rules.service[index]


@inlined
def skip_gaps(rules: Rules, owner: int, time: float, forwards: bool) -> float:
    """Move a time that lies between two windows of a stop or a break to the later or earlier."""
    for gap in range(rules.first_gap[owner], rules.first_gap[owner + 1]):
        if rules.gaps[2 * gap] < time < rules.gaps[2 * gap + 1]:
            return rules.gaps[2 * gap + forwards]
    return time


@inlined
def stay_at(problem: Problem, vehicle: int, origin: int, stop: int, release: float) -> Stay:
    """Return a visit to a customer, or a reload, which waits for the `release` of its trip."""
    rules = problem.rules
    work = work_time(rules, vehicle, origin, stop)
    if stop < problem.depot_count:  # the vehicle must also leave before the depot closes
        return Stay(larger(rules.opens[stop], release), rules.closes[stop] - work, work)
    return Stay(rules.opens[stop], rules.closes[stop], work)


@inlined
def stay_at_start(problem: Problem, vehicle: int, depot: int, release: float) -> Stay:
    earliest = larger(problem.rules.shift[2 * vehicle], release)
    if problem.rules.has_free_start[vehicle]:
        return Stay(earliest, math.inf, 0.0)
    return stay_at(problem, vehicle, depot, depot, earliest)


@inlined
def stay_at_end(problem: Problem, vehicle: int, target: int) -> Stay:
    rules = problem.rules
    shift_end = rules.shift[2 * vehicle + 1]
    if target < 0:
        return Stay(0.0, shift_end, 0.0)
    return Stay(rules.opens[target], smaller(rules.closes[target], shift_end), 0.0)
