"""Jobs: the sequence of remote calls by which the driver runs one trial.

A job is written as a generator, which yields calls on actors and is sent their results. That lets
the scheduler interleave many jobs in one thread. After a failure it starts the generator again,
possibly on other slots.
"""

from __future__ import annotations

import math
import time
from collections.abc import Generator
from dataclasses import replace
from typing import Any

from hea.errors import TrialFailed
from hea.trials.callbacks import Progress
from hea.trials.result import Result
from hea.trials.settings import Budget
from hea.trials.trial import Trial
from islands.cooperation.island_model import IslandModel
from islands.cooperation.populations import PopulationIslands
from islands.cooperation.single_plan import SinglePlanIslands
from islands.slots import WorkerSlot

#: Like `RemoteCalls`, but the generator returns the trial's result or failure.
JobCalls = Generator[list[Any], list[Any], Result | TrialFailed]


def _fields_without_instance(trial: Trial) -> dict[str, Any]:
    names = ("settings", "budget", "seed", "initial", "original", "sources")
    return {name: getattr(trial, name) for name in names}


class Job:
    """A trial that one actor runs from start to end."""

    recovery_message = "starts again"

    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        self.instance = trial.instance  # as it is sent to the actors
        self.consecutive_failures = 0

    def run(self, instance_ref: Any, slots: list[WorkerSlot]) -> JobCalls:
        """Run the trial. `instance_ref` refers to `self.instance` in Ray's object store."""
        slot = slots[0]
        call = slot.actor.run.remote(instance_ref, _fields_without_instance(self.trial))
        result: Result | TrialFailed = (yield [call])[0]
        return replace(result, nodes=(slot.node,)) if isinstance(result, Result) else result

    def progress(self) -> Progress | None:
        return None

    def result_so_far(self) -> Result:
        """Return the result to report if the user interrupts the trial now."""
        return self.trial.result(None, interrupted=True)


class IslandJob(Job):
    """A trial that runs epoch by epoch under an `IslandModel`.

    The driver holds the islands' state from the last barrier, so losing an actor costs one epoch.
    Under a generation budget the result does not depend on slots, timing or failures.
    """

    recovery_message = "goes on from its last epoch"

    def __init__(self, trial: Trial) -> None:
        super().__init__(trial)
        self.instance = trial.as_searched.instance
        self._model: IslandModel | None = None
        self._seconds_at_barrier = 0.0  # the search time at the last barrier
        self._clock_start = 0.0  # the value of `perf_counter` at which the search time is zero
        self._nodes: set[str] = set()  # the ids of all nodes that have taken part
        self._cpu_models: set[str] = set()  # of those nodes

    def run(self, instance_ref: Any, slots: list[WorkerSlot]) -> JobCalls:
        if self._model is None:
            self._model = self._create_model(len(slots))
        model = self._model
        self._nodes |= {slot.node for slot in slots}
        self._cpu_models |= {slot.cpu_model for slot in slots}
        actors = [slot.actor for slot in slots]
        fields = _fields_without_instance(model.island_trial)
        yield [actor.load_trial.remote(instance_ref, fields) for actor in actors]

        # Neither loading nor an epoch that was lost counts against the time limit.
        self._clock_start = time.perf_counter() - self._seconds_at_barrier
        yield from model.resume(actors)
        while not model.is_over:
            yield from model.run_epoch(actors)
            self._seconds_at_barrier = self._elapsed()
            self.consecutive_failures = 0
        return replace(self.result_so_far(), interrupted=False)

    def _create_model(self, slot_count: int) -> IslandModel:
        trial = island_trial = self.trial.as_searched
        if trial.budget.generations is None:  # islands on the same slot divide its time
            islands_per_slot = math.ceil(trial.settings.islands / slot_count)
            budget = Budget(time_limit=trial.budget.seconds / islands_per_slot)
            island_trial = replace(trial, budget=budget)
        model_class = SinglePlanIslands if island_trial.is_single_plan else PopulationIslands
        return model_class(trial, island_trial, self._elapsed)

    def _elapsed(self) -> float:
        return time.perf_counter() - self._clock_start if self._clock_start else 0.0

    def progress(self) -> Progress | None:
        return self._model.progress() if self._model else None

    def result_so_far(self) -> Result:
        if self._model is None:
            return super().result_so_far()
        return replace(
            self.trial.as_stated(self._model.result()),
            nodes=tuple(sorted(self._nodes)),
            cpu_model=" + ".join(sorted(self._cpu_models)),
            interrupted=True,
        )
