"""The places and demands of a generated instance, after the design of Uchoa and others (2017).

Places lie in the unit square, though a cluster may reach beyond its edge. Each function takes its
random numbers from `uniform`, which returns an array of the given shape.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hea.model.geometry import Floats

Uniform = Callable[..., Floats]

DEPOT_POSITIONS = ("inner", "central", "corner", "random")

#: Each of these distributions draws whole numbers from one range.
_UNIFORM_DEMANDS = {
    "medium": (1, 25),
    "unit": (1, 1),
    "small": (1, 10),
    "small-similar": (5, 10),
    "large": (1, 100),
    "large-similar": (50, 100),
}
DEMAND_DISTRIBUTIONS = (*_UNIFORM_DEMANDS, "quadrant", "few-large")
#: Under `few-large`, the share of the customers with a large demand is drawn from this range.
_LARGE_SHARES = (0.05, 0.3)


class Demands(NamedTuple):
    values: Floats
    mean: float  # of the distribution
    maximum: int  # of the distribution


def place_depots(count: int, position: str, uniform: Uniform) -> Floats:
    """Return (depots, 2). Only the first depot can be central or in the corner."""
    places = uniform(count, 2)
    if position == "inner":
        return 0.15 + 0.7 * places
    if position != "random":
        places[0] = 0.5 if position == "central" else 0.0
    return places


def place_customers(count: int, clusters: int, clustered_share: float, uniform: Uniform) -> Floats:
    """Return (customers, 2). Those outside the clusters are spread evenly."""
    places = uniform(count, 2)
    if clusters := min(clusters, count):
        centres = 0.1 + 0.8 * uniform(clusters, 2)
        scatter = (places + uniform(count, 2) - 1) * 0.4 / math.sqrt(clusters)
        clustered = centres[(uniform(count) * clusters).astype(int)] + scatter
        clustered_count = round(clustered_share * count)
        places[:clustered_count] = clustered[:clustered_count]
    return places


def draw_demands(places: Floats, distribution: str, uniform: Uniform) -> Demands:
    """Return the demands of the customers at these places."""
    count = len(places)
    if distribution == "quadrant":
        is_large = (places[:, 0] < 0.5) == (places[:, 1] < 0.5)
        ranges = np.where(is_large[:, None], (51, 100), (1, 50))
    elif distribution == "few-large":
        is_large = np.arange(count) >= count * (1 - np.interp(uniform(1), (0, 1), _LARGE_SHARES))
        ranges = np.where(is_large[np.argsort(uniform(count)), None], (50, 100), (1, 10))
    else:
        ranges = np.tile(_UNIFORM_DEMANDS[distribution], (count, 1))
    lowest, highest = ranges.T
    values = np.floor(lowest + uniform(count) * (highest - lowest + 1))
    return Demands(values, float(ranges.mean()), int(highest.max()))
