"""Closing the gap: list every route that a cheaper plan could use, and choose among them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations

import highspy
import numpy as np
from numpy.typing import NDArray

from hea.exact.column_generation import RouteFinder
from hea.exact.highs import solve_mip
from hea.exact.master import Duals, Master
from hea.exact.proof import Proof
from hea.kernels.core.problem import Problem
from hea.model.geometry import Floats

_CUTS_PER_ROUND = 30
_MOST_CUTS = 450
_ROUTES_PER_ROUND = 300
_FEW_ROUTES = 300
_MOST_ROUTES_FOR_MIP = 30_000


@dataclass
class _DepotRoutes:
    """One depot's cheapest route for each set of customers that is still a candidate."""

    depot: int
    members: NDArray[np.int64]  # bit k is customer k
    cost: Floats
    label: NDArray[np.int64]
    stop: NDArray[np.int32]  # by label, as `Labels` had it
    parent: NDArray[np.int32]

    def route(self, at: int) -> list[int]:
        stops, label = [self.depot], self.label[at]
        while label:
            stops.append(int(self.stop[label]))
            label = self.parent[label]
        return stops

    def keep(self, wanted: NDArray[np.bool_]) -> None:
        self.members, self.cost, self.label = (
            self.members[wanted],
            self.cost[wanted],
            self.label[wanted],
        )


def _duals(problem: Problem, duals: Duals, depot: int, members: NDArray[np.int64]) -> Floats:
    """Add up the prizes of sets of customers, eight customers at a time."""
    total = np.full(len(members), duals.route_dual[depot])
    visit_duals = np.concatenate([duals.visit_duals[depot, problem.depot_count :], np.zeros(8)])
    bits = np.arange(256)[:, None] >> np.arange(8) & 1
    for start in range(0, problem.customer_count, 8):
        total += (bits @ visit_duals[start : start + 8])[members >> start & 255]
    return total


def _list_routes(finder: RouteFinder, duals: Duals, gap: float) -> list[_DepotRoutes] | None:
    """Return all routes whose reduced cost is below `gap`, or None if they are too many."""
    pool, labels = [], finder.labels
    for depot in finder.depots:
        finished, reduced = finder.list_below(duals, depot, gap)
        if not finished:
            return None
        found = np.flatnonzero(reduced < gap)
        found = found[np.lexsort((reduced[found], labels.memory[found]))]
        found = found[np.diff(labels.memory[found], prepend=-1) != 0]
        members = labels.memory[found]
        cost = reduced[found] + _duals(finder.problem, duals, depot, members)
        trace = labels.stop[: labels.count].copy(), labels.parent[: labels.count].copy()
        pool.append(_DepotRoutes(depot, members, cost, found, *trace))
    return pool


def _reduced_costs(master: Master, duals: Duals, routes: _DepotRoutes, proof: Proof) -> Floats:
    problem = master.problem
    reduced = routes.cost - _duals(problem, duals, routes.depot, routes.members)
    for at in np.flatnonzero(duals.cut_price):
        cut = sum(1 << customer - problem.depot_count for customer in master.cuts[at])
        reduced += duals.cut_price[at] * (np.bitwise_count(routes.members & cut) > 1)
        proof.check_time()
    return reduced


def _relax_over(master: Master, pool: list[_DepotRoutes], target: float, proof: Proof) -> None:
    """Solve the relaxation over the pool, and drop routes that no plan below `target` can use."""
    problem, added = master.problem, 1
    while added:
        duals, added = master.relax(), 0
        reduced = [_reduced_costs(master, duals, routes, proof) for routes in pool]
        for routes, costs in zip(pool, reduced, strict=True):
            gainful = np.flatnonzero(costs < -1e-7 * problem.arc_cost)
            cheapest = gainful[np.argsort(costs[gainful])[:_ROUTES_PER_ROUND]]
            added += master.add_routes([routes.route(at) for at in cheapest])
    bound = duals.total + problem.customer_count * min(costs.min(initial=0.0) for costs in reduced)
    proof.raise_bound(min(bound, target))
    for routes, costs in zip(pool, reduced, strict=True):
        routes.keep(costs < target - bound)


