"""The commands that search nothing: `check`, `template`, `generate` and `export`."""

from __future__ import annotations

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from experiments.cli import delivery
from experiments.cli import options as o
from hea.errors import HeaError, InputError

if TYPE_CHECKING:
    from hea.formats.solutions import StoredPlan
    from hea.model.instance import Instance

_LINES_SHOWN = 20


@o.with_flags(reading=o.READING)
def check(
    file: o.InstanceFile,
    solution: Annotated[Path, Argument(metavar="SOLUTION", help="JSON, .sol or a route sheet.")],
    reading: o.Flags,
    out: delivery.Out = None,
    tiles: delivery.Tiles = None,
    tiles_credit: delivery.TilesCredit = None,
) -> None:
    """Recompute a solution's cost, check every limit, and write the plan as it was edited."""
    from experiments.cli.stored_plans import read_plan
    from experiments.plans import summary
    from experiments.plans.page import Tiles
    from experiments.plans.plan import Plan
    from experiments.plans.writer import check_target, write_checked
    from hea.solution.evaluation import evaluate
    from hea.trials.result import Result

    instance, stored = read_plan(file, solution, reading)
    for target in out or ():
        check_target(instance, target, [solution, *o.files_in(reading)])
    if background := Tiles(tiles, tiles_credit) if tiles else None:
        background.check(instance)
    instance = stored.instance.replace(
        costs=stored.costs if stored.costs and "costs" not in reading else instance.costs,
        rounding=stored.rounding
        if stored.rounding and "round" not in reading
        else instance.rounding,
    )
    result = Result(stored.routes, evaluate(instance, stored.routes))
    plan = Plan(instance, result, is_given=True)
    written, refusals = [], []
    for target in out or ():
        try:
            write_checked(plan, target, background)
            written.append(str(target))
        except InputError as error:
            refusals.append(error)

    print(summary.headline(instance), *instance.notes, sep="\n")
    if stored.is_sheet:
        print(
            f"Only the stops of {solution} are read, with their routes, order, depots and "
            "vehicles. Times and breaks are worked out anew. To change a load, a window or a note, "
            f"edit {file}.",
            *_at_most([*stored.notes]),
            sep="\n",
        )
    print(f"\n{summary.figures_with(instance, plan.evaluation, plan.left_out)}\n")
    if faults := [fault.text for fault in plan.faults]:
        reasons = f"{len(faults)} reasons" if faults[1:] else "one reason"
        print(f"Not feasible, for {reasons}:", *_at_most(faults), sep="\n  ")
    else:
        print(f"Feasible, at a cost of {plan.evaluation.cost:.10g}.")
    if written:
        print(f"Wrote {', '.join(written)}{', marked as not feasible' * bool(faults)}.")
    if faults:
        for refusal in refusals:
            print(refusal, file=sys.stderr)
        raise Exit(3)
    if refusals:
        raise refusals[0]
    _check_stated_cost(stored, instance, solution)


def _at_most(lines: list[str]) -> list[str]:
    from experiments.reports.tables import one_line

    more = len(lines) - _LINES_SHOWN
    return [*map(one_line, lines[:_LINES_SHOWN]), *[f"... and {more:,} more."] * (more > 0)]


def _check_stated_cost(plan: StoredPlan, instance: Instance, solution: Path) -> None:
    from hea.formats import solutions

    same_model = plan.costs in (None, instance.costs) and plan.rounding in (None, instance.rounding)
    if not same_model or plan.cost is None:
        return
    found = solutions.convention_of(plan, instance, is_sol=solution.suffix.lower() == ".sol")
    if found is None:
        raise HeaError(
            f"{solution} states a cost of {plan.cost:.10g}, which differs. If it was solved with "
            "other flags, such as --costs, give those here too."
        )
    times = f" times {found[1]:g}" * (found[1] != 1)
    if found[0] != instance.rounding:
        raise HeaError(
            f"{solution} states a cost of {plan.cost:.10g}, which differs. It is the cost{times} "
            f"under --round {found[0]}: give that flag."
        )
    if times:
        print(f"{solution} states that cost{times}.")


def template(
    file: Annotated[Path | None, Argument(metavar="[FILE.xlsx]", show_default=False)] = None,
    out: Annotated[Path, o.text("The same; by default day.xlsx.", "FILE")] = Path("day.xlsx"),
) -> None:
    """Write a commented workbook to fill in with stops and vehicles."""
    from experiments.template import template_workbook
    from hea.formats.files import check_writable, write_atomically

    check_writable(path := file or out)
    if path.suffix.lower() != ".xlsx" or path.exists():
        raise InputError(f"{path}: name a new file that ends in .xlsx. None is overwritten.")
    write_atomically(path, template_workbook())
    print(f"Wrote {path}. Fill it in, and run: hea solve {shlex.quote(str(path))} --out plan.html")


def generate(
    depots: Annotated[int, o.text("How many depots.", "M")],
    customers: Annotated[int, o.text("How many customers.", "N")],
    out: Annotated[Path, o.text("The JSON file to write; NAME.vroom.json for VROOM's.", "FILE")],
    seed: o.Seed = 0,
    route_size: Annotated[float, Option(help="About how many customers fill a vehicle.")] = 6.0,
    clusters: Annotated[int, Option(help="Gather customers round this many centres.")] = 0,
    clustered_share: Annotated[float, Option(help="The share of customers in clusters.")] = 1.0,
    depot_position: Annotated[
        str, o.text("inner (the default), central, corner or random.", "NAME")
    ] = "inner",
    demands: Annotated[
        str, o.text("medium (the default), unit, few-large and others. See docs/files.md.", "NAME")
    ] = "medium",
    real_units: Annotated[
        bool, Option("--real-units", help="Use longitudes, latitudes and kilograms.")
    ] = False,
    features: Annotated[
        str, o.text("Features, such as windows,types. See docs/files.md.", "LIST", "--with")
    ] = "",
) -> None:
    """Make a random instance that has a feasible plan."""
    import hea
    from hea.formats.files import check_writable

    check_writable(out)
    if out.suffix.lower() in (".csv", ".tsv", ".xlsx", ".vrp"):
        raise InputError(f"{out}: instances are written as JSON. Use the extension .json.")
    names = features.lower().replace(",", " ").split()
    instance = hea.generate(
        depots,
        customers,
        seed,
        route_size=route_size,
        clusters=clusters,
        clustered_share=clustered_share,
        depot_position=depot_position,
        demands=demands,
        real_units=real_units,
        features=names,
    )
    hea.write_instance(instance, out)
    print(f"Wrote {out}: {depots} depots, {customers} customers, capacity {instance.capacity:g}.")


@o.with_flags(reading=o.READING)
def export(
    file: o.InstanceFile,
    out: Annotated[Path, o.text("A .mps or .lp file.", "FILE")],
    reading: o.Flags,
) -> None:
    """Write the paper's arc-flow model for CPLEX, Gurobi or HiGHS."""
    from hea.exact.arc_flow import export_model
    from hea.formats.files import check_writable

    check_writable(out, [file, *o.files_in(reading)])
    export_model(o.read_with_flags(file, reading), out)
    print(f"Wrote {out}.")
