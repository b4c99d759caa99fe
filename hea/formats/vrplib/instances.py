"""The stops and distances of a VRPLIB instance."""

from __future__ import annotations

from typing import Any

import numpy as np

from hea.errors import InputError
from hea.formats.draft import Draft, Stop
from hea.formats.numerals import number, whole_number
from hea.formats.vrplib import fleets
from hea.formats.vrplib.sections import File, split
from hea.model.geometry import Floats
from hea.model.stops.fields import FIELDS
from hea.model.vehicles.costs import Costs
from hea.utilities import size_limits

_FIELDS = {field.section: field for field in FIELDS if field.section}
_KEYS = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "SERVICE_TIME"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE"),
    *("NODE_COORD_SECTION", "DEPOT_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"),
    *_FIELDS,
    *fleets.KEYS,
)
#: Only VRPB means more than the sections say.
_TYPES = (
    *("CVRP", "VRP", "DCVRP", "DVRP", "ACVRP", "MDVRP", "MDCVRP", "CMDVRP", "VRPTW", "CVRPTW"),
    *("MDVRPTW", "HFVRP", "HFVRPTW", "HVRP", "SDVRP", "SDVRPTW", "PCVRP", "PCVRPTW", "MTVRP"),
    *("MTVRPTW", "MTVRPTWR", "VRPB", "VRPSPD"),
)
#: Whether a triangle lists, row by row, what is below the diagonal; and its offset from it.
_TRIANGLES = {
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (True, 1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (True, 0)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (False, 1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (False, 0)),
}


def read(text: str, source: str) -> Draft:
    file = split(text, source, _KEYS)
    kind = file.choice("TYPE", _TYPES, "CVRP")
    count = whole_number(file.number("DIMENSION"), file.where("DIMENSION"))
    usual = "EXPLICIT" if "EDGE_WEIGHT_SECTION" in file.sections else "EUC_2D"
    weights = file.choice("EDGE_WEIGHT_TYPE", ("EUC_2D", "EXACT_2D", "EXPLICIT"), usual)
    if weights != "EXPLICIT" == usual:
        raise InputError(
            f"{file.where('EDGE_WEIGHT_TYPE')} is {weights} beside a matrix. Use EXPLICIT."
        )
    size_limits.check_size(source, count, matrix=weights == "EXPLICIT")
    stops = _stops(file, count, needs_coordinates=weights != "EXPLICIT")
    draft = Draft(source, list(stops.values()), None, Costs(model="distance"), is_benchmark=True)
    if weights == "EXPLICIT":
        draft.distances = _matrix(file, count)
    elif weights == "EUC_2D" and not any(
        c % 1 for stop in draft.stops for c in stop.position or ()
    ):
        draft.arguments["rounding"] = "nearest"
    draft.arguments |= fleets.read(file, stops) | {"backhauls_last": kind == "VRPB"}
    if name := file.header.get("NAME", (0, ""))[1]:
        draft.arguments["name"] = name
    return draft


def _stops(file: File, count: int, needs_coordinates: bool) -> dict[int, Stop]:
    rows = sorted(file.rows("DEMAND_SECTION", count).items())
    stops = {node: Stop(str(node), False, f"line {line}") for node, (line, _) in rows}
    if "DEPOT_SECTION" not in file.sections and not file.is_whole:
        raise InputError(
            f"{file.source}: there is neither DEPOT_SECTION nor EOF, so the file seems cut off. "
            "If it is whole and its first node is the depot, add a last line 'EOF'."
        )
    for line, words in file.sections.get("DEPOT_SECTION", [(0, str(min(stops, default=-1)))]):
        for word in words.split():
            if (node := whole_number(word, f"{file.source}, line {line}: the depot")) != -1:
                _known(file, stops, node, line).is_depot = True
    if "SERVICE_TIME" in file.header:
        service = file.number("SERVICE_TIME")
        for stop in stops.values():
            stop.values["service"] = 0.0 if stop.is_depot else service
    drawn = "DISPLAY_DATA_SECTION" in file.sections and not needs_coordinates
    places = "DISPLAY_DATA_SECTION" if drawn else "NODE_COORD_SECTION"
    if needs_coordinates or places in file.sections:
        for node, (line, (x, y)) in file.rows(places, count, "x", "y").items():
            _known(file, stops, node, line).position = x, y
    width = len(rows[0][1][1]) if rows else 1
    for section in (name for name in _FIELDS if name in file.sections):
        field = _FIELDS[section]
        columns = [field.name] * (max(width, 1) if field.value_type == "load" else 1)
        columns = ["from", "to"] if field.value_type == "window" else columns
        for node, (line, values) in file.rows(section, count, *columns).items():
            value: Any = values if len(values) > 1 else values[0]
            # As in PyVRP, a prize of 0 marks a customer who must be served.
            _known(file, stops, node, line).values[field.name] = value or None
    return stops


def _known(file: File, stops: dict[int, Stop], node: float, line: int) -> Stop:
    if node not in stops:
        raise InputError(
            f"{file.source}, line {line}: node {node:g} is not in DEMAND_SECTION. Correct it."
        )
    return stops[int(node)]


def _matrix(file: File, count: int) -> Floats:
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
