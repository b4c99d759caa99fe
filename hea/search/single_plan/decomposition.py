"""Dividing a plan into subproblems of whole routes, which can be annealed in parallel.

Routes are grouped by their barycentres, after Santini, Schneider, Vidal and Vigo (2023). Straight
cuts keep neighbouring routes together. Cuts into sectors around the depots (Taillard, 1993) keep a
route together with those that it passes on its way out and back. Each epoch mixes the two anew.
"""

from __future__ import annotations

from collections.abc import Sequence
from statistics import geometric_mean

import numpy as np
from numpy.typing import NDArray

from hea.kernels.core.problem import vehicles_of
from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.proximity.positions import positions
from hea.model.tolerance import with_slack
from hea.search.annealing.runner import AnnealingState
from hea.solution.tours import Decoded, Tour, decode

Indices = NDArray[np.int64]

#: Spare vehicles are rounded at a random offset. It avoids 0 and 1, where rounding error could
#: create or lose a vehicle.
_ROUNDING_OFFSETS = (0.01, 0.99)


class Decomposer:
    """Splits and joins the states of an annealing. Within it, a *part* is a subproblem."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._positions = positions(instance)
        self._vehicles = vehicles_of(instance)
        # An unlimited capacity becomes a finite one that is ample, so that it can be divided.
        ample = 2 * instance.demand.sum()
        self._depot_capacity = np.minimum(with_slack(instance.depot_capacity), ample)

    def split(
        self, whole: AnnealingState, part_count: int, random: np.random.Generator
    ) -> list[AnnealingState]:
        """Return parts with about equal numbers of customers. There must be a route for each.

        Spare vehicles and depot capacity are divided too, so that feasible parts join to a feasible
        plan.
        """
        if part_count == 1:
            return [whole]
        tour = whole.tour
        decoded = self._decode(tour)
        stops = decoded.stops
        part_of_route = self._group_routes(decoded, part_count, random)
        part_of_entry = part_of_route[decoded.routes]

        # A resource that no route uses goes to one part, drawn at random.
        default_part = int(random.integers(part_count))
        vehicles = self._divide_vehicles(decoded, part_of_route, default_part, random)
        depot_capacity = self._divide_depot_capacity(stops, part_of_entry, default_part)
        unserved, part_of_unserved = self._assign_unserved(stops, part_of_entry)

        by_part = np.argsort(part_of_entry.astype(np.int16), kind="stable")  # a radix sort
        tours = np.split(tour[by_part], np.cumsum(np.bincount(part_of_entry)[:-1]))
        multipliers = whole.route_multipliers
        return [
            AnnealingState(
                tour=tours[part],
                removal_sizes=whole.removal_sizes,
                route_multipliers=(
                    None if multipliers is None else multipliers[part_of_route == part]
                ),
                depot_multipliers=whole.depot_multipliers,
                hardness=whole.hardness,
                added_weights=whole.added_weights,
                spare_routes=whole.spare_routes * (part == default_part),
                vehicles_elsewhere=(self._vehicles - vehicles[part]).astype(np.int32),
                shipped_elsewhere=self._depot_capacity - depot_capacity[part],
                unserved=unserved[part_of_unserved == part],
            )
            for part in range(part_count)
        ]

    def join(self, parts: Sequence[AnnealingState]) -> AnnealingState:
        """Return the whole plan. A depot's multiplier is averaged over the routes that it has."""
        tour = np.concatenate([part.tour for part in parts])
        if parts[0].removal_sizes is not None:
            sizes = np.array([part.removal_sizes for part in parts])
            return AnnealingState(tour, removal_sizes=sizes.mean(axis=0))
        depot_count = self._instance.depot_count
        route_counts = [
            np.bincount(self._decode(part.tour).depots, minlength=depot_count) for part in parts
        ]
        weights = np.add(route_counts, 1e-9)  # a depot may have no route at all
        depot_multipliers = np.array([part.depot_multipliers for part in parts])
        return AnnealingState(
            tour=tour,
            route_multipliers=np.concatenate([np.asarray(one.route_multipliers) for one in parts]),
            depot_multipliers=np.average(depot_multipliers, axis=0, weights=weights),
            hardness=geometric_mean(part.hardness for part in parts),
            # A part raises only the weights of its own customers.
            added_weights=np.array([part.added_weights for part in parts]).max(axis=0),
            spare_routes=sum(part.spare_routes for part in parts),
        )

    def _decode(self, tour: Tour) -> Decoded:
        return decode(tour, self._instance.depot_count, self._instance.stop_count)

    def _group_routes(
        self, decoded: Decoded, part_count: int, random: np.random.Generator
    ) -> Indices:
        """Return the part of each route."""
        stops, route_of_entry, _, depots, _ = decoded
        is_customer = stops >= self._instance.depot_count
        sizes = np.bincount(route_of_entry[is_customer])
        sums = [
            np.bincount(route_of_entry, axis[stops] * is_customer) for axis in self._positions.T
        ]
        barycentres = (sums / sizes).T

        east, north = (barycentres - self._positions[depots]).T
        sweep = np.roll(np.lexsort((np.arctan2(north, east), depots)), random.integers(len(sizes)))
        sector_count = round(part_count ** random.random())
        groups = _bisect(sweep, barycentres, sizes, part_count, sector_count, random)
        part_of_route = np.zeros(len(sizes), np.int64)
        for part, routes in enumerate(groups):
            part_of_route[routes] = part
        return part_of_route

    def _divide_vehicles(
        self,
        decoded: Decoded,
        part_of_route: Indices,
        default_part: int,
        random: np.random.Generator,
    ) -> Floats:
        """Return the vehicles that each part may use, with columns as in `Problem.vehicles`."""
        depot_count = self._instance.depot_count
        used = np.zeros((part_of_route.max() + 1, len(self._vehicles)))
        np.add.at(used, (part_of_route, decoded.depots), 1)
        np.add.at(used, (part_of_route, depot_count + decoded.classes), 1)
        # Rounding the cumulative shares gives whole numbers that add up to the spare vehicles.
        spare = self._vehicles - used.sum(axis=0)
        cumulative = np.cumsum(_shares(used, default_part), axis=0) * spare
        rounded = np.floor(cumulative + random.uniform(*_ROUNDING_OFFSETS))
        return np.asarray(used + np.diff(rounded, axis=0, prepend=0))

    def _divide_depot_capacity(
        self, stops: Tour, part_of_entry: Indices, default_part: int
    ) -> Floats:
        """Return the goods (parts, depots) that each part may ship from each depot."""
        depot_count = self._instance.depot_count
        starts_trip = stops < depot_count
        trip_loads = np.bincount(np.cumsum(starts_trip) - 1, self._instance.demand[stops])
        part_and_depot = part_of_entry[starts_trip], stops[starts_trip]
        trip_counts, shipped = np.zeros((2, part_of_entry.max() + 1, depot_count))
        np.add.at(trip_counts, part_and_depot, 1)
        np.add.at(shipped, part_and_depot, trip_loads)
        spare = self._depot_capacity - shipped.sum(axis=0)
        return np.asarray(shipped + _shares(trip_counts, default_part) * spare)

    def _assign_unserved(self, stops: Tour, part_of_entry: Indices) -> tuple[Tour, Indices]:
        """Return the unserved customers and their parts.

        Each joins the part of the next served customer in the Hilbert order. The two ends of a
        shipment go together.
        """
        depot_count = self._instance.depot_count
        part_of_stop = np.full(self._instance.stop_count, -1)
        part_of_stop[stops] = part_of_entry
        served = depot_count + np.flatnonzero(part_of_stop[depot_count:] >= 0)
        unserved = depot_count + np.flatnonzero(part_of_stop[depot_count:] < 0)
        later_ends = np.maximum(unserved, self._instance.partners[unserved])
        next_served = served[np.searchsorted(served, later_ends).clip(None, len(served) - 1)]
        return unserved.astype(np.int32), part_of_stop[next_served]


