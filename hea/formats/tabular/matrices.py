"""Distance matrices in a file of their own: a labelled table, a list of arcs, or an OSRM reply."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from hea import limits
from hea.errors import InputError, quoted
from hea.formats import json_instance
from hea.formats.documents import items, parse_json, table
from hea.formats.draft import Draft
from hea.formats.numerals import Mark, decimal_mark, number
from hea.formats.tabular import tables
from hea.formats.tabular.columns import split_heading
from hea.formats.tabular.tables import Dialect, Grid, Row
from hea.formats.text import decode
from hea.model import geometry
from hea.model.geometry import Floats

_ARC_HEADINGS = (
    ("from", "origin", "source", "fromid", "von"),
    ("to", "destination", "target", "toid", "nach"),
    ("distance", "km", "dist", "length", "entfernung", "distanz"),
)
_NO_ARC = ("", "-", "n/a", "na", "#n/a", "null", "none")
_KM_PER_UNIT = {"m": 0.001, "metres": 0.001, "meters": 0.001, "mi": 1.609344, "miles": 1.609344}
#: How far, beyond the distance that OSRM reports, a waypoint may lie from its stop.
_SNAP_TOLERANCE_KM = 0.05


def attach(draft: Draft, data: bytes, source: str, dialect: Dialect) -> None:
    """Give a draft the distances in a file. An arc that the file lacks is forbidden."""
    limits.check_size(source, len(draft.stops), matrix=True)
    if tables.is_workbook(data, source):
        draft.distances = _from_table(
            draft, tables.from_workbook(data, source, None), source, dialect
        )
    else:
        text, notes = decode(data, source, dialect.encoding)
        draft.notes += notes
        if text.lstrip().startswith("{"):
            draft.distances = _from_osrm(draft, parse_json(text, source), source)
        else:
            draft.distances = _from_table(draft, tables.from_text(text, source), source, dialect)
    np.fill_diagonal(draft.distances, 0.0)
    if forbidden := int(np.isinf(draft.distances).sum()):
        draft.notes.append(f"{source} gives no distance for {forbidden} arcs, which are forbidden.")


def _from_table(draft: Draft, readings: list[Grid], source: str, dialect: Dialect) -> Floats:
    find = tables.id_finder([stop.id for stop in draft.stops])
    if found := tables.find_header(readings, lambda cells: len(_arc_columns(cells))):
        return _from_arcs(_Cells(*found, dialect.decimal), find, len(draft.stops))
    # With numbers for ids, a row of distances can look like the header; the header comes first.
    found = tables.find_header(readings, lambda cells: min(len({*map(find, cells)} - {-1}), 2) - 1)
    if found is None:
        raise InputError(
            f"{source}: no row lists the stops' ids, such as {quoted(draft.stops[0].id)}. Label "
            "the first row and column with them, or give the columns from, to and distance."
        )
    return _from_square(_Cells(*found, dialect.decimal), find, draft)


class _Cells:
    """The body of a table of distances."""

    def __init__(self, table: Grid, header: Row, decimal: Mark | None) -> None:
        self.table, self.header, self.mark = table, header, decimal

    def rows(self) -> Iterator[Row]:
        return self.table.rows(after=self.header[0])

    def learn_mark(self, columns: slice) -> None:
        cells = chain.from_iterable(row[columns] for _, row in self.rows())
        self.mark = self.mark or decimal_mark(cells)

    def distance(self, row: Row, column: int) -> float:
        cell = tables.cell_at(row[1], column)
        if isinstance(cell, str) and cell.lower() in _NO_ARC:
            return math.inf
        where = f"{self.table.cell(row[0], column)}: the distance"
        value = number(cell, where, self.mark, self.table.likely_mark)
        if value < 0:
            raise InputError(
                f"{where} is {quoted(cell)}. Give 0 or more, or nothing to forbid the arc."
            )
        return value

    def distances(self, row: Row, columns: list[int]) -> Floats:
        """As `distance` for many columns, and quick where all are plain."""
        try:
            cells = [row[1][column] for column in columns]
            plain = "\t".join(cells)
            if "." not in plain or (self.mark or self.table.likely_mark) == ".":
                plain = plain.replace(",", ".") if self.mark == "," else plain
                values = np.array(plain.split("\t"), dtype=float)
                if len(values) == len(columns) and (values >= 0).all():
                    return values
        except (IndexError, TypeError, ValueError):
            pass
        return np.array([self.distance(row, column) for column in columns])


def _arc_columns(cells: list[Any]) -> list[int]:
    words = [split_heading(cell)[0] for cell in cells[:20]]
    columns = [
        next((at for at, word in enumerate(words) if word in names), -1) for names in _ARC_HEADINGS
    ]
    return [] if -1 in columns else columns


def _from_arcs(cells: _Cells, find: Any, count: int) -> Floats:
    start, end, length = _arc_columns(cells.header[1])
    cells.learn_mark(slice(length, length + 1))
    matrix = np.full((count, count), np.nan)
    for row in cells.rows():
        padded = row[1] + [""] * len(cells.header[1])
        for column in (start, end):
            if find(padded[column]) < 0 or len(row[1]) > len(cells.header[1]):
                raise InputError(
                    f"{cells.table.cell(row[0], column)}: {quoted(padded[column])} is not the id "
                    "of a stop, or the row has more cells than headings. Correct or delete it."
                )
        arc, value = (find(padded[start]), find(padded[end])), cells.distance(row, length)
        if matrix[arc] != value and not np.isnan(matrix[arc]):
            raise InputError(
                f"{cells.table.cell(row[0], length)}: this arc is {value:g} here and "
                f"{matrix[arc]:g} above. Keep one."
            )
        matrix[arc] = value
    scale = _KM_PER_UNIT.get(split_heading(cells.header[1][length])[1], 1.0)
    return np.where(np.isnan(matrix), math.inf, matrix * scale)


def _layout(cells: _Cells, find: Any) -> tuple[list[Any], int]:
    """Return a heading for each column of a square table, and the column of the rows' labels."""
    labels, first = cells.header[1], next(cells.rows(), (0, [""]))[1]
    if [*map(find, labels)].count(find(labels[0])) == 1 and find(labels[0]) >= 0:
        if find(first[0]) < 0 <= find(first[-1]):
            return labels + [""] * (len(first) - len(labels)), len(first) - 1
        if first[0] != "":
            return ["", *labels], 0  # no corner cell, as R writes it
    return labels, next((at for at, cell in enumerate(first) if cell != ""), 0)


