"""Distances between coordinates, and along a matrix."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rounding = Literal["exact", "nearest", "dimacs"]

EARTH_RADIUS_KM = 6371.0088


def embed(coordinates: Floats, geographic: bool) -> Floats:
    """Return points (k, 3) whose straight-line distances rank as the real ones do.

    Longitudes and latitudes land on the unit sphere, plane coordinates at height 0.
    """
    if not geographic:
        return np.column_stack([coordinates, np.zeros(len(coordinates))])
    lon, lat = np.radians(coordinates).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def between(origins: Floats, targets: Floats, geographic: bool) -> Floats:
    """Return distances between embedded points (..., 3), which broadcast; km if geographic."""
    chord: Floats = np.sqrt(sum((origins[..., k] - targets[..., k]) ** 2 for k in range(3)))
    if geographic:
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1.0))
    return chord


def rounded(lengths: Floats, rounding: Rounding) -> Floats:
    if rounding == "nearest":
        return np.floor(lengths + 0.5)
    return np.floor(10 * lengths) / 10 if rounding == "dimacs" else lengths


def shortest_paths(matrix: Floats, origin: int, first: int) -> Floats:
    """Return the least distance from `origin` to each stop, via stops from `first` (Dijkstra)."""
    least: Floats = matrix[origin].copy()
    waiting = np.arange(len(matrix)) >= first
    while waiting.any():
        candidates = np.flatnonzero(waiting)
        nearest = candidates[np.argmin(least[candidates])]
        waiting[nearest] = False
        least = np.minimum(least, least[nearest] + matrix[nearest])
    return least
