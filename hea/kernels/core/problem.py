"""An instance as kernels read it."""

from __future__ import annotations

import math

import numpy as np

from hea.kernels.core.jit import inlined
from hea.kernels.core.struct import Floats, Ints, Struct, floats
from hea.model import neighbours
from hea.model.geometry import EARTH_RADIUS_KM
from hea.model.instance import Instance
from hea.model.screening import with_slack

NEIGHBOURS = 64
NEAR_DEPOTS = 16
#: Up to this many stops, a table of distances is faster than computing them. Great circles
#: cost more to compute, so their table pays for longer.
TABLE_STOPS = 500
GEOGRAPHIC_TABLE_STOPS = 1500


class Problem(Struct):
    """Stops are numbered depots first. Times are in units of distance (time x speed)."""

    depot_count: int
    stop_count: int
    demand: Floats  # (stops,)
    mean_demand: float  # 1 if there is none
    service: Floats  # (stops,)
    capacity: float
    max_duration: float  # the most that a route's length and service may add up to
    depot_vehicles: Ints  # (depots,)
    depot_capacity: Floats  # (depots,)
    limits_depots: bool

    per_vehicle: float
    per_length: float
    per_load_distance: float
    spacing: float
    arc_cost: float  # the mean cost of an arc to one of a customer's five nearest neighbours
    sparsity: Floats  # (stops,): the spacing round each stop, as a share of `spacing`
    worst_cost: float  # no feasible plan costs more

    table: Floats  # (stops, stops), row = from; or empty
    has_table: bool
    points: Floats  # (stops, 3)
    geographic: bool
    rounded: bool
    detour: float
    symmetric: bool
    metric: bool  # a visit never shortens a route, or so rarely that pruning may assume it

    neighbour_count: int
    neighbours: Ints  # (stops, neighbour_count): the nearest other customers, nearest first
    neighbour_gap: Floats  # (stops, neighbour_count): the distance to each, the shorter way
    near_depot_count: int
    near_depots: Ints  # (stops, near_depot_count): depots with vehicles, by round trip
    round_trip: Floats  # (stops,): to the nearest of those and back
    carriage: Floats  # (stops,): the least that carrying its demand can cost

    def __init__(self, instance: Instance) -> None:
        super().__init__()
        self.depot_count, self.stop_count = instance.depot_count, instance.stop_count
        self.demand, self.service = instance.demand, instance.service_time * instance.speed
        self.mean_demand = instance.demand.sum() / instance.customer_count or 1.0
        self.capacity = with_slack(instance.capacity)
        self.max_duration = with_slack(instance.max_duration) * instance.speed
        self.depot_vehicles = np.minimum(instance.depot_vehicles, instance.customer_count)
        self.depot_capacity = with_slack(instance.depot_capacity)
        self.limits_depots = bool((instance.depot_capacity < instance.demand.sum()).any())
        self.per_vehicle, self.per_length, self.per_load_distance = instance.rates
        longest = self._set_distances(instance)
        self._set_neighbours(instance, longest)

    @property
    def customer_count(self) -> int:
        return self.stop_count - self.depot_count

    def _set_distances(self, instance: Instance) -> float:
        """Fill in what `distance` reads, and return a length that no allowed arc exceeds."""
        self.points, self.geographic = instance.points, instance.geographic
        self.rounded, self.detour = instance.rounding == "nearest", instance.detour
        most = GEOGRAPHIC_TABLE_STOPS if instance.geographic else TABLE_STOPS
        self.has_table = instance.distances is not None or instance.stop_count <= most
        self.symmetric = self.metric = True
        if not self.has_table:
            self.table = floats(0)
            return 2 * float(instance.distance(0, np.arange(instance.stop_count)).max()) + 2
        table = instance.matrix()
        forbidden = np.isinf(table)
        longest = float(table[~forbidden].max())
        if forbidden.any():
            # A forbidden arc becomes too long for any route, so the duration limit keeps it out.
            self.max_duration = min(
                self.max_duration, longest * self.stop_count + self.service.sum() + 1
            )
            table[forbidden] = 2 * self.max_duration
        if instance.distances is not None:
            self.symmetric = bool((table == table.T).all())
            self.metric = not forbidden.any() and neighbours.nearly_metric(table)
        self.table = table
        return longest

    def _set_neighbours(self, instance: Instance, longest: float) -> None:
        near = neighbours.nearest_customers(instance, NEIGHBOURS)
        self.neighbours, self.neighbour_count = near.astype(np.int32), near.shape[1]
        self.neighbour_gap = neighbours.gaps(instance, np.arange(self.stop_count)[:, None], near)
        depots, trip = neighbours.nearest_depots(instance, NEAR_DEPOTS)
        self.near_depots, self.near_depot_count = depots.astype(np.int32), depots.shape[1]
        self.round_trip = np.minimum(trip, 2 * longest)
        way_out = self.round_trip / 2 if self.symmetric and self.metric else 0.0
        self.carriage = self.per_load_distance * self.demand * way_out
        heaviest = min(instance.capacity, instance.demand.sum())
        spacing = neighbours.spacing(instance, near) or float(self.round_trip.mean())
        self.spacing = spacing or 1.0
        self.sparsity = neighbours.sparsity(near, self.neighbour_gap, self.spacing)
        arc_cost = spacing * (self.per_length + self.per_load_distance * heaviest / 2)
        self.arc_cost = arc_cost or self.per_vehicle / 10 or 1.0
        dearest_arc = longest * (self.per_length + self.per_load_distance * heaviest)
        self.worst_cost = self.customer_count * (self.per_vehicle + 2 * dearest_arc)


@inlined
def distance(problem: Problem, origin: int, target: int) -> float:
    if problem.has_table:
        return problem.table[origin * problem.stop_count + target]
    points = problem.points
    across = points[3 * origin] - points[3 * target]
    along = points[3 * origin + 1] - points[3 * target + 1]
    square = across * across + along * along
    if problem.geographic:
        up = points[3 * origin + 2] - points[3 * target + 2]
        length = 2 * EARTH_RADIUS_KM * math.asin(min(math.sqrt(square + up * up) / 2, 1.0))
    else:
        length = math.sqrt(square)
    length *= problem.detour
    return np.floor(length + 0.5) if problem.rounded else length


@inlined
def neighbour(problem: Problem, stop: int, rank: int) -> int:
    return problem.neighbours[stop * problem.neighbour_count + rank]


@inlined
def near_depot(problem: Problem, stop: int, rank: int) -> int:
    return problem.near_depots[stop * problem.near_depot_count + rank]
