"""An instance and the search's parameters, in the form that kernels read."""

from __future__ import annotations

import math
from dataclasses import asdict

import numpy as np

from hea.kernels.core.constraints import PLAIN_LIMITS
from hea.kernels.core.layout import Layout
from hea.kernels.core.rules import Rules
from hea.kernels.core.scales import Scales
from hea.kernels.runtime.jit import GENERAL, inlined
from hea.kernels.runtime.struct import ExtendedFlag, Floats, Ints, Longs, Struct, floats
from hea.model.geometry import EARTH_RADIUS_KM
from hea.model.instance import Instance
from hea.model.proximity import matrices, neighbours
from hea.model.proximity.neighbours import Indices
from hea.model.tolerance import with_slack
from hea.model.vehicles.fleet import RETURNS
from hea.trials.expert.table import ExpertParameters
from hea.trials.variants import Variant, variant_of
from hea.utilities import size_limits

#: Up to this many stops, looking a distance up is faster than computing it. Great-circle distances
#: take longer to compute, so their table pays for longer. Neither number changes a result.
_TABLE_STOPS = 500
_GEOGRAPHIC_TABLE_STOPS = 1500
#: With tolls, profiles or wages for driving, arcs differ in their cost for a unit of distance.
#: `Problem.per_length` is then this quantile of that cost, over a sample of arcs.
_CHEAP_ARC_SHARE = 0.02
_SAMPLED_ARCS = 1000


class KernelParameters(Struct, ExpertParameters, constant=True):
    """The expert parameters as a struct, so that new values need no new compilation."""

    def __init__(self, values: ExpertParameters) -> None:
        super().__init__()
        for name, value in asdict(values).items():
            object.__setattr__(self, name, value)  # the dataclass is frozen


