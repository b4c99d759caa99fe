"""What one step changed in a plan, so that it can be undone in time independent of the plan."""

from __future__ import annotations

from hea.kernels.core.jit import inlined, kernel
from hea.kernels.core.plan import NOWHERE, Plan, cost, link, measure, penalised_cost, unlink
from hea.kernels.core.struct import Floats, Ints, Struct, floats, ints


class Journal(Struct):
    plan: Plan

    removed_count: int
    removed: Ints  # customers, in the order of their removal
    anchor: Ints  # the node that each of them followed
    follower: Ints  # and the one that followed it
    waiting_count: int
    queue: Ints  # those of them that wait for a place, in the order of their insertion

    touched_count: int
    touched: Ints  # routes
    is_touched: Ints  # by route
    # By place in `touched`: the route as it was.
    depot: Ints
    length: Floats
    load: Floats
    service: Floats
    penalised: Floats
    cost: Floats

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self.plan = plan
        most = len(plan.routes)
        for name in ("removed", "anchor", "follower", "queue", "touched", "depot"):
            setattr(self, name, ints(most))
        for name in ("length", "load", "service", "penalised", "cost"):
            setattr(self, name, floats(most))
        self.is_touched = ints(len(plan.route))


@inlined
def touch(journal: Journal, route: int) -> None:
    """Note a route before its first change."""
    if journal.is_touched[route]:
        return
    plan, entry = journal.plan, journal.touched_count
    journal.is_touched[route] = 1
    journal.touched[entry], journal.depot[entry] = route, plan.stop[route]
    journal.length[entry], journal.load[entry] = plan.length[route], plan.load[route]
    journal.service[entry] = plan.service[route]
    journal.penalised[entry], journal.cost[entry] = penalised_cost(plan, route), cost(plan, route)
    journal.touched_count += 1


@inlined
def remove(journal: Journal, customer: int) -> None:
    """Take a customer out of a route that has been touched."""
    entry = journal.removed_count
    journal.removed[entry] = journal.queue[entry] = customer
    journal.anchor[entry] = journal.plan.pred[customer]
    journal.follower[entry] = journal.plan.succ[customer]
    journal.removed_count += 1
    unlink(journal.plan, customer)


@inlined
def penalised_change(journal: Journal) -> float:
    change = 0.0
    for entry in range(journal.touched_count):
        change += penalised_cost(journal.plan, journal.touched[entry]) - journal.penalised[entry]
    return change


@inlined
def is_restored(journal: Journal) -> bool:
    """Say whether every customer went back to its place, as in a quarter of all steps."""
    plan = journal.plan
    for entry in range(journal.removed_count):
        if plan.succ[journal.removed[entry]] != journal.follower[entry]:
            return False
    moved = 0
    for entry in range(journal.touched_count):
        moved += plan.stop[journal.touched[entry]] != journal.depot[entry]
    return moved == 0


@inlined
def measure_touched(journal: Journal) -> None:
    for entry in range(journal.touched_count):
        measure(journal.plan, journal.touched[entry])


@inlined
def close(journal: Journal) -> None:
    for entry in range(journal.touched_count):
        journal.is_touched[journal.touched[entry]] = 0
    journal.touched_count = journal.removed_count = journal.waiting_count = 0


@kernel
def undo(journal: Journal) -> None:
    plan = journal.plan
    for entry in range(journal.removed_count):
        if plan.route[journal.removed[entry]] != NOWHERE:
            unlink(plan, journal.removed[entry])
    for entry in range(journal.touched_count):
        plan.stop[journal.touched[entry]] = journal.depot[entry]
    for entry in range(journal.removed_count - 1, -1, -1):
        link(plan, journal.removed[entry], journal.anchor[entry])
    if plan.problem.per_load_distance > 0:
        measure_touched(journal)
    for entry in range(journal.touched_count):
        route = journal.touched[entry]
        plan.length[route], plan.load[route] = journal.length[entry], journal.load[entry]
        plan.service[route] = journal.service[entry]
    close(journal)
