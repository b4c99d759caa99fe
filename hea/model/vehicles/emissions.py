"""What a vehicle emits and uses for each km, from its class or from its own consumption."""

from __future__ import annotations

from typing import NamedTuple

from hea.model.vehicles.emission_factors import (
    ELECTRICITY,
    FUELS,
    GRIDS,
    VEHICLE_CLASSES,
    ClassFactors,
    PerKm,
)


class Emissions(NamedTuple):
    """Loads are in the unit of the demands. Only `co2` is known unless the fuel is."""

    co2: PerKm  # what is priced and reported: from well to wheel if the fuel is known
    fuel: str | None = None
    use: PerKm | None = None  # in the fuel's unit
    tank_to_wheel: PerKm | None = None


def of_use(use: PerKm, fuel: str | None, grid: float | str | None) -> Emissions:
    """Without a fuel, the `use` is in kg of CO2."""
    if fuel is None:
        return Emissions(use)
    _, tank_to_wheel, well_to_tank = FUELS[fuel]
    if fuel == ELECTRICITY:
        assert grid is not None
        well_to_tank = GRIDS[grid] if isinstance(grid, str) else grid
    return Emissions(use.times(tank_to_wheel + well_to_tank), fuel, use, use.times(tank_to_wheel))


def of_class(
    name: str, fuel: str | None, grid: float | str | None, unit_weight: float
) -> Emissions:
    """A lorry or van on HVO is taken to burn as many litres as on diesel."""
    vehicles = VEHICLE_CLASSES[name]
    fuel = fuel or vehicles.fuels[0]
    if fuel == ELECTRICITY:
        return of_use(PerKm(vehicles.kwh_per_km or 0.0), fuel, grid)
    measured = fuel if fuel in vehicles.factors else "diesel"
    by_demand = (PerKm(one.empty, one.per_load * unit_weight) for one in vehicles.factors[measured])
    tank_to_wheel, well_to_tank = ClassFactors(*by_demand)
    use = tank_to_wheel.times(1 / FUELS[measured].tank_to_wheel)
    if fuel != measured:
        return of_use(use, fuel, grid)
    return Emissions(tank_to_wheel.plus(well_to_tank), fuel, use, tank_to_wheel)
