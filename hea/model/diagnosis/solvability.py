"""Refusing, before any search, an instance that plainly has no plan."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hea.errors import InputError, quoted
from hea.model.charging import LeastCharging, least_charging
from hea.model.data import InstanceData, shown
from hea.model.diagnosis import time_messages
from hea.model.geometry import Floats, shortest_paths
from hea.model.stops.windows import earliest_starts
from hea.model.tolerance import with_slack
from hea.model.vehicles.fleet import OPEN, VehicleClass
from hea.model.vehicles.route_limits import RouteTotals, limits_on
from hea.utilities import size_limits

PARTIAL_ADVICE = "With --partial, the plan serves as many customers as it can."

_NAMED = 20
_LOAD_TEST_COUNT = 4  # in `_load_tests`: the skills, and then three kinds of goods
#: Stops that cannot be served are usual in a partial plan, and shortest paths for each vehicle take
#: too long beyond this size. A stop is then left out if the direct arcs do not let it be served.
_PARTIAL_PATH_STOPS = 300

#: Which stops pass, and what to say of one that does not.
StopTest = tuple[NDArray[np.bool_], Callable[[int], str]]
#: By stop: a function that says why it cannot be served, in words that follow its name.
Reasons = dict[int, Callable[[], str]]


class OutAndBack(NamedTuple):
    """For each stop, the least distance or time from a depot to it, and on to the route's end."""

    out: Floats
    back: Floats


def fewest_vehicles(instance: InstanceData) -> int:
    return max(1, math.ceil(instance.demand.sum() / with_slack(instance.capacity or 1.0, 2)))


def check_solvable(instance: InstanceData) -> tuple[frozenset[int], tuple[str, ...]]:
    """Return the customers whom no vehicle can serve, and notes on them. They must be optional."""
    if not any(vehicle.starts for vehicle in instance.classes):
        raise InputError(f"{instance.source}: no depot has a vehicle. Add vehicles.")
    unservable = unservable_reasons(instance)
    # Where goods cannot be collected, their customer cannot be served either, and is named.
    reasons = {
        stop: reason
        for stop, reason in unservable.items()
        if instance.ids[stop] not in instance.added_stops or instance.is_done[stop]
    }
    if not instance.partial:
        try:
            _check_required(instance, reasons)
            _check_supply(instance)
        except InputError as error:
            raise InputError(f"{error} {PARTIAL_ADVICE}") from None
    notes = [
        f"{instance.describe(stop)} will be left out, for it {reason()}"
        for stop, reason in list(reasons.items())[:_NAMED]
    ]
    if len(reasons) > _NAMED:
        notes.append(
            f"No vehicle can serve {len(reasons) - _NAMED} more customers, who are left out."
        )
    return frozenset(unservable), tuple(notes)


def unservable_reasons(instance: InstanceData) -> Reasons:
    reasons = _unservable(instance, by_shortest_paths=False)
    # Matrices and rounding can break the triangle inequality: a way round may be shorter.
    crooked = instance.has_matrix or instance.rounding != "exact"
    max_stops = _PARTIAL_PATH_STOPS if instance.partial else size_limits.MATRIX_STOPS
    if reasons and crooked and instance.stop_count <= max_stops:
        reasons = _unservable(instance, by_shortest_paths=True)
    return reasons


def _check_required(instance: InstanceData, reasons: Reasons) -> None:
    if required := [stop for stop in reasons if math.isinf(instance.prizes[stop])]:
        more = f" {len(required) - 1} more cannot be served either." if required[1:] else ""
        raise InputError(f"{instance.describe(required[0])} {reasons[required[0]]()}{more}")


def _check_supply(instance: InstanceData) -> None:
    required, source = np.isinf(instance.prizes), instance.source
    demand, supply = instance.demand * required, with_slack(instance.depot_capacity)
    if not any(vehicle.reloads for vehicle in instance.classes):
        _check_fleet(instance, "demand", instance.deliveries[required].sum(axis=0))
        _check_fleet(instance, "pickup", instance.pickups[required].sum(axis=0))
        supply = np.minimum(supply, instance.depot_vehicles * with_slack(instance.capacity))
    if supply.sum() < demand.sum():
        raise InputError(
            f"{source}: total demand is {demand.sum():.12g}, and the depots can ship "
            f"{supply.sum():.8g} with their capacity and vehicles. Raise the depots' capacity."
        )
    if demand.max() > supply.max():
        raise InputError(
            f"{instance.describe(int(demand.argmax()))} has demand {demand.max():.12g}. "
            f"No depot can ship more than {supply.max():.8g}: raise a depot's capacity."
        )


