"""Ruin by string removals, after Christiaens and Vanden Berghe (2020)."""

from __future__ import annotations

from hea.kernels.annealer.journal import Journal, remove, touch
from hea.kernels.annealer.two_opt_star import two_opt_star
from hea.kernels.core.jit import inlined, kernel
from hea.kernels.core.plan import NOWHERE, Plan
from hea.kernels.core.problem import Problem, neighbour
from hea.kernels.core.rng import Random, below, uniform

_LONGEST_STRING = 7.0
_LONGEST_KEPT_PIECE = 5
_KEEP_CHANCE = 0.4
_TWO_OPT_STAR_CHANCE = 0.15
#: Where routes are long, a customer's neighbours may all be on its own. So this many more are
#: drawn from ever farther along the sweep.
_FAR_DRAWS = 12


@inlined
def _step(plan: Plan, node: int, forward: bool) -> int:
    """Return the next customer round the ring, passing over the depot."""
    ring = plan.succ if forward else plan.pred
    node = ring[node]
    return ring[node] if node >= plan.problem.stop_count else node


@inlined
def _cut_string(journal: Journal, random: Random, customer: int, longest: float) -> None:
    """Remove a string around `customer`; now and then a piece in its middle stays."""
    plan = journal.plan
    size = plan.size[plan.route[customer]]
    count = min(1 + int(uniform(random) * min(size, longest)), size)
    kept, kept_from = 0, count
    if 1 < count < size and uniform(random) < _KEEP_CHANCE:
        kept = 1 + below(random, min(size - count, _LONGEST_KEPT_PIECE))
        kept_from = 1 + below(random, count - 1)
    node = customer
    for _ in range(below(random, count + kept)):
        node = _step(plan, node, False)
    for position in range(count + kept):
        following = _step(plan, node, True)
        if not kept_from <= position < kept_from + kept:
            remove(journal, node)
        node = following


@inlined
def _near(problem: Problem, random: Random, centre: int, rank: int) -> int:
    if rank < problem.neighbour_count:
        return neighbour(problem, centre, rank)
    reach = int(48 * 1.5 ** (rank - problem.neighbour_count))
    customer = centre - reach + below(random, 2 * reach)
    return min(max(customer, problem.depot_count), problem.stop_count - 1)


@kernel
def ruin(journal: Journal, random: Random, centre: int, mean_removed: float, size: float) -> None:
    """Cut one string from each of a few routes near `centre`. `size` is that of a mean route."""
    plan = journal.plan
    problem = plan.problem
    longest = min(_LONGEST_STRING, size)
    strings = 1 + int(uniform(random) * max(4 * mean_removed / (1 + longest) - 1, 1.0))
    second_string = 0  # where it starts among the removed
    for rank in range(-1, problem.neighbour_count + _FAR_DRAWS):
        customer = centre if rank < 0 else _near(problem, random, centre, rank)
        route = plan.route[customer]
        if route != NOWHERE and not journal.is_touched[route]:
            if journal.touched_count == 1:
                second_string = journal.removed_count
            touch(journal, route)
            _cut_string(journal, random, customer, longest)
            if journal.touched_count == strings:
                break
    journal.waiting_count = journal.removed_count
    if second_string and uniform(random) < _TWO_OPT_STAR_CHANCE:
        two_opt_star(
            journal, journal.anchor[0], journal.anchor[second_string], below(random, 2) == 0
        )
