"""A route arc by arc: its loads, its timetable and its costs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.stops.windows import ALWAYS
from hea.model.tolerance import with_slack
from hea.model.vehicles.emission_factors import PerKm
from hea.model.vehicles.vehicle_types import VehicleType
from hea.solution.driving import Charging, drive
from hea.solution.hauls import Haul, haul_of
from hea.solution.routes import Route, class_of
from hea.solution.timetable import Call, EarlyStart, Rest, timetable


class Figures(NamedTuple):
    distance_cost: float
    vehicle_cost: float
    co2_cost: float
    time_cost: float
    distance: float
    co2_kg: float
    duration: float
    fuel_cost: float

    @property
    def cost(self) -> float:
        money = self.distance_cost + self.vehicle_cost + self.co2_cost + self.time_cost
        return money + self.fuel_cost


@dataclass(frozen=True)
class Legs(Haul):
    """A haul with its timetable. Without `early_start`, the vehicle leaves as late as helps."""

    # By arc.
    distance: Floats
    travel: Floats
    weighted_distance: Floats  # as in `Driving`
    # By stop.
    setup: Floats
    arrival: Floats
    start: Floats  # of setup and service; at a depot, of loading
    departure: Floats
    closes: Floats  # the latest start

    charging: Charging | None  # if the vehicle has a battery
    rests: list[Rest]  # their legs are indices into `stops`
    begin: float  # of the working time
    end: float
    work: float  # the setup and the service at all customers
    tolls: float
    change_cost: float  # for departing from the instance's `earlier_plan`

    @property
    def duration(self) -> float:
        return self.end - self.begin

    @property
    def load_distance(self) -> float:
        return float(self.distance @ self.load)

    @property
    def speeds(self) -> Floats:
        """By arc, the mean speed. An arc that takes no time counts as driven at the top speed."""
        kind = self.vehicle.like
        top = np.full(len(self.travel), kind.speed * kind.speed_factor)
        return np.asarray(np.divide(self.distance, self.travel, out=top, where=self.travel > 0))

    def total(self, rate: PerKm) -> float:
        """Return the route's fuel or emissions at this rate, with the effect of its speeds."""
        return rate.over(float(self.weighted_distance.sum()), self.load_distance)

    def figures(self) -> Figures:
        vehicle, length = self.vehicle, float(self.distance.sum())
        rates, costs = vehicle.rates, vehicle.costs
        if length == math.inf:  # a rate of 0 must not make it NaN
            return Figures(length, rates.per_vehicle, 0.0, 0.0, length, length, length, 0.0)
        co2_kg = self.total(vehicle.emissions.co2)
        co2_cost, fuel_cost = rates.per_load_distance * self.load_distance, 0.0
        if costs.model == "green":
            co2_cost = costs.co2_price * co2_kg
            fuel_cost = costs.fuel_price * self.total(vehicle.emissions.use or PerKm(0.0))
            fuel_cost += float(self.charging.premium.sum()) if self.charging else 0.0
        wages = costs.wages
        return Figures(
            distance_cost=vehicle.distance_price * length + self.tolls,
            vehicle_cost=rates.per_vehicle + self.change_cost,
            co2_cost=co2_cost,
            time_cost=(
                wages.per_time * self.duration
                + wages.per_driving_time * float(self.travel.sum())
                + wages.per_service_time * self.work
            ),
            distance=length,
            co2_kg=co2_kg,
            duration=self.duration,
            fuel_cost=fuel_cost,
        )


