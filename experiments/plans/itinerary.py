"""A plan stop by stop, as a driver follows it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hea.model.instance import Instance
from hea.model.solution import Route, legs_of


class Visit(NamedTuple):
    """`distance` and `co2_kg` are those of the arc into the stop. Times count from the start."""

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


class Totals(NamedTuple):
    route: int
    depot: str
    stops: int
    load: float
    distance: float
    duration: float
    co2_kg: float
    cost: float


class Itinerary(NamedTuple):
    visits: list[Visit]  # with the depot at both ends
    totals: Totals


def itineraries(instance: Instance, routes: Iterable[Route]) -> list[Itinerary]:
    return [_itinerary(instance, number, route) for number, route in enumerate(routes, 1)]


def _itinerary(instance: Instance, number: int, route: Route) -> Itinerary:
    legs, rates = legs_of(instance, route), instance.rates
    distance, departure = np.append(0, legs.distance), np.append(0, legs.duration.cumsum())
    moments = distance * np.append(0, legs.load)
    co2 = np.array([instance.costs.co2_kg(*leg) for leg in zip(distance, moments, strict=True)])
    figures = np.column_stack(
        [
            instance.demand[legs.stops],
            np.append(legs.load, 0),
            distance,
            distance.cumsum(),
            departure - instance.service_time[legs.stops],
            departure,
            co2,
        ]
    )
    kinds = ["depot", *["customer"] * len(route.customers), "depot"]
    visits = [
        Visit(number, order, instance.ids[stop], kind, route.depot, *row)
        for order, (stop, kind, row) in enumerate(
            zip(legs.stops, kinds, figures.tolist(), strict=True)
        )
    ]
    cost = (
        rates.per_vehicle
        + rates.per_length * distance.sum()
        + rates.per_load_distance * moments.sum()
    )
    sums = map(float, (legs.load[0], distance.sum(), departure[-1], co2.sum(), cost))
    return Itinerary(visits, Totals(number, route.depot, len(route.customers), *sums))
