"""What every kind of workbook is read into: sheets and their rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from hea.errors import InputError
from hea.utilities import size_limits

LAST_ROW = 2**20
LAST_COLUMN = 2**14
ENCRYPTED = "this workbook is encrypted. Save a copy without a password."


class StoredRow(NamedTuple):
    """A row that holds at least one value."""

    number: int  # from 1
    values: list[Any]  # "" for an empty cell
    is_hidden: bool
    is_struck: bool  # some of its text is struck through
    merges: Sequence[tuple[int, int]]  # the column and last row of merged cells that start here


@dataclass(frozen=True)
class Sheet:
    title: str
    is_hidden: bool
    rows: Callable[[], Iterator[StoredRow]]
    #: Returns at most the number of rows that hold a value, in far less time than reading them.
    least_rows: Callable[[], int] = int


class Style(NamedTuple):
    """What matters here of a cell's appearance."""

    number_format: str = ""  # in Excel's notation
    is_struck: bool = False


def check_bytes(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{what} {size / 2**20:,.0f} MiB, over the limit of {limit // 2**20}. "
            "Save the one sheet as CSV."
        )


def check_sheet_count(count: int) -> None:
    if count > (limit := size_limits.SHEETS):
        raise InputError(
            f"{count:,} sheets is over the limit of {limit:,}. Save the one sheet as CSV."
        )


def check_cell_count(count: int) -> None:
    if count > (limit := size_limits.CELLS):
        raise InputError(
            f"the rows span more than the limit of {limit:,} cells. Remove unused columns."
        )
