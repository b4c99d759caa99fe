"""`--solver exact`: a good plan from the HEA, then a proof that none is cheaper."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from hea.callbacks import Callbacks
from hea.exact.arc_flow import solve_arc_flow
from hea.exact.bounds import load_kernels, raise_bound
from hea.exact.proof import OutOfTime, Proof
from hea.kernels.core.problem import Problem
from hea.result import Result
from hea.search.evolution import Evolution
from hea.settings import Budget, Settings
from hea.trial import Trial

_SEARCH_SECONDS_PER_CUSTOMER = 0.01


def solve_exactly(trial: Trial, problem: Problem, callbacks: Callbacks) -> Result:
    """A generation budget limits the first search only; the proof then has no time limit."""
    load_kernels()
    proof, budget = Proof(trial.instance, trial.budget.seconds, callbacks), trial.budget
    if budget.generations is None:
        share = _SEARCH_SECONDS_PER_CUSTOMER * problem.customer_count
        budget = Budget(time_limit=min(share, budget.seconds / 4))
    search = Evolution(replace(trial, settings=Settings(population_size=4), budget=budget), problem)
    search.finish(callbacks)
    if search.best:
        proof.offer(search.best.tour)
        proof.curve = search.curve
    by_routes = trial.settings.formulation == "routes"
    raise_bound(proof, problem if by_routes else None)
    if not by_routes:
        with suppress(OutOfTime):
            solve_arc_flow(proof, problem.arc_cost)
    details = {"seconds": proof.seconds, "curves": (tuple(proof.curve),)}
    if proof.tour is None and proof.bound == math.inf:
        return trial.result(None, failure="it is proven that none exists", optimal=False, **details)
    bound = min(proof.bound, proof.cost)
    return trial.result(proof.tour, lower_bound=bound, optimal=proof.is_complete, **details)
