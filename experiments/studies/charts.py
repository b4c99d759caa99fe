"""A study's charts of convergence, spread and migration."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.plans.pictures.layout import colour
from experiments.reports.figures import Chart, drawing, plain_log_axis, to_bytes, to_chart
from experiments.studies.comparison import Comparison
from experiments.studies.curves import cost_at
from experiments.studies.results import STAGES, Results
from hea.model.geometry import Floats

LINEAR_BELOW = 0.1  # percent
#: The times at which convergence curves are sampled, in the study's unit of time.
_TIMES = np.geomspace(1e-5, 1e6, 11 * 24 + 1)
_DASHES = ("-", "--", "-.", ":")
_LEGEND_ENTRIES = 12


def style_of(results: Results, solver: str) -> dict[str, Any]:
    """A solver has one line style in all charts, which also tells it apart without colour."""
    number = results.solvers.index(solver)
    return {"color": colour(number), "linestyle": _DASHES[number % len(_DASHES)]}


def add_legend(figure: Figure, results: Results, solvers: list[str]) -> None:
    """Name the solvers below the figure, where no line is hidden."""
    names = [solver[:50] for solver in solvers[:_LEGEND_ENTRIES]]
    lines = [Line2D([], [], **style_of(results, solver)) for solver in solvers[: len(names)]]
    entry_inches = 0.6 + 0.07 * max(map(len, names))
    columns = max(int(figure.get_figwidth() / entry_inches), 1)
    figure.legend(
        lines, names, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )


def time_label(results: Results) -> str:
    return "seconds of search" + (" per customer" if results.per_customer else "")


def _mean_gaps(results: Results, instance: str, solver: str, unit: float) -> Floats:
    curves = [curve for curve in results.cells[instance, solver].curves.values() if len(curve)]
    total = sum(cost_at(curve, _TIMES * unit) for curve in curves)
    return results.gap(instance, total / len(curves))


def draw_convergence(axes: Axes, comparison: Comparison, instances: list[str]) -> None:
    """Draw each solver's mean gap, from when all its trials have a plan. A dot marks its end."""
    results = comparison.results
    units = {one.name: results.time_unit(one) for one in results.study.instances}
    latest, lowest = 0.0, 0.0
    for solver in comparison.solvers:
        cells = {name: results.cells[name, solver] for name in instances}
        mean = np.mean([_mean_gaps(results, name, solver, units[name]) for name in cells], axis=0)
        end = float(np.mean([cell.mean("seconds") / units[name] for name, cell in cells.items()]))
        shown = (end > _TIMES) & np.isfinite(mean)
        times, gaps = np.append(_TIMES[shown], end), np.append(mean[shown], mean[-1])
        axes.plot(times, gaps, marker="o", markevery=[-1], **style_of(results, solver))
        latest, lowest = max(latest, end), min(lowest, gaps.min())
    axes.set_xscale("log")
    axes.set_xlim(max(axes.get_xlim()[0], latest / 300), latest * 1.2)
    axes.set_yscale("symlog", linthresh=LINEAR_BELOW, linscale=0.5)
    axes.set_ylim(lowest - 0.005, min(max(axes.get_ylim()[1], LINEAR_BELOW), 100))
    for axis in (axes.xaxis, axes.yaxis):
        plain_log_axis(axis)
    axes.set_xlabel(time_label(results))
    axes.set_ylabel("mean gap (%)")


def convergence(comparison: Comparison) -> Chart:
    with drawing(6.5, 3.6) as figure:
        draw_convergence(figure.add_subplot(), comparison, comparison.instances)
        add_legend(figure, comparison.results, comparison.solvers)
        return to_chart(figure)


def convergence_by_instance(comparison: Comparison, instances: list[str]) -> bytes:
    rows = math.ceil(len(instances) / 3)
    with drawing(11, 0.4 + 2.8 * rows) as figure:
        for at, name in enumerate(instances, 1):
            axes = figure.add_subplot(rows, 3, at, title=name[:40])
            draw_convergence(axes, comparison, [name])
        add_legend(figure, comparison.results, comparison.solvers)
        return to_bytes(figure)


def boxes(comparison: Comparison, column: str, label: str) -> Chart | None:
    """Return a box plot of a column of the results, unless no trial has a value in it."""
    values: dict[str, list[float]] = {solver: [] for solver in comparison.solvers}
    compared = set(comparison.instances)
    for row in comparison.results.rows:
        if row.instance in compared and row.solver in values and getattr(row, column) is not None:
            values[row.solver].append(getattr(row, column))
    if not (values := {solver: found for solver, found in values.items() if found}):
        return None
    with drawing(6.5, min(1.0 + 0.4 * len(values), 40)) as figure:
        axes = figure.add_subplot(xlabel=label)
        names = [solver[:40] for solver in values]
        axes.boxplot([*values.values()], orientation="horizontal", tick_labels=names, widths=0.6)
        axes.invert_yaxis()
        return to_chart(figure)


def migration(results: Results) -> bytes:
    solvers = [solver for solver in results.solvers if solver in results.migrants][:6]
    stages = (np.arange(STAGES) + 0.5) * 100 / STAGES
    kinds = {"sent": "#c9d1d9", "let in": colour(0), "best on arrival": colour(1)}
    with drawing(8, 2.4 * len(solvers)) as figure:
        for at, solver in enumerate(solvers, 1):
            axes = figure.add_subplot(len(solvers), 1, at, title=solver[:60], ylabel="migrants")
            for counts, (label, shade) in zip(results.migrants[solver], kinds.items(), strict=True):
                axes.bar(stages, counts, 90 / STAGES, color=shade, label=label)
            axes.set_xlabel("share of the search time (%)")
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        return to_bytes(figure)
