"""Rows of cells from delimited text, a workbook or a data frame, and the header among them."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from hea import limits
from hea.errors import InputError, quoted
from hea.formats.numerals import Mark
from hea.formats.text import decode

#: A row's number as a spreadsheet shows it, and its cells: trimmed text ("" if empty) or numbers.
Row = tuple[int, list[Any]]

_HEADER_SEARCH_ROWS = 50
_SEP_LINE = re.compile(r"""\s*"?sep=(.)"?[,;\t ]*\n""", re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    """What the user said about files where they could be read in several ways."""

    encoding: str | None = None
    decimal: Mark | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Grid:
    source: str
    read: Callable[[], Iterable[Row]]
    sheet: str | None = None
    likely_mark: Mark | None = "."

    def rows(self, after: int = 0) -> Iterator[Row]:
        """Yield the rows below row `after` that hold anything, without trailing empty cells."""
        for row_number, cells in self.read():
            if row_number > after:
                while cells and cells[-1] == "":
                    cells.pop()
                if len(cells) > limits.COLUMNS:
                    raise InputError(
                        f"{self.source}, row {row_number}: {len(cells):,} columns is over the "
                        f"limit of {limits.COLUMNS:,}. Remove the unused ones."
                    )
                if cells and not (len(cells) == 1 and str(cells[0]).startswith("#")):
                    yield row_number, cells

    def cell(self, row_number: int, column: int) -> str:
        """Name a cell at the start of a message."""
        letters = ""
        while column >= 0:
            letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
        return f"{self.source}, row {row_number}, cell {letters}{row_number}"


def cell_at(cells: list[Any], column: int) -> Any:
    """Return a row's cell. Rows end at their last cell that holds anything."""
    return cells[column] if column < len(cells) else ""


def text_of(cell: object) -> str:
    """Return a cell as an id: the number 7.0 is "7"."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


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
            if (
                len(tables) == 1
            ):  # otherwise a wrong delimiter, or another sheet, is the likely cause
                raise
    if not found or (best := max(found, key=lambda entry: entry[0]))[0] <= 0:
        return None
    sheets = sorted({table.sheet or "" for points, table, _ in found if points == best[0]})
    if len(sheets) > 1:
        raise InputError(
            f"{best[1].source}: the sheets {quoted(sheets)} all fit. Choose one with --sheet."
        )
    return best[1], best[2]


def is_workbook(data: bytes, source: str) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: this is an old or encrypted workbook. Save it as plain .xlsx.")
    return data.startswith(b"PK\x03\x04")


def from_bytes(data: bytes, source: str, dialect: Dialect) -> list[Grid]:
    if is_workbook(data, source):
        return from_workbook(data, source, dialect.sheet)
    return from_text(decode(data, source, dialect.encoding)[0], source)


def from_text(text: str, source: str) -> list[Grid]:
    """Return one reading for each delimiter that the text may use."""
    delimiters = [sign for sign in ",;\t|" if sign in text[: 2**20]] or [","]
    if (declared := _SEP_LINE.match(text[:100])) and declared[1] not in '" ':
        delimiters, text = [declared[1]], text[declared.end() :]

    def read(delimiter: str) -> Iterator[Row]:
        lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            for row_number, cells in enumerate(reader, 1):
                if cells and cells[-1].count("\n") > 1 and cells[-1].count(delimiter) > 2:
                    raise csv.Error("a quote is never closed")
                yield row_number, [cell.strip() for cell in cells]
        except csv.Error as error:
            raise InputError(
                f"{source}, near line {reader.line_num}: {error}. Check the quotes."
            ) from None

    # Semicolons separate cells where the comma is the decimal mark, so 1.234 may be a thousand.
    return [
        Grid(source, partial(read, sign), None, None if sign == ";" else ".") for sign in delimiters
    ]


def from_workbook(data: bytes, source: str, wanted: str | None) -> list[Grid]:
    import openpyxl

    def damaged(error: Exception) -> InputError:
        return InputError(
            f"{source}: not a readable workbook ({quoted(str(error))}). Save it as .xlsx."
        )

    def read(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs store a wrong size
        try:
            for row_number, cells in enumerate(sheet.iter_rows(), 1):
                if row_number > 2**20 or len(cells) > 2**14:
                    raise ValueError("a cell lies outside any sheet")
                yield row_number, [_workbook_cell(cell) for cell in cells]
        except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
            raise damaged(error) from None

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > limits.UNPACKED_WORKBOOK_BYTES:
            raise InputError(
                f"{source}: the workbook unpacks to {unpacked // 2**20} MiB, over the limit of "
                f"{limits.UNPACKED_WORKBOOK_BYTES // 2**20}. Save the one sheet as CSV."
            )
        with warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True
            ).worksheets
    except InputError:
        raise
    except Exception as error:
        raise damaged(error) from None
    chosen = [sheet for sheet in sheets if wanted is None or sheet.title.lower() == wanted.lower()]
    if not chosen:
        titles = ", ".join(quoted(sheet.title) for sheet in sheets)
        raise InputError(f"{source}: there is no sheet {quoted(wanted)}. Use one of: {titles}.")
    return [Grid(source, partial(read, sheet), sheet.title) for sheet in chosen]


def _workbook_cell(cell: Any) -> Any:
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id shown as 007
    return "" if value is None else value.strip() if isinstance(value, str) else value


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
        if isinstance(value, str):
            return value.strip()
        return "" if value is None or str(value) in ("nan", "<NA>") else value

    rows = [names, *body]
    return [
        Grid("data frame", lambda: ((n, list(map(plain, row))) for n, row in enumerate(rows, 1)))
    ]
