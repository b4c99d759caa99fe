"""Excel's .xlsx files.

The sheets and their texts are parsed only as far as they are asked for, so a sheet that is too
long is refused after its first rows. openpyxl's loader would parse all texts first, and in its
quick mode it does not tell of merged cells, hidden rows or formulas without a value.
"""

from __future__ import annotations

import io
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_ISO8601

from hea.errors import InputError
from hea.formats.tabular.opening.archives import Archive
from hea.formats.tabular.opening.grids import Uncomputed
from hea.formats.tabular.opening.number_formats import shown_as
from hea.formats.tabular.opening.stored_sheets import (
    LAST_COLUMN,
    Sheet,
    StoredRow,
    Style,
    check_sheet_count,
)
from hea.utilities import size_limits

_TRUE = ("1", "true")
_MERGED_RANGE = re.compile(rb"mergeCell\s+ref=[\"']([A-Z0-9:]+)")
#: The end of a formula, with a stored value other than 0 or with a text.
_COMPUTED_FORMULA = re.compile(
    rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)\s*<(?:\w+:)?(?:v>(?!0?<)|is>)"
)
_ESCAPED_CHARACTER = re.compile(r"_x(00[0-9A-Fa-f]{2})_")


def sheets_in(archive: Archive) -> list[Sheet]:
    book = _Book(archive)
    entries = book.root.findall("{*}sheets/{*}sheet")
    check_sheet_count(len(entries))
    found = []
    for entry in entries:
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        kind, part = book.links[link]
        if kind == "worksheet":  # others hold a chart or a macro
            found.append((entry, _Worksheet(book, part)))
    archive.check_size(*(one.part for _, one in found), limit=size_limits.UNPACKED_WORKBOOK_BYTES)
    return [
        Sheet(
            title=entry.attrib["name"],
            is_hidden=entry.get("state", "visible") != "visible",
            rows=one.rows,
            least_rows=one.least_rows,
        )
        for entry, one in found
    ]


