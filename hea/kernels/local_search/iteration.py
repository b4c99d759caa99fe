"""Iterated local search under the Metropolis criterion.

An iteration perturbs the plan, repairs it and descends to a local optimum. Its size adapts so that
it changes a set number of arcs, as in AILS-II (Máximo, Cordeau and Nascimento, 2024).
docs/method.md gives one iteration as pseudocode.
"""

from __future__ import annotations

import math

import numpy as np

from hea.kernels.core.constraints import LOAD
from hea.kernels.core.costing import cost, score, total_depot_excess
from hea.kernels.core.plan import NOWHERE, Plan
from hea.kernels.local_search.depot_exchange import exchange_depots
from hea.kernels.local_search.descent import (
    Descent,
    activate,
    changed_arcs,
    descend,
    end_iteration,
    improve_customer,
    orient,
    repair,
    touch,
)
from hea.kernels.local_search.excess import (
    needs_repair,
    route_excess,
)
from hea.kernels.local_search.perturbation import CONCENTRIC, REMOVALS, STRING, perturb
from hea.kernels.operators.checkpoint import Checkpoint, is_improvement, note_change, restore, save
from hea.kernels.operators.depot_change import change_depot, draws_depot_change
from hea.kernels.operators.seed_selection import SeedSelector, next_seed, seed_in_route
from hea.kernels.runtime.jit import inlined, kernel
from hea.kernels.runtime.rng import Random, below, uniform
from hea.kernels.runtime.struct import Floats, Ints, Struct, ints

#: A smaller change of the excess, in stops' worth, may be rounding error.
_MIN_EXCESS = 1e-9
#: When the size adapts, the arcs that an iteration has replaced count as at most this many times
#: the target. An iteration whose repair fails counts as exactly that many.
_MAX_OVERSHOOT = 3.0
#: The kind of removal in an iteration that exchanges depots, and so removes no customer.
_NO_REMOVAL = -1


class IteratedSearch(Struct):
    """The current plan, the best one, and what the search has learnt about the instance."""

    plan: Plan
    descent: Descent
    incumbent: Checkpoint
    seeds: SeedSelector
    random: Random
    scratch: Ints

    cost: float  # of the current plan
    is_feasible: bool
    min_route_count: int  # the fewest routes that can carry its load

    sizes: Floats  # by removal: the mean number of customers that it removes

    def __init__(self, plan: Plan, random: Random) -> None:
        super().__init__()
        self.plan = plan
        self.descent = Descent(plan, random)
        self.incumbent = Checkpoint(plan)
        self.seeds = SeedSelector()
        self.random = random
        self.scratch = ints(plan.problem.stop_count)
        self.sizes = np.ones(len(REMOVALS))

    def begin(self) -> None:
        """Start from the plan as it stands."""
        _evaluate_start(self)
        self.descent.before.reset()
        self.incumbent.reset()
        if self.is_feasible:
            self.incumbent.cost = self.cost


@kernel
def _evaluate_start(search: IteratedSearch) -> None:
    plan = search.plan
    load = 0.0
    for rank in range(plan.route_count):
        orient(plan, plan.routes[rank])
        load += plan.load[plan.routes[rank]]
    search.min_route_count = math.ceil(load / plan.problem.capacity)
    search.cost = score(plan)[1]
    search.is_feasible = _first_to_repair(plan, 0) == NOWHERE


@kernel
def improve(search: IteratedSearch, customers: Ints) -> int:
    """Repair and descend around each of these customers in turn. Return the blocks scored."""
    descent = search.descent
    descent.finder.block_count = 0
    for customer in customers:
        depot_excess = total_depot_excess(search.plan)
        touch(descent, search.plan.route[customer])
        activate(descent, customer)
        repair(descent)
        improve_customer(descent, customer)
        descend(descent)
        _accept(search, _added_cost_and_excess(search, depot_excess)[0])
    return descent.finder.block_count


@kernel
def iterate(search: IteratedSearch, block_count: int, temperature: float, target: float) -> int:
    """Iterate until at least this many blocks of moves have been scored, and return their number.

    `target` is the number of arcs that an iteration should replace.
    """
    search.descent.finder.block_count = 0
    while search.descent.finder.block_count < block_count:
        _iteration(search, temperature, target)
    return search.descent.finder.block_count


