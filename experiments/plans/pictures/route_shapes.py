"""The lines that routes follow: along the streets, where an instance has roads."""

from __future__ import annotations

import math
import sqlite3
import sys
from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from itertools import accumulate
from time import monotonic
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from hea.errors import HeaError
from hea.model.diagnosis.advice import WARNING
from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.roads.network import Network, Roads
from hea.roads.profiles import Profile
from hea.solution.hauls import Haul

CREDIT = "Roads © OpenStreetMap contributors"

MapPoint = tuple[float, float]

#: After a failure, an instance's next outputs do not wait for the engine again for this long.
_QUIET_SECONDS = 120
#: What a road engine, or the cache of its answers, may fail with.
_FAILURES = (HeaError, OSError, RuntimeError, sqlite3.Error)


class _Failure(NamedTuple):
    cause: str
    time: float  # on the monotonic clock
    is_outage: bool  # if not, the engine works and only some legs have no shape


_failures: WeakKeyDictionary[Instance, _Failure] = WeakKeyDictionary()


def straight_lines_note(instance: Instance) -> str | None:
    """Return a sentence for the reader if a map has straight lines where it should follow roads.

    Call it after the map is drawn.
    """
    if (failure := _failures.get(instance)) is None:
        return None
    return (
        "Some routes are drawn as straight lines, because their shapes could not be fetched. "
        f"Distances and times are still those of the roads. The cause: {failure.cause}"
    )


class RouteShapes:
    """Gives the line to draw for each arc of a route: straight, or along the streets.

    The road engine is asked for shapes only if `along_roads` is set. If it fails, the lines are
    straight and a warning is printed: a plan must not be lost for the sake of its map.
    """

    def __init__(self, instance: Instance, along_roads: bool) -> None:
        self._instance = instance
        self.network: Network | None = None
        if not (along_roads and instance.roads and instance.coordinates is not None):
            return
        if instance in _failures and monotonic() > _failures[instance].time + _QUIET_SECONDS:
            del _failures[instance]
        try:
            self.network = Network.reopen(instance.roads, instance.coordinates)
        except _FAILURES as error:
            self._record_failure(str(error), is_outage=True)

    def arcs(self, legs: Haul, places: Floats, project: Callable[[Floats], Floats]) -> list[Floats]:
        """Return the points of each arc, from stop to stop. `places` are those of all stops."""
        ends = places[legs.stops]
        if len(ends) == 1:  # a free start and an open end around a single stop
            return [ends[[0, 0]]]
        lines = list(np.stack([ends[:-1], ends[1:]], axis=1))
        for at, shape in enumerate(self._shapes(legs)):
            if shape is not None:
                lines[at] = np.vstack([ends[at], project(shape), ends[at + 1]])
        return lines

    def _shapes(self, legs: Haul) -> list[Floats | None]:
        roads, coordinates = self._instance.roads, self._instance.coordinates
        if self.network is None or roads is None or coordinates is None:
            return []
        stops = coordinates[legs.stops]
        profiles = roads.profiles if isinstance(roads, Roads) else {}
        profile = profiles.get(legs.vehicle.like.profile, Profile(roads[1]))
        failure = _failures.get(self._instance)
        if not (failure and failure.is_outage):
            try:
                shapes = self.network.shapes(stops, profile)
            except _FAILURES as error:
                self._record_failure(str(error), is_outage=True)
            else:
                if any(shape is None for shape in shapes):
                    cause = f"{self.network.name} finds no way for a leg."
                    self._record_failure(cause, is_outage=False)
                return shapes
        with suppress(*_FAILURES):
            return self.network.known_shapes(stops, profile)
        return []

    def _record_failure(self, cause: str, is_outage: bool) -> None:
        is_first = self._instance not in _failures
        _failures[self._instance] = _Failure(cause.removeprefix("roads: "), monotonic(), is_outage)
        if is_first:
            print(f"{WARNING}{straight_lines_note(self._instance)}", file=sys.stderr)


def drawn_loads(legs: Haul) -> Floats:
    """Return the load on each of the lines that `RouteShapes.arcs` gives."""
    return legs.load if len(legs.load) else np.zeros(1)


def halfway(points: list[MapPoint]) -> tuple[MapPoint, MapPoint]:
    """Return the middle of a line, and its direction there. Most have too few points for numpy."""
    reach = [*accumulate(map(math.dist, points, points[1:]), initial=0.0)]
    at = bisect_left(reach, half := reach[-1] / 2, lo=1) - 1
    (x, y), (next_x, next_y), length = points[at], points[at + 1], reach[at + 1] - reach[at] or 1.0
    east, south, rest = (next_x - x) / length, (next_y - y) / length, half - reach[at]
    return (x + east * rest, y + south * rest), (east, south)
