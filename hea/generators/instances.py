"""Seeded random instances that are feasible by construction. `docs/files.md` has the recipe."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable

import numpy as np

from hea.errors import InputError
from hea.generators import design
from hea.generators.energy_features import ENERGY_FEATURES, with_energy_features
from hea.generators.features import FEATURES, with_features
from hea.generators.visit_features import VISIT_FEATURES, with_visit_features
from hea.model.geometry import EARTH_RADIUS_KM, Floats
from hea.model.instance import Instance
from hea.model.vehicles.costs import Costs
from hea.utilities import size_limits
from hea.utilities.validation import refuse_unknown

_SIDE_KM = 100.0
_PAYLOAD_KG = 8000.0
#: A depot has this many times an even share of the vehicles and the goods that are needed.
_SPARE = 1.5
#: In real units, the longitude and the latitude of the square's south-western corner.
_CORNER = (2.0, 46.0)


def generate(
    depots: int,
    customers: int,
    seed: int = 0,
    *,
    route_size: float = 6.0,
    clusters: int = 0,
    clustered_share: float = 1.0,
    depot_position: str = "inner",
    demands: str = "medium",
    real_units: bool = False,
    features: Iterable[str] = (),
) -> Instance:
    """Return an instance whose vehicles hold about `route_size` customers' goods.

    With `clusters`, the share `clustered_share` of the customers gathers round that many centres.
    With `real_units`, places are longitudes and latitudes, and demands are kilograms.
    `docs/files.md` lists the choices of `depot_position`, `demands` and `features`.
    """
    for name, value, least in (
        ("depots", depots, 1),
        ("customers", customers, 1),
        ("route size", route_size, 2),
        ("clusters", clusters, 0),
    ):
        if not least <= value < 1e9:
            raise InputError(f"generate: {name} is {value}. Give a number from {least} up.")
    if not 0 <= clustered_share <= 1:
        raise InputError(f"generate: clustered share is {clustered_share}. Give one from 0 to 1.")
    if clustered_share < 1 and not clusters:
        raise InputError("generate: a clustered share needs clusters. Give their number too.")
    refuse_unknown([depot_position], design.DEPOT_POSITIONS, "generate", "depot position")
    refuse_unknown([demands], design.DEMAND_DISTRIBUTIONS, "generate", "demand distribution")
    size_limits.check_size("generate", depots + customers, depots)
    # Python promises that `random()` never changes its stream. numpy's methods may.
    draw = random.Random(f"{depots} {customers} {seed}").random

    def uniform(*shape: int) -> Floats:
        return np.array([draw() for _ in range(math.prod(shape))]).reshape(shape)

    depot_places = design.place_depots(depots, depot_position, uniform)
    places = design.place_customers(customers, clusters, clustered_share, uniform)
    drawn = design.draw_demands(places, demands, uniform)
    capacity = max(round(route_size * drawn.mean), drawn.maximum)
    # In real units a unit of demand is a whole number of kilograms, so that sums stay exact.
    unit = max(round(_PAYLOAD_KG / capacity), 1) if real_units else 1
    depot_vehicles, depot_capacity = _depot_limits(drawn.values, capacity, depots)
    plain = Instance(
        name=f"m{depots}-n{customers}-s{seed}",
        depots=_coordinates(depot_places, real_units),
        customers=_coordinates(places, real_units),
        geographic=real_units,
        demands=unit * drawn.values,
        capacity=unit * capacity,
        depot_vehicles=depot_vehicles,
        depot_capacity=unit * depot_capacity,
        costs=Costs(unit_weight=1.0 if real_units else round(_PAYLOAD_KG / capacity, 3)),
    )
    names = [features] if isinstance(features, str) else [*features]
    refuse_unknown(names, (*FEATURES, *VISIT_FEATURES, *ENERGY_FEATURES), "generate", "feature")
    if not names:
        return plain
    instance = with_features(plain, names, unit * drawn.maximum, uniform)
    if set(names).intersection(VISIT_FEATURES):
        instance = with_visit_features(instance, names, uniform)
    if set(names).intersection(ENERGY_FEATURES):
        instance = with_energy_features(instance, names, uniform)
    return instance


def _coordinates(places: Floats, is_geographic: bool) -> Floats:
    """Turn places in the unit square into kilometres, or into longitudes and latitudes."""
    if not is_geographic:
        return np.round(places * _SIDE_KM, 2)
    height = math.degrees(_SIDE_KM / EARTH_RADIUS_KM)
    width = height / math.cos(math.radians(_CORNER[1]))
    return np.round(places * (width, height) + _CORNER, 5)


def _depot_limits(demands: Floats, capacity: int, depot_count: int) -> tuple[int, int]:
    """Return the vehicles and the goods of each depot.

    They admit the plan that fills the vehicles in order, and deals them to the depots in turn.
    """
    loads = [0.0]
    for demand in demands:
        if loads[-1] + demand > capacity:
            loads.append(0.0)
        loads[-1] += demand
    dealt = max(sum(loads[depot::depot_count]) for depot in range(depot_count))
    vehicles = math.ceil(_SPARE * len(loads) / depot_count)
    return vehicles, math.ceil(max(dealt, _SPARE * demands.sum() / depot_count))