def _shares(usage: Floats, default_part: int) -> Floats:
    """Return each part's share (parts, resources) of what is spare, in proportion to its usage."""
    weights = usage.copy()
    weights[default_part, ~usage.any(axis=0)] = 1
    return np.asarray(weights / weights.sum(axis=0))


def _bisect(
    routes: Indices,
    barycentres: Floats,
    sizes: Indices,
    count: int,
    sector_count: int,
    random: np.random.Generator,
) -> list[Indices]:
    """Divide routes into `count` groups by recursive bisection.

    The first cuts keep the routes in their given order, until there are `sector_count` groups. Each
    further cut is straight and has a random direction.
    """
    if count == 1:
        return [routes]
    if sector_count <= 1:
        projections = (barycentres[routes] * random.standard_normal(2)).sum(axis=1)
        routes = routes[np.argsort(projections, kind="stable")]
    first_count = count // 2
    second_count = count - first_count
    customers_so_far = np.cumsum(sizes[routes])
    target = customers_so_far[-1] * first_count / count
    border = 1 + int(np.abs(customers_so_far - target).argmin())
    border = min(max(border, first_count), len(routes) - second_count)  # no group may be empty
    first_sectors = sector_count // 2
    second_sectors = sector_count - first_sectors
    return [
        *_bisect(routes[:border], barycentres, sizes, first_count, first_sectors, random),
        *_bisect(routes[border:], barycentres, sizes, second_count, second_sectors, random),
    ]