def _check_fleet(instance: InstanceData, what: str, totals: Floats) -> None:
    for dimension, total in enumerate(totals):
        left, room, count = min(instance.depot_vehicles.sum(), instance.customer_count), 0.0, 0.0
        for vehicle in sorted(instance.classes, key=lambda one: -one.like.capacity[dimension]):
            taken = min(vehicle.count, instance.depot_vehicles[[*vehicle.starts]].sum(), left)
            room += taken * vehicle.like.capacity[dimension]
            left, count = left - taken, count + taken
        if total > with_slack(room, 2):
            which = f" in load dimension {dimension + 1}" if len(totals) > 1 else ""
            largest = max(one.like.capacity[dimension] for one in instance.classes)
            fewest = max(math.ceil(total / with_slack(largest or total, 2)), count + 1)
            raise InputError(
                f"{instance.source}: total {what} {total:.12g}{which} needs {fewest:g} vehicles or "
                f"more. There are {count:g}, which hold {room:.12g}. Add vehicles or capacity."
            )


def _unservable(instance: InstanceData, by_shortest_paths: bool) -> Reasons:
    """Return the customers who fail with every vehicle, and why with the one that came nearest."""
    waiting = np.arange(instance.stop_count) >= instance.depot_count
    nearest, chosen = np.full(instance.stop_count, -1.0), np.zeros(instance.stop_count, int)
    starts = [(at, depot) for at, one in enumerate(instance.classes) for depot in one.starts]

    @lru_cache(maxsize=_NAMED)
    def tests(start: int) -> tuple[list[StopTest], Floats]:
        at, depot = starts[start]
        lengths, times = _out_and_back(instance, instance.classes[at], depot, by_shortest_paths)
        charging = least_charging(instance, instance.classes[at], depot, lengths, by_shortest_paths)
        found = [*_load_tests(instance, at)]
        found += _travel_tests(instance, at, depot, lengths, times, charging)
        found += _shipment_tests(instance, found.copy())
        return found, times.out + times.back

    for start in range(len(starts)):
        found, trip = tests(start)
        passed = np.cumprod([good for good, _ in found], axis=0).sum(axis=0)
        waiting &= passed < len(found)
        if not waiting.any():
            break
        # Of vehicles that fail the same test, the largest or else the nearest comes closest.
        size = sum(instance.classes[starts[start][0]].like.capacity)
        is_too_small = (passed > 0) & (passed < _LOAD_TEST_COUNT)
        merit = passed + np.where(is_too_small, size / (1 + size) / 2, 1 / (2 + trip))
        chosen[merit > nearest], nearest = start, np.maximum(nearest, merit)

    def reason(stop: int) -> str:
        text = next(say for good, say in tests(chosen[stop])[0] if not good[stop])(stop)
        if len(instance.classes) == 1:
            return text
        kind = instance.classes[starts[chosen[stop]][0]].like.id
        return f"{text} That is with vehicle type {quoted(kind)}, and no other does better."

    return {stop: partial(reason, stop) for stop in np.flatnonzero(waiting).tolist()}


def _out_and_back(
    instance: InstanceData, vehicle: VehicleClass, depot: int, by_shortest_paths: bool
) -> tuple[OutAndBack, OutAndBack]:
    stops, end = np.arange(instance.stop_count), vehicle.end_from(depot)
    first = 0 if vehicle.reloads else instance.depot_count

    def measure(arc: Callable[..., Floats]) -> OutAndBack:
        out = back = np.zeros(len(stops))
        table = arc(stops[:, None], stops[None, :]) if by_shortest_paths else None
        if not vehicle.like.free_start:
            out = arc(depot, stops) if table is None else shortest_paths(table, depot, first)
        if end != OPEN:
            back = arc(stops, end) if table is None else shortest_paths(table.T, end, first)
        pickups, deliveries, _ = instance.shipments
        if table is not None or not len(pickups):
            return OutAndBack(out, back)
        # A delivery is reached by way of its pickup, and a pickup is left by way of its delivery.
        out, back, between = out.copy(), back.copy(), arc(pickups, deliveries)
        out[deliveries], back[pickups] = out[pickups] + between, between + back[deliveries]
        return OutAndBack(out, back)

    distance = instance.network_of(vehicle).distance
    return measure(distance), measure(partial(instance.travel_time_of, vehicle))


def _shipment_tests(instance: InstanceData, tests: list[StopTest]) -> list[StopTest]:
    """Return a test that fails for a stop if the other end of its shipment fails the `tests`."""
    partners = instance.partners

    def reason(stop: int) -> str:
        partner = int(partners[stop])
        text = next(say for good, say in tests if not good[partner])(partner)
        if instance.ids[partner] in instance.added_stops:
            return f"needs its goods collected, at a stop which {text}"
        return f"shares a shipment with {quoted(instance.ids[partner])}, which {text}"

    passes = np.all([good for good, _ in tests], axis=0)
    return [((partners < 0) | passes[partners], reason)]


