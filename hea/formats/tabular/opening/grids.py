"""Rows of cells, whatever they were read from, and the header among them."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from hea.errors import InputError, quoted
from hea.formats.numerals import Mark
from hea.model.diagnosis.advice import WARNING, listed
from hea.utilities import size_limits

#: A row's number as a spreadsheet shows it, and its cells: trimmed text ("" if empty), numbers
#: and times.
Row = tuple[int, list[Any]]

_HEADER_SEARCH_ROWS = 50
_LEAST_STOP_CELLS = 3  # a row at the top with fewer is taken for a title


class Percentage(float):
    """A workbook's share, such as 0.1, that is shown in percent."""


class Formatted(float):
    """A workbook's number that is shown with a unit."""

    unit = ""

    def __repr__(self) -> str:
        return f"{float(self):g} {self.unit}"


class Uncomputed:
    """A workbook's formula whose value was never stored. It is no empty cell."""

    fault = (
        "is a formula without a stored value. Open the workbook in Excel or LibreOffice, let it "
        "calculate, and save it."
    )

    def __repr__(self) -> str:
        return "a formula without a stored value"


@dataclass(frozen=True)
class Layout:
    """What a workbook shows beyond its values, in the rows that have been read so far."""

    #: The row number and column (from 0) of each cell that only repeats a merged cell above it.
    merged: set[tuple[int, int]] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    struck_rows: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Grid:
    source: str
    read: Callable[[], Iterable[Row]]
    sheet: str | None = None
    likely_mark: Mark | None = "."
    is_hidden: bool = False
    layout: Layout = field(default_factory=Layout)
    #: Returns at most the number of rows that hold a value, in far less time than reading them.
    least_rows: Callable[[], int] = int

    def warnings(self) -> list[str]:
        """Name the rows that the planner may believe to be taken out."""
        return [
            f"{WARNING}{self.source}, sheet {quoted(self.sheet)}: {what} "
            f"({listed([str(number) for number in sorted(rows)])}) are read like all others. "
            "Delete those that are not to be planned."
            for what, rows in (
                ("hidden rows", self.layout.hidden_rows),
                ("rows with text that is struck through", self.layout.struck_rows),
            )
            if rows
        ]

    def rows(self, after: int = 0, comments: bool = False) -> Iterator[Row]:
        """Yield the rows below row `after` that hold anything, without trailing empty cells.

        Only a table of stops or vehicles asks for the `comments` too, because it accounts for
        every row. A sheet that is too long for such a table is then refused unread.
        """
        if comments:
            self._check_length()
        for row_number, cells in self.read():
            if row_number > after:
                while cells and cells[-1] == "":
                    cells.pop()
                if len(cells) > size_limits.COLUMNS:
                    raise InputError(
                        f"{self.row(row_number)}: {len(cells):,} columns is over the "
                        f"limit of {size_limits.COLUMNS:,}. Remove the unused ones."
                    )
                if cells and (comments or len(cells) > 1 or not str(cells[0]).startswith("#")):
                    yield row_number, cells

    def _check_length(self) -> None:
        if (count := self.least_rows()) <= size_limits.STOPS:
            return
        top = islice(self.read(), _HEADER_SEARCH_ROWS)
        titles = sum(len(cells) - cells.count("") < _LEAST_STOP_CELLS for _, cells in top)
        if (below := count - titles - 1) > size_limits.STOPS:
            raise InputError(
                f"{self.source}, sheet {quoted(self.sheet)}: {below:,} rows is over the limit of "
                f"{size_limits.STOPS:,}. Split the problem by region."
            )

    def place(self, row_number: int) -> str:
        return f"sheet {quoted(self.sheet)}, " * bool(self.sheet) + f"row {row_number}"

    def row(self, row_number: int) -> str:
        return f"{self.source}, {self.place(row_number)}"

    def cell(self, row_number: int, column: int) -> str:
        """Name a cell at the start of a message."""
        letters = ""
        while column >= 0:
            letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
        return f"{self.row(row_number)}, cell {letters}{row_number}"


def cell_at(cells: list[Any], column: int) -> Any:
    """Return a row's cell. Rows end at their last cell that holds anything."""
    return cells[column] if column < len(cells) else ""


def text_of(cell: object) -> str:
    """Return a cell as an id: the number 7.0 is "7"."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else str(float(cell))
    return str(cell)


def id_finder(ids: Sequence[str]) -> Callable[[object], int]:
    """Return a function from a label in another file to its place in `ids`, or -1.

    A label may differ from its id in letter case, spaces, Unicode form or a trailing ".0",
    unless two ids differ in nothing else.
    """

    def loose(name: str) -> str:
        plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        return plain.removesuffix(".0")

    exact = {name: place for place, name in enumerate(ids)}
    near = {loose(name): place for name, place in exact.items()}
    if len(near) < len(exact):
        near = {}

    def find(label: object) -> int:
        name = text_of(label)
        return exact[name] if name in exact else near.get(loose(name), -1)

    return find


def find_header(tables: list[Grid], score: Callable[[list[Any]], int]) -> tuple[Grid, Row] | None:
    """Return the reading of a file, and its row, that `score` rates highest and above 0."""
    found: list[tuple[int, Grid, Row]] = []
    for table in tables:
        try:
            for row in islice(table.rows(), _HEADER_SEARCH_ROWS):
                found.append((score(row[1]), table, row))
        except InputError:
            if len(tables) == 1:  # otherwise a wrong delimiter is the likely cause
                raise
    if not found or (best := max(found, key=lambda entry: entry[0]))[0] <= 0:
        return None
    sheets = sorted({table.sheet or "" for points, table, _ in found if points == best[0]})
    if len(sheets) > 1:
        raise InputError(
            f"{best[1].source}: the sheets {quoted(sheets)} all fit. Choose one with --sheet."
        )
    return best[1], best[2]


def from_frame(frame: Any) -> list[Grid]:
    """Read a pandas or polars data frame, or a dict of columns."""
    if hasattr(frame, "reset_index") and frame.index.name not in (None, *frame.columns):
        frame = frame.reset_index()
    try:
        names = list(getattr(frame, "columns", frame))
        columns = [list(frame[name]) for name in names]
        body = list(zip(*columns, strict=True))
    except (TypeError, KeyError, ValueError, IndexError):
        raise InputError(
            f"{quoted(frame)} is no table. Give a path, a data frame, or columns of one length."
        ) from None

    def plain(value: Any) -> Any:
        value = value.item() if hasattr(value, "item") else value
        value = value.to_pydatetime() if hasattr(value, "to_pydatetime") else value
        if isinstance(value, str):
            return value.strip()
        return "" if value is None or str(value) in ("nan", "<NA>", "NaT") else value

    rows = [names, *body]
    return [
        Grid("data frame", lambda: ((n, list(map(plain, row))) for n, row in enumerate(rows, 1)))
    ]
