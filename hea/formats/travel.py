"""Where a draft's distances and travel times come from, and whether its times are hours."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from hea.errors import InputError, quoted
from hea.formats import replies
from hea.formats.documents import parse_json
from hea.formats.draft import Doubt, Draft
from hea.formats.tabular.building import matrices
from hea.formats.tabular.opening.delimited import from_text
from hea.formats.tabular.opening.grids import Grid
from hea.formats.tabular.opening.workbooks import from_workbook, is_workbook
from hea.formats.tabular.recognising.columns import Column, Shared
from hea.formats.tabular.recognising.dialect import Dialect
from hea.formats.tabular.recognising.plausible import doubts_about
from hea.formats.text import decode
from hea.model.diagnosis.advice import WARNING, listed
from hea.model.vehicles.vehicle_types import VehicleType
from hea.utilities import size_limits

_SLOWEST = 5  # km/h; a speed below it is in another unit
_LONGEST_HOURS = 72


def attach_matrix(draft: Draft, data: bytes, source: str, dialect: Dialect) -> None:
    size_limits.check_size(source, len(draft.stops), matrix=True)
    if is_workbook(data, source):
        found = _from_table(draft, from_workbook(data, source), source, dialect)
    else:
        text, notes = decode(data, source, dialect.encoding)
        draft.notes += notes
        if text.lstrip().startswith("{"):
            found = replies.read(draft, parse_json(text, source), source)
        else:
            found = _from_table(draft, from_text(text, source), source, dialect)
    for matrix in found.values():
        np.fill_diagonal(matrix, 0.0)
    draft.drop_straight_lines()
    draft.distances, draft.offered_hours = found["distance"], found.get("time")
    if forbidden := int(np.isinf(draft.distances).sum()):
        draft.notes.append(f"{source} gives no distance for {forbidden} arcs, which are forbidden.")


def _from_table(
    draft: Draft, grids: list[Grid], source: str, dialect: Dialect
) -> matrices.Matrices:
    """A table that does not list an export's orders may list their customers."""
    try:
        return matrices.read(draft, grids, source, dialect)
    except InputError as error:
        names = [stop.customer or stop.id for stop in draft.stops]
        sites = dict(zip(names, draft.stops, strict=True))
        is_one_place = all(
            sites[name].position == stop.position
            for name, stop in zip(names, draft.stops, strict=True)
        )
        if names == [stop.id for stop in draft.stops] or not is_one_place:
            raise
        by_customer = replace(draft, stops=[replace(stop, id=name) for name, stop in sites.items()])
        try:
            found = matrices.read(by_customer, grids, source, dialect)
        except InputError as other:
            raise InputError(f"{error} With the customers as its labels: {other}") from None
    draft.notes = by_customer.notes
    numbers = {name: at for at, name in enumerate(sites)}
    rows = [numbers[name] for name in names]
    for matrix in found.values():
        np.fill_diagonal(matrix, 0.0)
    return {kind: matrix[np.ix_(rows, rows)] for kind, matrix in found.items()}


def vehicle_values(draft: Draft, name: str) -> list[Any]:
    """Return what each vehicle says of a field, or None."""
    types: list[VehicleType] = draft.arguments.get("vehicle_types") or []
    return [kind.stated().get(name) for kind in types] or [draft.arguments.get(name)]


def _limits_in_time(draft: Draft) -> list[float]:
    values = [stop.values.get(name) for stop in draft.stops for name in ("window", "release")]
    values += vehicle_values(draft, "window") + vehicle_values(draft, "max_duration")
    values += [one.get("window") for own in vehicle_values(draft, "breaks") for one in own or ()]
    values += vehicle_values(draft, "max_driving_time")
    ends = [end for one in values if one is not None for end in np.ravel(one).tolist()]
    return [end for end in ends if isinstance(end, int | float) and 0 < end < math.inf]


