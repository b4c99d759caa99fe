"""The one place where bytes become text."""

from __future__ import annotations

import codecs

import numpy as np
from numpy.typing import NDArray

from hea.errors import InputError, quoted
from hea.formats.code_pages import code_page

#: A file's lines, each with its number.
Lines = list[tuple[int, str]]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """Return text with plain line ends, and a note if its encoding had to be guessed."""
    notes = []
    chosen = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    chosen = chosen or encoding or _unmarked_unicode(data)
    if chosen is None:
        chosen = code_page(data, source)
        notes.append(
            f"{source} is not Unicode; read as {chosen}. If names look wrong, use --encoding."
        )
    try:
        text = data.decode(chosen)
    except UnicodeError:
        raise InputError(
            f"{source}: this is not whole {chosen} text. Save it again as UTF-8."
        ) from None
    except (LookupError, ValueError):  # the latter if the name has a null character
        raise InputError(f"{source}: unknown encoding {quoted(chosen)}. Try cp1252.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(
            f"{source}: this is not a text file. Give JSON, CSV, xlsx, Cordeau or VRPLIB."
        )
    if not text.strip():
        raise InputError(f"{source}: the file is empty. Check that it was saved whole.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), notes


def _unmarked_unicode(data: bytes) -> str | None:
    start = data[:2000]
    for zeros, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 4:
            return name
    try:
        data.decode()
    except UnicodeError:
        return None
    return "utf-8"


def numbered_lines(text: str) -> Lines:
    """Return the lines that hold something, trimmed, without `#` comment lines."""
    trimmed = enumerate((line.strip() for line in text.split("\n")), 1)
    return [(number, line) for number, line in trimmed if line and not line.startswith("#")]


def square_matrix(rows: Lines, source: str, what: str) -> NDArray[np.float64]:
    """Read numbered lines, each with as many numbers as there are lines."""
    matrix = np.empty((len(rows), len(rows)))
    for row, (at, line) in zip(matrix, rows, strict=True):
        try:
            if len(words := line.split()) != len(rows):
                raise ValueError
            row[:] = words
        except ValueError:
            raise InputError(f"{source}, line {at}: give {len(rows)} {what}.") from None
    return matrix
