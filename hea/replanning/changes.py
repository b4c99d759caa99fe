"""How a new plan differs from the earlier one, in sentences for the planner and the drivers."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from hea.errors import quoted
from hea.replanning.day import Day
from hea.replanning.progress import Progress, State
from hea.solution.legs import legs_of
from hea.solution.routes import Route

#: A customer whose visit moves by at least this many minutes may want to be told.
_NOTICEABLE_MINUTES = 15


class _Call(NamedTuple):
    """Where a customer is in a plan."""

    label: str
    after: str | None  # the customer before it
    start: float


def changes_in(day: Day, routes: list[Route]) -> list[str]:
    """`routes` are those of `day.instance`, with their labels."""
    calls = _calls(day, routes)
    earlier = {name: one.label for one in day.progress for name in one.route.customers}
    changes = [
        *_vehicles(day, routes),
        *_cancellations(day),
        *_assignments(day, earlier, calls),
        *_new_orders_of_stops(day, routes, earlier),
        *_reloads(day, routes),
        *_new_times(day, earlier, calls),
    ]
    return [*(changes or ["No stop changes its vehicle or its place in the order."]), *_state(day)]


def _state(day: Day) -> Iterator[str]:
    """Say how far the day has come, which shows a mistaken time at once."""
    if day.request.at is None:
        return
    planned = [
        name for one in day.progress for name in one.route.customers if name not in day.added
    ]
    done = sum(day.instance.is_done[day.instance.index[name]] for name in planned)
    time = day.stated.units.clock(day.request.at)
    if all(one.state is State.AT_DEPOT for one in day.progress):
        yield f"At {time}, no vehicle has left yet, so nothing counts as done."
    else:
        yield f"At {time}, {done} of the {len(planned)} planned stops are done or being driven to."


def _calls(day: Day, routes: list[Route]) -> dict[str, _Call]:
    instance, calls = day.instance, {}
    for route in routes:
        legs, after = legs_of(instance, route), None
        for stop, start in zip(legs.stops.tolist(), legs.start.tolist(), strict=True):
            if stop >= instance.depot_count:
                calls[instance.ids[stop]] = _Call(str(route.label), after, start)
                after = after if instance.ids[stop] in day.added else instance.ids[stop]
    return calls


def _at(day: Day, time: float) -> str:
    is_timed = day.stated.units.time or "time windows" in day.instance.features
    return f" at {day.stated.units.clock(time)}" if is_timed else ""


def _vehicles(day: Day, routes: list[Route]) -> Iterator[str]:
    labels = {route.label for route in routes}
    for one in day.progress:
        if one.state is State.BROKEN_DOWN and one.position:
            place = quoted(day.place_name(one.position.stop))
            yield f"Route {one.label} is out of service. It is taken to stand at {place}."
        elif one.label in day.request.out_of_service:
            yield f"Route {one.label} is out of service."
        elif one.label not in labels:
            yield f"Route {one.label} is no longer needed."
    returning = {
        day.fleet.second_outings.get(vehicle): label
        for label, vehicle in day.fleet.vehicles.items()
    }
    for route in routes:
        if route.label not in day.fleet.vehicles:
            vehicle = f"a spare vehicle from {quoted(route.depot)}"
            if route.vehicle_type in returning:
                vehicle = f"the vehicle of route {returning[route.vehicle_type]}, once it is back"
            yield f"Route {route.label} is new. It takes {vehicle}."
    if day.unlocked:
        names = ", ".join(map(quoted, day.unlocked))
        yield f"No longer tied to the vehicle that is out of service: {names}."


def _cancellations(day: Day) -> Iterator[str]:
    for one in day.progress:
        for name in one.planned.stops:
            if name in day.stated.index or name in day.added:
                continue
            if (start := one.planned.starts.get(name, math.inf)) < (day.request.at or 0.0):
                yield f"No longer listed: {quoted(name)}, of route {one.label}{_at(day, start)}."
            else:
                advice = _about_goods(day, one, name)
                yield f"Cancelled: {quoted(name)} leaves route {one.label}.{advice}"


def _about_goods(day: Day, progress: Progress, cancelled: str) -> str:
    if progress.state is State.AT_DEPOT:
        return ""
    if cancelled in progress.planned.cancelled_goods(day.stated, day.request.at or 0.0):
        return " Its goods stay aboard until the vehicle calls at a depot."
    if not progress.planned.goods:
        return " The earlier plan records no goods for it, so none count towards the load."
    return ""


def _assignments(day: Day, earlier: dict[str, str], calls: dict[str, _Call]) -> Iterator[str]:
    moved = defaultdict(list)  # by the two routes, and by what is to be done with the goods
    for name, call in calls.items():
        if name in day.added or call.label == earlier.get(name):
            continue
        partner = day.instance.partners[day.instance.index[name]]
        collection = day.added.get(day.instance.ids[partner]) if partner >= 0 else None
        advice = f" Collect the goods {collection[1]}." if collection else ""
        if name in earlier:
            moved[earlier[name], call.label, advice].append(quoted(name) + _at(day, call.start))
        else:
            place = "as its first stop" if call.after is None else f"after {quoted(call.after)}"
            time = _at(day, call.start)
            yield f"Added: {quoted(name)} joins route {call.label}, {place}{time}.{advice}"
    for (source, target, advice), names in moved.items():
        yield f"Moved from route {source} to route {target}: {', '.join(names)}.{advice}"
    for name, label in earlier.items():
        if name not in calls and name not in day.added:
            yield f"Left out: {quoted(name)} leaves route {label}, and no route serves it."


def _reloads(day: Day, routes: list[Route]) -> Iterator[str]:
    earlier = {one.label: len(one.legs.trips) for one in day.progress}
    for route in routes:
        trips = len(legs_of(day.instance, route).trips)
        if (
            earlier.get(str(route.label), 1) != trips
            and route.label not in day.request.out_of_service
        ):
            yield f"Route {route.label} now has {trips} trip{'s' * (trips > 1)} from a depot."


def _new_orders_of_stops(day: Day, routes: list[Route], earlier: dict[str, str]) -> Iterator[str]:
    planned = {one.label: one.route.customers for one in day.progress}
    for route in routes:
        kept = [
            name
            for name in route.customers
            if earlier.get(name) == route.label and name not in day.added
        ]
        before = [name for name in planned.get(str(route.label), ()) if name in kept]
        if differing := [at for at, name in enumerate(kept) if name != before[at]]:
            names = ", ".join(map(quoted, kept[differing[0] : differing[-1] + 1]))
            yield f"New order: route {route.label} now serves {names} in this order."


def _new_times(day: Day, earlier: dict[str, str], calls: dict[str, _Call]) -> Iterator[str]:
    units = day.stated.units
    for one in day.progress if units.time else ():
        shifts = []
        for stop, start in zip(one.legs.stops.tolist(), one.legs.start.tolist(), strict=True):
            call = calls.get(name := day.before.ids[stop])
            if call is None or call.label != earlier[name] or name in day.added:
                continue
            start = one.planned.starts.get(name, start)
            if 60 * abs(call.start - start) >= _NOTICEABLE_MINUTES * units.per_hour:
                shifts.append(
                    f"{quoted(name)} {units.clock(call.start)} (was {units.clock(start)})"
                )
        if shifts:
            yield f"New times on route {one.label}: {', '.join(shifts)}."
