"""A route stop by stop, as a driver follows it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from experiments.plans import wording
from hea.formats.route_sheets.reading import BREAK, CHARGE
from hea.model.instance import Instance
from hea.solution.co2_shares import co2_by_arc, co2_shares
from hea.solution.legs import Legs, handled
from hea.solution.routes import Route

#: A route's number, or the name that a planner gave it.
Label = int | str


class Visit(NamedTuple):
    """`distance` and `co2_kg` are those of the arc into the stop. Times are on the clock of the
    windows, or else count from the start. Loads are of the first dimension, which weighs.

    These are the columns of a route sheet. Scripts read them, so new ones go at the end.
    """

    route: Label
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
    shipment: str  # its other end
    co2_share_kg: float  # of the round's emissions, which `co2_shares` works out
    speed: float | None  # on the arc into the stop; in km/h if times have a unit
    charge_on_arrival_kwh: float | None
    charged_kwh: float | None
    waiting: str  # in words
    visit: int | None  # like `order`, but combined orders share a number
    needs: str
    lat: float | None
    lon: float | None
    x: float | None
    y: float | None
    done: str  # "yes" if it had been served when the plan was made anew
    problem: str  # the limits that are broken here


class Totals(NamedTuple):
    route: Label
    depot: str
    stops: int
    load: float  # all that it delivers
    distance: float
    duration: float
    co2_kg: float
    cost: float
    vehicle_type: str
    problem: str  # the limits that the route breaks as a whole


class Itinerary(NamedTuple):
    visits: list[Visit]  # by stop, from the first to the last
    totals: Totals
    legs: Legs
    breaks: list[Visit]  # each has the `order` of the stop before it

    @property
    def rows(self) -> list[Visit]:
        """The stops and the breaks, in their order."""
        return sorted([*self.visits, *self.breaks], key=lambda visit: visit.order)


def itinerary(
    instance: Instance, label: Label, route: Route, legs: Legs, problem: str, problems: list[str]
) -> Itinerary:
    """`problem` is that of the whole route, and `problems` has one for each stop."""
    kind, stops = route.vehicle_type or "", legs.stops
    distance, loads = np.append(0, legs.distance), legs.aboard[1:]
    delivered, picked_up = (goods[:, 0] for goods in handled(instance, legs))
    waiting = np.nan_to_num(legs.start - legs.arrival)
    roles = np.where(stops < instance.depot_count, "depot", "customer").tolist()
    for at in legs.trips[1:]:
        roles[at] = "reload"
    for at in legs.charging_stops:
        roles[at] = CHARGE
    charging, no_charge = legs.charging, [None] * len(stops)
    columns: dict[str, Any] = {
        "order": np.arange(len(stops)) + legs.vehicle.like.free_start,  # 0 is the depot's
        "type": roles,
        "demand": delivered,
        "load_on_leaving": loads[:, 0],
        "distance": distance,
        "distance_so_far": distance.cumsum(),
        "arrival_time": legs.arrival,
        "departure_time": legs.departure,
        "co2_kg": np.append(0, co2_by_arc(legs)),
        "waiting_time": waiting,
        "pickup": picked_up,
        "further_loads": [" / ".join(f"{one:.12g}" for one in row) for row in loads[:, 1:]],
        "arrival": [wording.moment(instance, time) for time in legs.arrival],
        "departure": [wording.moment(instance, time) for time in legs.departure],
        "co2_share_kg": co2_shares(instance, legs),
        "speed": [None, *(instance.units.per_hour * legs.speeds).tolist()],
        "charge_on_arrival_kwh": charging.on_arrival.round(9) if charging else no_charge,
        "charged_kwh": charging.charged.round(9) if charging else no_charge,
        "waiting": [wording.span(instance, time) if time else "" for time in waiting],
        "visit": visit_numbers(instance, legs),
        "problem": problems,
    }
    lists = [one.tolist() if isinstance(one, np.ndarray) else one for one in columns.values()]
    shared: dict[str, Any] = {"route": label, "depot": route.depot, "vehicle_type": kind}
    visits = [
        Visit(**shared, **about_stop(instance, stop), **dict(zip(columns, row, strict=True)))
        for stop, *row in zip(stops.tolist(), *lists, strict=True)
    ]
    figures = legs.figures()
    is_real = ~is_added(instance, legs)
    load, count = float(delivered[is_real].sum()), len(route.customers) - int((~is_real).sum())
    sums = load, figures.distance, figures.duration, figures.co2_kg, figures.cost
    totals = Totals(label, route.depot, count, *sums, kind, problem)
    return Itinerary(visits, totals, legs, _breaks(instance, legs, visits))


def about_stop(instance: Instance, stop: int) -> dict[str, Any]:
    """Return the fields of a `Visit` that hold whichever route the stop is in, or in none."""
    name, customer = instance.ids[stop], stop - instance.depot_count
    needs = instance.columns["needs"][customer] if customer >= 0 else None
    place = dict.fromkeys(("lon", "lat", "x", "y"))
    if instance.coordinates is not None:
        axes = ("lon", "lat") if instance.geographic else ("x", "y")
        place |= zip(axes, instance.coordinates[stop].tolist(), strict=True)
    return place | {
        "id": name,
        "window": wording.window(instance, stop),
        "remark": instance.remarks.get(name, ""),
        "shipment": wording.shipment(instance, stop),
        "needs": ", ".join(sorted(needs or ())),
        "done": "yes" if instance.is_done[stop] else "",
    }


def is_added(instance: Instance, legs: Legs) -> NDArray[np.bool_]:
    """Say of each stop of a route whether replanning added it, so that it is no order."""
    return np.array([instance.ids[stop] in instance.added_stops for stop in legs.stops])


def visit_numbers(instance: Instance, legs: Legs) -> list[int]:
    """Number a route's stops for its driver. Orders that are combined into one visit share one."""
    is_new = np.ones(len(legs.stops), bool)
    if instance.combine_orders or instance.added_stops:
        added = is_added(instance, legs)
        may_join = (legs.stops >= instance.depot_count) & (added | instance.combine_orders)
        is_same_place = np.diff(instance.place_numbers[legs.stops]) == 0
        is_new[1:] = ~(is_same_place & may_join[1:] & may_join[:-1] & (added[1:] == added[:-1]))
        is_new[[rest.leg for rest in legs.rests if rest.leg < len(is_new)]] = True
    return list((is_new.cumsum() - 1 + legs.vehicle.like.free_start).tolist())


