"""The plausible range of each field, which catches numbers that are not in its default unit."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

import numpy as np

from hea.errors import quoted
from hea.formats import times
from hea.formats.draft import Doubt
from hea.formats.tabular.recognising.columns import Column
from hea.formats.tabular.recognising.headings import letters
from hea.formats.tabular.recognising.tables import Table
from hea.formats.tabular.recognising.vocabulary import CURRENCY


class Range(NamedTuple):
    """What a number without a unit may be, if it is in the default `unit`."""

    low: float
    high: float
    unit: str
    unit_if_low: str  # what a smaller number is probably in
    unit_if_high: str
    #: Whether it holds even where x, y and the times are in units of the user's own.
    is_physical: bool = False
    #: Whether numbers far outside it are asked about. A limit may be high on purpose.
    asks: bool = True


_AT_A_STOP = Range(1 / 60, 1, "hours", "minutes", "minutes")
_OF_A_ROUTE = Range(0.75, 24, "hours", "days", "minutes", asks=False)
_SPEED = Range(0, 130, "km/h", "km/h", "km/h", asks=False)
RANGES = {
    "service": _AT_A_STOP,
    "setup": _AT_A_STOP,
    "service_by_type": _AT_A_STOP,
    "setup_by_type": _AT_A_STOP,
    "margin": _AT_A_STOP,
    "break_duration": Range(1 / 60, 1.5, "hours", "minutes", "minutes"),
    "max_duration": _OF_A_ROUTE,
    "max_driving_time": _OF_A_ROUTE,
    "max_distance": Range(5, 3000, "km", "km", "metres", asks=False),
    "speed": _SPEED,
    "min_speed": _SPEED,
    "top_speed": Range(0, 250, "km/h", "km/h", "km/h", asks=False),
    "demand": Range(1, 60_000, "kg", "tonnes", "grams", asks=False),
    "curb_weight": Range(60, 40_000, "kg", "tonnes", "lb", is_physical=True),
    "gross_weight": Range(150, 76_000, "kg", "tonnes", "lb", is_physical=True),
    "height": Range(0.8, 4.9, "metres", "metres", "cm or mm", is_physical=True),
    "width": Range(0.4, 3, "metres", "metres", "cm or mm", is_physical=True),
    "length": Range(1, 35, "metres", "metres", "cm or mm", is_physical=True),
    "battery": Range(0.2, 1500, "kWh", "MWh", "Wh"),
    "charging_power": Range(0.1, 1500, "kW", "kW", "W"),
}
#: A column whose median is this many times outside its range is asked about.
_FAR = 3
#: By a field that a vague heading such as "Number" or "Price" may stand for: the most that is
#: plausible under such a heading, and what the number then means.
_MOST_IF_VAGUE = {"count": (50, "the number of vehicles"), "per_distance": (20, "the cost of a km")}
_MOST_TONNES, _LEAST_KG = 44, 500  # of payloads that are mixed in one column
_CO2 = (0.002, 5)  # kg/km


def doubts(table: Table) -> Iterator[Doubt]:
    """Judge the numbers that have been read from a table."""
    for column in table.columns.values():
        yield from doubts_about(column)
        for text in (_other_meaning(column, table), _mixed_payloads(column), _odd_co2(column)):
            if text:
                yield Doubt(text, is_question=False, needs_real_units=False)
    if "x" in table.columns and "y" in table.columns:
        yield from _degrees_on_a_grid(table.columns["x"], table.columns["y"])


def doubts_about(column: Column) -> Iterator[Doubt]:
    if (usual := RANGES.get(column.name)) is None:
        return
    numbers = [one for one in column.unitless if 0 < one.value < math.inf]
    odd = [one for one in numbers if not usual.low <= one.value <= usual.high]
    # Loads may be counted in anything, so a few odd ones mean nothing.
    if not odd or (column.name == "demand" and 2 * len(odd) < len(numbers)):
        return

    def is_far(value: float) -> bool:
        return not usual.low / _FAR <= value <= usual.high * _FAR

    row, cell, value = next((one for one in odd if is_far(one.value)), odd[0])
    other = usual.unit_if_low if value < usual.low else usual.unit_if_high
    remedy = f"If that is right, write '{usual.unit}' after it, or in the heading."
    if times.duration(cell) is not None:
        remedy = f"Are they minutes? Write those like '5 min'. If they are {usual.unit}, say so."
    elif other != usual.unit:
        remedy = f"Are they {other}? Write the unit in the cell"
        if not column.label:
            flag = f"{column.name} ({'UNIT' if ' or ' in other else other})={column.title}"
            remedy += f" or the heading, or give --column {flag!r}"
        remedy += f". If they are {usual.unit}, say so in the same way."
    is_mostly_far = is_far(median(one.value for one in numbers))
    yield Doubt(
        f"{column.where(row)} has no unit, so {quoted(str(cell))} would be {value:g} {usual.unit}. "
        + remedy,
        is_question=usual.asks and is_mostly_far and not column.unit,
        needs_real_units=not usual.is_physical,
    )


def _other_meaning(column: Column, table: Table) -> str | None:
    """A "Number" may be a vehicle's own, a "Price" that of buying it, and an "Amount" money."""
    most, meaning = _MOST_IF_VAGUE.get(column.name, (math.inf, "the load"))
    odd = [one for one in column.unitless if most < one.value < math.inf]
    if column.heading.word in ("amount", "charge"):
        has_currency = any(CURRENCY.search(letters(title)) for title in table.headings)
        odd = [
            one
            for one in column.unitless
            if one.value and (has_currency or re.search(r"[.,]\d\d$", str(one.cell)))
        ]
    if column.rank <= 0 or not odd:
        return None
    return (
        f"{column.where(odd[0].row)} is {column.text(odd[0].row)}, which is taken for {meaning}. "
        f"If it is something else, give --column {f'ignore={column.title}'!r}. Otherwise give "
        f"--column {f'{column.name}={column.title}'!r}."
    )


