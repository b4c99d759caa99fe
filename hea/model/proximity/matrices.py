"""What can be inferred from an instance's matrices of distances and durations."""

from __future__ import annotations

import math

import numpy as np

from hea.model.geometry import Floats
from hea.model.instance import Instance

#: Lengths that are separated from the shorter ones by this many empty octaves may mean "no road".
_GAP_OCTAVES = 4
#: A matrix counts as metric if, in this many random triples of stops, a detour through the middle
#: one is shorter than this share of the direct arc less often than this.
_SAMPLED_TRIPLES = 20_000
_SHORTCUT_RATIO = 0.95
_MAX_SHORTCUT_FREQUENCY = 1e-3


def reference_speed(instance: Instance) -> float:
    """Return the speed by which a search converts times into distances.

    It is that of the fastest vehicle, or the mean speed on all roads if durations are given.
    """
    durations = instance.network.durations
    if durations is None:
        return instance.speed
    lengths = instance.network.table()
    is_road = lengths < no_road(instance, instance.network.distances)
    is_road &= durations < no_road(instance, durations)
    return float(lengths[is_road].sum() / (durations[is_road].sum() or 1.0)) or 1.0


def no_road(instance: Instance, table: Floats | None) -> float:
    """Return the value from which on entries, such as 99999, stand for "no road".

    Such entries must not set a scale. They begin above the first wide gap among the values for
    which the smaller entries still connect most customers to a depot.
    """
    if table is None:
        return math.inf
    places = np.asarray(instance.network.place(np.arange(instance.stop_count)))
    depots, customers = np.split(places, [instance.depot_count])
    values = table[np.isfinite(table) & (table > 0)]
    largest = values.max(initial=0.0)  # octaves are counted from here, so the unit does not matter
    octaves = np.frexp(values / largest)[1]
    lowest = octaves.min(initial=0)
    used = np.flatnonzero(np.bincount(octaves - lowest)) + lowest
    for octave in used[:-1][np.diff(used) > _GAP_OCTAVES].tolist():
        threshold = float(largest * 2.0**octave)
        is_reached = frontier = np.isin(np.arange(len(table)), depots)
        while frontier.any():
            frontier = (table[frontier] < threshold).any(axis=0) & ~is_reached
            is_reached = is_reached | frontier
        if is_reached[customers].mean() > 0.5:
            return threshold
    return math.inf


def nearly_metric(table: Floats) -> bool:
    """Say whether the triangle inequality all but holds, in a fixed sample of triples."""
    start, via, end = np.random.default_rng(0).integers(len(table), size=(3, _SAMPLED_TRIPLES))
    is_shortcut = table[start, via] + table[via, end] < _SHORTCUT_RATIO * table[start, end]
    return bool(is_shortcut.mean() < _MAX_SHORTCUT_FREQUENCY)
