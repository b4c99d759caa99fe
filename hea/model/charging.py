"""Batteries and charging stations.

A *charger* is a depot with a `power`. A *station* is a charger that is nothing else: no vehicle
starts, ends or reloads there.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hea.model.data import InstanceData
from hea.model.geometry import Floats, shortest_paths
from hea.model.speeds import curve_of
from hea.model.tolerance import with_slack
from hea.model.vehicles.fleet import OPEN, VehicleClass


class Chargers(NamedTuple):
    """By depot, what charging there means for one class of vehicles."""

    time_per_kwh: Floats  # 0 where it cannot charge
    premium: Floats  # what a kWh costs there beyond the vehicle's own `fuel_price`


class LeastCharging(NamedTuple):
    """By stop, lower bounds for any route that serves it."""

    stretch: Floats  # the kWh from the last charge before it to the next charge, or to the end
    time_before: float | Floats  # spent charging before the visit
    time: float | Floats  # spent charging on the whole route


def chargers_for(instance: InstanceData, vehicle: VehicleClass) -> Chargers:
    kind, prices = vehicle.like, instance.columns["depot_price"]
    power = np.minimum(instance.columns["depot_power"], kind.charging_power if kind.battery else 0)
    is_priced = np.isfinite(prices) & (power > 0) & (vehicle.costs.model == "green")
    return Chargers(
        time_per_kwh=np.divide(1, power, out=np.zeros(len(power)), where=power > 0),
        premium=np.where(is_priced, prices - vehicle.costs.fuel_price, 0.0),
    )


def least_charging(
    instance: InstanceData,
    vehicle: VehicleClass,
    depot: int,
    lengths: tuple[Floats, Floats],
    by_shortest_paths: bool,
) -> LeastCharging:
    """`lengths` are the least distances from the depot to each stop, and on to the route's end."""
    kind, use = vehicle.like, vehicle.emissions.use
    if kind.battery is None or use is None:
        return LeastCharging(np.zeros(instance.stop_count), 0.0, 0.0)
    distance = instance.network_of(vehicle).distance
    time_per_kwh = chargers_for(instance, vehicle).time_per_kwh
    chargers, end = np.flatnonzero(time_per_kwh), vehicle.end_from(depot)
    empty = use.empty * curve_of(instance, vehicle).least_factor

    # Each side of a visit has a depot, the arcs that lead from it, and the stop's goods: those that
    # go between it and that depot, and its shipment.
    transfers = instance.transfers[:, 0]
    sides: list[tuple[int | None, Callable[..., Floats], Floats, Floats]] = [
        (None if kind.free_start else depot, distance, instance.demand, -transfers),
        (
            None if end == OPEN else end,
            lambda a, b: distance(b, a),
            instance.pickups[:, 0],
            transfers,
        ),
    ]
    kwh_to_charger, kwh_to_depot = np.zeros((2, 2, instance.stop_count))  # by side and stop
    for side, (first, arc, goods, shipment) in enumerate(sides):
        if first is None:
            continue
        # The goods may not be aboard all the way if there are reloads. Ways by other customers are
        # searched for all stops at once, and so with an empty vehicle.
        is_aboard_throughout = not (vehicle.reloads or by_shortest_paths)
        kwh_per_km = empty + use.per_load * goods * is_aboard_throughout
        ranges = with_slack(kind.usable_charge) / kwh_per_km
        nearest = _from_chargers(instance, arc, np.append(first, chargers), ranges)
        if by_shortest_paths:
            stops = np.arange(instance.stop_count)
            table = np.array(arc(stops[:, None], stops))
            table[first] = nearest
            nearest = shortest_paths(table, first, instance.depot_count)
        kwh_to_charger[side] = nearest * (empty + use.per_load * (goods + shipment.clip(0)))
        kwh_to_depot[side] = lengths[side] * kwh_per_km

    quickest = float(time_per_kwh[chargers].min()) if len(chargers) else 0.0
    needed = np.array([kwh_to_depot[0] + kwh_to_charger[1], kwh_to_depot.sum(axis=0)])
    time_before, time = quickest * np.nan_to_num(needed - kind.usable_charge, posinf=0.0).clip(0)
    return LeastCharging(kwh_to_charger.sum(axis=0), time_before, time)


def _from_chargers(
    instance: InstanceData, arc: Callable[..., Floats], sources: NDArray[np.int64], ranges: Floats
) -> Floats:
    """Return each stop's distance from the nearest source that hops within its range lead to.

    The hops start at the first source. Prim's algorithm finds the ways with the shortest longest
    hop, so that one pass serves all ranges.
    """
    stops = np.arange(instance.stop_count)
    nearest = np.full(len(stops), math.inf)
    longest_hop = np.where(np.arange(len(sources)) == 0, 0.0, math.inf)
    while len(sources) and (hop := longest_hop.min()) <= ranges.max():
        source = sources[longest_hop.argmin()]
        lengths = arc(source, stops)
        nearest = np.where(hop <= ranges, np.minimum(nearest, lengths), nearest)
        longest_hop = np.minimum(longest_hop, np.maximum(hop, lengths[sources]))
        longest_hop, sources = longest_hop[sources != source], sources[sources != source]
    return nearest
