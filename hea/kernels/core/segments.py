"""Route evaluation by concatenation of segments, which prices all moves in the general variant.

A segment summarises a sequence of consecutive visits, and `join` concatenates two segments in
constant time (Vidal, Crainic, Gendreau and Prins, 2013 and 2014). A route or a move is priced by
joining the segments of which it consists.

Segments know no breaks and no batteries. They take a stop's windows as one, and test them at the
top speed. Where that leaves something out, they give a lower bound, which `corrections.py` amends.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from hea.kernels.core.constraints import PerLimit
from hea.kernels.core.problem import Problem
from hea.kernels.core.rules import Rules
from hea.kernels.core.visits import (
    Arc,
    Stay,
    change_surcharge,
    driving_surcharge,
    stay_at,
    stay_at_end,
    stay_at_start,
    time_between,
    work_time,
)
from hea.kernels.runtime.arithmetic import larger, smaller
from hea.kernels.runtime.jit import inlined, kernel
from hea.kernels.runtime.struct import Floats, read_record, write_record


class Segment(NamedTuple):
    """The summary of a sequence of visits, for one vehicle class and one load dimension.

    Reloads divide a route into trips. The *open trip* of a segment is the one at the end where it
    will be joined: the last trip of a prefix, or the first trip of a suffix.
    """

    length: float
    incompatibilities: float  # the visits and arcs that the vehicle may not make
    duration: float  # travel, service and waiting
    time_warp: float  # a late vehicle travels back in time to the end of the window, by this much
    earliest: float  # the earliest start that gives the least duration and time warp
    latest: float  # the latest such start
    load_distance: float  # the sum over its arcs of load times distance
    closed_excess: float  # the excess load of the other trips, as `combine_excesses` adds them
    # Of the open trip:
    trip_length: float
    delivery: float
    pickup: float
    peak: float  # the highest load


class Tally(NamedTuple):
    """Plain sums over a route's legs, which need no segments. See `Rules.has_tallies`."""

    driving_time: float
    tasks: float
    surcharge: float  # the wages for driving and for work, the tolls, and the cost of changes


class Correction(NamedTuple):
    """How a route differs from what its whole segment and its tally say."""

    added_length: float
    added_driving_time: float
    added_surcharge: float  # infinite if the route was found to cost too much
    added_incompatibilities: float
    duration: float
    time_warp: float


SEGMENT_WIDTH = len(Segment._fields)
TALLY_WIDTH = len(Tally._fields)


@inlined
def visit_segment(
    problem: Problem, vehicle: int, origin: int, stop: int, release: float, dimension: int
) -> Segment:
    """Return the segment of one visit of any kind within a route, as `stay_at` describes it."""
    rules = problem.rules
    stay = stay_at(problem, vehicle, origin, stop, release)
    is_forbidden = 1.0 - rules.may_visit[vehicle * problem.stop_count + stop]
    if stop < problem.depot_count:
        return _depot_segment(stay, is_forbidden)
    cell = stop * rules.dimensions + dimension
    return _single(stay, 0.0, is_forbidden, rules.deliveries[cell], rules.pickups[cell])


@inlined
def start_segment(problem: Problem, vehicle: int, depot: int, release: float) -> Segment:
    """Return the start of a route, which waits for the shift and for the `release` time."""
    stay = stay_at_start(problem, vehicle, depot, release)
    if not problem.rules.is_paid_from_shift_start[vehicle]:
        return _depot_segment(stay, 0.0)
    shift_start = problem.rules.shift[2 * vehicle]
    whole = Stay(shift_start, shift_start, stay.opens - shift_start + stay.work)
    return _single(whole, larger(stay.opens - stay.closes, 0.0), 0.0, 0.0, 0.0)


@inlined
def end_segment(problem: Problem, vehicle: int, target: int) -> Segment:
    return _depot_segment(stay_at_end(problem, vehicle, target), 0.0)


@inlined
def _depot_segment(stay: Stay, incompatibilities: float) -> Segment:
    in_order = Stay(smaller(stay.opens, stay.closes), stay.closes, stay.work)
    return _single(in_order, larger(stay.opens - stay.closes, 0.0), incompatibilities, 0.0, 0.0)


@inlined
def _single(
    stay: Stay, time_warp: float, incompatibilities: float, delivery: float, pickup: float
) -> Segment:
    return Segment(
        length=0.0,
        incompatibilities=incompatibilities,
        duration=stay.work,
        time_warp=time_warp,
        earliest=stay.opens,
        latest=stay.closes,
        load_distance=0.0,
        closed_excess=-math.inf,
        trip_length=0.0,
        delivery=delivery,
        pickup=pickup,
        peak=larger(delivery, pickup),
    )


@inlined
def add_leg(
    problem: Problem, vehicle: int, tally: Tally, origin: int, target: int, time: float, sign: float
) -> Tally:
    """Add a drive of this `time` and the work at its end to a tally, or take them off it."""
    rules = problem.rules
    surcharge = driving_surcharge(problem, vehicle, origin, target, time)
    is_task = target >= problem.depot_count
    if is_task and rules.per_work_time[vehicle] != 0:
        surcharge += rules.per_work_time[vehicle] * work_time(rules, vehicle, origin, target)
    if rules.has_change_costs and is_task:
        surcharge += change_surcharge(rules, vehicle, origin, target)
    return Tally(
        driving_time=tally.driving_time + sign * time,
        tasks=tally.tasks + sign * is_task,
        surcharge=tally.surcharge + sign * surcharge,
    )


