"""Sentences on a plan's slack, the source of its emissions, and the illustrative constants."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

from hea.errors import quoted
from hea.model.diagnosis.advice import listed
from hea.model.instance import Instance
from hea.model.vehicles.emission_factors import ELECTRICITY, SOURCE
from hea.model.vehicles.fleet import VehicleClass

#: The constants whose defaults are our own round numbers, and how to name each with its value.
_FORMULA = {
    "curb_weight": "an empty weight of {:,g} kg",
    "fuel_rate": "{:g} litres for a kg and km",
    "co2_per_litre": "{:g} kg of CO2 a litre",
}
_PRICES = {
    "per_vehicle": "{:g} a vehicle",
    "per_distance": "{:g} a km",
    "co2_price": "{:g} for a kg of CO2",
}
_MAX_SENTENCES = 8


def assumptions(instance: Instance) -> list[str]:
    sentences = _slack(instance) + _for_vehicles(instance, "Emissions", _source)
    if len({vehicle.emissions.fuel is None for vehicle in instance.classes}) > 1:
        sentences.append("Not every vehicle has a fuel, so the CO2 is only partly well to wheel.")
    return sentences + _for_vehicles(instance, "Illustrative defaults", _illustrative)


def _slack(instance: Instance) -> list[str]:
    sentences = []
    if instance.traffic != 1:
        sentences.append(
            f"For traffic, every drive takes {instance.traffic:g} times as long, which the speeds "
            "and times include."
        )
    if instance.margin:
        margin = instance.units.span(instance.margin)
        sentences.append(f"Stops are planned with a margin of {margin} before their windows close.")
    if instance.early_start:
        sentences.append("Vehicles start early, and wait on the way if they must.")
    return sentences


def _for_vehicles(instance: Instance, title: str, say: Callable[[VehicleClass], str]) -> list[str]:
    """Return a sentence for each different text. It names its vehicles, unless they are all."""
    names = defaultdict(list)
    for vehicle in instance.classes:
        names[say(vehicle)].append(quoted(vehicle.name))
    return [
        f"{title}{f' for {listed(own)}' * (len(names) > 1)}: {text}."
        for text, own in list(names.items())[:_MAX_SENTENCES]
        if text
    ] + [f"{title} are not listed for the other vehicles."] * (len(names) > _MAX_SENTENCES)


def _source(vehicle: VehicleClass) -> str:
    costs, emissions = vehicle.costs, vehicle.emissions
    if costs.uses_formula:
        return ""
    text = f"a {costs.vehicle_class}" if costs.vehicle_class else "its own figures"
    if emissions.fuel == ELECTRICITY:
        grid = costs.grid
        text += " on the " + (
            f"{grid.upper()} grid" if isinstance(grid, str) else f"grid of {grid:g} kg a kWh"
        )
    elif emissions.fuel:
        text += f" on {emissions.fuel}"
    if (
        costs.vehicle_class
        or emissions.fuel not in (None, ELECTRICITY)
        or isinstance(costs.grid, str)
    ):
        text += f" ({SOURCE})"
    return text + ", whatever the load" * (emissions.co2.per_load == 0)


def _illustrative(vehicle: VehicleClass) -> str:
    """Files that we write state every default, so the instance's constants are told by value."""
    costs = vehicle.costs
    in_use = (_FORMULA if costs.uses_formula else {}) | (_PRICES if costs.model == "green" else {})
    return ", ".join(
        f"{words.format(getattr(costs, name))} ({name})"
        for name, words in in_use.items()
        if costs.is_default(name) and name not in dict(vehicle.like.costs)
    )