def _violated_cuts(master: Master) -> list[frozenset[int]]:
    problem, shares = master.problem, master.shares()
    used = np.flatnonzero(shares > 1e-6)
    serves = np.zeros((len(used), problem.stop_count), np.int8)
    for row, at in enumerate(used):
        serves[row, list(master.routes[at][1:])] = 1
    triples = np.array(
        [*combinations(range(problem.depot_count, problem.stop_count), 3)], int
    ).reshape(-1, 3)
    excess = shares[used] @ (serves[:, triples].sum(axis=2) > 1) - 1
    cuts: list[frozenset[int]] = []
    for at in np.argsort(-excess, kind="stable")[: 20 * _CUTS_PER_ROUND]:
        cut = frozenset(triples[at].tolist())
        if excess[at] > 0.02 and all(len(cut & other) < 2 for other in cuts):
            cuts.append(cut)
    return cuts[:_CUTS_PER_ROUND]


def _choose(
    problem: Problem,
    pool: list[_DepotRoutes],
    cuts: list[frozenset[int]],
    target: float,
    proof: Proof,
) -> None:
    master = Master(problem, proof)
    for cut in cuts:
        master.add_cut(cut)
    for routes in pool:
        for start in range(0, len(routes.cost), 200):
            master.add_routes(
                [routes.route(at) for at in range(len(routes.cost))[start : start + 200]]
            )
            proof.check_time()
    known = [] if proof.tour is None else master.add_plan(proof.tour)
    model, count = master.model, master.stand_ins + len(master.routes)
    most = (np.arange(count) >= master.stand_ins).astype(float)
    model.changeColsBounds(count, np.arange(count), np.zeros(count), most)
    model.changeColsIntegrality(
        count, np.arange(count), np.full(count, highspy.HighsVarType.kInteger.value, np.uint8)
    )
    if known:
        taken = [master.stand_ins + master.routes.index(route) for route in known]
        model.setSolution(count, np.arange(count), np.isin(np.arange(count), taken).astype(float))

    def on_solution(values: Floats) -> None:
        taken = np.flatnonzero(values[master.stand_ins :] > 0.5)
        proof.offer(np.array([stop for at in taken for stop in master.routes[at]], np.int32))

    solve_mip(
        model,
        proof,
        on_solution,
        lambda bound: proof.raise_bound(min(bound * problem.arc_cost, target)),
    )


def close_gap(finder: RouteFinder, duals: Duals, bound: float, proof: Proof) -> None:
    """Look for plans below ever higher targets, up to the best plan's cost.

    A plan below a target uses only routes whose reduced cost is under `target - bound`. If none
    of these routes make one, the target is a bound.
    """
    problem = finder.problem
    ceiling = 1.001 * problem.worst_cost + problem.arc_cost
    reach = 0.01 * bound + 0.01 * problem.arc_cost
    while not proof.is_complete and proof.bound < ceiling:
        target = min(bound + reach, proof.cost, ceiling)
        pool = _list_routes(finder, duals, target - bound)
        if pool is None:
            reach = (target + proof.bound) / 2 - bound
            if target - proof.bound < 1e-3 * target:
                return
            continue
        cuts = _tighten(problem, pool, target, proof)
        if proof.bound < target and not proof.is_complete:
            if sum(len(routes.cost) for routes in pool) > _MOST_ROUTES_FOR_MIP:
                return
            _choose(problem, pool, cuts, target, proof)
        if target >= proof.cost:
            break
        reach *= 1.6
    if proof.bound >= ceiling:
        proof.bound = math.inf


def _tighten(
    problem: Problem, pool: list[_DepotRoutes], target: float, proof: Proof
) -> list[frozenset[int]]:
    """Shrink the pool by adding cuts to its relaxation. Return the cuts that bind."""
    master = Master(problem, proof)
    if proof.tour is not None:
        master.add_plan(proof.tour)
    while True:
        _relax_over(master, pool, target, proof)
        few = sum(len(routes.cost) for routes in pool) < _FEW_ROUTES
        if few or len(master.cuts) >= _MOST_CUTS or not (cuts := _violated_cuts(master)):
            prices = master.relax().cut_price
            return [cut for cut, price in zip(master.cuts, prices, strict=True) if price > 0]
        for cut in cuts:
            master.add_cut(cut)
