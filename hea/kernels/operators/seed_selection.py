"""Choosing the seed customer, around which the next step ruins or perturbs the plan."""

from __future__ import annotations

import numpy as np

from hea.kernels.core.plan import Plan, is_reload
from hea.kernels.core.problem import Problem
from hea.kernels.runtime.jit import inlined
from hea.kernels.runtime.rng import Random, below
from hea.kernels.runtime.struct import Ints, Struct

#: The mean number of entries for each customer. It only sets how finely the weights are rounded.
_ENTRIES_PER_CUSTOMER = 2


class SeedSelector(Struct):
    """A circular list of customers in Hilbert order, and a window that moves along it.

    Seeds are drawn from the window. So successive steps work on nearby customers, whose data stay
    in the processor's cache.
    """

    entries: Ints  # customers, each repeated in proportion to its weight
    entry_count: int
    window_start: float  # an index into `entries`
    window_speed: float  # in entries per seed

    def reset(
        self,
        problem: Problem,
        customers: Ints,
        steps: float,
        start: float,
        steps_per_seed: float = 1,
    ) -> None:
        """Prepare to pass over `customers` at least once in `steps`, from the share `start`.

        Customers in sparse areas get more weight, because more is to be gained there.
        """
        expert = problem.expert
        weights = problem.scales.relative_spacing[customers] ** expert.sparse_seed_exponent
        cumulative = np.cumsum(weights)
        count = _ENTRIES_PER_CUSTOMER * len(customers)
        sample_points = (np.arange(count) + 0.5) * (cumulative[-1] / count)
        self.entries = customers[np.searchsorted(cumulative, sample_points)]
        self.entry_count = count
        self.window_start = start * count
        speed = steps_per_seed * max(count / steps, 1 / expert.seed_window_steps)
        self.window_speed = min(speed, count)


@inlined
def next_seed(selector: SeedSelector, problem: Problem, random: Random) -> int:
    count = selector.entry_count
    selector.window_start += selector.window_speed
    if selector.window_start >= count:
        selector.window_start -= count
    window_size = min(problem.expert.seed_window, count)
    entry = int(selector.window_start) + below(random, window_size)
    return selector.entries[entry - count if entry >= count else entry]


@inlined
def seed_in_route(plan: Plan, random: Random, route: int) -> int:
    """Draw a customer of a route that is in use."""
    node = route
    for _ in range(1 + below(random, plan.size[route])):
        node = plan.succ[node]
    return plan.succ[node] if is_reload(plan, node) else node  # a customer follows each reload
