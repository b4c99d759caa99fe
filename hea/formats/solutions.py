"""Solutions: our JSON, VRPLIB's `.sol`, and route sheets read back."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from hea.errors import InputError, quoted
from hea.formats.documents import identifier, items, parse_json, table
from hea.formats.files import PathLike, read_bytes
from hea.formats.numerals import number, whole_number
from hea.formats.tabular import tables
from hea.formats.tabular.columns import split_heading
from hea.formats.tabular.tables import Grid, text_of
from hea.formats.text import decode, numbered_lines
from hea.model.costs import Costs
from hea.model.instance import Instance
from hea.model.solution import Route, stops_of

_SOL_ROUTE = re.compile(r"route\s*+#?\s*+\d+\s*+:(.*)", re.IGNORECASE)
_SOL_FIELD = re.compile(r"(cost|depots)\b[\s:=]*(.*)", re.IGNORECASE)
_SHEET_HEADINGS = {
    "route": ("route", "vehicle", "tour", "truck"),
    "id": ("id", "stop", "stopid", "customer", "name"),
    "order": ("order", "sequence", "seq", "position"),
    "depot": ("depot",),
}


@dataclass(frozen=True)
class StoredPlan:
    """A solution file's routes, and what it says about them."""

    routes: tuple[Route, ...]
    cost: float | None = None
    costs: Costs | None = None
    rounding: str | None = None


def read_solution(path: PathLike, instance: Instance) -> tuple[Route, ...]:
    """Read the routes in a JSON solution, a VRPLIB `.sol` or a route sheet."""
    return parse(read_bytes(path), str(path), instance).routes


def parse(data: bytes, source: str, instance: Instance) -> StoredPlan:
    if tables.is_workbook(data, source):
        return _from_sheet(tables.from_workbook(data, source, None), source, instance)
    text = decode(data, source)[0]
    if text.lstrip().startswith("{"):
        return _from_json(parse_json(text, source), source, instance)
    if any(_SOL_ROUTE.match(line) for _, line in numbered_lines(text[:20_000])):
        return _from_sol(text, source, instance)
    return _from_sheet(tables.from_text(text, source), source, instance)


def _checked(route: Route, instance: Instance, where: str) -> Route:
    try:
        stops_of(instance, route)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return route


def _from_json(document: dict[str, Any], source: str, instance: Instance) -> StoredPlan:
    routes = []
    for at, entry in enumerate(items(document.get("routes"), f"{source}: routes")):
        where = f"{source}: routes[{at}]"
        fields = table(entry, where)
        names = items(fields.get("customers"), f"{where}.customers")
        customers = tuple(identifier(name, f"{where}.customers") for name in names)
        route = Route(identifier(fields.get("depot"), f"{where}.depot"), customers)
        routes.append(_checked(route, instance, where))
    cost, costs, rounding = (document.get(key) for key in ("cost", "costs", "rounding"))
    return StoredPlan(
        tuple(routes),
        None if cost is None else number(cost, f"{source}: cost"),
        None if costs is None else Costs.parse(costs, f"{source}: costs"),
        None if rounding is None else identifier(rounding, f"{source}: rounding").lower(),
    )


def _from_sol(text: str, source: str, instance: Instance) -> StoredPlan:
    def names(words: str, where: str) -> tuple[str, ...]:
        stops = [whole_number(word, f"{where}: a stop") for word in words.split()]
        for stop in stops:
            if not 0 <= stop < instance.stop_count:
                raise InputError(
                    f"{where}: there is no stop {stop}. They count from 0 to "
                    f"{instance.stop_count - 1}, depots first."
                )
        return tuple(instance.ids[stop] for stop in stops)

    visits, depots, cost = [], None, None
    for line_number, line in numbered_lines(text):
        where = f"{source}, line {line_number}"
        if route := _SOL_ROUTE.match(line):
            visits.append((where, names(route[1], where)))
        elif (field := _SOL_FIELD.match(line)) and field[1].lower() == "cost":
            cost = number(field[2], f"{where}: the cost")
        elif field:
            depots = names(field[2], where)
        elif line[0].isdigit():
            raise InputError(
                f"{where}: {quoted(line)} belongs to no route. Keep a route on one line."
            )
    if depots is None and instance.depot_count == 1:
        depots = instance.ids[:1] * len(visits)
    if depots is None or len(depots) != len(visits):
        raise InputError(
            f"{source}: the depots of its {len(visits)} routes are not given. Add a line such as "
            "'Depots: 0 0 1', or use the JSON solution."
        )
    routes = (
        _checked(Route(depot, customers), instance, where)
        for depot, (where, customers) in zip(depots, visits, strict=True)
    )
    return StoredPlan(tuple(routes), cost)


