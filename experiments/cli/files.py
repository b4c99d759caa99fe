"""The commands that search nothing: `check`, `generate` and `export`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from experiments.cli import options as o
from hea.errors import HeaError, InputError

#: `.sol` files usually give their cost to two decimals.
_SOL_PRECISION = 0.0051
_FAULTS_SHOWN = 20


def check(
    file: o.InstanceFile,
    solution: Annotated[Path, Argument(metavar="SOLUTION", help="JSON, .sol or a route sheet.")],
    costs: o.Costs = None,
    round: o.Round = None,
    capacity: o.Capacity = None,
    max_duration: o.MaxDuration = None,
    speed: o.Speed = None,
    matrix: o.Matrix = None,
    detour: o.Detour = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
) -> None:
    """Recompute a solution's cost and check every limit."""
    flags = dict(locals())
    from experiments.plans import summary
    from hea.formats import solutions
    from hea.formats.files import read_bytes
    from hea.model.solution import evaluate

    instance = o.read_with_flags(file, flags)
    plan = solutions.parse(read_bytes(solution), str(solution), instance)
    instance = instance.replace(
        costs=plan.costs if plan.costs and not costs else instance.costs,
        rounding=plan.rounding if plan.rounding and not round else instance.rounding,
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
) -> None:
    """Make a random instance that has a feasible plan."""
    import hea
    from hea.formats.files import check_writable

    check_writable(out)
    if out.suffix.lower() in (".csv", ".tsv", ".xlsx", ".vrp"):
        raise InputError(f"{out}: instances are written as JSON. Use the extension .json.")
    instance = hea.generate(depots, customers, seed, route_size=route_size, clusters=clusters)
    hea.write_instance(instance, out)
    print(f"Wrote {out}: {depots} depots, {customers} customers, capacity {instance.capacity:g}.")


def export(
    file: o.InstanceFile,
    out: Annotated[Path, o.text("A .mps or .lp file.", "FILE")],
    costs: o.Costs = None,
    round: o.Round = None,
    capacity: o.Capacity = None,
    max_duration: o.MaxDuration = None,
    speed: o.Speed = None,
    matrix: o.Matrix = None,
    detour: o.Detour = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
) -> None:
    """Write the paper's arc-flow model for CPLEX, Gurobi or HiGHS."""
    flags = dict(locals())
    from hea.exact.arc_flow import export_model
    from hea.formats.files import check_writable

    check_writable(out, [name for name in (file, matrix, costs) if name])
    export_model(o.read_with_flags(file, flags), out)
    print(f"Wrote {out}.")