def _load_tests(instance: InstanceData, at: int) -> Iterator[StopTest]:
    kind, m = instance.classes[at].like, instance.depot_count

    def lacking(stop: int) -> str:
        rows = [one - m for one in (stop, instance.partners[stop]) if one >= 0]
        needs, locks = (
            ", ".join(map(quoted, sorted(set().union(*instance.columns[name][rows]))))
            for name in ("needs", "locked_to")
        )
        if locks and len(rows) > 1:
            other = quoted(instance.ids[instance.partners[stop]])
            return (
                f"shares a shipment with {other}, which is locked to {locks} at its ends. No one "
                "vehicle may serve both. Change a lock."
            )
        if locks:
            return f"is locked to {locks}, and no such vehicle may serve it. Change the lock."
        return f"needs {needs}. No vehicle has all of that among its skills: add them to one."

    def too_much(what: str, loads: Floats, stop: int) -> str:
        return (
            f"has {what} {shown(loads[stop])}. The vehicle capacity is {shown(kind.capacity)}: "
            "raise it, or split the delivery."
        )

    yield instance.may_visit[at], lacking
    goods = {"demand": instance.deliveries, "pickup": instance.pickups}
    for what, loads in (goods | {"a shipment of": abs(instance.transfers)}).items():
        fits = (loads <= with_slack(np.array(kind.capacity))).all(axis=1)
        yield fits, partial(too_much, what, loads)


def _travel_tests(
    instance: InstanceData,
    at: int,
    depot: int,
    lengths: OutAndBack,
    times: OutAndBack,
    charging: LeastCharging,
) -> Iterator[StopTest]:
    vehicle, closes = instance.classes[at], instance.windows[:, 1]
    kind, trip = vehicle.like, lengths.out + lengths.back
    yield (
        np.isfinite(trip),
        lambda stop: (
            "cannot be reached from a depot and left again: the arcs are missing or "
            "forbidden. Add them to the matrix."
        ),
    )
    yield (
        charging.stretch <= with_slack(kind.usable_charge),
        lambda stop: (
            f"needs {charging.stretch[stop]:.4g} kWh between two charges, from the nearest places "
            f"to charge that can be reached. The battery gives {kind.usable_charge:.4g} above its "
            "reserve: add a station nearer to it, or a vehicle with more range."
        ),
    )
    service, setup = instance.work_times(vehicle)
    if setup.any():  # it may be saved where stops share a place
        _, places, sharing = np.unique(
            instance.place_numbers, return_inverse=True, return_counts=True
        )
        service = service + setup * (sharing[places] == 1)
    loading, (depot_opens, depot_closes) = service[depot], instance.windows[depot]
    if kind.free_start:
        loading, depot_opens, depot_closes = 0.0, 0.0, math.inf
    pauses = sum(one.duration for one in kind.breaks) + charging.time
    least = RouteTotals(
        distance=trip,
        duration=loading + times.out + service + times.back + pauses,
        driving_time=times.out + times.back,
        customers=1 + (instance.partners >= 0),
    )
    for row, totals, limit in limits_on(least, kind):
        yield (
            totals <= with_slack(limit),
            partial(time_messages.beyond_limit, instance, row, totals, limit),
        )
    # A vehicle that reloads may set out before the release, and fetch the goods on its way.
    leaving = loading + np.maximum(
        max(kind.window[0], depot_opens), instance.releases * (not vehicle.reloads)
    )
    yield (
        leaving <= with_slack(depot_closes),
        lambda stop: time_messages.depot_closed(instance, depot, leaving[stop]),
    )
    arrival = leaving + times.out + charging.time_before
    is_straight = not instance.has_matrix and instance.rounding == "exact"
    if vehicle.reloads:
        stops, sources = np.arange(instance.stop_count), np.array([[depot, *vehicle.reloads]]).T
        is_known = is_straight and not kind.free_start
        way = instance.travel_time_of(vehicle, sources, stops).min(axis=0) if is_known else 0.0
        arrival = np.maximum(arrival, instance.releases + way)
    pickups, deliveries, _ = instance.shipments
    picked_up = (earliest_starts(instance.all_windows, arrival) + service)[pickups]
    # The difference is the drive between the two, or with shortest paths a lower bound on it.
    is_reached = np.isfinite(times.out[pickups])
    between = times.out[deliveries] - np.where(is_reached, times.out[pickups], 0.0)
    arrival[deliveries] = np.maximum(arrival[deliveries], picked_up + between.clip(0))
    if instance.now is not None:
        arrival = np.where(instance.is_done, arrival, np.maximum(arrival, instance.now))
    yield (
        arrival <= with_slack(closes),
        lambda stop: time_messages.reached_too_late(instance, stop, arrival[stop]),
    )
    finish = earliest_starts(instance.all_windows, arrival) + service + times.back
    finish = np.maximum(finish, leaving + times.out + service + times.back + pauses)
    _, latest = instance.working_hours(vehicle, depot)
    yield (
        finish <= with_slack(latest),
        lambda stop: time_messages.back_too_late(instance, vehicle, depot, finish[stop]),
    )
