"""Rows of cells from CSV and its kin."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from functools import partial

from hea.errors import InputError
from hea.formats.tabular.opening.grids import Grid, Row

_SEP_LINE = re.compile(r"""\s*"?sep=(.)"?[,;\t ]*\n""", re.IGNORECASE)
_NUMBER = re.compile(r'"?[-+]?\d[\d.,]*"?')


def from_text(text: str, source: str) -> list[Grid]:
    """Return one reading for each delimiter that the text may use."""
    delimiters = [sign for sign in ",;\t|" if sign in text[: 2**20]] or [","]
    if (declared := _SEP_LINE.match(text[:100])) and declared[1] not in '" ':
        delimiters, text = [declared[1]], text[declared.end() :]
    # Semicolons separate cells where the comma is the decimal mark, so 1.234 may be a thousand.
    return [
        Grid(source, partial(_rows, text, sign, source), None, None if sign == ";" else ".")
        for sign in delimiters
    ]


def _rows(text: str, delimiter: str, source: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader, width, ended = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0, 0
    row_number = 0
    try:
        for row_number, cells in enumerate(reader, 1):
            spans_lines = reader.line_num > ended + 1 or (cells and cells[-1].endswith("\n"))
            if spans_lines and any(_holds_a_row(cell, delimiter, width) for cell in cells):
                row_number -= 1
                raise csv.Error("a quote opens a cell and swallows what follows it")
            width, ended = max(width, len(cells)), reader.line_num
            yield row_number, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(
            f"{source}, row {row_number + 1} (lines {ended + 1} to {reader.line_num}): {error}. "
            "Close the quote, or remove it if it is a ditto or inch mark."
        ) from None


def _holds_a_row(cell: str, delimiter: str, width: int) -> bool:
    """Tell rows from the lines of an address, which have few cells, few numbers, and spaces."""
    for line in cell.split("\n") if "\n" in cell else ():
        parts = line.split(delimiter)
        is_tight = not any(part.startswith(" ") for part in parts[1:])
        numbers = sum(bool(_NUMBER.fullmatch(part.strip())) for part in parts)
        is_wide = len(parts) >= max(width, 2)
        if (is_wide and (is_tight or numbers)) or (len(parts) >= 3 and numbers >= 3 - is_tight):
            return True
    return False
