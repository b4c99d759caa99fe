"""Driving, waiting and service against the windows, as bars along one axis of time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from experiments.plans import wording
from hea.model.instance import Instance
from hea.model.stops.windows import ALWAYS, Window, distinct
from hea.solution.legs import Legs
from hea.solution.timetable import Rest

_WIDTH = 1000
_TICKS = 8
_LANES = 3  # for the windows of a route, which overlap


class Timeline:
    def __init__(self, instance: Instance, routes: Sequence[Legs]) -> None:
        self._instance = instance
        first = min((legs.begin for legs in routes), default=0.0)
        last = max((legs.end for legs in routes), default=0.0)
        step = self._step((last - first) / _TICKS or 1.0)
        self._start = step * math.floor(first / step)
        count = max(math.ceil((last - self._start) / step), 1)
        self._length = step * count
        #: Percent of the width, and the label.
        self.ticks = [
            (100 * at / count, wording.moment(instance, self._start + at * step))
            for at in range(count + 1)
        ]

    def _step(self, least: float) -> float:
        hour = self._instance.units.per_hour
        if self._instance.units.time and least <= 12 * hour:
            steps = [hour * one for one in (1 / 60, 1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12)]
        elif self._instance.units.time:
            return 24 * hour * math.ceil(least / (24 * hour))
        else:
            steps = [10.0 ** math.floor(math.log10(least)) * one for one in (1, 2, 5, 10)]
        return next(step for step in steps if step >= least)

    def route(self, legs: Legs) -> str:
        """All stops in one row, with their windows as thin lines below."""
        stops = [at for at, stop in enumerate(legs.stops) if stop >= self._instance.depot_count]
        lanes = [(at, 15 + 3 * (turn % _LANES)) for turn, at in enumerate(self._timed(legs, stops))]
        windows = "".join(self._bars(self._windows(legs, at), top, 1.5) for at, top in lanes)
        return self._svg(windows, legs, range(len(legs.stops)), (1, 12), legs.rests)

    def stop(self, legs: Legs, at: int) -> str:
        """The way to one stop and the time there, before its window."""
        windows = self._windows(legs, at) if self._timed(legs, [at]) else []
        rests = [rest for rest in legs.rests if rest.leg == at]
        return self._svg(self._bars(windows, 0, 24), legs, [at], (6, 12), rests)

    def rest(self, rest: Rest) -> str:
        return _picture({"rest": self._bars([(rest.start, rest.end)], 6, 12)})

    def _windows(self, legs: Legs, at: int) -> list[Window]:
        return distinct(self._instance.stated_windows[legs.stops[at]])

    def _timed(self, legs: Legs, stops: list[int]) -> list[int]:
        return [at for at in stops if self._windows(legs, at) != [ALWAYS]]

    def _svg(
        self,
        windows: str,
        legs: Legs,
        stops: Sequence[int],
        band: tuple[int, int],
        rests: list[Rest],
    ) -> str:
        driven_to = [at for at in stops if at]
        spans = {
            "wait": [(legs.arrival[at], legs.start[at]) for at in stops]
            # The bars for driving and for the break are drawn over the rest of such a leg.
            + [(legs.departure[one.leg - 1], one.start) for one in rests if one.leg > 0],
            "drive": [span for at in driven_to for span in _drives(legs, at)],
            "serve": [(legs.start[at], legs.departure[at]) for at in stops],
            "charge": [
                (legs.departure[at] - legs.charging.time[at], legs.departure[at])
                for at in stops
                if legs.charging
            ],
            "rest": [(rest.start, rest.end) for rest in rests],
        }
        bars = {kind: self._bars(times, *band) for kind, times in spans.items()}
        return _picture({"window": windows} | bars)

    def _bars(self, spans: Sequence[Iterable[float]], top: float, height: float) -> str:
        ends = np.reshape([[*one] for one in spans], (-1, 2))
        places = np.clip((ends - self._start) / self._length, 0, 1) * _WIDTH
        return "".join(
            f"M{left:.1f} {top}H{right:.1f}v{height}H{left:.1f}z"
            for left, right in places.tolist()
            if right > left
        )


def _drives(legs: Legs, at: int) -> Iterator[tuple[float, float]]:
    """Yield when a vehicle drives to a stop. It may have to wait on the way for a break."""
    time, left = legs.departure[at - 1], legs.travel[at - 1]
    for rest in (one for one in legs.rests if one.leg == at):
        driven = min(left, rest.start - time)
        yield time, time + driven
        time, left = rest.end, left - driven
    yield time, time + left


def _picture(paths: dict[str, str]) -> str:
    body = "".join(f'<path class="{kind}" d="{path}"/>' for kind, path in paths.items() if path)
    return f'<svg class="bars" viewBox="0 0 {_WIDTH} 24" preserveAspectRatio="none">{body}</svg>'
