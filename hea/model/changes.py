"""The cost of departing from an earlier plan, with which a search prefers few changes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: A new predecessor costs this share of a new vehicle. Moving a stop within its route gives three
#: stops a new predecessor, so it costs about as much as giving a stop to another vehicle.
ORDER_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class EarlierPlan:
    """Where each stop was. The kernels apply the same rule in `visits.change_surcharge`."""

    #: By stop, the class of its vehicle. It is -1 for depots, and for stops that were not planned.
    vehicle: NDArray[np.int32]
    #: By stop, the customer before it, or -1 if it came first.
    predecessor: NDArray[np.int32]

    @classmethod
    def of(cls, routes: Mapping[int, Sequence[int]], stop_count: int) -> EarlierPlan:
        """`routes` gives some vehicle classes their customers' stop numbers, in order."""
        vehicle, predecessor = np.full((2, stop_count), -1, np.int32)
        for number, stops in routes.items():
            vehicle[list(stops)] = number
            predecessor[list(stops[1:])] = stops[:-1]
        return cls(vehicle, predecessor)

    def changes(self, vehicle: int, stops: NDArray[np.int64]) -> float:
        """Count the changes in a route. A stop that follows a depot or a new stop is in order."""
        was_planned = self.vehicle[stops] >= 0
        moved = was_planned & (self.vehicle[stops] != vehicle)
        reordered = was_planned[1:] & was_planned[:-1] & (self.predecessor[stops[1:]] != stops[:-1])
        return float(moved.sum() + ORDER_SHARE * reordered.sum())
