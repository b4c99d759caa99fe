"""Running a study."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.batch import Batch, Venue, open_batch
from experiments.display import Display, duration
from experiments.studies.results import Results, Row
from experiments.studies.spec import Study, read_study
from experiments.tracking.records import Record
from hea.formats.files import PathLike, check_writable, write_atomically
from hea.settings import Budget
from hea.solving import run_trial
from hea.trial import Trial
from hea.watch import Watch
from islands.store import Store

if TYPE_CHECKING:
    from experiments.studies.comparison import Comparison

_SAMPLE_GENERATIONS = 20
_SAMPLES = 8


@dataclass(frozen=True)
class StudyResult:
    """`rows` are the lines of results.csv, as named tuples. `summary` is a table for printing."""

    folder: Path
    rows: list[Row]
    summary: str

    @property
    def failed(self) -> list[Row]:
        return [row for row in self.rows if row.status == "failed"]


def default_folder(name: str) -> Path:
    return Path("hea-out", re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "study")


def run_study(
    file: PathLike,
    out: PathLike | None = None,
    *,
    address: str | None = None,
    cpus: int | None = None,
    track: bool = True,
    verbose: bool = False,
) -> StudyResult:
    """Run the trials of a study file that `out` does not hold yet, and write the report."""
    study = read_study(file)
    with open_batch(
        out or default_folder(study.name), Venue(address, cpus, track, verbose)
    ) as batch:
        inputs = [instance.source for instance in study.instances]
        check_writable(batch.folder / "results.csv", inputs)
        comparison = conduct(study, batch, batch.folder)
    lines = [comparison.overall().text(), *comparison.cautions(), comparison.friedman()]
    return StudyResult(batch.folder, comparison.results.rows, "\n".join(lines))


def conduct(study: Study, batch: Batch, folder: Path) -> Comparison:
    batch.display.say(study.outline())
    batch.expect(study.trial_count, study.work)
    results = Results(study)
    for task, outcome in batch.run(study.tasks()):
        results.add(task, outcome)
    batch.display.say(f"{batch.tally}.")
    # SciPy and matplotlib take seconds to import, which the trials need not wait for.
    from experiments.studies.comparison import Comparison
    from experiments.studies.report import study_files

    comparison = Comparison(results)
    files = study_files(comparison)
    for name, content in files.items():
        write_atomically(folder / name, content)
    batch.record(_summary_record(comparison, files))
    return comparison


def _summary_record(comparison: Comparison, files: dict[str, bytes]) -> Record:
    study, rows = comparison.results.study, comparison.results.rows
    statuses = [row.status for row in rows]
    return Record(
        experiment=study.name,
        key="summary",
        stamp=hashlib.sha256(files["results.csv"] + files["table.md"]).hexdigest(),
        name="summary",
        params={"instances": len(study.instances), "solvers": len(study.solvers)},
        tags={"kind": "summary"},
        metrics={status: statuses.count(status) for status in ("solved", "infeasible", "failed")},
        artifacts=files,
    )


def dry_run(file: PathLike, out: PathLike | None) -> str:
    study = read_study(file)
    store = Store(Path(out or default_folder(study.name)))
    done = sum(task.trial.key in store for task in study.tasks()) if store.folder.exists() else 0
    lines = [study.outline()]
    if any(solver.allowance.generations is not None for solver in study.solvers):
        seconds = duration(_estimated_seconds(study))
        lines.append(f"A short sample puts that at roughly {seconds} of CPU time.")
    lines.append(
        f"{done} are done already in {store.folder}, and {study.trial_count - done} remain."
    )
    return "\n".join(lines)


def _estimated_seconds(study: Study) -> float:
    """Time a few generations of some solvers on the median instance, and scale up."""
    instance = sorted(study.instances, key=lambda one: one.customer_count)[
        len(study.instances) // 2
    ]
    solvers, total = study.solvers[:: 1 + len(study.solvers) // _SAMPLES], 0.0
    for solver in solvers:
        budget = solver.allowance.of(instance)
        seconds = budget.seconds
        if budget.generations is not None:
            alone = solver.settings.model_copy(update={"islands": 1})
            first, later = (
                _time(Trial(instance, alone, Budget(generations=count)))
                for count in (0, _SAMPLE_GENERATIONS)
            )
            each = max(later - first, later / 100) / _SAMPLE_GENERATIONS
            seconds = first + each * budget.generations
        total += seconds * solver.settings.islands
    return total / len(solvers) * study.trial_count


def _time(trial: Trial) -> float:
    """Return a trial's seconds of search, giving up after two."""
    watch = Watch(message=Display(verbose=True).say)
    watch.progress = lambda now: setattr(watch, "stopped", now.seconds > 2)
    return run_trial(trial, watch).seconds
