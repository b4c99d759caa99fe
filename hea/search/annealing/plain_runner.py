"""The annealing of the plain variant: iterated local search among feasible plans."""

from __future__ import annotations

from collections.abc import Iterator

from hea.kernels.core.plan import Plan
from hea.kernels.core.problem import Problem
from hea.kernels.local_search.iteration import IteratedSearch, improve, iterate
from hea.kernels.runtime.rng import Random, uniform
from hea.kernels.runtime.struct import Ints
from hea.search.annealing.runner import AnnealingRunner, AnnealingState
from hea.search.annealing.schedule import Stage

#: The first descent pauses after this many customers, so that a time limit can end it.
_CUSTOMERS_PER_PAUSE = 1000
#: About how many blocks of partners an iteration scores. It only paces the window of seeds.
_BLOCKS_PER_ITERATION = 200


class PlainRunner(AnnealingRunner):
    """Iterations differ much in length, so steps count the blocks of moves that they score."""

    def __init__(self, problem: Problem, random: Random, shake_strength: float) -> None:
        plan = Plan(problem, problem.scales.hard_penalties())
        self.search = IteratedSearch(plan, random)
        super().__init__(plan, self.search.incumbent, random)
        self._shake_strength = shake_strength
        self._target = 0.0  # the arcs that an iteration should replace

    def _begin(
        self, state: AnnealingState, stage: Stage, seeds: Ints, steps: float
    ) -> Iterator[None]:
        search = self.search
        problem = self.plan.problem
        steps_per_seed = _BLOCKS_PER_ITERATION / problem.expert.blocks_per_step
        search.seeds.reset(problem, seeds, steps, uniform(self.random), steps_per_seed)
        sizes = state.removal_sizes
        search.sizes[:] = self._shake_strength if sizes is None else sizes
        self._advance(stage, stage.start, stage.start)
        search.begin()
        if sizes is None:  # the plan is new, and not yet a local optimum
            for start in range(0, len(seeds), _CUSTOMERS_PER_PAUSE):
                self._count(improve(search, seeds[start : start + _CUSTOMERS_PER_PAUSE]))
                yield None

    def _anneal(self, stage: Stage, progress: float, steps: int) -> None:
        problem = self.plan.problem
        unit = problem.expert.local_search_heat * problem.scales.cost
        temperature = unit * stage.temperature(progress)
        blocks = steps * problem.expert.blocks_per_step
        self._count(iterate(self.search, blocks, temperature, self._target))

    def _count(self, blocks: int) -> None:
        self.steps += blocks // self.plan.problem.expert.blocks_per_step

    def _advance(self, stage: Stage, before: float, progress: float) -> None:
        expert = self.plan.problem.expert
        share = expert.final_changed_share**progress
        self._target = share * expert.changed_arcs * self._shake_strength

    def state(self) -> AnnealingState:
        return AnnealingState(self.plan.tour(), removal_sizes=self.search.sizes.copy())
