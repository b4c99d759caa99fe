"""A column of a planner's table: its cells as numbers, times and names, in the model's units."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from hea.errors import InputError, quoted
from hea.formats import times
from hea.formats.draft import Doubt
from hea.formats.numerals import Mark, decimal_mark, number
from hea.formats.tabular.opening.grids import Formatted, Grid, Row, Uncomputed, cell_at, text_of
from hea.formats.tabular.recognising.dialect import Dialect
from hea.formats.tabular.recognising.headings import Heading, letters, loose_key
from hea.formats.tabular.recognising.vocabulary import NO, YES
from hea.formats.units import MINUTES, Unit, folded, names_of, unit_named
from hea.utilities import size_limits

_WITH_UNIT = re.compile(
    r"([€$£¥]|EUR|USD|GBP|CHF)?\s*([-+−]?[\d.．,'’\s]*\d)(?:[.,][-–](?!\d))?\s*([^\d\s].*)?",
    re.DOTALL,
)
_HOURLY = re.compile(r"hour|stunde|horaire|uur")
#: The fields whose cells add up, so that one cell over several rows could mean two things.
_ADDING_UP = ("demand", "pickup", "prize", "count", "vehicles")
#: The fields whose cells are names, which `--value` leaves alone.
_NAMING = ("id", "order_number", "deliver_to", "locked_to", "depot", "end", "reload")
_DEGREES = re.compile(
    r"([nsewo])?\s*([-+−]?\d+(?:[.,]\d+)?)\s*°?"
    r"(?:\s*(\d+(?:[.,]\d+)?)\s*['′’](?:\s*(\d+(?:[.,]\d+)?)\s*(?:\"|″|”|''|′′))?)?\s*([nsewo])?"
)
#: By a field that is one end of a window: the end that its cells leave open.
_OPEN_END = {"opens": 1, "release": 1, "closes": 0}
_LAST_HOUR = 48
_EVENING, _LONGEST_NIGHT = 16, 14  # hours
_DAY = re.compile(r"(?:day|tag|jour|dia|dag)\s*([1-9]\d{0,2})\b[\s:,]*(.*)", re.ASCII)
#: What stands between windows. A comma between two digits may be a decimal mark.
#: "And" separates only if a whole window follows, as it does not in "between 8 and 12".
_WINDOW_SEPARATOR = re.compile(
    r"[;\n&]|,\s|(?<=:\d\d),|\s(?:or|oder|ou|of)\s|\s/\s"
    r"|\s(?:and|und|et|y|en)\s(?=(?:from |von |de |van )?\d[\d:.hu]* ?(?:[-–]|(?:to|bis|à|a|tot) ))"
)


@dataclass
class Shared:
    """What the columns of one input have in common."""

    dialect: Dialect = field(default_factory=Dialect)
    has_clock: bool = False  # some time has a unit, so all times are hours
    day: str | None = None  # the date that clock times come with
    #: Of clock times that are bare numbers.
    doubts: list[Doubt] = field(default_factory=list)
    #: The latest hour of the next morning at which a window such as 22:00-2:00 ends.
    night_ends: float = 0.0
    #: The columns that may be left out if they cannot be read.
    dispensable: list[Column] = field(default_factory=list)


class Unitless(NamedTuple):
    """A number that was read in its field's default unit."""

    row: Row
    cell: Any
    value: float


def split_unit(cell: Any) -> tuple[Any, str]:
    """Return a cell's number, and the unit that it is written or formatted with."""
    if isinstance(cell, Formatted):
        return cell, cell.unit
    found = _WITH_UNIT.fullmatch(cell[:100]) if isinstance(cell, str) else None
    if not found or re.fullmatch(r"[eE][-+]?\d+|[.,]", found[3] or ""):
        return cell, ""
    return found[2], found[1] or found[3] or ""


