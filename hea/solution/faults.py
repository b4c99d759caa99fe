"""The limits that a plan breaks, each in words and with its place in the plan."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hea.errors import quoted
from hea.model.data import shown
from hea.model.instance import Instance
from hea.model.tolerance import with_slack
from hea.model.vehicles.fleet import count_of
from hea.model.vehicles.route_limits import RouteTotals, limits_on
from hea.solution.legs import Legs
from hea.solution.routes import Route


class RouteFault(NamedTuple):
    """A limit that one route breaks."""

    text: str  # follows "route 3"
    limit: str  # the kind of limit, such as "window" or "max_distance"
    visit: int | None = None  # an index into `Legs.stops`, unless the whole route is at fault
    follows: bool = False  # from an earlier fault of its kind, as a second late arrival may


class Place(NamedTuple):
    route: int  # an index into the plan's routes
    visit: int | None = None  # as in `RouteFault`


class Fault(NamedTuple):
    """A limit that a plan breaks. A customer who is in no route has no `places`."""

    text: str
    limit: str
    places: tuple[Place, ...]
    follows: bool = False
    customer: str | None = None  # if the fault is that it is missing or visited again


def plan_faults(
    instance: Instance, routes: Sequence[Route], all_legs: Sequence[Legs], labels: Sequence[object]
) -> Iterator[Fault]:
    """Yield every fault of a plan. The texts call the routes by their `labels`."""
    yield from _visit_faults(instance, all_legs)
    for at, (route, legs, label) in enumerate(zip(routes, all_legs, labels, strict=True)):
        for one in (*_vehicle_faults(instance, route, legs), *own_faults(instance, legs)):
            text = f"route {label} {one.text}"
            yield Fault(text, one.limit, (Place(at, one.visit),), one.follows)
    yield from _depot_faults(instance, routes, all_legs)
    yield from _fleet_faults(instance, routes, all_legs)


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def _name(instance: Instance, legs: Legs, visit: int) -> str:
    return quoted(instance.ids[legs.stops[visit]])


def _where(is_at_fault: np.ndarray) -> list[int]:
    return list(np.flatnonzero(is_at_fault).tolist())


def _visit_faults(instance: Instance, all_legs: Sequence[Legs]) -> Iterator[Fault]:
    stops = np.concatenate([np.zeros(0, int), *(legs.stops for legs in all_legs)])
    counts = np.bincount(stops, minlength=instance.stop_count)
    is_required = (instance.prizes == math.inf) & (not instance.partial)
    is_wrong = (counts > 1) | (is_required & (counts == 0))
    is_wrong[: instance.depot_count] = False
    places = defaultdict(list)
    for at, legs in enumerate(all_legs):
        for visit in _where(is_wrong[legs.stops]):
            places[int(legs.stops[visit])].append(Place(at, visit))
    for stop in _where(is_wrong):
        name = instance.ids[stop]
        text = f"customer {quoted(name)} is visited {counts[stop]} times"
        yield Fault(text, "visits", tuple(places[stop]), customer=name)


def _vehicle_faults(instance: Instance, route: Route, legs: Legs) -> Iterator[RouteFault]:
    """Name what a route asks of a vehicle that is another's to do."""
    kind, m, name = legs.vehicle.like, instance.depot_count, partial(_name, instance, legs)
    if route.vehicle_type in instance.types:
        kind = instance.types[route.vehicle_type][1]
        if kind.depot not in (None, route.depot):
            text = f"starts at {quoted(route.depot)}, and its vehicle at {quoted(kind.depot)}"
            yield RouteFault(text, "depot")
    for at in legs.trips[1:]:
        if instance.is_station[legs.stops[at]]:
            yield RouteFault(f"stops at the station {name(at)}, and has no battery", "battery", at)
        elif legs.stops[at] not in legs.vehicle.reloads:
            yield RouteFault(f"reloads at {name(at)}, where its vehicle may not", "reload", at)
    visits = _where(legs.stops >= m)
    needs = instance.columns["needs"][legs.stops[visits] - m]
    for one in np.flatnonzero(needs):
        for skill in sorted(needs[one].difference(kind.skills)):
            text = f"lacks the skill {quoted(skill)} for {name(visits[one])}"
            yield RouteFault(text, "skills", visits[one])
    locks = instance.columns["locked_to"][legs.stops[visits] - m]
    for one in np.flatnonzero(locks):
        if locks[one].isdisjoint(kind.names):
            text = f"serves {name(visits[one])}, which is locked to another vehicle"
            yield RouteFault(text, "locked_to", visits[one])


