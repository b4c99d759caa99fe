"""`hea solve`."""

from __future__ import annotations

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from experiments.cli import options as o
from experiments.cli.delivery import Out, Outputs, Plot, Tiles, TilesCredit, finish
from hea.errors import InputError, quoted

if TYPE_CHECKING:
    from hea.model.instance import Instance
    from hea.solution.routes import Route


@o.with_flags(search=o.SETTINGS | o.ISLANDS, reading=o.READING)
def solve(
    file: o.InstanceFile,
    *,
    search: o.Flags,
    time_limit: Annotated[float | None, o.text("Search time; by default 10.", "SECONDS")] = None,
    generations: o.Generations = None,
    seed: o.Seed = 0,
    reading: o.Flags,
    initial: Annotated[Path | None, o.text("Start from this plan.", "SOLUTION")] = None,
    out: Out = None,
    plot: Plot = None,
    tiles: Tiles = None,
    tiles_credit: TilesCredit = None,
    bound: Annotated[bool, Option("--bound", help="Say how far from optimal it can be.")] = False,
    bound_time: Annotated[float | None, o.text("For --bound; by default 10.", "SECONDS")] = None,
    address: o.Address = None,
    cpus: o.Cpus = None,
    no_track: o.NoTrack = False,
) -> None:
    """Plan the routes for one instance."""
    began = time.perf_counter()
    from experiments import solving
    from experiments.display import Display
    from experiments.plans.summary import introduction
    from hea.trials.capabilities import obstacles_to
    from hea.trials.settings import Budget
    from hea.trials.trial import Trial

    settings = o.settings_from(search)
    budget = Budget.parse(
        {"time_limit": time_limit, "generations": generations}, "the command line"
    )
    instance = o.read_with_flags(file, reading)
    bounding = Budget.parse({"time_limit": bound_time}, "--bound-time")
    obstacles = obstacles_to(instance, "the lower bound")
    if (bound := bound or bound_time is not None) and obstacles:
        bound = False
        print(f"There will be no lower bound, as we have none for {' or '.join(obstacles)}.")
    outputs = Outputs(out or [], plot, tiles, tiles_credit)
    outputs.check(instance, o.files_in(search, reading) + [initial] * bool(initial))
    start = _initial_routes(initial, instance) if initial else None
    trial = Trial(instance, settings, budget, seed, start)
    print(introduction(instance), flush=True)
    with Display(verbose=True) as display:
        loading = time.perf_counter() - began
        result = solving.search(trial, display, address, cpus)
        result = replace(result, startup_seconds=loading + result.startup_seconds)
        if bound and result.feasible and result.lower_bound is None and not result.interrupted:
            display.say("Computing a lower bound.")
            result = solving.with_bound(instance, result, bounding.seconds, display.warn)
    finish(trial, result, outputs, display.warn, track=not no_track)


def _initial_routes(path: Path, instance: Instance) -> tuple[Route, ...]:
    """Read the plan to start from. Its stops that the instance lacks drop out, with a note."""
    from experiments.reports.tables import one_line
    from hea.formats.files import read_bytes
    from hea.formats.solutions import parse
    from hea.model.diagnosis.advice import listed

    plan = parse(read_bytes(path), str(path), instance, may_drop=True)
    if plan.instance is not instance:
        raise InputError(f"{path} was planned anew during its day. Go on with hea replan --at.")
    for note in plan.notes:
        print(one_line(note))
    stops = [name for route in plan.planned for name in route.stops]
    if dropped := [quoted(name) for name in stops if name not in instance.index]:
        print(f"Dropped from {path}, as {instance.source} has no such stop: {listed(dropped)}.")
    return plan.routes
