"""The columns of a table of vehicles that say what each one emits."""

from __future__ import annotations

from hea.errors import InputError, quoted
from hea.formats.tabular.opening.grids import Row
from hea.formats.tabular.recognising.columns import Column
from hea.formats.tabular.recognising.tables import Table
from hea.model.vehicles.costs import Costs
from hea.model.vehicles.emission_factors import ELECTRICITY, FUELS, GRIDS, plain_name

#: By the kind of a column's unit: the fuel's unit, its number in the kind's own, and a usual fuel.
_CONSUMPTIONS = {
    "volume/distance": ("l", 1000.0, "diesel"),
    "mass/distance": ("kg", 1.0, "cng"),
    "energy/distance": ("kWh", 1.0, ELECTRICITY),
}
#: The kinds that say how far a vehicle gets on its fuel, such as km/l, and their reciprocals.
_ECONOMIES = {
    "distance/volume": "volume/distance",
    "distance/mass": "mass/distance",
    "distance/energy": "energy/distance",
}


def read(
    table: Table, row: Row, curb_weight: float | None, payload: float
) -> dict[str, float | str]:
    """Return a row's constants of `Costs`. The `payload` is in kg."""
    named = {"vehicle_class": "vehicle_class", "fuel": "fuel_type"}
    costs: dict[str, float | str] = {
        name: plain_name(column.text(row))
        for name, field in named.items()
        if (column := table.filled(field, row))
    }
    if grid := table.filled("grid", row):
        costs["grid"] = _grid(grid, row)
    is_co2 = bool(table.filled("co2", row) or table.filled("co2_laden", row))
    field = "co2" if is_co2 else "fuel"
    empty, laden = table.filled(field, row), table.filled(f"{field}_laden", row)
    if empty is None:
        if laden:
            raise InputError(f"{laden.where(row)} needs the figure for the empty vehicle too.")
        if "vehicle_class" not in costs:  # the row gets a warning
            costs.pop("fuel", None)
        return costs

    fuel = None if is_co2 else str(costs.get("fuel") or _consumption(empty, row)[2])
    uses = [_use(column, row, fuel) for column in (empty, laden) if column]
    costs.pop("fuel", None)
    if curb_weight and laden is None:
        if (is_co2 or fuel == "diesel") and "vehicle_class" not in costs:
            return costs | _formula(uses[0], curb_weight, is_co2)
        uses.append(uses[0] * (1 + payload / curb_weight))
    costs |= dict(zip(("empty_use", "laden_use"), uses, strict=False))
    return costs | ({"fuel": fuel} if fuel else {})


def _grid(column: Column, row: Row) -> float | str:
    name = plain_name(column.text(row))
    return name if name in GRIDS or name.isalpha() else column.amount(row)


def _consumption(column: Column, row: Row) -> tuple[str, float, str]:
    """Cells may differ in their kind of unit, since one column can hold litres and kWh."""
    unit = column.unit_of(row)
    kind = _ECONOMIES.get(unit.kind, unit.kind) if unit else ""
    if kind not in _CONSUMPTIONS:
        usual = "(g/km)" if column.name.startswith("co2") else "(l/100 km) or (kWh/100 km)"
        raise InputError(f"{column.where(row)} needs a unit. Write {usual} in its heading.")
    return _CONSUMPTIONS[kind]


def _use(column: Column, row: Row, fuel: str | None) -> float:
    """Return a cell's figure for a km, in the unit of the fuel, or else in kg of CO2."""
    unit, size, _ = _consumption(column, row)
    wanted = "kg" if fuel is None else FUELS[fuel].unit if fuel in FUELS else unit
    if unit != wanted:
        raise InputError(
            f"{column.where(row)} is in {unit}, and {quoted(fuel or 'CO2')} is measured in "
            f"{wanted}. Write the unit in the cell, as in '25 {wanted}/100 km'."
        )
    amount, written = column.amount_in_own_unit(row), column.unit_of(row)
    if written is None or written.kind not in _ECONOMIES:
        return size * amount
    if amount <= 0:
        raise InputError(f"{column.where(row)} is {column.text(row)}. Give a number above 0.")
    return size / amount


def _formula(empty_use: float, curb_weight: float, is_co2: bool) -> dict[str, float]:
    """Return the paper's constants for a use that is in proportion to the weight on the road."""
    per_litre = Costs().co2_per_litre
    litres = empty_use * (1 / per_litre) if is_co2 else empty_use
    constants = {"fuel_rate": litres / curb_weight, "curb_ratio": 1.0}
    return constants | ({"co2_per_litre": per_litre} if is_co2 else {})
