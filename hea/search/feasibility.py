"""Searching for a first feasible plan where greedy insertion has found none.

This follows the fleet minimisation of SISR (Christiaens and Vanden Berghe, 2020). All limits are
hard, and a customer that fits nowhere stays *absent*. Each absence raises the customer's weight, so
that the customers who are difficult to place come to displace those who are easy to place.

The weights are the prizes of a copy of the instance in which every customer is optional, so the
general variant's annealer makes the steps.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hea.kernels.annealer.annealing import Annealer, anneal
from hea.kernels.core.costing import total_depot_excess
from hea.kernels.core.plan import NOWHERE, Plan
from hea.kernels.core.problem import Problem
from hea.kernels.operators.loading import read_tour
from hea.kernels.runtime.rng import Random, coin_flip, uniform
from hea.kernels.runtime.struct import Ints
from hea.search.construction import construct
from hea.search.population import Individual
from hea.search.workspace import Work
from hea.trials.trial import Trial

#: The annealer needs a positive quadratic penalty. This one, in cost scales, has no effect.
_NEGLIGIBLE_PENALTY = 1e-9


def seek_feasibility(
    trial: Trial, problem: Problem, start: Individual, random: Random, clock: Callable[[], float]
) -> Work[tuple[Individual, int]]:
    """Return a feasible plan, or else the nearest one, and the number of steps that were made.

    `clock` gives the seconds since the whole search began. The plain variant is left as it is,
    because its repair already puts feasibility first.
    """
    expert = trial.expert
    deadline = max_steps = math.inf
    if trial.budget.generations is None:
        deadline = expert.feasibility_share * trial.budget.seconds
    else:
        max_steps = expert.feasibility_share * expert.feasibility_patience * trial.nominal_steps
    has_budget = max_steps > 0 and clock() < deadline
    if not (start.infeasibility and problem.is_general and has_budget):
        return start, 0
    yield start

    search = _AbsenceSearch(trial, problem, start, random)
    steps = 0
    while not search.is_feasible and steps < max_steps and clock() < deadline:
        search.advance()
        steps += expert.absence_interval
        yield None
    found = construct(problem, random, search.annealer.plan.tour())
    return (found if found.beats(start) else start), steps


class _AbsenceSearch:
    """An annealing at a constant temperature, with the weights of the required customers."""

    def __init__(self, trial: Trial, problem: Problem, start: Individual, random: Random) -> None:
        self._expert = trial.expert
        self._base_weight = max(problem.scales.ample_prize, problem.scales.cost)
        self._temperature = trial.parameters.founder_heat * problem.scales.cost
        is_required = np.isinf(problem.rules.prize[problem.depot_count :])
        self._customers = np.arange(problem.depot_count, problem.stop_count, dtype=np.int32)
        self._required = self._customers[is_required]

        # Optional customers must not stand in the way, so they are worth nothing here.
        instance = trial.instance.replace(prizes=self._base_weight * is_required)
        relaxed = Problem(instance, trial.expert, general=True)
        plan = Plan(relaxed, relaxed.scales.hard_penalties())
        read_tour(plan, start.tour)
        self.annealer = Annealer(plan, random, trial.parameters.shake_strength)
        self.annealer.manager.strength = _NEGLIGIBLE_PENALTY * relaxed.scales.cost
        self.annealer.manager.hardness = 1.0
        self.annealer.repair_probability = trial.expert.repair_probability
        self.annealer.begin()

    def _absent(self) -> Ints:
        absent: Ints = self._required[self.annealer.plan.route[self._required] == NOWHERE]
        return absent

    @property
    def is_feasible(self) -> bool:
        annealer = self.annealer
        exceeds_limit = annealer.manager.infeasible_count or total_depot_excess(annealer.plan)
        return not exceeds_limit and not len(self._absent())

    def advance(self) -> None:
        """Update the weights, and make some steps around the absent customers or anywhere."""
        expert = self._expert
        annealer = self.annealer
        problem = annealer.plan.problem
        absent = self._absent()
        weights = problem.scales.guiding_prize
        added_weights = weights[self._required] - self._base_weight
        weights[self._required] -= expert.absence_decay * added_weights
        weights[absent] += expert.absence_weight * self._base_weight

        seeds = absent if len(absent) and coin_flip(annealer.random) else self._customers
        annealer.seeds.reset(problem, seeds, math.inf, uniform(annealer.random))
        anneal(annealer, expert.absence_interval, self._temperature)
