"""An instance in PyVRP's integers, rounded so that what PyVRP finds feasible is feasible."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyvrp

from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.proximity import matrices
from hea.model.stops.windows import distinct
from hea.model.vehicles.fleet import OPEN, VehicleClass
from hea.solution.tours import encode_route
from hea.trials.capabilities import has_surcharges

_SHORT_ARC = 1000  # distances are scaled to this precision
_RATE_STEPS = 100  # and rates, where they differ, to this
_NO_LIMIT = 2**62
#: PyVRP's own first penalty is 50,000 a unit whatever the units, and takes most of a short run to
#: come down. It did best on the public instances when a mean demand of overload, or a short arc
#: of overtime, cost this many short arcs (and vehicles) at first.
_FIRST_PENALTY = 3.0
#: In a partial plan, a priority of 1 is worth this many customers.
_PRIORITY_WEIGHT = 16


def _up(values: Any) -> Any:
    return np.ceil(values - 1e-6).astype(np.int64)


def _down(values: Any) -> Any:
    return np.floor(np.minimum(values + 1e-6, _NO_LIMIT)).astype(np.int64)


class Translation:
    """Behind the stops stands one more place, at no distance from any: free starts and open ends.

    A customer with several windows is a group of clients, of which one is visited. Tasks are one
    more load dimension. What else a vehicle pays or spends on an arc is put into its matrices.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance, matrix, classes = instance, instance.matrix(), instance.classes
        is_road = np.isfinite(matrix)
        self._matrix = np.where(is_road, matrix, matrix[is_road].max())
        typical = np.sort(self._matrix, axis=1)[:, 1:6].mean() or self._matrix.mean() or 1.0
        scale, grain = _SHORT_ARC / typical, 10 if instance.rounding == "dimacs" else 1
        # Whole distances stay exact, and so do those cut to one decimal.
        self._scale = math.ceil(scale / grain) * grain if scale > 0.5 else scale
        self._short_arc = typical * self._scale
        self._reference_speed = self._scale * matrices.reference_speed(instance)
        loads = np.concatenate([instance.deliveries, instance.pickups, instance.transfers])
        digits = np.ceil(
            np.log10(1e4 / np.maximum(loads.max(axis=0), classes[0].like.capacity).clip(1e-9))
        )
        self._load_scale = np.where((loads % 1).any(axis=0), 10**digits, 1.0)
        self._counts_tasks = "a limit on tasks" in instance.features
        self._has_surcharges = has_surcharges(instance)
        self._has_own_service = "service by vehicle type" in instance.features
        self._stops: list[int] = []  # by client
        rates = {self._per_length(one) for one in classes}
        is_even = len(rates) == 1 and "wages" not in instance.features
        self._money = (1 if is_even else _RATE_STEPS) / (min(rates - {0}, default=0) or 1e-3)
        is_limited = instance.max_duration < math.inf or instance.features
        self._time_scale = self._reference_speed if is_limited else 0.0
        self._profiles: dict[object, tuple[Any, Any]] = {}
        self._own_service: list[Any] = []  # by profile: the service time at each stop
        self._first_visits: list[Any] = []  # by profile: the lengths from a free start
        # These outweigh any detour, so that vehicles and then absences rank before the cost.
        dearest = (
            max(one.rates.per_vehicle for one in classes) + 4 * max(rates) * self._matrix.max()
        )
        self._vehicle_weight = dearest * instance.fewest_vehicles
        self._absence_weight = 2 * (dearest + self._vehicle_weight)
        #: For each of PyVRP's vehicle types: our class, its depot, and the type.
        self._types = [
            (at, depot, self._vehicle_type(at, vehicle, depot))
            for at, vehicle in enumerate(classes)
            for depot in vehicle.starts
        ]

    def _per_length(self, vehicle: VehicleClass) -> float:
        """Return the mean cost of a unit of distance, with tolls and the wage for driving."""
        if not self._has_surcharges:
            return vehicle.rates.per_length
        costs = self._driving_costs(vehicle)
        return float(costs.sum() / (self._matrix.sum() or 1.0))

    def _driving_costs(self, vehicle: VehicleClass) -> Floats:
        instance, network = self._instance, self._instance.network_of(vehicle)
        stops = np.arange(instance.stop_count)
        arcs = stops[:, None], stops
        amounts = [
            network.distance(*arcs),
            instance.travel_time_of(vehicle, *arcs),
            network.tolls(*arcs),
        ]
        prices = [vehicle.rates.per_length, vehicle.costs.wages.per_driving_time]
        prices.append(vehicle.costs.model == "green")
        return np.tensordot(prices, np.nan_to_num(amounts, posinf=0), axes=1)

    def _loads(self, amounts: Floats, tasks: int) -> list[int]:
        return [*_up(amounts * self._load_scale).tolist(), *[tasks] * self._counts_tasks]

    def _prize(self, stops: list[int]) -> dict[str, Any]:
        """Return the arguments that say whether a customer or a shipment is required."""
        instance = self._instance
        prize = instance.prizes[stops].sum()
        if prize == math.inf and instance.partial:
            ranks = len(stops) + instance.priorities[stops].sum() * _PRIORITY_WEIGHT
            prize = self._absence_weight * ranks
        is_required = prize == math.inf
        scaled = 0 if is_required else round(prize * self._money * self._scale)
        return {"prize": scaled, "required": bool(is_required)}

    def data(self) -> Any:
        instance, m = self._instance, self._instance.depot_count
        has_nowhere = any(one.end == OPEN or one.like.free_start for one in instance.classes)
        service = _up(instance.service_time * self._time_scale)
        if self._has_own_service:
            service[m:] = 0
        opens, closes = self._window(instance.windows.T)
        depots = [pyvrp.Depot(at, opens[at], closes[at], service[at]) for at in range(m)]
        clients, groups = self._clients(service)
        shipments = [
            pyvrp.Shipment(
                *(pickup, delivery),
                *(opens[pickup], closes[pickup], service[pickup]),
                *(opens[delivery], closes[delivery], service[delivery]),
                self._loads(amount, 0),
                **self._prize([pickup, delivery]),
            )
            for pickup, delivery, amount in zip(*instance.shipments, strict=True)
        ]
        points = [*instance.points, *[(0, 0, 0)] * has_nowhere]
        places = [pyvrp.Location(x, y) for x, y, _ in points]
        tables: Any = (
            [np.pad(pair[which], (0, int(has_nowhere))) for pair in self._profiles.values()]
            for which in (0, 1)
        )
        lengths, times = tables
        if self._has_own_service and has_nowhere:  # the last service of an open route
            for table, own in zip(times, self._own_service, strict=True):
                table[:-1, -1] = own
        if has_nowhere:  # the first visit after a free start may cost a wage, or be barred
            for table, own in zip(lengths, self._first_visits, strict=True):
                table[-1, :-1] = own
        depots += [pyvrp.Depot(instance.stop_count)] * has_nowhere
        types = [kind for _, _, kind in self._types]
        return pyvrp.ProblemData(places, clients, depots, types, lengths, times, groups, shipments)

    def _clients(self, service: Any) -> tuple[list[Any], list[Any]]:
        instance = self._instance
        release = _up(instance.releases * self._time_scale)
        clients: list[Any] = []
        groups: list[Any] = []
        self._stops = []
        for stop in range(instance.depot_count, instance.stop_count):
            if instance.partners[stop] >= 0:
                continue
            prize = self._prize([stop])
            windows = [self._window(np.array(one)) for one in distinct(instance.all_windows[stop])]
            windows = [one for one in windows if one[1] >= release[stop]] or windows[-1:]
            if len(windows) > 1:
                members = range(len(clients), len(clients) + len(windows))
                groups.append(pyvrp.ClientGroup(list(members), required=prize["required"]))
                prize |= {"required": False, "group": len(groups) - 1}
            loads = (
                self._loads(instance.deliveries[stop], 1),
                self._loads(instance.pickups[stop], 0),
            )
            for opens, closes in windows:
                times = service[stop], opens, closes, min(release[stop], closes)
                clients.append(pyvrp.Client(stop, *loads, *times, **prize))
                self._stops.append(stop)
        return clients, groups

    def penalties(self) -> Any:
        instance, types = self._instance, [kind for _, _, kind in self._types]
        fixed = np.mean([kind.fixed_cost for kind in types])
        rate = np.mean([kind.unit_distance_cost for kind in types])
        per_arc = _FIRST_PENALTY * (rate * self._short_arc + fixed)
        loads = np.maximum(instance.deliveries, instance.pickups + abs(instance.transfers))
        means = loads[instance.depot_count :].mean(axis=0) * self._load_scale
        per_load = per_arc / np.maximum([*means, *[1.0] * self._counts_tasks], 1.0)
        per_time = float(per_arc / self._short_arc)

        class Penalties(pyvrp.PenaltyParams):
            def midpoint_penalties(self, data: Any) -> tuple[list[float], float, float]:
                return per_load.tolist(), per_time, per_time

        route = fixed + 2 * rate * self._scale * self._matrix.max()  # the most an overload can save
        if instance.partial:
            ranks = 1 + instance.priorities.max() * _PRIORITY_WEIGHT
            route += 2 * ranks * self._absence_weight * self._money * self._scale
        return Penalties(
            min_penalty=min(0.1, per_load.min() / 100), max_penalty=max(1e5, 2 * route)
        )

    def tour(self, solution: Any) -> list[int]:
        entries = []
        for route in solution.routes():
            vehicle, depot, _ = self._types[route.vehicle_type()]
            stops = [self._stop_of(visit) for visit in list(route)[1:-1]]
            entries += encode_route(self._instance, vehicle, [depot, *stops])
        return entries

    def _stop_of(self, visit: Any) -> int:
        pickups, deliveries, _ = self._instance.shipments
        if visit.is_shipment():
            return int((pickups if visit.is_pickup() else deliveries)[visit.idx])
        return self._stops[visit.idx] if visit.is_client() else int(visit.idx)

    def _window(self, window: Floats) -> tuple[Any, Any]:
        opens = _up(window[0] * self._reference_speed)
        return opens, np.maximum(_down(window[1] * self._reference_speed), opens)

    def _vehicle_type(self, at: int, vehicle: VehicleClass, depot: int) -> Any:
        instance, kind, rates = self._instance, vehicle.like, vehicle.rates
        end = vehicle.end_from(depot)
        opens, closes = instance.working_hours(vehicle, depot)
        early, late = self._window(np.array([opens, closes]))
        tasks = int(min(kind.max_tasks, instance.customer_count))
        fixed_cost = rates.per_vehicle + self._vehicle_weight
        # PyVRP's paid time cannot begin before the depot opens, so that part is a fixed cost.
        early_hours = (opens - kind.window[0]) * kind.paid_from_shift_start
        fixed_cost += vehicle.per_time * early_hours
        max_duration = max(kind.max_duration - early_hours, 0.0)
        return pyvrp.VehicleType(
            int(min(instance.depot_vehicles[depot], vehicle.count, instance.customer_count)),
            _down(np.array(kind.capacity) * self._load_scale).tolist()
            + [tasks] * self._counts_tasks,
            instance.depot_count if kind.free_start else depot,
            instance.depot_count if end == OPEN else end,
            fixed_cost=round(fixed_cost * self._money * self._scale),
            tw_early=early,
            tw_late=late,
            start_late=early if kind.paid_from_shift_start else None,
            shift_duration=_down(max_duration * self._reference_speed),
            max_distance=_down(kind.max_distance * self._scale),
            unit_distance_cost=self._unit_cost(vehicle),
            unit_duration_cost=round(
                vehicle.per_time * self._money * self._scale / self._reference_speed
            ),
            profile=self._profile(at, vehicle),
            reload_depots=list(vehicle.reloads),
        )

    def _unit_cost(self, vehicle: VehicleClass) -> int:
        return max(round(self._per_length(vehicle) * self._money), 1)

    def _profile(self, at: int, vehicle: VehicleClass) -> int:
        """PyVRP cannot forbid an arc, so one that a vehicle may not take is made very long."""
        instance, m, kind = self._instance, self._instance.depot_count, vehicle.like
        own_class = at if self._has_surcharges or self._has_own_service else 0
        allowed = instance.may_visit[at, m:].tobytes()
        key = kind.speed, kind.speed_factor, kind.profile, allowed, own_class
        if key not in self._profiles:
            stops = np.arange(instance.stop_count)
            matrix = instance.network_of(vehicle).distance(stops[:, None], stops)
            barred = np.isinf(matrix)
            matrix = np.where(barred, matrix[~barred].max(), matrix)
            barred[:, m:] |= ~instance.may_visit[at, m:]
            if instance.backhauls_last:
                phase = (stops >= m) * (1 + instance.pickups.any(axis=1))
                barred[:, m:] |= (phase[m:] < phase[:, None]) | (phase[m:] > phase[:, None] + 1)

            service = instance.work_times(vehicle)[0] * (stops >= m)
            to_length = self._money * self._scale / self._unit_cost(vehicle)
            service_costs = vehicle.costs.wages.per_service_time * service * to_length
            scaled = matrix * self._scale
            if self._has_surcharges:
                scaled = self._driving_costs(vehicle) * to_length + service_costs
            has_range = "a vehicle's range" in instance.features
            lengths = (_up if has_range else np.rint)(scaled).astype(np.int64)
            lengths[barred] = 1000 * lengths.max()
            times = np.nan_to_num(instance.travel_time_of(vehicle, stops[:, None], stops), posinf=0)
            times = _up((times + self._has_own_service * service[:, None]) * self._time_scale)
            for table in (lengths, times):
                np.fill_diagonal(table, 0)
            self._profiles[key] = lengths, times
            self._own_service.append(_up(service * self._time_scale))
            is_barred = np.asarray(instance.backhauls_last & instance.pickups.any(axis=1))
            is_barred[m:] |= ~instance.may_visit[at, m:]
            self._first_visits.append(np.where(is_barred, lengths.max(), np.rint(service_costs)))
        return list(self._profiles).index(key)