def settle_times(draft: Draft, has_roads: bool) -> None:
    """Times that have a unit need travel times in that unit. Bare ones may be in any."""
    speeds, timed = vehicle_values(draft, "speed"), _limits_in_time(draft)
    wages = [
        draft.costs.per_time,
        draft.costs.wages.per_driving_time,
        *(one and one.get("per_time") for one in vehicle_values(draft, "costs")),
    ]
    is_day = draft.is_table and any("window" in stop.values for stop in draft.stops)
    is_real = draft.units.time or (is_day and draft.arguments["geographic"] and not any(speeds))
    if draft.offered_hours is not None and not any(speeds) and is_real:
        draft.units = draft.units.updated({"time": draft.units.time or "h"}, draft.source)
        draft.durations = draft.offered_hours * draft.units.per_hour
    elif draft.offered_hours is not None:
        cause = "a speed is given" if any(speeds) else "no time of the stops has a unit"
        draft.notes.append(f"The matrix's travel times are not used, as {cause}.")
    profiles = draft.arguments.get("profiles") or {}
    has_times = has_roads or draft.durations is not None
    has_times |= bool(profiles) and all("durations" in one for one in profiles.values())
    if not (has_roads or profiles):
        _drop_profiles(draft)
    has_curves = any(vehicle_values(draft, "fuel_curve"))
    if is_real and not (has_times or all(speeds)) and (timed or any(wages) or has_curves):
        read = " ".join(note for note in draft.notes if not note.startswith(WARNING))
        raise InputError(
            f"{draft.source}: to keep to its times, how fast do the vehicles drive? Give --speed "
            f"in km/h, a speed for every vehicle, or --roads. {read}".strip()
        )
    is_fast = all(isinstance(speed, int | float) and speed >= _SLOWEST for speed in speeds)
    if has_roads and not draft.units.time and max(timed, default=0) > _LONGEST_HOURS:
        question = (
            f"{draft.source}: a time of {max(timed):g} has no unit, and roads give hours. Name its "
            'unit: with (min) in the heading, or in JSON with "units": {"time": "min"}.'
        )
        draft.doubts.append(Doubt(question))
    has_degrees = draft.is_table and draft.arguments["geographic"]
    seems_real = has_degrees and is_fast
    is_certain = bool(is_real or has_roads or (is_day and seems_real))
    is_likely = has_degrees and (is_fast or not any(speeds))
    _raise_doubts(draft, is_certain, is_likely)
    if draft.units.time == "h" and any(speeds) and not (is_fast or has_times):
        draft.notes.append(
            f"{WARNING}times are hours, so the speed is taken as km/h. It is very low."
        )
    if not draft.units.time and (has_roads or seems_real):
        draft.units = draft.units.updated({"time": "h"}, draft.source)


def _raise_doubts(draft: Draft, is_real: bool, seems_real: bool) -> None:
    """Ask the first question, or warn. Some doubts arise only if numbers are km, hours and kg."""
    for doubt in draft.doubts:
        is_certain = is_real or not doubt.needs_real_units
        if doubt.is_question and is_certain:
            raise InputError(doubt.text)
        if is_certain or seems_real:
            draft.notes.append(WARNING + doubt.text)


def margin_of(draft: Draft, given: float | str) -> float:
    """Return a margin in the draft's unit of time. A bare number is minutes, if there is a unit."""
    column, row = Column.of_flag("--margin", given, "margin", Shared())
    if draft.units.time:
        hours = column.minutes(row)
        for doubt in doubts_about(column):
            if doubt.is_question:
                raise InputError(doubt.text)
        return hours * draft.units.per_hour
    margin = column.duration(row)
    if column.shared.has_clock and _limits_in_time(draft):
        raise InputError(
            f"--margin is {quoted(given)}, and the times of {draft.source} have no unit. Give a "
            "plain number, which is counted as they are."
        )
    return margin


def profile_names(draft: Draft) -> list[str]:
    return sorted(filter(None, set(vehicle_values(draft, "profile"))))


def _drop_profiles(draft: Draft) -> None:
    """Without matrices or roads of their own, all vehicles drive the same distances."""
    if names := profile_names(draft):
        types = draft.arguments["vehicle_types"]
        draft.arguments["vehicle_types"] = [kind.changed(profile=None) for kind in types]
        draft.notes.append(
            f"{WARNING}the vehicles' profiles ({listed([*map(quoted, names)])}) are not used. They "
            "need --roads, or matrices of their own."
        )
