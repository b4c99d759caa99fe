"""The timetable of a route, in one forward pass over its visits.

A route may have a choice of windows, and of the legs on which its breaks are taken. So the pass
carries *labels*, each of which stands for one series of choices. If the route begins at the time d,
no later than a label's `latest_begin`, then the vehicle is free at max(d + busy, ready), where busy
is all the driving, work and rest so far. Of the labels with equally many breaks behind them, those
are kept that no other beats on both numbers. With single windows and no breaks there is only one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hea.model.stops.windows import Window


class Call(NamedTuple):
    """A visit or a break, with the time that it takes."""

    windows: Sequence[Window]
    tolerated: Sequence[float]  # by window, the latest start that counts as on time
    work: float
    travel: float = 0.0  # into a visit


class Rest(NamedTuple):
    """A break as it is taken."""

    leg: int  # the index of the visit that follows it
    start: float
    end: float


class Timetable(NamedTuple):
    arrivals: list[float]  # by visit
    starts: list[float]
    rests: list[Rest]


class EarlyStart(NamedTuple):
    """What limits a route that begins as early as it can, beside the window of its start."""

    not_before: float
    max_duration: float


class _Label(NamedTuple):
    lateness: float  # how late its calls start, plus 1 for each break with too much load aboard
    ready: float
    latest_begin: float
    choices: Any  # a linked list: (the earlier choices, whether it is a break, the opening)


def timetable(
    visits: Sequence[Call],
    breaks: Sequence[Call],
    may_rest: Sequence[Sequence[bool]],
    ends_early: bool,
    early: EarlyStart | None = None,
) -> Timetable:
    """Return the shortest timetable, or with `ends_early` the one that ends first.

    The first visit is the route's start. Among equal timetables the earliest is chosen, and it
    begins as late as helps. With `early`, it begins as early as it can without waiting at the first
    stop. `may_rest` says by leg and break whether the load allows it. If no timetable is on time, a
    late one is returned.
    """
    first_opens = visits[0].windows[0][0]
    labels = {0: [_Label(0.0, first_opens, math.inf, None)]}  # by the number of breaks taken
    rested = [0.0]  # likewise
    for one in breaks:
        rested.append(rested[-1] + one.work)

    busy = 0.0  # without the breaks
    for leg, visit in enumerate(visits):
        reached: dict[int, list[_Label]] = {}
        on_this_leg = breaks if leg else ()  # no leg leads to the first visit
        for taken, arrived in _drive(labels, visit, on_this_leg, may_rest[leg], busy, rested):
            offset = busy + visit.travel + rested[taken]
            reached.setdefault(taken, []).extend(_enter(arrived, offset, visit, is_break=False))
        labels = {taken: _undominated(found) for taken, found in reached.items()}
        busy += visit.travel + visit.work

    busy += rested[-1]

    def merit(label: _Label) -> tuple[float, float]:
        waiting = label.ready - label.latest_begin - busy
        counts = not ends_early and waiting > 1e-12 * label.ready
        return waiting if counts else 0.0, label.ready

    best = min(labels[len(breaks)], key=merit)
    begin = max(first_opens, min(best.latest_begin, best.ready - busy))
    if early:
        soonest = _replay(visits, breaks, best.choices, first_opens)
        without_waiting = first_opens + soonest.starts[1] - soonest.arrivals[1]
        begin = min(begin, max(without_waiting, early.not_before, best.ready - early.max_duration))
    return _replay(visits, breaks, best.choices, begin)


def _drive(
    labels: dict[int, list[_Label]],
    visit: Call,
    breaks: Sequence[Call],
    may_rest: Sequence[bool],
    busy: float,
    rested: list[float],
) -> Iterator[tuple[int, _Label]]:
    """Yield the labels on arrival at a visit, for any number of further breaks on the way."""
    for taken, found in labels.items():
        # On the way, a label is ready for the next break, and its arrival is kept beside it.
        on_the_way = [(label, label.ready + visit.travel) for label in found]
        while True:
            for label, arrival in on_the_way:
                yield taken, _Label(label.lateness, arrival, label.latest_begin, label.choices)
            if taken >= len(breaks):
                break
            rest, fault = breaks[taken], float(not may_rest[taken])
            following = [
                (
                    after._replace(lateness=after.lateness + fault),
                    max(arrival + rest.work, after.ready),
                )
                for label, arrival in on_the_way
                for after in _enter(label, busy + rested[taken], rest, is_break=True)
            ]
            least = min(label.lateness for label, _ in following)
            distinct = {(*one[:3], at): (one, at) for one, at in following if one.lateness == least}
            on_the_way = list(distinct.values())
            taken += 1


def _enter(label: _Label, busy: float, call: Call, is_break: bool) -> Iterator[_Label]:
    """Yield the labels after a call, one for each window that is worth waiting for."""
    for (opens, closes), tolerated in zip(call.windows, call.tolerated, strict=True):
        is_late = label.ready > tolerated
        if is_late and closes < call.windows[-1][1]:
            continue
        yield _Label(
            label.lateness + (label.ready - closes if is_late else 0.0),
            max(label.ready, opens) + call.work,
            min(label.latest_begin, (label.ready if is_late else closes) - busy),
            (label.choices, is_break, opens),
        )
        # A later window only helps if this one has forced an earlier begin.
        if closes - busy >= label.latest_begin or closes == call.windows[-1][1]:
            return


def _undominated(labels: list[_Label]) -> list[_Label]:
    """If all labels are late, one is enough to show how the route fails."""
    if len(labels) == 1:
        return labels
    labels.sort(key=lambda label: (label.lateness, label.ready, -label.latest_begin))
    kept = labels[:1]
    for label in labels[1:]:
        if label.lateness == 0 and label.latest_begin > kept[-1].latest_begin:
            kept.append(label)
    return kept


def _replay(
    visits: Sequence[Call], breaks: Sequence[Call], choices: Any, begin: float
) -> Timetable:
    """Follow a label's choices from the time `begin`, doing everything as early as they allow."""
    series = []
    while choices:
        choices, is_break, opens = choices
        series.append((is_break, opens))
    times = Timetable([], [], [])
    free = arrival = begin
    for is_break, opens in reversed(series):
        leg = len(times.starts)
        if is_break:
            start = max(free, opens)
            free = start + breaks[len(times.rests)].work
            arrival = max(arrival + breaks[len(times.rests)].work, free)
            times.rests.append(Rest(leg, start, free))
            continue
        start = max(arrival, opens)
        # Rounding error is no waiting.
        times.arrivals.append(arrival if arrival < start * (1 - 1e-12) else start)
        times.starts.append(start)
        free = start + visits[leg].work
        arrival = free + (visits[leg + 1].travel if leg + 1 < len(visits) else 0.0)
    return times
