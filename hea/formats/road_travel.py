"""Giving a draft the distances and travel times of real roads."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hea.errors import InputError, quoted
from hea.formats.draft import Draft, Stop
from hea.formats.travel import profile_names, vehicle_values
from hea.model.advice import WARNING, listed
from hea.model.geometry import Floats
from hea.utilities import size_limits

_OFF_ROAD_KM = 0.2
#: Valhalla's profile for each name that a vehicle may give, among them those of other engines.
_ROAD_PROFILES = {
    **dict.fromkeys(("auto", "car", "van", "driving", "driving-car"), "auto"),
    **dict.fromkeys(("truck", "lorry", "hgv", "driving-hgv"), "truck"),
    **dict.fromkeys(("bicycle", "bike", "cycling", "cycling-regular"), "bicycle"),
}


def attach_roads(
    draft: Draft,
    source: str,
    profile: str,
    progress: Callable[[str], None],
    driving_side: str | None,
) -> None:
    from hea.roads.network import Network

    if not draft.arguments.get("geographic") or not all(stop.position for stop in draft.stops):
        raise InputError(f"{draft.source}: roads need a latitude and a longitude for every stop.")
    size_limits.check_size(draft.source, len(draft.stops), matrix=True)
    names = profile_names(draft)
    road_profiles = {name: _road_profile(draft, name) for name in names}
    first_rows: dict[object, int] = {}  # the rows of the profiles are the stops in the file's order
    for row, stop in enumerate(draft.stops if names else ()):
        stop.place = first_rows.setdefault(stop.position, row)
    unknown = np.zeros((len(draft.stops) * bool(names),) * 2)
    draft.arguments["profiles"] = {name: {"distances": unknown} for name in names}
    draft.check_values()  # a fault in the stops must not wait for the roads

    positions = np.array([stop.position for stop in draft.stops])
    network = Network(source, profile, progress)
    km, hours, off_road = network.table(positions)
    if not draft.arguments.get("partial"):
        _refuse_unreachable(draft, km, off_road, network.name)
    draft.distances, draft.durations = km, hours * draft.units.per_hour
    for name, road_profile in road_profiles.items():
        own_km, own_hours, _ = Network(source, road_profile, progress).table(positions)
        matrices = {"distances": own_km, "durations": own_hours * draft.units.per_hour}
        draft.arguments["profiles"][name] = matrices
        draft.notes.append(f"Vehicles with the profile {quoted(name)} drive as '{road_profile}'.")
    draft.arguments["roads"] = network.source, profile
    draft.notes.append(f"Distances and travel times are those of {network.name}, for '{profile}'.")
    if any(vehicle_values(draft, "speed")):
        draft.notes.append("The vehicles' speed is not used.")
    far = [at for at in np.argsort(-off_road) if _OFF_ROAD_KM < off_road[at] < math.inf]
    if far:
        remote = listed([f"{_name(draft.stops[at])} {off_road[at]:,.1f} km" for at in far])
        draft.notes.append(
            f"{WARNING}far from any road, and planned at the nearest: {remote}. Check the "
            "coordinates, and that the map covers them."
        )


def _road_profile(draft: Draft, name: str) -> str:
    if (profile := _ROAD_PROFILES.get(name.lower())) is None:
        raise InputError(
            f"{draft.source}: roads have no profile {quoted(name)}. Use auto, truck or bicycle."
        )
    return profile


def _name(stop: Stop) -> str:
    return f"{quoted(stop.id)} ({stop.origin})"


def _refuse_unreachable(draft: Draft, km: Floats, off_road: Floats, roads: str) -> None:
    is_depot, is_open = np.array([stop.is_depot for stop in draft.stops]), np.isfinite(km)
    is_reached = is_open[is_depot].any(axis=0) & is_open[:, is_depot].any(axis=1)
    lost = [
        _name(stop) + (", with no road near" if math.isinf(off_road[at]) else "")
        for at, stop in enumerate(draft.stops)
        if math.isinf(off_road[at]) or not is_reached[at]
        if math.isinf(stop.values.get("prize", math.inf))
    ]
    if lost:
        raise InputError(
            f"{draft.source}: on {roads}, no road leads from a depot and back to {listed(lost)}. "
            "Check the coordinates, and that the map covers them."
        )
