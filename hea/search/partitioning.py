"""Set partitioning: the cheapest plan that can be put together from the routes of many."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from hea.highs import new_model
from hea.kernels.core.plan import Plan, read_tour, score
from hea.kernels.core.problem import Problem
from hea.model.geometry import Floats
from hea.model.solution import Tour
from hea.search.population import Member, ranked

#: With more routes or nodes, HiGHS takes seconds and finds little more.
_MOST_ROUTES = 500
_HASTE = {"mip_max_nodes": 30, "mip_allow_restart": False, "mip_pscost_minreliable": 0}


def partition(plan: Plan, members: Sequence[Member], seconds: float) -> Member | None:
    """Return a plan that beats all `members`, if one is found. `plan` is scratch."""
    feasible = ranked([member for member in members if not member.excess])
    if len(feasible) < 2:
        return None
    routes, costs = _distinct_routes(plan, feasible)
    own = int((feasible[0].tour < plan.problem.depot_count).sum())
    if len(routes) == own:
        return None
    model, numbers = _model(plan.problem, routes, costs), np.arange(len(routes), dtype=np.int32)
    model.changeColsIntegrality(len(routes), numbers, np.ones(len(routes), np.uint8))
    model.setSolution(len(routes), numbers, (numbers < own).astype(float))
    for name, value in (_HASTE | {"time_limit": seconds}).items():
        model.setOptionValue(name, value)
    # HiGHS fixes a thread's options at its first solve there, and the user may have made one.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(model.run).result()
    solution = model.getSolution()
    if not solution.value_valid:
        return None
    tour = np.concatenate([routes[at] for at in numbers[np.array(solution.col_value) > 0.5]])
    read_tour(plan, tour)
    child = Member(*score(plan), plan.tour())
    return child if child.beats(feasible[0]) else None


def _distinct_routes(plan: Plan, members: Sequence[Member]) -> tuple[list[Tour], Floats]:
    """Return the cheapest route for each depot and set of customers, the first member's first."""
    problem = plan.problem
    marks = np.random.default_rng(0).integers(2**63, size=problem.stop_count)
    found: dict[int, tuple[float, Tour]] = {}
    for member in members:
        tour = member.tour
        read_tour(plan, tour)
        heads = plan.routes[: plan.route_count]
        costs = (
            problem.per_length * plan.length[heads]
            + problem.per_load_distance * plan.load_distance[heads]
        )
        starts = np.flatnonzero(tour < problem.depot_count)
        keys = np.add.reduceat(marks[tour], starts).tolist()
        for key, cost, route in zip(keys, costs, np.split(tour, starts[1:]), strict=True):
            if key not in found or cost < found[key][0]:
                found[key] = cost, route
        if len(found) >= _MOST_ROUTES:
            break
    least, routes = zip(*found.values(), strict=True)
    return list(routes), (np.array(least) + problem.per_vehicle) / problem.arc_cost


def _model(problem: Problem, routes: list[Tour], costs: Floats) -> Any:
    """Rows: each depot's vehicles, each customer, each depot's goods, and all vehicles."""
    m, stops, model = problem.depot_count, problem.stop_count, new_model()
    fewest = math.ceil(problem.demand.sum() / problem.capacity - 1e-6)
    lower = np.concatenate([np.zeros(m), np.ones(stops - m), np.zeros(m), [fewest]])
    goods = problem.depot_capacity / problem.capacity
    upper = np.concatenate([problem.depot_vehicles, np.ones(stops - m), goods, [math.inf]])
    model.addRows(len(lower), lower, upper, 0, [], [], [])
    sizes = np.array([len(route) + 2 for route in routes])
    rows = np.concatenate([(*route, stops + route[0], stops + m) for route in routes])
    values, ends = np.ones(len(rows)), np.cumsum(sizes)
    values[ends - 2] = [problem.demand[route].sum() / problem.capacity for route in routes]
    count = len(routes)
    model.addCols(
        count,
        costs,
        np.zeros(count),
        np.full(count, math.inf),
        len(rows),
        ends - sizes,
        rows,
        values,
    )
    return model
