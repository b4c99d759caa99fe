"""Checks that refuse an instance before any search: bad values, and plain impossibility."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hea import limits
from hea.errors import InputError, quoted
from hea.model.geometry import Floats

if TYPE_CHECKING:
    from hea.model.instance import Instance


def with_slack(limit: Any, times: float = 1.0) -> Any:
    """Widen a limit by rounding error, so that demands of 0.1 and 0.2 fit a capacity of 0.3.

    The search allows one slack and the final check two, so they cannot disagree at the edge.
    """
    return limit + times * (np.minimum(limit * 1e-10, 4e-7) + limit * 4e-15)


def fewest_vehicles(instance: Instance) -> int:
    return max(1, math.ceil(instance.demand.sum() / with_slack(instance.capacity, 2)))


def check_size(source: str, stops: int, depots: int = 1, matrix: bool = False) -> None:
    most = limits.MATRIX_STOPS if matrix else limits.STOPS
    for count, limit, what in (
        (stops, most, "stops with a matrix" if matrix else "stops"),
        (depots, limits.DEPOTS, "depots"),
    ):
        if count > limit:
            raise InputError(
                f"{source}: {count:,} {what} is over the limit of {limit:,}. "
                "Split the problem by region."
            )


def check_values(instance: Instance) -> None:
    if instance.rounding not in ("exact", "nearest"):
        raise InputError(
            f"{instance.source}: rounding is {quoted(instance.rounding)}. Use exact or nearest."
        )
    _check_ids(instance)
    amount = f"Give a number from 0 to below {limits.FORBIDDEN:g}."
    for field, values in (("demand", instance.demand), ("service", instance.service_time)):
        _require(instance, (values >= 0) & (values < limits.FORBIDDEN), field, values, amount)
    vehicles, goods = instance.depot_vehicles, instance.depot_capacity
    whole = (vehicles >= 0) & (vehicles == np.floor(vehicles))
    _require(instance, whole, "vehicles", vehicles, "Give a whole number, 0 or more.")
    _require(instance, goods >= 0, "capacity", goods, amount)
    if instance.coordinates is not None:
        plane = (("x", limits.FORBIDDEN / 1e3), ("y", limits.FORBIDDEN / 1e3))
        axes = (("longitude", 180.0), ("latitude", 90.0)) if instance.geographic else plane
        for (field, most), values in zip(axes, instance.coordinates.T, strict=True):
            remedy = f"Give a number from {-most:g} to {most:g}"
            remedy += "; are the two columns swapped?" if field == "latitude" else "."
            _require(instance, abs(values) <= most, field, values, remedy)
    if instance.distances is not None:
        check_size(instance.source, instance.stop_count, matrix=True)
        if not (instance.distances >= 0).all():
            origin, target = np.argwhere(~(instance.distances >= 0))[0]
            raise InputError(
                f"{instance.describe(origin)} has distance {instance.distances[origin, target]:g} "
                f"to {quoted(instance.ids[target])}. Give 0 or more, or inf to forbid the arc."
            )


def check_solvable(instance: Instance) -> None:
    capacity, demand = with_slack(instance.capacity), instance.demand
    remedy = f"The vehicle capacity is {instance.capacity:.12g}: raise it, or split the delivery."
    _require(instance, demand <= capacity, "demand", demand, remedy)
    total, vehicles = demand.sum(), instance.depot_vehicles
    if vehicles.sum() < fewest_vehicles(instance):
        raise InputError(
            f"{instance.source}: total demand {total:.12g} needs {fewest_vehicles(instance)} "
            f"vehicles of capacity {instance.capacity:.12g}, and the depots have "
            f"{vehicles.sum():g}. Add vehicles or raise the capacity."
        )
    supply = np.minimum(with_slack(instance.depot_capacity), vehicles * capacity)
    if supply.sum() < total:
        raise InputError(
            f"{instance.source}: total demand is {total:.12g}, and the depots can ship "
            f"{supply.sum():.8g} with their capacity and vehicles. Raise the depots' capacity."
        )
    remedy = f"No depot can ship more than {supply.max():.8g}: raise a depot's capacity."
    _require(instance, demand <= supply.max(), "demand", demand, remedy)
    _check_reach(instance)


def _require(
    instance: Instance, good: NDArray[np.bool_], field: str, values: Floats, remedy: str
) -> None:
    if not good.all():
        stop = int(np.argmin(good))
        raise InputError(f"{instance.describe(stop)} has {field} {values[stop]:.12g}. {remedy}")


def _check_ids(instance: Instance) -> None:
    if len(instance.ids) != instance.stop_count:
        raise InputError(
            f"{instance.source}: there are {len(instance.ids)} ids for {instance.stop_count} "
            "stops. Give one each, depots first."
        )
    seen: dict[str, int] = {}
    for stop, name in enumerate(instance.ids):
        if not name.strip():
            raise InputError(f"{instance.describe(stop)} has an empty id. Give it a name.")
        if seen.setdefault(name, stop) != stop:
            other = instance.origins[seen[name]] if instance.origins else "an earlier stop"
            raise InputError(
                f"{instance.describe(stop)} repeats the id of {other}. Give each stop its own id."
            )


def _check_reach(instance: Instance) -> None:
    if instance.distances is None and instance.max_duration == math.inf:
        return
    limit = min(with_slack(instance.max_duration), np.finfo(float).max)
    stops = np.arange(instance.stop_count)
    depots = np.flatnonzero(instance.depot_vehicles > 0).tolist()
    trip = np.full(instance.stop_count, math.inf)
    for depot in depots:
        trip = np.minimum(trip, instance.distance(depot, stops) + instance.distance(stops, depot))
    trip[: instance.depot_count] = 0.0
    # Matrices and rounding can break the triangle inequality: a way round may be shorter.
    crooked = instance.distances is not None or instance.rounding == "nearest"
    too_far = trip / instance.speed + instance.service_time > limit
    if crooked and too_far.any() and instance.stop_count <= limits.MATRIX_STOPS:
        matrix = instance.matrix()
        for depot in depots:
            out, back = (
                shortest_paths(arcs, depot, instance.depot_count) for arcs in (matrix, matrix.T)
            )
            trip = np.minimum(trip, out + back)
    duration = trip / instance.speed + instance.service_time
    if np.isinf(duration).any():
        raise InputError(
            f"{instance.describe(int(np.argmax(duration)))} cannot be reached from a depot and "
            "left again: the arcs are missing or forbidden. Add them to the matrix."
        )
    remedy = f"The duration limit is {instance.max_duration:.12g}: raise it, or add a nearer depot."
    _require(instance, duration <= limit, "a shortest round trip of duration", duration, remedy)


def shortest_paths(matrix: Floats, depot: int, depot_count: int) -> Floats:
    """Return the least distance from `depot` to each stop, passing customers only (Dijkstra)."""
    reach: Floats = matrix[depot].copy()
    waiting = np.arange(len(matrix)) >= depot_count
    while waiting.any():
        candidates = np.flatnonzero(waiting)
        nearest = candidates[np.argmin(reach[candidates])]
        waiting[nearest] = False
        reach = np.minimum(reach, reach[nearest] + matrix[nearest])
    return reach