def _mixed_payloads(column: Column) -> str | None:
    small = [one for one in column.unitless if 0 < one.value <= _MOST_TONNES]
    large = [one for one in column.unitless if _LEAST_KG <= one.value < math.inf]
    if column.name != "capacity" or not (small and large):
        return None
    return (
        f"{column.where(small[0].row)} is {column.text(small[0].row)}, and is read in the same "
        f"unit as {column.text(large[0].row)} in row {large[0].row[0]}. If one is in tonnes, "
        "convert it. Otherwise write the unit in the heading."
    )


def _odd_co2(column: Column) -> str | None:
    """Grams and kg are mixed up so often that even a stated unit is checked."""
    for row in column.rows if column.name in ("co2", "co2_laden") else ():
        kg = column.amount_in_own_unit(row) if column.cell(row) != "" else 0
        if kg and not _CO2[0] <= kg <= _CO2[1]:
            return (
                f"{column.where(row)} is {column.text(row)}, which is {1000 * kg:g} g of CO2 for "
                "a km. A van emits about 200. Are grams and kg mixed up?"
            )
    return None


def _degrees_on_a_grid(x: Column, y: Column) -> Iterator[Doubt]:
    """Degrees have many decimals, and those of one region lie close together and far from 0."""
    if not (x.unitless and y.unitless):
        return
    axes = [np.array([one.value for one in column.unitless]) for column in (x, y)]
    largest = max(abs(axis).max() for axis in axes)
    if largest > 180:
        return
    has_decimals = any((abs(axis - axis.round()) > 1e-9).any() for axis in axes)
    if has_decimals and 0 < 4 * max(np.ptp(axis) for axis in axes) < largest:
        yield Doubt(
            f"{x.grid.source}: {quoted(x.title)} and {quoted(y.title)} are taken as km on a flat "
            f"grid, and look like degrees. If they are, give --column {f'lon={x.title}'!r} "
            f"--column {f'lat={y.title}'!r}, or the other way round. Otherwise add (km) to them.",
            is_question=False,
            needs_real_units=False,
        )
