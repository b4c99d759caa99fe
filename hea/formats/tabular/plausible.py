"""The plausible range of each field, which catches numbers that are not in its default unit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hea.errors import quoted
from hea.formats.draft import Doubt
from hea.formats.tabular.columns import Column
from hea.formats.tabular.tables import Table


class Range(NamedTuple):
    """What a number without a unit may be, if it is in the default `unit`."""

    low: float
    high: float
    unit: str
    unit_if_low: str  # what a smaller number is probably in
    unit_if_high: str
    #: Whether it holds even where x, y and the times are in units of the user's own.
    is_physical: bool = False


_AT_A_STOP = Range(1 / 60, 1, "hours", "minutes", "minutes")
_OF_A_ROUTE = Range(0.75, 24, "hours", "days", "minutes")
_SPEED = Range(0, 130, "km/h", "km/h", "km/h")
RANGES = {
    "service": _AT_A_STOP,
    "setup": _AT_A_STOP,
    "service_by_type": _AT_A_STOP,
    "setup_by_type": _AT_A_STOP,
    "margin": _AT_A_STOP,
    "break_duration": Range(1 / 60, 1.5, "hours", "minutes", "minutes"),
    "max_duration": _OF_A_ROUTE,
    "max_driving_time": _OF_A_ROUTE,
    "max_distance": Range(5, 3000, "km", "km", "metres"),
    "speed": _SPEED,
    "min_speed": _SPEED,
    "top_speed": Range(0, 250, "km/h", "km/h", "km/h"),
    "demand": Range(1, 60_000, "kg", "tonnes", "grams"),
    "curb_weight": Range(60, 40_000, "kg", "tonnes", "lb", is_physical=True),
    "gross_weight": Range(150, 76_000, "kg", "tonnes", "lb", is_physical=True),
    "height": Range(0.8, 4.9, "metres", "metres", "cm", is_physical=True),
    "width": Range(0.4, 3, "metres", "metres", "cm", is_physical=True),
    "length": Range(1, 35, "metres", "metres", "cm", is_physical=True),
    "battery": Range(0.2, 1500, "kWh", "MWh", "Wh"),
    "charging_power": Range(0.1, 1500, "kW", "kW", "W"),
}
#: A number this many times outside its range is asked about. A nearer one gets a warning.
_FAR = 3
#: Loads may be counted in anything, so they get no question, and a few odd ones no warning.
_LENIENT = ("demand",)


def doubts(table: Table) -> Iterator[Doubt]:
    """Judge the numbers without a unit that have been read from a table."""
    for column in table.columns.values():
        yield from doubts_about(column)
    if "x" in table.columns and "y" in table.columns:
        yield from _degrees_on_a_grid(table.columns["x"], table.columns["y"])


def doubts_about(column: Column) -> Iterator[Doubt]:
    if (usual := RANGES.get(column.name)) is None:
        return
    numbers = [one for one in column.unitless if 0 < one.value < math.inf]
    odd = [one for one in numbers if not usual.low <= one.value <= usual.high]
    far = [one for one in odd if not usual.low / _FAR <= one.value <= usual.high * _FAR]
    is_lenient = column.name in _LENIENT
    if not odd or (is_lenient and 2 * len(odd) < len(numbers)):
        return
    row, cell, value = (far or odd)[0]
    other = usual.unit_if_low if value < usual.low else usual.unit_if_high
    remedy = f"If that is right, write '{usual.unit}' after it, or in the heading."
    if other != usual.unit:
        remedy = f"Are they {other}? Write the unit in the cell"
        if not column.label:
            flag = f"{column.name} ({other})={column.title}"
            remedy += f" or the heading, or give --column {flag!r}"
        remedy += f". If they are {usual.unit}, say so in the same way."
    yield Doubt(
        f"{column.where(row)} has no unit, so {quoted(str(cell))} would be {value:g} {usual.unit}. "
        + remedy,
        is_question=not is_lenient and 2 * len(far) >= len(numbers),
        needs_real_units=not usual.is_physical,
    )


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