def _from_square(cells: _Cells, find: Any, draft: Draft) -> Floats:
    table, header_number, count = cells.table, cells.header[0], len(draft.stops)
    labels, label_column = _layout(cells, find)
    columns: dict[int, int] = {}
    for column in sorted({*range(len(labels))} - {label_column}):
        if (stop := find(labels[column])) >= 0 and columns.setdefault(stop, column) != column:
            raise _repeated(table.cell(header_number, column), labels[column])
    _require_all(draft, columns, f"{table.source}, row {header_number}: no column")
    wanted = [columns[stop] for stop in range(count)]
    cells.learn_mark(slice(min(wanted), max(wanted) + 1))
    matrix, seen = np.empty((count, count)), set()
    for row in cells.rows():
        if len(row[1]) > len(labels):
            raise InputError(
                f"{table.cell(row[0], len(row[1]) - 1)}: {quoted(row[1][-1])} has no heading. "
                "Check the row's separators and decimal marks."
            )
        if len(row[1]) > label_column and (stop := find(row[1][label_column])) >= 0:
            if stop in seen:
                raise _repeated(table.cell(row[0], label_column), row[1][label_column])
            seen.add(stop)
            matrix[stop] = cells.distances(row, wanted)
    _require_all(draft, seen, f"{table.source}: no row")
    return matrix


def _repeated(where: str, label: object) -> InputError:
    return InputError(f"{where}: the label {quoted(label)} is there twice. Keep one.")


def _require_all(draft: Draft, found: Any, lack: str) -> None:
    for row, stop in enumerate(draft.stops):
        if row not in found:
            raise InputError(f"{lack} is labelled {quoted(stop.id)}. Add one for every stop.")


def _from_osrm(draft: Draft, reply: dict[str, Any], source: str) -> Floats:
    if str(reply.get("code", "Ok")).lower() != "ok" or "distances" not in reply:
        raise InputError(
            f"{source}: this OSRM reply (code {quoted(reply.get('code'))}) has no distances. "
            "Ask the table service with annotations=distance."
        )
    metres = json_instance.matrix(reply["distances"], len(draft.stops), source)
    if not (
        draft.arguments.get("geographic") and reply.get("sources") and reply.get("destinations")
    ):
        draft.notes.append(
            f"{source}: OSRM metres read as km, rows in the order of {draft.source}."
        )
        return metres / 1000
    draft.notes.append(f"{source}: OSRM metres read as km, rows matched to stops by position.")
    rows, columns = (
        _match(draft, reply[key], f"{source}: {key}") for key in ("sources", "destinations")
    )
    return metres[np.ix_(rows, columns)] / 1000


def _match(draft: Draft, waypoints: object, where: str) -> list[int]:
    """Return each stop's place among OSRM's waypoints, which were moved to the nearest road."""
    from scipy.optimize import linear_sum_assignment

    places, leeway = [], []
    for at, entry in enumerate(items(waypoints, where)):
        waypoint = table(entry, f"{where}[{at}]")
        location = items(waypoint.get("location"), f"{where}[{at}].location")
        places.append(
            [number(value, f"{where}[{at}].location") for value in [*location, None, None][:2]]
        )
        leeway.append(number(waypoint.get("distance", 1000), f"{where}[{at}].distance") / 1000)
    positions = np.array([stop.position or (math.nan, math.nan) for stop in draft.stops])
    if len(places) != len(positions) or not np.isfinite(np.vstack([places, positions])).all():
        raise InputError(f"{where} does not give a position for each stop. Ask OSRM again.")
    stops, roads = geometry.embed(positions, True), geometry.embed(np.array(places), True)
    gap = geometry.between(stops[:, None], roads[None, :], True)
    fits = gap <= 1.02 * np.array(leeway) + _SNAP_TOLERANCE_KM
    # The file's own order wins a tie, as between two stops at one place.
    order = linear_sum_assignment(gap - 1e-6 * np.eye(len(gap)) + 1e5 * ~fits)[1]
    for row, stop in enumerate(draft.stops):
        if not fits[row, order[row]]:
            raise InputError(
                f"{where} has no waypoint at {quoted(stop.id)}; the one left is "
                f"{gap[row, order[row]]:.1f} km away. Ask OSRM for these stops, longitude first."
            )
    return list(order)
