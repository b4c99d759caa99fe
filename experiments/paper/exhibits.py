"""Tables 3 and 4 and Figure 7, in the paper's layout."""

from __future__ import annotations

import numpy as np

from experiments.paper.measures import Measures
from experiments.paper.protocol import EXACT
from experiments.plans.pictures.layout import colour
from experiments.reports.figures import drawing, to_bytes
from experiments.reports.tables import ReportTable, fixed
from hea.model.geometry import Floats

_HEURISTICS = ("ACO", "HEA", "fast")
_CROSSOVERS = {"HEA": "route-based", "one-point": "one-point", "two-point": "two-point"}
_TIME = "T avg is the mean time in seconds to a run's best plan."


def table_3(small: Measures) -> ReportTable:
    upper = small.best(EXACT)
    exact = {"LB": small.bound, "UB": upper, "Gap (%)": small.gap(upper)}
    note = f"The exact solver stands in for CPLEX. Gaps are those of f best to LB. {_TIME}"
    return _table(small, ("exact", exact), small.bound, note)


def table_4(large: Measures) -> ReportTable:
    bounds = {"eq. 15": large.equation_15, "ours": large.bound}
    note = f"Gaps are those of f best to equation 15, corrected. {_TIME}"
    return _table(large, ("LB", bounds), large.equation_15, note)


def _table(
    one: Measures, lead: tuple[str, dict[str, Floats]], bound: Floats, note: str
) -> ReportTable:
    columns, counts = list(lead[1].items()), [""] * len(lead[1])
    if "UB" in lead[1]:
        counts[1] = str(one.is_best(EXACT).sum())
    bold = set()
    for solver in _HEURISTICS:
        bold |= {(int(row), 3 + len(columns)) for row in np.flatnonzero(one.is_best(solver))}
        counts += [str(one.is_best(solver).sum()), "", "", ""]
        columns += [("f best", one.best(solver)), ("f avg", one.mean(solver))]
        columns += [("T avg", one.mean(solver, "seconds_to_best"))]
        columns += [("Gap (%)", one.gap(one.best(solver), bound))]
    digits = [3 if name == "T avg" else 2 if "Gap" in name else 1 for name, _ in columns]
    figures = np.column_stack([values for _, values in columns])
    rows = [
        [
            instance.name,
            str(instance.depot_count),
            str(instance.customer_count),
            *map(fixed, row, digits),
        ]
        for instance, row in zip(one.instances, figures, strict=True)
    ]
    rows += [
        ["#Avg", "", "", *map(fixed, figures.mean(axis=0), digits)],
        ["#Best", "", "", *counts],
    ]
    groups = [("", 3), (lead[0], len(lead[1])), *((solver, 4) for solver in _HEURISTICS)]
    note += " Bold, and counted in #Best: as good as the best of exact, ACO and HEA."
    return ReportTable(
        ["Instance", "m", "n", *(name for name, _ in columns)], rows, 1, bold, groups, note
    )


def figure_7(small: Measures, large: Measures) -> bytes:
    with drawing(11, 4) as figure:
        for at, (title, one) in enumerate({"small set": small, "large set": large}.items(), 1):
            axes = figure.add_subplot(1, 2, at, title=title, xlabel="instance")
            axes.set_ylabel("gap of the mean cost to our bound (%)")
            for index, (solver, label) in enumerate(_CROSSOVERS.items()):
                gaps = np.round(one.gap(one.mean(solver)), 6)
                numbers, style = range(1, len(gaps) + 1), "os^"[index] + "-"
                axes.plot(numbers, gaps, style, color=colour(index), mfc="none", lw=1, label=label)
            axes.set_ylim(-0.02, max(axes.get_ylim()[1], 0.5))
            axes.legend()
        return to_bytes(figure)
