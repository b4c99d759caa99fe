"""Numbering customers so that those near in number are near on the ground.

The search then finds a region's data side by side in memory, which nearly halves the time of a
step on 100,000 customers, and can find customers at any distance without a list of them.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.proximity.positions import positions
from hea.model.selection import selected

_CELLS = 2**20  # along each side


def in_hilbert_order(instance: Instance) -> Instance:
    """Return the same problem, with the same ids, and its customers along a Hilbert curve."""
    m = instance.depot_count
    order = np.argsort(_along_curve(positions(instance)[m:]), kind="stable")
    return instance.replace(**selected(instance, m + order, all_fields=False))


def _along_curve(places: Floats) -> NDArray[np.int64]:
    places = places - places.min(axis=0)
    x, y = (places / (places.max() or 1.0) * (_CELLS - 1)).astype(np.int64).T
    rank, half = np.zeros(len(x), np.int64), _CELLS // 2
    while half:
        east, north = x >= half, y >= half
        rank = 4 * rank + ((3 * east) ^ north)
        x, y = x % half, y % half
        # In the two southern quarters the curve runs mirrored, on one diagonal each.
        x, y = np.where(north, (x, y), np.where(east, (half - 1 - y, half - 1 - x), (y, x)))
        half //= 2
    return rank
