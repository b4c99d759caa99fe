"""The lines that routes follow: along the streets, where an instance has roads."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.roads.network import Network
from hea.solution.legs import Legs

CREDIT = "Roads © OpenStreetMap contributors"


class Ways:
    """Only if `along_roads` may it ask the engine, for shapes that it has not given yet."""

    def __init__(self, instance: Instance, along_roads: bool) -> None:
        self._instance = instance
        self.network = Network(*instance.roads) if instance.roads and along_roads else None

    def arcs(self, legs: Legs, places: Floats, project: Callable[[Floats], Floats]) -> list[Floats]:
        """Return the points of each arc, from stop to stop. `places` are those of all stops."""
        ends = places[legs.stops]
        if self.network is None or self._instance.coordinates is None:
            return list(np.stack([ends[:-1], ends[1:]], axis=1))
        shapes = self.network.shapes(self._instance.coordinates[legs.stops])
        return [np.vstack([ends[at], project(one), ends[at + 1]]) for at, one in enumerate(shapes)]


def halfway(line: Floats) -> tuple[Floats, Floats]:
    """Return the middle of a line, and its direction there."""
    steps = np.diff(line, axis=0)
    lengths = np.hypot(*steps.T)
    at = int(np.searchsorted(lengths.cumsum(), (half := lengths.sum() / 2)))
    direction = steps[at] / (lengths[at] or 1.0)
    return line[at] + direction * (half - lengths[:at].sum()), direction
