"""The `paper` preset: random greedy construction, VNS with shaking, route-based crossover."""

from __future__ import annotations

from hea.kernels import moves
from hea.kernels.construction import random_greedy
from hea.kernels.core.plan import total_price
from hea.kernels.core.problem import Problem
from hea.kernels.core.rng import Random
from hea.kernels.crossover import cross_by_ratio
from hea.kernels.descent import shake
from hea.search.parameters import Parameters
from hea.search.population import Member
from hea.search.workbench import Work, Workbench, strict_penalties
from hea.settings import Settings

N1_TO_N4 = (moves.INSERT_WITHIN, moves.SWAP_WITHIN, moves.INSERT_BETWEEN, moves.SWAP_BETWEEN)


class PaperOperators:
    def __init__(
        self, problem: Problem, random: Random, settings: Settings, parameters: Parameters
    ) -> None:
        self.bench = Workbench(problem, random, strict_penalties(problem))
        self._settings, self._parameters = settings, parameters

    def construct(self) -> None:
        random_greedy(self.bench.plan, self.bench.random, self.bench.scratch)
        self.bench.complete()

    def cross(self, mother: Member, father: Member) -> None:
        bench = self.bench
        bench.load_parents(mother, father)
        as_printed = self._settings.crossover_ratio == "as-printed"
        cross_by_ratio(bench.plan, bench.mother, bench.father, as_printed)
        bench.complete()

    def improve(self, is_founder: bool) -> Work[Member]:
        """Variable neighbourhood search: descend and shake until `patience` passes gain nothing."""
        bench, strength = self.bench, self._parameters.shake_strength
        as_printed = self._settings.shake_test == "as-printed"
        best = yield from bench.descend(N1_TO_N4)
        best_price, passes = total_price(bench.plan), 0
        while passes < self._settings.patience:
            yield best
            low, high = self._parameters.threshold
            shake(bench.move, bench.random, strength, low, high, best_price, as_printed)
            found = yield from bench.descend(N1_TO_N4)
            passes += 1
            if found.beats(best):
                best, best_price, passes = found, total_price(bench.plan), 0
        return best