def legs_of(instance: Instance, route: Route) -> Legs:
    haul = haul_of(instance, route)
    vehicle, stops = haul.vehicle, haul.stops
    kind, network = vehicle.like, instance.network_of(vehicle)

    service, setup = (times[stops] for times in instance.work_times(vehicle))
    if setup.any():
        setup[1:] *= np.diff(instance.place_numbers[stops]) != 0
    service[-1] *= kind.open  # nothing is loaded at the end
    work = _work_by_visit(instance, stops, setup, service)
    driving = drive(instance, haul, work, partial(_windows, instance, haul, work))
    if driving.charging:
        work = work + driving.charging.delay

    # The timetable always has a start and an end, even where those are no stops.
    padding = int(kind.free_start), int(kind.open)
    real = slice(padding[0], padding[0] + len(stops))
    all_work = np.pad(work, padding)
    windows = _windows(instance, haul, work)
    all_travel = np.pad(driving.travel, (1 + padding[0], padding[1]))
    tolerated = with_slack(windows[:, :, 1], 2)
    columns = (windows.tolist(), tolerated.tolist(), all_work.tolist(), all_travel.tolist())
    breaks = [
        Call(one.windows, [with_slack(closes, 2) for _, closes in one.windows], one.duration)
        for one in kind.breaks
    ]
    may_rest = np.ones((len(windows), len(breaks)), bool)
    for number, one in enumerate(kind.breaks):
        if one.load_limits:
            is_light = (haul.aboard <= with_slack(np.array(one.load_limits), 2)).all(axis=1)
            may_rest[padding[0] :, number] = is_light[: len(windows) - padding[0]]
    calls = [Call(*row) for row in zip(*columns, strict=True)]
    early = _early_start(instance, kind, calls)
    times = timetable(calls, breaks, may_rest.tolist(), kind.paid_from_shift_start, early)

    start = np.array(times.starts[real])
    is_green = vehicle.costs.model == "green"
    return Legs(
        **vars(haul),
        **driving._asdict(),
        setup=setup,
        arrival=np.array(times.arrivals[real]),
        start=start,
        departure=start + work,
        closes=windows[real, -1, 1],
        rests=[one._replace(leg=one.leg - padding[0]) for one in times.rests],
        begin=kind.window[0] if kind.paid_from_shift_start else times.starts[0],
        end=times.starts[-1],
        work=float(work[stops >= instance.depot_count].sum()),
        tolls=float(network.tolls(stops[:-1], stops[1:]).sum()) if is_green else 0.0,
        change_cost=instance.change_cost
        and instance.change_cost * instance.earlier_plan.changes(class_of(instance, route), stops),
    )


def handled(instance: Instance, legs: Legs) -> tuple[Floats, Floats]:
    """Return (stops, dimensions) what is unloaded and what is loaded at customers."""
    transfers = instance.transfers[legs.stops]
    delivered = instance.deliveries[legs.stops] - transfers.clip(None, 0)
    return delivered, instance.pickups[legs.stops] + transfers.clip(0)


def _work_by_visit(
    instance: Instance, stops: NDArray[np.int64], setup: Floats, service: Floats
) -> Floats:
    """Return each stop's work. The orders of one visit start together, and the last has its work.

    That is the setup, and the longest of their service times.
    """
    work = setup + service
    if instance.order_groups:
        is_joined = (np.diff(instance.visit_numbers[stops]) == 0) & (np.diff(stops) != 0)
        firsts = np.flatnonzero(np.append(True, ~is_joined))
        lasts = np.append(firsts[1:], len(stops)) - 1
        work[:] = 0.0
        work[lasts] = setup[firsts] + np.maximum.reduceat(service, firsts)
    return work


def _early_start(instance: Instance, kind: VehicleType, calls: list[Call]) -> EarlyStart | None:
    """Where neither the depot nor the shift opens, the day begins when the first window does."""
    if not instance.early_start:
        return None
    opens = instance.stated_windows[:, 0, 0]
    not_before = 0.0
    if instance.units.time and calls[0].windows[0][0] == 0 and opens.any():
        not_before = opens[opens > 0].min() - calls[0].work - calls[1].travel
    return EarlyStart(not_before, kind.max_duration)


def _windows(instance: Instance, haul: Haul, work: Floats) -> Floats:
    """Return (visits, windows, 2), with a row each for a free start and for an open end."""
    kind, stops = haul.vehicle.like, haul.stops
    windows = instance.all_windows[stops]
    is_depot = stops < instance.depot_count
    windows[is_depot, :, 1] -= work[is_depot, None]  # a vehicle must also leave before it closes
    any_time = np.broadcast_to(ALWAYS, (1, *windows.shape[1:]))
    windows = np.concatenate([any_time[: kind.free_start], windows, any_time[: kind.open]])

    releases = np.pad(instance.releases[stops], (int(kind.free_start), 0))
    trips = [0, *(at + kind.free_start for at in haul.trips[1:])]
    for first, last in pairwise([*trips, len(releases)]):
        windows[first, :, 0] = max(windows[first, 0, 0], releases[first:last].max())
    windows[0, :, 0] = max(windows[0, 0, 0], kind.window[0])
    windows[-1, :, 1] = min(windows[-1, 0, 1], kind.window[1])
    return windows
