"""The Lagrangian subproblems: one for each vehicle class at each of its depots.

Time windows, skills and the limit on distance are relaxed. They serve only to remove the arcs that
no feasible route can use.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hea.model.geometry import Floats, shortest_paths
from hea.model.instance import Instance
from hea.model.tolerance import with_slack
from hea.model.vehicles.fleet import OPEN, VehicleClass


@dataclass
class Subproblem:
    """The graph of the routes of one vehicle class from one depot.

    It has n² + 2n arcs, in this order: between all pairs of customers, row by row; from the depot
    to each customer; and from each customer to the end of the route.
    """

    vehicle: VehicleClass
    depot: int
    length: Floats  # (arcs,): 0 for an arc that is not allowed
    is_allowed: NDArray[np.bool_]  # (arcs,)
    depot_distance: Floats  # (customers,): by the shortest path; infinite if it may not be visited
    time_per_distance: float  # the least on any arc


def subproblems_of(instance: Instance) -> Iterator[Subproblem]:
    m, n = instance.depot_count, instance.customer_count
    distances = instance.matrix()
    stops = np.arange(instance.stop_count)
    has_length = np.isfinite(distances) & (distances > 0)
    for vehicle, has_skills in zip(instance.classes, instance.may_visit, strict=True):
        times = instance.travel_time(stops[:, None], stops, vehicle.like.speed)
        ratios = times[has_length] / distances[has_length]
        time_per_distance = float(ratios.min()) if len(ratios) else 0.0
        fits = _is_within(instance.deliveries, np.array(vehicle.like.capacity)).all(axis=1)
        may_visit = (has_skills & fits)[m:]
        for depot in vehicle.starts:
            from_depot = shortest_paths(distances, depot, m)[m:]
            end = vehicle.end_from(depot)
            if end == OPEN:
                final_arcs = to_end = np.zeros(n)
            else:
                final_arcs = distances[m:, end]
                to_end = shortest_paths(distances.T, end, m)[m:]
            route_length = from_depot[:, None] + distances[m:, m:] + to_end
            is_pair_allowed = _feasible_pairs(
                instance, vehicle, depot, route_length, from_depot, times[m:, m:], time_per_distance
            )
            is_pair_allowed &= may_visit[:, None] & may_visit & ~np.eye(n, dtype=bool)
            length = np.concatenate([distances[m:, m:].ravel(), distances[depot, m:], final_arcs])
            is_allowed = np.concatenate([is_pair_allowed.ravel(), may_visit, may_visit])
            is_allowed &= np.isfinite(length)
            yield Subproblem(
                vehicle=vehicle,
                depot=depot,
                length=np.where(is_allowed, length, 0.0),
                is_allowed=is_allowed,
                depot_distance=np.where(may_visit, from_depot, math.inf),
                time_per_distance=time_per_distance,
            )


def _is_within(amount: Floats, limit: Floats | float) -> NDArray[np.bool_]:
    """Compare with more slack than the evaluator allows, so that no feasible plan is excluded."""
    return np.asarray(amount <= with_slack(limit, 4))


def _feasible_pairs(
    instance: Instance,
    vehicle: VehicleClass,
    depot: int,
    route_length: Floats,
    from_depot: Floats,
    travel_times: Floats,
    time_per_distance: float,
) -> NDArray[np.bool_]:
    """Return (customers, customers): whether the vehicle's limits allow j directly after i.

    `route_length[i, j]` is the length of the shortest route that uses the arc from i to j.
    """
    m = instance.depot_count
    vehicle_type = vehicle.like
    demand = instance.demand[m:]
    service = instance.service_time[m:]
    opens, closes = instance.windows[m:].T
    departure = max(instance.windows[depot, 0], vehicle_type.window[0])
    with np.errstate(invalid="ignore"):  # an unreachable customer may give NaN, which fails below
        duration = route_length * time_per_distance + service[:, None] + service
        earliest_start = np.maximum(opens, departure + from_depot * time_per_distance)
    return (
        np.isfinite(route_length)
        & _is_within(route_length, vehicle_type.max_distance)
        & _is_within(duration, vehicle_type.max_duration)
        & _is_within((earliest_start + service)[:, None] + travel_times, closes)
        & _is_within(demand[:, None] + demand, vehicle_type.capacity[0])
    )
