"""Giving a generated instance vehicle classes, a choice of speed, and charging.

As in `features.py`, times are minutes. The vehicles that the instance had stay, and so does a plan.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from hea.generators.design import Uniform
from hea.model.instance import Instance
from hea.model.stops.fields import FIELDS

ENERGY_FEATURES = ("classes", "speeds", "charging")

_CLASSES: dict[str, dict[str, Any]] = {
    "truck": {"vehicle_class": "rigid-17t"},
    "van": {"vehicle_class": "rigid-7.5t"},
    "electric van": {"fuel": "electricity", "empty_use": 0.55, "laden_use": 0.7, "grid": "uk"},
}
_SPEEDS = {"speed": 1.5, "min_speed": 0.5}  # 90 and 30 km/h
_CURVE = ((0.25, 1.9), (1.0, 1.0), (2.0, 1.65))
_ELECTRIC_COSTS = {"fuel": "electricity", "empty_use": 0.8, "laden_use": 1.1, "grid": "uk"}
_ELECTRIC_PRICES = {"per_vehicle": 100, "per_distance": 0.45, "fuel_price": 0.2}
_BATTERY = {"battery": 90, "reserve": 0.1}
_CUSTOMERS_A_STATION, _MIN_STATIONS = 20, 6
#: The power in kWh a minute, and the price: of a depot, of a fast station, and of a rapid one.
_DEPOT, _FAST, _RAPID = (0.8, None), (1.25, 0.35), (2.5, 0.5)


def with_energy_features(instance: Instance, names: list[str], uniform: Uniform) -> Instance:
    """Add the named features to an instance that has vehicle types."""
    types = [kind.stated() for kind in instance.vehicle_types or ()]
    for kind in types if "classes" in names else ():
        prices = {
            name: price for name, price in kind.get("costs", {}).items() if name.startswith("per_")
        }
        kind["costs"] = prices | _CLASSES[kind["id"]]
    changes: dict[str, Any] = {}
    if "charging" in names:
        costs = _ELECTRIC_COSTS | _ELECTRIC_PRICES
        types.append(types[0] | _BATTERY | {"id": "electric truck", "costs": costs})
        changes = _stations(instance, uniform)
    for kind in types if "speeds" in names else ():
        kind["fuel_curve"] = _CURVE
        if not ({"breaks", "battery"} & {*kind} or "several windows" in instance.features):
            kind |= _SPEEDS
    name = "-".join([instance.name, *(one for one in ENERGY_FEATURES if one in names)])
    return instance.replace(name=name, vehicle_types=types, **changes)


def _stations(instance: Instance, uniform: Uniform) -> dict[str, Any]:
    """Each station stands at a customer's place, so that the instance's matrices cover it."""
    m, n, given = instance.depot_count, instance.customer_count, instance.arguments
    count = min(max(n // _CUSTOMERS_A_STATION, _MIN_STATIONS), n)
    hosts = m + np.argsort(uniform(n), kind="stable")[:count]
    stops = np.concatenate([np.arange(m), hosts, np.arange(m, m + n)])
    changes: dict[str, Any] = {
        field.argument: [*given[field.argument].tolist(), *[None] * count]
        for field in FIELDS
        if field.of_depots and given[field.argument] is not None
    }
    chargers = [_DEPOT] * m + [_RAPID if draw < 0.5 else _FAST for draw in uniform(count)]
    changes["depot_power"], changes["depot_price"] = map(list, zip(*chargers, strict=True))
    changes["depot_vehicles"][m:] = [0] * count
    assert instance.coordinates is not None
    changes["depots"] = instance.coordinates[stops[: m + count]]
    changes["ids"] = [*instance.ids[:m], *(f"S{at + 1}" for at in range(count)), *instance.ids[m:]]
    if instance.durations is not None:
        changes["durations"] = instance.durations[np.ix_(stops, stops)]
    if instance.places is not None:
        changes["places"] = instance.places[stops]
    return changes
