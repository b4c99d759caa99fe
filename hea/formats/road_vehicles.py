"""The road profile of each of a draft's vehicles, and notes on what was assumed for it."""

from __future__ import annotations

from typing import NamedTuple

from hea.errors import quoted
from hea.formats.draft import Draft
from hea.model.diagnosis.advice import WARNING, listed
from hea.model.vehicles.vehicle_types import SIZE_FIELDS, VehicleType
from hea.roads import profiles
from hea.roads.profiles import Profile, describe_sizes


class RoadVehicle(NamedTuple):
    kind: VehicleType
    profile: Profile
    #: The gross weight in kg, if it is given or follows from other figures, and from which.
    weight: float | None
    basis: str | None
    is_named: bool  # False for the one kind of vehicle of an instance without vehicle types


def road_vehicles(draft: Draft, default_mode: str) -> list[RoadVehicle]:
    types: list[VehicleType] = draft.arguments.get("vehicle_types") or []
    load_unit = "".join(draft.units.load[:1])
    only_kind = {"id": "vehicle", "capacity": draft.arguments.get("capacity")}
    vehicles = []
    for kind in types or [VehicleType.parse(only_kind, draft.source)]:
        mode = profiles.mode_named(kind.profile, draft.source) if kind.profile else default_mode
        profile = profiles.stated_profile(mode, kind, draft.source)
        costs = draft.costs.updated(dict(kind.costs), draft.source)
        is_mass = not load_unit or "unit_weight" in costs.model_fields_set
        estimate = profiles.estimated_weight(costs, kind.capacity[0], is_mass) or (None, None)
        weight, basis = (kind.gross_weight, None) if kind.gross_weight else estimate
        if mode == "truck":
            profile = profiles.completed(profile, weight)
        vehicles.append(RoadVehicle(kind, profile, weight, basis, bool(types)))
    return vehicles


def vehicle_notes(vehicles: list[RoadVehicle]) -> list[str]:
    """Return a note for each group of vehicles of which the same is to be said."""
    groups: dict[tuple[str, str], list[str]] = {}
    for vehicle in vehicles:
        for remark in filter(None, (_how_routed(vehicle), _unused_limits(vehicle))):
            name = quoted(vehicle.kind.id) if vehicle.is_named else "the vehicles"
            groups.setdefault(remark, []).append(name)
    return [
        f"{prefix}{'for' if prefix else 'For'} {listed(names)}, {text}"
        for (prefix, text), names in groups.items()
    ]


def _how_routed(vehicle: RoadVehicle) -> tuple[str, str] | None:
    """Return the start of a note, which may mark it as a warning, and its text."""
    kind, profile = vehicle.kind, vehicle.profile
    if not profile.sizes:
        return ("", f"the roads are those of '{profile.mode}'.") if kind.profile else None
    text = f"the roads are those of '{profile.mode}' at {describe_sizes(profile.sizes)}."
    assumed = [name for name in profile.sizes if getattr(kind, name) is None]
    if not assumed:
        return "", text
    if vehicle.basis:
        text += f" The weight is estimated from the {vehicle.basis}."
    elif vehicle.weight is None:
        text += " The weight is a guess."
    if typical := [name for name in assumed if name != "gross_weight"]:
        text += f" Assumed as typical of that weight: {', '.join(typical)}."
    text += f" Give {', '.join(assumed)} among the vehicles' fields to change that."
    return WARNING if vehicle.weight is None else "", text


def _unused_limits(vehicle: RoadVehicle) -> tuple[str, str] | None:
    kind, profile = vehicle.kind, vehicle.profile
    if not profile.sizes and any(getattr(kind, name) for name in SIZE_FIELDS):
        cause = "bicycles have none" if profile.mode == "bicycle" else "OSRM takes none"
        return WARNING, f"the size and weight are not used, as {cause}."
    # A capacity without a unit, or the whole fleet's curb weight for the CO2, proves nothing.
    is_known = vehicle.basis in (None, "class") or "curb_weight" in dict(kind.costs)
    is_lorry = is_known and (vehicle.weight or 0) > profiles.VAN_KG
    if is_lorry and profile.mode == "auto" and not kind.profile:
        return WARNING, (
            "the roads are those of a car, although the weight is over 3.5 t. To keep to the roads "
            "that are open to lorries, give the profile truck, or --roads-profile truck."
        )
    return None
