"""The scales of an instance: how large a typical distance, time, load and cost are.

This is the only place where the instance's units enter the heuristics. Every temperature and
penalty is a unitless parameter times one of these scales. So an instance that is restated in other
units, or with matrices in place of coordinates and a speed, gets an equivalent search.
"""

from __future__ import annotations

import math

import numpy as np

from hea.kernels.core.constraints import FURTHER_LOADS, LOAD, TASKS, PerLimit, limit_vector
from hea.kernels.core.penalties import LinearPenalties
from hea.kernels.core.rules import Rules
from hea.kernels.runtime.struct import Floats, Struct
from hea.model.instance import Instance
from hea.model.proximity import matrices
from hea.model.proximity.neighbours import Indices, gaps
from hea.trials.expert.table import ExpertParameters
from hea.utilities import size_limits

#: A "short arc" leads to one of this many nearest customers. This defines the unit of temperatures
#: and penalties, so it is not a parameter.
_SHORT_ARCS = 5
#: A remote customer must not set the scale for the others, so a short arc counts as at most this
#: many times the usual length.
_OUTLIER_FACTOR = 20
#: Where distances cost nothing, the cost scale is this share of a vehicle's fixed cost.
_VEHICLE_SHARE = 0.1
#: Under hard penalties, exceeding a limit by this share of one stop's worth costs more than any
#: feasible plan does.
_HARD_RESOLUTION = 1e-4


class Scales(Struct, constant=True):
    """Typical sizes, in the units of the kernels, where a time is given as a distance."""

    distance: float  # the mean length of a short arc
    cost: float  # "the cost scale": what it costs to drive that far half full, wages included
    max_plan_cost: float  # no feasible plan costs more
    ample_prize: float  # a prize that pays for any detour
    route_penalty: float  # if fewer vehicles rank first, a penalty that outweighs any such saving

    # By stop.
    relative_spacing: Floats  # the length of short arcs around it, divided by `distance`
    local_factor: Floats  # multiplies temperatures and quadratic penalties around it
    guiding_prize: Floats  # its prize in the penalised cost, which is lower if the prize is huge
    absence_prize: Floats  # the same, but finite for required customers too

    # By limit.
    per_stop: Floats  # "a stop's worth": about what one stop adds towards the limit
    violation: Floats  # a typical violation, which is the unit of the quadratic penalty
    penalty: Floats  # the base penalty for each unit of excess

    # The last two for the goods that a depot ships.
    depot_violation: float
    depot_penalty: float

    def __init__(
        self,
        instance: Instance,
        rules: Rules,
        expert: ExpertParameters,
        neighbours: Indices,
        round_trips: Floats,
        longest_arc: float,
    ) -> None:
        """`neighbours` is (stops, k), and `round_trips` (stops,) lead to the nearest depot."""
        super().__init__()
        spacing = _short_arc_length(instance, neighbours, round_trips)
        self.distance = spacing or 1.0
        self.relative_spacing = _relative_spacing(instance, neighbours, self.distance, expert)
        self.local_factor = self.relative_spacing**expert.local_temperature_exponent

        # By vehicle class, the cost of a unit of distance when empty and what a full load adds.
        wage = rules.per_time + rules.per_driving_time
        empty = rules.per_length + wage * rules.time_per_distance
        empty += _mean_tolls(instance) if rules.has_tolls else 0.0
        goods = instance.demand.sum() + instance.pickups[:, 0].sum()
        goods += instance.shipments.amounts[:, 0].sum()
        cargo = rules.per_load_distance * min(instance.capacity, goods)
        short_arc_cost = spacing * (empty + cargo / 2).mean()
        self.cost = short_arc_cost or _VEHICLE_SHARE * rules.per_vehicle.mean() or 1.0

        service = instance.service_time * rules.reference_speed
        longest_work = rules.service.max() + rules.setup.max()
        longest_wait = rules.opens.max() + longest_work + rules.break_duration.max(initial=0.0)
        dearest_route = (
            rules.per_vehicle.max()
            + 2 * longest_arc * (empty + cargo).max()
            + rules.per_time.max() * longest_wait
            + rules.per_work_time.max() * longest_work
            + 2 * rules.per_driving_time.max() * rules.durations.max(initial=0.0)
            + 2 * rules.tolls.max(initial=0.0)
            + rules.per_moved_stop
            + rules.per_reordered_stop
            + 2 * longest_arc * rules.energy.max_surcharge.max()
        )
        all_prizes = instance.prizes[np.isfinite(instance.prizes)].sum()
        self.max_plan_cost = instance.customer_count * dearest_route + all_prizes
        self.ample_prize = expert.prize_ceiling * dearest_route
        self._set_prizes(instance, rules, expert)
        self._set_limit_scales(instance, rules, expert, service.mean(), empty.mean())

    def _set_prizes(self, instance: Instance, rules: Rules, expert: ExpertParameters) -> None:
        """Each rank of the shortfall outweighs what one step can change of the ranks below it."""
        is_required = rules.is_required != 0
        prizes = _compressed(np.where(is_required, math.inf, rules.prize), self.ample_prize)
        self.guiding_prize = prizes
        any_cost = max(self.ample_prize, self.cost)
        any_cost += expert.rank_ratio * prizes[~is_required].max()
        self.route_penalty = any_cost * rules.counts_vehicles

        priorities = instance.priorities * instance.partial
        lowest = priorities[priorities > 0].min(initial=size_limits.PRIORITY)
        weights = (any_cost + self.route_penalty) * (1 + expert.rank_ratio * priorities / lowest)
        self.absence_prize = np.where(is_required, weights, prizes)
        if rules.is_partial or rules.counts_vehicles:  # so that hard penalties outweigh these too
            self.max_plan_cost = max(self.max_plan_cost, expert.rank_ratio * weights.max())

    def _set_limit_scales(
        self,
        instance: Instance,
        rules: Rules,
        expert: ExpertParameters,
        service: float,
        empty_rate: float,
    ) -> None:
        loads = np.maximum(instance.deliveries, instance.pickups + abs(instance.transfers))
        loads = loads[instance.depot_count :]
        mean_loads = [mean or 1.0 for mean in loads.mean(axis=0)]
        per_stop = PerLimit(
            load=mean_loads[0],
            duration=self.distance + service,
            distance=self.distance,
            time_warp=self.distance + service,
            incompatibilities=1 / expert.incompatibility_weight,
            driving_time=self.distance,
            tasks=1.0,
        )
        self.per_stop = limit_vector(per_stop, mean_loads[1:])

        # Times and distances are penalised by the short arc, without the service that a stop adds.
        # An excess of duration costs `base_penalty` times as much as driving empty for that long.
        base = expert.base_penalty * self.cost
        empty_arc = self.cost / empty_rate if empty_rate else self.distance
        penalty = PerLimit(
            load=base / per_stop.load,
            duration=base / empty_arc,
            distance=base / self.distance,
            time_warp=expert.time_warp_penalty * self.cost / self.distance,
            incompatibilities=base / per_stop.incompatibilities,
            driving_time=base / self.distance,
            tasks=base / per_stop.tasks,
        )
        self.penalty = limit_vector(penalty, [base / load for load in mean_loads[1:]])

        self.violation = expert.route_violation_size * self.per_stop
        self.violation[TASKS] = 1.0  # a task is as indivisible as a demand
        capacities = rules.bounds.reshape(rules.vehicle_count, -1).mean(axis=0)
        for limit in (LOAD, *range(FURTHER_LOADS, rules.limit_count)):
            largest = expert.load_violation_share * capacities[limit] or math.inf
            # This is a smooth minimum of the two.
            self.violation[limit] = (self.per_stop[limit] ** -2 + largest**-2) ** -0.5

        mean_demand = instance.demand.sum() / instance.customer_count or 1.0
        self.depot_violation = expert.depot_violation_size * mean_demand
        self.depot_penalty = base / mean_demand

    def base_penalties(self) -> LinearPenalties:
        """Return penalties under which a small violation costs about as much as a detour."""
        return LinearPenalties(self.penalty.copy(), self.depot_penalty)

    def hard_penalties(self) -> LinearPenalties:
        """Return penalties so high that the limits act as hard ones wherever they can be met."""
        factor = max(self.max_plan_cost / self.cost, 1.0) / _HARD_RESOLUTION
        return LinearPenalties(factor * self.penalty, factor * self.depot_penalty)


