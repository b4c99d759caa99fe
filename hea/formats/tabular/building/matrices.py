"""Distances and travel times in a table of their own: a labelled square, or a list of arcs."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, takewhile
from typing import Any

import numpy as np

from hea.errors import InputError, quoted
from hea.formats import times
from hea.formats.draft import Draft
from hea.formats.numerals import decimal_mark, number
from hea.formats.tabular.opening.grids import Grid, Row, cell_at, find_header, id_finder
from hea.formats.tabular.opening.workbooks import chosen
from hea.formats.tabular.recognising.columns import split_unit
from hea.formats.tabular.recognising.dialect import Dialect
from hea.formats.tabular.recognising.headings import Heading, letters, split_heading
from hea.formats.units import Unit, names_of, unit_named
from hea.model.diagnosis.advice import WARNING
from hea.model.geometry import Floats

_WORDS = {
    word: meaning
    for meaning, words in {
        "from": "from origin source fromid von de desde van origen origine",
        "to": "to destination target toid nach vers hasta naar destino a",
        "distance": "distance distances dist length entfernung entfernungen distanz strecke "
        "distancia afstand matrix fromto vonnach id",
        "time": "time times duration durations traveltime traveltimes drivetime drivingtime zeit "
        "fahrzeit dauer duree temps tiempo duracion reistijd tijd",
    }.items()
    for word in words.split()
}
_NO_ARC = ("", "-", "n/a", "na", "#n/a", "null", "none")

Find = Callable[[object], int]
#: By kind, "distance" or "time": km or hours between all stops.
Matrices = dict[str, Floats]


def read(draft: Draft, grids: list[Grid], source: str, dialect: Dialect) -> Matrices:
    """An arc that the table lacks is forbidden."""
    find, is_book = id_finder([stop.id for stop in draft.stops]), any(one.sheet for one in grids)
    found: Matrices = {}
    read_from: list[Grid] = []
    for readings in [[one] for one in chosen(grids, dialect.sheet)] if is_book else [grids]:
        own: Matrices = {}
        if header := find_header(readings, lambda cells: len(_arc_columns(cells))):
            own = _from_arcs(_Cells(*header, dialect), find, draft)
        # With numbers for ids, a row of distances can look like the header, which comes first.
        elif header := find_header(readings, partial(_label_score, find, draft, is_book)):
            own = _from_square(_Cells(*header, dialect), find, draft)
        if own.keys() & found:
            titles = quoted([one.sheet for one in (*read_from, *readings)])
            raise InputError(f"{source}: the sheets {titles} all fit. Choose one with --sheet.")
        found, read_from = found | own, read_from + readings * bool(own)
    if found and "distance" not in found:
        raise InputError(f"{source} holds travel times, and no distances. Add those, in km.")
    if not found:
        raise InputError(
            f"{source}: no row lists the stops' ids, such as {quoted(draft.stops[0].id)}. Label "
            "the first row and column with them, or give the columns from, to and distance."
        )
    for title in (quoted(one.sheet) for one in grids if is_book and one in read_from):
        if source == draft.source:
            draft.notes = [note for note in draft.notes if f"sheet {title} is not read" not in note]
        draft.notes.append(f"{source}: the sheet {title} is read as a matrix.")
    return found


def _label_score(find: Find, draft: Draft, among_sheets: bool, cells: list[Any]) -> int:
    """In a workbook, the sheet of stops may have a row in which two numbers happen to be ids."""
    needed = max(2, len(draft.stops) // 2 + 1) if among_sheets else 2
    return len({*map(find, cells)} - {-1}) >= needed


def _measure(heading: Heading) -> str | None:
    """Return what a heading says that its numbers are."""
    if heading.unit and heading.unit.kind in ("distance", "time"):
        return heading.unit.kind
    return kind if (kind := _WORDS.get(heading.word)) in ("distance", "time") else None


def _split(cell: object) -> Heading:
    heading = split_heading(cell, _WORDS)
    if heading.unit or heading.unknown:
        return heading
    # "Road distances in metres, March"
    units = [unit_named(word) for word in re.findall(r"\b(?:in|en) ([^\W\d_]+)", str(cell)[:200])]
    return heading._replace(unit=next(filter(None, units), None))


class _Cells:
    """The body of a table of distances or times."""

    def __init__(self, table: Grid, header: Row, dialect: Dialect) -> None:
        self.table, self.header, self._decimal = table, header, dialect.decimal

    def rows(self) -> Iterator[Row]:
        return self.table.rows(after=self.header[0])

    def learn(self, columns: slice, heading: Heading, where: str) -> str:
        """Settle the decimal mark and the unit of these columns, and return their kind."""
        cells = chain.from_iterable(row[columns] for _, row in self.rows())
        self._mark = self._decimal or decimal_mark(cells)
        self._kind, self._unit = _measure(heading) or "distance", heading.unit
        if heading.unknown or (heading.unit and heading.unit.kind != self._kind):
            name = heading.unit.name if heading.unit else heading.unknown
            raise InputError(
                f"{where}: {quoted(name)} is no known "
                f"unit of {self._kind}. What is meant? Write one of {names_of(self._kind)}."
            )
        return self._kind

    def value(self, row: Row, column: int) -> float:
        cell = cell_at(row[1], column)
        if isinstance(cell, str) and cell.lower() in _NO_ARC:
            return math.inf
        if self._kind == "time" and (hours := times.duration(cell)) is not None:
            return hours
        where = f"{self.table.cell(row[0], column)}: the {self._kind}"
        figure, named = split_unit(cell)
        unit: Unit | None = unit_named(named) if named else self._unit
        value = number(figure, where, self._mark, self.table.likely_mark)
        if (unit.kind != self._kind) if unit else (named or (value and self._kind == "time")):
            raise InputError(
                f"{where} is {quoted(cell)}. In what unit? Write one of {names_of(self._kind)} in "
                "the heading or the corner cell."
            )
        if value < 0:
            raise InputError(
                f"{where} is {quoted(cell)}. Give 0 or more, or nothing to forbid the arc."
            )
        return value * (unit.size if unit else 1)

    def values(self, row: Row, columns: list[int]) -> Floats:
        """As `value` for many columns, and quick where all are plain."""
        try:
            plain = "\t".join([row[1][column] for column in columns])
            is_clear = "." not in plain or (self._mark or self.table.likely_mark) == "."
            if is_clear and (self._unit or self._kind == "distance"):
                plain = plain.replace(",", ".") if self._mark == "," else plain
                values = np.array(plain.split("\t"), dtype=float)
                if len(values) == len(columns) and (values >= 0).all():
                    return np.asarray(values * (self._unit.size if self._unit else 1))
        except (IndexError, TypeError, ValueError):
            pass
        return np.array([self.value(row, column) for column in columns])


def _arc_columns(cells: list[Any]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for at, heading in enumerate(map(_split, cells[:20])):
        meaning = _WORDS.get(letters(cells[at])) or _measure(heading) or _WORDS.get(heading.word)
        if meaning and heading.word != "id":
            columns.setdefault(meaning, at)
    return columns if {"from", "to"} < columns.keys() else {}


def _from_arcs(cells: _Cells, find: Find, draft: Draft) -> Matrices:
    (header_number, headings), count = cells.header, len(draft.stops)
    columns, found = _arc_columns(headings), {}
    ends = columns.pop("from"), columns.pop("to")
    for kind, at in columns.items():
        where = cells.table.cell(header_number, at)
        if cells.learn(slice(at, at + 1), _split(headings[at]), where) != kind:
            raise InputError(f"{where}: {quoted(headings[at])} has no unit of {kind}. Correct it.")
        matrix = np.full((count, count), np.nan)
        try:
            for row in cells.rows():
                arc, value = _arc(cells, row, ends, find), cells.value(row, at)
                if matrix[arc] != value and not np.isnan(matrix[arc]):
                    raise InputError(
                        f"{cells.table.cell(row[0], at)}: this arc is {value:g} here and "
                        f"{matrix[arc]:g} above. Keep one."
                    )
                matrix[arc] = value
        except InputError as error:
            if kind == "distance":
                raise
            draft.notes.append(f"{WARNING}the travel times are not used. {error}")
        else:
            found[kind] = np.where(np.isnan(matrix), math.inf, matrix)
    return found


def _arc(cells: _Cells, row: Row, ends: tuple[int, int], find: Find) -> tuple[int, int]:
    for column in ends:
        if find(cell_at(row[1], column)) < 0 or len(row[1]) > len(cells.header[1]):
            raise InputError(
                f"{cells.table.cell(row[0], column)}: {quoted(cell_at(row[1], column))} is not the "
                "id of a stop, or the row has more cells than headings. Correct or delete it."
            )
    return find(row[1][ends[0]]), find(row[1][ends[1]])


def _layout(cells: _Cells, find: Find) -> tuple[list[Any], int]:
    """Return a heading for each column of a square table, and the column of the rows' labels."""
    labels, first = cells.header[1], next(cells.rows(), (0, [""]))[1]
    if [*map(find, labels)].count(find(labels[0])) == 1 and find(labels[0]) >= 0:
        if find(first[0]) < 0 <= find(first[-1]):
            return labels + [""] * (len(first) - len(labels)), len(first) - 1
        if first[0] != "":
            return ["", *labels], 0  # no corner cell, as R writes it
    return labels, next((at for at, cell in enumerate(first) if cell != ""), 0)