def dumps_sol(instance: Instance, routes: tuple[Route, ...], cost: float) -> str:
    numbered = [stops_of(instance, route) for route in routes]
    lines = [
        f"Route #{at}: {' '.join(map(str, stops[1:]))}" for at, stops in enumerate(numbered, 1)
    ]
    if instance.depot_count > 1:
        lines.append(f"Depots: {' '.join(str(stops[0]) for stops in numbered)}")
    return "\n".join([*lines, f"Cost {cost:.15g}", ""])


def _sheet_columns(cells: list[Any]) -> dict[str, int]:
    words = [split_heading(cell)[0] for cell in cells[:200]]
    columns = {
        field: words.index(name)
        for field, names in _SHEET_HEADINGS.items()
        for name in reversed(names)
        if name in words
    }
    return columns if "route" in columns and "id" in columns else {}


def _from_sheet(readings: list[Grid], source: str, instance: Instance) -> StoredPlan:
    found = tables.find_header(readings, lambda cells: len(_sheet_columns(cells)))
    if found is None:
        raise InputError(
            f"{source}: this is no solution. Give our JSON, a .sol file, or a table with the "
            "columns route and id."
        )
    sheet, (header_number, headings) = found
    columns, find = _sheet_columns(headings), tables.id_finder(instance.ids)
    visits: dict[str, list[tuple[float, str]]] = {}
    for row_number, cells in sheet.rows(after=header_number):
        if cells == headings:
            continue
        row = {field: text_of(tables.cell_at(cells, column)) for field, column in columns.items()}
        if not row["route"]:
            raise InputError(
                f"{sheet.cell(row_number, columns['route'])}: the route is empty. Name it."
            )
        order = float(row_number)
        if "order" in row:
            order = number(row["order"], f"{sheet.cell(row_number, columns['order'])}: the order")
        for field in ("depot", "id") if row.get("depot") else ("id",):
            # A CSV route sheet puts an apostrophe before text that would run as a formula.
            name = row[field] if find(row[field]) >= 0 else row[field].removeprefix("'")
            if find(name) < 0:
                raise InputError(
                    f"{sheet.cell(row_number, columns[field])}: {quoted(name)} is not a stop of "
                    f"{instance.source}. Use its ids."
                )
            visits.setdefault(row["route"], []).append((order, instance.ids[find(name)]))
    if not visits:
        raise InputError(f"{source}: there are headings and no routes. Is the file cut off?")
    return StoredPlan(tuple(_sheet_route(*entry, source, instance) for entry in visits.items()))


def _sheet_route(
    label: str, visits: list[tuple[float, str]], source: str, instance: Instance
) -> Route:
    names = [name for _, name in sorted(visits, key=lambda visit: visit[0])]
    depots = {name for name in names if instance.index[name] < instance.depot_count}
    if not depots and instance.depot_count == 1:
        depots = {instance.ids[0]}
    if len(depots) != 1:
        raise InputError(
            f"{source}: route {quoted(label)} names {len(depots)} depots. Give it one, as its "
            "first row or in a column 'depot'."
        )
    customers = tuple(name for name in names if name not in depots)
    return Route(depots.pop(), customers)