def _mean_tolls(instance: Instance) -> Floats:
    """Return for each vehicle class the tolls on a unit of distance."""
    means = {}
    for network in instance.networks:
        lengths = network.table()
        is_road = np.isfinite(lengths)
        tolls = 0.0 if network.costs is None else network.costs[is_road].sum()
        means[network] = tolls / (lengths[is_road].sum() or 1.0)
    return np.array([means[instance.network_of(vehicle)] for vehicle in instance.classes])


def _compressed(prizes: Floats, ceiling: float) -> Floats:
    """Scale down the prizes that are larger than they need to be to win every comparison.

    A prize above the `ceiling` plus all smaller prizes always pays for a detour. Making it larger
    still only outweighs the penalties, so that the plan would stay infeasible until they are too
    hard to let it move. Such a prize is reduced to that sum, and all larger ones in proportion.
    """
    is_finite = np.isfinite(prizes)
    levels, level_of_stop, counts = np.unique(
        prizes[is_finite], return_inverse=True, return_counts=True
    )
    sufficient = ceiling
    factor = 1.0
    for level, prize in enumerate(levels.tolist()):
        if factor * prize > sufficient > 0:
            factor = sufficient / prize
        levels[level] = factor * prize
        sufficient += levels[level] * counts[level]
    compressed = prizes.copy()
    compressed[is_finite] = levels[level_of_stop]
    return compressed


def _short_arc_length(instance: Instance, neighbours: Indices, round_trips: Floats) -> float:
    """Return the mean length of a short arc. If all customers share a place, use the round trip."""
    no_road = matrices.no_road(instance, instance.network.distances)
    customers = np.arange(instance.depot_count, instance.stop_count)
    lengths = instance.distance(customers[:, None], neighbours[customers, :_SHORT_ARCS])
    lengths = lengths[(lengths > 0) & (lengths < no_road)]
    if not lengths.size:
        return float((round_trips * (round_trips < 2 * no_road)).mean())
    return float(np.minimum(lengths, _OUTLIER_FACTOR * np.median(lengths)).mean())


def _relative_spacing(
    instance: Instance, neighbours: Indices, spacing: float, expert: ExpertParameters
) -> Floats:
    """Return the length of short arcs around each stop over the mean. It is low in towns."""
    if not neighbours.size:
        return np.ones(len(neighbours))
    lengths = gaps(instance, np.arange(instance.stop_count)[:, None], neighbours[:, :_SHORT_ARCS])
    own = np.minimum(lengths, _OUTLIER_FACTOR * spacing).mean(axis=1) / spacing
    around = np.column_stack([own, own[neighbours[:, : expert.spacing_smoothing]]])
    return np.asarray(around.mean(axis=1).clip(expert.min_relative_spacing))
