"""What the driver does to get one trial done on its seats.

A job's `steps` yields calls on actors and is sent their results. The runner interleaves many
jobs, and calls `steps` afresh, perhaps with other seats, after a failure.
"""

from __future__ import annotations

import math
import time
from collections.abc import Generator
from dataclasses import replace
from typing import Any

from hea.result import Migration, Result
from hea.search.evolution import Snapshot
from hea.search.population import ranked
from hea.settings import Budget
from hea.trial import Trial
from hea.watch import Progress
from islands.migration import Migrant, arrivals
from islands.seats import Seat
from islands.worker import Report

Steps = Generator[list[Any], list[Any], Result]

#: Islands report this often, so that progress is live and Ctrl-C has a recent plan to save.
_SLICE_SECONDS = 0.25
_FIRST_SLICE_SECONDS = 0.02
_ROUND_TRIP_SECONDS = 0.003


class Job:
    """A trial that one actor runs from start to end."""

    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        self.failures = 0  # in a row, without progress between them

    def steps(self, instance: Any, seats: list[Seat]) -> Steps:
        call = seats[0].actor(0).run.remote(instance, self._parts(self.trial.budget))
        result: Result = (yield [call])[0]
        return replace(result, nodes=(seats[0].node,))

    def progress(self) -> Progress | None:
        return None

    def result_so_far(self) -> Result:
        return self.trial.result(None, interrupted=True)

    def _parts(self, budget: Budget) -> dict[str, Any]:
        trial = self.trial
        return {
            "settings": trial.settings,
            "budget": budget,
            "seed": trial.seed,
            "initial": trial.initial,
        }


class Archipelago(Job):
    """Islands that run in epochs and exchange members at the barrier between them.

    The driver holds their snapshots from the last barrier, so a lost island costs one epoch.
    Under a generation budget the result does not depend on seats, timing or failures.
    """

    def __init__(self, trial: Trial) -> None:
        super().__init__(trial)
        self._count = trial.settings.islands
        self._epoch, self._seconds, self._origin = 0, 0.0, 0.0
        self._checkpoint: list[Snapshot | None] = [None] * self._count
        self._arrivals: list[list[Migrant]] = [[] for _ in range(self._count)]
        self._latest: dict[int, Snapshot] = {}
        self._migrations: list[Migration] = []
        self._nodes: set[str] = set()
        self._turns, self._each = 1, trial.budget  # islands that share a seat share its time

    def steps(self, instance: Any, seats: list[Seat]) -> Steps:
        budget, interval = self.trial.budget, self.trial.migration_interval
        self._turns = math.ceil(self._count / len(seats))
        self._nodes |= {seat.node for seat in seats}
        actors = [seats[at % len(seats)].actor(at // len(seats)) for at in range(self._count)]
        timed = budget.generations is None
        self._each = Budget(time_limit=budget.seconds / self._turns) if timed else budget
        parts = self._parts(self._each)
        yield [
            actor.settle.remote(instance, parts, island, self._checkpoint[island])
            for island, actor in enumerate(actors)
        ]
        self._origin = time.perf_counter() - self._seconds
        total = budget.seconds if budget.generations is None else budget.generations
        while True:
            end = min((self._epoch + 1) * interval, total)
            deadline, generation = (end, None) if timed else (math.inf, int(end))
            self._migrations += yield from self._run_epoch(actors, len(seats), deadline, generation)
            self._epoch, self._seconds, self.failures = self._epoch + 1, self._elapsed(), 0
            if end == total or self._seconds >= budget.seconds - _ROUND_TRIP_SECONDS:
                return replace(self.result_so_far(), interrupted=False)
            snapshots = [self._latest[island] for island in range(self._count)]
            self._checkpoint = [*snapshots]
            self._arrivals = arrivals(self.trial.settings, [one.members for one in snapshots])

    def _run_epoch(
        self, actors: list[Any], seats: int, deadline: float, generation: int | None
    ) -> Generator[list[Any], list[Report], list[Migration]]:
        log: list[Migration] = []
        undelivered, running = dict(enumerate(self._arrivals)), list(range(self._count))
        while running:
            longest = _SLICE_SECONDS if self._latest else _FIRST_SLICE_SECONDS
            for turn in range(self._turns):
                share = (deadline - self._elapsed()) / (self._turns - turn)
                seconds = min(longest, share) - _ROUND_TRIP_SECONDS / 2
                coming = {at: undelivered.pop(at, []) for at in running if at // seats == turn}
                reports = yield [
                    actors[at].advance.remote(seconds, generation, [plan for _, plan in migrants])
                    for at, migrants in coming.items()
                ]
                for (island, migrants), report in zip(coming.items(), reports, strict=True):
                    self._latest[island] = report.snapshot
                    for (source, plan), receipt in zip(migrants, report.receipts, strict=True):
                        cost = None if plan.excess else plan.cost
                        log.append(
                            Migration(self._epoch, self._seconds, source, island, cost, *receipt)
                        )
            running = [at for at in running if self._latest[at].generation != generation]
            if self._elapsed() >= deadline - _ROUND_TRIP_SECONDS * self._turns:
                break
        return log

    def _elapsed(self) -> float:
        return time.perf_counter() - self._origin if self._origin else 0.0

    def progress(self) -> Progress | None:
        if not self._latest:
            return None
        snapshots = self._latest.values()
        cost = min((one.curve[-1].cost for one in snapshots if one.curve), default=math.inf)
        return Progress(self._elapsed(), max(0, min(one.generation for one in snapshots)), cost)

    def result_so_far(self) -> Result:
        snapshots = [snapshot for _, snapshot in sorted(self._latest.items())]
        best = ranked([one.best for one in snapshots if one.best])
        # An island's clock stands still while it waits. Curves are shown in time as it passed.
        stretches = [max(self._elapsed() / (one.seconds or 1.0), 1.0) for one in snapshots]
        used = replace(self.trial, budget=self._each).settings_in_use()
        own = {name: used[name] for name in ("population_size", "effort") if name in used}
        return self.trial.result(
            best[0].tour if best else None,
            seconds=self._elapsed(),
            cpu_seconds=sum(one.seconds for one in snapshots),
            generations=sum(max(one.generation, 0) for one in snapshots),
            steps=sum(one.steps for one in snapshots),
            curves=tuple(
                tuple(point._replace(seconds=point.seconds * stretch) for point in one.curve)
                for one, stretch in zip(snapshots, stretches, strict=True)
            ),
            migrations=tuple(self._migrations),
            nodes=tuple(sorted(self._nodes)),
            interrupted=True,
            settings=self.trial.settings_in_use() | own,
        )