@dataclass
class Column:
    grid: Grid
    rows: Sequence[Row]
    index: int
    title: Any  # as it is written
    heading: Heading
    name: str  # of its field
    kinds: tuple[str, ...] | None  # of the units that fit
    shared: Shared
    likely: Mark | None = "."
    rank: int = 0  # of its heading among those of its field; the lowest is the surest
    label: str = ""  # what messages call it, if it is a single value
    has_dotted_times: bool = False  # 8.30 is half past eight
    has_padded_times: bool = False  # 1200 is noon
    unitless: list[Unitless] = field(default_factory=list)

    @classmethod
    def of_flag(
        cls,
        flag: str,
        value: object,
        name: str,
        shared: Shared,
        kinds: tuple[str, ...] | None = ("time",),
    ) -> tuple[Column, Row]:
        """Return a flag's value as a column and its one row, to be read like any cell."""
        row: Row = (1, [value.strip() if isinstance(value, str) else value])
        column = cls(Grid(flag, list), [row], 0, flag, Heading(name), name, kinds, shared)
        column.label, column.has_dotted_times = flag, times.dots_mark_minutes(row[1])
        column.has_padded_times = times.has_padded_times(row[1])
        if column.misfit:
            raise InputError(f"{flag} is {quoted(value)}. Give a time, such as '10 min' or 0:10.")
        return column, row

    def cell(self, row: Row) -> Any:
        cell = cell_at(row[1], self.index)
        if isinstance(cell, Uncomputed):
            raise InputError(f"{self.where(row)} {cell.fault}")
        if self.shared.dialect.meanings and self.name not in _NAMING:
            return self.shared.dialect.meanings.get(loose_key(text_of(cell)), cell)
        return cell

    @property
    def address(self) -> str:
        """It tells columns with one heading apart, and is the same each time a file is read."""
        return self.grid.cell(1, self.index)

    def where(self, row: Row) -> str:
        return self.label or f"{self.grid.cell(row[0], self.index)}: {quoted(self.title)}"

    @cached_property
    def mark(self) -> Mark | None:
        """Pasted columns can differ in their decimal mark, so each speaks for itself first."""
        cells = (cell_at(cells, self.index) for _, cells in self.rows)
        marked = (one for one in cells if isinstance(one, str) and ("." in one or "," in one))
        return self.shared.dialect.decimal or decimal_mark(split_unit(one)[0] for one in marked)

    @cached_property
    def unit(self) -> Unit | None:
        """The heading's unit, or else the first that a cell has."""
        if self.heading.unit or self.kinds is None:
            return self._as_rate(self.heading.unit)
        cells = (cell_at(cells, self.index) for _, cells in self.rows)
        named = (split_unit(one)[1] for one in cells if type(one) in (str, Formatted))
        return self._as_rate(next(filter(None, map(unit_named, filter(None, named))), None))

    def _as_rate(self, unit: Unit | None) -> Unit | None:
        """Money alone, as in "€0.40" under "Cost per km", is for what the heading says."""
        if unit is None or unit.kind != "money":
            return unit
        own = self.heading.unit
        if own and own.kind.startswith("money/"):
            return unit_named(f"{unit.name}/{own.name.partition('/')[2]}")
        return unit_named(f"{unit.name}/h") if _HOURLY.search(self.heading.word) else unit

    @property
    def misfit(self) -> str | None:
        """Say why the unit cannot be that of this field."""
        if self.kinds is None or (
            self.unit.kind in self.kinds if self.unit else not self.heading.unknown
        ):
            return None
        what = f"is in {self.unit.name}" if self.unit else f"has {quoted(self.heading.unknown)}"
        what += f", which is no {'' if self.unit else 'known '}unit of the {self.name}"
        meant = f"{self.name} ({names_of(*self.kinds).split(',')[0]})={self.title}"
        return (
            f"{quoted(self.title)} {what}. What is meant? Write one of {names_of(*self.kinds)} in "
            f"the heading, or give --column {meant!r} or --column {f'ignore={self.title}'!r}."
        )

    def unit_of(self, row: Row) -> Unit | None:
        """Return the unit that a cell is written with, or else the heading's."""
        named = split_unit(self.cell(row))[1]
        return self._as_rate(unit_named(named) if named else self.heading.unit)

    def amount_in_own_unit(self, row: Row) -> float:
        """Like `amount`, for a column whose cells may have different kinds of unit."""
        return replace(self, heading=self.heading._replace(unit=self.unit_of(row))).amount(row)

    def amount(self, row: Row, wanted: Unit | None = None, cell: Any = None) -> float:
        """Return a number in the unit `wanted`, or in its kind's own. Without a unit, as it is."""
        cell = self.cell(row) if cell is None else cell
        figure, named = (cell, "") if type(cell) in (int, float) else split_unit(cell)
        unit = self.unit
        if named:
            unit = self._as_rate(unit_named(named))
            if not unit or not self.unit or unit.kind != self.unit.kind:
                raise InputError(
                    f"{self.where(row)} is {quoted(cell)}. Give a number, alone or with one of "
                    f"{names_of(*((self.unit.kind,) if self.unit else self.kinds or ()))}."
                )
        value = number(figure, self.where(row), self.mark, self.likely)
        if value and self.name in _ADDING_UP and (row[0], self.index) in self.grid.layout.merged:
            raise InputError(
                f"{self.where(row)} is merged with the cell above. Is {quoted(cell)} for each row, "
                "or for all together? Unmerge the cells, and give each row its own amount."
            )
        is_plain_money = unit and unit.name in ("money", "money/h")
        if value and unit and not (named or self.heading.unit or is_plain_money):
            raise InputError(
                f"{self.where(row)} is {quoted(cell)}, and other cells have a unit, such as "
                f"{unit.name}. Write it here too, or in the heading."
            )
        if unit is None:
            self.unitless.append(Unitless(row, cell, value))
        if unit is None or unit == wanted:
            return value
        return float(f"{value * unit.size / (wanted.size if wanted else 1):.15g}")

    def degrees(self, row: Row, most: int, cell: Any = None) -> float:
        cell = self.cell(row) if cell is None else cell
        found = _DEGREES.fullmatch(folded(cell)) if isinstance(cell, str) else None
        if found:  # degrees stay below a thousand, so 52,123 has only one meaning
            parts = [
                abs(float(one.replace(",", ".").replace("−", "-")))
                for one in found.groups("0")[1:4]
            ]
            side = found[1] or found[5] or ""
            if side and side not in ("ns" if most == 90 else "ew"):
                raise InputError(f"{self.where(row)} is {quoted(cell)}. Give signed degrees.")
            value = parts[0] + parts[1] / 60 + parts[2] / 3600
            value *= -1 if found[2][0] in "-−" or side in ("s", "w") else 1
        else:
            value = number(cell, self.where(row), "," if "," in str(cell) else ".")
        if abs(value) > most:
            raise InputError(
                f"{self.where(row)} is {quoted(cell)}, outside -{most} to {most} degrees. "
                "Are latitude and longitude swapped, or is the decimal mark missing?"
            )
        return value

    def duration(self, row: Row, cell: Any = None) -> float:
        cell = self.cell(row) if cell is None else cell
        hours = times.duration(cell)
        if hours is None:
            self.shared.has_clock |= self.unit is not None
            return self.amount(row, cell=cell)
        is_in_minutes = self.heading.unit and self.heading.unit.size < 1
        if is_in_minutes and str(cell).count(":") == 1:
            raise InputError(
                f"{self.where(row)} is {quoted(cell)}, which could be hours and minutes, or "
                "minutes and seconds. Write a plain number, or three parts such as 0:15:00."
            )
        # 5:00 could be minutes and seconds, and Excel stores it as 5:00:00 all the same.
        has_unit = isinstance(cell, str) and re.search("[a-z]", cell)
        is_stated = has_unit or (self.unit and not is_in_minutes) or "h:mm" in folded(self.title)
        if hours >= 1 and not is_stated:
            self.unitless.append(Unitless(row, cell, hours))
        self.shared.has_clock = True
        return hours

    def minutes(self, row: Row) -> float:
        """Read a duration in hours, where a bare number is minutes."""
        if self.unit or times.duration(self.cell(row)) is not None:
            return self.duration(row)
        minutes = replace(self, heading=self.heading._replace(unit=MINUTES)).amount(row, MINUTES)
        self.shared.has_clock |= minutes != 0
        return minutes / 60

    def durations(self, row: Row) -> list[float]:
        """Read one duration, or several with semicolons between."""
        return [self.duration(row, one) for one in self._parts(row, ";")]

    def _parts(self, row: Row, separator: str | re.Pattern[str]) -> list[Any]:
        """Split a cell that is text. A number or a time is its only part."""
        if isinstance(cell := self.cell(row), str):
            return [part.strip() for part in re.split(separator, cell)]
        return [cell]

    def durations_by_name(self, row: Row) -> dict[str, float]:
        """Read a cell such as "Van: 5; Truck: 12"."""
        pairs = self.pairs(row, "Write it like 'Van: 5; Truck: 12'.")
        return {name: self.duration(row, time) for name, time in pairs}

    def pairs(self, row: Row, remedy: str) -> list[list[str]]:
        """Split a cell such as "a: 1; b: 2" into its keys and values."""
        entries = (re.split("[:=]", entry, maxsplit=1) for entry in self.text(row).split(";"))
        pairs = [[part.strip() for part in entry] for entry in entries]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(f"{self.where(row)} is {quoted(self.text(row))}. {remedy}")
        return pairs

    def clock(self, row: Row, cell: Any = None) -> float | None:
        """Return hours after midnight, or None if the cell sets no time."""
        whole = self.cell(row) if cell is None else cell
        if isinstance(whole, str) and folded(whole) in times.ANY_TIME:
            return None
        if isinstance(whole, str) and (numbered := _DAY.fullmatch(folded(whole))) and numbered[2]:
            self.shared.has_clock = True
            return 24 * (int(numbered[1]) - 1) + (self.clock(row, numbered[2]) or 0.0)
        day, cell = times.split_date(whole)
        if day and (day != (self.shared.day or day) or cell == datetime.time()):
            raise InputError(
                f"{self.where(row)} is {quoted(str(whole))}. Give clock times of one day, or write "
                "'day 2 8:00'. If Excel has turned 8-12 into a date, type 8:00-12:00."
            )
        self.shared.day = self.shared.day or day
        if (
            isinstance(cell, str) and self.name in _OPEN_END and cell[:1].isalpha()
        ):  # such as "not before 8:00"
            ends, open_end = times.window_ends(cell), _OPEN_END[self.name]
            cell = ends[1 - open_end] if len(ends) == 2 and not ends[open_end] else cell
        if self.has_padded_times and re.fullmatch(r"[12]\d[0-5]\d", digits := text_of(cell)):
            cell = f"{digits[:2]}:{digits[2:]}"
        hours, unit = times.clock_time(cell), self.heading.unit
        if hours is None and self.has_dotted_times and not unit:
            hours = times.dotted_time(cell)
        self.shared.has_clock |= hours is not None or unit is not None
        if hours is not None:
            return hours
        try:
            value = number(
                cell, "", "," if "," in str(cell) and not unit else self.mark, self.likely
            )
        except InputError:
            raise InputError(
                f"{self.where(row)} is {quoted(whole)}. Give a clock time, such as 8:30 or "
                "'day 2 8:30'."
            ) from None
        if not unit and value < math.inf and (value > _LAST_HOUR or value % 0.25 or 0 < value < 1):
            question = (
                f"{self.where(row)} is {quoted(cell)}. Which time of day is that? Write it like "
                "8:30, or put a unit in the heading: (h) or (min) after midnight."
            )
            self.shared.doubts.append(Doubt(question))
        elif not unit and re.fullmatch(r"\d+[.,](25|50)", str(cell)):
            warning = (
                f"{self.where(row)} is {quoted(cell)}, which is read as decimal hours: "
                f"{int(value)}:{60 * (value % 1):.0f}. Use a colon, or (h) in the heading."
            )
            self.shared.doubts.append(Doubt(warning, is_question=False))
        return value * unit.size if unit else value

    def windows(self, row: Row) -> list[list[float | None]]:
        """Read one window or several, as in "8-12; day 2 8-12; 14-18". A day carries over."""
        parts = self._parts(row, _WINDOW_SEPARATOR)
        if len(parts) > size_limits.WINDOWS:
            raise InputError(
                f"{self.where(row)} has over {size_limits.WINDOWS} windows. Give fewer."
            )
        windows, day = [], None
        for part in parts:
            if numbered := isinstance(part, str) and _DAY.fullmatch(folded(part)):
                day, part = int(numbered[1]), numbered[2] or "0:00-24:00"
            if part != "":
                windows.append(self._window(row, part, day))
        return [self.in_order(row, one) for one in windows] or [[None, None]]

    def in_order(self, row: Row, window: list[float | None]) -> list[float | None]:
        """Return a window that runs over midnight with its end on the next day.

        Any other that runs backwards, such as 9-5, is refused.
        """
        start, end = window
        if start is None or end is None or start <= end:
            return window
        is_night = start % 24 >= _EVENING and 0 < end + 24 - start <= _LONGEST_NIGHT
        if (end != 0 and not is_night) or end + 24 < start:
            raise InputError(
                f"{self.where(row)} ends before it starts. Use the 24-hour clock, and for the next "
                "day go on counting: 14:00-30:00."
            )
        self.shared.night_ends = max(self.shared.night_ends, end if start < 24 else 0)
        return [start, end + 24]

    def _window(self, row: Row, cell: Any, day: int | None) -> list[float | None]:
        if isinstance(cell, str) and folded(cell) in times.ANY_TIME:
            return [None, None] if day is None else [24.0 * (day - 1), 24.0 * day]
        ends = times.window_ends(cell) if isinstance(cell, str) else []
        if len(ends) != 2:
            remedy = "Give a window such as 8:00-12:00, 'from 8:00' or 'until 12:00'."
            if len(ends) > 2:
                remedy = "Put semicolons between several windows."
            elif isinstance(cell, datetime.datetime):
                remedy = "Excel has turned it into a date. Type it like 8:00-12:00."
            raise InputError(f"{self.where(row)} is {quoted(str(cell))}. {remedy}")
        opens, closes = self.clock(row, ends[0]), self.clock(row, ends[1])
        if day is None:
            return [opens, closes]
        self.shared.has_clock = True
        midnight = 24 * (day - 1)
        return [midnight + (opens or 0.0), midnight + (closes or 24.0)]

    def text(self, row: Row) -> str:
        return text_of(self.cell(row))

    def is_yes(self, row: Row) -> bool:
        if (word := letters(self.text(row))) not in (*YES, *NO):
            raise InputError(f"{self.where(row)} is {quoted(self.text(row))}. Write yes or no.")
        return word in YES

    def skills(self, row: Row) -> list[str]:
        return [name.casefold() for name in self.names(row)]

    def names(self, row: Row) -> list[str]:
        parts = (part.strip() for part in re.split(r"[,;|+\n]", self.text(row)))
        return [part for part in parts if part not in ("", "-")]
