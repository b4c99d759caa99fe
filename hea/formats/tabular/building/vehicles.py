"""A planner's table with one row for each kind of vehicle."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import count, cycle
from typing import Any

import numpy as np

from hea.errors import InputError, quoted
from hea.formats.draft import Draft
from hea.formats.tabular.building import vehicle_emissions, vehicle_energy
from hea.formats.tabular.building.loads import Loads
from hea.formats.tabular.opening.grids import Row, id_finder
from hea.formats.tabular.recognising import totals
from hea.formats.tabular.recognising.columns import Column
from hea.formats.tabular.recognising.headings import letters
from hea.formats.tabular.recognising.tables import Table
from hea.formats.tabular.recognising.vocabulary import NO, YES
from hea.formats.units import METRES, is_daily, unit_named
from hea.model.diagnosis.advice import WARNING, listed
from hea.model.vehicles.costs import Wages
from hea.model.vehicles.vehicle_types import VehicleType

_ANY = ("any", "unlimited", "inf", "beliebig", "illimite", "ilimitado", "onbeperkt")
_CONSTANTS = ("per_vehicle", "per_day", "per_distance", *Wages._fields, "curb_weight")
_BY_THE_HOUR = ("speed", "min_speed", "charging_power", *Wages._fields)
_MAX_WARNINGS = 10
_HOURS_A_DAY = 8
#: By what messages call a figure: the fields that give it, and others that call for it.
_FIGURES = {
    "fixed cost": (("per_vehicle", "per_day"), ()),
    "cost per km": (("per_distance",), ()),
    "wage": (("per_time", "per_day"), ()),
    "consumption or class": (("vehicle_class", "fuel", "co2"), ("fuel_type",)),
}


def read(table: Table, draft: Draft, loads: Loads) -> None:
    """Give the draft, which already has its depots, a vehicle type for each row."""
    if not table.rows:
        raise InputError(f"{table.grid.row(table.header_number)}: no vehicle follows. Add one.")
    for column in table.columns.values():  # km/h or EUR/h
        column.shared.has_clock |= bool(column.unit and column.name in _BY_THE_HOUR)
    warnings = [*totals.check(table, ("count", "capacity")), *_assumed_figures(table)]
    depots = [stop.id for stop in draft.stops if stop.is_depot and not stop.is_station]
    types = [_vehicle(table, row, loads, depots, warnings) for row in table.rows]
    warnings += _prices_in_cents(table, types)
    used = [column for field, column in table.columns.items() if field != "capacity"]
    what = "kind(s) of vehicle" if "count" in table.columns else "vehicle(s), one for each row"
    draft.notes += table.account(what, used + loads.columns_of(table, "capacity"), [])
    draft.notes += warnings[:_MAX_WARNINGS]
    draft.arguments["vehicle_types"] = _numbered(types)


def _assumed_figures(table: Table) -> Iterator[str]:
    """Warn where a row lacks a figure that others have, as an empty cell may be meant as 0."""
    expected = {
        figure: own
        for figure, (own, related) in _FIGURES.items()
        if any(table.filled(field, row) for field in own + related for row in table.rows)
    }
    lacking: dict[str, list[str]] = {}
    for row in table.rows:
        gaps = [
            figure
            for figure, own in expected.items()
            if not any(table.filled(field, row) for field in own)
        ]
        name = column.text(row) if (column := table.filled("id", row)) else f"row {row[0]}"
        if gaps:
            lacking.setdefault(", no ".join(gaps), []).append(quoted(name))
    for figures, names in lacking.items():
        yield (
            f"{WARNING}{table.grid.source}: there is no {figures} for {listed(names)}. The figures "
            "of the default vehicle are assumed, an 8 t diesel truck without a wage, unless "
            "--costs says otherwise. Fill them in."
        )


def _prices_in_cents(table: Table, types: list[VehicleType]) -> Iterator[str]:
    """Money has no plausible range, but in any currency a km costs less than an hour."""
    for row, kind in zip(table.rows, types, strict=True):
        costs = {
            name: value for name, value in dict(kind.costs).items() if isinstance(value, float)
        }
        hour = costs.get("per_time") or costs.get("per_vehicle", 0) / _HOURS_A_DAY
        column = table.filled("per_distance", row)
        if column and 0 < hour < costs.get("per_distance", 0):
            yield (
                f"{WARNING}{column.where(row)} is {column.text(row)}, so a km costs more than an "
                "hour. If it is in cents, write (ct/km) in the heading."
            )


def _numbered(types: list[VehicleType]) -> list[VehicleType]:
    """Number the rows that share a name. Stops can still name them all by it."""
    uses = Counter(kind.id for kind in types)
    numbers = {name: count(1) for name in uses}

    def numbered(kind: VehicleType) -> VehicleType:
        names = (f"{kind.id} {number}" for number in numbers[kind.id])
        return kind.changed(id=next(one for one in names if one not in uses), category=kind.id)

    return [numbered(kind) if uses[kind.id] > 1 else kind for kind in types]


def _vehicle(
    table: Table, row: Row, loads: Loads, depots: list[str], warnings: list[str]
) -> VehicleType:
    find = id_finder(depots)

    def depot(column: Column, row: Row, name: str | None = None) -> str:
        if (at := find(name := name or column.text(row))) < 0:
            raise InputError(
                f"{column.where(row)} names {quoted(name)}, which is no depot. "
                f"Use one of: {', '.join(depots[:20])}."
            )
        return depots[at]

    def reloads(column: Column, row: Row) -> list[str]:
        word = letters(column.text(row))
        if find(column.text(row)) < 0 and word in (*YES, *NO):
            return ([values["depot"]] if "depot" in values else depots) * (word in YES)
        return [depot(column, row, name) for name in column.names(row)]

    values: dict[str, Any] = {"id": f"vehicle {row[0] - table.header_number}", "count": 1}
    values["capacity"] = loads.read(table, "capacity", row)
    if values["capacity"] is None and "capacity" in table.columns:
        raise InputError(f"{table.columns['capacity'].where(row)} is empty. Say what it can carry.")
    values["capacity"] = values["capacity"] or 1.0  # there are no loads
    if window := table.window(row):
        if isinstance(window[0], list):
            raise InputError(
                f"{table.grid.row(row[0])}: a vehicle has several shifts. Give each its own row."
            )
        values["window"] = window
    readers: dict[str, Callable[[Column, Row], Any]] = {
        "id": Column.text,
        "count": _count,
        "depot": depot,
        "end": depot,
        "open": Column.is_yes,
        "max_duration": Column.duration,
        "max_distance": Column.amount,
        "speed": Column.amount,
        "skills": Column.skills,
        "reload": reloads,
        "free_start": Column.is_yes,
        "max_driving_time": Column.duration,
        "max_tasks": Column.amount,
        "profile": Column.text,
        "speed_factor": Column.amount,
        "paid_from_shift_start": Column.is_yes,
        "gross_weight": Column.amount,
        **dict.fromkeys(("height", "width", "length"), lambda one, row: one.amount(row, METRES)),
    }
    for name, reading in readers.items():
        if column := table.filled(name, row):
            values[name] = reading(column, row)
    weight = loads.units[0]
    payload = float(np.ravel(values["capacity"])[0])
    payload *= weight.size if weight and weight.kind == "mass" else 1.0
    values |= {"costs": _costs(table, row, payload), "breaks": _breaks(table, row, loads)}
    values |= vehicle_energy.read(table, row, values["costs"], warnings)
    return VehicleType.parse(values, table.grid.row(row[0]))


def _breaks(table: Table, row: Row, loads: Loads) -> list[dict[str, Any]]:
    """Each window in the cell is one break. A single duration holds for them all."""
    when, how_long = (table.filled(name, row) for name in ("break_window", "break_duration"))
    if how_long is None:
        if when:
            raise InputError(
                f"{when.where(row)} is when a break may start. Say how long it is, in a column "
                "'break duration (min)'."
            )
        return []
    durations = how_long.durations(row)
    windows = when.windows(row) if when else []
    windows = windows or [[None, None]] * len(durations)
    if len(durations) not in (1, len(windows)):
        raise InputError(
            f"{how_long.where(row)} has {len(durations)} durations for {len(windows)} breaks. Give "
            "one for all, or one for each."
        )
    max_load = loads.read(table, "break_max_load", row)
    return [
        {"window": window, "duration": duration, "max_load": max_load}
        for window, duration in zip(windows, cycle(durations))
    ]


def _count(column: Column, row: Row) -> float | None:
    """Return None if there is no limit. Under a heading such as "Available", yes is one."""
    word = letters(column.text(row))
    if word.isalpha() and word in (*YES, *NO):
        return int(word in YES)
    return None if word in _ANY else column.amount(row)


def _costs(table: Table, row: Row, payload: float) -> dict[str, float | str]:
    """Whatever is paid by the day is paid once for each vehicle that is used."""
    costs: dict[str, float] = {}
    for name in _CONSTANTS:
        if not (column := table.filled(name, row)):
            continue
        unit = column.unit_of(row)
        is_fixed = name in ("per_vehicle", "per_day")
        if is_daily(unit):
            name, amount = "per_vehicle", column.amount(row, unit_named("money/d"))
        elif is_fixed and unit and unit.kind == "money/time":
            raise InputError(f"{column.where(row)} is for a route. Give it in money alone.")
        else:
            name, amount = "per_vehicle" if is_fixed else name, column.amount(row)
        costs[name] = costs.get(name, 0.0) + amount
    return costs | vehicle_emissions.read(table, row, costs.get("curb_weight"), payload)
