"""A saved reply of a routing service with a matrix: OSRM's, openrouteservice's or Valhalla's."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hea.errors import InputError, quoted
from hea.formats import json_instance
from hea.formats.documents import items, table
from hea.formats.draft import Draft
from hea.formats.numerals import number
from hea.formats.units import unit_named
from hea.model import geometry
from hea.model.geometry import Floats

#: How far, beyond the distance that OSRM reports, a waypoint may lie from its stop.
_SNAP_TOLERANCE_KM = 0.05


def read(draft: Draft, reply: dict[str, Any], source: str) -> dict[str, Floats]:
    """Return km under "distance", and hours under "time" if the reply has them."""
    if isinstance(body := reply.get("sources_to_targets"), list):
        rows = [[table(one, source) for one in items(row, source)] for row in body]
        body = {"distances": "distance", "durations": "time"}
        body = {name: [[one.get(key) for one in row] for row in rows] for name, key in body.items()}
    if isinstance(body, dict):
        reply = body | {"units": reply.get("units", "km")}
    if str(reply.get("code", "Ok")).lower() != "ok" or reply.get("distances") is None:
        raise InputError(
            f"{source}: this reply (code {quoted(reply.get('code'))}) has no distances. "
            "Ask OSRM's table service with annotations=distance."
        )
    unit = unit_named(str(named := _stated_unit(reply)))
    if unit is None or unit.kind != "distance":
        raise InputError(
            f"{source}: its units are {quoted(named)}. What is meant? Use m, km or mi."
        )
    found = {
        kind: json_instance.matrix(reply[name], len(draft.stops), source, name) / per
        for kind, name, per in (
            ("distance", "distances", 1 / unit.size),
            ("time", "durations", 3600),
        )
        if reply.get(name) is not None
    }
    note = f"{source}: distances are read in {unit.name}, and rows "
    if not (
        draft.arguments.get("geographic") and reply.get("sources") and reply.get("destinations")
    ):
        draft.notes.append(f"{note}in the order of {draft.source}.")
        return found
    draft.notes.append(f"{note}matched to stops by position.")
    order = (_match(draft, reply[key], f"{source}: {key}") for key in ("sources", "destinations"))
    places = np.ix_(*order)
    return {kind: matrix[places] for kind, matrix in found.items()}


def _stated_unit(reply: dict[str, Any]) -> object:
    part: Any = reply
    for key in ("metadata", "query", ""):
        if isinstance(part, dict) and (named := part.get("units", part.get("unit"))):
            return named
        part = part.get(key) if isinstance(part, dict) else None
    return "m"


def _match(draft: Draft, waypoints: object, where: str) -> list[int]:
    """Return each stop's place among OSRM's waypoints, which were moved to the nearest road."""
    from scipy.optimize import linear_sum_assignment

    places, leeway = [], []
    for at, entry in enumerate(items(waypoints, where)):
        waypoint = table(entry, f"{where}[{at}]")
        location = items(waypoint.get("location"), f"{where}[{at}].location")
        places.append(
            [number(value, f"{where}[{at}].location") for value in [*location, None, None][:2]]
        )
        metres = waypoint.get("distance", waypoint.get("snapped_distance", 1000))
        leeway.append(number(metres, f"{where}[{at}].distance") / 1000)
    positions = np.array([stop.position or (math.nan, math.nan) for stop in draft.stops])
    if len(places) != len(positions) or not np.isfinite(np.vstack([places, positions])).all():
        raise InputError(f"{where} does not give a position for each stop. Ask OSRM again.")
    stops, roads = geometry.embed(positions, True), geometry.embed(np.array(places), True)
    gap = geometry.between(stops[:, None], roads[None, :], True)
    fits = gap <= 1.02 * np.array(leeway) + _SNAP_TOLERANCE_KM
    # The file's own order wins a tie, as between two stops at one place.
    order = linear_sum_assignment(gap - 1e-6 * np.eye(len(gap)) + 1e5 * ~fits)[1]
    for row, stop in enumerate(draft.stops):
        if not fits[row, order[row]]:
            raise InputError(
                f"{where} has no waypoint at {quoted(stop.id)}; the one left is "
                f"{gap[row, order[row]]:.1f} km away. Ask OSRM for these stops, longitude first."
            )
    return list(order)
