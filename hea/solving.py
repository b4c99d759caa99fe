"""Running a trial in this process."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterable
from dataclasses import replace

from hea.errors import InputError
from hea.model.instance import Instance
from hea.search.anytime import Search
from hea.search.charging_stops import finished_tour
from hea.search.evolution import Evolution
from hea.search.more_vehicles import more_vehicles
from hea.search.preparation import problem_for, warm_up
from hea.search.single_plan.stages import SinglePlanSearch
from hea.solution.routes import Route
from hea.trials.callbacks import Callbacks
from hea.trials.result import Interrupted, Result
from hea.trials.settings import Budget, Settings
from hea.trials.trial import Trial
from hea.trials.variants import Variant, variant_of
from hea.utilities.clock import cpu_model


def solve(
    instance: Instance,
    settings: Settings | None = None,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    initial: Iterable[Route] | None = None,
) -> Result:
    """Solve with one population and record nothing. `experiments.solve` adds islands and MLflow."""
    budget = Budget(time_limit=time_limit, generations=generations)
    start = None if initial is None else tuple(initial)
    trial = Trial(instance, settings or Settings(), budget, seed, start)
    if trial.settings.islands > 1:
        raise InputError(
            f"islands is {trial.settings.islands}. Call experiments.solve for islands."
        )
    for note in trial.notes:
        warnings.warn(note, stacklevel=2)
    result = run_trial(trial, Callbacks())
    if result.interrupted:
        raise Interrupted(result)
    return with_more_vehicles(instance, result, Callbacks())


def with_more_vehicles(instance: Instance, result: Result, callbacks: Callbacks) -> Result:
    """Say of a partial plan how many more vehicles would serve all. This takes a short search."""
    if not instance.partial or result.evaluation is None or result.interrupted:
        return result
    if any(result.evaluation.shortfall[:2]):
        prepare(Settings(), callbacks, variant_of(instance))
    return replace(result, more_vehicles=more_vehicles(instance, result))


def run_trial(trial: Trial, callbacks: Callbacks) -> Result:
    """Run a one-island trial. Ctrl-C ends it early, with `interrupted` set in the result."""
    began = time.perf_counter()
    prepare(trial.settings, callbacks, variant_of(trial.instance))
    with callbacks.catching_interrupt(can_insist=bool(trial.sources)):
        result = _dispatch(trial, callbacks)
    startup = max(time.perf_counter() - began - result.seconds, 0.0)
    return replace(
        result, startup_seconds=startup, cpu_model=cpu_model(), interrupted=callbacks.stopped
    )


def prepare(settings: Settings, callbacks: Callbacks, variant: Variant) -> None:
    """Load or compile a solver's kernels, in the variant that an instance needs."""
    warm_up(settings, variant, lambda toy: _dispatch(toy, Callbacks()), callbacks.message)


def _dispatch(trial: Trial, callbacks: Callbacks) -> Result:
    if trial.settings.solver == "command":
        from hea.baselines.outside import run_outside

        return run_outside(trial, callbacks)
    return trial.as_stated(_run_solver(trial.as_searched, callbacks))


def _run_solver(trial: Trial, callbacks: Callbacks) -> Result:
    solver = trial.settings.solver
    if solver in ("pyvrp", "hgs", "vroom"):
        from hea.baselines.peers import run_peer

        return run_peer(trial, callbacks)
    problem = problem_for(trial)
    if solver in ("exact", "bound"):
        from hea.exact.solver import solve_exactly

        return solve_exactly(trial, problem, callbacks, lambda first: _dispatch(first, callbacks))
    if solver == "aco":
        from hea.baselines.ant_colony import AntColony

        return _run_search(trial, AntColony(trial, problem), callbacks)
    if trial.is_single_plan:
        return _run_search(trial, SinglePlanSearch(trial, problem), callbacks)
    return _run_search(trial, Evolution(trial, problem), callbacks)


def _run_search(trial: Trial, search: Search, callbacks: Callbacks) -> Result:
    search.finish(callbacks)
    seconds, cpu_seconds = search.clock(), search.clock.cpu_seconds
    return trial.result(
        finished_tour(trial, search.best),
        seconds=seconds,
        cpu_seconds=cpu_seconds,
        generations=search.progress.generation,
        steps=search.steps,
        curves=(tuple(search.curve),),
    )
