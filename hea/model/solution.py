"""Routes, and what they cost. Every reported figure comes from here, never from the search."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hea.errors import InputError, quoted
from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.screening import with_slack

#: A plan as stop numbers: each route is its depot followed by its customers.
Tour = NDArray[np.int32]


@dataclass(frozen=True)
class Route:
    """One vehicle's trip from `depot` through `customers` and back, by id."""

    depot: str
    customers: tuple[str, ...]


@dataclass(frozen=True)
class Legs:
    """A route arc by arc. `stops` has the depot at both ends; the rest have a row per arc."""

    stops: NDArray[np.int64]
    distance: Floats
    load: Floats
    duration: Floats

    @property
    def moment(self) -> float:
        loaded = self.load > 0  # an empty vehicle on a forbidden arc would give 0 * inf
        return float(self.distance[loaded] @ self.load[loaded])


@dataclass(frozen=True)
class Evaluation:
    """A plan's figures. `violations` says in words which limits it breaks."""

    cost: float
    distance_cost: float
    vehicle_cost: float
    co2_cost: float
    distance: float
    co2_kg: float
    vehicles: int
    depot_vehicles: dict[str, int]
    depot_load: dict[str, float]
    violations: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations


def stops_of(instance: Instance, route: Route) -> list[int]:
    """Return the stop numbers of a route's depot and customers."""
    stops = []
    for position, name in enumerate((route.depot, *route.customers)):
        stop = instance.index.get(name, -1)
        if stop < 0 or (stop < instance.depot_count) != (position == 0):
            raise InputError(
                f"{quoted(name)} is not a {'customer' if position else 'depot'} of "
                f"{instance.source}. Use the instance's own ids."
            )
        stops.append(stop)
    return stops


def legs_of(instance: Instance, route: Route) -> Legs:
    visits = stops_of(instance, route)
    stops = np.array([*visits, visits[0]])
    distance = instance.distance(stops[:-1], stops[1:])
    load = np.cumsum(instance.demand[stops[:0:-1]])[::-1]
    return Legs(stops, distance, load, distance / instance.speed + instance.service_time[stops[1:]])


def evaluate(instance: Instance, routes: Iterable[Route]) -> Evaluation:
    """Recompute a plan's cost and check every limit. Routes without customers are skipped."""
    used = {number: route for number, route in enumerate(routes, 1) if route.customers}
    fleet = dict.fromkeys(instance.ids[: instance.depot_count], 0)
    shipped = dict.fromkeys(fleet, 0.0)
    length = moment = 0.0
    violations = _visit_faults(instance, used.values())
    for number, route in used.items():
        legs = legs_of(instance, route)
        violations += [f"route {number} {fault}" for fault in _route_faults(instance, legs)]
        fleet[route.depot] += 1
        shipped[route.depot] += float(legs.load[0])
        length += float(legs.distance.sum())
        moment += legs.moment
    violations += _depot_faults(instance, fleet, shipped)
    rates, distance_price = instance.rates, instance.costs.distance_price
    parts = (
        distance_price * length,
        rates.per_vehicle * len(used),
        (rates.per_length - distance_price) * length + rates.per_load_distance * moment,
    )
    co2_kg = instance.costs.co2_kg(length, moment)
    return Evaluation(sum(parts), *parts, length, co2_kg, len(used), fleet, shipped, (*violations,))


def _visit_faults(instance: Instance, routes: Iterable[Route]) -> list[str]:
    visits = Counter(name for route in routes for name in route.customers)
    return [
        f"customer {quoted(name)} is visited {visits[name]} times"
        for name in instance.ids[instance.depot_count :]
        if visits[name] != 1
    ]


def _route_faults(instance: Instance, legs: Legs) -> list[str]:
    faults = [
        f"uses the forbidden arc from {quoted(instance.ids[legs.stops[leg]])} "
        f"to {quoted(instance.ids[legs.stops[leg + 1]])}"
        for leg in np.flatnonzero(np.isinf(legs.distance))
    ]
    if legs.load[0] > with_slack(instance.capacity, 2):
        faults.append(f"carries {legs.load[0]:.10g}, over the capacity {instance.capacity:.10g}")
    if legs.duration.sum() > with_slack(instance.max_duration, 2):
        faults.append(
            f"takes {legs.duration.sum():.10g}, over the limit {instance.max_duration:.10g}"
        )
    return faults


def _depot_faults(
    instance: Instance, fleet: dict[str, int], shipped: dict[str, float]
) -> list[str]:
    faults = []
    for depot, name in enumerate(fleet):
        vehicles, goods = instance.depot_vehicles[depot], instance.depot_capacity[depot]
        if fleet[name] > vehicles:
            faults.append(f"depot {quoted(name)} uses {fleet[name]} vehicles and has {vehicles:g}")
        if shipped[name] > with_slack(goods, 2):
            faults.append(f"depot {quoted(name)} ships {shipped[name]:.10g} and holds {goods:.10g}")
    return faults


def to_tour(instance: Instance, routes: Iterable[Route]) -> Tour:
    stops = [stop for route in routes if route.customers for stop in stops_of(instance, route)]
    return np.array(stops, dtype=np.int32)


def to_routes(instance: Instance, tour: Tour) -> tuple[Route, ...]:
    """Return a tour's routes, ordered by depot and first customer."""
    parts = np.split(tour, np.flatnonzero(tour < instance.depot_count))[1:]
    names = instance.ids
    return tuple(
        Route(names[depot], tuple(names[stop] for stop in visits))
        for depot, *visits in sorted(part.tolist() for part in parts)
    )
