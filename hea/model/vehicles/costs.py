"""Cost models: the constants of the paper's equation 1, and the rates they reduce to."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from hea.errors import InputError, suggestion
from hea.model.vehicles import emissions
from hea.model.vehicles.emission_factors import (
    ELECTRICITY,
    FUELS,
    GRIDS,
    VEHICLE_CLASSES,
    PerKm,
    plain_name,
)
from hea.model.vehicles.emissions import Emissions
from hea.utilities import size_limits
from hea.utilities.validation import Checked, plain_keys

CostModel = Literal["distance", "fuel", "green"]
Amount = Annotated[float, Field(ge=0, lt=size_limits.FORBIDDEN)]

#: A vehicle's emissions come from the paper's formula, from its class, or from its own use.
FORMULA_CONSTANTS = ("co2_per_litre", "fuel_rate", "curb_weight", "curb_ratio")
_OWN_USE = ("empty_use", "laden_use")
EMISSION_FIELDS = ("vehicle_class", *_OWN_USE, "fuel", "grid")
_KNOWN_NAMES: dict[str, Mapping[str, object]] = {
    "vehicle_class": VEHICLE_CLASSES,
    "fuel": FUELS,
    "grid": GRIDS,
}
#: No grid emits this many kg for a kWh, so a larger figure is in grams.
_MAX_GRID_FACTOR = 2.0


class Rates(NamedTuple):
    """A route costs `per_vehicle + per_length * length + per_load_distance * load_distance`.

    Its load-distance is the sum, over its arcs, of distance times the load carried.
    """

    per_vehicle: float
    per_length: float
    per_load_distance: float

    @property
    def per_moment(self) -> float:
        """The name under which `per_load_distance` was released."""
        return self.per_load_distance


class Wages(NamedTuple):
    """The price of a unit of a route's whole duration, of its driving, and of its work at stops."""

    per_time: float
    per_driving_time: float
    per_service_time: float


