"""The files that a study leaves."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from experiments.plans.pictures.svg import svg_map
from experiments.reports.figures import Chart
from experiments.reports.pages import render
from experiments.reports.tables import ReportTable, to_csv
from experiments.studies import charts, profiles, significance
from experiments.studies.comparison import Comparison
from experiments.studies.main_table import latex_tables, main_table
from experiments.studies.results import ResultRow, Results
from hea.trials.dotted_names import flattened

_PANELS = 12
_MAPS = 60
_ERRORS = 100
_CURVE_HEADINGS = ("instance", "solver", "seed", "seconds", "cost", "gap")

#: By the name of its PDF file. A function returns None where its chart would say nothing.
CHARTS: dict[str, Callable[[Comparison], Chart | None]] = {
    "convergence": lambda one: charts.convergence(one) if one.instances else None,
    "spread": lambda one: charts.boxes(one, "gap", "gap of each trial (%)"),
    "performance-profile": profiles.performance_profile,
    "critical-difference": profiles.critical_differences,
    "time-to-target": profiles.time_to_targets,
    "primal-integral": lambda one: charts.boxes(one, "primal_integral", "primal integral (%)"),
}


def study_files(comparison: Comparison) -> dict[str, bytes]:
    results = comparison.results
    drawn = {name: chart for name, draw in CHARTS.items() if (chart := draw(comparison))}
    texts = {
        "results.csv": _results_csv(results),
        "curves.csv": to_csv(_CURVE_HEADINGS, _curve_rows(results)),
        "table.tex": latex_tables(comparison),
        "table.md": main_table(comparison).markdown(),
        "report.html": _page(comparison, drawn),
    }
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    return files | {f"{name}.pdf": chart.pdf for name, chart in drawn.items()}


def summary_text(comparison: Comparison) -> str:
    tables = (comparison.overall(), significance.pairs_table(comparison), comparison.bounds())
    remarks = "\n".join([*comparison.cautions(), significance.verdict(comparison)])
    return "\n\n".join([*(table.text() for table in tables if table), remarks])


def _results_csv(results: Results) -> str:
    # The settings `solver` and `generations` have the names of other columns.
    varied = [f"settings.{one}" if one in ResultRow._fields else one for one in results.varied]
    rows = (
        (*row, *results.cells[row.instance, row.solver].settings.values()) for row in results.rows
    )
    return to_csv([*ResultRow._fields, *varied], rows)


def _curve_rows(results: Results) -> Iterator[tuple[Any, ...]]:
    for row in results.rows:
        seconds, costs = results.cells[row.instance, row.solver].curves[row.seed].T
        gaps = results.gap(row.instance, costs).round(6) + 0.0  # without negative zeros
        for point in zip(seconds.round(5).tolist(), costs.tolist(), gaps.tolist(), strict=True):
            yield row.instance, row.solver, row.seed, *point


def _page(comparison: Comparison, drawn: dict[str, Chart]) -> str:
    results = comparison.results
    figures = {name: chart.png for name, chart in drawn.items()}
    if len(comparison.instances) > 1:
        figures["panels"] = charts.convergence_by_instance(
            comparison, comparison.instances[:_PANELS]
        )
    if results.migrants:
        figures["migration"] = charts.migration(results)
    maps = [
        (instance.name, *winner, svg_map(instance, winner[1].routes))
        for instance in results.study.instances[:_MAPS]
        if (winner := results.winners.get(instance.name))
    ]
    return render(
        "study.html",
        title=results.study.name,
        outline=" ".join([results.study.outline(), *results.health.hardware()]),
        comparison=comparison,
        verdict=significance.verdict(comparison),
        pairs=significance.pairs_table(comparison),
        main=main_table(comparison),
        figures=figures,
        maps=maps,
        solvers=_solvers(results),
        migrants=_migrants(results),
        errors=_errors(results),
    )


def _solvers(results: Results) -> ReportTable:
    rows = []
    for solver in results.study.solvers:
        changed = flattened(
            solver.settings.model_dump(exclude_defaults=True, exclude={"folder", "tuned_for"})
        )
        settings = ", ".join(f"{key} = {value}" for key, value in changed.items())
        rows.append([solver.name, str(solver.budget_rule), settings or "defaults"])
    return ReportTable(["solver", "budget", "settings"], rows, labels=3)


def _migrants(results: Results) -> ReportTable:
    rows = [
        [solver, *(f"{count:.0f}" for count in results.migrants[solver].sum(axis=1))]
        for solver in results.solvers
        if solver in results.migrants
    ]
    note = "A migrant helped most when it was better than every plan that its island had."
    return ReportTable(["solver", "sent", "let in", "best on arrival"], rows, note=note)


def _errors(results: Results) -> ReportTable:
    rows = [
        [row.instance, row.solver, str(row.seed), row.status, row.error or ""]
        for row in results.rows
        if not row.feasible
    ]
    note = f"The first {_ERRORS}; results.csv has all." if len(rows) > _ERRORS else ""
    return ReportTable(
        ["instance", "solver", "seed", "status", "cause"], rows[:_ERRORS], 5, note=note
    )
