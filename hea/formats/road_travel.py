"""Giving a draft the distances and travel times of real roads."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hea.errors import InputError, quoted
from hea.formats.draft import Draft, Stop
from hea.formats.road_vehicles import RoadVehicle, road_vehicles, vehicle_notes
from hea.formats.travel import vehicle_values
from hea.model.diagnosis.advice import WARNING, listed
from hea.model.geometry import Floats
from hea.roads.driving_side import SIDES, count_sides, usual_side
from hea.roads.profiles import Profile, mode_named
from hea.utilities import size_limits

if TYPE_CHECKING:
    from hea.roads.network import Network

_OFF_ROAD_KM = 0.2


class _Table(NamedTuple):
    km: Floats
    hours: Floats
    off_road: Floats  # each stop's km from the nearest road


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
    if driving_side not in (None, *SIDES):
        raise InputError(f"driving_side is {quoted(driving_side)}. Use left or right.")
    size_limits.check_size(draft.source, len(draft.stops), matrix=True)
    default_mode = mode_named(profile, "roads_profile")
    _check_without_roads(draft)
    vehicles = road_vehicles(draft, default_mode)

    positions = np.array([stop.position for stop in draft.stops])
    network = Network(source, say=progress)
    side_note = _choose_side(network, positions, driving_side)
    sized = [one for one in vehicles if one.profile.mode == "auto" and one.profile.sizes]
    if sized and not network.takes_sizes():
        vehicles = [one._replace(profile=Profile(one.profile.mode)) for one in vehicles]
    profiles = dict.fromkeys(one.profile for one in vehicles)
    tables = {one: _Table(*network.table(positions, one)) for one in profiles}
    if not draft.arguments.get("partial"):
        _refuse_unreachable(draft, list(tables.values()), network.name)
    draft.arguments["roads"] = network.reference(profile, _set_matrices(draft, vehicles, tables))

    draft.notes.append(f"Distances and travel times are those of {network.name}, for '{profile}'.")
    draft.notes += [side_note] if side_note else []
    draft.notes += vehicle_notes(vehicles)
    if any(vehicle_values(draft, "speed")):
        draft.notes.append("The vehicles' speed is not used.")
    draft.notes += _warnings(draft, vehicles, tables)


def _check_without_roads(draft: Draft) -> None:
    """Refuse a fault in the stops or the vehicles now, so that it need not wait for the roads."""
    arguments = draft.arguments | {"profiles": None}
    if types := arguments.get("vehicle_types"):
        arguments["vehicle_types"] = [kind.changed(profile=None) for kind in types]
    replace(draft, arguments=arguments).check_values()


def _choose_side(network: Network, positions: Floats, given: str | None) -> str | None:
    """Set the network's side of the road, and return a note on it."""
    if network.is_server:
        return given and (
            f"{WARNING}--driving-side is not used. A server's side of the road is set when its "
            "map is built."
        )
    sides = count_sides(positions)
    network.driving_side = side = given or usual_side(sides)
    other = "right" if side == "left" else "left"
    if given:
        return f"Traffic drives on the {side}, as --driving-side says."
    remedy = f"Give --driving-side {other} to change that."
    if sides[other]:
        return (
            f"{WARNING}traffic is taken to drive on the {side} everywhere, though it drives on the "
            f"{other} at {sides[other]:,} of the {len(positions):,} stops. {remedy}"
        )
    reason = "as is the rule where the stops lie" if sides else "as the stops lie in no country"
    return f"Traffic is taken to drive on the {side}, {reason}. {remedy}"


