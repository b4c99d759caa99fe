"""How far each vehicle has come at a time of day, if it has kept to its plan."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from hea.model.instance import Instance
from hea.replanning.requests import PlannedRoute, Request
from hea.solution.legs import Legs, legs_of
from hea.solution.routes import Route


class State(Enum):
    AT_DEPOT = auto()  # it has not left yet
    ON_THE_ROAD = auto()
    FINISHED = auto()  # it has served all its stops, and is at its end or on the way there
    BROKEN_DOWN = auto()  # it went out of service after it had left


class Position(NamedTuple):
    """The stop at whose place a vehicle is at some time, without serving it."""

    stop: int
    time: float
    idle: float = 0.0  # how much later it can leave


@dataclass(frozen=True)
class Progress:
    planned: PlannedRoute
    route: Route  # without cancelled orders
    legs: Legs
    state: State = State.AT_DEPOT
    #: This many of `legs.stops` are behind the vehicle, or are being driven to.
    reached: int = 0
    #: Where it goes on from, or stands broken down, if that is not the last customer reached.
    position: Position | None = None
    #: By dimension, the goods of cancelled orders that it must take back to a depot, if any.
    cancelled_load: list[float] | None = None

    @property
    def label(self) -> str:
        return self.planned.label

    def done(self, instance: Instance) -> list[int]:
        """Return the indices in `legs.stops` of the customers that can no longer be changed."""
        return [at for at in range(self.reached) if self.legs.stops[at] >= instance.depot_count]

    def aboard(self, instance: Instance) -> list[int]:
        """Return the customers whose goods are on the vehicle."""
        if self.state is State.AT_DEPOT:
            return []
        stops = self.legs.stops.tolist()
        trip_ends = min((at for at in self.legs.trips if at >= self.reached), default=len(stops))
        return [
            stop
            for stop in stops[self.reached : trip_ends]
            if instance.deliveries[stop].any() or instance.partners[stop] in stops[: self.reached]
        ]


def progress_of(instance: Instance, request: Request) -> list[Progress]:
    routes = [planned.route_in(instance) for planned in request.routes]
    as_driven = _keeping_stated_times(instance, request, routes)
    found = []
    for planned, route in zip(request.routes, routes, strict=True):
        progress = Progress(planned, route, legs_of(as_driven, route))
        has_start = route.customers or not progress.legs.vehicle.like.free_start
        if request.at is not None and has_start:
            is_broken = planned.label in request.out_of_service
            advanced = _advanced(instance, progress, request.at, is_broken)
            # A vehicle whose orders are all cancelled counts as unused once it is back.
            if route.customers or advanced.state is not State.FINISHED:
                progress = _with_cancelled_load(instance, advanced, request.at)
        found.append(progress)
    return found


def _with_cancelled_load(instance: Instance, progress: Progress, now: float) -> Progress:
    """Add the goods of cancelled orders, and a position at which they can count as a pickup."""
    if progress.state is not State.ON_THE_ROAD:
        return progress
    legs = progress.legs
    load = np.zeros(instance.dimensions)
    for goods in progress.planned.cancelled_goods(instance, now).values():
        amounts = goods.amounts[: instance.dimensions]
        load[: len(amounts)] += amounts
    # An earlier replanning may have added such a pickup. If it still lies ahead, this replaces it.
    for stop in legs.stops[progress.reached :]:
        if instance.ids[stop] in instance.added_stops:
            load += instance.pickups[stop]
    if not load.any():
        return progress
    last = progress.reached - 1
    position = progress.position or Position(int(legs.stops[last]), float(legs.departure[last]))
    return replace(progress, position=position, cancelled_load=load.tolist())


def _keeping_stated_times(instance: Instance, request: Request, routes: list[Route]) -> Instance:
    """Return an instance in which no service starts before the time that the plan states.

    Otherwise a cancellation would move the other stops, and change what counts as done. Each
    stop keeps the work that it has in its route, as these windows would break up combined visits.
    """
    m, windows = instance.depot_count, instance.all_windows.tolist()
    work = np.zeros(instance.stop_count)
    for planned, route in zip(request.routes, routes, strict=True):
        legs = legs_of(instance, route)
        work[legs.stops] = np.nan_to_num(legs.departure - legs.start)
        for name in set(route.customers).intersection(planned.starts):
            windows[instance.index[name]] = [planned.starts[name]] * 2
    unset = dict.fromkeys(("setups", "service_by_type", "setup_by_type", "done_at", "now"))
    rules = {"margin": 0.0, "combine_orders": False, "partial": True}
    return instance.replace(windows=windows[m:], service=work[m:], **unset, **rules)


def _advanced(instance: Instance, progress: Progress, now: float, is_broken: bool) -> Progress:
    planned, route, legs = progress.planned, progress.route, progress.legs
    stops, m, kind = legs.stops.tolist(), instance.depot_count, legs.vehicle.like
    departures = legs.departure.tolist()
    if planned.departure is not None and not kind.free_start:
        # If its first stop has been cancelled, it left earlier than it now would have to.
        departures[0] = min(departures[0], planned.departure)
    if (legs.start[0] if kind.free_start else departures[0]) >= now:
        return progress

    def advanced(state: State, reached: int, position: Position | None = None) -> Progress:
        return Progress(planned, route, legs, state, reached, position)

    reached = max(int((legs.start < now).sum()), 1)
    if reached == len(stops) and kind.open:
        return advanced(State.FINISHED, reached)
    reached = min(reached, len(stops) - 1)
    last_place = Position(stops[reached - 1], departures[reached - 1])
    if last_place.time >= now:  # it is still there
        if is_broken:
            return advanced(State.BROKEN_DOWN, reached, last_place)
        return advanced(State.ON_THE_ROAD, reached, last_place if last_place.stop < m else None)

    # It has set off for its next stop, and is not turned round.
    arrival = _arrival(legs, reached, last_place.time, now)
    planned_start = _planned_start(instance, progress, reached)
    detour = _detour(instance, progress, planned_start, last_place.time, now)
    delay = max(min(detour, planned_start - arrival), 0.0)
    is_heading_home = reached == len(stops) - 1 and not kind.open
    if is_heading_home and (arrival + delay < now or not (is_broken or delay)):
        return advanced(State.FINISHED, len(stops))
    if is_broken:
        place = Position(stops[reached], arrival) if arrival + delay < now else last_place
        return advanced(State.BROKEN_DOWN, reached, place)
    starts_on_arrival = math.isclose(legs.start[reached], arrival, rel_tol=1e-6)
    if stops[reached] < m or not starts_on_arrival:
        idle = max(delay, now - arrival)
        return advanced(State.ON_THE_ROAD, reached, Position(stops[reached], arrival, idle))
    visit = instance.visit_numbers[stops[reached]]
    while reached < len(stops) and instance.visit_numbers[stops[reached]] == visit:
        reached += 1
    return advanced(State.ON_THE_ROAD, reached)


def _planned_start(instance: Instance, progress: Progress, at: int) -> float:
    """Return the planned time at a stop. At a depot, that is the latest that keeps to the plan."""
    planned, legs = progress.planned, progress.legs
    if (stop := legs.stops[at]) >= instance.depot_count:
        return planned.starts.get(instance.ids[stop], math.inf)
    if at == len(legs.stops) - 1:
        return math.inf if planned.end is None else planned.end
    time_needed = float(legs.departure[at] - legs.start[at] + legs.travel[at])
    return _planned_start(instance, progress, at + 1) - time_needed


def _arrival(legs: Legs, at: int, left: float, now: float) -> float:
    """Return when a vehicle reaches a stop, without the breaks that it has yet to wait for."""
    arrival = left + float(legs.travel[at - 1])
    for rest in legs.rests:
        if rest.leg == at and rest.start < max(now, arrival):
            arrival = max(arrival + rest.end - rest.start, rest.end)
    return arrival


def _detour(instance: Instance, progress: Progress, until: float, left: float, now: float) -> float:
    """Return the most time that a vehicle loses by having set off for a stop that is cancelled.

    That stop's place is no longer known. At worst, the vehicle must drive all the way back.
    """
    starts = progress.planned.starts.items()
    times = [time for name, time in starts if name not in instance.index and left < time < until]
    return 2 * (min(now, max(times)) - left) if times else 0.0


def fixed_until(progress: Progress) -> float:
    """Return the time up to which a vehicle's day can no longer be changed."""
    if progress.state is State.FINISHED:
        return progress.legs.end
    if progress.position is not None:
        return progress.position.time
    return float(progress.legs.departure[progress.reached - 1]) if progress.reached else -math.inf
