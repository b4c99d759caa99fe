"""Ruin and recreate by string removals, after Christiaens and Vanden Berghe (2020)."""

from __future__ import annotations

import math

from hea.kernels.annealer.journal import Journal, remove, touch
from hea.kernels.core.jit import inlined, kernel
from hea.kernels.core.plan import NOWHERE, Plan, link, measure, spare_route
from hea.kernels.core.problem import neighbour
from hea.kernels.core.rng import Random, below, shuffle, uniform
from hea.kernels.core.struct import Floats
from hea.kernels.insertion import (
    NO_PLACE,
    best_anywhere,
    best_beside,
    best_beside_neighbours,
    best_depot,
)


@inlined
def _step(plan: Plan, node: int, forward: bool) -> int:
    """Return the next customer round the ring, passing over the depot."""
    ring = plan.succ if forward else plan.pred
    node = ring[node]
    return ring[node] if node >= plan.problem.stop_count else node


@inlined
def _cut_string(journal: Journal, random: Random, customer: int, longest: float, X: Floats) -> None:
    """Remove a string around `customer`; half the time a piece in its middle stays."""
    plan = journal.plan
    size = plan.size[plan.route[customer]]
    count = min(1 + int(uniform(random) * min(size, longest)), size)
    kept, kept_from = 0, count
    if 1 < count < size and uniform(random) < X[2]:
        kept, kept_from = (
            1 + below(random, min(size - count, int(X[3]))),
            1 + below(random, count - 1),
        )
    node = customer
    for _ in range(below(random, count + kept)):
        node = _step(plan, node, False)
    for position in range(count + kept):
        following = _step(plan, node, True)
        if not kept_from <= position < kept_from + kept:
            remove(journal, node)
        node = following


@kernel
def ruin(journal: Journal, random: Random, centre: int, mean_removed: float, X: Floats) -> None:
    """Cut one string from each of a few routes that pass near `centre`."""
    plan = journal.plan
    problem = plan.problem
    longest = min(X[1], (problem.stop_count - problem.depot_count) / plan.route_count)
    strings = 1 + int(uniform(random) * max(4 * mean_removed / (1 + longest) - 1, 1.0))
    for rank in range(-1, problem.neighbour_count):
        customer = centre if rank < 0 else neighbour(problem, centre, rank)
        route = plan.route[customer]
        if route != NOWHERE and not journal.is_touched[route]:
            touch(journal, route)
            _cut_string(journal, random, customer, longest, X)
            if journal.touched_count == strings:
                break


@inlined
def _order(journal: Journal, random: Random, X: Floats) -> None:
    """Queue the removed at random, heaviest first, farthest first or nearest first."""
    problem, queue = journal.plan.problem, journal.queue
    shuffle(random, queue, journal.removed_count)
    draw = below(random, 11)
    if draw < 4:
        return
    key = problem.demand if draw < 8 else problem.round_trip
    sign = 1.0 if draw < 10 else -1.0
    for end in range(1, journal.removed_count):
        customer, slot = queue[end], end
        while slot > 0 and sign * key[queue[slot - 1]] < sign * key[customer]:
            queue[slot] = queue[slot - 1]
            slot -= 1
        queue[slot] = customer


@inlined
def _insert(journal: Journal, customer: int, place: int) -> None:
    plan = journal.plan
    opens = place < plan.problem.depot_count
    after = spare_route(plan) if opens else place
    touch(journal, plan.route[after])
    if opens:
        plan.stop[after] = place
    link(plan, customer, after)
    journal.inserted_count += 1
    if plan.problem.per_moment > 0:
        measure(plan, plan.route[customer])


@kernel
def recreate(journal: Journal, random: Random, allowance: float, X: Floats) -> bool:
    """Insert the removed customers, each at its cheapest place.

    Give up, and return False, once the insertions would add more than `allowance`.
    """
    plan = journal.plan
    near = min(int(X[0]), plan.problem.neighbour_count)
    _order(journal, random, X)
    # A new route rarely pays for its first customer, so now and then one is started regardless.
    start_route = uniform(random) < X[4]
    ends = uniform(random) < X[5]
    for entry in range(journal.removed_count):
        customer = journal.queue[entry]
        best, place = allowance, NO_PLACE
        if start_route and entry == 0:
            best, place = best_depot(plan, customer, best, place)
        if place == NO_PLACE:
            start, stop = 0, min(int(X[10]), near)
            while True:
                best, place = best_beside_neighbours(plan, customer, start, stop, best, place)
                if stop == near or (
                    plan.problem.metric
                    and best
                    < X[11]
                    * plan.problem.per_length
                    * plan.problem.neighbour_gap[customer * plan.problem.neighbour_count + stop]
                ):
                    break
                start, stop = stop, min(3 * stop, near)
            if ends:
                for index in range(journal.touched_count):
                    if plan.size[journal.touched[index]]:
                        best, place = best_beside(
                            plan, customer, journal.touched[index], best, place
                        )
            best, place = best_depot(plan, customer, best, place)
        if place == NO_PLACE:
            if allowance < math.inf:
                return False
            best, place = best_anywhere(plan, customer)
        _insert(journal, customer, place)
        allowance -= best
    return True