def _set_matrices(
    draft: Draft, vehicles: list[RoadVehicle], tables: dict[Profile, _Table]
) -> dict[str | None, Profile]:
    """Give each vehicle its matrices, and return the profile behind each name of matrices.

    Vehicles keep the profile that they name, which may be None. One whose size leads it along
    other roads than its namesakes gets a numbered name, such as "truck 2".
    """
    profiles: dict[str | None, Profile] = {}
    names: dict[tuple[str | None, Profile], str | None] = {}
    taken = {one.kind.profile for one in vehicles}
    for wanted, profile in dict.fromkeys((one.kind.profile, one.profile) for one in vehicles):
        namesakes = [name for (other, _), name in names.items() if other == wanted]
        alike = [name for name in namesakes if _are_equal(tables[profiles[name]], tables[profile])]
        name = alike[0] if alike else wanted
        if namesakes and not alike:
            numbered = (f"{profile.mode} {number}" for number in count(2))
            name = next(one for one in numbered if one not in taken and one not in profiles)
        names[wanted, profile] = name
        profiles.setdefault(name, profile)

    per_hour, own = draft.units.per_hour, tables[profiles.get(None, vehicles[0].profile)]
    draft.distances, draft.durations = own.km, own.hours * per_hour
    draft.arguments["profiles"] = {
        name: {"distances": tables[profile].km, "durations": tables[profile].hours * per_hour}
        for name, profile in profiles.items()
        if name is not None
    }
    if draft.arguments["profiles"]:
        draft.arguments["vehicle_types"] = [
            one.kind.changed(profile=names[one.kind.profile, one.profile]) for one in vehicles
        ]
        first_rows: dict[object, int] = {}  # the rows of the matrices are in the file's order
        for row, stop in enumerate(draft.stops):
            stop.place = first_rows.setdefault(stop.position, row)
    return profiles


def _are_equal(one: _Table, other: _Table) -> bool:
    return np.array_equal(one.km, other.km) and np.array_equal(one.hours, other.hours)


def _name(stop: Stop) -> str:
    return f"{quoted(stop.id)} ({stop.origin})"


def _reached(draft: Draft, table: _Table) -> NDArray[np.bool_]:
    """Say for each stop whether a road leads there from a depot, and back to one."""
    is_depot, is_open = np.array([stop.is_depot for stop in draft.stops]), np.isfinite(table.km)
    is_linked = is_open[is_depot].any(axis=0) & is_open[:, is_depot].any(axis=1)
    return np.asarray(is_linked & np.isfinite(table.off_road))


def _refuse_unreachable(draft: Draft, tables: list[_Table], roads: str) -> None:
    is_reached = np.any([_reached(draft, table) for table in tables], axis=0)
    has_road = np.any([np.isfinite(table.off_road) for table in tables], axis=0)
    lost = [
        _name(stop) + ("" if has_road[at] else ", with no road near")
        for at, stop in enumerate(draft.stops)
        if not is_reached[at] and math.isinf(stop.values.get("prize", math.inf))
    ]
    if lost:
        raise InputError(
            f"{draft.source}: on {roads}, no road leads from a depot and back to {listed(lost)}. "
            "Check the coordinates, that the map covers them, and that the roads there are open "
            "to vehicles of this profile, size and weight."
        )


def _warnings(
    draft: Draft, vehicles: list[RoadVehicle], tables: dict[Profile, _Table]
) -> Iterator[str]:
    gaps = np.array([table.off_road for table in tables.values()])
    off_road = np.where(np.isfinite(gaps), gaps, 0).max(axis=0)
    if far := [at for at in np.argsort(-off_road) if off_road[at] > _OFF_ROAD_KM]:
        remote = listed([f"{_name(draft.stops[at])} {off_road[at]:,.1f} km" for at in far])
        yield (
            f"{WARNING}far from any road, and planned at the nearest: {remote}. Check the "
            "coordinates, and that the map covers them."
        )
    for profile, table in tables.items():
        ids = [quoted(one.kind.id) for one in vehicles if one.profile == profile]
        whom = f" for {listed(ids)}" if len(tables) > 1 else ""
        is_reached = _reached(draft, table)
        if lost := [_name(draft.stops[at]) for at in np.flatnonzero(~is_reached)]:
            yield f"{WARNING}no road leads{whom} from a depot and back to {listed(lost)}."
        forbidden = np.argwhere(np.isinf(table.km) & np.outer(is_reached, is_reached))
        if len(forbidden):
            start, end = (quoted(draft.stops[at].id) for at in forbidden[0])
            yield (
                f"{WARNING}no road leads{whom} from {start} to {end}. {len(forbidden):,} such "
                "arcs are forbidden."
            )
