"""The best plan of a search, kept up to date by copying only the routes changed since."""

from __future__ import annotations

from hea.kernels.core.jit import inlined, kernel
from hea.kernels.core.plan import Plan
from hea.kernels.core.struct import Ints, Struct, ints


class Incumbent(Struct):
    plan: Plan
    cost: float  # infinite until a feasible plan is saved
    succ: Ints  # by node
    depot: Ints  # by route
    changed_count: int
    changed: Ints  # routes
    is_changed: Ints  # by route

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self.plan = plan
        for name in ("succ", "depot", "changed", "is_changed"):
            setattr(self, name, ints(len(plan.route)))

    def reset(self) -> None:
        self.cost, self.changed_count = float("inf"), 0
        self.is_changed[:] = 0
        self.succ[:], self.depot[:] = self.plan.succ, self.plan.stop

    def tour(self) -> Ints:
        tour = ints(2 * self.plan.problem.customer_count)
        return tour[: _write_tour(self, tour)].copy()


@inlined
def note_change(incumbent: Incumbent, route: int) -> None:
    if not incumbent.is_changed[route]:
        incumbent.is_changed[route] = 1
        incumbent.changed[incumbent.changed_count] = route
        incumbent.changed_count += 1


@kernel
def save(incumbent: Incumbent, cost: float) -> None:
    plan = incumbent.plan
    for entry in range(incumbent.changed_count):
        node = route = incumbent.changed[entry]
        incumbent.is_changed[route], incumbent.depot[route] = 0, plan.stop[route]
        for _ in range(plan.size[route] + 1):
            incumbent.succ[node] = plan.succ[node]
            node = plan.succ[node]
    incumbent.cost, incumbent.changed_count = cost, 0


@kernel
def _write_tour(incumbent: Incumbent, tour: Ints) -> int:
    problem, count = incumbent.plan.problem, 0
    for route in range(problem.stop_count, 2 * problem.stop_count - problem.depot_count + 1):
        node = incumbent.succ[route]
        if node != route:
            tour[count] = incumbent.depot[route]
            count += 1
        while node != route:
            tour[count] = node
            count += 1
            node = incumbent.succ[node]
    return count
