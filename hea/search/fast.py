"""The `fast` preset: savings construction, annealed ruin and recreate, crossover by region."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hea.kernels.annealer.annealing import Annealer, anneal
from hea.kernels.construction import merge_by_savings, noisy_savings
from hea.kernels.core.problem import Problem
from hea.kernels.core.rng import Random, below
from hea.kernels.core.struct import floats
from hea.kernels.crossover import cross_by_region
from hea.model.solution import Tour
from hea.search.parameters import Parameters
from hea.search.population import Member
from hea.search.workbench import Work, Workbench, strict_penalties, usual_penalties
from hea.settings import Budget

_SAVINGS_NEIGHBOURS = 20
_STEPS_PER_PAUSE = 500
_SECONDS_BETWEEN_COPIES = 0.1
#: The most customers that a child takes from its father.
_REGION = 150
#: Founders are given steps by this nominal speed. On a slower machine the clock cools them.
_STEPS_PER_SECOND = 500_000
#: A founder with fewer steps for each customer starts cooler, or it could not recover.
_STEPS_FOR_FULL_HEAT = 400


def _within_goods(problem: Problem, tour: Tour) -> Tour:
    """Leave out the routes that a depot has no goods left for."""
    is_depot = tour < problem.depot_count
    route = np.cumsum(is_depot) - 1
    loads, depots = np.bincount(route, problem.demand[tour]), tour[is_depot]
    kept = np.ones(len(loads), bool)
    for depot in np.flatnonzero(
        np.bincount(depots, loads, problem.depot_count) > problem.depot_goods
    ):
        own = depots == depot
        kept[own] = np.cumsum(loads[own]) <= problem.depot_goods[depot]
    return np.compress(kept[route], tour)


class FastOperators:
    def __init__(
        self,
        problem: Problem,
        random: Random,
        parameters: Parameters,
        budget: Budget,
        clock: Callable[[], float],
    ) -> None:
        self.bench = Workbench(problem, random, usual_penalties(problem))
        self._strict = Workbench(problem, random, strict_penalties(problem))
        self._parameters, self._budget, self._clock = parameters, budget, clock
        usual = usual_penalties(problem)
        self._annealer = Annealer(self.bench.plan, random, usual, parameters.shake_strength)
        self._everyone = np.arange(problem.depot_count, problem.stop_count, dtype=np.int32)
        self._focus = self._everyone
        self._gap = floats(problem.stop_count)

    def construct(self) -> None:
        bench = self.bench
        width = min(_SAVINGS_NEIGHBOURS, bench.problem.neighbour_count)
        savings = floats(len(self._everyone) * width)
        noisy_savings(bench.plan, bench.random, width, savings)
        merge_by_savings(bench.plan, width, np.argsort(-savings))
        # Savings ignore the depots' limits. Cut the plan to them, and place the rest strictly,
        # so that even the shortest search has a feasible plan to show.
        self._strict.load(_within_goods(bench.problem, bench.plan.tour()))
        bench.load(self._strict.plan.tour())

    def cross(self, mother: Member, father: Member) -> None:
        bench, count = self.bench, len(self._everyone)
        bench.load_parents(mother, father)
        centre = bench.problem.depot_count + below(bench.random, count)
        size = 1 + below(bench.random, min(count // 2, _REGION))
        plans, region = (bench.plan, bench.mother, bench.father), bench.scratch
        changed = cross_by_region(*plans, centre, size, self._gap, region)
        self._focus = region[:changed].copy()
        bench.complete()

    def improve(self, is_founder: bool) -> Work[Member]:
        """Anneal the working plan; an offspring only round the customers that crossover moved."""
        parameters = self._parameters
        focus, self._focus = self._focus, self._everyone
        low, high = parameters.threshold
        self._annealer.begin(focus)
        if is_founder:
            yield from self._cool_founder(len(focus), math.sqrt(low * high))
        else:
            yield from self._cool(high, low, math.ceil(parameters.effort * len(focus)), math.inf)
        return self._best()

    def _cool_founder(self, customers: int, low: float) -> Work[None]:
        parameters = self._parameters
        seconds = parameters.founder_share * self._budget.seconds / parameters.population_size
        steps = min(seconds * _STEPS_PER_SECOND, 30 * customers**2)
        if self._budget.generations is not None:
            steps = 4 * parameters.effort * customers
        ample = min(steps / customers / _STEPS_FOR_FULL_HEAT, 1.0)
        high = max(parameters.founder_heat * ample, low / 2)
        yield from self._cool(high, min(low, high / 4), math.ceil(steps), 1.2 * seconds)

    def _cool(self, high: float, low: float, steps: int, seconds: float) -> Work[None]:
        chunk, done, progress = min(_STEPS_PER_PAUSE, max(steps // 8, 1)), 0, 0.0
        began = copied = self._clock()
        while progress < 1:
            temperature = self.bench.problem.arc_cost * high * (low / high) ** progress
            anneal(self._annealer, chunk, temperature)
            self.bench.steps += chunk
            done, now = done + chunk, self._clock()
            progress = max(done / steps, (now - began) / seconds)
            # Only under a time limit: what a generation budget returns must not depend on timing.
            if seconds < math.inf and now > copied + _SECONDS_BETWEEN_COPIES:
                copied = now
                yield self._best()
            else:
                yield None

    def _best(self) -> Member:
        record = self._annealer.record
        if record.cost < math.inf:
            return Member(0.0, record.cost, record.tour())
        return self.bench.member()
