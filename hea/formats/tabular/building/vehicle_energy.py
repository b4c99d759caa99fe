"""The columns of a table of vehicles about batteries, speeds and the price of fuel."""

from __future__ import annotations

from typing import Any

from hea.errors import InputError
from hea.formats.numerals import number
from hea.formats.tabular.opening.grids import Percentage, Row
from hea.formats.tabular.recognising.columns import Column
from hea.formats.tabular.recognising.tables import Table
from hea.model.diagnosis.advice import WARNING
from hea.model.vehicles.emission_factors import ELECTRICITY, FUELS

#: By the unit of a fuel: the kind of unit of its price, and the divisor that converts such a price.
#: A price by volume is read for a cubic metre, which is 1,000 litres.
_PRICE_UNITS = {
    "l": ("money/volume", 1000.0),
    "kg": ("money/mass", 1.0),
    "kWh": ("money/energy", 1.0),
}


def read(table: Table, row: Row, costs: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """Return fields of `VehicleType`. `costs` has the row's emissions, and gets its fuel's price.

    Fleet lists often have such columns for other reasons. So a cell that lacks what it needs gets
    a warning in `notes`, and is no error.
    """

    def filled(field: str, is_usable: object, lack: str) -> Column | None:
        column = table.filled(field, row)
        if column and not is_usable:
            notes.append(f"{WARNING}{column.where(row)} is not used, since the row has no {lack}.")
        return column if is_usable else None

    values: dict[str, Any] = {}
    fuel = costs.get("fuel") or ("diesel" if "vehicle_class" in costs else None)
    if column := filled("fuel_price", fuel in FUELS, "class, and no fuel with a consumption"):
        costs["fuel_price"] = _fuel_price(column, row, FUELS[str(fuel)].unit)

    if column := filled("battery", fuel == ELECTRICITY, "consumption in kWh"):
        values["battery"] = column.amount(row)
    if column := filled("reserve", values.get("battery"), "battery"):
        values["reserve"] = _reserve(column, row, values["battery"])
    if column := filled("charging_power", values.get("battery"), "battery"):
        values["charging_power"] = column.amount(row)

    if column := table.filled("fuel_curve", row):
        values["fuel_curve"] = _curve(column, row)
    if column := filled("min_speed", "fuel_curve" in values, "fuel curve"):
        values["min_speed"] = column.amount(row)
    # In a table without min speeds, "max speed" describes the vehicle and is no speed to plan with.
    is_speed = "min_speed" in values or (
        "min_speed" in table.columns and not table.filled("speed", row)
    )
    if column := filled("top_speed", is_speed, "min speed"):
        values["speed"] = column.amount(row)
    return values


def _fuel_price(column: Column, row: Row, fuel_unit: str) -> float:
    """A price in money alone is for the fuel's own unit."""
    unit, (kind, size) = column.unit_of(row), _PRICE_UNITS[fuel_unit]
    if unit and unit.kind not in ("money", kind):
        raise InputError(
            f"{column.where(row)} is in {unit.name}, and this vehicle's fuel is measured in "
            f"{fuel_unit}. Write the unit in the cell, as in '1.50 EUR/{fuel_unit}'."
        )
    return column.amount_in_own_unit(row) / (size if unit and unit.kind == kind else 1.0)


def _reserve(column: Column, row: Row, battery: float) -> float:
    unit, cell = column.unit_of(row), column.cell(row)
    if unit and unit.kind == "energy":
        return column.amount_in_own_unit(row) / battery
    if isinstance(cell, Percentage):
        return float(cell)
    share = column.amount_in_own_unit(row)
    if unit and 0 < share < unit.size:
        raise InputError(
            f"{column.where(row)} is {column.text(row)}, which is under one percent. For a tenth "
            "of the battery, write 10."
        )
    return share


def _curve(column: Column, row: Row) -> list[list[float]]:
    remedy = "Give speeds with a factor on the consumption, like '30: 1.15; 55: 1; 90: 1.25'."
    pairs = column.pairs(row, remedy)
    points = [
        [number(text, column.where(row), "," if "," in text else ".") for text in pair]
        for pair in pairs
    ]
    size = column.heading.unit.size if column.heading.unit else 1.0
    return [[size * speed, factor] for speed, factor in points]
