"""Solomon's format: one depot, identical vehicles and time windows."""

from __future__ import annotations

import re

from hea.errors import InputError, quoted
from hea.formats.draft import Draft, Stop
from hea.formats.numerals import number
from hea.formats.text import numbered_lines
from hea.model.vehicles.costs import Costs
from hea.utilities import size_limits

_HEADING = re.compile(r"^[ \t]*+CUST[ \t._]+NO\b[^,;\n]*READY", re.IGNORECASE | re.MULTILINE)
_COLUMNS = ("x", "y", "demand", "ready time", "due date", "service time")


def recognises(start: str) -> bool:
    return bool(_HEADING.search(start))


def read(text: str, source: str) -> Draft:
    lines = numbered_lines(text)
    heading = next((at for at, (_, line) in enumerate(lines) if _HEADING.match(line)), 0)
    fleets = [(at, line.split()) for at, line in lines[:heading] if re.match(r"\d\S*\s+\d", line)]
    if not fleets or len(fleets[-1][1]) != 2:
        raise InputError(
            f"{source}: the vehicles are missing. Give their number and capacity on one line, "
            "above the customers."
        )
    at, words = fleets[-1]
    vehicles, capacity = (number(word, f"{source}, line {at}: the fleet") for word in words)
    rows = lines[heading + 1 :]
    size_limits.check_size(source, len(rows))
    stops = [_stop(*row, source, is_depot=row is rows[0]) for row in rows]
    if rows and not text.rstrip(" \t").endswith("\n"):
        # Nothing counts the rows, so only a changed last number can show a file cut in mid-line.
        services = {stop.values["service"] for stop in stops[1:-1]}
        if len(services) == 1 and stops[-1].values["service"] not in services:
            raise InputError(
                f"{source}, line {rows[-1][0]}: it seems cut off. If it is whole, end the line."
            )
    for depot in stops[:1]:
        depot.values["vehicles"] = vehicles
    return Draft(source, stops, None, Costs(model="distance"), True, {"capacity": capacity})


def _stop(line_number: int, line: str, source: str, is_depot: bool) -> Stop:
    stop, demand, _ = read_row(line_number, line, source, is_depot)
    stop.values["demand"] = demand
    return stop


def read_row(
    line_number: int, line: str, source: str, is_depot: bool, further: tuple[str, ...] = ()
) -> tuple[Stop, float, list[str]]:
    """Return a row's stop without its goods, its demand, and the words in any `further` columns."""
    where, (name, *words) = f"{source}, line {line_number}", line.split()
    columns = (*_COLUMNS, *further)
    if len(words) != len(columns):
        raise InputError(
            f"{where}: found {quoted(line)}. Give 'number, {', '.join(columns)}'; "
            "is the file cut off?"
        )
    x, y, demand, opens, closes, service = (
        number(word, f"{where}: {column}") for word, column in zip(words, _COLUMNS, strict=False)
    )
    values = {"window": (opens, closes), "service": service}
    stop = Stop(name, is_depot, f"line {line_number}", (x, y), values)
    return stop, demand, words[len(_COLUMNS) :]
