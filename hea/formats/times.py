"""Clock times, durations and windows as people and Excel write them. All come out in hours."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable

from hea.formats.units import folded

_CLOCK = re.compile(
    r"(\d{1,3})(?:\s*(:|h|u|\.)\s*([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?"
    r"\s*(a\.?m\.?|p\.?m\.?|h|hrs?|u|uhr|uur|o'?clock)?",
    re.ASCII,
)
_PADDED = re.compile(r"(0\d)([0-5]\d)", re.ASCII)
_DURATION = re.compile(
    r"(\d+)\s*(?:h|hrs?|hours?|std|u|uur)\.?\s*([0-5]?\d)\s*(?:m|mins?|minutes?|minuten)?\.?",
    re.ASCII,
)
_COLONS = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:h|hrs?|std)?", re.ASCII)
_DATED = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4})[ t]+(\d\d?:.*)", re.ASCII)
_FROM = (
    "from|after|between|ab|von|nach|zwischen|de|a partir de|apres|entre|desde|van|vanaf|na|tussen"
)
_UNTIL = "to|until|till|before|by|bis|vor|a|jusqu.a|avant|hasta|antes de|tot|voor"
#: Phrases that are turned into "from" and "until" first, as their last word may say the opposite.
_NOT_BEFORE = re.compile(
    r"\b(?:not? (?:before|earlier than|until)|earliest|nicht vor|frue?hestens(?: ab| um)?"
    r"|pas avant|au plus tot|no antes de(?: las)?|niet voor)\b"
)
_NOT_AFTER = re.compile(
    r"\b(?:not? (?:after|later than)|latest|nicht nach|(?:bis )?spae?testens(?: bis| um)?"
    r"|pas apres|au plus tard|no despues de(?: las)?|niet na|uiterlijk)\b"
)
_DOTTED = re.compile(r"(\d\d?)\.(\d\d?)", re.ASCII)
_OPENING = re.compile(rf"(?:(?:{_FROM})\b|>=?)\s*")
_BETWEEN = re.compile(rf"[-‐‑–—−~<]=?|\.\.+|\b(?:{_UNTIL}|and|und|et|y|en)\b(?!\.m)")
#: These say that there is no window.
ANY_TIME = ("", "-", "–", "n/a", "any", "anytime", "any time", "all day", "none", "ganztags")


def split_date(cell: object) -> tuple[str | None, object]:
    """Return the day that a cell names, if any, and the rest of it."""
    if isinstance(cell, datetime.datetime):
        if cell.year <= 1900:  # Excel's own count of days, for a time past 24:00
            return None, cell - datetime.datetime(1899, 12, 31)
        return cell.date().isoformat(), cell.time()
    dated = _DATED.fullmatch(folded(cell)) if isinstance(cell, str) else None
    return (dated[1], dated[2]) if dated else (None, cell)


def clock_time(cell: object) -> float | None:
    """Read 8:30, 8h30, 8.30 Uhr, 0830 or 5 pm. Return None for all else, a plain number too."""
    if not isinstance(cell, str):
        return _from_excel(cell)
    text = folded(cell)
    if padded := _PADDED.fullmatch(text):
        return int(padded[1]) + int(padded[2]) / 60
    found = _CLOCK.fullmatch({"noon": "12:00", "midnight": "0:00"}.get(text, text))
    if not found:
        return None
    hours, sign, suffix = int(found[1]), found[2], found[5] or ""
    if not suffix and (sign is None or (sign == "." and not text.startswith("0"))):
        return None
    if suffix[:1] in ("a", "p"):
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * suffix.startswith("p")
    return hours + int(found[3] or 0) / 60 + float(found[4] or 0) / 3600


def dots_mark_minutes(cells: Iterable[object]) -> bool:
    """Say whether a table's times such as 8.30 and 12.15 can only be hours and minutes.

    They must all be whole five minutes, and one must be no usual fraction of an hour, as 8.50 is.
    """
    texts = (str(cell)[:200] for cell in cells if isinstance(cell, str | float))
    parts = [found for text in texts for found in re.findall(r"(?<![\d:])(\d+)\.(\d+)", text)]
    minutes = [(hours, digits.ljust(2, "0")) for hours, digits in parts]
    return all(
        0 < int(hours) <= 48 and len(digits) == 2 and int(digits) in range(0, 60, 5)
        for hours, digits in minutes
        if digits != "00"
    ) and any(len(digits) == 2 and int(digits) % 25 for _, digits in parts)


def has_padded_times(cells: Iterable[object]) -> bool:
    """Say whether a table has a time such as 0800, so that its 1200 is noon."""
    pattern = re.compile(r"(?<![\d.,:])0\d[0-5]\d(?![\d.,:])")
    return any(pattern.search(cell[:200]) for cell in cells if isinstance(cell, str))


def dotted_time(cell: object) -> float | None:
    """Read 8.30 as half past eight. A workbook stores it as the number 8.3."""
    found = _DOTTED.fullmatch(str(cell))
    return int(found[1]) + int(found[2].ljust(2, "0")) / 60 if found else None


def duration(cell: object) -> float | None:
    """Read 0:15, 0:15:30 or 1 h 30. Return None for anything else, a number with one unit too."""
    if not isinstance(cell, str):
        return _from_excel(split_date(cell)[1] if split_date(cell)[0] is None else None)
    if found := _DURATION.fullmatch(text := folded(cell)):
        return int(found[1]) + int(found[2]) / 60
    if found := _COLONS.fullmatch(text):
        return int(found[1]) + int(found[2]) / 60 + float(found[3] or 0) / 3600
    return None


def _from_excel(cell: object) -> float | None:
    if isinstance(cell, datetime.time):
        return cell.hour + cell.minute / 60 + round(cell.second + cell.microsecond / 1e6) / 3600
    return round(cell.total_seconds()) / 3600 if isinstance(cell, datetime.timedelta) else None


def window_ends(text: str) -> list[str]:
    """Split "8-12", "from 8 to 12", "after 14:00" or "bis 12 Uhr". An open end is ""."""
    plain = _NOT_AFTER.sub("until", _NOT_BEFORE.sub("from", folded(text).strip()))
    plain = re.sub(r"\blas? ", "", plain)  # as in "antes de las 12"
    opening = _OPENING.match(plain)
    ends = [end.strip() for end in _BETWEEN.split(plain[opening.end() if opening else 0 :])]
    if len(ends) == 1 and opening:
        return [ends[0], ""]
    # "8.30-12.00 Uhr" and "2-5 pm" say once what holds for both ends.
    suffix = re.search(r"uhr$|uur$|[ap]\.?m\.?$", ends[-1])
    if suffix and len(ends) == 2 and re.fullmatch(r"[\d.:]+", ends[0]):
        first, last = clock_time(ends[0] + suffix[0]), clock_time(ends[1])
        ends[0] += suffix[0] if first is not None and last and first < last else ""
    return ends
