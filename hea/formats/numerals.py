"""Numbers as people write them. What could mean two things is refused, never guessed."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Literal

from hea.errors import InputError, quoted

Mark = Literal[".", ","]

#: A number whose mark could be decimal or stand between thousands.
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN_SIGNS = str.maketrans("\u2212０１２３４５６７８９．", "-0123456789.")
_SPACES = " \u00a0\u202f\u2009'’"


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping}{_SPACES}]\d{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_PATTERNS: dict[Mark, re.Pattern[str]] = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_GROUPING = {".": str.maketrans("", "", "," + _SPACES), ",": str.maketrans(",", ".", "." + _SPACES)}


def decimal_mark(cells: Iterable[object]) -> Mark | None:
    """Return the decimal mark shown by the first cell that can be read in only one way."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(_tidy(cell))]
            if len(fits) == 1:
                return fits[0]
    return None


def _tidy(cell: str) -> str:
    return cell.strip().translate(_PLAIN_SIGNS).removeprefix("'")


def number(cell: object, where: str, mark: Mark | None = None, likely: Mark | None = ".") -> float:
    """Read a cell; `where` names it in messages.

    `mark` is the decimal mark if that is certain. Otherwise 1.234 or 1,234 is read only if its
    sign is the `likely` decimal mark.
    """
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        if cell != cell:
            raise InputError(f"{where} is NaN. Give a number.")
        return float(cell) if abs(cell) < 1e300 else math.inf * (1 if cell > 0 else -1)
    if cell is None or (isinstance(cell, str) and not cell.strip()):
        raise InputError(f"{where} is empty. Give a number; write 0 if you mean none.")
    text = _tidy(cell) if isinstance(cell, str) else ""
    if text.lower() in ("inf", "+inf", "infinity", "∞"):
        return math.inf
    if match := AMBIGUOUS.fullmatch(text):
        if mark is None and match[1] != likely:
            raise InputError(
                f"{where} is {quoted(text)}, which could be {text.replace(match[1], '')} or "
                f"{text.replace(',', '.')}. Remove thousands separators, or name the decimal "
                "mark of a table with --decimal."
            )
        mark = mark or likely
    for candidate in (mark or ".", ".", ","):
        if _PATTERNS[candidate].fullmatch(text):
            return float(text.translate(_GROUPING[candidate]))
    raise InputError(f"{where} is {quoted(cell)}. Give a plain number, without a unit.")


def whole_number(cell: object, where: str) -> int:
    value = number(cell, where)
    if not value.is_integer() or abs(value) > 1e15:
        raise InputError(f"{where} is {quoted(cell)}. Give a whole number.")
    return int(value)
