"""Running a tuning.

To resume, a race is simply run again with the same seed. Its finished trials are answered from
the output folder, so it takes the same course.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from experiments.batch import Batch, Venue, open_batch, work_of
from experiments.display import duration
from experiments.parameter_files import dumps_settings
from experiments.races.held_out import FIRST_SEED, HeldOut
from experiments.races.report import candidate_table, tuning_page, winner_table
from experiments.races.spec import Tuning, read_tuning
from experiments.races.standings import standings
from experiments.reports.tables import to_csv
from experiments.studies.running import default_folder
from experiments.tracking.records import Record, Task, digest
from hea.errors import HeaError, InputError
from hea.formats.files import PathLike, check_writable, write_atomically
from hea.settings import Settings
from islands.cluster import chosen_address, usable_cpus
from tuning.frace import run_frace
from tuning.irace import irace_version, run_irace
from tuning.race import Race, Run


@dataclass(frozen=True)
class Tuned:
    """`is_better` says whether `best` beat the defaults on held-out instances."""

    folder: Path
    best: Settings
    is_better: bool
    summary: str


def tune(
    file: PathLike | None = None,
    out: PathLike | None = None,
    *,
    engine: str | None = None,
    preset: str | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int | None = None,
    address: str | None = None,
    cpus: int | None = None,
    track: bool = True,
    verbose: bool = False,
) -> Tuned:
    """Tune as the file says, or without one as the paper did. Arguments override the file."""
    flags: dict[str, Any] = {"engine": engine, "preset": preset, "budget": budget, "seed": seed}
    flags |= {"time_limit": time_limit, "generations": generations}
    tuning = read_tuning(file, {key: value for key, value in flags.items() if value is not None})
    chosen = _engine(tuning.racing.engine)
    folder = out or default_folder(f"tuning-{tuning.name}")
    with open_batch(folder, Venue(address, cpus, track, verbose)) as batch:
        check_writable(batch.folder / "best.toml", [file] if file else [])
        return _Tuner(tuning, chosen, batch).run(
            None if chosen_address(address) else cpus or usable_cpus()
        )


def _engine(wanted: str | None) -> str:
    """Return the engine's name for people: irace comes with its version."""
    if wanted == "frace":
        return wanted
    try:
        return f"irace {irace_version()}"
    except InputError:
        if wanted:
            raise
        return "frace"


