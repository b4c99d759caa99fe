"""Cordeau's multi-depot formats, without and with time windows."""

from __future__ import annotations

import math
import re
from typing import Any

from hea.errors import InputError, quoted
from hea.formats.draft import Draft, Stop
from hea.formats.numerals import number, whole_number
from hea.formats.text import numbered_lines
from hea.model.vehicles.costs import Costs
from hea.model.vehicles.vehicle_types import VehicleType
from hea.utilities import size_limits

_MULTI_DEPOT, _WITH_WINDOWS = 2, 6
_OTHER_TYPES = {
    **dict.fromkeys((1, 5), "periodic visits"),
    **dict.fromkeys((3, 7), "site-dependent vehicles, which are read from VRPLIB and JSON"),
    4: "one depot with time windows, which is read from Solomon's format",
}
_HEADER = re.compile(r"\d+(\s+\d+){3}")


def _header_index(lines: list[tuple[int, str]]) -> int | None:
    """Find the line `type vehicles customers depots`, which may follow a title."""
    for index, (_, line) in enumerate(lines[:4]):
        if _HEADER.fullmatch(line):
            return index
        if line[0].isdigit():
            break
    return None


def recognises(start: str) -> bool:
    return _header_index(numbered_lines(start)) is not None


def read(text: str, source: str) -> Draft:
    lines = numbered_lines(text)
    (first, header), *rows = lines[_header_index(lines) :]
    where = f"{source}, line {first}"
    kind, vehicles, n, m = (whole_number(word, f"{where}: a count") for word in header.split())
    if kind not in (_MULTI_DEPOT, _WITH_WINDOWS):
        raise InputError(
            f"{where}: Cordeau type {kind} asks for {_OTHER_TYPES.get(kind, 'other problems')}. "
            f"Give a file of type {_MULTI_DEPOT} or {_WITH_WINDOWS}."
        )
    size_limits.check_size(source, n + m, m)
    if len(rows) != n + 2 * m or not m:
        cause = "The file seems cut off." if len(rows) < n + 2 * m else "Correct the counts."
        raise InputError(
            f"{where}: {n} customers and {m} depots need {n + 2 * m} more lines, "
            f"and there are {len(rows)}. {cause}"
        )
    depot_width = max(3, min(5, len(rows[m + n][1].split())))
    widths = (7, 7) if kind == _WITH_WINDOWS else (5, depot_width)
    stops = [_stop(*row, source, widths[0], False) for row in rows[m : m + n]]
    stops += [_stop(*row, source, widths[1], True) for row in rows[m + n :]]
    for depot in stops[n:]:
        depot.values["vehicles"] = vehicles
    own = [_vehicle(*row, source) for row in rows[:m]]
    arguments: dict[str, Any] = own[0]
    if any(one != own[0] for one in own):
        types = [
            VehicleType.parse(one | {"id": depot.id, "depot": depot.id}, f"{source}, line {row[0]}")
            for one, depot, row in zip(own, stops[n:], rows, strict=False)
        ]
        arguments = {"vehicle_types": types}
    return Draft(source, stops, None, Costs(model="distance"), True, arguments)


def _vehicle(line_number: int, line: str, source: str) -> dict[str, Any]:
    where, words = f"{source}, line {line_number}", line.split()
    if len(words) != 2:
        raise InputError(f"{where}: found {quoted(line)}. Give 'max-duration capacity'.")
    return {
        "max_duration": number(words[0], f"{where}: duration") or math.inf,
        "capacity": number(words[1], f"{where}: capacity"),
    }


def _stop(line_number: int, line: str, source: str, width: int, is_depot: bool) -> Stop:
    origin, words = f"line {line_number}", line.split()
    if len(words) < width:
        raise InputError(
            f"{source}, {origin}: found {quoted(line)}. Give 'id x y service demand'; "
            "is the file cut off?"
        )
    x, y, service, demand = (
        number(word, f"{source}, {origin}: {name}")
        for word, name in zip(
            [*words[1:5], "0", "0"], ("x", "y", "service", "demand"), strict=False
        )
    )
    values: dict[str, Any] = {"demand": demand, "service": service}
    if width > 5:
        values["window"] = [number(word, f"{source}, {origin}: window") for word in words[-2:]]
    return Stop(words[0], is_depot, origin, (x, y), values)
