"""Serving several orders for one place in one visit.

Every order stays a customer with its own id, so that it can be cancelled or moved by itself. The
orders that can share a visit are a *group*. A search sees each group as one customer, and the
evaluator counts the time of a group's visit once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from hea.model.data import InstanceData
from hea.model.selection import selected
from hea.model.stops.fields import FIELDS
from hea.model.tolerance import with_slack

#: The orders of a group may differ in these fields, and must agree in all others.
_MAY_DIFFER = ("demands", "pickups", "service", "setups", "windows")


def order_groups(instance: InstanceData) -> list[list[int]]:
    """Return the groups of two or more orders, each in the order in which it is served."""
    if not instance.combine_orders:
        return []
    m, places = instance.depot_count, instance.place_numbers
    is_shared = np.bincount(places[m:], minlength=places.max() + 1)[places] > 1
    is_plain = (instance.partners < 0) & np.isinf(instance.prizes) & ~instance.is_done
    alike = defaultdict(list)
    for stop in m + np.flatnonzero((is_shared & is_plain)[m:]):
        alike[_likeness(instance, int(stop))].append(int(stop))
    # Unloading comes before loading, so that the vehicle is never fuller within the visit.
    gain = instance.pickups[:, 0] - instance.deliveries[:, 0]
    groups = (group for stops in alike.values() for group in _packed(instance, stops))
    return [sorted(group, key=gain.__getitem__) for group in groups if group[1:]]


def _likeness(instance: InstanceData, stop: int) -> tuple[Any, ...]:
    """Return a key that is equal for orders that ask the same of a vehicle."""
    row, windows = stop - instance.depot_count, instance.all_windows[stop]
    same = [one.argument for one in FIELDS if not one.of_depots and one.argument not in _MAY_DIFFER]
    keeps_pickups_apart = instance.backhauls_last or instance.dimensions > 1
    return (
        int(instance.place_numbers[stop]),
        *(instance.columns[name][row] for name in same),
        windows.tobytes() if (windows != windows[0]).any() else None,
        keeps_pickups_apart and instance.pickups[stop].any(),
    )


def _packed(instance: InstanceData, stops: list[int]) -> Iterator[list[int]]:
    """Divide orders among as few visits as the rule of first fit decreasing finds."""
    groups: list[list[int]] = []
    for stop in sorted(stops, key=lambda one: -instance.demand[one]):
        if group := next((one for one in groups if _fit(instance, [*one, stop])), None):
            group.append(stop)
        else:
            groups.append([stop])
    yield from groups


def _fit(instance: InstanceData, stops: list[int]) -> bool:
    """Say whether some vehicle holds these orders, and some time lies in all their windows."""
    opens, closes = instance.windows[stops].T
    load = np.maximum(instance.deliveries[stops].sum(axis=0), instance.pickups[stops].sum(axis=0))
    holds = any(
        vehicle.count and may_visit and (load <= with_slack(np.array(vehicle.like.capacity))).all()
        for vehicle, may_visit in zip(
            instance.classes, instance.may_visit[:, stops[0]], strict=True
        )
    )
    rows = np.array(stops)
    is_one_place = not any(one.distance(rows[:, None], rows).any() for one in instance.networks)
    return holds and is_one_place and opens.max() <= closes.min()


def combined(instance: InstanceData, groups: list[list[int]]) -> dict[str, Any]:
    """Return the arguments that change if the first order of each group stands for all of it."""
    m = instance.depot_count
    stops = np.setdiff1d(np.arange(m, instance.stop_count), [s for g in groups for s in g[1:]])
    changes = selected(instance, stops)
    for group in groups:
        row, members = np.searchsorted(stops, group[0]), np.array(group) - m
        for name in ("demands", "pickups"):
            changes[name][row] = instance.columns[name][members].sum(axis=0)
        changes["service"][row] = instance.columns["service"][members].max()
        windows = instance.columns["windows"][members]
        changes["windows"][row, ..., 0] = windows[..., 0].max(axis=0)
        changes["windows"][row, ..., 1] = windows[..., 1].min(axis=0)
    return changes | {"combine_orders": False}
