"""One solve: on islands if asked, and recorded."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from experiments.display import Display
from experiments.health import Health
from hea.model.instance import Instance
from hea.solution.routes import Route
from hea.trials.callbacks import Callbacks
from hea.trials.result import Interrupted, Result
from hea.trials.settings import Budget, Settings
from hea.trials.trial import Trial
from hea.trials.variants import variant_of
from islands.runner import Outcome, Runner

EXPERIMENT = "hea solve"


def solve(
    instance: Instance,
    settings: Settings | None = None,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    initial: Iterable[Route] | None = None,
    address: str | None = None,
    cpus: int | None = None,
    track: bool = True,
    verbose: bool = False,
) -> Result:
    """As `hea.solve`, with islands on Ray and a run in MLflow.

    Ctrl-C raises `hea.Interrupted`, which holds the best plan so far.
    """
    budget = Budget(time_limit=time_limit, generations=generations)
    start = None if initial is None else tuple(initial)
    trial = Trial(instance, settings or Settings(), budget, seed, start)
    with Display(verbose) as display:
        result = search(trial, display, address, cpus)
        if track:
            record(trial, result, display.warn)
    if result.interrupted:
        raise Interrupted(result)
    return result


def search(trial: Trial, display: Display, address: str | None, cpus: int | None) -> Result:
    for note in trial.notes:
        display.warn(note)
    callbacks = Callbacks(lambda progress: display.search(progress, trial.budget), display.say)
    with Runner(callbacks, address, cpus) as runner:
        result = runner.run_one(trial, here=trial.settings.islands == 1 and address is None)
    health = Health()
    health.add(result)
    for caution in health.cautions():
        display.warn(caution)
    try:
        return _with_advice(trial, result, callbacks)
    except KeyboardInterrupt:  # the result is worth more than the advice
        return replace(result, interrupted=True)


def _with_advice(trial: Trial, result: Result, callbacks: Callbacks) -> Result:
    """If not everyone is served, let a short search say what the fleet lacks."""
    instance = trial.instance
    if instance.change_cost:  # in replanning, no vehicle has copies that could be added
        return result
    if instance.partial:
        from hea.solving import with_more_vehicles

        return with_more_vehicles(instance, result, callbacks)
    if result.feasible or result.interrupted or trial.settings.solver != "hea":
        return result
    from hea.search.more_vehicles import what_the_fleet_can_do
    from hea.solving import prepare

    lenient = instance.replace(partial=True)
    prepare(Settings(), callbacks, variant_of(lenient))
    return replace(result, failure=what_the_fleet_can_do(lenient, result.seed) or result.failure)


def with_bound(
    instance: Instance, result: Result, seconds: float, warn: Callable[[str], None]
) -> Result:
    """Add a lower bound to a feasible result. Ctrl-C keeps the bound reached so far."""
    from hea.exact.bounds import bound_within
    from hea.exact.proof import TOLERANCE

    callbacks = Callbacks(message=warn)
    with callbacks.catching_interrupt():
        bound = bound_within(instance, result.routes, seconds, callbacks)
    optimal = bound >= result.cost * (1 - TOLERANCE)
    return replace(result, lower_bound=bound, optimal=optimal, interrupted=callbacks.stopped)


def record(trial: Trial, result: Result, warn: Callable[[str], None]) -> None:
    """After Ctrl-C there is no time for MLflow, so the record waits for the next start."""
    from experiments.tracking.recorder import Recorder, open_spool
    from experiments.tracking.records import Task, trial_record

    outcome = Outcome(trial, result, finished=time.time())
    entry = trial_record(Task(trial, EXPERIMENT, trial.settings.method), outcome)
    entry.key += entry.stamp.replace(".", "")  # solving again is another run
    if result.interrupted:
        spool = open_spool()
        spool.add(entry)
        spool.close()
        return
    if result.feasible:
        from experiments.plans.pictures.plot import plot_bytes

        entry.artifacts["routes.png"] = plot_bytes(trial.instance, result.routes, "png")
    with Recorder(warn) as recorder:
        recorder.add(entry)
