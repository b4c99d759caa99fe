"""A route arc by arc: its loads, its timetable and its costs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hea.model.fleet import OPEN, VehicleClass
from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.solution.routes import Route, class_of, stops_of


class Figures(NamedTuple):
    distance_cost: float
    vehicle_cost: float
    co2_cost: float
    time_cost: float
    distance: float
    co2_kg: float
    duration: float

    @property
    def cost(self) -> float:
        return self.distance_cost + self.vehicle_cost + self.co2_cost + self.time_cost


@dataclass(frozen=True)
class Haul:
    """Where a vehicle goes, from its depot to the route's end, and what it carries."""

    vehicle: VehicleClass
    stops: NDArray[np.int64]
    trips: list[int]  # where in `stops` each begins
    loads: Floats  # (arcs, dimensions)

    @property
    def load(self) -> Floats:
        """What weighs, by arc."""
        return self.loads[:, 0]


@dataclass(frozen=True)
class Legs(Haul):
    """A haul with its timetable. The vehicle leaves as late as helps."""

    distance: Floats  # by arc
    # By stop.
    arrival: Floats
    start: Floats  # of service; at a depot, of the next trip
    departure: Floats
    closes: Floats

    @property
    def duration(self) -> float:
        return float(self.departure[-1] - self.departure[0])

    def figures(self) -> Figures:
        vehicle, length = self.vehicle, float(self.distance.sum())
        rates, price = vehicle.rates, vehicle.distance_price
        if length == math.inf:  # a rate of 0 must not make it NaN
            return Figures(length, rates.per_vehicle, 0.0, 0.0, length, length, length)
        load_distance = float(self.distance @ self.load)
        return Figures(
            price * length,
            rates.per_vehicle,
            (rates.per_length - price) * length + rates.per_load_distance * load_distance,
            vehicle.per_time * self.duration,
            length,
            vehicle.costs.co2_kg(length, load_distance),
            self.duration,
        )


def haul_of(instance: Instance, route: Route) -> Haul:
    visits, vehicle = stops_of(instance, route), instance.classes[class_of(instance, route)]
    end = vehicle.end_from(visits[0])
    stops = np.array(visits if end == OPEN else [*visits, end])
    trips = np.flatnonzero(stops[: len(visits)] < instance.depot_count).tolist()
    spans = pairwise([*trips, len(visits)])
    loads = np.concatenate([_loads(instance, stops[first:last]) for first, last in spans])
    return Haul(vehicle, stops, trips, loads[: len(stops) - 1])


def legs_of(instance: Instance, route: Route) -> Legs:
    haul = haul_of(instance, route)
    vehicle, stops = haul.vehicle, haul.stops
    opens, closes = instance.windows[stops].T
    for first, last in pairwise([*haul.trips, len(stops)]):
        opens[first] = max(opens[first], instance.releases[stops[first:last]].max())
    opens[0] = max(opens[0], vehicle.like.window[0])
    service = instance.service_time[stops]
    closes[-1] = min(closes[-1], vehicle.like.window[1] - service[-1])
    travel = instance.travel_time(stops[:-1], stops[1:], vehicle.like.speed)
    travel[np.isinf(travel)] = 0.0  # a forbidden arc is a fault by itself
    # With no waiting, each stop is reached this long after the departure.
    offset = np.append(0.0, np.cumsum(service[:-1] + travel))
    leaving = max(opens[0], min((closes - offset).min(), (opens - offset).max()))
    start = offset + np.maximum.accumulate(np.maximum(opens - offset, leaving))
    arrival = np.append(leaving, (start + service)[:-1] + travel)
    arrival = np.where(arrival < start * (1 - 1e-12), arrival, start)  # rounding is no waiting
    distance = instance.distance(stops[:-1], stops[1:])
    times = arrival, start, start + service, closes
    return Legs(vehicle, stops, haul.trips, haul.loads, distance, *times)


def _loads(instance: Instance, trip: NDArray[np.int64]) -> Floats:
    """Return the load on leaving each stop of a trip: deliveries to come, and pickups so far."""
    to_come = np.zeros((len(trip), instance.dimensions))
    to_come[:-1] = np.cumsum(instance.deliveries[trip[:0:-1]], axis=0)[::-1]
    return to_come + np.cumsum(instance.pickups[trip], axis=0)
