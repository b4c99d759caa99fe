"""A plan as a table with one row for each stop."""

from __future__ import annotations

from typing import Any

import numpy as np

from hea.errors import InputError, quoted
from hea.formats.numerals import number
from hea.formats.tabular.grids import Grid, cell_at, find_header, id_finder, text_of
from hea.formats.tabular.headings import split_heading
from hea.model.instance import Instance
from hea.solution.routes import Route, route_through

#: The type of a row that has no route.
LEFT_OUT = "left out"
#: The type of a row that is no stop. The evaluator places breaks itself, so it is passed over.
BREAK = "break"

_SHEET_HEADINGS = {
    "route": ("route", "vehicle", "tour", "truck"),
    "id": ("id", "stop", "stopid", "customer", "name"),
    "order": ("order", "sequence", "seq", "position"),
    "depot": ("depot",),
    "vehicle_type": ("vehicletype",),
    "type": ("type",),
}


def _sheet_columns(cells: list[Any]) -> dict[str, int]:
    words = [split_heading(cell)[0] for cell in cells[:200]]
    columns = {
        field: words.index(name)
        for field, names in _SHEET_HEADINGS.items()
        for name in reversed(names)
        if name in words
    }
    return columns if "route" in columns and "id" in columns else {}


def read(
    readings: list[Grid], source: str, instance: Instance, *, dropped: list[str] | None = None
) -> list[Route]:
    """Given `dropped`, add to it the ids that the instance lacks, instead of refusing them."""
    found = find_header(readings, lambda cells: len(_sheet_columns(cells)))
    if found is None:
        raise InputError(
            f"{source}: this is no solution. Give our JSON, a .sol file, or a table with the "
            "columns route and id."
        )
    sheet, (header_number, headings) = found
    columns, find = _sheet_columns(headings), id_finder(instance.ids)
    visits: dict[str, list[tuple[float, int]]] = {}
    facts: dict[str, dict[str, str]] = {}  # by route: its depot and vehicle type
    for row_number, cells in sheet.rows(after=header_number):
        if cells == headings:
            continue
        row = {field: text_of(cell_at(cells, column)) for field, column in columns.items()}
        if row.get("type") == BREAK or (not row["route"] and row.get("type") == LEFT_OUT):
            continue
        if not row["route"]:
            raise InputError(
                f"{sheet.cell(row_number, columns['route'])}: the route is empty. Name it."
            )
        order = float(row_number)
        if "order" in row:
            order = number(row["order"], f"{sheet.cell(row_number, columns['order'])}: the order")
        plain = row["id"].removeprefix("'")
        if dropped is not None and plain and find(row["id"]) < 0 and find(plain) < 0:
            dropped.append(plain)
            continue
        for field in ("depot", "id") if row.get("depot") else ("id",):
            # A CSV route sheet puts an apostrophe before text that would run as a formula.
            name = row[field] if find(row[field]) >= 0 else row[field].removeprefix("'")
            if find(name) < 0:
                raise InputError(
                    f"{sheet.cell(row_number, columns[field])}: {quoted(name)} is not a stop of "
                    f"{instance.source}. Use its ids."
                )
            row[field] = instance.ids[find(name)]
        visits.setdefault(row["route"], []).append((order, instance.index[row["id"]]))
        for field in ("depot", "vehicle_type"):
            own = facts.setdefault(row["route"], {})
            if row.get(field) and own.setdefault(field, row[field]) != row[field]:
                raise InputError(
                    f"{sheet.cell(row_number, columns[field])}: route {quoted(row['route'])} "
                    f"already has the {field} {quoted(own[field])}. Give it one."
                )
    if not (visits or dropped) and np.isinf(instance.prizes).any() and not instance.partial:
        raise InputError(f"{source}: there are headings and no routes. Is the file cut off?")
    return [_route(label, stops, facts[label], source, instance) for label, stops in visits.items()]


def _route(
    label: str,
    visits: list[tuple[float, int]],
    facts: dict[str, str],
    source: str,
    instance: Instance,
) -> Route:
    m, stops = instance.depot_count, [stop for _, stop in sorted(visits, key=lambda one: one[0])]
    served = [at for at, stop in enumerate(stops) if stop >= m or instance.is_station[stop]]
    if "charging" in instance.features and served:
        # Of several depots at an end of a route, only the outermost is its start or its end. The
        # others are visits, at which the vehicle charges.
        served = [min(served[0], 1), max(served[-1], len(stops) - 2)]
    leading, trailing = stops[: min(served, default=0)], stops[max(served, default=-1) + 1 :]
    named = [instance.index[facts["depot"]]] if "depot" in facts else []
    # Where vehicles neither reload nor end elsewhere, a depot at either end is the route's own.
    is_loop = not {"reloading", "other end depots"}.intersection(instance.features)
    has_free_starts = "free starts" in instance.features
    depots = (
        {*named, *leading, *trailing}
        if is_loop
        else {*named, *leading[: not (named and has_free_starts)]}
    )
    depots = depots or {stop for stop in stops if stop < m and is_loop}
    depots = depots or {*trailing[:1]} or ({0} if m == 1 else set())
    if len(depots) != 1 or min(depots) >= m:
        raise InputError(
            f"{source}: route {quoted(label)} names {len(depots)} depots. Give it one, as its "
            "first row or in a column 'depot'."
        )
    kind = facts.get("vehicle_type") if instance.vehicle_types else None
    kind = kind if kind in instance.types else kind and kind.removeprefix("'")
    starts_freely = kind in instance.types and instance.types[kind][1].free_start
    first = len(leading) if is_loop else min(len(leading), not starts_freely)
    stops = stops[first : len(stops) - len(trailing)]
    return route_through(instance, [depots.pop(), *stops], kind)
