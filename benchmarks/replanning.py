"""How much replanning changes: python benchmarks/replanning.py [CUSTOMERS ...]

Each day is generated with windows and planned for 5 s. Then 5% of its orders are cancelled, 5% are
new, and the vehicle of its longest route is out of service. It is replanned for 5 s, before the day
or four hours into it, with the usual cost of changes and with none.
"""

import sys

import numpy as np

import hea
from hea.formats import solutions
from hea.model.selection import selected
from hea.replanning.day import Day
from hea.replanning.requests import Request
from hea.replanning.revision import revised_plan, search_problem

SECONDS, SEEDS, MINUTES_IN = 5, (1, 2, 3), 240


def measure(customers: int, seed: int) -> list[list[float]]:
    """Return for each case the stops moved needlessly, the stops left out, and the cost."""
    whole = hea.generate(2, customers, seed, route_size=12, features=["windows", "wages"])
    stops, share = np.arange(whole.depot_count, whole.stop_count), customers // 20
    morning = whole.replace(**selected(whole, stops[share:]), partial=True)
    stated = whole.replace(**selected(whole, stops[:-share]), partial=True)
    first = hea.solve(morning, time_limit=SECONDS, seed=seed)
    text = solutions.solution_json(morning, first).encode()
    planned = solutions.parse(text, "plan.json", stated, may_drop=True).planned
    broken = max(planned, key=lambda route: len(route.stops)).label
    before = {name: one.label for one in planned if one.label != broken for name in one.stops}
    rows = []
    for at, change_cost in ((None, None), (None, 0), (MINUTES_IN, None), (MINUTES_IN, 0)):
        day = Day(stated, stated, Request(routes=planned, at=at, out_of_service=[broken]))
        problem = search_problem(day, change_cost)
        found = hea.solve(problem, time_limit=SECONDS, seed=seed, initial=day.routes)
        _, result = revised_plan(day, found)
        assert result.evaluation, result.failure
        after = {name: route.label for route in result.routes for name in route.customers}
        moved = sum(after.get(name, label) != label for name, label in before.items())
        rows.append([moved, len(result.evaluation.left_out), result.cost])
    return rows


if __name__ == "__main__":
    print("customers, when, moved with the usual cost and with none, left out, extra cost (%)")
    for customers in map(int, sys.argv[1:] or (100, 1000)):
        means = np.mean([measure(customers, seed) for seed in SEEDS], axis=0)
        for when, (usual, free) in (("before", means[:2]), ("during", means[2:])):
            figures = usual[0], free[0], usual[1], free[1], 100 * (usual[2] / free[2] - 1)
            print(customers, when, *(f"{one:.1f}" for one in figures), flush=True)
