"""Driving, waiting and service against the windows, as bars along one axis of time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from experiments.plans import wording
from hea.model.fields import ALWAYS
from hea.model.instance import Instance
from hea.solution.legs import Legs

_WIDTH = 1000
_TICKS = 8
_LANES = 3  # for the windows of a route, which overlap


class Timeline:
    def __init__(self, instance: Instance, routes: Sequence[Legs]) -> None:
        self._instance = instance
        first = min((legs.departure[0] for legs in routes), default=0.0)
        last = max((legs.departure[-1] for legs in routes), default=0.0)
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
        if self._instance.units.time and least <= 12 * (hour := self._instance.units.per_hour):
            steps = [hour * one for one in (1 / 60, 1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12)]
        else:
            steps = [10.0 ** math.floor(math.log10(least)) * one for one in (1, 2, 5, 10)]
        return next(step for step in steps if step >= least)

    def route(self, legs: Legs) -> str:
        """All stops in one row, with their windows as thin lines below."""
        stops = [at for at, stop in enumerate(legs.stops) if stop >= self._instance.depot_count]
        lanes = [(at, 15 + 3 * (turn % _LANES)) for turn, at in enumerate(self._timed(legs, stops))]
        windows = "".join(
            self._bars([self._instance.windows[legs.stops[at]]], top, 1.5) for at, top in lanes
        )
        return self._svg(windows, legs, range(len(legs.stops)), (1, 12))

    def stop(self, legs: Legs, at: int) -> str:
        """The way to one stop and the time there, before its window."""
        windows = [self._instance.windows[legs.stops[one]] for one in self._timed(legs, [at])]
        return self._svg(self._bars(windows, 0, 24), legs, [at], (6, 12))

    def _timed(self, legs: Legs, stops: list[int]) -> list[int]:
        return [at for at in stops if tuple(self._instance.windows[legs.stops[at]]) != ALWAYS]

    def _svg(self, windows: str, legs: Legs, stops: Iterable[int], band: tuple[int, int]) -> str:
        own = [at for at in stops if at]
        paths = {
            "window": windows,
            "drive": self._bars([(legs.departure[at - 1], legs.arrival[at]) for at in own], *band),
            "wait": self._bars([(legs.arrival[at], legs.start[at]) for at in own], *band),
            "serve": self._bars([(legs.start[at], legs.departure[at]) for at in own], *band),
        }
        body = "".join(f'<path class="{kind}" d="{path}"/>' for kind, path in paths.items() if path)
        return (
            f'<svg class="bars" viewBox="0 0 {_WIDTH} 24" preserveAspectRatio="none">{body}</svg>'
        )

    def _bars(self, spans: Sequence[Iterable[float]], top: float, height: float) -> str:
        ends = np.reshape([[*one] for one in spans], (-1, 2))
        places = np.clip((ends - self._start) / self._length, 0, 1) * _WIDTH
        return "".join(
            f"M{left:.1f} {top}H{right:.1f}v{height}H{left:.1f}z"
            for left, right in places.tolist()
            if right > left
        )
