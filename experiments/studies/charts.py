"""A study's figures, as PNG."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes

from experiments.plans.layout import colour
from experiments.reports.figures import drawing, plain_log_axis, to_bytes
from experiments.studies.comparison import Comparison
from experiments.studies.results import STAGES, TIMES, Results

_LINEAR_BELOW = 0.1  # percent


def draw_convergence(axes: Axes, comparison: Comparison, instances: list[str]) -> None:
    """Draw each solver's mean gap, from when all its trials have a plan. A dot marks its end."""
    results, lines = comparison.results, []
    units = {one.name: results.time_unit(one) for one in results.study.instances}
    latest, lowest = 0.0, 0.0
    for solver in comparison.solvers:
        cells = {name: results.cells[name, solver] for name in instances}
        curves = [results.gap(name, c.cost_sums / len(c.costs)) for name, c in cells.items()]
        mean = np.mean(curves, axis=0)
        end = float(np.mean([cell.mean("seconds") / units[name] for name, cell in cells.items()]))
        shown = (end > TIMES) & np.isfinite(mean)
        times, gaps = np.append(TIMES[shown], end), np.append(mean[shown], mean[-1])
        shade = colour(results.solvers.index(solver))
        lines += axes.plot(times, gaps, color=shade, marker="o", markevery=[-1], clip_on=True)
        latest, lowest = max(latest, end), min(lowest, gaps.min())
    axes.set_xscale("log")
    axes.set_xlim(max(axes.get_xlim()[0], latest / 300), latest * 1.2)
    axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    axes.set_ylim(lowest - 0.005, min(max(axes.get_ylim()[1], _LINEAR_BELOW), 100))
    for axis in (axes.xaxis, axes.yaxis):
        plain_log_axis(axis)
    axes.set_xlabel("seconds of search" + (" per customer" if results.per_customer else ""))
    axes.set_ylabel("mean gap (%)")
    axes.legend(lines[:12], [solver[:40] for solver in comparison.solvers[:12]], fontsize=8)


def convergence(comparison: Comparison) -> bytes:
    with drawing(8, 4) as figure:
        draw_convergence(figure.add_subplot(), comparison, comparison.instances)
        return to_bytes(figure)


def convergence_by_instance(comparison: Comparison, instances: list[str]) -> bytes:
    rows = math.ceil(len(instances) / 3)
    with drawing(11, 2.8 * rows) as figure:
        for at, name in enumerate(instances, 1):
            axes = figure.add_subplot(rows, 3, at, title=name[:40])
            draw_convergence(axes, comparison, [name])
        return to_bytes(figure)


def boxes(comparison: Comparison) -> bytes:
    results = comparison.results
    gaps = [
        np.concatenate(
            [results.gap(name, results.cells[name, solver].costs) for name in comparison.instances]
        )
        for solver in comparison.solvers
    ]
    with drawing(8, min(1.2 + 0.45 * len(gaps), 40)) as figure:
        axes = figure.add_subplot(xlabel="gap of each trial (%)")
        labels = [solver[:40] for solver in comparison.solvers]
        axes.boxplot(gaps, orientation="horizontal", tick_labels=labels, widths=0.6)
        axes.invert_yaxis()
        return to_bytes(figure)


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