def _from_square(cells: _Cells, find: Find, draft: Draft) -> Matrices:
    table, header_number, count = cells.table, cells.header[0], len(draft.stops)
    labels, label_column = _layout(cells, find)
    columns: dict[int, int] = {}
    for column in sorted({*range(len(labels))} - {label_column}):
        if (stop := find(labels[column])) >= 0 and columns.setdefault(stop, column) != column:
            raise _repeated(table.cell(header_number, column), labels[column])
    _require_all(draft, columns, f"{table.row(header_number)}: no column")
    wanted = [columns[stop] for stop in range(count)]
    caption, corner = _caption(cells, labels[label_column]), table.cell(header_number, label_column)
    kind = cells.learn(slice(min(wanted), max(wanted) + 1), caption, corner)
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
            matrix[stop] = cells.values(row, wanted)
    _require_all(draft, seen, f"{table.source}: no row")
    return {kind: matrix}


def _repeated(where: str, label: object) -> InputError:
    return InputError(f"{where}: the label {quoted(label)} is there twice. Keep one.")


def _require_all(draft: Draft, found: Any, lack: str) -> None:
    for row, stop in enumerate(draft.stops):
        if row not in found:
            raise InputError(f"{lack} is labelled {quoted(stop.id)}. Add one for every stop.")


def _caption(cells: _Cells, corner: object) -> Heading:
    """Return the corner cell, a title above it or the sheet's name: the first that says most."""
    above = (row for row in takewhile(lambda row: row[0] < cells.header[0], cells.table.rows()))
    titles = [_split(one) for one in (*(row[0] for _, row in above), cells.table.sheet or "")]
    # In a title, brackets hold all sorts of things.
    titles = [one._replace(unknown="") for one in titles if _measure(one)]
    said = [_split(corner), *titles]
    return max(said, key=lambda one: (bool(one.unit or one.unknown), _measure(one) == "time"))
