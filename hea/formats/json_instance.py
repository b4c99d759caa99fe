"""Our own instance format."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from hea.errors import InputError
from hea.formats.documents import FORMAT, identifier, items, parse_json, table
from hea.formats.draft import Draft, Stop, refuse_unsupported
from hea.formats.numerals import number
from hea.model import screening
from hea.model.costs import Costs
from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.validation import refuse_unknown

_REMARKS = ("name", "comment", "description", "note", "address", "$schema")
_TOP = ("vehicle", "costs", "depots", "customers", "distances", "detour", "rounding")
_STOP = ("id", "x", "y", "lat", "lon", "demand", "service")


def read(text: str, source: str) -> Draft:
    document = _fields(parse_json(text, source), source, _TOP)
    vehicle = _fields(
        document.get("vehicle", {}), f"{source}: vehicle", ("capacity", "max_duration", "speed")
    )
    draft = Draft(source, [], costs=Costs.parse(document.get("costs", {}), f"{source}: costs"))
    for key in vehicle.keys() - _REMARKS:
        draft.arguments[key] = number(vehicle[key], f"{source}: vehicle.{key}")
    if "name" in document:
        draft.arguments["name"] = identifier(document["name"], f"{source}: name")
    if "detour" in document:
        draft.arguments["detour"] = number(document["detour"], f"{source}: detour")
    if "rounding" in document:
        draft.arguments["rounding"] = identifier(document["rounding"], f"{source}: rounding")
    for group in ("depots", "customers"):
        entries = items(document.get(group), f"{source}: {group}")
        screening.check_size(source, len(entries))
        for index, entry in enumerate(entries):
            draft.stops.append(_stop(entry, draft, f"{group}[{index}]", group == "depots"))
    if "distances" in document:
        draft.distances = matrix(document["distances"], len(draft.stops), source)
    return draft


def _fields(value: object, where: str, known: tuple[str, ...]) -> dict[str, Any]:
    """Return an object's fields, less those that are null."""
    fields = table(value, where)
    for key in sorted(fields.keys() - known):
        refuse_unsupported(key, where)
    refuse_unknown(fields, known + _REMARKS, where, "field")
    return {key: entry for key, entry in fields.items() if entry is not None}


def _stop(entry: object, draft: Draft, origin: str, is_depot: bool) -> Stop:
    where = f"{draft.source}: {origin}"
    fields = _fields(entry, where, (*_STOP, "vehicles", "capacity") if is_depot else _STOP)
    stop = Stop(identifier(fields.get("id"), f"{where}.id"), is_depot, origin)
    for key in ("demand", "service", "vehicles", "capacity"):
        if key in fields or (key == "demand" and not is_depot):
            setattr(stop, key, number(fields.get(key), f"{where}.{key}"))
    for first, second, geographic in (("x", "y", False), ("lon", "lat", True)):
        if first in fields or second in fields:
            if draft.arguments.setdefault("geographic", geographic) != geographic:
                raise InputError(f"{where}: x and y are mixed with lat and lon. Use one kind.")
            stop.position = (
                number(fields.get(first), f"{where}.{first}"),
                number(fields.get(second), f"{where}.{second}"),
            )
    return stop


def matrix(value: object, count: int, source: str) -> Floats:
    """Read a list of rows, in which null forbids an arc."""
    screening.check_size(source, count, matrix=True)

    def sized(entries: object, where: str) -> list[Any]:
        found = items(entries, where)
        if len(found) != count:
            raise InputError(f"{where} has {len(found)} entries. Give {count}, one for each stop.")
        return found

    distances = np.empty((count, count))
    for origin, entries in enumerate(sized(value, f"{source}: distances")):
        where = f"{source}: distances[{origin}]"
        row = sized(entries, where)
        if not (set(map(type, row)) <= {int, float} and max(map(abs, row)) < 1e300):
            row = [
                math.inf if cell is None else number(cell, f"{where}[{target}]")
                for target, cell in enumerate(row)
            ]
        distances[origin] = row
    return distances


def dumps(instance: Instance) -> str:
    def finite(**values: Any) -> dict[str, Any]:
        return {key: _compact(value) for key, value in values.items() if math.isfinite(value)}

    stops: list[dict[str, Any]] = []
    for stop, name in enumerate(instance.ids):
        stops.append({"id": name})
        if instance.coordinates is not None:
            x, y = instance.coordinates[stop]
            stops[-1] |= finite(lat=y, lon=x) if instance.geographic else finite(x=x, y=y)
        if stop < instance.depot_count:
            vehicles, goods = instance.depot_vehicles[stop], instance.depot_capacity[stop]
            stops[-1] |= finite(vehicles=vehicles, capacity=goods)
        else:
            service = instance.service_time[stop] or math.inf
            stops[-1] |= finite(demand=instance.demand[stop], service=service)
    document: dict[str, Any] = {
        "format": FORMAT,
        "name": instance.name,
        "vehicle": finite(
            capacity=instance.capacity, max_duration=instance.max_duration, speed=instance.speed
        ),
        "costs": instance.costs.model_dump(),
        "depots": stops[: instance.depot_count],
        "customers": stops[instance.depot_count :],
    }
    if instance.detour != 1 or instance.rounding != "exact":
        document |= {"detour": instance.detour, "rounding": instance.rounding}
    if instance.distances is not None:
        document["distances"] = [list(map(_compact, row)) for row in instance.distances.tolist()]
    return dumps_by_line(document)


def _compact(value: float) -> float | None:
    if math.isinf(value):
        return None
    return int(value) if float(value).is_integer() else float(value)


def dumps_by_line(document: dict[str, Any]) -> str:
    """Write JSON with one line for each field, and for each entry of a list."""

    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    fields = [
        f"{line(key)}: [\n    " + ",\n    ".join(map(line, value)) + "\n  ]"
        if isinstance(value, list) and value
        else f"{line(key)}: {line(value)}"
        for key, value in document.items()
    ]
    return "{\n  " + ",\n  ".join(fields) + "\n}\n"
