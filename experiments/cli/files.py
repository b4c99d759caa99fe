"""The commands that search nothing: `check`, `generate` and `export`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from experiments.cli import options as o
from hea.errors import HeaError, InputError

#: `.sol` files usually give their cost to two decimals.
_SOL_PRECISION = 0.0051
#: Published ones may state it times one of these, as the sum of arcs that were rounded after that.
_SOL_FACTORS = (10, 1000, 0.01)
_FAULTS_SHOWN = 20


@o.with_flags(reading=o.READING)
def check(
    file: o.InstanceFile,
    solution: Annotated[Path, Argument(metavar="SOLUTION", help="JSON, .sol or a route sheet.")],
    reading: o.Flags,
) -> None:
    """Recompute a solution's cost and check every limit."""
    from experiments.plans import summary
    from hea.formats import solutions
    from hea.formats.files import read_bytes
    from hea.solution.evaluation import evaluate

    instance = o.read_with_flags(file, reading)
    plan = solutions.parse(read_bytes(solution), str(solution), instance)
    instance = instance.replace(
        costs=plan.costs if plan.costs and "costs" not in reading else instance.costs,
        rounding=plan.rounding if plan.rounding and "round" not in reading else instance.rounding,
    )
    evaluation = evaluate(instance, plan.routes)
    print(summary.headline(instance), *instance.notes, sep="\n")
    if faults := evaluation.violations:
        print(f"Not feasible, for {len(faults)} reasons:", *faults[:_FAULTS_SHOWN], sep="\n  ")
        raise Exit(3)
    print(f"\n{summary.figures(instance, evaluation)}\n")
    print(f"Feasible, at a cost of {evaluation.cost:.10g}.")
    same_model = plan.costs in (None, instance.costs) and plan.rounding in (None, instance.rounding)
    tolerance = max(1e-6 * evaluation.cost, 0.0 if plan.costs else _SOL_PRECISION)
    if same_model and plan.cost is not None and abs(plan.cost - evaluation.cost) > tolerance:
        for factor in _SOL_FACTORS if solution.suffix.lower() == ".sol" else ():
            if math.isclose(plan.cost, factor * evaluation.cost, rel_tol=2e-5):
                print(f"{solution} states that cost times {factor:g}.")
                return
        raise HeaError(
            f"{solution} states a cost of {plan.cost:.10g}, which differs. If it was solved with "
            "other flags, such as --costs or --round, give those here too."
        )


def generate(
    depots: Annotated[int, o.text("How many depots.", "M")],
    customers: Annotated[int, o.text("How many customers.", "N")],
    out: Annotated[Path, o.text("The JSON file to write.", "FILE")],
    seed: o.Seed = 0,
    route_size: Annotated[float, Option(help="About how many customers fill a vehicle.")] = 6.0,
    clusters: Annotated[int, Option(help="Gather customers round this many centres.")] = 0,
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
        depots, customers, seed, route_size=route_size, clusters=clusters, features=names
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