class _Book:
    """What the sheets of a workbook share: their styles, their texts and their first day."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        main = dict(self._links_of("").values()).get("officeDocument", "xl/workbook.xml")
        if main.endswith(".bin"):
            raise InputError("this is a binary workbook (.xlsb). Save it as .xlsx.")
        self.root = self._tree(main)
        self.links = self._links_of(main)
        parts = {kind: part for kind, part in self.links.values() if part in archive}
        self.styles = _styles(self._tree(parts["styles"])) if "styles" in parts else {}
        self.epoch = MAC_EPOCH if self._is_set("workbookPr", "date1904") else WINDOWS_EPOCH
        self.asks_to_calculate = self._is_set("calcPr", "fullCalcOnLoad")
        self._texts: list[tuple[str, bool]] = []
        self._unread_texts = self._read_texts(parts.get("sharedStrings"))

    def shared_text(self, index: int) -> tuple[str, bool]:
        """Return a text, and whether a part of it is struck through."""
        while len(self._texts) <= index and (text := next(self._unread_texts, None)):
            self._texts.append(text)
        if not 0 <= index < len(self._texts):
            raise ValueError(f"it lacks text number {index}")
        return self._texts[index]

    def _read_texts(self, part: str | None) -> Iterator[tuple[str, bool]]:
        for _, node in iterparse(io.BytesIO(self.archive.xml(part))) if part else ():
            if node.tag.endswith("}si"):
                yield _text_in(node)
                node.clear()

    def _is_set(self, tag: str, attribute: str) -> bool:
        return any(node.get(attribute) in _TRUE for node in self.root.iterfind("{*}" + tag))

    def _tree(self, part: str) -> Element:
        self.archive.check_size(part, limit=size_limits.WHOLE_WORKBOOK_BYTES)
        return fromstring(self.archive.xml(part))

    def _links_of(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part to which a part refers, by the link's id."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._tree(posixpath.join(folder, "_rels", f"{name}.rels"))
        }


class _Worksheet:
    def __init__(self, book: _Book, part: str) -> None:
        self._book = book
        self.part = part

    @cached_property
    def _content(self) -> bytes:
        return self._book.archive.xml(self.part)

    def least_rows(self) -> int:
        """Count the rows with a number or a text in their XML, without parsing it."""
        prefix = re.search(rb"<(\w{1,20}:|)sheetData", self._content)
        tag = prefix[1] if prefix else b""
        value_end = re.compile(rb"</%b[vt]>(?<=[^>\s]</%b[vt]>)" % (tag, tag))  # of no empty one
        row_end = b"</%brow>" % tag
        count = position = 0
        while position >= 0 and (found := value_end.search(self._content, position)):
            count += 1
            position = self._content.find(row_end, found.end())
        return count

    @cached_property
    def _merges(self) -> dict[int, list[tuple[int, int]]]:
        """By first row: the column and last row of merged cells. They are listed after the rows."""
        merges = defaultdict(list)
        for reference in _MERGED_RANGE.findall(self._content):
            left, top, _, bottom = (one or 1 for one in range_boundaries(reference.decode()))
            merges[top].append((left - 1, bottom))
        return merges

    @cached_property
    def _has_fake_values(self) -> bool:
        """Programs that cannot calculate store 0 for every formula, and ask Excel to do it."""
        return self._book.asks_to_calculate and not _COMPUTED_FORMULA.search(self._content)

    def rows(self) -> Iterator[StoredRow]:
        number = column = 0
        values: list[Any] = []
        is_struck = False
        for _, node in iterparse(io.BytesIO(self._content)):
            tag = node.tag
            if tag.endswith("}c"):
                letters = node.get("r", "").rstrip("0123456789")
                column = column_index_from_string(letters) if letters else column + 1
                if column > LAST_COLUMN:
                    raise ValueError("a cell lies outside any sheet")
                value, is_cell_struck = self._cell(node) if len(node) else ("", False)
                if value != "":
                    values += [""] * (column - len(values))
                    values[column - 1] = value
                    is_struck |= is_cell_struck
            elif tag.endswith("}row"):
                number = int(float(node.get("r", number + 1)))
                if values:
                    is_hidden = node.get("hidden") in _TRUE
                    merges = self._merges.get(number, ())
                    yield StoredRow(number, values, is_hidden, is_struck, merges)
                column, values, is_struck = 0, [], False
                node.clear()

    def _cell(self, node: Element) -> tuple[Any, bool]:
        """Return a cell's value, and whether any of it is struck through."""
        namespace = node.tag[:-1]
        kind = node.get("t", "n")
        style = self._book.styles.get(node.get("s", "0")) or Style()
        stored = node.findtext(namespace + "v")
        inline = node.find(namespace + "is")
        value: Any
        is_partly_struck = False
        if inline is not None:
            value, is_partly_struck = _text_in(inline)
        elif kind in ("str", "inlineStr", "e") and stored is not None:
            value = stored.strip()
        elif node.find(namespace + "f") is not None and (not stored or self._has_fake_values):
            value = Uncomputed()
        elif not stored:
            value = ""
        elif kind == "s":
            value, is_partly_struck = self._book.shared_text(int(stored))
        elif kind == "b":
            value = stored in _TRUE
        elif kind == "d":
            value = from_ISO8601(stored)
        else:
            number = int(stored) if stored.isdigit() else float(stored)
            value = shown_as(number, style.number_format, self._book.epoch)
        return value, style.is_struck or is_partly_struck


def _styles(root: Element) -> dict[str, Style]:
    """Return the styles of cells, by their number as the cells write it."""
    formats = BUILTIN_FORMATS | {
        int(node.attrib["numFmtId"]): node.get("formatCode", "")
        for node in root.iterfind("{*}numFmts/{*}numFmt")
    }
    struck = {at for at, font in enumerate(root.iterfind("{*}fonts/{*}font")) if _strikes(font)}
    return {
        str(at): Style(
            formats.get(int(node.get("numFmtId", 0)), ""), int(node.get("fontId", 0)) in struck
        )
        for at, node in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    }


def _strikes(font: Element) -> bool:
    return any(node.tag.endswith("}strike") and node.get("val", "1") in _TRUE for node in font)


def _text_in(node: Element) -> tuple[str, bool]:
    """Return a text, which may be made of runs in several fonts, and whether any is struck."""
    namespace = node.tag[:-2]
    runs = node.findall(namespace + "r")
    text = "".join(one.findtext(namespace + "t", "") for one in (node, *runs))
    if "_x" in text:
        text = _ESCAPED_CHARACTER.sub(lambda found: chr(int(found[1], 16)), text)
    is_struck = any(_strikes(font) for run in runs for font in run.findall(namespace + "rPr"))
    return text.replace("\r\n", "\n").strip(), is_struck
