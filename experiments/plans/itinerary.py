"""A plan stop by stop, as a driver follows it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from experiments.plans import wording
from hea.model.instance import Instance
from hea.solution.legs import Legs, legs_of
from hea.solution.routes import Route


class Visit(NamedTuple):
    """`distance` and `co2_kg` are those of the arc into the stop. Times are on the clock of the
    windows, or else count from the start. Loads are of the first dimension, which weighs."""

    route: int
    order: int
    id: str
    type: str
    depot: str
    demand: float
    load_on_leaving: float
    distance: float
    distance_so_far: float
    arrival_time: float
    departure_time: float
    co2_kg: float
    waiting_time: float
    pickup: float
    further_loads: str  # on leaving, in the other dimensions
    vehicle_type: str
    arrival: str  # on the clock, like the next two
    departure: str
    window: str
    remark: str


class Totals(NamedTuple):
    route: int
    depot: str
    stops: int
    load: float  # all that it delivers
    distance: float
    duration: float
    co2_kg: float
    cost: float
    vehicle_type: str


class Itinerary(NamedTuple):
    visits: list[Visit]  # from the depot to the end
    totals: Totals
    legs: Legs


def itineraries(instance: Instance, routes: Iterable[Route]) -> list[Itinerary]:
    return [_itinerary(instance, number, route) for number, route in enumerate(routes, 1)]


def _itinerary(instance: Instance, number: int, route: Route) -> Itinerary:
    legs, kind = legs_of(instance, route), route.vehicle_type or ""
    distance, stops = np.append(0, legs.distance), legs.stops
    load_distances = distance * np.append(0, legs.load)
    co2 = [legs.vehicle.costs.co2_kg(*leg) for leg in zip(distance, load_distances, strict=True)]
    # An open route ends with its pickups aboard, and any other leaves them at its depot.
    last = instance.pickups[stops[legs.trips[-1] :]].sum(axis=0) * legs.vehicle.like.open
    loads = np.vstack([legs.loads, last])
    columns: list[Any] = [
        instance.demand[stops],
        loads[:, 0],
        distance,
        distance.cumsum(),
        legs.arrival,
    ]
    columns += [legs.departure, co2, legs.start - legs.arrival, instance.pickups[stops, 0]]
    roles = np.where(stops < instance.depot_count, "depot", "customer").tolist()
    for at in legs.trips[1:]:
        roles[at] = "reload"
    others = [" / ".join(f"{load:.12g}" for load in row) for row in loads[:, 1:].tolist()]
    visits = []
    for at, row in enumerate(np.column_stack(columns).tolist()):
        name, times = instance.ids[stops[at]], (legs.arrival[at], legs.departure[at])
        told = [wording.moment(instance, time) for time in times]
        told += [wording.window(instance, stops[at]), instance.remarks.get(name, "")]
        visits.append(
            Visit._make((number, at, name, roles[at], route.depot, *row, others[at], kind, *told))
        )
    figures, delivered = legs.figures(), float(instance.demand[stops].sum())
    sums = delivered, figures.distance, figures.duration, figures.co2_kg, figures.cost
    return Itinerary(visits, Totals(number, route.depot, len(route.customers), *sums, kind), legs)


def shown_fields(instance: Instance, row: type[Visit] | type[Totals]) -> list[str]:
    """Return a row's fields, less those that say nothing for this instance."""
    is_used = {
        "waiting_time": {"time windows", "release times"}.intersection(instance.features),
        "pickup": "pickups" in instance.features,
        "further_loads": instance.dimensions > 1,
        "vehicle_type": instance.vehicle_types,
        **dict.fromkeys(("arrival", "departure", "window"), wording.has_clock(instance)),
        "remark": instance.remarks,
    }
    return [name for name in row._fields if is_used.get(name, True)]