@kernel
def add_detour(
    problem: Problem, vehicle: int, tally: Tally, origin: int, stop: int, target: int
) -> Tally:
    """Return a route's tally once it visits `stop` between two others."""
    for first, second, sign in ((origin, stop, 1.0), (stop, target, 1.0), (origin, target, -1.0)):
        time = time_between(problem, vehicle, first, second)
        tally = add_leg(problem, vehicle, tally, first, second, time, sign)
    return tally


@inlined
def combine_excesses(one: float, other: float) -> float:
    """Return the sum of the positive excesses, or the one with less slack if none is positive."""
    return larger(one, other) + larger(smaller(one, other), 0.0)


@inlined
def join(first: Segment, arc: Arc, second: Segment) -> Segment:
    """Concatenate two segments. The times follow Proposition 1 of Vidal and others (2013)."""
    offset = first.duration - first.time_warp + arc.time  # between the starts of the two
    waiting = larger(second.earliest - offset - first.latest, 0.0)
    time_warp = larger(first.earliest + offset - second.latest, 0.0)
    # The deliveries of the second ride through the first, and the first's pickups through the
    # second.
    delivery_ride = first.trip_length + arc.length
    pickup_ride = arc.length + second.trip_length
    return Segment(
        length=first.length + arc.length + second.length,
        incompatibilities=(
            first.incompatibilities + arc.incompatibilities + second.incompatibilities
        ),
        duration=first.duration + arc.time + waiting + second.duration,
        time_warp=first.time_warp + time_warp + second.time_warp,
        earliest=larger(second.earliest - offset, first.earliest) - waiting,
        latest=smaller(second.latest - offset, first.latest) + time_warp,
        load_distance=(
            first.load_distance
            + second.load_distance
            + second.delivery * delivery_ride
            + first.pickup * pickup_ride
        ),
        closed_excess=combine_excesses(first.closed_excess, second.closed_excess),
        trip_length=delivery_ride + second.trip_length,
        delivery=first.delivery + second.delivery,
        pickup=first.pickup + second.pickup,
        peak=larger(first.peak + second.delivery, first.pickup + second.peak),
    )


@inlined
def load_excess(segment: Segment, capacity: float) -> float:
    """Return the excess load of all trips in a segment. It is negative if all have slack."""
    return combine_excesses(segment.closed_excess, segment.peak - capacity)


@inlined
def close_trip(segment: Segment, capacity: float) -> Segment:
    """End the open trip of a segment that has reached a reload, and open an empty one."""
    return Segment(
        length=segment.length,
        incompatibilities=segment.incompatibilities,
        duration=segment.duration,
        time_warp=segment.time_warp,
        earliest=segment.earliest,
        latest=segment.latest,
        load_distance=segment.load_distance,
        closed_excess=load_excess(segment, capacity),
        trip_length=0.0,
        delivery=0.0,
        pickup=0.0,
        peak=0.0,
    )


@inlined
def corrected(route: Segment, tally: Tally, correction: Correction) -> tuple[Segment, Tally]:
    """Return a whole route as `excesses` and `route_cost` must see it. It cannot be joined."""
    exact = Segment(
        length=route.length + correction.added_length,
        incompatibilities=route.incompatibilities + correction.added_incompatibilities,
        duration=correction.duration,
        time_warp=correction.time_warp,
        earliest=route.earliest,
        latest=route.latest,
        load_distance=route.load_distance,
        closed_excess=route.closed_excess,
        trip_length=route.trip_length,
        delivery=route.delivery,
        pickup=route.pickup,
        peak=route.peak,
    )
    return exact, Tally(
        driving_time=tally.driving_time + correction.added_driving_time,
        tasks=tally.tasks,
        surcharge=tally.surcharge + correction.added_surcharge,
    )


@inlined
def excesses(rules: Rules, vehicle: int, route: Segment, tally: Tally) -> PerLimit:
    """Return how far a whole route exceeds each limit. Slack is a negative excess."""
    bounds = read_record(PerLimit, rules.bounds, vehicle * rules.limit_count, 1)
    return PerLimit(
        load=load_excess(route, bounds.load),
        duration=route.duration - bounds.duration,
        distance=route.length - bounds.distance,
        time_warp=route.time_warp - bounds.time_warp,
        incompatibilities=route.incompatibilities - bounds.incompatibilities,
        driving_time=tally.driving_time - bounds.driving_time,
        tasks=tally.tasks - bounds.tasks,
    )


@inlined
def route_cost(rules: Rules, vehicle: int, route: Segment, tally: Tally) -> float:
    """Return the cost of a whole route, without penalties."""
    return (
        rules.per_vehicle[vehicle]
        + rules.per_length[vehicle] * route.length
        + rules.per_load_distance[vehicle] * route.load_distance
        + rules.per_time[vehicle] * route.duration
        + tally.surcharge
    )


@inlined
def read_segment(table: Floats, row: int) -> Segment:
    return read_record(Segment, table, row * SEGMENT_WIDTH, 1)


@inlined
def write_segment(table: Floats, row: int, segment: Segment) -> None:
    write_record(table, row * SEGMENT_WIDTH, 1, segment)
