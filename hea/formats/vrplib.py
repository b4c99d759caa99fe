"""VRPLIB instances.

The `vrplib` package is not used: it drops node ids, so rows out of order land on the wrong nodes,
and it checks nothing against DIMENSION.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from hea.errors import InputError, quoted
from hea.formats.draft import Draft, Stop, refuse_unsupported
from hea.formats.numerals import number, whole_number
from hea.formats.text import numbered_lines
from hea.model import screening
from hea.model.costs import Costs
from hea.model.geometry import Floats
from hea.validation import refuse_unknown

_DURATION_KEYS = ("DISTANCE", "VEHICLES_MAX_DURATION", "MAX_DURATION")
_KEYS = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "SERVICE_TIME"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE"),
    *_DURATION_KEYS,
)
_SECTIONS = (
    *("NODE_COORD_SECTION", "DEMAND_SECTION", "DEPOT_SECTION", "EDGE_WEIGHT_SECTION"),
    *("SERVICE_TIME_SECTION", "DISPLAY_DATA_SECTION", "VEHICLES_DEPOT_SECTION"),
)
_TYPES = ("CVRP", "VRP", "DCVRP", "DVRP", "ACVRP", "MDVRP", "MDCVRP", "CMDVRP")
#: Whether a triangle lists, row by row, what is below the diagonal; and its offset from it.
_TRIANGLES = {
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (True, 1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (True, 0)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (False, 1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (False, 0)),
}
_SIGNATURE = re.compile(
    r"^[^\S\n]*+(DIMENSION[\s:]+\d|\w+_SECTION\b)", re.IGNORECASE | re.MULTILINE
)
_KEYWORD = re.compile(r"(?!(?:inf|infinity|nan)\b)([A-Za-z]\w*)\s*:?\s*(.*)", re.IGNORECASE)


def recognises(start: str) -> bool:
    return bool(_SIGNATURE.search(start))


@dataclass
class _File:
    source: str
    header: dict[str, tuple[int, str]] = field(default_factory=dict)
    sections: dict[str, list[tuple[int, str]]] = field(default_factory=dict)

    def where(self, key: str) -> str:
        if key not in self.header:
            raise InputError(f"{self.source}: {key} is missing. Add it; is the file cut off?")
        return f"{self.source}, line {self.header[key][0]}: {key}"

    def number(self, key: str) -> float:
        where = self.where(key)
        return number(self.header[key][1], where)

    def choice(self, key: str, allowed: tuple[str, ...], default: str) -> str:
        value = self.header[key][1].upper() if key in self.header else default
        if value not in allowed:
            refuse_unsupported(value, self.where(key))
            raise InputError(
                f"{self.where(key)} {quoted(value)} is not supported. Use {', '.join(allowed)}."
            )
        return value

    def section(self, name: str) -> list[tuple[int, str]]:
        if name not in self.sections:
            raise InputError(f"{self.source}: {name} is missing. Add it; is the file cut off?")
        return self.sections[name]

    def rows(self, name: str, count: int, *columns: str) -> dict[int, tuple[int, list[float]]]:
        """Return a section's line numbers and values by the number that starts each row."""
        rows: dict[int, tuple[int, list[float]]] = {}
        for line_number, line in self.section(name):
            where, (first, *words) = f"{self.source}, line {line_number}", line.split()
            if len(words) != len(columns):
                raise InputError(
                    f"{where}: found {quoted(line)}. Give 'number {' '.join(columns)}'."
                )
            node = whole_number(first, f"{where}: the row's number")
            if node in rows:
                raise InputError(f"{where}: {node} repeats line {rows[node][0]}. Keep one row.")
            values = zip(words, columns, strict=True)
            rows[node] = (
                line_number,
                [number(word, f"{where}: {column}") for word, column in values],
            )
        if len(rows) != count:
            raise InputError(
                f"{self.source}: {name} has {len(rows)} rows, and the header announces {count}. "
                "Correct it; is the file cut off?"
            )
        return rows


def _split(text: str, source: str) -> _File:
    file, rows = _File(source), None
    lines = numbered_lines(text)
    for line_number, line in lines:
        where, match = f"{source}, line {line_number}", _KEYWORD.fullmatch(line)
        key = match[1].upper() if match else ""
        if key == "EOF":
            return file
        if key not in _KEYS and ":" not in line and not file.header and "_SECTION" not in key:
            continue  # a title
        if match is None:
            if rows is None:
                raise InputError(f"{where}: {quoted(line)} is in no section. Add its heading.")
            rows.append((line_number, line))
            continue
        refuse_unsupported(key, where)
        refuse_unknown([key], _KEYS + _SECTIONS, where, "keyword")
        if key != "COMMENT" and (key in file.header or key in file.sections):
            raise InputError(f"{where}: {key} is given twice. Keep one.")
        if key in _SECTIONS:
            rows = file.sections[key] = [(line_number, match[2])] if match[2] else []
        else:
            rows, file.header[key] = None, (line_number, match[2].strip("\"' \t"))
    if not text.endswith("\n") and not lines[-1][1].endswith("-1"):
        raise InputError(
            f"{source}, line {lines[-1][0]}: the file ends in mid-line without EOF, so it seems "
            "cut off. If it is whole, add a last line 'EOF'."
        )
    return file


