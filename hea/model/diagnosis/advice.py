"""Warnings about input that is valid, and probably not what was meant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hea.errors import quoted
from hea.model import geometry

if TYPE_CHECKING:
    from hea.model.data import InstanceData

#: A note that starts like this is shown wherever the instance is used.
WARNING = "Warning: "

_NAMED = 10
_FAR, _FAR_KM = 10, 50  # times the usual way from the middle, and at least
_SAMPLE = 200
_UTM_METRES = 1e5
_MOST_KILOWATTS = 1500
_LONGEST_RANGE_KM = 3000
_MOST_TONNES = 100


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)


def advice(instance: InstanceData, is_benchmark: bool) -> list[str]:
    found = [*_rounded_limits(instance), *_no_start(instance), *_odd_power(instance)]
    found += () if is_benchmark else [*_odd_batteries(instance), *_odd_payload(instance)]
    if not is_benchmark and instance.coordinates is not None:
        found += [*_far_stops(instance), *_odd_scale(instance)]
    return [WARNING + text for text in found]


def _rounded_limits(instance: InstanceData) -> Iterator[str]:
    kinds = [vehicle.like for vehicle in instance.classes]
    is_limited = any(min(one.max_duration, one.max_distance) < np.inf for one in kinds)
    if instance.rounding == "nearest" and is_limited:
        yield (
            "distances are rounded to whole numbers, so a route may break its limit on duration or "
            "distance when driven, and a cost may lie below a published optimum. For exact "
            "distances, give --round exact."
        )


def _no_start(instance: InstanceData) -> Iterator[str]:
    opens, closes = instance.windows.T
    has_deadline = ((opens == 0) & (closes < np.inf))[instance.depot_count :].any()
    starts = [max(one.like.window[0], opens[at]) for one in instance.classes for at in one.starts]
    if instance.units.time and has_deadline and min(starts) == 0:
        yield "vehicles may leave from midnight on. Give the depot a window, or them a shift."


def _odd_power(instance: InstanceData) -> Iterator[str]:
    unit, kilowatts = instance.units.time, instance.columns["depot_power"] * instance.units.per_hour
    if unit and kilowatts.max() > _MOST_KILOWATTS:
        yield (
            f"{instance.describe(int(kilowatts.argmax()))} charges at {kilowatts.max():,.0f} kW. A "
            f"power is in kWh for a unit of time, which here is 1 {unit}."
        )


def _odd_batteries(instance: InstanceData) -> Iterator[str]:
    has_prices = np.isfinite(instance.columns["depot_price"]).any()
    for vehicle in [one for one in instance.classes if one.like.battery][:_NAMED]:
        name, use = f"vehicle type {quoted(vehicle.name)}", vehicle.emissions.use
        if use and (km := vehicle.like.usable_charge / use.empty) > _LONGEST_RANGE_KM:
            yield f"{name} can drive {km:,.0f} km on a charge. Check the units of its figures."
        if has_prices and vehicle.costs.model == "green" and not vehicle.costs.fuel_price:
            yield f"{name} has no fuel_price, so the charge with which it leaves costs nothing."


def _odd_payload(instance: InstanceData) -> Iterator[str]:
    if instance.units.load[:1] == ("t",) and instance.capacity > _MOST_TONNES:
        yield (
            f"a vehicle holds {instance.capacity:,.0f} t. The demands are in tonnes, and so is a "
            "capacity that has no unit of its own."
        )


def _far_stops(instance: InstanceData) -> Iterator[str]:
    assert instance.coordinates is not None
    points, geographic, m = instance.points, instance.geographic, instance.depot_count
    middle = geometry.embed(np.median(instance.coordinates, axis=0)[None], geographic)
    away = geometry.between(points, middle, geographic)
    far = max(_FAR * float(np.median(away)), _FAR_KM)
    is_nowhere = geographic & ~instance.coordinates.any(axis=1) & (away > _FAR_KM)
    suspects, named = np.flatnonzero((away > far) | is_nowhere)[: 10 * _SAMPLE], 0
    for stop in suspects.tolist():
        # A depot with its own customers is another region, however far.
        others = points[m:] if stop < m else points[:m]
        gap = float(geometry.between(points[stop], others, geographic).min())
        if (gap <= far and not is_nowhere[stop]) or (named := named + 1) > _NAMED:
            continue
        swapped = geometry.embed(instance.coordinates[stop, None, ::-1], geographic)
        cause = "Check its coordinates."
        if is_nowhere[stop]:
            cause = "It lies at 0, 0, as an address does that was not found."
        elif geometry.between(swapped, middle, geographic)[0] < far:
            cause = "Are its two coordinates swapped?"
        yield f"{instance.describe(stop)} is {away[stop]:,.0f} km from the other stops. {cause}"
    if named > _NAMED:
        yield f"{named - _NAMED} more stops are far from all others."


def _odd_scale(instance: InstanceData) -> Iterator[str]:
    assert instance.coordinates is not None
    if not instance.geographic:
        if (
            instance.distances is None
            and np.median(abs(instance.coordinates), axis=0).max() > _UTM_METRES
        ):
            yield "x and y are taken as km, and look like metres. If so, add (m) to their headings."
        return
    if instance.distances is None:
        return
    stops = np.arange(0, instance.stop_count, 1 + instance.stop_count // _SAMPLE)
    straight = geometry.between(instance.points[stops, None], instance.points[stops], True)
    given = instance.distances[np.ix_(stops, stops)]
    known = (straight > 0.5) & np.isfinite(given)
    ratio = float(np.median(given[known] / straight[known])) if known.any() else 1.0
    if not 0.5 < ratio < 50:
        yield (
            f"the matrix, read as km, is {ratio:.3g} times the straight line. If it is in another "
            "unit, write that in its corner cell or heading, such as (m)."
        )
