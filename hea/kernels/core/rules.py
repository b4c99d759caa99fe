"""The vehicle classes of an instance, and the data that only the general variant reads."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from hea.kernels.core.constraints import bounds_of
from hea.kernels.core.energy import EnergyRules
from hea.kernels.runtime.struct import ExtendedFlag, Floats, Ints, Struct, floats, ints
from hea.model.changes import ORDER_SHARE
from hea.model.instance import Instance
from hea.model.proximity import matrices
from hea.model.stops.windows import as_table
from hea.model.tolerance import with_slack
from hea.model.vehicles.fleet import RETURNS

#: With backhauls, a route must pass through these phases in order.
AT_DEPOT, LINEHAUL, BACKHAUL = range(3)
#: The kinds of visit. The last two are the ends of a shipment.
DEPOT, CUSTOMER, PICKUP, DELIVERY = range(4)


class Rules(Struct, has_variants=True, constant=True):
    """Every time here is multiplied by `reference_speed`, so that times and distances compare.

    Throughout the kernels, a `vehicle` is the index of a class of identical vehicles.
    """

    reference_speed: float
    energy: EnergyRules

    dimensions: int  # of a load
    deliveries: Floats  # (stops, dimensions): what comes from the depot
    pickups: Floats  # (stops, dimensions): what is taken aboard, less a shipment that is delivered

    # By stop.
    kind: Ints  # DEPOT, CUSTOMER, PICKUP or DELIVERY
    place: Ints  # equal for stops at the same place
    partner: Ints  # the other end of its shipment, or 0
    release: Floats  # the earliest time at which its goods can leave a depot
    phase: Ints  # AT_DEPOT, LINEHAUL or BACKHAUL
    is_servable: Ints  # whether some vehicle could serve it alone
    is_required: Ints  # whether it is a servable customer that has no prize
    prize: Floats  # what leaving it out adds to the cost
    shortfall: Floats  # what leaving it out adds to the shortfall, which ranks before the cost

    # As in `model/changes.py`. The arrays are by stop, and empty without `has_change_costs`.
    earlier_vehicle: Ints
    earlier_predecessor: Ints
    per_moved_stop: float
    per_reordered_stop: float

    # By stop, and then by break.
    opens: Floats  # the start of the first time window
    closes: Floats  # the end of the last
    first_gap: Ints  # an index into `gaps`; one more entry ends the last one's
    gaps: Floats  # (gaps, 2): the times between two windows

    # Rows for all stops. Vehicles that have the same times share a row.
    service: Floats  # at a depot, the time for loading
    setup: Floats

    break_duration: Floats  # by break
    break_max_load: Floats  # (breaks, dimensions)

    durations: Floats  # laid out like `Problem.table`, or empty
    tolls: Floats  # likewise
    forbidden_length: float  # the length that stands for a forbidden arc

    vehicle_count: int
    limit_count: int
    bounds: Floats  # (vehicles, limits)
    bounded_count: int
    bounded: Ints  # the limits that are finite for some vehicle
    bounded_bits: int  # the same, as a bit for each
    shift: Floats  # (vehicles, 2): the earliest start and the latest end of a route
    may_start: Ints  # (vehicles, depots)
    may_visit: Ints  # (vehicles, stops): the customers that it may serve, and its reload depots
    first_starter: Ints  # by depot, an index into `starters`; one more entry ends the last one's
    starters: Ints  # the vehicles that may start at each depot

    # By vehicle.
    end: Ints  # the depot where its route ends, or RETURNS, or OPEN
    has_free_start: Ints
    is_paid_from_shift_start: Ints
    work_row: Ints  # where its row of `service` and `setup` begins
    first_break: Ints  # one more entry ends the last one's breaks
    time_per_distance: Floats  # a mean, if it has `durations`
    duration_factor: Floats  # multiplies `durations`; 0 if it has none
    per_vehicle: Floats  # the fixed cost
    per_length: Floats  # the cost of a unit of distance
    per_load_distance: Floats  # the cost of carrying a unit of load for a unit of distance
    per_time: Floats  # the wage for a unit of a route's duration
    per_driving_time: Floats
    per_work_time: Floats  # the wage for setup and service

    has_windows: bool
    has_durations: bool
    has_tolls: ExtendedFlag
    has_change_costs: ExtendedFlag
    has_releases: bool
    has_prizes: bool
    has_reloads: bool
    has_backhauls: bool
    has_shipments: ExtendedFlag
    has_setups: ExtendedFlag
    has_free_starts: bool
    has_break_loads: ExtendedFlag
    has_tallies: ExtendedFlag  # the sums in `segments.Tally` and the arcs' times are kept
    is_timetabled: ExtendedFlag  # breaks or several windows, which segments cannot summarise
    has_batteries: ExtendedFlag
    has_fuel_curves: ExtendedFlag
    has_corrections: ExtendedFlag  # any of the last three, as `corrections.py` describes
    has_deliveries_only: bool  # no pickups and no reloads, so a route is fullest at its start
    has_vehicle_choice: bool  # there is more than one pair of a vehicle class and a depot
    has_free_cycles: bool  # each route is one cycle that can start anywhere and run either way
    is_partial: bool  # required customers may be left out
    counts_vehicles: bool  # each route adds 1 to the shortfall

    def __init__(self, instance: Instance) -> None:
        super().__init__()
        self.reference_speed = matrices.reference_speed(instance)
        self.energy = EnergyRules(instance, self.reference_speed)
        self._set_features(instance)
        self._set_stops(instance)
        self._set_ranking(instance)
        self._set_earlier_plan(instance)
        self._set_windows_and_breaks(instance)
        self._set_work_times(instance)
        self._set_limits(instance)
        self._set_vehicles(instance)
        self._set_rates(instance)

    def _set_features(self, instance: Instance) -> None:
        features = set(instance.features)
        self.is_timetabled = bool(features & {"breaks", "several windows"})
        self.has_windows = self.is_timetabled or "time windows" in features
        self.has_durations = "travel times" in features
        is_green = instance.costs.model == "green"
        self.has_tolls = is_green and any(one.costs is not None for one in instance.networks)
        self.has_change_costs = "a cost of changes" in features
        self.has_releases = "release times" in features
        self.has_prizes = "optional customers" in features
        self.has_reloads = "reloading" in features
        self.has_backhauls = instance.backhauls_last
        self.has_shipments = "shipments" in features
        self.has_setups = "setup times" in features
        self.has_free_starts = "free starts" in features
        tallied = {"wages for driving", "wages for service", "shipments"}
        tallied |= {"a limit on driving time", "a limit on tasks", "a cost of changes"}
        self.has_batteries = any(vehicle.like.battery for vehicle in instance.classes)
        self.has_fuel_curves = "fuel curves" in features
        self.has_corrections = self.is_timetabled or self.has_batteries or self.has_fuel_curves
        self.has_tallies = self.has_tolls or self.has_corrections or bool(features & tallied)
        self.has_deliveries_only = not features & {"reloading", "pickups", "shipments"}
        self.has_vehicle_choice = sum(len(one.starts) for one in instance.classes) > 1
        ordered = {"reloading", "backhauls", "shipments", "a cost of changes"}
        order_matters = self.has_windows or features & ordered
        all_return = all(one.end == RETURNS for one in instance.classes)
        self.has_free_cycles = all_return and not order_matters and not self.has_free_starts

    def _set_stops(self, instance: Instance) -> None:
        self.dimensions = instance.dimensions
        self.deliveries = instance.deliveries
        self.pickups = instance.pickups + instance.transfers
        kind = np.full(instance.stop_count, CUSTOMER, np.int32)
        kind[: instance.depot_count] = DEPOT
        kind[instance.shipments.pickups] = PICKUP
        kind[instance.shipments.deliveries] = DELIVERY
        self.kind = kind
        self.partner = instance.partners.clip(0).astype(np.int32)
        places = instance.place_numbers if self.has_setups else ints(0)
        self.place = np.unique(places, return_inverse=True)[1].astype(np.int32)
        self.release = instance.releases * self.reference_speed
        self.phase = np.where(instance.pickups.any(axis=1), BACKHAUL, LINEHAUL).astype(np.int32)
        self.phase[: instance.depot_count] = AT_DEPOT
        self.forbidden_length = math.inf
        self.durations = self.tolls = floats(0)  # `Problem` fills these in with its table

    def _set_ranking(self, instance: Instance) -> None:
        """One number ranks plans by the priority left out, the stops left out, and the vehicles."""
        self.is_partial = instance.partial
        self.counts_vehicles = instance.fewest_vehicles
        self.is_servable = np.ones(instance.stop_count, np.int32)
        self.is_servable[[*instance.unservable]] = 0
        self.is_required = np.isinf(instance.prizes) * self.is_servable
        self.prize = np.nan_to_num(instance.prizes, posinf=0.0)
        base = instance.stop_count
        priorities = instance.priorities * instance.partial
        self.shortfall = self.is_required * (priorities * base + 1) * base**self.counts_vehicles

    def _set_earlier_plan(self, instance: Instance) -> None:
        self.earlier_vehicle = self.earlier_predecessor = ints(0)
        self.per_moved_stop = instance.change_cost
        self.per_reordered_stop = ORDER_SHARE * instance.change_cost
        if self.has_change_costs:
            self.earlier_vehicle = instance.earlier_plan.vehicle
            self.earlier_predecessor = instance.earlier_plan.predecessor

    def _set_windows_and_breaks(self, instance: Instance) -> None:
        breaks = [one for vehicle in instance.classes for one in vehicle.like.breaks]
        tables = [self._scaled(instance.all_windows)]
        if breaks:
            tables.append(self._scaled(as_table([one.windows for one in breaks])))
        self.opens = np.concatenate([table[:, 0, 0] for table in tables])
        self.closes = np.concatenate([table[:, -1, 1] for table in tables])
        between = [np.stack([table[:, :-1, 1], table[:, 1:, 0]], axis=2) for table in tables]
        is_gap = [times[..., 0] < times[..., 1] for times in between]
        self.gaps = np.concatenate([one[kept] for one, kept in zip(between, is_gap, strict=True)])
        self.first_gap = _offsets(np.concatenate([one.sum(axis=1) for one in is_gap]))

        self.first_break = _offsets([len(vehicle.like.breaks) for vehicle in instance.classes])
        self.break_duration = np.array([one.duration * self.reference_speed for one in breaks])
        self.has_break_loads = any(one.load_limits for one in breaks)
        unlimited = [math.inf] * instance.dimensions
        self.break_max_load = with_slack(np.array([one.load_limits or unlimited for one in breaks]))

    def _set_work_times(self, instance: Instance) -> None:
        by_class = [instance.work_times(vehicle) for vehicle in instance.classes]
        rows = {id(times): times for times in by_class}  # the instance returns equal ones once
        starts = {key: row * instance.stop_count for row, key in enumerate(rows)}
        self.work_row = np.array([starts[id(times)] for times in by_class], np.int32)
        self.service, self.setup = np.stack([*rows.values()], axis=1) * self.reference_speed

    def _set_limits(self, instance: Instance) -> None:
        speed = self.reference_speed
        bounds = np.array([bounds_of(one, speed, self.has_windows) for one in instance.classes])
        self.vehicle_count, self.limit_count = bounds.shape
        self.bounds = bounds
        self.bounded = np.flatnonzero(np.isfinite(bounds).any(axis=0)).astype(np.int32)
        self.bounded_count = len(self.bounded)
        self.bounded_bits = sum(1 << limit for limit in self.bounded.tolist())

    def _set_vehicles(self, instance: Instance) -> None:
        classes = instance.classes
        kinds = [one.like for one in classes]
        self.shift = self._scaled(np.array([kind.window for kind in kinds]))
        depots = np.arange(instance.depot_count)
        may_start = np.array([np.isin(depots, one.starts) for one in classes], np.int32)
        self.may_start = may_start
        self.first_starter = _offsets(may_start.sum(axis=0))
        self.starters = np.nonzero(may_start.T)[1].astype(np.int32)
        self.may_visit = instance.may_visit.astype(np.int32)
        self.end = np.array([one.end for one in classes], np.int32)
        self.has_free_start = np.array([kind.free_start for kind in kinds], np.int32)
        self.is_paid_from_shift_start = np.array([k.paid_from_shift_start for k in kinds], np.int32)

        # With durations a vehicle's own speed is unused, and the mean speed is the reference.
        has_durations = np.array([instance.network_of(v).durations is not None for v in classes])
        factors = np.array([kind.speed_factor for kind in kinds])
        speeds = np.where(has_durations, self.reference_speed, [kind.speed for kind in kinds])
        self.time_per_distance = self.reference_speed / (speeds * factors)
        self.duration_factor = has_durations / factors

    def _set_rates(self, instance: Instance) -> None:
        classes = instance.classes
        rates = np.array([one.rates for one in classes])
        self.per_vehicle, self.per_length, self.per_load_distance = rates.T
        self.per_length = self.per_length - self.energy.curve_savings()
        wages = np.array([one.costs.wages for one in classes]) / self.reference_speed
        self.per_time, self.per_driving_time, self.per_work_time = wages.T

    def _scaled(self, windows: Floats) -> Floats:
        """Return time windows (..., 2) in the kernels' units, with slack for rounding error."""
        ends = windows[..., 0], with_slack(windows[..., 1])
        return np.stack(ends, axis=-1) * self.reference_speed


def _offsets(counts: ArrayLike) -> Ints:
    """Return where each of some lists begins if they are laid end to end, and where all end."""
    return np.append(0, np.cumsum(counts)).astype(np.int32)
