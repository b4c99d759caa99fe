"""From a restated day to the problem for a search, and from its result to the new plan."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

import numpy as np

from hea.model.instance import Instance
from hea.replanning.changes import changes_in
from hea.replanning.day import Day
from hea.solution.evaluation import evaluate
from hea.solution.routes import Route, route_through, stops_of
from hea.trials.result import Result

#: Even free changes cost this share of the usual price, so that no stop moves for nothing.
_LEAST_SHARE = 1e-6


def usual_change_cost(day: Day) -> float:
    """Return what the earlier plan costs for each of its stops."""
    costs = [one.legs.figures().cost for one in day.progress if one.route.customers]
    stops = sum(len(one.route.customers) for one in day.progress)
    total = float(np.nan_to_num(sum(costs), posinf=0.0))
    return total / stops if total else 1.0


def search_problem(day: Day, change_cost: float | None) -> Instance:
    """Return the day with a price on each stop that changes its vehicle or its predecessor."""
    usual = usual_change_cost(day)
    price = usual if change_cost is None else change_cost or _LEAST_SHARE * usual
    earlier = {route.vehicle_type: route.customers for route in day.routes}
    return day.instance.replace(initial=earlier, change_cost=price)


def revised_plan(day: Day, found: Result) -> tuple[Instance, Result]:
    """Return the new plan at its true cost, with the instance that it is a plan of.

    Before the day has begun, that is the stated instance, and the plan is an ordinary one.
    """
    instance = day.stated if day.request.at is None else day.instance
    if found.evaluation is None:
        return instance, found
    earlier = {route.vehicle_type: route for route in day.routes}
    routes = [_with_its_past(day.instance, one, earlier) for one in found.routes]
    notes = []
    # The search may have left out a done stop, or relied on changing the calls before one.
    if _faults(day.instance, routes):
        routes = list(day.routes)
        if faults := _faults(day.instance, routes):
            failure = "none goes on from what has happened. In the rest of the earlier plan, "
            failure += "; ".join(faults[:3])
            return instance, replace(found, routes=(), evaluation=None, failure=failure)
        notes.append("The search found no plan that keeps what is done, so the earlier one stays.")
    routes = _labelled(day, routes)
    changes = [*notes, *changes_in(day, routes)]
    if day.request.at is None:
        types = day.fleet.origins if day.stated.vehicle_types else {}
        routes = [replace(one, vehicle_type=types.get(str(one.vehicle_type))) for one in routes]
    return instance, replace(
        found,
        routes=tuple(routes),
        evaluation=evaluate(instance, routes),
        changes=tuple(changes),
        curves=(),  # they hold the cost of the changes too, so they end at a cost that no plan has
    )


def _with_its_past(instance: Instance, route: Route, earlier: dict[str | None, Route]) -> Route:
    """Restore the calls at depots and stations between done stops, which a search may change."""
    if route.vehicle_type not in earlier:
        return route
    past, _ = _past_and_future(instance, earlier[route.vehicle_type])
    searched_past, future = _past_and_future(instance, route)
    # The search can put an open stop before a done one if it does not delay it. It moves behind.
    too_early = [one for one in searched_past if one >= instance.depot_count and one not in past]
    return route_through(instance, [*past, *too_early, *future], route.vehicle_type)


def _past_and_future(instance: Instance, route: Route) -> tuple[list[int], list[int]]:
    """Split a route's stops after the last one that is done, or else after its depot."""
    stops = stops_of(instance, route)
    cut = 1 + max(np.flatnonzero(instance.is_done[stops]), default=0)
    return stops[:cut], stops[cut:]


def _faults(instance: Instance, routes: list[Route]) -> list[str]:
    served = {name for route in routes for name in route.customers}
    undone = sorted({instance.ids[stop] for stop in np.flatnonzero(instance.is_done)} - served)
    return [
        *evaluate(instance, routes).violations,
        *(f"{one} is done, and left out" for one in undone),
    ]


def _labelled(day: Day, routes: list[Route]) -> list[Route]:
    """Each route keeps its label and its place in the plan. New ones follow, with new numbers."""
    labels = {vehicle: label for label, vehicle in day.fleet.vehicles.items()}
    places = {vehicle: place for place, vehicle in enumerate(labels)}
    numbers = (str(one) for one in count(len(labels) + 1) if str(one) not in day.fleet.vehicles)
    in_order = sorted(routes, key=lambda one: places.get(str(one.vehicle_type), len(places)))
    return [
        replace(one, label=labels.get(str(one.vehicle_type)) or next(numbers)) for one in in_order
    ]
