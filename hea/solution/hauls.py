"""Where a route goes, and what the vehicle carries on the way."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.vehicles.fleet import OPEN, VehicleClass
from hea.solution.routes import Route, class_of, stops_of


@dataclass(frozen=True)
class Haul:
    """Where a vehicle goes and what it carries. A free start and an open end are no stops."""

    vehicle: VehicleClass
    stops: NDArray[np.int64]
    trips: list[int]  # where in `stops` each begins
    shipped: list[tuple[int, float]]  # by trip: its depot, and the goods that it takes from there
    aboard: Floats  # (stops + 1, dimensions): on arrival at each stop, and after the last
    charging_stops: list[int]  # where in `stops` it visits a depot only to charge

    @property
    def loads(self) -> Floats:
        """(arcs, dimensions)"""
        return self.aboard[1:-1]

    @property
    def load(self) -> Floats:
        """What weighs, by arc."""
        return self.loads[:, 0]


def haul_of(instance: Instance, route: Route) -> Haul:
    """A depot within a route is a reload, unless the vehicle can only charge there."""
    visits = np.array(stops_of(instance, route))
    vehicle = instance.classes[class_of(instance, route)]
    trips = np.flatnonzero(visits < instance.depot_count).tolist()
    has_battery, power = vehicle.like.battery is not None, instance.columns["depot_power"]
    charging_stops = [
        at
        for at in trips[1:]
        if has_battery and power[visits[at]] > 0 and visits[at] not in vehicle.reloads
    ]
    trips = [at for at in trips if at not in charging_stops]
    spans = pairwise([*trips, len(visits)])
    on_leaving = np.concatenate([_loads(instance, visits[first:last]) for first, last in spans])
    shipped = [(int(visits[at]), float(on_leaving[at, 0])) for at in trips]

    empty = np.zeros((1, instance.dimensions))
    stops, aboard = visits, np.vstack([empty, on_leaving])
    if (end := vehicle.end_from(visits[0])) != OPEN:
        stops, aboard = np.append(stops, end), np.vstack([aboard, empty])
    if vehicle.like.free_start:
        stops, aboard, trips = stops[1:], aboard[1:], [max(at - 1, 0) for at in trips]
        charging_stops = [at - 1 for at in charging_stops]
    return Haul(vehicle, stops, trips, shipped, aboard, charging_stops)


def _loads(instance: Instance, trip: NDArray[np.int64]) -> Floats:
    """Return the load on leaving each stop of a trip: deliveries to come, and pickups so far."""
    to_come = np.zeros((len(trip), instance.dimensions))
    to_come[:-1] = np.cumsum(instance.deliveries[trip[:0:-1]], axis=0)[::-1]
    so_far = np.cumsum(instance.pickups[trip] + instance.transfers[trip], axis=0)
    return np.asarray(to_come + so_far)
