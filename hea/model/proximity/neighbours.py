"""What is near each stop, found without an n x n table for large coordinate instances."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.proximity.matrices import reference_speed
from hea.utilities import size_limits

Indices = NDArray[np.int64]

#: Above this many stops a k-d tree repays the time that importing SciPy takes.
_TREE_STOPS = 2000
_BLOCK_CELLS = 250_000


def gaps(instance: Instance, stops: Indices, others: Indices) -> Floats:
    """Return distances between stops in whichever direction is shorter."""
    if not instance.has_matrix:
        return instance.distance(stops, others)
    return np.minimum(instance.distance(stops, others), instance.distance(others, stops))


def nearest_customers(instance: Instance, count: int) -> Indices:
    """Return (stops, k): each stop's nearest other customers, nearest first."""
    first, stops = instance.depot_count, np.arange(instance.stop_count)
    count = min(count, instance.customer_count - 1)
    if not instance.has_matrix and instance.stop_count > _TREE_STOPS:
        from scipy.spatial import KDTree

        found = KDTree(instance.points[first:]).query(instance.points, count + 1)[1] + first
        # Among stops at one place, a customer need not come first in its own list.
        itself_last = np.argsort(found == stops[:, None], axis=1, kind="stable")
        return np.take_along_axis(found, itself_last[:, :count], axis=1)
    rows = []
    for block in _blocks(instance.stop_count, instance.customer_count):
        gap = gaps(instance, block, stops[None, first:])
        gap[block == stops[None, first:]] = np.nan  # sorts after forbidden arcs
        rows.append(np.argsort(gap, axis=1, kind="stable")[:, :count] + first)
    return np.concatenate(rows)


def granular_neighbours(
    instance: Instance, count: int, candidates: int, waiting_weight: float, time_warp_weight: float
) -> Indices:
    """Return (stops, k): the customers that are most likely to be next to each stop in a route.

    Without time windows these are the nearest. With them, the nearest `candidates` are ranked by
    the proximity measure of Vidal, Crainic, Gendreau and Prins (2013), which adds the waiting and
    the time warp that cannot be avoided between two stops to their distance.
    """
    if (instance.windows == instance.windows[-1]).all():
        return nearest_customers(instance, count)
    candidates = max(candidates, count)
    nearest = nearest_customers(instance, candidates)
    opens, closes = instance.windows.T
    speed = reference_speed(instance)

    def proximity(first: Indices, second: Indices) -> Floats:
        time = instance.service_time[first] + instance.travel_time(first, second, instance.speed)
        time = np.minimum(time, size_limits.FORBIDDEN)
        waiting = np.maximum(opens[second] - time - closes[first], 0.0)
        time_warp = np.maximum(opens[first] + time - closes[second], 0.0)
        delay: Floats = speed * (waiting_weight * waiting + time_warp_weight * time_warp)
        return instance.distance(first, second) + delay

    rows = []
    for block in _blocks(instance.stop_count, candidates):
        others = nearest[block[:, 0]]
        gap = np.minimum(proximity(block, others), proximity(others, block))
        rows.append(np.take_along_axis(others, np.argsort(gap, kind="stable")[:, :count], axis=1))
    return np.concatenate(rows)


def nearest_depots(instance: Instance, count: int) -> tuple[Indices, Floats]:
    """Return (stops, k) depots that have vehicles, by round trip, and the shortest trips."""
    depots = np.flatnonzero(instance.depot_vehicles > 0)
    rows, shortest = [], []
    for block in _blocks(instance.stop_count, len(depots)):
        trip = instance.distance(depots[None, :], block) + instance.distance(block, depots[None, :])
        rows.append(depots[np.argsort(trip, axis=1, kind="stable")[:, :count]])
        shortest.append(trip.min(axis=1))
    return np.concatenate(rows), np.concatenate(shortest)


def _blocks(rows: int, columns: int) -> Iterator[Indices]:
    height = max(1, _BLOCK_CELLS // columns)
    for start in range(0, rows, height):
        yield np.arange(start, min(start + height, rows))[:, None]