def own_faults(instance: Instance, legs: Legs) -> Iterator[RouteFault]:
    """Yield each limit that a route breaks by itself, whatever the other routes do."""
    kind, name = legs.vehicle.like, partial(_name, instance, legs)
    for leg in _where(np.isinf(legs.distance)):
        text = f"uses the forbidden arc from {name(leg)} to {name(leg + 1)}"
        yield RouteFault(text, "arc", leg + 1)
    is_over = (legs.aboard > with_slack(np.array(kind.capacity), 2)).any(axis=1)
    if is_over.any():
        text = f"carries {shown(legs.aboard.max(axis=0))}, over the capacity {shown(kind.capacity)}"
        first = int(is_over.argmax())  # the load on arrival there, which the stop before gave it
        yield RouteFault(text, "capacity", first - 1 if first else None)
    yield from _shipment_faults(instance, legs)
    for faults in (_battery_faults(instance, legs), _time_faults(instance, legs)):
        yield from (fault._replace(follows=at > 0) for at, fault in enumerate(faults))
    visits = instance.visit_numbers[legs.stops[legs.stops >= instance.depot_count]]
    totals = RouteTotals(
        distance=legs.distance.sum(),
        duration=legs.duration,
        driving_time=legs.travel.sum(),
        customers=len(visits) - np.count_nonzero(np.diff(visits) == 0),  # orders may share a visit
    )
    for row, total, limit in limits_on(totals, kind):
        if total > with_slack(limit, 2):
            text = row.violation.format(total=total, limit=limit, units=instance.units)
            yield RouteFault(text, row.field)
    if instance.backhauls_last:
        stops = np.delete(legs.stops, legs.charging_stops)[: None if kind.open else -1]
        is_backhaul = instance.pickups[stops].sum(axis=1) > 0
        first = int(is_backhaul.argmax())
        follows_a_delivery = first > 0 and stops[first - 1] >= instance.depot_count
        if is_backhaul.any() and not (follows_a_delivery and is_backhaul[first:].all()):
            text = "must make a delivery first, and all deliveries before its backhauls"
            yield RouteFault(text, "precedence")


def _shipment_faults(instance: Instance, legs: Legs) -> Iterator[RouteFault]:
    """A shipment is picked up and later delivered within one trip."""
    if not len(instance.shipments.pickups):
        return
    ids, name = instance.ids, partial(_name, instance, legs)
    for trip in np.split(np.arange(len(legs.stops)), legs.trips[1:]):
        aboard: dict[int, int] = {}  # by delivery, the visit to its pickup
        for at in trip[instance.partners[legs.stops[trip]] >= 0].tolist():
            stop = int(legs.stops[at])
            partner = int(instance.partners[stop])
            if instance.columns["deliver_to"][stop - instance.depot_count]:
                aboard[partner] = at
            elif aboard.pop(stop, None) is None:
                text = f"is at {name(at)} without the goods from {quoted(ids[partner])}"
                yield RouteFault(text, "precedence", at)
        for delivery, at in aboard.items():
            text = f"does not take the goods from {name(at)} to {quoted(ids[delivery])}"
            yield RouteFault(text, "precedence", at)


def _battery_faults(instance: Instance, legs: Legs) -> Iterator[RouteFault]:
    kind = legs.vehicle.like
    if legs.charging is None or kind.battery is None:
        return
    used = kind.battery - legs.charging.on_arrival
    for at in _where(used > with_slack(kind.usable_charge, 2)):
        text = f"lacks {used[at] - kind.usable_charge:.4g} kWh to reach {_name(instance, legs, at)}"
        yield RouteFault(text + " with its reserve" * bool(kind.reserve), "battery", at)