class Costs(Checked):
    """What a plan costs. The constants also give the CO2 reported under every `model`."""

    model: CostModel = "green"
    per_distance: Amount = 0.9
    per_vehicle: Amount = 100.0
    co2_price: Amount = 0.1
    co2_per_litre: Amount = 2.68
    fuel_rate: Amount = 2e-5
    curb_weight: Amount = 8000.0
    curb_ratio: Annotated[float, Field(ge=1e-9, lt=size_limits.FORBIDDEN)] = 1.0
    unit_weight: Amount = 1.0
    per_time: Amount = 0.0
    per_driving_time: Amount = 0.0
    per_service_time: Amount = 0.0
    # With a class or an `empty_use`, the formula of the constants above is not used.
    vehicle_class: str | None = None
    fuel: str | None = None
    empty_use: Amount | None = None  # for a km, in the fuel's unit, or else in kg of CO2
    laden_use: Amount | None = None  # likewise, with the vehicle's capacity aboard
    grid: Amount | str | None = None  # kg of CO2 for a kWh, or the name of a grid
    fuel_price: Amount = 0.0  # for a unit of the `fuel`

    @field_validator(*_KNOWN_NAMES)
    @classmethod
    def _known_name(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, float) and value > _MAX_GRID_FACTOR:
            raise ValueError("Give kg for a kWh, not grams")
        if not isinstance(value, str):
            return value
        known = _KNOWN_NAMES[str(info.field_name)]
        if plain_name(value) not in known:
            raise ValueError(suggestion(plain_name(value), known))
        return plain_name(value)

    @model_validator(mode="after")
    def _one_source_of_emissions(self) -> Self:
        """A vehicle's constants lie over the instance's, so what is missing is checked later."""
        if self.vehicle_class and self.empty_use is not None:
            raise ValueError("both vehicle_class and empty_use are given. Keep one.")
        for name in {*FORMULA_CONSTANTS} - {"curb_weight"} if not self.uses_formula else ():
            if not self.is_default(name):
                raise ValueError(f"{name} has no effect beside a class or an empty_use. Remove it.")
        if self.laden_use is not None and not 0 <= (self.empty_use or -1) <= self.laden_use:
            raise ValueError("laden_use needs an empty_use above 0, and no greater than itself.")
        if self.vehicle_class and self.fuel:
            fuels = VEHICLE_CLASSES[self.vehicle_class].fuels
            if self.fuel not in fuels:
                raise ValueError(
                    f"no figures are published for a {self.vehicle_class} on {self.fuel}. Use "
                    f"{' or '.join(fuels)}, or give its own empty_use in place of a class."
                )
        return self

    def check_complete(self, where: str) -> None:
        if self.fuel and self.uses_formula:
            raise InputError(f"{where} has a fuel alone. Add a vehicle_class or an empty_use.")
        if self.fuel_price and not (self.fuel or self.vehicle_class):
            raise InputError(
                f"{where} has a fuel_price and no fuel. Add a vehicle_class, or a fuel with an "
                "empty_use."
            )
        if self.fuel == ELECTRICITY and self.grid is None:
            raise InputError(
                f"{where} runs on electricity, and has no grid. Give the kg of CO2 for a kWh of "
                f"your power, or one of: {', '.join(GRIDS)}."
            )

    @property
    def uses_formula(self) -> bool:
        return self.vehicle_class is None and self.empty_use is None

    def is_default(self, name: str) -> bool:
        return bool(getattr(self, name) == type(self).model_fields[name].default)

    def updated(self, changes: Mapping[str, Any], where: str) -> Self:
        """One way of giving the emissions replaces another as a whole."""
        changes = plain_keys(changes, where)
        given = {name for name, value in changes.items() if value is not None}
        replaced: set[str] = set()
        if given & {"vehicle_class", *_OWN_USE}:
            replaced = {*FORMULA_CONSTANTS, *EMISSION_FIELDS} - {"grid"}
        elif given & {*FORMULA_CONSTANTS}:
            replaced = {*EMISSION_FIELDS} - {"grid"}
        return self.parse(self.model_dump(exclude_unset=True, exclude=replaced) | changes, where)

    def stated(self) -> dict[str, Any]:
        """Return the constants to store or hash. What format 1 lacked appears only if used."""
        unused = {name for name in (*Wages._fields, "fuel_price") if not getattr(self, name)}
        if not self.uses_formula:
            unused |= {name for name in FORMULA_CONSTANTS if self.is_default(name)}
        return self.model_dump(exclude=unused, exclude_none=True)

    @property
    def wages(self) -> Wages:
        """Only the green model pays for time."""
        is_paid = self.model == "green"
        return Wages(*(is_paid * getattr(self, name) for name in Wages._fields))

    def emissions(self, capacity: float) -> Emissions:
        """Return those of a vehicle that holds this much in the first load dimension."""
        if self.vehicle_class:
            return emissions.of_class(self.vehicle_class, self.fuel, self.grid, self.unit_weight)
        if self.empty_use is not None:
            added = (self.laden_use or self.empty_use) - self.empty_use
            use = PerKm(self.empty_use, added / capacity if capacity else 0.0)
            return emissions.of_use(use, self.fuel, self.grid)
        weight = PerKm(self.curb_weight / self.curb_ratio, self.unit_weight)
        return Emissions(weight.times(self.co2_per_litre * self.fuel_rate))

    def co2_kg(self, length: float, moment: float, capacity: float | None = None) -> float:
        """`moment` is the load-distance. The `capacity` is needed only with a `laden_use`."""
        if capacity is None and self.laden_use is not None:
            raise InputError("these costs have a laden_use. Give the capacity that it is for.")
        return self.emissions(capacity or 0.0).co2.over(length, moment)

    @property
    def distance_price(self) -> float:
        """The price of a unit of distance, CO2 aside."""
        return self.per_distance if self.model == "green" else 1.0

    def rates(self, capacity: float) -> Rates:
        if self.model == "distance":
            return Rates(0.0, 1.0, 0.0)
        if self.model == "fuel":
            return Rates(0.0, 1.0, 1.0 / capacity if capacity else 0.0)
        priced = self.priced_use(capacity)
        return Rates(self.per_vehicle, self.per_distance + priced.empty, priced.per_load)

    def priced_use(self, capacity: float) -> PerKm:
        """Return what the fuel and the CO2 of a km cost under the green model."""
        co2, _, use, _ = self.emissions(capacity)
        return co2.times(self.co2_price).plus((use or PerKm(0.0)).times(self.fuel_price))
