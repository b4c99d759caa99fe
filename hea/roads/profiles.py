"""What a vehicle is to a routing engine: a mode of travel, with a size and a weight."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from hea.errors import InputError, quoted
from hea.model.vehicles.costs import Costs
from hea.model.vehicles.vehicle_types import VehicleType

#: Valhalla's mode for each profile that a vehicle may name, among them those of other engines.
_MODES_BY_NAME = {
    **dict.fromkeys(("auto", "car", "van", "driving", "driving-car"), "auto"),
    **dict.fromkeys(("truck", "lorry", "hgv", "driving-hgv"), "truck"),
    **dict.fromkeys(("bicycle", "bike", "cycling", "cycling-regular"), "bicycle"),
}


class Profile(NamedTuple):
    """Sizes are in metres and the weight is in kg. What is None is left to the engine."""

    mode: str
    gross_weight: float | None = None
    height: float | None = None
    width: float | None = None
    length: float | None = None

    @property
    def sizes(self) -> dict[str, float]:
        values = self._asdict()
        return {name: values[name] for name in _PLAUSIBLE if values[name] is not None}


class _Lorry(NamedTuple):
    payload: float
    gross_weight: float
    height: float
    width: float
    length: float


#: Our own round figures for European vehicles with a box body, from a van to a semi-trailer.
_TYPICAL_LORRIES = (
    _Lorry(1_500, 3_500, 2.7, 2.1, 6.5),
    _Lorry(3_500, 7_500, 3.4, 2.5, 8.0),
    _Lorry(6_500, 12_000, 3.6, 2.55, 9.0),
    _Lorry(10_500, 18_000, 3.8, 2.55, 10.0),
    _Lorry(16_000, 26_000, 4.0, 2.55, 12.0),
    _Lorry(26_000, 40_000, 4.0, 2.55, 16.5),
)
_UNKNOWN_LORRY_KG = 18_000
VAN_KG = 3_500
#: The gross weight of each class of lorry. Every other class is a van.
_CLASS_KG = {
    "rigid-7.5t": 7_500,
    "rigid-17t": 17_000,
    "rigid-over-17t": 26_000,
    "articulated-33t": 33_000,
    "articulated-over-33t": 40_000,
}
#: A smaller capacity without a unit counts pallets or parcels, and says nothing of the weight.
_LEAST_PAYLOAD_KG = 300
#: Weights that we work out are rounded up to this, so that similar vehicles share a matrix.
_WEIGHT_STEP_KG = 500
#: Each size's range and unit. The upper ends are the most that Valhalla takes.
_PLAUSIBLE = {
    "gross_weight": (100, 100_000, "kg"),
    "height": (0.5, 10, "metres"),
    "width": (0.5, 10, "metres"),
    "length": (1, 50, "metres"),
}


def mode_named(name: str, where: str) -> str:
    """Return the mode of a profile. A number may follow its name, as in "truck 2"."""
    mode = _MODES_BY_NAME.get(re.sub(r" \d+$", "", name.strip().lower()))
    if mode is None:
        raise InputError(
            f"{where}: roads have no profile {quoted(name)}. Use auto, truck or bicycle."
        )
    return mode


def stated_profile(mode: str, vehicle: VehicleType, where: str) -> Profile:
    """Return a profile with the sizes that the vehicle states, which a bicycle does not use."""
    if mode == "bicycle":
        return Profile(mode)
    profile = Profile(mode, vehicle.gross_weight, vehicle.height, vehicle.width, vehicle.length)
    for name, value in profile.sizes.items():
        least, most, unit = _PLAUSIBLE[name]
        if not least <= value <= most:
            raise InputError(
                f"{where}: the vehicle {quoted(vehicle.id)} has a {name} of {value:g}. Give it "
                f"in {unit}, from {least:g} to {most:,}."
            )
    return profile


def estimated_weight(costs: Costs, capacity: float, is_mass: bool) -> tuple[float, str] | None:
    """Return the gross weight in kg that follows from a vehicle's other figures, and from which.

    `is_mass` says that the capacity is a weight, or has no unit.
    """
    payload = capacity * costs.unit_weight
    has_payload = (is_mass or costs.unit_weight != 1) and payload >= _LEAST_PAYLOAD_KG
    has_curb_weight = "curb_weight" in costs.model_fields_set and costs.curb_weight > 0
    if has_curb_weight and has_payload:
        weight, basis = costs.curb_weight + payload, "curb weight and capacity"
    elif costs.vehicle_class:
        weight, basis = _CLASS_KG.get(costs.vehicle_class, VAN_KG), "class"
    elif has_curb_weight:
        weight, basis = 2 * costs.curb_weight, "curb weight"
    elif has_payload:
        largest = _TYPICAL_LORRIES[-1]
        lorry = next((one for one in _TYPICAL_LORRIES if payload <= one.payload), largest)
        weight, basis = lorry.gross_weight + max(payload - lorry.payload, 0), "capacity"
    else:
        return None
    rounded = _WEIGHT_STEP_KG * math.ceil(weight / _WEIGHT_STEP_KG)
    return min(rounded, _PLAUSIBLE["gross_weight"][1]), basis


def completed(stated: Profile, estimate: float | None) -> Profile:
    """Fill in what a truck does not state, from a typical lorry of its weight."""
    weight = stated.gross_weight or estimate or _UNKNOWN_LORRY_KG
    lorry = next((x for x in _TYPICAL_LORRIES if weight <= x.gross_weight), _TYPICAL_LORRIES[-1])
    return Profile(
        stated.mode,
        float(weight),
        stated.height or lorry.height,
        stated.width or lorry.width,
        stated.length or lorry.length,
    )


def describe_sizes(sizes: dict[str, float]) -> str:
    """Return text such as "7.5 t, 3.4 m high"."""
    adjectives = {"height": "high", "width": "wide", "length": "long"}
    return ", ".join(
        f"{value:g} m {adjectives[name]}" if name in adjectives else f"{value / 1000:g} t"
        for name, value in sizes.items()
    )