class Problem(Struct, has_variants=True, constant=True):
    """The data that stay the same throughout a search.

    Stops are numbered with the depots first. Times are multiplied by `rules.reference_speed`.
    Where vehicle classes differ, a limit here is the widest of them and a cost rate the lowest.

    An instance without `features` gets the plain variant of the kernels, unless `general` is set.
    """

    expert: KernelParameters
    rules: Rules
    scales: Scales
    layout: Layout  # only in the plain variant

    depot_count: int
    stop_count: int
    demand: Floats  # (stops,), in the first load dimension
    service: Floats  # (stops,): the service time
    limit_count: int  # the length of a vector by limit
    capacity: float
    max_duration: float  # in the plain variant, the most that length and service may add up to
    vehicles: Ints  # (depots + classes,): the number at each depot, then that of each class
    depot_vehicles: Ints  # (depots,): the first part of `vehicles`
    depot_capacity: Floats  # (depots,): the goods that each can ship
    limits_depots: bool  # whether any depot's capacity can be reached

    # The cost rates, as in `Rules`.
    per_vehicle: float
    per_length: float  # with wages for driving and with tolls, which makes it an estimate
    per_load_distance: float

    # What `edge_length` reads.
    has_matrix: bool  # the distances are given, and do not follow from coordinates
    has_table: bool
    table: Floats  # (stops, stops) with the origin as the row, or empty
    # With travel profiles, `table` holds each one's matrix between places, one after the other.
    has_profiles: ExtendedFlag
    profile_start: Longs  # by vehicle: where its profile begins in the next two
    row_start: Longs  # (profiles, stops): where the row of the stop's place begins in `table`
    column: Ints  # (profiles, stops): the stop's place
    points: Floats  # (stops, 3): in the plane, or on the unit sphere if `geographic`
    geographic: bool
    rounded: bool  # to whole numbers
    truncated: bool  # to one decimal
    detour: float  # multiplies the straight-line distance
    symmetric: bool
    metric: bool  # the triangle inequality holds often enough for pruning to assume it

    # The granular neighbourhoods (Toth and Vigo, 2003).
    neighbour_count: int
    neighbours: Ints  # (stops, neighbour_count): other customers, the nearest first
    neighbour_distance: Floats  # (stops, neighbour_count): in the shorter of the two directions
    near_depot_count: int
    near_depots: Ints  # (stops, near_depot_count): depots with vehicles, by round trip
    round_trip: Floats  # (stops,): the distance to the nearest of those depots and back

    per_first_length: float  # `per_length` on the way from the depot, which a free start saves
    min_route_cost: Floats  # (stops,): a lower bound on the cost of a route for this one customer

    def __init__(
        self, instance: Instance, expert: ExpertParameters | None = None, general: bool = False
    ) -> None:
        super().__init__()
        variant = min(variant_of(instance), Variant.EXTENDED)
        self.become(max(variant, Variant.GENERAL if general else Variant.PLAIN))
        expert = expert or ExpertParameters()
        self.expert = KernelParameters(expert)
        self.rules = Rules(instance)
        self.rules.become(self.variant)
        self._set_limits_and_rates(instance)
        longest_arc = self._set_distances(instance)
        near = self._set_neighbours(instance, longest_arc)
        if self.rules.has_change_costs:  # a detour can be cheaper, if it restores the earlier order
            self.metric = False
        self._set_lower_bounds(instance)
        if not self.is_general:
            self.layout = Layout(instance, self.near_depots[:: self.near_depot_count])
        self.scales = Scales(instance, self.rules, expert, near, self.round_trip, longest_arc)

    @property
    def customer_count(self) -> int:
        return self.stop_count - self.depot_count

    def _set_limits_and_rates(self, instance: Instance) -> None:
        rules = self.rules
        self.depot_count = instance.depot_count
        self.stop_count = instance.stop_count
        self.demand = instance.demand
        self.service = instance.service_time * rules.reference_speed
        self.limit_count = rules.limit_count if self.is_general else PLAIN_LIMITS
        self.capacity = with_slack(instance.capacity) or 1.0
        self.max_duration = with_slack(instance.max_duration) * rules.reference_speed
        self.vehicles = vehicles_of(instance)
        self.depot_vehicles = self.vehicles[: self.depot_count]
        self.depot_capacity = with_slack(instance.depot_capacity)
        self.limits_depots = bool((instance.depot_capacity < instance.demand.sum()).any())
        self.per_vehicle = rules.per_vehicle.min()
        self.per_length = rules.per_length.min()
        self.per_load_distance = rules.per_load_distance.min()

    def _set_distances(self, instance: Instance) -> float:
        """Fill in what `edge_length` reads, and return a length that no allowed arc exceeds."""
        self.points = instance.points
        self.geographic = instance.geographic
        self.rounded = instance.rounding == "nearest"
        self.truncated = instance.rounding == "dimacs"
        self.detour = instance.detour
        self.symmetric = self.metric = True
        table_stops = _GEOGRAPHIC_TABLE_STOPS if instance.geographic else _TABLE_STOPS
        self.has_matrix = instance.has_matrix
        self.has_profiles = "travel profiles" in instance.features
        self.has_table = instance.has_matrix or instance.stop_count <= table_stops
        if not self.has_table:
            self.table = floats(0)
            # No arc is longer than the way through stop 0.
            radius = float(instance.distance(0, np.arange(instance.stop_count)).max())
            rounding_error = 1.0 if self.rounded or self.truncated else 0.0
            return 2 * (radius + rounding_error)
        networks = instance.networks
        lengths = [network.table() for network in networks]
        table = self._lay_out_profiles(instance, lengths)
        is_forbidden = np.isinf(table)
        longest = float(table[~is_forbidden].max())
        if self.is_general:
            # Any length above that of all allowed arcs marks an arc as forbidden.
            table[is_forbidden] = self.rules.forbidden_length = (3 * longest) or 1.0
        elif is_forbidden.any():
            # The plain variant makes a forbidden arc too long for the limit on a route's duration.
            longest_route = (longest * (self.stop_count + 1) + self.service.sum()) or 1.0
            self.max_duration = min(self.max_duration, longest_route)
            table[is_forbidden] = 2 * self.max_duration
        if instance.has_matrix:
            self.symmetric = all((one == one.T).all() for one in lengths)
            others = [table for one in networks for table in (one.durations, one.costs)]
            tables = (one for one in (*lengths, *others) if one is not None)
            self.metric = not is_forbidden.any() and all(map(matrices.nearly_metric, tables))
        self.table = table
        return longest

    def _lay_out_profiles(self, instance: Instance, lengths: list[Floats]) -> Floats:
        """Return the matrices of `lengths` end to end, and lay out the other matrices likewise."""
        rules, networks = self.rules, instance.networks

        def end_to_end(tables: list[Floats | None]) -> Floats:
            pairs = zip(tables, lengths, strict=True)
            parts = [floats(like.size) if one is None else one.ravel() for one, like in pairs]
            return np.nan_to_num(np.concatenate(parts), posinf=0.0)  # its length forbids an arc

        if rules.has_durations:
            rules.durations = end_to_end([one.durations for one in networks])
            rules.durations *= rules.reference_speed
        if rules.has_tolls:
            rules.tolls = end_to_end([one.costs for one in networks])
        if not self.has_profiles:
            return lengths[0]
        stops = np.arange(instance.stop_count)
        columns = np.array([one.place(stops) for one in networks])
        widths = np.array([[len(one)] for one in lengths])
        self.column = columns.astype(np.int32)
        self.row_start = np.cumsum(widths**2, axis=0) - widths**2 + widths * columns
        numbers = [networks.index(instance.network_of(one)) for one in instance.classes]
        self.profile_start = np.array(numbers) * instance.stop_count
        return np.concatenate([one.ravel() for one in lengths])

    def _set_neighbours(self, instance: Instance, longest_arc: float) -> Indices:
        expert = self.expert
        near = neighbours.granular_neighbours(
            instance,
            expert.neighbour_count,
            candidates=expert.neighbour_candidates,
            waiting_weight=expert.neighbour_waiting_weight,
            time_warp_weight=expert.neighbour_time_warp_weight,
        )
        self.neighbours = near.astype(np.int32)
        self.neighbour_count = near.shape[1]
        stops = np.arange(self.stop_count)[:, None]
        self.neighbour_distance = neighbours.gaps(instance, stops, near)
        # A partial plan tries more depots, since a distant one may have the only suitable vehicle.
        depot_count = expert.partial_depot_count if instance.partial else expert.near_depot_count
        depots, round_trip = neighbours.nearest_depots(instance, depot_count)
        self.near_depots = depots.astype(np.int32)
        self.near_depot_count = depots.shape[1]
        self.round_trip = np.minimum(round_trip, 2 * longest_arc)
        return near

    def _set_lower_bounds(self, instance: Instance) -> None:
        rules = self.rules
        if rules.per_driving_time.any() or rules.has_tolls or self.has_profiles:
            self.per_length = _least_cost_per_length(instance, rules.has_tolls)
        self.per_first_length = 0.0 if rules.has_free_starts else self.per_length
        # Without symmetry and the triangle inequality, the round trip does not bound the way out.
        way_out = self.round_trip / 2 if self.symmetric and self.metric else floats(self.stop_count)
        shortest_route = self.round_trip if (rules.end == RETURNS).all() else way_out
        self.min_route_cost = self.per_vehicle + self.per_first_length * shortest_route


