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
from hea.search.parameters import K, Parameters, founder_steps
from hea.search.population import Member
from hea.search.workbench import Work, Workbench, usual_penalties
from hea.settings import Budget

_SAVINGS_NEIGHBOURS = 20
_STEPS_PER_PAUSE = 500
_SECONDS_BETWEEN_COPIES = 0.1
#: The most customers that a child takes from its father.
_REGION = K["region"]
#: Founders start this much hotter than offspring.
_FOUNDER_HEAT = K["hot"]
#: On a slow machine, founders are cooled by the clock so as to end within this share of the time.
_FOUNDING_SHARE = 0.6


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
        self._parameters, self._budget, self._clock = parameters, budget, clock
        usual = usual_penalties(problem)
        self._annealer = Annealer(self.bench.plan, random, usual, parameters.shake_strength)
        self._annealer.X = np.array(
            [
                K[k]
                for k in [
                    "near",
                    "L",
                    "split",
                    "kept",
                    "open",
                    "full",
                    "feas",
                    "adapt",
                    "floor",
                    "turn",
                    "blink",
                    "theta",
                    "root",
                ]
            ],
            float,
        )
        self._everyone = np.arange(problem.depot_count, problem.stop_count, dtype=np.int32)
        self._focus = self._everyone
        self._gap = floats(problem.stop_count)

    def construct(self) -> None:
        bench = self.bench
        width = min(_SAVINGS_NEIGHBOURS, bench.problem.neighbour_count)
        savings = floats(len(self._everyone) * width)
        noisy_savings(bench.plan, bench.random, width, savings)
        merge_by_savings(bench.plan, width, np.argsort(-savings))
        bench.load(bench.plan.tour())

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
            steps = founder_steps(parameters, len(focus), self._budget)
            seconds = _FOUNDING_SHARE * self._budget.seconds / parameters.population_size
            yield from self._cool(_FOUNDER_HEAT * high, low, steps, seconds)
        else:
            yield from self._cool(high, low, math.ceil(parameters.effort * len(focus)), math.inf)
        return self._best()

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
