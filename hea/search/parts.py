"""Cutting a plan into groups of whole routes that can be annealed apart, and joining them.

Routes are grouped by their barycentres, after Santini, Schneider, Vidal and Vigo (2023).
"""

from __future__ import annotations

from collections.abc import Sequence
from statistics import geometric_mean

import numpy as np
from numpy.typing import NDArray

from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.positions import positions
from hea.model.screening import with_slack
from hea.search.cooling import State

_FEWEST_ROUTES = 4


class Cutter:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._places = instance, positions(instance)

    def cut(self, whole: State, most: int, random: np.random.Generator) -> list[State]:
        """Return up to `most` parts, with about as many customers each.

        Each depot's spare vehicles and goods are shared out, so that parts which keep their
        limits join to a plan that keeps them.
        """
        instance, tour = self._instance, whole.tour
        is_depot = tour < instance.depot_count
        route, depots = np.cumsum(is_depot) - 1, tour[is_depot]
        count = min(most, len(depots) // _FEWEST_ROUTES)
        if count < 2:
            return [whole]
        sizes = np.bincount(route) - 1
        sums = [np.bincount(route, axis[tour] * ~is_depot) for axis in self._places.T]
        part = np.zeros(len(depots), np.int64)
        groups = _bisect(np.arange(len(depots)), (sums / sizes).T, sizes, count, random)
        for number, routes in enumerate(groups):
            part[routes] = number

        fleet, shipped = np.zeros((2, count, instance.depot_count))
        np.add.at(fleet, (part, depots), 1)
        np.add.at(shipped, (part, depots), np.bincount(route, instance.demand[tour]))
        # Those that use a depot get what it has left. An idle one goes to a part at random.
        claim = fleet.copy()
        claim[random.integers(count), ~fleet.any(axis=0)] = 1
        claim /= claim.sum(axis=0)
        vehicles = np.minimum(instance.depot_vehicles, instance.customer_count)
        spare = np.cumsum(claim, axis=0) * (vehicles - fleet.sum(axis=0))
        fleet += np.diff(np.floor(spare + random.uniform(0.01, 0.99)), axis=0, prepend=0)
        goods = np.minimum(with_slack(instance.depot_capacity), 2 * instance.demand.sum())
        shipped += claim * (goods - shipped.sum(axis=0))

        by_part = np.argsort(part[route].astype(np.int16), kind="stable")
        tours = np.split(tour[by_part], np.cumsum(np.bincount(part, sizes + 1)[:-1], dtype=int))
        return [
            State(
                tours[number],
                None
                if whole.route_multipliers is None
                else whole.route_multipliers[part == number],
                whole.depot_multipliers,
                whole.tightness,
                (vehicles - fleet[number]).astype(np.int32),
                goods - shipped[number],
            )
            for number in range(count)
        ]

    def join(self, parts: Sequence[State]) -> State:
        depots = self._instance.depot_count
        fleets = [np.bincount(one.tour[one.tour < depots], minlength=depots) for one in parts]
        goods = [one.depot_multipliers for one in parts]
        return State(
            np.concatenate([one.tour for one in parts]),
            np.concatenate([np.asarray(one.route_multipliers) for one in parts]),
            np.average(np.array(goods), axis=0, weights=np.add(fleets, 1e-9)),
            geometric_mean(one.tightness for one in parts),
        )


def _bisect(
    routes: NDArray[np.int64],
    centres: Floats,
    sizes: NDArray[np.int64],
    count: int,
    random: np.random.Generator,
) -> list[NDArray[np.int64]]:
    """Halve along a random direction, again and again, so that no border stays where it was."""
    if count == 1:
        return [routes]
    along = (centres[routes] * random.standard_normal(2)).sum(axis=1)
    routes, first = routes[np.argsort(along, kind="stable")], count // 2
    served = np.cumsum(sizes[routes])
    border = 1 + int(np.abs(served - served[-1] * first / count).argmin())
    border = min(max(border, first), len(routes) - (count - first))
    before = _bisect(routes[:border], centres, sizes, first, random)
    return before + _bisect(routes[border:], centres, sizes, count - first, random)
