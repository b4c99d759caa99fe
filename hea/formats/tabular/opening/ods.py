"""The OpenDocument spreadsheets (.ods) of LibreOffice, which odfdo reads.

The format stores a run of equal cells or rows once, with a count. The empty rest of a sheet is
such a run, so only runs that hold a value are expanded.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache, partial
from typing import Any

from lxml import etree
from odfdo import Element

from hea.errors import InputError
from hea.formats.tabular.opening.archives import Archive
from hea.formats.tabular.opening.grids import Uncomputed
from hea.formats.tabular.opening.number_formats import shown_as
from hea.formats.tabular.opening.stored_sheets import (
    ENCRYPTED,
    LAST_COLUMN,
    Sheet,
    StoredRow,
    Style,
    check_sheet_count,
)
from hea.utilities import size_limits

_MANIFEST = "META-INF/manifest.xml"
#: odfdo's own reader of durations takes 59.5 seconds for 595.
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
#: A run of spaces is stored as a count too. This finds counts that no real text has.
_ENDLESS_SPACES = "descendant::text:s[not(string-length(@text:c) < 4)]"
_LINE_THROUGH = "*/@style:text-line-through-style | */@style:text-line-through-type"
#: A drawing's style may have the same name as a cell's.
_STYLES = "(office:styles | office:automatic-styles)/*[@style:name][not(@style:family='graphic')]"
_MAX_ANCESTORS = 20  # of a style; this also ends a circle of them


def sheets_in(archive: Archive) -> list[Sheet]:
    if "encrypted-package" in archive or (
        _MANIFEST in archive and b"encryption-data" in archive.read(_MANIFEST)
    ):
        raise InputError(ENCRYPTED)
    parts = ["styles.xml", "content.xml"] if "styles.xml" in archive else ["content.xml"]
    archive.check_size(*parts, limit=size_limits.WHOLE_WORKBOOK_BYTES)
    roots = [Element.from_tag(etree.fromstring(archive.xml(part))) for part in parts]
    body = roots[-1].get_element("office:body/office:spreadsheet")
    if body is None:
        raise InputError("this document is no spreadsheet. Give a workbook or a CSV file.")
    for spaces in body.get_elements(_ENDLESS_SPACES):
        spaces.set_attribute("text:c", "1")
    styles = _Styles(roots)
    tables = body.get_elements("table:table")
    check_sheet_count(len(tables))
    return [
        Sheet(
            title=table.get_attribute_string("table:name") or f"Sheet{number}",
            is_hidden=styles.hides(table.get_attribute_string("table:style-name")),
            rows=partial(_rows, table, styles),
            least_rows=partial(_filled_rows, table),
        )
        for number, table in enumerate(tables, 1)
    ]


class _Styles:
    """A document's styles. Each takes what it does not say from its parent."""

    def __init__(self, roots: list[Element]) -> None:
        self._by_name = {
            style.get_attribute_string("style:name"): style
            for root in roots
            for style in root.get_elements(_STYLES)
        }
        self.named = cache(self._style)

    def hides(self, name: str | None) -> bool:
        return self._inherited(name, "style:table-properties/@table:display") == "false"

    def _style(self, name: str | None) -> Style:
        line = self._inherited(name, _LINE_THROUGH)
        number_style = self._inherited(name, "@style:data-style-name")
        # A format with several cases refers to the one for positive numbers first.
        number_style = self._inherited(number_style, "*/@style:apply-style-name") or number_style
        found = self._by_name.get(number_style)
        return Style("" if found is None else _in_excel_notation(found), line not in (None, "none"))

    def _inherited(self, name: str | None, path: str) -> str | None:
        for _ in range(_MAX_ANCESTORS):
            if (style := self._by_name.get(name)) is None:
                break
            if found := style.xpath(path):
                return str(found[0])
            name = style.get_attribute_string("style:parent-style-name")
        return None


def _in_excel_notation(number_style: Element) -> str:
    """Return as much of a number's format as tells its unit or its leading zeros."""
    pieces = []
    for part in number_style.children:
        if part.tag == "number:number":
            digits = min(part.get_attribute_integer("number:min-integer-digits") or 1, 30)
            has_decimals = part.get_attribute_integer("number:decimal-places")
            pieces.append("0" * digits + (".0" if has_decimals else ""))
        elif part.tag in ("number:text", "number:currency-symbol"):
            pieces.append('"' + part.text.replace('"', "") + '"')
    return "".join(pieces)


