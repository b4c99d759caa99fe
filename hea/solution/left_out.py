"""Why a plan leaves customers out."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from hea.model.diagnosis.solvability import unservable_reasons
from hea.model.diagnosis.time_messages import allowances
from hea.model.instance import Instance
from hea.model.tolerance import with_slack
from hea.solution.hauls import haul_of
from hea.solution.routes import Route, class_of


def reasons_left_out(instance: Instance, routes: Iterable[Route]) -> dict[str, str]:
    """Return a sentence for each customer that is in no route, by id."""
    used = [route for route in routes if route.customers]
    served = {name for route in used for name in route.customers}
    absent = [
        stop
        for stop in range(instance.depot_count, instance.stop_count)
        if instance.ids[stop] not in served and instance.ids[stop] not in instance.added_stops
    ]
    if not absent:
        return {}
    unservable = unservable_reasons(instance) if instance.unservable else {}
    classes = np.array([class_of(instance, route) for route in used], int)
    room = np.array([_room(instance, route) for route in used])
    room = room.reshape(len(used), 2 * instance.dimensions + 1)

    def reason(stop: int) -> str:
        if stop in unservable:
            return f"It {unservable[stop]()}"
        if instance.prizes[stop] < math.inf:
            return "It is optional, and either does not fit or costs more than its prize."
        ends = [one for one in (stop, instance.partners[stop]) if one >= 0]
        goods = instance.deliveries[ends].sum(axis=0), instance.pickups[ends].sum(axis=0)
        fits = room[instance.may_visit[classes, stop]] >= np.concatenate([*goods, [len(ends)]])
        if not len(fits):
            return "No vehicle that may serve it is left."
        if not fits[:, :-1].all(axis=1).any():
            return "The vehicles that may serve it are full."
        if not fits.all(axis=1).any():
            return "The vehicles that have room for it have as many tasks as they may."
        text = "No vehicle can fit it in beside its other stops, within its hours and limits."
        return text + allowances(instance)

    return {instance.ids[stop]: reason(stop) for stop in absent}


def _room(instance: Instance, route: Route) -> list[float]:
    """Return what a route could still take from its depot, what back to it, and how many tasks."""
    haul = haul_of(instance, route)
    kind = haul.vehicle.like
    capacity = with_slack(np.array(kind.capacity)) + (math.inf if haul.vehicle.reloads else 0.0)
    loads = [
        capacity - goods[haul.stops].sum(axis=0)
        for goods in (instance.deliveries, instance.pickups)
    ]
    return [*np.concatenate(loads), kind.max_tasks - len(route.customers)]
