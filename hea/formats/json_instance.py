"""Our own instance format."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from hea.errors import InputError, quoted
from hea.formats.documents import FORMAT, flag, identifier, items, named, table
from hea.formats.draft import Draft, Stop
from hea.formats.numerals import number, whole_number
from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.network import PROFILE_MATRICES
from hea.model.stops.fields import FIELDS, ValueType, fields_of
from hea.model.stops.windows import distinct
from hea.model.units import Units
from hea.model.vehicles.costs import EMISSION_FIELDS, Costs
from hea.model.vehicles.vehicle_types import SIZE_FIELDS, VEHICLE_ARGUMENTS, VehicleType
from hea.utilities import size_limits
from hea.utilities.validation import refuse_unknown

_REMARKS = ("name", "comment", "description", "note", "address", "$schema")
_FLAGS = ("backhauls_last", "partial", "fewest_vehicles", "early_start", "combine_orders")
_NUMBERS = ("detour", "traffic", "margin", "now")
_TOP = (
    *("vehicle", "vehicle_types", "costs", "depots", "stations", "customers"),
    *("distances", "durations", "rounding", "units", "profiles", *_FLAGS, *_NUMBERS),
)
#: A depot may say that it has no demand.
_FIELDS = {False: fields_of(False), True: fields_of(True) | {"demand": FIELDS[0]}}
_PLACE = ("id", "x", "y", "lat", "lon", "place")
#: Format 3 adds every other feature.
_FORMAT_2_FEATURES = {
    *("time windows", "release times", "travel times", "wages", "optional customers"),
    *("vehicle types", "skills", "a vehicle's range", "open routes", "other end depots"),
    *("several load dimensions", "pickups", "backhauls", "reloading"),
}


def read(document: dict[str, Any], source: str) -> Draft:
    document = _fields(document, source, _TOP)
    draft = Draft(source, [], costs=Costs.parse(document.get("costs", {}), f"{source}: costs"))
    draft.arguments |= _vehicles(document, source)
    for name in _FLAGS:
        if name in document:
            draft.arguments[name] = flag(document[name], f"{source}: {name}")
    draft.units = Units.parse(document.get("units", {}), f"{source}: units")
    if "name" in document:
        draft.arguments["name"] = identifier(document["name"], f"{source}: name")
    for name in _NUMBERS:
        if name in document:
            draft.arguments[name] = number(document[name], f"{source}: {name}")
    if "rounding" in document:
        draft.arguments["rounding"] = identifier(document["rounding"], f"{source}: rounding")
    for group in ("depots", "stations", "customers"):
        entries = items(
            document.get(group, [] if group == "stations" else None), f"{source}: {group}"
        )
        size_limits.check_size(source, len(entries))
        for index, entry in enumerate(entries):
            stop = _stop(entry, draft, f"{group}[{index}]", group != "customers")
            if group == "stations":
                stop.make_station(f"{source}: {stop.origin}")
            draft.stops.append(stop)
    draft.distances, draft.durations = (
        matrix(document[name], len(draft.stops), source, name) if name in document else None
        for name in ("distances", "durations")
    )
    if "profiles" in document:
        draft.arguments["profiles"] = {
            name: _profile(matrices, f"{source}: profiles.{name}")
            for name, matrices in named(document["profiles"], f"{source}: profiles").items()
        }
    return draft


def _profile(value: object, where: str) -> dict[str, Floats]:
    return {
        name: matrix(rows, len(items(rows, f"{where}.{name}")), where, name)
        for name, rows in _fields(value, where, PROFILE_MATRICES).items()
        if name in PROFILE_MATRICES
    }


def _vehicles(document: dict[str, Any], source: str) -> dict[str, Any]:
    def own(entry: object, where: str) -> dict[str, Any]:
        if misplaced := table(entry, where).keys() & Costs.model_fields.keys():
            raise InputError(f"{where} has {min(misplaced)}. Put that in its costs.")
        fields = _fields(entry, where, tuple(VehicleType.model_fields))
        for key in fields.keys() & VEHICLE_ARGUMENTS:
            fields[key] = _value(fields[key], "load", f"{where}.{key}")
        for key in fields.keys() & {"skills", "reload"}:
            fields[key] = _value(fields[key], "names", f"{where}.{key}")
        for key in fields.keys() & {"id", "depot", "end", "profile", "category"}:
            fields[key] = identifier(fields[key], f"{where}.{key}")
        return {key: value for key, value in fields.items() if key not in _REMARKS}

    if "vehicle_types" not in document:
        only = own(document.get("vehicle", {}), where := f"{source}: vehicle")
        if only.keys() <= {*VEHICLE_ARGUMENTS}:
            return only
        return {"vehicle_types": [VehicleType.parse({"id": "vehicle"} | only, where)]}
    if "vehicle" in document:
        raise InputError(f"{source}: both vehicle and vehicle_types are given. Keep one.")
    types = []
    for at, entry in enumerate(items(document["vehicle_types"], f"{source}: vehicle_types")):
        where = f"{source}: vehicle_types[{at}]"
        types.append(VehicleType.parse(own(entry, where), where))
    return {"vehicle_types": types}


def _value(value: object, value_type: ValueType, where: str) -> Any:
    if value_type == "names":
        names = [value] if isinstance(value, str) else items(value, where)
        return [identifier(name, where) for name in names]
    if value_type == "name":
        return identifier(value, where)
    if value_type == "times":
        return {name: number(time, f"{where}.{name}") for name, time in named(value, where).items()}
    if value_type == "window":
        ends = items(value, where)
        if 0 < len(ends) <= size_limits.WINDOWS and all(isinstance(end, list) for end in ends):
            return [_window(one, f"{where}[{at}]") for at, one in enumerate(ends)]
        return _window(ends, where)
    if value_type == "load" and isinstance(value, list):
        return [number(amount, where) for amount in value]
    return number(value, where)


def _window(ends: list[Any], where: str) -> list[float | None]:
    if len(ends) != 2:
        raise InputError(f"{where} is {quoted(ends)}. Give [from, to].")
    return [None if end is None else number(end, where) for end in ends]


def _fields(value: object, where: str, known: tuple[str, ...]) -> dict[str, Any]:
    """Return an object's fields, less those that are null."""
    fields = table(value, where)
    refuse_unknown(fields, known + _REMARKS, where, "field")
    return {key: entry for key, entry in fields.items() if entry is not None}