def _least_cost_per_length(instance: Instance, has_tolls: bool) -> float:
    """Return about the least that any vehicle pays for a unit of `instance.distance`."""
    arcs = np.random.default_rng(0).integers(instance.stop_count, size=(2, _SAMPLED_ARCS))
    lengths = instance.distance(*arcs)
    is_road = (lengths > 0) & (lengths < math.inf)
    origins, targets = arcs[:, is_road]
    rates = []
    for vehicle in instance.classes if is_road.any() else ():
        network = instance.network_of(vehicle)
        amounts = [network.distance(origins, targets), network.tolls(origins, targets)]
        amounts.append(instance.travel_time_of(vehicle, origins, targets))
        prices = [vehicle.rates.per_length, has_tolls, vehicle.costs.wages.per_driving_time]
        costs = np.dot(prices, np.minimum(amounts, size_limits.FORBIDDEN))
        rates.append(np.quantile(costs / lengths[is_road], _CHEAP_ARC_SHARE))
    return float(min(rates, default=0.0))


def vehicles_of(instance: Instance) -> Ints:
    """Return `Problem.vehicles`. An unlimited number becomes one vehicle for each customer."""
    counts = [*instance.depot_vehicles, *(vehicle.count for vehicle in instance.classes)]
    return np.minimum(counts, instance.customer_count).astype(np.int32)


@inlined
def limit_count(problem: Problem) -> int:
    """Return `problem.limit_count`, which is a constant to the compiler in the plain variant."""
    return problem.limit_count if GENERAL else PLAIN_LIMITS


@inlined
def table_index(problem: Problem, vehicle: int, origin: int, target: int) -> int:
    """Return where the edge between two stops is in `table`, and in the durations and tolls."""
    if problem.has_profiles:
        start = problem.profile_start[vehicle]
        return problem.row_start[start + origin] + problem.column[start + target]
    return origin * problem.stop_count + target


@inlined
def edge_length(problem: Problem, vehicle: int, origin: int, target: int) -> float:
    """Return how far a vehicle drives between two stops.

    A negative origin is a free start, and a negative target is the end of an open route.
    """
    if GENERAL and (origin | target) < 0:
        return 0.0
    if problem.has_table:
        return problem.table[table_index(problem, vehicle, origin, target)]
    points = problem.points
    dx = points[3 * origin] - points[3 * target]
    dy = points[3 * origin + 1] - points[3 * target + 1]
    square = dx * dx + dy * dy
    if problem.geographic:
        dz = points[3 * origin + 2] - points[3 * target + 2]
        chord = math.sqrt(square + dz * dz)
        length = 2 * EARTH_RADIUS_KM * math.asin(min(chord / 2, 1.0))
    else:
        length = math.sqrt(square)
    length *= problem.detour
    if problem.rounded:
        return np.floor(length + 0.5)
    return np.floor(10 * length) / 10 if problem.truncated else length


@inlined
def distance(problem: Problem, origin: int, target: int) -> float:
    """Return the first vehicle class's `edge_length`, which in the plain variant is everyone's."""
    return edge_length(problem, 0, origin, target)


@inlined
def neighbour(problem: Problem, stop: int, rank: int) -> int:
    return problem.neighbours[stop * problem.neighbour_count + rank]


@inlined
def near_depot(problem: Problem, stop: int, rank: int) -> int:
    return problem.near_depots[stop * problem.near_depot_count + rank]
