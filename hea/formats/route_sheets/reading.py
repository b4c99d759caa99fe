"""A plan as a table with one row for each stop."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hea.errors import InputError, quoted
from hea.formats.numerals import number
from hea.formats.route_sheets.edits import (
    END,
    LEFT_OUT,
    START,
    EditedRoute,
    Edits,
    Origin,
    SheetRow,
    edits_of,
)
from hea.formats.tabular.opening.grids import Grid, Row, cell_at, find_header, id_finder, text_of
from hea.formats.tabular.recognising.headings import split_heading
from hea.model.diagnosis.advice import WARNING
from hea.model.instance import Instance
from hea.solution.faults import own_faults
from hea.solution.legs import legs_of
from hea.solution.routes import Route, class_of, route_through, stops_of

#: The type of a row that is no stop. The evaluator places breaks itself, so it is passed over.
BREAK = "break"
#: The type of a row at which a vehicle charges.
CHARGE = "charge"
#: The heading of the column that holds each row's `Origin`.
ORIGIN_COLUMN = "written_as"

_SHEET_HEADINGS = {
    "route": ("route", "vehicle", "tour", "truck"),
    "id": ("id", "stop", "stopid", "customer", "name"),
    "order": ("order", "sequence", "seq", "position"),
    "depot": ("depot",),
    "vehicle_type": ("vehicletype",),
    "type": ("type",),
    "origin": ("writtenas",),
    "done": ("done",),
    "arrival": ("arrivaltime",),
    "waiting": ("waitingtime",),
    "departure": ("departuretime",),
    "demand": ("demand",),
    "shipment": ("shipment",),
}
#: For a stop that is given a route and no position, this many of the shortest detours are tried.
_POSITIONS_TRIED = 40
#: The `stop` of a row whose id the instance lacks. That id is among the row's `facts`.
_DROPPED = -1


#: The routes by their labels, and notes.
_Reading = tuple[dict[str, Route], list[str]]


class RouteSheet(NamedTuple):
    routes: list[Route]
    notes: list[str]  # how each edit was understood
    dropped: dict[str, str]  # the ids that the instance lacks, with the labels of their routes
    times: dict[str, dict[str, Any]]  # by label, as in a plan's record


def read(
    readings: list[Grid], source: str, instance: Instance, may_drop: bool = False
) -> RouteSheet:
    """With `may_drop`, the rows of stops that the instance lacks are passed over."""
    found = find_header(readings, lambda cells: len(_sheet_columns(cells)))
    if found is None:
        raise InputError(
            f"{source}: this is no solution. Give our JSON, a .sol file, or a table with the "
            "columns route and id."
        )
    columns = _sheet_columns(found[1][1])
    if {"done", "origin"} <= columns.keys() and instance.now is None:
        raise InputError(
            f"{source} was planned anew during its day, and does not record what had happened by "
            "then. Give the .json or the .xlsx of that plan. If the column 'done' is your own, "
            "rename it."
        )
    all_rows = list(_rows(*found, instance, may_drop))
    rows = [row for row in all_rows if row.stop != _DROPPED]
    dropped = {row.facts["id"]: row.route for row in all_rows if row.stop == _DROPPED}
    if not (rows or dropped) and np.isinf(instance.prizes).any() and not instance.partial:
        raise InputError(f"{source}: there are headings and no routes. Is the file cut off?")
    is_ours = any(row.origin for row in rows)
    by_label, notes = (_as_edited if is_ours else _by_cells)(rows, source, instance)
    routes = [
        route if label == str(number) else replace(route, label=label)
        for number, (label, route) in enumerate(by_label.items(), 1)
    ]
    # A route whose stops were all dropped is still a vehicle of the plan.
    for label in dict.fromkeys(label for label in dropped.values() if label not in by_label):
        own = [row for row in rows if row.route == label]
        if own or len(instance.classes) == instance.depot_count == 1:
            route = _route(label, [row.stop for row in own], _facts(label, own), source, instance)
            routes.append(replace(route, label=label))
    return RouteSheet(routes, notes, dropped, _times(all_rows, columns, instance))


def _times(rows: list[SheetRow], columns: dict[str, int], instance: Instance) -> dict[str, Any]:
    """Return the times that a CSV route sheet states as numbers, and the goods from depots."""

    def text(row: SheetRow, field: str) -> str:
        return text_of(cell_at(row.cells, columns[field])) if field in columns else ""

    def value(row: SheetRow, field: str) -> float:
        return float(text(row, field).replace(",", ".") or 0.0)

    times: dict[str, Any] = defaultdict(lambda: {"starts": {}, "goods": {}})
    loaded: dict[str, float] = {}  # by route, when its latest trip began
    for row in rows if {"arrival", "departure"} <= columns.keys() else ():
        with suppress(ValueError):  # the times of such a route are worked out afresh
            if row.terminal == START:
                times[row.route]["departure"] = value(row, "departure")
            elif row.terminal == END:
                times[row.route]["end"] = value(row, "arrival")
            is_depot = 0 <= row.stop < instance.depot_count
            if is_depot and text(row, "type") != CHARGE:
                loaded[row.route] = value(row, "departure")
            if not is_depot and row.home in ("", row.route):
                name = row.facts["id"] if row.stop == _DROPPED else instance.ids[row.stop]
                start = value(row, "arrival") + value(row, "waiting")
                times[row.route]["starts"][name] = start
                if value(row, "demand") > 0 and not text(row, "shipment"):
                    goods = loaded.get(row.route, 0.0), start, [value(row, "demand")]
                    times[row.route]["goods"][name] = goods
    return dict(times)


def _sheet_columns(cells: list[Any]) -> dict[str, int]:
    words = [split_heading(cell)[0] for cell in cells[:200]]
    columns = {
        field: words.index(name)
        for field, names in _SHEET_HEADINGS.items()
        for name in reversed(names)
        if name in words
    }
    return columns if "route" in columns and "id" in columns else {}


def _unguarded(text: str) -> str:
    """Remove the apostrophe that a CSV route sheet puts before what would run as a formula."""
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


def _rows(sheet: Grid, header: Row, instance: Instance, may_drop: bool) -> Iterator[SheetRow]:
    columns, find = _sheet_columns(header[1]), id_finder(instance.ids)

    def stop_named(name: str) -> int:
        return find(name) if find(name) >= 0 else find(name.removeprefix("'"))

    for row_number, cells in sheet.rows(after=header[0]):
        row = {field: text_of(cell_at(cells, column)) for field, column in columns.items()}
        # pandas writes route 1 as 1.0 if a customer who is left out has no route.
        row["route"] = re.sub(r"^(\d+)\.0$", r"\1", row["route"])
        where = {field: sheet.cell(row_number, column) for field, column in columns.items()}
        origin = Origin.parse(_unguarded(row.get("origin", "")))
        is_left_out = row.get("type") == LEFT_OUT
        if cells == header[1] or row.get("type") == BREAK:
            continue
        # What remains of a row whose first cells were cut out is no stop.
        if not row["route"] and (not row["id"] if origin else is_left_out):
            continue
        if not row["route"] and "origin" not in row:
            raise InputError(f"{where['route']}: the route is empty. Name it.")
        if row["id"] in instance.added_stops and stop_named(row["id"]) < 0:
            continue  # its order has been cancelled, and has a row of its own
        if row["id"] and stop_named(row["id"]) < 0 and may_drop:
            if label := _unguarded(row["route"]):
                facts = {"id": row["id"].removeprefix("'")}
                yield SheetRow(sheet.row(row_number), cells, _DROPPED, label, None, facts, origin)
            continue
        if is_left_out and origin and origin.route:
            row["route"] = ""
        order = None
        if row.get("order") or ("order" in row and "origin" not in row):
            order = number(row["order"], f"{where['order']}: the order")
        for field in ("depot", "id") if row.get("depot") else ("id",):
            if (stop := stop_named(row[field])) < 0:
                name = quoted(row[field].removeprefix("'"))
                raise InputError(
                    f"{where[field]}: {name} is not a stop of {instance.source}. Use its ids."
                )
            row[field] = instance.ids[stop]
        facts = {field: row[field] for field in ("depot", "vehicle_type") if row.get(field)}
        label = _unguarded(row["route"])
        yield SheetRow(sheet.row(row_number), cells, stop, label, order, facts, origin)


def _by_cells(rows: list[SheetRow], source: str, instance: Instance) -> _Reading:
    """Read a table without origins, in which only the cells can say where a stop belongs."""
    by_label = defaultdict(list)
    for row in rows:
        if not row.route:
            raise InputError(f"{row.where}: the route is empty. Name it.")
        by_label[row.route].append(row)
    routes, in_order = {}, []
    for label, own in by_label.items():
        facts = _facts(label, own)
        if all(row.order is not None for row in own):
            own.sort(key=lambda row: row.order or 0.0)
        routes[label] = _route(label, [row.stop for row in own], facts, source, instance)
        in_order += own
    notes = [
        f"{WARNING}{row.where} is not where its route and order put it. In this sheet those cells "
        "count, and the place of a row does not. To move stops by cut and paste, first write the "
        "plan anew with hea check --out."
        for row, expected in zip(rows, in_order, strict=True)
        if row is not expected and any(one.order is not None for one in (row, expected))
    ]
    return routes, notes[:1]


def _facts(label: str, rows: list[SheetRow]) -> dict[str, str]:
    """Return the depot and the vehicle type of a route, on which these rows must agree."""
    facts: dict[str, str] = {}
    for row in rows:
        for field, value in row.facts.items():
            if facts.setdefault(field, value) != value:
                raise InputError(
                    f"{row.where}: route {quoted(label)} already has the {field} "
                    f"{quoted(facts[field])}, and this row has {quoted(value)}. Give all its rows "
                    "the same one. To move a stop, change its route."
                )
    return facts


def _as_edited(rows: list[SheetRow], source: str, instance: Instance) -> _Reading:
    """Read a sheet that we wrote, with whatever the planner has done to it."""
    edits = edits_of(rows, _routes_by_vehicle(rows, instance))
    _clear_stale_facts(edits.routes, instance)
    routes: dict[str, Route] = {}
    places: dict[SheetRow, str] = {}
    for label, edited in edits.routes.items():
        own = [*edited.rows, *edited.unplaced]
        if all(row.stop < instance.depot_count for row in own):
            continue  # all its stops were moved away
        facts = _facts(label, sorted(own, key=lambda row: row.home != edited.home))
        stops = [row.stop for row in _without_repeated_depots(edited.rows)]
        if all(stop < instance.depot_count for stop in stops):  # a first stop has one place to go
            is_closed = bool(edited.rows) and edited.rows[-1].terminal == END
            stops.insert(len(stops) - is_closed, edited.unplaced.pop(0).stop)
        route = _route(label, stops, facts, source, instance)
        for row in edited.unplaced:
            route = _inserted(instance, route, row.stop)
        routes[label] = route
        places |= dict.fromkeys(own, label)
    return routes, _notes(edits, routes, places, source, instance)


def _notes(
    edits: Edits,
    routes: dict[str, Route],
    places: dict[SheetRow, str],
    source: str,
    instance: Instance,
) -> list[str]:
    """Say how each edit was understood. `places` has the label of each row that is in a route."""
    unplaced = {row for edited in edits.routes.values() for row in edited.unplaced}
    notes = [
        f"{WARNING}{source} looks sorted by a column, so the places of its rows do not count. "
        "To move a stop in it, change its route or its order."
    ] * edits.is_sorted
    for home, label in edits.labels.items():
        if edits.routes[label].home != home:
            notes.append(f"Route {home} is now joined to the end of route {label}.")
        elif home != label:
            notes.append(f"Route {home} is now called {label}.")
    for label, edited in edits.routes.items():
        if not edited.home and label in routes:
            vehicle = f" with {quoted(kind)}" if (kind := routes[label].vehicle_type) else ""
            notes.append(f"Route {label} is new, from {quoted(routes[label].depot)}{vehicle}.")
    for row in edits.changed:
        name, label = instance.ids[row.stop], places.get(row, "")
        now = f"in route {label}" if label else "in no route"
        if label and (visits := routes[label].stops or routes[label].customers).count(name) == 1:
            at = visits.index(name)
            now += f", after {quoted(visits[at - 1])}" if at else ", as its first stop"
        was = f"was in route {row.home}" if row.home else "was left out" if row.origin else "is new"
        how = ", where it fits best" * (row in unplaced)
        notes.append(f"{quoted(name)} {was}, and is now {now}{how}.")
    return notes


def _routes_by_vehicle(rows: list[SheetRow], instance: Instance) -> dict[str, str]:
    """Return the written route of each single vehicle, whose name may be typed as a route."""
    singles = {name for name, (_, kind) in instance.types.items() if kind.count == 1}
    return {
        row.facts["vehicle_type"]: row.home
        for row in rows
        if row.terminal and row.facts.get("vehicle_type") in singles
    }


def _clear_stale_facts(routes: dict[str, EditedRoute], instance: Instance) -> None:
    """Clear the depot and the vehicle that a row has brought along from the route it left.

    A new route takes them from its first row, unless they were typed or its label is a vehicle.
    """
    rows = [row for route in routes.values() for row in (*route.rows, *route.unplaced)]
    for field in ("depot", "vehicle_type"):
        usual: dict[str, Counter[str | None]] = defaultdict(Counter)
        for row in sorted(rows, key=lambda row: not row.terminal):
            usual[row.home][row.facts.get(field)] += 1
        for label, route in routes.items():
            own = [*route.rows, *route.unplaced]
            first = next((row.facts[field] for row in own if field in row.facts), None)
            # In an existing route, a row from elsewhere never decides, whatever its cells say.
            for row in own:
                if row.home and row.home != route.home:
                    is_unedited = row.facts.get(field) == usual[row.home].most_common(1)[0][0]
                    if route.home or is_unedited:
                        row.facts.pop(field, None)
            if own and not any(field in row.facts for row in own):
                if field == "vehicle_type" and label in instance.types:
                    first = label
                own[0].facts |= {field: first} if first else {}


def _without_repeated_depots(rows: list[SheetRow]) -> list[SheetRow]:
    """Where one route was joined to another, its start is the same visit as the other's end."""
    return [
        row
        for at, row in enumerate(rows)
        if not (at and row.terminal == START and row.stop == rows[at - 1].stop)
    ]


def _inserted(instance: Instance, route: Route, stop: int) -> Route:
    """Return the route with a stop put where it breaks the fewest limits, and then costs least."""
    stops = stops_of(instance, route)
    distance, ahead = instance.network.distance, np.array([*stops[1:], stops[0]])
    detours = distance(np.array(stops), stop) + distance(stop, ahead)
    detours -= np.nan_to_num(distance(np.array(stops), ahead), posinf=0.0)

    def merit(choice: Route) -> tuple[int, float]:
        legs = legs_of(instance, choice)
        return len(list(own_faults(instance, legs))), legs.figures().cost

    choices = (
        route_through(instance, [*stops[: at + 1], stop, *stops[at + 1 :]], route.vehicle_type)
        for at in np.argsort(detours, kind="stable")[:_POSITIONS_TRIED].tolist()
    )
    return min(choices, key=merit)


def _route(
    label: str, stops: list[int], facts: dict[str, str], source: str, instance: Instance
) -> Route:
    m = instance.depot_count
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
    route = route_through(instance, [depots.pop(), *stops], kind)
    try:
        class_of(instance, route)
    except InputError as error:
        raise InputError(f"{source}, route {quoted(label)}: {error}") from None
    return route