def _stop(entry: object, draft: Draft, origin: str, is_depot: bool) -> Stop:
    where = f"{draft.source}: {origin}"
    fields = _fields(entry, where, (*_PLACE, *_FIELDS[is_depot], *["windows"] * (not is_depot)))
    if "windows" in fields and fields.setdefault("window", fields["windows"]) != fields["windows"]:
        raise InputError(f"{where}: both window and windows are given. Keep one.")
    stop = Stop(identifier(fields.get("id"), f"{where}.id"), is_depot, origin)
    stop.remark = ", ".join(str(fields[key]) for key in _REMARKS if fields.get(key))
    if not is_depot and "pickup" not in fields:
        fields.setdefault("demand", None)
    if "place" in fields:
        stop.place = whole_number(fields["place"], f"{where}.place")
    for key, field in _FIELDS[is_depot].items():
        if key in fields:
            stop.values[key] = _value(fields[key], field.value_type, f"{where}.{key}")
    for first, second, geographic in (("x", "y", False), ("lon", "lat", True)):
        if first in fields or second in fields:
            if draft.arguments.setdefault("geographic", geographic) != geographic:
                raise InputError(f"{where}: x and y are mixed with lat and lon. Use one kind.")
            stop.position = (
                number(fields.get(first), f"{where}.{first}"),
                number(fields.get(second), f"{where}.{second}"),
            )
    return stop


def matrix(value: object, count: int, source: str, name: str = "distances") -> Floats:
    """Read a list of rows, in which null forbids an arc."""
    size_limits.check_size(source, count, matrix=True)

    def sized(entries: object, where: str) -> list[Any]:
        found = items(entries, where)
        if len(found) != count:
            raise InputError(f"{where} has {len(found)} entries. Give {count}, one for each stop.")
        return found

    distances = np.empty((count, count))
    for origin, entries in enumerate(sized(value, f"{source}: {name}")):
        where = f"{source}: {name}[{origin}]"
        row = sized(entries, where)
        if not (set(map(type, row)) <= {int, float} and max(map(abs, row)) < 1e300):
            row = [
                math.inf if cell is None else number(cell, f"{where}[{target}]")
                for target, cell in enumerate(row)
            ]
        distances[origin] = row
    for origin, target in np.argwhere(distances < 0)[:1]:
        raise InputError(
            f"{source}: {name}[{origin}][{target}] is {distances[origin, target]:g}. Give 0 or "
            "more, or null to forbid the arc."
        )
    return distances


