"""VRPLIB's `.sol`. Stops count from 0, depots first, and a depot within a route is a reload."""

from __future__ import annotations

import re

from hea.errors import InputError, quoted
from hea.formats.numerals import number, whole_number
from hea.formats.text import numbered_lines
from hea.model.instance import Instance
from hea.model.vehicles.vehicle_types import VehicleType
from hea.solution.routes import Route, route_through, stops_of

_ROUTE = re.compile(r"route\s*+#?\s*+(\d+)\s*+:(.*)", re.IGNORECASE)
_FIELD = re.compile(r"(cost|depots|types)\b[\s:=]*(.*)", re.IGNORECASE)


def recognises(start: str) -> bool:
    lines = [line for _, line in numbered_lines(start)]
    return any(map(_ROUTE.match, lines)) or bool(lines and re.match(r"Cost:? ", lines[-1]))


def _roster(instance: Instance) -> tuple[VehicleType, ...]:
    """Return the vehicles, if the instance lists them one by one. Route k is then vehicle k's."""
    types = instance.vehicle_types or ()
    is_listed = all(one.count == 1 and one.depot for one in types)
    return types if is_listed else ()


def read(text: str, source: str, instance: Instance) -> tuple[list[Route], float | None]:
    rows: list[tuple[int, list[int], str]] = []
    lists: dict[str, list[int]] = {}
    cost, types = None, instance.vehicle_types or ()
    counts = {"depots": instance.depot_count, "types": len(types)}
    for line_number, line in numbered_lines(text):
        where = f"{source}, line {line_number}"
        if route := _ROUTE.match(line):
            label = whole_number(route[1], f"{where}: the route's number")
            rows.append((label, _numbers(route[2], "stop", instance.stop_count, where), where))
        elif (field := _FIELD.match(line)) and (name := field[1].lower()) != "cost":
            lists[name] = _numbers(field[2], name[:-1], counts[name], where)
        elif field:
            cost = number(field[2], f"{where}: the cost")
        elif line[0].isdigit():
            raise InputError(
                f"{where}: {quoted(line)} belongs to no route. Keep a route on one line."
            )
    if (roster := _roster(instance)) and not lists:
        for label, _, where in rows:
            if not 0 < label <= len(roster):
                raise InputError(f"{where}: there is no vehicle {label}. Use 1 to {len(roster)}.")
        lists["types"] = [label - 1 for label, _, _ in rows]
        lists["depots"] = [instance.index[str(roster[at].depot)] for at in lists["types"]]
    lists.setdefault("depots", [0] * len(rows) * (instance.depot_count == 1))
    for name, entries in lists.items():
        if len(entries) != len(rows):
            raise InputError(
                f"{source}: the {name} of its {len(rows)} routes are not given. Add a line such as "
                f"'{name.title()}: 0 0 1', or use the JSON solution."
            )
    if len(types) == 1:
        lists["types"] = [0] * len(rows)
    kinds = [types[at].id for at in lists["types"]] if "types" in lists else [None] * len(rows)
    return [
        route_through(instance, [depot, *visits], kind)
        for (_, visits, _), depot, kind in zip(rows, lists["depots"], kinds, strict=True)
        if visits
    ], cost


def _numbers(words: str, what: str, count: int, where: str) -> list[int]:
    numbers = [whole_number(word, f"{where}: a {what}") for word in words.split()]
    for at in numbers:
        if not 0 <= at < count:
            raise InputError(
                f"{where}: there is no {what} {at}. They count from 0 to {count - 1}"
                + (", depots first." if what == "stop" else ".")
            )
    return numbers


def dumps(instance: Instance, routes: tuple[Route, ...], cost: float) -> str:
    places = {kind.id: at for at, kind in enumerate(instance.vehicle_types or ())}
    numbered, lists = [stops_of(instance, route) for route in routes], {}
    kinds = [places[route.vehicle_type] for route in routes if route.vehicle_type in places]
    is_typed = len(kinds) == len(routes)
    if _roster(instance) and is_typed:
        own = dict(zip(kinds, numbered, strict=True))
        numbered = [own.get(at, []) for at in range(len(places))]
    else:
        if instance.depot_count > 1:
            lists["Depots"] = [stops[0] for stops in numbered]
        if len(places) > 1 and is_typed:
            lists["Types"] = kinds
    rows = {f"Route #{at}": stops[1:] for at, stops in enumerate(numbered, 1)} | lists
    lines = [" ".join([f"{name}:", *map(str, entries)]) for name, entries in rows.items()]
    return "\n".join([*lines, f"Cost {cost:.15g}", ""])
