"""VROOM's units, and its names for an instance's tasks and vehicles."""

from __future__ import annotations

import re
from typing import Any

from hea.model.instance import Instance
from hea.model.vehicles.fleet import count_of

VROOM_SUFFIX = ".vroom.json"
HOUR, KILOMETRE = 3600, 1000  # in seconds and metres
MAX_SPEED_FACTOR = 5
TASK_TYPES = ("job", "pickup", "delivery")

#: The ids that the reader makes of VROOM's, where those recur.
_TASK_ID = re.compile(rf"(?:(?:{'|'.join(TASK_TYPES)}) )?(0|[1-9][0-9]{{0,19}})")
_VEHICLE_ID = re.compile(r"(0|[1-9][0-9]{0,19})(?: \([0-9]+\))?")


def vehicle_remark(name: str) -> str:
    """Return the key under which an instance's `remarks` keep a vehicle's description."""
    return f"vehicle {name}"


def task_labels(instance: Instance) -> dict[int, dict[str, Any]]:
    """Return by stop the `type` and the `id` of each task, and perhaps its `description`.

    VROOM's ids are whole numbers. If the instance's are not, the customers are numbered from 1 and
    described by their ids.
    """
    stops = range(instance.depot_count, instance.stop_count)
    types = dict.fromkeys(stops, "job")
    types |= dict.fromkeys(instance.shipments.pickups.tolist(), "pickup")
    types |= dict.fromkeys(instance.shipments.deliveries.tolist(), "delivery")
    found = {stop: _TASK_ID.fullmatch(instance.ids[stop]) for stop in stops}
    numbers = {stop: int(match[1]) for stop, match in found.items() if match}
    has_numbers = len({(types[stop], numbers[stop]) for stop in numbers}) == len(stops)

    labels = {}
    for count, stop in enumerate(stops, 1):
        name = instance.ids[stop]
        texts = [name * (not has_numbers), instance.remarks.get(name, "")]
        labels[stop] = {"type": types[stop], "id": numbers[stop] if has_numbers else count}
        if any(texts):
            labels[stop]["description"] = ", ".join(filter(None, texts))
    return labels


def vehicle_ids(instance: Instance) -> dict[str, int] | None:
    """Return VROOM's id for each vehicle type, if those are single vehicles with numbers."""
    ids = {}
    for kind in instance.vehicle_types or ():
        if not (match := _VEHICLE_ID.fullmatch(kind.id)) or kind.count != 1 or not kind.depot:
            return None
        ids[kind.id] = int(match[1])
    return ids or None


def roster(instance: Instance) -> list[tuple[int, str, int]]:
    """Return each single vehicle's id, its type and its depot.

    Without numbers of their own they count from 1. No more are listed than could be used.
    """
    if ids := vehicle_ids(instance):
        depots = {name: instance.index[str(instance.types[name][1].depot)] for name in ids}
        return [(number, name, depots[name]) for name, number in ids.items()]
    vehicles = []
    for vehicle in instance.classes:
        for kind in vehicle.types:
            own = [one for one in vehicle.starts if kind.depot in (None, instance.ids[one])]
            for depot in own:
                count = min(count_of(kind), instance.depot_vehicles[depot], instance.customer_count)
                vehicles += [(kind.id, depot)] * int(count)
    return [(number, name, depot) for number, (name, depot) in enumerate(vehicles, 1)]