def dumps(instance: Instance) -> str:
    m, like = instance.depot_count, next(iter(instance.stated_types.values()))
    stops: list[dict[str, Any]] = [{"id": name} for name in instance.ids]
    if instance.coordinates is not None:
        for stop, (x, y) in zip(stops, instance.coordinates.tolist(), strict=True):
            stop |= {"lat": y, "lon": x} if instance.geographic else {"x": x, "y": y}
    for field in FIELDS:
        column, first = instance.columns[field.argument], 0 if field.of_depots else m
        rows = column.tolist()
        for row in np.flatnonzero(field.is_set(column) | (field.name == "demand")):
            value = dict(rows[row]) if field.value_type == "times" else rows[row]
            if column.ndim == 3:
                value = several if len(several := distinct(column[row])) > 1 else several[0]
            stops[first + row][field.name] = value
    for stop, place in zip(stops, () if instance.places is None else instance.places, strict=False):
        stop["place"] = int(place)
    for stop in stops:
        stop |= {"note": instance.remarks[stop["id"]]} if stop["id"] in instance.remarks else {}
    vehicles: dict[str, Any] = {"vehicle": like.stated() | {"speed": like.speed}}
    del vehicles["vehicle"]["id"]
    if instance.vehicle_types:
        vehicles = {"vehicle_types": [kind.stated() for kind in instance.vehicle_types]}
    document: dict[str, Any] = {"format": format_of(instance), "name": instance.name, **vehicles}
    first_station = int(np.flatnonzero(~instance.is_station)[-1]) + 1
    document |= {"costs": instance.costs.stated(), "depots": stops[:first_station]}
    if stations := stops[first_station:m]:
        document["stations"] = [
            {k: v for k, v in one.items() if k != "vehicles"} for one in stations
        ]
    document["customers"] = stops[m:]
    detour = instance.detour if instance.distances is None else 1.0
    if detour != 1 or instance.rounding != "exact":
        document |= {"detour": detour, "rounding": instance.rounding}
    if units := instance.units.stated():
        document |= {"format": max(document["format"], 2), "units": units}
    document |= {name: True for name in _FLAGS if getattr(instance, name)}
    document |= {name: one for name, one in instance.planning_rules.items() if name in _NUMBERS}
    if instance.profiles:
        document["profiles"] = {
            name: {kind: arcs.tolist() for kind, arcs in matrices.items()}
            for name, matrices in instance.profiles.items()
        }
    for name, arcs in (("distances", instance.distances), ("durations", instance.durations)):
        if arcs is not None:
            document[name] = arcs.tolist()
    return dumps_by_line(compact(document))


def format_of(instance: Instance) -> int:
    """Return the oldest format that holds an instance and its plans."""
    types = instance.vehicle_types or ()
    constants = {*instance.costs.stated(), *(name for kind in types for name in dict(kind.costs))}
    uses_format_3 = (
        {*instance.features} - _FORMAT_2_FEATURES,
        constants & {"per_driving_time", "per_service_time", "fuel_price", *EMISSION_FIELDS},
        any(kind.stated().keys() & {"category", *SIZE_FIELDS} for kind in types),
        instance.planning_rules,
        instance.is_done.any(),
        instance.priorities.any(),
        instance.places is not None,
        instance.profiles,
        instance.units.epoch,
    )
    if any(uses_format_3):
        return FORMAT
    is_new = instance.features or types or instance.costs.per_time
    return 2 if is_new or instance.rounding == "dimacs" else 1


def compact(value: Any, key: str = "") -> Any:
    """Write whole numbers without a point, infinity as null, and a single load as a number."""
    if isinstance(value, float):
        return None if math.isinf(value) else int(value) if value.is_integer() else value
    if isinstance(value, dict):
        return {name: compact(entry, name) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        is_single = key in ("capacity", "demand", "pickup") and len(value) == 1
        return compact(value[0]) if is_single else [*map(compact, value)]
    return sorted(value) if isinstance(value, frozenset) else value


def dumps_by_line(document: dict[str, Any]) -> str:
    """Write JSON with one line for each field, and for each entry of a list."""

    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    fields = [
        f"{line(key)}: [\n    " + ",\n    ".join(map(line, value)) + "\n  ]"
        if isinstance(value, list) and value
        else f"{line(key)}: {line(value)}"
        for key, value in document.items()
    ]
    return "{\n  " + ",\n  ".join(fields) + "\n}\n"
