"""The set-partitioning model: choose routes so that each customer is served once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from hea.exact.highs import solve_lp
from hea.exact.proof import Proof
from hea.highs import new_model
from hea.kernels.core.problem import Problem
from hea.model.geometry import Floats
from hea.model.solvability import fewest_vehicles


@dataclass(frozen=True)
class Duals:
    """Prices under which any plan costs at least `total` plus its routes' reduced costs.

    A route's reduced cost is its cost, less its depot's `route_dual` and `visit_duals`, plus
    `cut_price` for each cut that it meets twice.
    """

    total: float
    visit_duals: Floats  # (depots, stops)
    route_dual: Floats  # (depots,)
    cut_price: Floats  # (cuts,)


class Master:
    """Rows: customers, each depot's vehicles, each depot's goods, the fewest vehicles, cuts.

    A cut is three customers, of whom only one route can serve two or more (Jepsen et al., 2008).
    Costs are scaled by `problem.arc_cost`, because HiGHS's tolerances are absolute.
    """

    def __init__(self, problem: Problem, proof: Proof) -> None:
        self.problem, self._proof, self.model = problem, proof, new_model()
        self.model.setOptionValue("presolve", "off")
        self.routes: list[tuple[int, ...]] = []  # each its depot, then its customers
        self.cuts: list[frozenset[int]] = []
        self._known: set[tuple[int, ...]] = set()
        self._distance = proof.instance.matrix()
        m, n = problem.depot_count, problem.customer_count
        shipping = np.minimum(problem.depot_capacity, 2 * problem.demand.sum()) / problem.capacity
        self._sides = np.concatenate(
            [np.ones(n), problem.depot_vehicles, shipping, [fewest_vehicles(proof.instance)]]
        )
        lower, upper = self._sides.copy(), self._sides.copy()
        lower[n:-1], upper[-1] = -math.inf, math.inf
        self.model.addRows(len(lower), lower, upper, 0, [], [], [])
        # Dear stand-ins keep the relaxation feasible while it has too few routes.
        self.stand_ins = n + 1
        for row in (*range(n), n + 2 * m):
            self.model.addCol(
                10 * problem.worst_cost / problem.arc_cost + 1, 0, math.inf, 1, [row], [1]
            )

    def cost_of(self, route: Sequence[int]) -> float:
        problem, stops = self.problem, np.array([*route, route[0]])
        lengths = self._distance[stops[:-1], stops[1:]]
        load_distance = problem.demand[stops[1:]] @ np.cumsum(lengths)
        return float(
            problem.per_vehicle
            + problem.per_length * lengths.sum()
            + problem.per_load_distance * load_distance
        )

    def add_routes(self, routes: Sequence[Sequence[int]]) -> int:
        """Add routes, which may visit a customer twice. Return how many were new."""
        problem, before = self.problem, len(self.routes)
        m, n = problem.depot_count, problem.customer_count
        costs, starts = [], []
        rows: list[int] = []
        values: list[float] = []
        for route in map(tuple, routes):
            if route in self._known:
                continue
            self._known.add(route)
            self.routes.append(route)
            depot, *customers = route
            column = {customer - m: float(customers.count(customer)) for customer in customers}
            load = problem.demand[customers].sum() / problem.capacity
            column |= {n + depot: 1, n + m + depot: load, n + 2 * m: 1}
            served = set(customers)
            column |= {
                len(self._sides) + at: 1
                for at, cut in enumerate(self.cuts)
                if len(cut & served) > 1
            }
            costs.append(self.cost_of(route) / problem.arc_cost)
            starts.append(len(rows))
            rows += column.keys()
            values += column.values()
        count = len(costs)
        self.model.addCols(
            count, costs, np.zeros(count), np.full(count, math.inf), len(rows), starts, rows, values
        )
        return len(self.routes) - before

    def add_plan(self, tour: Any) -> list[tuple[int, ...]]:
        edges = [*np.flatnonzero(tour < self.problem.depot_count), len(tour)]
        routes = [tuple(tour[start:end].tolist()) for start, end in pairwise(edges)]
        self.add_routes(routes)
        return routes

    def add_cut(self, cut: frozenset[int]) -> None:
        columns = [
            self.stand_ins + at
            for at, route in enumerate(self.routes)
            if len(cut.intersection(route)) > 1
        ]
        self.model.addRow(-math.inf, 1, len(columns), columns, np.ones(len(columns)))
        self.cuts.append(cut)

    def shares(self) -> Floats:
        """Return how much of each route the last relaxation took."""
        return np.array(self.model.getSolution().col_value)[self.stand_ins :]

    def relax(self) -> Duals:
        """Solve the linear relaxation."""
        solve_lp(self.model, self._proof)
        problem = self.problem
        m, n = problem.depot_count, problem.customer_count
        duals = np.array(self.model.getSolution().row_dual) * problem.arc_cost
        # With the signs forced, the bound holds whatever HiGHS's rounding errors were.
        fewest = max(duals[n + 2 * m], 0.0)
        duals[n:] = np.minimum(duals[n:], 0.0)
        duals[n + 2 * m] = fewest
        visits, fleet, shipping, _, cuts = np.split(duals, [n, n + m, n + 2 * m, n + 2 * m + 1])
        visit_duals = (
            np.concatenate([np.zeros(m), visits])
            + shipping[:, None] * problem.demand / problem.capacity
        )
        total = duals[: len(self._sides)] @ self._sides + cuts.sum()
        return Duals(float(total), visit_duals, fleet + fewest, -cuts)
