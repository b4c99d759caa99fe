"""`hea replan`."""

from __future__ import annotations

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from experiments.cli import options as o
from experiments.cli.delivery import Out, Outputs, Plot, Tiles, TilesCredit, finish
from hea.errors import InputError, quoted

if TYPE_CHECKING:
    from hea.model.instance import Instance


@o.with_flags(reading=o.READING)
def replan(
    file: o.InstanceFile,
    earlier: Annotated[Path, Argument(metavar="PLAN", help="The plan so far: JSON, xlsx or CSV.")],
    *,
    at: Annotated[
        str | None, o.text("The time of day. What is done by then stays.", "TIME")
    ] = None,
    out_of_service: Annotated[
        list[str] | None, o.text("A route whose vehicle cannot go on. Repeatable.", "ROUTE")
    ] = None,
    restock: Annotated[
        bool, Option("--restock", help="Send its goods again from the depot, and leave them on it.")
    ] = False,
    pin: Annotated[
        list[str] | None, o.text("Give a stop to a route's vehicle. Repeatable.", "STOP=ROUTE")
    ] = None,
    change_cost: Annotated[
        float | None,
        o.text("What moving a stop must save. By default, what a stop costs on average.", "MONEY"),
    ] = None,
    time_limit: Annotated[float | None, o.text("Search time; by default 10.", "SECONDS")] = None,
    generations: o.Generations = None,
    seed: o.Seed = 0,
    reading: o.Flags,
    out: Out = None,
    plot: Plot = None,
    tiles: Tiles = None,
    tiles_credit: TilesCredit = None,
    no_track: o.NoTrack = False,
) -> None:
    """Change a plan as little as needed after late orders, cancellations or a breakdown."""
    began = time.perf_counter()
    from experiments import solving
    from experiments.cli.stored_plans import read_plan
    from experiments.display import Display
    from experiments.plans.summary import introduction
    from experiments.reports.tables import one_line
    from hea.replanning.day import Day
    from hea.replanning.requests import Request
    from hea.replanning.revision import revised_plan, search_problem
    from hea.trials.settings import Budget, Settings
    from hea.trials.trial import Trial

    budget = Budget.parse(
        {"time_limit": time_limit, "generations": generations}, "the command line"
    )
    stated, plan = read_plan(file, earlier, reading, may_drop=True)
    request = {
        "routes": plan.planned,
        "at": None if at is None else _time_of_day(at, plan.instance),
        "out_of_service": out_of_service or (),
        "pins": dict(map(_pin, pin or ())),
        "restock": restock,
    }
    day = Day(stated, plan.instance, Request.parse(request, "the command line"))
    outputs = Outputs(out or [], plot, tiles, tiles_credit)
    outputs.check(day.instance, [*o.files_in(reading), earlier])
    trial = Trial(search_problem(day, change_cost), Settings(), budget, seed, day.routes)
    print(introduction(stated), *map(one_line, plan.notes), sep="\n", flush=True)
    with Display(verbose=True) as display:
        loading = time.perf_counter() - began
        found = solving.search(trial, display, None, None)
    instance, result = revised_plan(day, found)
    result = replace(result, startup_seconds=loading + result.startup_seconds)
    finish(Trial(instance, Settings(), budget, seed), result, outputs, display.warn, not no_track)


def _pin(entry: str) -> tuple[str, str]:
    stop, _, route = entry.rpartition("=")
    if not stop.strip() or not route.strip():
        raise InputError(f"--pin is {quoted(entry)}. Give STOP=ROUTE, such as 'Bakery=2'.")
    return stop.strip(), route


def _time_of_day(text: str, instance: Instance) -> float:
    """Read a clock time, or a bare number in the instance's unit of time."""
    from hea.formats.times import clock_time

    units = instance.units
    if (hours := clock_time(text)) is not None:
        if not units.time:
            raise InputError(
                f"--at is {quoted(text)}, and the instance's times have no unit. Give a number."
            )
        if "time windows" not in instance.features:
            raise InputError(
                f"--at is {quoted(text)}, and nothing says when the day begins, so routes leave "
                "at 0:00. Give --depot-hours or the vehicles' shifts, also for the first plan."
            )
        return hours * units.per_hour
    try:
        # In hours, 11.30 could be 11:30 or 11:18, and 1130 is hardly an hour.
        if units.time != "h" or len(text.strip()) <= 2:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"--at is {quoted(text)}. Give a time of day, such as 11:30.")