class _Tuner:
    def __init__(self, tuning: Tuning, engine: str, batch: Batch) -> None:
        self._tuning, self._engine, self._batch = tuning, engine, batch
        self._experiment, racing = f"tuning {tuning.name}", tuning.racing
        instances = [one.digest for one in (*tuning.training, *tuning.test)]
        described = repr((tuning.space, tuning.base, tuning.allowance))
        self._key = digest(engine, described, racing.model_dump(exclude={"engine"}), instances)
        first = tuning.space.nearest(tuning.defaults)
        count = len(tuning.training)
        self._race = Race(tuning.space, count, racing.budget, racing.seed, first, self._target)
        self._cpu_seconds, self._spells = 0.0, list[tuple[float, float]]()

    def run(self, cpus: int | None) -> Tuned:
        tuning, race, batch = self._tuning, self._race, self._batch
        outline = self._announce(cpus)
        batch.record(self._parent_record())
        if self._engine == "frace":
            run_frace(race)
        else:
            run_irace(race, batch.folder)
        if all(cost == math.inf for _, cost in race.history):
            raise HeaError(
                "No run found a feasible plan, so there is no winner. Give runs more time."
            )
        busy = self._busy_share()
        best = tuning.settings(race.candidates[race.winner])
        held_out = self._hold_out(best)
        files = self._files(best, held_out, outline + busy)
        for name, content in files.items():
            write_atomically(batch.folder / name, content)
        self._record_results(held_out, files)
        made = (
            f"{self._engine} raced {len(race.candidates)} candidates in {len(race.history)} runs."
        )
        lines = [made + busy, winner_table(race, tuning.defaults).text(), held_out.verdict()]
        return Tuned(batch.folder, best, held_out.is_better, "\n".join(lines))

    def _announce(self, cpus: int | None) -> str:
        tuning, racing = self._tuning, self._tuning.racing
        training, test = (
            [work_of(tuning.base, tuning.allowance.of(one)) for one in instances]
            for instances in (tuning.training, tuning.test)
        )
        tests = 2 * racing.test_seeds
        work = racing.budget * sum(training) / len(training) + tests * sum(test)
        self._batch.expect(racing.budget + tests * len(test), work)
        outline = (
            f"Engine {self._engine}: up to {racing.budget} runs of {tuning.allowance} on "
            f"{len(training)} instances, then {tests * len(test)} on {len(test)} held-out ones."
        )
        forecast = "The time left is shown once the first runs have ended."
        if tuning.allowance.generations is None:
            forecast = f"That is {duration(work)} of CPU time"
            forecast += (
                f", about {duration(work / cpus / 0.9)} with {cpus} at once." if cpus else "."
            )
        self._batch.display.say(f"{outline} {forecast}")
        return outline

    def _target(self, runs: list[Run]) -> list[float]:
        tuning, tasks = self._tuning, []
        for run in runs:
            trial = tuning.trial(
                tuning.settings(run.values), tuning.training[run.instance], run.seed
            )
            tags = {"phase": "race", "candidate": run.candidate, "iteration": run.iteration}
            tasks.append(
                Task(trial, self._experiment, f"candidate {run.candidate}", tags, self._key)
            )
        return self._costs(tasks)

    def _costs(self, tasks: list[Task]) -> list[float]:
        costs = []
        for task, outcome in zip(tasks, self._batch.run_all(tasks), strict=True):
            if outcome.result is None:
                raise HeaError(
                    f"The run of {task.solver} on {task.trial.instance.name} failed on every "
                    f"attempt: {outcome.error}. Finished runs are kept; the same command goes on."
                )
            costs.append(outcome.result.cost)
            if not outcome.reused:
                self._cpu_seconds += outcome.result.cpu_seconds
                self._spells.append((outcome.finished - outcome.result.seconds, outcome.finished))
        return costs

    def _busy_share(self) -> str:
        if not self._spells or not (cpus := self._batch.runner.cpus):
            return ""
        starts, ends = zip(*self._spells, strict=True)
        share = self._cpu_seconds / (cpus * (max(ends) - min(starts)))
        return f" During the race, the cores ({cpus}) searched {share:.0%} of the time."

    def _hold_out(self, best: Settings) -> HeldOut:
        tuning, count = self._tuning, self._tuning.racing.test_seeds
        sides = {"defaults": tuning.base, "winner": best}
        seeds, tags = range(FIRST_SEED, FIRST_SEED + count), {"phase": "held-out"}
        tasks = [
            Task(tuning.trial(sides[side], instance, seed), self._experiment, side, tags, self._key)
            for instance, seed, side in itertools.product(tuning.test, seeds, sides)
        ]
        return HeldOut(tuning, np.reshape(self._costs(tasks), (len(tuning.test), count, 2)))

    def _files(self, best: Settings, held_out: HeldOut, outline: str) -> dict[str, bytes]:
        race, names = self._race, [one.name for one in self._tuning.training]
        runs = [
            (run.iteration, run.candidate, names[run.instance], run.seed, cost < math.inf, cost)
            for run, cost in race.history
        ]
        candidates = candidate_table(race)
        texts = {
            "best.toml": dumps_settings(best, held_out.verdict()),
            "runs.csv": to_csv(
                ("iteration", "candidate", "instance", "seed", "feasible", "cost"), runs
            ),
            "candidates.csv": to_csv(candidates.headings, candidates.rows),
            "report.html": tuning_page(race, held_out, self._engine, outline),
        }
        return {name: text.encode(errors="replace") for name, text in texts.items()}

    def _parent_record(self) -> Record:
        """It stays SCHEDULED until the end, so that a killed tuning is not shown as running."""
        tuning = self._tuning
        return Record(
            experiment=self._experiment,
            key=self._key,
            stamp="",
            name=f"tuning {tuning.name} ({self._engine})",
            status="SCHEDULED",
            params=tuning.racing.model_dump()
            | {"engine": self._engine, "run": str(tuning.allowance)},
            tags={"kind": "tuning", "tuning": self._key},
        )

    def _record_results(self, held_out: HeldOut, files: dict[str, bytes]) -> None:
        """Parameter sets are not children of the tuning's run, which the UI would fold away."""
        for one in standings(self._race):
            metrics = {"runs": one.runs, "infeasible": one.infeasible, "mean_gap": one.mean_gap}
            record = Record(
                experiment=self._experiment,
                key=digest(self._key, one.candidate),
                stamp=digest(one),
                name=f"candidate {one.candidate}",
                params=one.values | {"candidate": one.candidate, "iteration": one.born},
                tags={"kind": "parameter-set", "tuning": self._key, "fate": one.fate},
                metrics={name: value for name, value in metrics.items() if math.isfinite(value)},
            )
            self._batch.record(record)
        parent = self._parent_record()
        parent.status, parent.artifacts = "FINISHED", files
        parent.metrics = {"runs": len(self._race.history), "is_better": held_out.is_better}
        if held_out.change:
            parent.metrics["held_out_change"] = held_out.change.mean
        self._batch.record(parent)
