"""Cordeau's multi-depot format."""

from __future__ import annotations

import math
import re

from hea.errors import InputError, quoted
from hea.formats.draft import Draft, Stop
from hea.formats.numerals import number, whole_number
from hea.formats.text import numbered_lines
from hea.model import screening
from hea.model.costs import Costs

_MULTI_DEPOT = 2
_OTHER_TYPES = {
    1: "periodic visits",
    3: "site-dependent vehicles",
    **dict.fromkeys((4, 5, 6, 7), "time windows"),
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
    if kind != _MULTI_DEPOT:
        raise InputError(
            f"{where}: Cordeau type {kind} asks for {_OTHER_TYPES.get(kind, 'other problems')}, "
            f"which are not supported. Give a file of type {_MULTI_DEPOT}."
        )
    screening.check_size(source, n + m, m)
    if len(rows) != n + 2 * m or not m:
        cause = "The file seems cut off." if len(rows) < n + 2 * m else "Correct the counts."
        raise InputError(
            f"{where}: {n} customers and {m} depots need {n + 2 * m} more lines, "
            f"and there are {len(rows)}. {cause}"
        )
    duration, capacity = _vehicle(rows[:m], source)
    depot_width = max(3, min(5, len(rows[m + n][1].split())))
    stops = [_stop(*row, source, 5, False) for row in rows[m : m + n]]
    stops += [_stop(*row, source, depot_width, True) for row in rows[m + n :]]
    for depot in stops[n:]:
        depot.vehicles = vehicles
    arguments = {"capacity": capacity, "max_duration": duration or math.inf}
    return Draft(source, stops, None, Costs(model="distance"), True, arguments)


def _vehicle(rows: list[tuple[int, str]], source: str) -> tuple[float, float]:
    kinds = set()
    for line_number, line in rows:
        where, words = f"{source}, line {line_number}", line.split()
        if len(words) != 2:
            raise InputError(f"{where}: found {quoted(line)}. Give 'max-duration capacity'.")
        kinds.add((number(words[0], f"{where}: duration"), number(words[1], f"{where}: capacity")))
        if len(kinds) > 1:
            raise InputError(
                f"{where}: {quoted(line)} differs from the line above, and mixed fleets are not "
                "supported. Give every depot the same vehicle."
            )
    return kinds.pop()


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
    return Stop(words[0], is_depot, origin, (x, y), demand, service)
