"""Rows of cells from the sheets of an .xlsx, .xls or .ods file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from hea.errors import InputError, quoted
from hea.formats.tabular.opening.archives import Archive
from hea.formats.tabular.opening.grids import Grid, Layout, Row
from hea.formats.tabular.opening.stored_sheets import LAST_ROW, Sheet, check_cell_count

_ZIP_START = b"PK\x03\x04"
_XLS_START = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes, source: str) -> bool:
    """Judge by the first bytes, because programs often give an export the wrong extension."""
    if source.lower().endswith(".xls") and data[:100].lstrip(b"\xef\xbb\xbf \r\n\t")[:1] == b"<":
        raise InputError(
            f"{source}: despite its name, this is a web page or XML. Open it in a spreadsheet "
            "program, and save it as .xlsx."
        )
    return data.startswith((_ZIP_START, _XLS_START))


def from_workbook(data: bytes, source: str) -> list[Grid]:
    with _as_input_error(source):
        sheets = _sheets_in(data)
        if not sheets:
            raise ValueError("it has no sheet")
    return [_grid(one, source) for one in sheets]


def chosen(sheets: list[Grid], wanted: str | None) -> list[Grid]:
    """Return the sheet that is asked for, or else those that are not hidden."""
    if wanted is None:
        return [one for one in sheets if not one.is_hidden]
    named = [one for one in sheets if str(one.sheet).strip().lower() == wanted.strip().lower()]
    if not named:
        titles = ", ".join(quoted(one.sheet) for one in sheets)
        source = sheets[0].source if sheets else "the workbook"
        raise InputError(f"{source}: there is no sheet {quoted(wanted)}. Use one of: {titles}.")
    return named


def _sheets_in(data: bytes) -> list[Sheet]:
    """Choose the reader. Each is imported only when it is needed, for its library takes a while."""
    if data.startswith(_XLS_START):
        from hea.formats.tabular.opening import xls

        return xls.sheets_in(data)
    archive = Archive(data)
    if "content.xml" in archive or "encrypted-package" in archive:
        from hea.formats.tabular.opening import ods

        return ods.sheets_in(archive)
    from hea.formats.tabular.opening import xlsx

    return xlsx.sheets_in(archive)


@contextmanager
def _as_input_error(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except Exception as error:  # on a damaged file, the libraries raise errors of every kind
        raise InputError(
            f"{source}: not a readable workbook ({quoted(str(error) or type(error).__name__)}). "
            "Export it again, or open it in a spreadsheet program and save it as .xlsx."
        ) from None


def _grid(sheet: Sheet, source: str) -> Grid:
    def least_rows() -> int:
        with _as_input_error(source):
            return sheet.least_rows()

    layout = Layout()
    rows = partial(_rows, sheet, source, layout)
    return Grid(
        source, rows, sheet.title, is_hidden=sheet.is_hidden, layout=layout, least_rows=least_rows
    )


def _rows(sheet: Sheet, source: str, layout: Layout) -> Iterator[Row]:
    """Yield the rows, and note their layout. A cell merged over several gives each its value."""
    carried: dict[int, tuple[int, Any]] = {}  # by column: the last row, and the value
    cell_count = 0
    with _as_input_error(source):
        for number, values, is_hidden, is_struck, merges in sheet.rows():
            if not 1 <= number <= LAST_ROW:
                raise ValueError("a row lies outside any sheet")
            carried = {at: entry for at, entry in carried.items() if entry[0] >= number}
            if carried and all(one == "" or at in carried for at, one in enumerate(values)):
                continue  # some programs keep values in the cells that a merged one covers
            for at, (_, value) in carried.items():
                values += [""] * (at + 1 - len(values))
                values[at] = value
                layout.merged.add((number, at))
            for at, last in merges:
                if at < len(values) and values[at] != "":
                    carried[at] = (last, values[at])
            if is_hidden:
                layout.hidden_rows.add(number)
            if is_struck:
                layout.struck_rows.add(number)
            cell_count += len(values)
            check_cell_count(cell_count)
            yield number, values