def _told_apart(write: Callable[[float, float], str], one: float, other: float) -> tuple[str, str]:
    return write(one, other), write(other, one)


def _time_faults(instance: Instance, legs: Legs) -> Iterator[RouteFault]:
    kind, clocks = legs.vehicle.like, partial(_told_apart, instance.units.clock)
    for at in _where(legs.start > with_slack(legs.closes, 2)):
        name, stop = _name(instance, legs, at), legs.stops[at]
        if legs.charging and legs.charging.delay[at]:
            time, limit = clocks(legs.departure[at], instance.windows[stop, 1])
            text = f"charges at {name} until {time}, and must leave by {limit}"
        else:
            time, limit = clocks(legs.start[at], legs.closes[at])
            text = f"is at {name} at {time}, and must be by {limit}"
        has_margin = instance.windows[stop, 1] < instance.stated_windows[stop, -1, 1]
        if instance.margin and has_margin and not instance.is_done[stop]:
            text += " to keep the margin"
        yield RouteFault(text, "window", at)
    if legs.end > with_slack(kind.window[1], 2):
        time, limit = clocks(legs.end, kind.window[1])
        yield RouteFault(f"ends at {time}, and must by {limit}", "window")
    for number, (rest, one) in enumerate(zip(legs.rests, kind.breaks, strict=True), 1):
        if rest.start > with_slack(closes := one.windows[-1][1], 2):
            time, limit = clocks(rest.start, closes)
            yield RouteFault(f"starts break {number} at {time}, and must by {limit}", "window")
        load = legs.aboard[rest.leg]
        if one.load_limits and (load > with_slack(np.array(one.load_limits), 2)).any():
            text = f"takes break {number} with {shown(load)} aboard, over {shown(one.load_limits)}"
            yield RouteFault(text, "break load")


def _depot_faults(
    instance: Instance, routes: Sequence[Route], all_legs: Sequence[Legs]
) -> Iterator[Fault]:
    started = defaultdict(list)
    shipped: dict[int, dict[Place, float]] = defaultdict(lambda: defaultdict(float))
    for at, (route, legs) in enumerate(zip(routes, all_legs, strict=True)):
        started[instance.index[route.depot]].append(Place(at))
        for depot, goods in legs.shipped:
            shipped[depot][Place(at)] += goods
    for depot in sorted({*started, *shipped}):
        name, count = f"depot {quoted(instance.ids[depot])}", len(started[depot])
        if count > (vehicles := instance.depot_vehicles[depot]):
            text = f"{name} uses {count} vehicle{'s' * (count != 1)} and has {vehicles:g}"
            yield Fault(text, "vehicles", tuple(started[depot]))
        total, capacity = sum(shipped[depot].values()), instance.depot_capacity[depot]
        if total > with_slack(capacity, 2):
            text = f"{name} ships {total:.10g} and holds {capacity:.10g}"
            yield Fault(text, "stock", tuple(shipped[depot]))


def _fleet_faults(
    instance: Instance, routes: Sequence[Route], all_legs: Sequence[Legs]
) -> Iterator[Fault]:
    of_type, of_class = defaultdict(list), defaultdict(list)
    for at, (route, legs) in enumerate(zip(routes, all_legs, strict=True)):
        of_type[route.vehicle_type].append(Place(at))
        of_class[legs.vehicle.name].append(Place(at))
    for vehicle in instance.classes:
        uses = [(kind.id, of_type[kind.id], count_of(kind)) for kind in vehicle.types]
        overused = [(name, places, count) for name, places, count in uses if len(places) > count]
        in_all = (vehicle.name, of_class[vehicle.name], vehicle.count)
        for name, places, count in overused or [in_all]:
            if len(places) > count:
                text = f"vehicle type {quoted(name)} is used {_times(len(places))}, and there "
                text += f"{'is' if count == 1 else 'are'} {count:g}"
                yield Fault(text, "vehicles", tuple(places))
