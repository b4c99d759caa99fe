"""The .xls files of Excel 97 to 2003, which xlrd reads."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from xlrd.compdoc import CompDoc

from hea.errors import InputError
from hea.formats.tabular.opening.number_formats import shown_as
from hea.formats.tabular.opening.stored_sheets import (
    ENCRYPTED,
    Sheet,
    StoredRow,
    Style,
    check_bytes,
    check_cell_count,
    check_sheet_count,
)
from hea.utilities import size_limits


def sheets_in(data: bytes) -> list[Sheet]:
    check_bytes("the workbook has", len(data), size_limits.WHOLE_WORKBOOK_BYTES)
    log = io.StringIO()  # xlrd would print its remarks among our results
    _check_container(CompDoc(data, logfile=log))
    try:
        book = xlrd.open_workbook(
            file_contents=data, logfile=log, formatting_info=True, on_demand=True, ragged_rows=True
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise InputError(ENCRYPTED) from None
        raise
    check_sheet_count(book.nsheets)
    struck_fonts = {at for at, font in enumerate(book.font_list) if font.struck_out}
    formats = {key: one.format_str or "" for key, one in book.format_map.items()}
    styles = [
        Style(formats.get(one.format_key, ""), one.font_index in struck_fonts)
        for one in book.xf_list
    ]
    sheets, cells = [], 0
    for sheet in book:  # each is loaded whole, when its turn comes
        cells += sum(map(sheet.row_len, range(sheet.nrows)))
        check_cell_count(cells)
        rows = partial(_rows, sheet, styles, struck_fonts)
        sheets.append(Sheet(sheet.name, bool(sheet.visibility), rows))
    return sheets


def _check_container(container: Any) -> None:
    """Refuse an encrypted .xlsx, which has the same container, and what xlrd would never finish."""
    if any(entry.name == "EncryptedPackage" for entry in container.dirlist):
        raise InputError(ENCRYPTED)
    for entry in container.dirlist:
        if entry.name.lower() in ("workbook", "book"):
            is_short = entry.tot_size < container.min_size_std_stream
            sector, seen = entry.first_SID, set()
            while is_short and sector >= 0:
                if sector in seen:
                    raise ValueError("its sectors run in a circle")
                seen.add(sector)
                sector = container.SSAT[sector]


def _rows(sheet: Any, styles: list[Style], struck_fonts: set[int]) -> Iterator[StoredRow]:
    epoch = MAC_EPOCH if sheet.book.datemode else WINDOWS_EPOCH
    merges = defaultdict(list)
    for top, below, left, _ in sheet.merged_cells:
        merges[top].append((left, below))
    for row in range(sheet.nrows):
        values: list[Any] = []
        is_struck = False
        for column, cell in enumerate(sheet.row(row)):
            value: Any = cell.value.strip() if isinstance(cell.value, str) else cell.value
            if value == "":
                continue
            style = styles[cell.xf_index]
            if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                value = shown_as(value, style.number_format, epoch)
            elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                value = bool(value)
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                value = xlrd.error_text_from_code[value]
            values += [""] * (column - len(values)) + [value]
            runs = sheet.rich_text_runlist_map.get((row, column), ())
            is_struck |= style.is_struck or any(font in struck_fonts for _, font in runs)
        if values:
            is_hidden = row in sheet.rowinfo_map and bool(sheet.rowinfo_map[row].hidden)
            yield StoredRow(row + 1, values, is_hidden, is_struck, merges.get(row, ()))
