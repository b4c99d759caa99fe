"""Where stops lie on a flat picture."""

from __future__ import annotations

import numpy as np

from hea.model.geometry import Floats
from hea.model.instance import Instance

_LANDMARKS = 200


def positions(instance: Instance) -> Floats:
    """Return (stops, 2), north up, with the same scale on both axes."""
    if instance.coordinates is None:
        network = instance.network
        return _from_distances(network.table())[network.place(np.arange(instance.stop_count))]
    return flattened(instance, instance.coordinates)


def flattened(instance: Instance, points: Floats) -> Floats:
    """Place other coordinates as `positions` places the stops."""
    if not instance.geographic or instance.coordinates is None:
        return points
    longitude, latitude = instance.coordinates.T
    east = (points[:, 0] - longitude[0] + 180) % 360 - 180  # whole across the date line
    return np.column_stack([east * np.cos(np.radians(latitude.mean())), points[:, 1]])


def _from_distances(matrix: Floats) -> Floats:
    """Multidimensional scaling on a sample of the stops, which then places the rest."""
    lengths = np.minimum(matrix, matrix.T)
    lengths[np.isinf(lengths)] = lengths[np.isfinite(lengths)].max()
    marks = np.arange(0, len(lengths), 1 + len(lengths) // _LANDMARKS)
    squares = lengths[:, marks] ** 2
    squares -= squares[marks].mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(-squares[marks] / 2)
    spread = np.sqrt(np.maximum(values[:-3:-1], 1e-6 * values[-1] + 1e-300))
    return np.asarray(-squares @ vectors[:, :-3:-1] / spread / 2)
