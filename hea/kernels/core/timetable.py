"""The time warp and the duration of a route with breaks or several windows.

A *sweep* is dynamic programming along the route's visits. Its states are the numbers of breaks that
are behind the vehicle, and each holds the least time warp and then the earliest time. That finds a
timetable without time warp whenever one exists. A backward sweep is the same on negated times, and
gives the latest times.
"""

from __future__ import annotations

import math

import numpy as np

from hea.kernels.core.constraints import DURATION
from hea.kernels.core.problem import Problem, edge_length
from hea.kernels.core.rules import Rules
from hea.kernels.core.visits import Stay, skip_gaps
from hea.kernels.runtime.arithmetic import larger, smaller
from hea.kernels.runtime.jit import inlined, kernel
from hea.kernels.runtime.struct import Floats, Ints, Longs, Struct, floats, ints
from hea.model.vehicles.fleet import OPEN
from hea.solution.listed_route import ListedRoute
from hea.utilities import size_limits

#: The relative error that rounding may add to a time.
_ROUNDING = 1e-12
#: A relative delay that is enough to miss a window, in spite of the slack on its end.
_NUDGE = 1e-8
#: Each round of `shortest_duration` moves on to a later window. It stops after this many rounds.
_MAX_ROUNDS = 500
_STATES = size_limits.BREAKS + 1


class Timetable(Struct, ListedRoute):
    """The visits of one route, from its start to its end, and scratch space for the sweeps."""

    problem: Problem
    vehicle: int

    # By visit.
    stop: Ints  # its depot or customer; any depot stands for the end of an open route
    load: Floats  # on the leg into it, in the dimension that `list_loads` last listed
    barred_breaks: Longs  # a bit for each break that the load forbids on the leg into it
    soonest: Floats  # after a sweep: the earliest departure, or minus the latest start

    # (2, states): those after the last visit, and those after the next.
    time: Floats
    time_warp: Floats

    def __init__(self, problem: Problem, size: int) -> None:
        super().__init__()
        self.problem = problem
        self.allocate(size)
        self.stop = ints(size)
        self.load = floats(size)
        self.barred_breaks = np.zeros(size, np.int64)
        self.soonest = floats(size)
        self.time = floats(2 * _STATES)
        self.time_warp = floats(2 * _STATES)


@inlined
def add_visit(table: Timetable, stop: int, travel: float, stay: Stay) -> None:
    visit = table.count
    table.stop[visit] = stop
    table.travel[visit] = travel
    table.opens[visit] = stay.opens
    table.closes[visit] = stay.closes
    table.work[visit] = stay.work
    table.count = visit + 1


@inlined
def leg_ends(table: Timetable, leg: int) -> tuple[int, int]:
    """Return the origin and the target of the leg into a visit, as `edge_length` takes them."""
    rules = table.problem.rules
    is_free = leg == 1 and rules.has_free_start[table.vehicle] != 0
    is_open = leg == table.count - 1 and rules.end[table.vehicle] == OPEN
    return -1 if is_free else table.stop[leg - 1], -1 if is_open else table.stop[leg]


@kernel
def list_lengths(table: Timetable) -> None:
    table.length[0] = 0.0
    for leg in range(1, table.count):
        origin, target = leg_ends(table, leg)
        table.length[leg] = edge_length(table.problem, table.vehicle, origin, target)


@kernel
def list_loads(table: Timetable, dimension: int) -> None:
    """Fill `table.load`. Every depot within the route must be a reload."""
    problem = table.problem
    rules = problem.rules
    load = 0.0
    for leg in range(1, table.count):
        stop = table.stop[leg - 1]
        cell = stop * rules.dimensions + dimension
        load += rules.pickups[cell] - rules.deliveries[cell]
        if stop < problem.depot_count:  # a trip starts with all its deliveries aboard
            load = 0.0
            visit = leg
            while table.stop[visit] >= problem.depot_count:
                load += rules.deliveries[table.stop[visit] * rules.dimensions + dimension]
                visit += 1
        table.load[leg] = load


@inlined
def _finish(
    problem: Problem, owner: int, stay: Stay, ready: float, forwards: bool
) -> tuple[float, float]:
    """Return when a visit or a break is over if it can start at `ready`, and its time warp."""
    if forwards:
        start = skip_gaps(problem.rules, owner, larger(ready, stay.opens), True)
        return smaller(start, stay.closes) + stay.work, larger(start - stay.closes, 0.0)
    start = skip_gaps(problem.rules, owner, smaller(-ready - stay.work, stay.closes), False)
    return -larger(start, stay.opens), larger(stay.opens - start, 0.0)


@inlined
def _stay(table: Timetable, visit: int) -> Stay:
    return Stay(table.opens[visit], table.closes[visit], table.work[visit])


