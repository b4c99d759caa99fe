"""The vehicles of a VRPLIB file. Where it lists them, each is a type whose id is its number."""

from __future__ import annotations

import math
from typing import Any

from hea.errors import InputError
from hea.formats.draft import Stop
from hea.formats.numerals import number, whole_number
from hea.formats.vrplib.sections import File
from hea.model.vehicles.vehicle_types import VEHICLE_ARGUMENTS, VehicleType
from hea.utilities import size_limits

#: The field of `VehicleType` that each keyword gives: to all, or as a section to each.
_NUMBERS = {
    "CAPACITY": "capacity",
    **dict.fromkeys(("DISTANCE", "MAX_DURATION", "VEHICLES_MAX_DURATION"), "max_duration"),
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
}
_NODES = {
    "VEHICLES_DEPOT": "depot",
    "VEHICLES_RELOAD_DEPOT": "reload",
    "VEHICLES_ALLOWED_CLIENTS": "skills",
}
_SECTIONS = {f"{key}_SECTION": name for key, name in (_NUMBERS | _NODES).items()}
KEYS = ("VEHICLES", *_NUMBERS, *_SECTIONS)


def read(file: File, stops: dict[int, Stop]) -> dict[str, Any]:
    """Return the arguments of `Instance` that give the vehicles, and set what stops say of them."""
    depots, common = [stop for stop in stops.values() if stop.is_depot], _common(file)
    count = None
    if "VEHICLES" in file.header:
        count = whole_number(file.number("VEHICLES"), file.where("VEHICLES"))
    if depots and file.sections.keys() & _SECTIONS:
        return {"vehicle_types": _listed(file, stops, common | {"depot": depots[0].id}, count)}
    if count is not None and len(depots) == 1:
        depots[0].values["vehicles"] = count
    elif count is not None and count < len(stops) - len(depots):
        common["count"] = count
    if common.keys() <= {*VEHICLE_ARGUMENTS}:
        return common
    return {"vehicle_types": [VehicleType.parse(common | {"id": "1"}, file.source)]}


def _common(file: File) -> dict[str, Any]:
    common: dict[str, Any] = {}
    for key in (key for key in _NUMBERS if key in file.header):
        name, words = _NUMBERS[key], file.header[key][1].split()
        value: Any = [number(word, file.where(key)) for word in words]
        if name != "capacity" or len(words) < 2:
            value = file.number(key) or (math.inf if name.startswith("max_") else 0.0)
        if common.setdefault(name, value) != value:
            raise InputError(
                f"{file.where(key)} is a second limit on duration, as DISTANCE includes service. "
                "Give a range as VEHICLES_MAX_DISTANCE."
            )
    return common


def _listed(
    file: File, stops: dict[int, Stop], common: dict[str, Any], count: int | None
) -> list[VehicleType]:
    if count is None or not 0 < count <= size_limits.VEHICLE_TYPES:
        raise InputError(
            f"{file.where('VEHICLES')} is {count}. Give 1 to {size_limits.VEHICLE_TYPES:,}."
        )
    vehicles = {at: common | {"id": str(at), "count": 1} for at in range(1, count + 1)}
    for section in (key for key in _SECTIONS if key in file.sections):
        name = _SECTIONS[section]
        columns = () if name in ("capacity", "reload", "skills") else (name,)
        for vehicle, (line, values) in file.rows(section, count, *columns).items():
            where = f"{file.source}, line {line}"
            if vehicle not in vehicles:
                raise InputError(f"{where}: there is no vehicle {vehicle}. Number them from 1.")
            row: list[Any] = values
            if name in _NODES.values():
                row = [_node(stops, node, name != "skills", where) for node in values]
            vehicles[vehicle][name] = row[0] if columns else row
    if "VEHICLES_ALLOWED_CLIENTS_SECTION" in file.sections:
        for customer in (stop for stop in stops.values() if not stop.is_depot):
            customer.values["needs"] = [customer.id]
    return [VehicleType.parse(own, f"{file.source}: vehicle {at}") for at, own in vehicles.items()]


def _node(stops: dict[int, Stop], node: float, is_depot: bool, where: str) -> str:
    if node not in stops or stops[int(node)].is_depot < is_depot:
        raise InputError(
            f"{where}: node {node:g} is no {'depot' if is_depot else 'stop'}. Name one."
        )
    return stops[int(node)].id
