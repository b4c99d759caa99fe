"""An instance as a problem in VROOM's JSON, always with full matrices.

VROOM counts in whole numbers. Amounts and travel times are rounded up and limits down, so that a
plan that VROOM finds feasible is feasible. What came from a VROOM file is given back exactly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hea.formats.vroom.labels import HOUR, KILOMETRE, MAX_SPEED_FACTOR, roster, task_labels
from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.stops.windows import ALWAYS, Window, distinct
from hea.model.vehicles.breaks import Break
from hea.model.vehicles.fleet import OPEN, VehicleClass
from hea.model.vehicles.vehicle_types import VehicleType
from hea.utilities import size_limits

#: Where the instance has no unit of time, a mean arc takes about this many seconds.
_MEAN_ARC_SECONDS = 10_000
#: VROOM refuses a problem whose costs could add up to more than 2**32, or so.
_MAX_TOTAL = 1e9
_NO_LIMIT = 2**32 - 1
_WHOLE_LOAD_UNITS = 1e6  # in the largest capacity, if loads have fractions


def _up(values: Any) -> Any:
    return np.ceil(np.minimum(values, _NO_LIMIT) - 1e-6).astype(np.int64).tolist()


def _down(values: Any) -> Any:
    return np.floor(np.minimum(values, _NO_LIMIT) + 1e-6).astype(np.int64).tolist()


def problem(instance: Instance) -> dict[str, Any]:
    """The caller must have checked that VROOM can express the instance's features."""
    return _Translation(instance).problem()


