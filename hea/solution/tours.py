"""A *tour* is a plan as one array of integers, which is how searches store and exchange plans.

Each route is a header followed by its visits. With m depots, the header of a route from depot d in
a vehicle of class c is d - m * c, so the headers are the entries below m. A customer is its stop
number, and a reload at depot d is the number of stops plus d. Unserved customers are absent.

During a search, tours hold no charging stops, since those follow from the rest of a route.
`search/charging_stops.py` adds them at the end, as entries like those of reloads.

Only this module knows that encoding. Its first functions take single entries or whole arrays, and
the kernels compile the same functions (`kernels/core/entries.py`).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hea.model.instance import Instance
from hea.model.vehicles.fleet import count_of
from hea.solution.routes import Route, class_of, route_through, stops_of

Tour = NDArray[np.int32]


def header_of(depot_count: int, vehicle: Any, depot: Any) -> Any:
    return depot - depot_count * vehicle


def is_header(depot_count: int, entry: Any) -> Any:
    return entry < depot_count


def header_class(depot_count: int, header: Any) -> Any:
    return -(header // depot_count)


def header_depot(depot_count: int, header: Any) -> Any:
    return header % depot_count


def reload_entry(stop_count: int, depot: Any) -> Any:
    return stop_count + depot


def is_reload_entry(stop_count: int, entry: Any) -> Any:
    return entry >= stop_count


def visit_stop(stop_count: int, entry: Any) -> Any:
    """Return the customer or the reload depot of an entry that is no header."""
    return entry % stop_count


class Decoded(NamedTuple):
    """A tour taken apart."""

    # By entry.
    stops: Tour
    routes: NDArray[np.int64]  # the index of its route
    # By route.
    starts: NDArray[np.int64]  # the index of its header
    depots: Tour
    classes: Tour


def decode(tour: Tour, depot_count: int, stop_count: int) -> Decoded:
    begins_route = is_header(depot_count, tour)
    stops = np.where(begins_route, header_depot(depot_count, tour), visit_stop(stop_count, tour))
    starts = np.flatnonzero(begins_route)
    classes = header_class(depot_count, tour[starts])
    return Decoded(stops, np.cumsum(begins_route) - 1, starts, stops[starts], classes)


def encode_route(instance: Instance, vehicle: int, stops: list[int]) -> list[int]:
    """Return the entries for a route's depot and its visits, which are given as stop numbers."""
    m, (depot, *visits) = instance.depot_count, stops
    entries = [reload_entry(instance.stop_count, stop) if stop < m else stop for stop in visits]
    return [header_of(m, vehicle, depot), *entries]


def route_count(tour: Tour, depot_count: int) -> int:
    return int(np.count_nonzero(is_header(depot_count, tour)))


def routes_in(tour: Tour, depot_count: int) -> list[Tour]:
    """Return the tour's part for each route, header included."""
    return np.split(tour, np.flatnonzero(is_header(depot_count, tour)))[1:]


def customers_in(tour: Tour, depot_count: int, stop_count: int) -> Tour:
    customers: Tour = tour[~is_header(depot_count, tour) & ~is_reload_entry(stop_count, tour)]
    return customers


def to_tour(instance: Instance, routes: Iterable[Route]) -> Tour:
    """Return the tour of some routes, without their charging stops."""
    entries = []
    for route in routes:
        if route.customers:
            vehicle, (depot, *visits) = class_of(instance, route), stops_of(instance, route)
            kept = [
                stop
                for stop in visits
                if stop >= instance.depot_count or stop in instance.classes[vehicle].reloads
            ]
            entries += encode_route(instance, vehicle, [depot, *kept])
    return np.array(entries, dtype=np.int32)


def to_routes(instance: Instance, tour: Tour) -> tuple[Route, ...]:
    """Return a tour's routes, ordered by depot and first visit."""
    decoded = decode(tour, instance.depot_count, instance.stop_count)
    parts = (part.tolist() for part in np.split(decoded.stops, decoded.starts)[1:])
    used = Counter[str]()
    return tuple(
        route_through(instance, stops, _deal(instance, vehicle, instance.ids[stops[0]], used))
        for stops, vehicle in sorted(zip(parts, decoded.classes.tolist(), strict=True))
    )


def _deal(instance: Instance, vehicle: int, depot: str, used: Counter[str]) -> str | None:
    """Give a route the first type of its class that has a vehicle left."""
    if not instance.vehicle_types:
        return None
    types = instance.classes[vehicle].types
    free = (one for one in types if one.depot in (None, depot) and used[one.id] < count_of(one))
    name = next(free, types[0]).id
    used[name] += 1
    return name


def with_whole_shipments(instance: Instance, tour: Tour) -> Tour:
    """Drop repeated visits, and each shipment that is not picked up and delivered in one trip."""
    pickups, deliveries, _ = instance.shipments
    if not len(pickups):
        return tour
    stops = decode(tour, instance.depot_count, instance.stop_count).stops
    is_kept = stops < instance.depot_count
    trips = np.append(np.cumsum(is_kept), -1)  # the last is that of unserved customers
    served, first_visits = np.unique(stops, return_index=True)
    index = np.full(instance.stop_count, len(tour))
    index[served] = first_visits
    is_broken = trips[index[pickups]] != trips[index[deliveries]]
    is_broken |= index[pickups] > index[deliveries]
    index[pickups[is_broken]] = index[deliveries[is_broken]] = len(tour)
    is_kept[index[index < len(tour)]] = True
    return tour[is_kept]