@inlined
def _sweep(table: Timetable, begin: float, max_warp: float, forwards: bool) -> tuple[float, float]:
    """Return the time and the time warp after the last visit, or stop once beyond `max_warp`."""
    problem = table.problem
    rules = problem.rules
    first_break = rules.first_break[table.vehicle]
    break_count = rules.first_break[table.vehicle + 1] - first_break
    last = table.count - 1

    visit = 0 if forwards else last
    now = 0  # where the present states begin in `time` and `time_warp`
    time, time_warp = _finish(problem, table.stop[visit], _stay(table, visit), begin, forwards)
    table.time[now] = table.soonest[visit] = time
    table.time_warp[now] = time_warp
    fewest = most = 0  # the range of the present states

    for step in range(1, last + 1):
        visit = step if forwards else last - step
        leg = visit if forwards else visit + 1
        stay = _stay(table, visit)
        following = _STATES - now
        for state in range(fewest, break_count + 1):
            table.time_warp[following + state] = math.inf
        new_fewest, new_most = break_count, 0
        least_warp = soonest = math.inf

        for state in range(fewest, most + 1):
            time_warp = table.time_warp[now + state]
            free = table.time[now + state]  # for the next break
            arrival = free + table.travel[leg]
            taken = state
            while time_warp < math.inf:
                departure, late = _finish(problem, table.stop[visit], stay, arrival, forwards)
                number = taken if forwards else break_count - 1 - taken
                rest, owner = stay, 0
                must_rest = False
                if taken < break_count:
                    owner = problem.stop_count + first_break + number
                    duration = rules.break_duration[first_break + number]
                    rest = Stay(rules.opens[owner], rules.closes[owner], duration)
                    deadline = rest.closes if forwards else -rest.opens - duration
                    must_rest = step == last or departure > deadline

                if not must_rest:
                    total = time_warp + late
                    slot = following + taken
                    if (total, departure) < (table.time_warp[slot], table.time[slot]):
                        table.time_warp[slot] = total
                        table.time[slot] = departure
                    new_fewest, new_most = min(new_fewest, taken), max(new_most, taken)
                    least_warp = smaller(least_warp, total)
                    soonest = smaller(soonest, departure) if total == 0 else soonest
                if taken == break_count:
                    break

                free, late = _finish(problem, owner, rest, free, forwards)
                # A break that could not start before the visit is over is better taken after it.
                if not (must_rest or rules.has_break_loads) and free >= departure + rest.work:
                    break
                if rules.has_break_loads and (table.barred_breaks[leg] >> number) & 1:
                    late += problem.scales.distance
                time_warp += late
                arrival = larger(arrival + rest.work, free)
                taken += 1

        table.soonest[visit] = soonest
        if least_warp > max_warp:
            return math.inf, least_warp
        now, fewest, most = following, new_fewest, new_most
    return table.time[now + break_count], table.time_warp[now + break_count]


@kernel
def sweep_forwards(table: Timetable, begin: float, max_warp: float) -> tuple[float, float]:
    """Return the earliest end of a route that begins no earlier than `begin`, and its time warp."""
    return _sweep(table, begin, max_warp, True)


@kernel
def sweep_backwards(table: Timetable, end: float) -> float:
    """Return the latest begin of a route that can be on time and end by `end`."""
    return -_sweep(table, -end * (1 + _ROUNDING), math.inf, False)[0]


@inlined
def rest_time(table: Timetable) -> float:
    rules = table.problem.rules
    total = 0.0
    for index in range(rules.first_break[table.vehicle], rules.first_break[table.vehicle + 1]):
        total += rules.break_duration[index]
    return total


@kernel
def shortest_duration(table: Timetable, earliest_end: float) -> float:
    """Return the least duration of a route that can be on time.

    It begins as late as its end allows. If it still waits somewhere, a later begin would miss some
    window, and the timetable that goes on to the next window may be shorter.
    """
    busy = rest_time(table)
    for visit in range(table.count):
        busy += table.travel[visit] + table.work[visit]
    shortest = math.inf
    end = earliest_end
    for _ in range(_MAX_ROUNDS):
        begin = sweep_backwards(table, end)
        shortest = smaller(shortest, end - begin)
        if shortest <= busy + _ROUNDING * end:
            return busy
        end, time_warp = sweep_forwards(table, begin + _NUDGE * end, 0.0)
        if time_warp > 0:
            break
    return shortest


@inlined
def duration_counts(rules: Rules, vehicle: int) -> bool:
    max_duration = rules.bounds[vehicle * rules.limit_count + DURATION]
    return rules.per_time[vehicle] != 0 or max_duration < math.inf


@inlined
def listed_times(
    table: Timetable, least_warp: float, least_duration: float, max_warp: float
) -> tuple[float, float]:
    """Return the time warp and the duration of the listed route, given those without its breaks.

    The duration is exact only if the route is on time, and only if it is paid for or limited. A
    time warp beyond `max_warp` may be understated.
    """
    rules = table.problem.rules
    vehicle = table.vehicle
    end, time_warp = sweep_forwards(table, 0.0, max_warp)
    time_warp = larger(time_warp, least_warp)
    if time_warp > 0 or not duration_counts(rules, vehicle):
        return time_warp, least_duration + rest_time(table)
    if rules.is_paid_from_shift_start[vehicle]:
        return 0.0, end - rules.shift[2 * vehicle]
    return 0.0, shortest_duration(table, end)