class _Translation:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        # Stops at one place share a row, which is how VROOM knows that a setup is saved.
        is_shared = instance.places is not None or "setup times" in instance.features
        self._rows = instance.place_numbers if is_shared else np.arange(instance.stop_count)
        if instance.places is not None and self._rows.max() >= size_limits.MATRIX_STOPS:
            self._rows = np.unique(self._rows, return_inverse=True)[1]
        self._stops = np.zeros(self._rows.max() + 1, int)  # by row, a stop that lies there
        self._stops[self._rows] = np.arange(instance.stop_count)

        self._seconds = HOUR / instance.units.per_hour
        if not instance.units.time:
            times = self._times(instance.classes[0])
            self._seconds = _power_of_ten(_MEAN_ARC_SECONDS / (times[times < math.inf].mean() or 1))
        loads = np.vstack([instance.deliveries, instance.pickups, instance.transfers])
        capacities = np.array([one.like.capacity for one in instance.classes]).max(axis=0)
        scales = [_power_of_ten(_WHOLE_LOAD_UNITS / (one or 1)) for one in capacities]
        self._load_scale = np.where((loads % 1).any(axis=0), scales, 1.0)
        self._matrices: dict[str, dict[str, Any]] = {}
        self._profiles: dict[object, str] = {}
        self._money, self._vehicle_weight = self._cost_scales()

    def _times(self, vehicle: VehicleClass, factor: float = 1.0) -> Floats:
        network, stops = self._instance.network_of(vehicle), self._stops
        return network.travel_time(stops[:, None], stops, vehicle.like.speed, factor)

    def _cost_scales(self) -> tuple[float, float]:
        """Return VROOM's units in one of our money, and a fixed cost that ranks vehicles first."""
        instance = self._instance
        rates = np.array([self._rates(vehicle) for vehicle in instance.classes])
        dearest_arc = 0.0
        for vehicle, (_, per_hour, _, per_km) in zip(instance.classes, rates, strict=True):
            network = instance.network_of(vehicle)
            tables = (self._times(vehicle), network.table(), network.costs)
            time, length, toll = (0 if t is None else t[t < math.inf].max() for t in tables)
            arc = per_hour * time * self._seconds / HOUR + per_km * length + toll
            dearest_arc = max(dearest_arc, arc)
        weight = 2 * dearest_arc * instance.fewest_vehicles
        total = 2 * instance.stop_count * dearest_arc
        total += len(roster(instance)) * (rates[:, 0].max() + weight)
        is_whole = np.allclose(rates, rates.round(), rtol=1e-12) and instance.units.time == "h"
        needs_no_scaling = is_whole and (rates[:, 1].any() or instance.network.costs is not None)
        return 1.0 if needs_no_scaling else _power_of_ten(_MAX_TOTAL / (total or 1)), weight

    def _rates(self, vehicle: VehicleClass) -> list[float]:
        """Return the fixed cost, and those for an hour of driving, an hour of work and a km."""
        _, driving, work = np.array(vehicle.costs.wages) * HOUR / self._seconds
        return [vehicle.rates.per_vehicle, driving, work, vehicle.rates.per_length]

    def problem(self) -> dict[str, Any]:
        instance, labels = self._instance, task_labels(self._instance)
        # Each set of classes that may serve some stop is one skill.
        groups, skills = np.unique(instance.may_visit, axis=1, return_inverse=True)
        skills = skills.reshape(-1)
        vehicles = [
            self._vehicle(number, *instance.types[name], depot)
            | {"skills": np.flatnonzero(groups[instance.types[name][0]]).tolist()}
            for number, name, depot in roster(instance)
        ]
        jobs, shipments = [], []
        for stop, label in labels.items():
            shared = {"skills": [int(skills[stop])], "priority": int(instance.priorities[stop])}
            if label["type"] == "job":
                goods = {"delivery": instance.deliveries[stop], "pickup": instance.pickups[stop]}
                loads = {name: _up(one * self._load_scale) for name, one in goods.items()}
                jobs.append(self._task(stop, label) | shared | loads)
            elif label["type"] == "pickup":
                partner = int(instance.partners[stop])
                ends = {"pickup": stop, "delivery": partner}
                shipments.append(
                    {name: self._task(end, labels[end]) for name, end in ends.items()}
                    | shared
                    | {"amount": _up(instance.transfers[stop] * self._load_scale)}
                )
        return {
            "vehicles": vehicles,
            "jobs": jobs,
            "shipments": shipments,
            "matrices": self._matrices,
        }

    def _windows(self, windows: Sequence[Window]) -> list[list[int]]:
        epoch = self._instance.units.epoch
        whole = [(_up(a * self._seconds), _down(b * self._seconds)) for a, b in windows]
        return [[epoch + a, min(epoch + max(a, b), _NO_LIMIT)] for a, b in whole]

    def _task(self, stop: int, label: dict[str, Any]) -> dict[str, Any]:
        instance = self._instance
        task = {key: value for key, value in label.items() if key != "type"}
        task["location_index"] = int(self._rows[stop])
        if (windows := distinct(instance.all_windows[stop])) != [ALWAYS]:
            task["time_windows"] = self._windows(windows)
        for at, name in enumerate(("service", "setup")):
            by_class = [instance.work_times(vehicle)[at][stop] for vehicle in instance.classes]
            times = _up(np.array(by_class) * self._seconds)
            task[name] = times[0]
            if others := {f"class {k}": time for k, time in enumerate(times) if time != times[0]}:
                task[f"{name}_per_type"] = others
        return task

    def _vehicle(self, number: int, at: int, kind: VehicleType, depot: int) -> dict[str, Any]:
        instance, vehicle = self._instance, self._instance.classes[at]
        end = vehicle.end_from(depot)
        opens, closes = instance.working_hours(vehicle, depot)
        fixed, per_hour, per_task_hour, per_km = self._rates(vehicle)
        rates = {"fixed": fixed + self._vehicle_weight, "per_task_hour": per_task_hour}
        has_costs = (
            instance.network_of(vehicle).costs is not None and vehicle.costs.model == "green"
        )
        rates |= {} if has_costs else {"per_hour": per_hour, "per_km": per_km}
        # VROOM rounds the inverse of a speed factor to hundredths, so others go into the matrix.
        percent = 100 / kind.speed_factor
        is_exact = abs(percent - round(percent)) < 1e-9
        factor = kind.speed_factor if is_exact and percent >= 100 / MAX_SPEED_FACTOR else 1.0
        entry = {
            "id": number,
            "type": f"class {at}",
            "profile": self._profile(vehicle, kind.speed_factor / factor, has_costs),
            "speed_factor": factor,
            "capacity": _down(np.array(kind.capacity) * self._load_scale),
            "costs": {name: round(rate * self._money) for name, rate in rates.items()},
            "breaks": [self._break(count, one) for count, one in enumerate(kind.breaks, 1)],
        }
        if (opens, closes) != ALWAYS or instance.units.epoch:
            entry["time_window"] = self._windows([(opens, closes)])[0]
        entry |= {} if kind.free_start else {"start_index": int(self._rows[depot])}
        entry |= {} if end == OPEN else {"end_index": int(self._rows[end])}
        limits = {
            "max_tasks": kind.max_tasks,
            "max_travel_time": kind.max_driving_time * self._seconds,
            "max_distance": kind.max_distance * KILOMETRE,
        }
        return entry | {name: _down(limit) for name, limit in limits.items() if limit < math.inf}

    def _break(self, number: int, one: Break) -> dict[str, Any]:
        entry = {"id": number, "service": _up(one.duration * self._seconds)}
        if one.windows != [ALWAYS]:
            entry["time_windows"] = self._windows(one.windows)
        if one.load_limits:
            entry["max_load"] = _down(np.array(one.load_limits) * self._load_scale)
        return entry

    def _profile(self, vehicle: VehicleClass, factor: float, has_costs: bool) -> str:
        network, stops = self._instance.network_of(vehicle), self._stops
        speed = vehicle.like.speed if network.durations is None else None
        _, per_hour, _, per_km = self._rates(vehicle)
        key = network, speed, factor, has_costs and (per_hour, per_km, vehicle.like.speed_factor)
        if key not in self._profiles:
            name = self._profiles[key] = (
                f"profile {len(self._profiles)}" if self._profiles else "car"
            )
            lengths = network.distance(stops[:, None], stops)
            self._matrices[name] = {
                "durations": _up(self._times(vehicle, factor) * self._seconds),
                "distances": _up(lengths * KILOMETRE),
            }
            if has_costs:
                hours = self._times(vehicle, vehicle.like.speed_factor) * self._seconds / HOUR
                costs = network.tolls(stops[:, None], stops) + per_hour * hours + per_km * lengths
                self._matrices[name]["costs"] = _down(costs * self._money + 0.5)
        return self._profiles[key]


def _power_of_ten(value: float) -> float:
    """Return the largest power of ten that is at most `value`."""
    return float(10.0 ** math.floor(math.log10(value)))
