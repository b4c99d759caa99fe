"""The limits that the relaxation prices, each as a row that a plan must reach.

A row is a sum over a plan's routes. It may count visits, starts and km, or, as a cut, the arcs into
a set. Time windows, skills and range only rule out arcs, and further loads and pickups are dropped.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hea.exact.proof import ROUNDING
from hea.exact.relaxation.cuts import Members, vehicles_for, violated_cuts
from hea.model.fleet import OPEN, VehicleClass
from hea.model.geometry import Floats, shortest_paths
from hea.model.instance import Instance
from hea.model.tolerance import with_slack


@dataclass
class Start:
    """A class of vehicles at one depot. Arcs are all pairs of customers, then out, then home."""

    vehicle: VehicleClass
    depot: int
    length: Floats  # 0 where an arc is ruled out
    is_open: NDArray[np.bool_]
    approach: Floats  # by customer: the least distance from the depot
    pace: float  # the least time for a km


def starts_of(instance: Instance, pause: Callable[[], None]) -> list[Start]:
    m, lengths = instance.depot_count, instance.matrix()
    stops = np.arange(instance.stop_count)
    (opens, closes), service = instance.windows.T, instance.service_time
    starts = []
    for number, vehicle in enumerate(instance.classes):
        like = vehicle.like
        times = instance.travel_time(stops[:, None], stops, like.speed)
        fits = (instance.deliveries <= with_slack(np.array(like.capacity), 2)).all(axis=1)
        may_visit = (instance.may_visit[number] & fits)[m:]
        is_driven = np.isfinite(lengths) & (lengths > 0)
        pace = (
            float((times[is_driven] / lengths[is_driven]).min(initial=math.inf))
            if is_driven.any()
            else 0.0
        )
        for depot in vehicle.starts:
            pause()
            end = vehicle.end_from(depot)
            out, last = (
                shortest_paths(lengths, depot, m),
                lengths[:, end] if end != OPEN else 0.0 * stops,
            )
            home = last if end == OPEN else shortest_paths(lengths.T, end, m)
            with np.errstate(invalid="ignore"):
                way = out[m:, None] + lengths[m:, m:] + home[m:]
                busy = way * pace + service[m:, None] + service[m:]
                earliest = np.maximum(opens, max(opens[depot], like.window[0]) + out * pace)
            is_inner = (way <= with_slack(like.max_distance, 4)) & np.isfinite(way)
            is_inner &= ~(busy > with_slack(like.max_duration, 4))
            is_inner &= ~(
                (earliest + service)[m:, None] + times[m:, m:] > with_slack(closes[m:], 4)
            )
            is_inner &= instance.demand[m:, None] + instance.demand[m:] <= with_slack(
                like.capacity[0], 4
            )
            is_inner &= may_visit[:, None] & may_visit & ~np.eye(len(may_visit), dtype=bool)
            length = np.concatenate([lengths[m:, m:].ravel(), lengths[depot, m:], last[m:]])
            is_open = np.concatenate([is_inner.ravel(), may_visit, may_visit]) & np.isfinite(length)
            approach = np.where(np.isfinite(out[m:]), out[m:], 0.0)
            starts.append(
                Start(vehicle, depot, np.where(is_open, length, 0.0), is_open, approach, pace)
            )
    return starts


class Rows:
    """First come the customers, whose duals have any sign, then the other limits, then the cuts."""

    def __init__(self, instance: Instance, starts: list[Start]) -> None:
        m, n = instance.depot_count, instance.customer_count
        demand, prizes = instance.demand[m:], instance.prizes[m:]
        self._starts, self.is_required = starts, np.isinf(prizes)
        self.shares = demand / with_slack(instance.capacity, 4)
        rows: list[tuple[float, Floats, Floats, Floats]] = []

        def add(
            side: float, among: Floats, start: float, km: float = 0.0, visit: Floats = 0 * demand
        ) -> None:
            rows.append((side, among * start, among * km, np.outer(among, visit)))

        depots = np.array([one.depot for one in starts])
        if self.is_required.any():
            add(float(vehicles_for(self.shares @ self.is_required)), np.ones(len(starts)), 1)
        for depot in np.unique(depots):
            if instance.depot_vehicles[depot] < n:
                add(-instance.depot_vehicles[depot], 1.0 * (depots == depot), -1)
            if (goods := with_slack(instance.depot_capacity[depot], 4)) < demand.sum():
                add(
                    -goods / instance.capacity,
                    1.0 * (depots == depot),
                    0,
                    0,
                    -demand / instance.capacity,
                )
        for vehicle in instance.classes:
            own = np.array([one.vehicle is vehicle for one in starts], float)
            if vehicle.count < n:
                add(-vehicle.count, own, -1)
        for at, one in enumerate(starts):  # on average, its routes keep to their duration
            if (most := with_slack(one.vehicle.like.max_duration, 4)) < math.inf:
                add(
                    0,
                    np.eye(len(starts))[at],
                    1,
                    -one.pace / most,
                    -instance.service_time[m:] / most,
                )
        self._sides = np.append(np.ones(n), [row[0] for row in rows])
        #: By start (rows that are no customer's): what a start, a km, and a visit to each add.
        self.by_start, self.by_km = (
            np.reshape([row[k] for row in rows], (-1, len(starts))).T for k in (1, 2)
        )
        self.by_visit = np.reshape([row[3] for row in rows], (-1, len(starts), n)).transpose(
            1, 0, 2
        )
        self.prizes, self.fixed_count = prizes, len(self._sides)
        self._set_cuts(np.zeros((0, n), bool))

    def _set_cuts(self, cuts: Members) -> None:
        self.cuts = cuts
        self.sides = np.append(self._sides, vehicles_for(cuts @ self.shares))

    def on_arcs(
        self, at: int, tails: NDArray[np.int64], heads: NDArray[np.int64], length: Floats
    ) -> sparse.csr_array:
        """Return (arcs, rows) for some arcs of a start. The depot is -1."""
        n, is_visit = len(self.prizes), heads >= 0
        visits = sparse.csr_array(
            (is_visit * 1.0, (np.arange(len(heads)), heads % n)), (len(heads), n)
        )
        fixed = visits @ self.by_visit[at].T + np.outer(tails < 0, self.by_start[at])
        fixed += np.outer(length, self.by_km[at])
        inside = np.vstack([self.cuts.T, np.zeros(len(self.cuts), bool)])
        entering = sparse.csr_array(inside[heads] & ~inside[tails], dtype=float)
        return sparse.hstack([visits, sparse.csr_array(fixed), entering], format="csr")

    def on_all_arcs(self, at: int, duals: Floats, inside: Floats) -> Floats:
        """As `on_arcs(...) @ duals`, for all arcs of a start."""
        own, fixed, cuts = np.split(duals, [len(self.prizes), self.fixed_count])
        visit = own + fixed @ self.by_visit[at] + cuts @ self.cuts
        paid = [(visit - inside).ravel(), visit + fixed @ self.by_start[at], 0 * visit]
        return np.asarray(np.concatenate(paid) + fixed @ self.by_km[at] * self._starts[at].length)

    def inside(self, duals: Floats) -> Floats:
        """Return (customers, customers): the duals of the cuts that hold both."""
        prices = duals[self.fixed_count :]
        binding = self.cuts[prices > 0].astype(float)
        return np.asarray(sparse.csr_array(binding.T * prices[prices > 0]) @ binding)

    def bound(self, duals: Floats, gain: float) -> float:
        """`gain` is the least that the reduced costs of a plan's routes add up to."""
        gain += np.minimum(self.prizes - duals[: len(self.prizes)], 0.0).sum()
        size = abs(duals) @ np.maximum(abs(self.sides), 1) + abs(gain)
        return float(self.sides @ duals + gain - ROUNDING * len(self.prizes) * size)

    def renew_cuts(
        self, duals: Floats, flow: Floats, random: np.random.Generator
    ) -> tuple[Floats, int]:
        """Swap cuts without a price for those that `flow` breaks. Return duals, and how many."""
        fixed, prices = np.split(duals, [self.fixed_count])
        known = {one.tobytes() for one in self.cuts[prices > 0]}
        found = violated_cuts(flow, self.shares, self.is_required, random)
        found = found[[one.tobytes() not in known for one in found]]
        self._set_cuts(np.vstack([self.cuts[prices > 0], found]))
        return np.concatenate([fixed, prices[prices > 0], np.zeros(len(found))]), len(found)
