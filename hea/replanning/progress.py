"""How far each vehicle has come at a time of day, if it has kept to its plan."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from hea.model.instance import Instance
from hea.model.tolerance import with_slack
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
    timed = _keeping_stated_times(instance, request)
    found = []
    for planned in request.routes:
        route = planned.route_in(instance)
        progress = Progress(planned, route, legs_of(timed, route))
        if request.at is not None and route.customers:
            is_broken = planned.label in request.out_of_service
            progress = _advanced(instance, progress, request.at, is_broken)
        found.append(progress)
    return found


def _keeping_stated_times(instance: Instance, request: Request) -> Instance:
    """Return an instance in which no service starts before the time that the plan states.

    Otherwise a cancellation would move the other stops, and change what counts as done.
    """
    stated = {
        name: one.starts[name] for one in request.routes for name in one.stops if name in one.starts
    }
    m = instance.depot_count
    windows = [
        [stated[name]] * 2 if name in stated else own
        for name, own in zip(instance.ids[m:], instance.all_windows[m:].tolist(), strict=True)
    ]
    return instance.replace(windows=windows, done_at=None, margin=0.0, now=None, partial=True)


def _advanced(instance: Instance, progress: Progress, now: float, is_broken: bool) -> Progress:
    planned, route, legs = progress.planned, progress.route, progress.legs
    stops, m = legs.stops.tolist(), instance.depot_count
    left_at = legs.start[0] if legs.vehicle.like.free_start else legs.departure[0]
    # It left earlier than it now would have to, if its first stop has been cancelled.
    head_start = 0.0 if planned.departure is None else max(left_at - planned.departure, 0.0)
    if left_at - head_start >= now:
        return progress

    def advanced(state: State, reached: int, position: Position | None = None) -> Progress:
        return Progress(planned, route, legs, state, reached, position)

    reached = max(int((legs.start < now).sum()), 1)
    last = reached - 1
    is_over = reached == len(stops)
    free_at = float(legs.departure[last] - head_start * (last == 0))
    if is_broken and not is_over:
        if legs.arrival[reached] < now:  # it was waiting at its next stop
            last, free_at = reached, float(legs.arrival[reached])
        return advanced(State.BROKEN_DOWN, reached, Position(stops[last], free_at))
    is_heading_home = reached == len(stops) - 1 and not legs.vehicle.like.open and free_at < now
    if is_over or is_heading_home:
        return advanced(State.FINISHED, len(stops))
    if free_at >= now:  # it is still at its last stop
        position = Position(stops[last], free_at) if stops[last] < m else None
        return advanced(State.ON_THE_ROAD, reached, position)

    # It has set off for its next stop, and is not turned round.
    arrival = max(now, float(legs.arrival[reached] - head_start * (last == 0)))
    if stops[reached] < m or legs.start[reached] > with_slack(arrival, 2):
        return advanced(State.ON_THE_ROAD, reached, Position(stops[reached], arrival))
    visit = instance.visit_numbers[stops[reached]]
    while reached < len(stops) and instance.visit_numbers[stops[reached]] == visit:
        reached += 1
    return advanced(State.ON_THE_ROAD, reached)


def fixed_until(progress: Progress) -> float:
    """Return the time up to which a vehicle's day can no longer be changed."""
    if progress.state is State.FINISHED:
        return progress.legs.end
    if progress.position is not None:
        return progress.position.time
    return float(progress.legs.departure[progress.reached - 1]) if progress.reached else -math.inf
