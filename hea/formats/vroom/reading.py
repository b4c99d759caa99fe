"""Reading a problem in VROOM's JSON. Its seconds and metres become hours and km.

The instance has VROOM's meaning: it is partial, and it pays for driving by the second.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from hea.errors import InputError, quoted
from hea.formats import json_instance
from hea.formats.documents import items, named
from hea.formats.draft import Draft, Stop
from hea.formats.numerals import number
from hea.formats.vroom.fields import Entry, Place
from hea.formats.vroom.labels import HOUR, KILOMETRE, MAX_SPEED_FACTOR, TASK_TYPES, vehicle_remark
from hea.model.diagnosis.advice import WARNING
from hea.model.geometry import Floats
from hea.model.units import Units
from hea.model.vehicles.costs import Costs
from hea.model.vehicles.vehicle_types import VehicleType
from hea.utilities import size_limits
from hea.utilities.validation import plain_key

_DAY, _LAST_DAY = 86_400, 100_000  # seconds, and days since 1970
#: VROOM's costs of a vehicle, with their defaults and our constants for them.
_RATES = {
    "fixed": (0, "per_vehicle"),
    "per_hour": (3600, "per_driving_time"),
    "per_task_hour": (0, "per_service_time"),
    "per_km": (0, "per_distance"),
}
#: Stands for a limit or a capacity of 0, which our model keeps above that.
_NEXT_TO_NOTHING = 1e-9
#: Without matrices the speed is not yet known. This allows for about 5 km/h.
_MAX_HOURS_PER_DEGREE = 22


class _Task(NamedTuple):
    type: str  # job, pickup or delivery
    entry: Entry
    shipment: Entry | None = None

    @property
    def key(self) -> tuple[str, str]:
        return self.type, self.entry.id


def recognises(document: dict[str, Any]) -> bool:
    return "customers" not in document and bool({"jobs", "shipments"} & document.keys())


def read(document: dict[str, Any], source: str) -> Draft:
    return _Reader(Entry(document, "problem", source, "", {})).draft()


class _Reader:
    def __init__(self, problem: Entry) -> None:
        self._problem, self._source = problem, problem.source
        self._vehicles = problem.entries("vehicles", "vehicle")
        self._tasks = [_Task("job", job) for job in problem.entries("jobs", "job")]
        for shipment in problem.entries("shipments", "shipment"):
            ends = ("pickup", "delivery")
            self._tasks += [_Task(end, shipment.entry(end, "step"), shipment) for end in ends]
        size_limits.check_size(self._source, len(self._tasks))
        for group, what in ((self._vehicles, "vehicle"), (self._tasks, "job or shipment")):
            if not group:
                raise InputError(f"{self._source}: there is no {what}. Give at least one.")
        self._ids = self._task_ids()
        self._depots: dict[Place, Stop] = {}
        self._windows: list[list[float]] = []  # all of them, to be rebased in place
        self._dimensions = max(len(one.numbers("capacity")) for one in self._vehicles)
        self._categories = {one.text("type") for one in self._vehicles}

    def draft(self) -> Draft:
        tasks = [self._stop(task) for task in self._tasks]
        vehicles = [self._vehicle(entry) for entry in self._vehicles]
        repeats = Counter[str]()
        for values in vehicles:  # VROOM lets one id stand for several shifts
            repeats[name := values["id"]] += 1
            values["id"] += f" ({repeats[name]})" * (repeats[name] > 1)

        draft = Draft(self._source, [*self._depots.values(), *tasks])
        draft.costs = Costs(per_distance=0, per_vehicle=0, co2_price=0, per_driving_time=HOUR)
        draft.usual_costs = Costs()
        places = [*self._depots, *(task.entry.place("location") for task in self._tasks)]
        is_geographic = all(place and place.position for place in places)
        for stop, place in zip(draft.stops, places, strict=True):
            stop.position = place.position if place and is_geographic else None
        draft.arguments |= {"geographic": is_geographic, "partial": True}
        longest_drive = self._attach_matrices(draft, places, vehicles)
        self._rebase_windows(draft, vehicles, longest_drive)

        pairs = list(zip(self._vehicles, vehicles, strict=True))
        types = [VehicleType.parse(values, entry.where) for entry, values in pairs]
        draft.arguments["vehicle_types"] = types
        remarks = {stop.id: stop.remark for stop in tasks}
        remarks |= {vehicle_remark(one["id"]): entry.text("description") for entry, one in pairs}
        draft.arguments["remarks"] = {key: text for key, text in remarks.items() if text}
        initial = {values["id"]: self._steps(entry) for entry, values in pairs}
        draft.arguments["initial"] = {name: one for name, one in initial.items() if one} or None

        draft.notes.append(
            "Read as VROOM's JSON. Plans are ranked by the priority served, then by the number of "
            "tasks served, and then by cost."
        )
        draft.notes += self._problem.notes_on_ignored_keys()
        return draft

    def _task_ids(self) -> dict[tuple[str, str], str]:
        """VROOM's ids are unique only within a type, so one that recurs is prefixed by that."""
        seen: dict[tuple[str, str], Entry] = {}
        for task in self._tasks:
            if seen.setdefault(task.key, task.entry) is not task.entry:
                raise InputError(
                    f"{task.entry.where} repeats the id of {seen[task.key].path}. Give each "
                    f"{task.type} its own id."
                )
        uses = Counter(name for _, name in seen)
        return {(kind, name): f"{kind} {name}" if uses[name] > 1 else name for kind, name in seen}

    def _loads(self, entry: Entry, key: str) -> list[float] | None:
        if not (loads := entry.numbers(key)):
            return None
        if len(loads) != self._dimensions:
            raise InputError(
                f"{entry.where} has {len(loads)} amounts in {key}, and the vehicles' capacity has "
                f"{self._dimensions}. Give as many in each."
            )
        return loads

    def _windows_of(self, entry: Entry) -> list[list[float]] | None:
        windows = entry.windows()
        self._windows += windows
        return windows or None

    def _stop(self, task: _Task) -> Stop:
        entry, shared = task.entry, task.shipment or task.entry
        if entry.place("location") is None:
            raise InputError(f"{entry.where} has no location. Give one, or a location_index.")
        stop = Stop(self._ids[task.key], False, entry.path, remark=entry.text("description"))
        stop.values = {
            "needs": shared.names("skills"),
            "priority": shared.number("priority", 0),
            "window": self._windows_of(entry),
        }
        for name in ("setup", "service"):
            stop.values[name] = entry.number(name, 0) / HOUR
            where = f"{entry.where}: {name}_per_type"
            by_type = named(entry.fields.get(f"{name}_per_type", {}), where).items()
            stop.values[f"{name}_by_type"] = {
                f"type {kind}": number(seconds, where) / HOUR
                for kind, seconds in by_type
                if kind and kind in self._categories
            }
            for kind in {kind for kind, _ in by_type} - self._categories:
                entry.ignored.setdefault(kind, f"{entry.path}.{name}_per_type")
        if task.shipment is None:
            has_direction = {"delivery", "pickup"} & entry.fields.keys()
            stop.values["demand"] = self._loads(entry, "delivery" if has_direction else "amount")
            stop.values["pickup"] = self._loads(entry, "pickup")
        elif task.type == "pickup":
            stop.values["pickup"] = self._loads(shared, "amount")
            stop.values["deliver_to"] = self._ids["delivery", shared.entry("delivery", "step").id]
        return stop

    def _vehicle(self, entry: Entry) -> dict[str, Any]:
        start, end = entry.place("start"), entry.place("end")
        if (home := start or end) is None:
            raise InputError(f"{entry.where} has neither a start nor an end. Give one of them.")
        for place in filter(None, (start, end)):
            self._depots.setdefault(place, Stop(f"depot {len(self._depots) + 1}", True, entry.path))
        capacity = self._loads(entry, "capacity")
        if self._dimensions and capacity is None:
            raise InputError(f"{entry.where} has no capacity, and other vehicles do. Give one.")
        if capacity and not any(capacity):
            capacity[0] = _NEXT_TO_NOTHING
        factor = entry.number("speed_factor", 1)
        if not 0 < factor <= MAX_SPEED_FACTOR:
            raise InputError(
                f"{entry.where} has speed_factor {factor:g}. Give a number above 0, and at most "
                f"{MAX_SPEED_FACTOR}."
            )
        rates = entry.entry("costs", "costs")
        values: dict[str, Any] = {
            "id": entry.id,
            "category": f"type {entry.text('type')}" if entry.text("type") else None,
            "capacity": capacity or [1.0],
            "count": 1,
            "depot": self._depots[home].id,
            "free_start": start is None,
            "end": self._depots[end].id if end and end != home else None,
            "open": end is None,
            "skills": entry.names("skills"),
            "max_tasks": entry.number("max_tasks", math.inf),
            # VROOM multiplies travel times by the inverse, which it rounds to hundredths.
            "speed_factor": 100 / math.floor(min(100 / factor, 1e12) + 0.5),
            "breaks": [self._break(one) for one in entry.entries("breaks", "break")],
            "costs": {
                ours: rates.number(theirs, default)
                for theirs, (default, ours) in _RATES.items()
                if "costs" in entry.fields
            },
        }
        for ours, theirs, unit in (
            ("max_distance", "max_distance", KILOMETRE),
            ("max_driving_time", "max_travel_time", HOUR),
        ):
            values[ours] = entry.number(theirs, math.inf) / unit or _NEXT_TO_NOTHING
        if "time_window" in entry.fields:
            values["window"] = entry.window(entry.fields["time_window"], "time_window")
            self._windows.append(values["window"])
        return values

    def _break(self, entry: Entry) -> dict[str, Any]:
        values = {
            "id": entry.id,
            "note": entry.text("description") or None,
            "duration": entry.number("service", 0) / HOUR,
            "window": self._windows_of(entry),
            "max_load": self._loads(entry, "max_load"),
        }
        return {name: value for name, value in values.items() if value is not None}

    def _steps(self, vehicle: Entry) -> list[str]:
        """Return the tasks among a vehicle's steps, from which the search starts."""
        names = []
        for step in vehicle.entries("steps", "vehicle step"):
            if (kind := step.text("type")) in TASK_TYPES:
                if (kind, step.id) not in self._ids:
                    raise InputError(f"{step.where} is no {kind} of this problem. Correct its id.")
                names.append(self._ids[kind, step.id])
        return names

    def _rebase_windows(
        self, draft: Draft, vehicles: list[dict[str, Any]], longest_drive: float
    ) -> None:
        """Turn the windows into hours since a midnight before anything happens.

        Times are often seconds since 1970. An opening at 0 then stands for "at any time before".
        """
        first = min((opens or closes for opens, closes in self._windows), default=0)
        if first / _DAY > _LAST_DAY:
            raise InputError(f"{self._source}: the windows seem to be milliseconds. Give seconds.")
        if any("window" not in one or one["window"][0] == 0 for one in vehicles):
            first -= HOUR * _head_start(draft.stops, vehicles, longest_drive)
        days = int(max(first, 0) // _DAY)
        if days:
            draft.notes.append("Times count from a midnight (UTC) before the work begins.")
        draft.units = Units(time="h", epoch=days * _DAY)
        for window in self._windows:
            window[:] = [max(end - days * _DAY, 0) / HOUR for end in window]

    def _attach_matrices(
        self, draft: Draft, places: list[Place | None], vehicles: list[dict[str, Any]]
    ) -> float:
        """Give each vehicle its profile, and return the longest travel time to be expected."""
        names = [one.text("profile") or "car" for one in self._vehicles]
        where = f"{self._source}: matrices"
        given = named(self._problem.fields.get("matrices", {}), where)
        if "matrix" in self._problem.fields and not given:
            given = {"car": {"durations": self._problem.fields["matrix"]}}
        if not given and draft.arguments["geographic"]:
            for values, name in zip(vehicles, names, strict=True):
                values["profile"] = None if name == "car" else name
            degrees = np.ptp(np.array([stop.position for stop in draft.stops]), axis=0).sum()
            return float(degrees) * _MAX_HOURS_PER_DEGREE

        profiles = {name: self._profile(draft, given, name) for name in dict.fromkeys(names)}
        size = min(len(matrices["durations"]) for matrices in profiles.values())
        for stop, place in zip(draft.stops, places, strict=True):
            if place is None or place.row is None or not 0 <= place.row < size:
                raise InputError(f"{self._source}: {stop.origin} needs an index below {size}.")
            stop.place = place.row
        for entry, values, name in zip(self._vehicles, vehicles, names, strict=True):
            _adapt_to_profile(entry, values, profiles[name])
        first, *others = profiles.values()
        for matrices in profiles.values():
            matrices.setdefault("distances", np.round(matrices["durations"] * HOUR, 6))
        # One matrix for each stop is quicker to search, if a single one is enough.
        if others or "costs" in first or len(places) > size_limits.MATRIX_STOPS:
            draft.arguments["profiles"] = profiles
            for values, name in zip(vehicles, names, strict=True):
                values["profile"] = name
        else:
            rows = np.ix_(*[np.array([stop.place for stop in draft.stops])] * 2)
            draft.distances, draft.durations = first["distances"][rows], first["durations"][rows]
        times = [one["durations"] for one in profiles.values()]
        return max(float(one.max(where=np.isfinite(one), initial=0)) for one in times)

    def _profile(self, draft: Draft, given: dict[str, Any], name: str) -> dict[str, Floats]:
        alike = (value for key, value in given.items() if plain_key(key) == plain_key(name))
        entry = self._problem.child(
            given.get(name) or next(alike, {}), "matrices", f"matrices.{name}"
        )
        if not entry.fields.get("durations"):
            raise InputError(
                f"{self._source}: matrices has no durations for the profile {quoted(name)}. "
                "Give them, or give coordinates and no matrices."
            )
        count = len(items(entry.fields["durations"], f"{entry.where}.durations"))
        matrices = {
            kind: json_instance.matrix(entry.fields[kind], count, entry.where, kind) / unit
            for kind, unit in (("distances", KILOMETRE), ("durations", HOUR), ("costs", 1))
            if entry.fields.get(kind)
        }
        if "distances" not in matrices:
            draft.notes.append(
                f"{WARNING}the profile {quoted(name)} has travel times and no distances. Seconds "
                "of driving stand in for km, so the CO2 means nothing."
            )
        return matrices


def _head_start(stops: list[Stop], vehicles: list[dict[str, Any]], longest_drive: float) -> float:
    """Return the hours that a vehicle without a shift could work before the first window opens."""
    drive = longest_drive / min(one["speed_factor"] for one in vehicles)
    hours = drive + max(sum(rest["duration"] for rest in one["breaks"]) for one in vehicles)
    for values in (stop.values for stop in stops if not stop.is_depot):
        if values["window"] is None or min(values["window"])[0] == 0:
            hours += drive
            for name in ("setup", "service"):
                hours += max([values[name], *values[f"{name}_by_type"].values()])
    return float(hours)


def _adapt_to_profile(entry: Entry, values: dict[str, Any], matrices: dict[str, Floats]) -> None:
    """A matrix of costs takes the place of a vehicle's prices for driving."""
    needs_distances = "max_distance" in entry.fields or values["costs"].get("per_distance")
    if needs_distances and "distances" not in matrices:
        raise InputError(f"{entry.where} has max_distance or per_km, and its profile no distances.")
    if "costs" in matrices:
        if values["costs"].get("per_driving_time", HOUR) != HOUR:
            raise InputError(f"{entry.where} has per_hour beside a matrix of costs. Keep one.")
        values["costs"] |= {"per_driving_time": 0, "per_distance": 0}