def _breaks(instance: Instance, legs: Legs, visits: list[Visit]) -> list[Visit]:
    kind = instance.types.get(visits[0].vehicle_type, (0, legs.vehicle.like))[1]
    zeros = ("demand", "distance", "co2_kg", "co2_share_kg", "waiting_time", "pickup")
    nothing: dict[str, Any] = dict.fromkeys(zeros, 0.0)
    nothing |= dict.fromkeys(("window", "shipment", "waiting", "needs", "done", "problem"), "")
    nothing |= dict.fromkeys(("speed", "charge_on_arrival_kwh", "charged_kwh", "visit"))
    nothing |= dict.fromkeys(("lat", "lon", "x", "y"))
    return [
        visits[max(rest.leg - 1, 0)]._replace(
            **nothing,
            order=visits[0].order + rest.leg - 1,
            id=BREAK,
            type=BREAK,
            load_on_leaving=float(legs.aboard[rest.leg, 0]),
            arrival_time=rest.start,
            departure_time=rest.end,
            arrival=wording.moment(instance, rest.start),
            departure=wording.moment(instance, rest.end),
            remark=one.note or "",
        )
        for rest, one in zip(legs.rests, kind.breaks, strict=True)
    ]


def shown_fields(
    instance: Instance, row: type[Visit] | type[Totals], is_feasible: bool
) -> list[str]:
    """Return a row's fields, less those that say nothing for this instance."""
    may_wait = {"time windows", "release times"}.intersection(instance.features)
    has_hours = instance.units.time and wording.has_times(instance)
    is_placed = instance.coordinates is not None
    is_used = {
        "waiting_time": may_wait,
        "pickup": {"pickups", "shipments"}.intersection(instance.features),
        "shipment": "shipments" in instance.features,
        "further_loads": instance.dimensions > 1,
        "vehicle_type": instance.vehicle_types,
        **dict.fromkeys(("arrival", "departure"), has_hours),
        "window": wording.has_clock(instance),
        "remark": instance.remarks,
        "speed": "fuel curves" in instance.features,
        **dict.fromkeys(("charge_on_arrival_kwh", "charged_kwh"), "charging" in instance.features),
        "waiting": may_wait and has_hours,
        "visit": instance.combine_orders,
        "needs": any(instance.columns["needs"]),
        **dict.fromkeys(("lat", "lon"), is_placed and instance.geographic),
        **dict.fromkeys(("x", "y"), is_placed and not instance.geographic),
        "done": instance.is_done.any(),
        "problem": not is_feasible,
    }
    return [name for name in row._fields if is_used.get(name, True)]
