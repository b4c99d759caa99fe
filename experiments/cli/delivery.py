"""The end of a command that searches for one plan: its files, its summary and its exit status."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit

from experiments.cli import options as o
from hea.errors import HeaError, InputError, NoPlan

if TYPE_CHECKING:
    from hea.model.instance import Instance
    from hea.trials.result import Result
    from hea.trials.trial import Trial

Out = Annotated[
    list[Path] | None,
    o.text(".json, .vroom.json, .sol, .csv, .xlsx, .geojson or .html. Repeatable.", "FILE"),
]
Plot = Annotated[Path | None, o.text("Draw the routes: .png, .pdf or .svg.", "FILE")]
Tiles = Annotated[str | None, o.text("A tile server for the page's background.", "URL")]
TilesCredit = Annotated[str | None, o.text("The credit that it asks for.", "TEXT")]


@dataclass(frozen=True)
class Outputs:
    """The files that the user asked for."""

    files: list[Path]
    plot: Path | None = None
    tiles: str | None = None
    tiles_credit: str | None = None

    def check(self, instance: Instance, inputs: list[Any]) -> None:
        """Refuse before the search what could not be written after it."""
        from experiments.plans import page
        from experiments.plans.writer import PICTURES, check_target

        for target in self.files:
            check_target(instance, target, inputs)
        if self.plot:
            check_target(instance, self.plot, inputs, PICTURES)
        if self.tiles:
            page.Tiles(self.tiles).check(instance)


def finish(
    trial: Trial, result: Result, outputs: Outputs, warn: Callable[[str], None], track: bool
) -> None:
    from experiments import solving

    try:
        if result.feasible:
            _deliver(trial.instance, result, outputs)
    finally:
        if track:
            solving.record(trial, result, warn)
    if result.interrupted:
        warn("Interrupted." if result.feasible else "Interrupted before a feasible plan.")
        raise Exit(130)
    if not result.feasible:
        raise NoPlan(result.failure)


def _deliver(instance: Instance, result: Result, outputs: Outputs) -> None:
    """Write the files before anything is printed, so that a closed pipe cannot cost them."""
    from experiments.plans.writer import write_plan

    targets = list(outputs.files)
    if outputs.plot and not result.interrupted:
        targets.append(outputs.plot)
    try:
        for target in targets:
            write_plan(
                instance, result, target, tiles=outputs.tiles, tiles_credit=outputs.tiles_credit
            )
    except (OSError, InputError) as error:
        raise HeaError(f"{error} The plan is saved as {_rescue(instance, result)}.") from None
    if result.interrupted and not targets:
        targets = [_rescue(instance, result)]
    _summarise(instance, result)
    if targets:
        print(f"Wrote {', '.join(map(str, targets))}.", flush=True)


def _rescue(instance: Instance, result: Result) -> Path:
    import tempfile

    from experiments.tracking.location import runs_folder
    from hea.formats.files import write_atomically
    from hea.formats.solutions import solution_json

    folder = runs_folder() if os.access(".", os.W_OK) else Path(tempfile.gettempdir())
    path = folder / f"plan-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.json"
    write_atomically(path, solution_json(instance, result))
    return path


def _summarise(instance: Instance, result: Result) -> None:
    from experiments.plans import summary
    from experiments.reports.tables import one_line

    assert result.evaluation is not None
    print(f"\n{summary.figures(instance, result.evaluation, result.routes)}\n")
    if result.changes:
        print("Changes:", *map(one_line, result.changes), sep="\n  ", end="\n\n")
    if advice := summary.more_vehicles(result):
        print(advice)
    if guarantee := summary.guarantee(result):
        print(guarantee)
    plural = "s" * (result.generations != 1)
    effort = f" ({result.generations} generation{plural})" if result.generations else ""
    print(
        f"Search took {result.seconds:.2f} s{effort}, and start-up {result.startup_seconds:.1f} s."
    )
    if result.migrations:
        accepted = sum(migration.accepted for migration in result.migrations)
        print(f"{len(result.migrations)} plans migrated, and {accepted} were let in.")
