"""What a cell's format says about its number. Formats are in Excel's notation."""

from __future__ import annotations

import re
from datetime import datetime
from functools import lru_cache
from typing import Any

from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.datetime import WINDOWS_EPOCH, from_excel

from hea.formats.tabular.opening.grids import Formatted, Percentage
from hea.formats.units import unit_named


def shown_as(number: float, number_format: str, epoch: datetime = WINDOWS_EPOCH) -> Any:
    """Return a number as what its format makes of it: a time, an id, a share or an amount."""
    kind, detail = _meaning(number_format)
    if kind in ("date", "duration"):
        try:
            return from_excel(number, epoch, timedelta=kind == "duration")
        except (OverflowError, ValueError):
            return "#VALUE!"
    if kind == "percentage":
        return Percentage(number)
    if kind == "amount":
        amount = Formatted(number)
        amount.unit = detail
        return amount
    if isinstance(number, float) and number.is_integer() and abs(number) < 1e15:
        number = int(number)
    return str(number).zfill(len(detail)) if kind == "id" and isinstance(number, int) else number


@lru_cache(maxsize=256)
def _meaning(number_format: str) -> tuple[str, str]:
    """Return what kind of value a format shows, with the unit of an amount or an id's zeros."""
    number_format = number_format[:255]  # Excel allows no more
    if is_date_format(number_format):
        return "duration" if is_timedelta_format(number_format) else "date", ""
    if re.fullmatch("00+", number_format):
        return "id", number_format  # such as 007
    if number_format.endswith("%"):
        return "percentage", ""
    positive = number_format.split(";")[0]
    parts = re.findall(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)|([€$£¥])', positive)
    text = "".join(piece for found in parts for piece in found).strip()
    return ("amount", text) if unit_named(text) else ("number", "")