@kernel
def _iteration(search: IteratedSearch, temperature: float, target: float) -> None:
    plan = search.plan
    problem = plan.problem
    expert = problem.expert
    descent = search.descent
    random = search.random
    descent.finder.block_count += 1  # so that even an instance without moves uses up its budget
    depot_excess = total_depot_excess(plan)

    seed = next_seed(search.seeds, problem, random)
    if not search.is_feasible and uniform(random) < expert.repair_probability:
        seed = _seed_for_repair(plan, random)
    if problem.depot_count > 1 and uniform(random) < expert.depot_exchange_probability:
        removal = _NO_REMOVAL
        exchange_depots(descent, seed)
    else:
        removal = STRING if uniform(random) < expert.string_removal_probability else CONCENTRIC
        size = int(search.sizes[removal] + uniform(random))
        perturb(descent, search.scratch, seed, removal, size)
    if not repair(descent) and search.is_feasible:
        _adapt_size(search, removal, _MAX_OVERSHOOT)
        _reject(search)
        return
    descend(descent)
    _change_depots(descent)
    _adapt_size(search, removal, changed_arcs(descent) / target)

    change, added_excess = _added_cost_and_excess(search, depot_excess)
    if search.is_feasible:
        threshold = -temperature * problem.scales.local_factor[seed] * math.log(uniform(random))
        threshold += _elimination_bonus(search, temperature)
        is_accepted = change < threshold and added_excess <= 0
    else:  # until a plan is feasible, its cost does not matter
        is_accepted = added_excess <= _MIN_EXCESS
    if is_accepted:
        _accept(search, change)
    else:
        _reject(search)


@inlined
def _elimination_bonus(search: IteratedSearch, temperature: float) -> float:
    """Return what the iteration's progress towards emptying a route is worth. It may be negative.

    The cost falls only when the last customer leaves a route, so it cannot guide the search there.
    The sum of the squared loads does, since it rises whenever load moves into a fuller route. Bent
    and Van Hentenryck (2004) use the squared sizes of the routes in the same way.
    """
    plan = search.plan
    problem = plan.problem
    expert = problem.expert
    # The bonus ends early, so that the annealing can reopen a route that was worth its cost.
    is_hot = temperature > expert.route_elimination_heat * problem.scales.cost
    if not is_hot or plan.route_count <= search.min_route_count:
        return 0.0
    before = search.descent.before
    increase = -search.descent.former_squared_load
    for index in range(before.changed_count):
        increase += plan.load[before.changed[index]] ** 2
    unit = problem.capacity * problem.scales.per_stop[LOAD]
    return expert.route_elimination_weight * temperature * increase / unit


@inlined
def _adapt_size(search: IteratedSearch, removal: int, share_of_target: float) -> None:
    """Remove more customers next time if too few arcs were replaced, and fewer if too many."""
    if removal == _NO_REMOVAL:
        return
    problem = search.plan.problem
    growth = 1 + problem.expert.size_adaptation * (1 - min(share_of_target, _MAX_OVERSHOOT))
    search.sizes[removal] = max(min(search.sizes[removal] * growth, problem.neighbour_count), 1.0)


@kernel
def _first_to_repair(plan: Plan, start: int) -> int:
    """Return the first route that needs repair, going round from the rank `start`, or NOWHERE."""
    for offset in range(plan.route_count):
        route = plan.routes[(start + offset) % plan.route_count]
        if needs_repair(plan, route):
            return route
    return NOWHERE


@inlined
def _seed_for_repair(plan: Plan, random: Random) -> int:
    """Return a random customer of a route that needs repair, or else of any route."""
    rank = below(random, plan.route_count)
    route = _first_to_repair(plan, rank)
    if route == NOWHERE:  # the rounding error of an undone iteration has removed the last excess
        route = plan.routes[rank]
    return seed_in_route(plan, random, route)


@inlined
def _change_depots(descent: Descent) -> None:
    plan = descent.plan
    for index in range(descent.before.changed_count):
        route = descent.before.changed[index]
        if draws_depot_change(plan, descent.random, route):
            change_depot(plan, route)
            orient(plan, route)


@inlined
def _added_cost_and_excess(
    search: IteratedSearch, former_depot_excess: float
) -> tuple[float, float]:
    """Return what the iteration has added to the cost and to the excess."""
    plan = search.plan
    descent = search.descent
    new_cost = new_excess = 0.0
    for index in range(descent.before.changed_count):
        new_cost += cost(plan, descent.before.changed[index])
        new_excess += route_excess(plan, descent.before.changed[index])
    at_depots = total_depot_excess(plan) - former_depot_excess
    at_depots /= plan.problem.scales.per_stop[LOAD]
    return new_cost - descent.former_cost, new_excess - descent.former_excess + at_depots


@kernel
def _accept(search: IteratedSearch, change: float) -> None:
    plan = search.plan
    before = search.descent.before
    search.cost += change
    for index in range(before.changed_count):
        note_change(search.incumbent, before.changed[index])
    save(before, search.cost)
    if not search.is_feasible:
        search.is_feasible = _first_to_repair(plan, 0) == NOWHERE
    end_iteration(search.descent)

    if search.is_feasible and is_improvement(search.incumbent, search.cost):
        save(search.incumbent, search.cost)


@inlined
def _reject(search: IteratedSearch) -> None:
    restore(search.descent.before, search.scratch)
    end_iteration(search.descent)