def read(text: str, source: str) -> Draft:
    file = _split(text, source)
    file.choice("TYPE", _TYPES, "CVRP")
    count = whole_number(file.number("DIMENSION"), file.where("DIMENSION"))
    usual = "EXPLICIT" if "EDGE_WEIGHT_SECTION" in file.sections else "EUC_2D"
    weights = file.choice("EDGE_WEIGHT_TYPE", ("EUC_2D", "EXACT_2D", "EXPLICIT"), usual)
    if weights != "EXPLICIT" == usual:
        raise InputError(
            f"{file.where('EDGE_WEIGHT_TYPE')} is {weights} beside a matrix. Use EXPLICIT."
        )
    screening.check_size(source, count, matrix=weights == "EXPLICIT")
    stops = _stops(file, count, needs_coordinates=weights != "EXPLICIT")
    _mark_depots(file, stops)
    draft = Draft(source, list(stops.values()), None, Costs(model="distance"), is_benchmark=True)
    if weights == "EXPLICIT":
        draft.distances = _matrix(file, count)
    elif weights == "EUC_2D" and not any(
        c % 1 for stop in draft.stops for c in stop.position or ()
    ):
        draft.arguments["rounding"] = "nearest"
    if "CAPACITY" in file.header:
        draft.arguments["capacity"] = file.number("CAPACITY")
    durations = [file.number(key) or math.inf for key in _DURATION_KEYS if key in file.header]
    if len(set(durations)) > 1:
        raise InputError(
            f"{source}: separate limits on distance and duration are not supported. Keep one."
        )
    draft.arguments["max_duration"] = min(durations, default=math.inf)
    if name := file.header.get("NAME", (0, ""))[1]:
        draft.arguments["name"] = name
    return draft


def _stops(file: _File, count: int, needs_coordinates: bool) -> dict[int, Stop]:
    service = file.number("SERVICE_TIME") if "SERVICE_TIME" in file.header else 0.0
    stops = {
        node: Stop(str(node), False, f"line {line}", demand=demand, service=service)
        for node, (line, (demand,)) in sorted(file.rows("DEMAND_SECTION", count, "demand").items())
    }
    drawn = "DISPLAY_DATA_SECTION" in file.sections and not needs_coordinates
    places = "DISPLAY_DATA_SECTION" if drawn else "NODE_COORD_SECTION"
    if needs_coordinates or places in file.sections:
        for node, (line, (x, y)) in file.rows(places, count, "x", "y").items():
            _known(file, stops, node, line).position = x, y
    if "SERVICE_TIME_SECTION" in file.sections:
        for node, (line, (time,)) in file.rows("SERVICE_TIME_SECTION", count, "time").items():
            _known(file, stops, node, line).service = time
    return stops


def _known(file: _File, stops: dict[int, Stop], node: float, line: int) -> Stop:
    if node not in stops:
        raise InputError(
            f"{file.source}, line {line}: node {node:g} is not in DEMAND_SECTION. Correct it."
        )
    return stops[int(node)]


def _mark_depots(file: _File, stops: dict[int, Stop]) -> None:
    for line, words in file.section("DEPOT_SECTION"):
        for word in words.split():
            if (node := whole_number(word, f"{file.source}, line {line}: the depot")) != -1:
                depot = _known(file, stops, node, line)
                depot.is_depot = True
                if "SERVICE_TIME_SECTION" not in file.sections:
                    depot.service = 0.0
    depots = [stop for stop in stops.values() if stop.is_depot]
    if "VEHICLES_DEPOT_SECTION" in file.sections:
        total = whole_number(file.number("VEHICLES"), file.where("VEHICLES"))
        fleet: Counter[str] = Counter()
        for line, (home,) in file.rows("VEHICLES_DEPOT_SECTION", total, "depot").values():
            if not (stop := _known(file, stops, home, line)).is_depot:
                raise InputError(
                    f"{file.source}, line {line}: node {stop.id} is no depot. Name one."
                )
            fleet[stop.id] += 1
        for depot in depots:
            depot.vehicles = fleet[depot.id]
    elif "VEHICLES" in file.header and len(depots) == 1:
        depots[0].vehicles = file.number("VEHICLES")
    elif (
        "VEHICLES" in file.header and depots and file.number("VEHICLES") < len(stops) - len(depots)
    ):
        raise InputError(
            f"{file.where('VEHICLES')} is one fleet for several depots, which is not supported. "
            "Add a VEHICLES_DEPOT_SECTION."
        )


def _matrix(file: _File, count: int) -> Floats:
    layout = file.choice("EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", *_TRIANGLES), "FULL_MATRIX")
    parts = [np.empty(0)]
    for line, words in file.section("EDGE_WEIGHT_SECTION"):
        try:
            parts.append(np.array(words.split(), dtype=float))
        except ValueError:
            where = f"{file.source}, line {line}: a distance"
            parts.append(np.array([number(word, where) for word in words.split()]))
    values = np.concatenate(parts)
    cells = np.ones((count, count), bool)
    if layout in _TRIANGLES:
        lower, offset = _TRIANGLES[layout]
        cells = np.tril(cells, -offset) if lower else np.triu(cells, offset)
    if len(values) != cells.sum():
        raise InputError(
            f"{file.source}: EDGE_WEIGHT_SECTION has {len(values)} numbers, and {layout} for "
            f"{count} nodes takes {cells.sum()}. Correct it; is the file cut off?"
        )
    matrix = np.zeros((count, count))
    matrix[cells] = values
    return np.where(cells, matrix, matrix.T)