def _count(element: Element, attribute: str) -> int:
    count = int(element.get_attribute_string(attribute) or 1)
    if count < 1:
        raise ValueError(f"{attribute} is {count}")
    return count


def _parts(parent: Element, tag: str) -> Iterator[Element]:
    """Yield a table's rows or columns in order. Some stand in groups, or are marked as headers."""
    for child in parent.children:
        if child.tag == f"table:table-{tag}":
            yield child
        elif child.tag.endswith((f"-{tag}s", f"-{tag}-group")):
            yield from _parts(child, tag)


def _filled_rows(table: Element) -> int:
    rows = table.get_elements("descendant::table:table-row[*/text:p[normalize-space()]]")
    return sum(_count(row, "table:number-rows-repeated") for row in rows)


def _rows(table: Element, styles: _Styles) -> Iterator[StoredRow]:
    column_styles: list[str | None] = []
    for column in _parts(table, "column"):
        count = min(_count(column, "table:number-columns-repeated"), LAST_COLUMN)
        column_styles += [column.get_attribute_string("table:default-cell-style-name")] * count
        del column_styles[LAST_COLUMN:]
    column_styles += [None] * (LAST_COLUMN - len(column_styles))
    first = 1
    for row in _parts(table, "row"):
        count = _count(row, "table:number-rows-repeated")
        values, is_struck, heights = _cells(row, styles, column_styles)
        is_hidden = row.get_attribute_string("table:visibility") in ("collapse", "filter")
        for number in range(first, first + count) if values else ():
            merges = [(column, number + height - 1) for column, height in heights]
            yield StoredRow(number, values.copy(), is_hidden, is_struck, merges)
        first += count


def _cells(
    row: Element, styles: _Styles, column_styles: list[str | None]
) -> tuple[list[Any], bool, list[tuple[int, int]]]:
    """Return a row's values, whether any is struck, and the column and height of merged cells."""
    values: list[Any] = []
    heights = []
    is_struck = False
    row_style = row.get_attribute_string("table:default-cell-style-name")
    first = 0
    for cell in row.children:
        columns = range(first, first + _count(cell, "table:number-columns-repeated"))
        first = columns.stop
        if (value := _value(cell)) == "":
            continue
        if columns.stop > LAST_COLUMN:
            raise ValueError("a cell lies outside any sheet")
        own_style = cell.get_attribute_string("table:style-name") or row_style
        values += [""] * (columns.start - len(values))
        for column in columns:
            style = styles.named(own_style or column_styles[column])
            values.append(shown_as(value, style.number_format) if type(value) is float else value)
            is_struck |= style.is_struck
        if isinstance(value, str):
            runs = cell.xpath("text:p//text:span/@text:style-name")
            is_struck |= any(styles.named(str(name)).is_struck for name in runs)
        if (height := _count(cell, "table:number-rows-spanned")) > 1:
            heights.append((columns.start, height))
    return values, is_struck, heights


def _value(cell: Element) -> Any:
    def stored(name: str) -> str:
        return cell.get_attribute_string(f"office:{name}") or ""

    kind = stored("value-type")
    if kind in ("float", "currency"):
        return float(stored("value"))
    if kind == "percentage":
        return shown_as(float(stored("value")), "0%")
    if kind == "boolean":
        return stored("boolean-value") == "true"
    if kind == "date":
        return datetime.fromisoformat(stored("date-value")).replace(tzinfo=None)
    if kind == "time":
        return _time(stored("time-value"))
    paragraphs = cell.get_elements("text:p")
    if not kind and not paragraphs and cell.get_attribute_string("table:formula"):
        return Uncomputed()
    return (stored("string-value") or "\n".join(one.inner_text for one in paragraphs)).strip()


def _time(text: str) -> Any:
    """Return a time of day, or from 24 hours on a duration, as Excel's formats give them."""
    if not (found := _DURATION.fullmatch(text)):
        raise ValueError(f"{text} is no time")
    days, hours, minutes, seconds = (float(one or 0) for one in found.groups()[1:])
    length = timedelta(days=days, hours=hours, minutes=minutes, seconds=round(seconds, 3))
    if found[1]:
        return -length
    return length if length.days else (datetime.min + length).time()
