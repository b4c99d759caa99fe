"""Where the stops lie in the plane, and which customers lie in the same direction from a depot."""

from __future__ import annotations

import numpy as np

from hea.kernels.runtime.jit import inlined
from hea.kernels.runtime.rng import Random, below
from hea.kernels.runtime.struct import Ints, Singles, Struct
from hea.model.geometry import EARTH_RADIUS_KM
from hea.model.instance import Instance
from hea.model.proximity.positions import positions


class Layout(Struct, constant=True):
    """Approximate geometry, which only suggests moves. No cost is computed from it."""

    # By stop: a point from which straight lines approximate the distances. If the instance has a
    # matrix, `x` is the stop's number instead.
    x: Singles
    y: Singles

    # The sweep order (Gillett and Miller, 1974): by nearest depot, and then by the angle around it.
    sweep: Ints  # the customers in that order
    # By stop:
    sweep_index: Ints  # its index in `sweep`
    sweep_start: Ints  # the index of the first customer with the same nearest depot
    sweep_count: Ints  # the number of those customers

    def __init__(self, instance: Instance, nearest_depot: Ints) -> None:
        super().__init__()
        points = _plane_points(instance)
        self.x, self.y = (points - points.mean(axis=0)).T
        if instance.has_matrix:
            self.x = np.arange(instance.stop_count, dtype=np.float32)

        depots = nearest_depot[instance.depot_count :]
        east, north = (points[instance.depot_count :] - points[depots]).T
        order = np.lexsort((np.arctan2(north, east), depots))
        self.sweep = (instance.depot_count + order).astype(np.int32)
        sweep_index = np.zeros(instance.stop_count, np.int32)
        sweep_index[self.sweep] = np.arange(instance.customer_count)
        self.sweep_index = sweep_index
        counts = np.bincount(depots, minlength=instance.depot_count).astype(np.int32)
        self.sweep_start = (np.cumsum(counts) - counts)[nearest_depot]
        self.sweep_count = counts[nearest_depot]


def _plane_points(instance: Instance) -> np.ndarray:
    """Return (stops, 2). The globe is projected onto the plane that touches it among the stops."""
    if instance.has_matrix:
        return positions(instance)
    if not instance.geographic:
        return instance.detour * instance.points[:, :2]
    centre = instance.points.mean(axis=0)
    tangents = np.linalg.svd(centre[None])[2][1:]  # two unit vectors at right angles to it
    return np.asarray(instance.detour * EARTH_RADIUS_KM * instance.points @ tangents.T)


@inlined
def draw_from_sector(layout: Layout, random: Random, customer: int, width: float) -> int:
    """Draw a customer in about the same direction from the depot, at any distance.

    If it lies farther out, its route passes `customer` on the way there or back, although neither
    end of that long arc is a neighbour. The sector holds the share `width` of a depot's customers.
    """
    start = layout.sweep_start[customer]
    count = layout.sweep_count[customer]
    reach = min(int(0.5 * width * count) + 1, count)
    offset = layout.sweep_index[customer] - start - reach + below(random, 2 * reach + 1)
    offset += count * (offset < 0) - count * (offset >= count)
    return layout.sweep[start + offset]
