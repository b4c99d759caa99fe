"""A tuning's figures, as PNG."""

from __future__ import annotations

import math
import random
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from experiments.plans.pictures.layout import colour
from experiments.races.ablation import Ablation
from experiments.races.findings import Findings, shown
from experiments.races.standings import Standing, adjusted_gaps, standings
from experiments.reports.figures import drawing, plain_log_axis, to_bytes
from tuning.race import Race
from tuning.space import Parameter

_GREY = "#9aa4af"
_EFFECT_BINS = 4  # groups of candidates, for the trend over a range


def _shade(one: Standing) -> str:
    return _GREY if one.dropped else colour(1) if one.fate == "winner" else colour(0)


def _add_key(figure: Any) -> None:
    key = {"winner": colour(1), "final elite": colour(0), "eliminated": _GREY}
    dots = [Line2D([], [], color=shade, marker="o", linestyle="") for shade in key.values()]
    figure.legend(dots, key, loc="outside lower center", ncols=3, frameon=False)


def race_chart(race: Race) -> bytes:
    runs: dict[int, list[int]] = {}
    starts: dict[int, int] = {}
    for number, (run, _) in enumerate(race.history, 1):
        runs.setdefault(run.candidate, []).append(number)
        starts.setdefault(run.iteration, number)
    with drawing(10, min(2.5 + 0.09 * len(runs), 12)) as figure:
        axes = figure.add_subplot(xlabel="run", ylabel="candidate")
        for one in standings(race):
            numbers = runs[one.candidate]
            axes.plot(numbers, [one.candidate] * len(numbers), ".-", color=_shade(one), lw=0.7)
            if one.dropped:
                axes.plot(numbers[-1], one.candidate, "x", color="#444", markersize=5)
        for number in starts.values():
            axes.axvline(number - 0.5, color="#444", linestyle=":", linewidth=0.8)
        top = axes.secondary_xaxis("top", xlabel="iteration")
        top.set_xticks(list(starts.values()), list(map(str, starts)))
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.invert_yaxis()
        _add_key(figure)
        return to_bytes(figure)


def values_chart(race: Race) -> bytes:
    parameters, found = race.space.parameters, standings(race)[::-1]
    rows = math.ceil(len(parameters) / 3)
    with drawing(11, 0.4 + 2.8 * rows) as figure:
        for at, parameter in enumerate(parameters, 1):
            axes = figure.add_subplot(rows, 3, at, title=parameter.name, xlabel="iteration")
            _draw_values(axes, parameter, [one for one in found if parameter.name in one.values])
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        _add_key(figure)
        return to_bytes(figure)


def _draw_values(axes: Axes, parameter: Parameter, found: list[Standing]) -> None:
    jitter = random.Random(0)
    heights = [_place(parameter, one.values[parameter.name], jitter) for one in found]
    _label_axis(axes, "y", parameter)
    across = [one.born + jitter.uniform(-0.2, 0.2) for one in found]
    axes.scatter(across, heights, c=[*map(_shade, found)], s=24, clip_on=False)


def _place(parameter: Parameter, value: Any, jitter: random.Random | None = None) -> float:
    """Return where a value lies on its parameter's axis. Jitter keeps equal levels apart."""
    if not parameter.levels:
        return float(value)
    return parameter.levels.index(value) + (jitter.uniform(-0.15, 0.15) if jitter else 0.0)


def _label_axis(axes: Axes, name: str, parameter: Parameter) -> None:
    axis: Axis = getattr(axes, f"{name}axis")
    limits = parameter.low, parameter.high
    if parameter.levels:
        axis.set_ticks(range(len(parameter.levels)), list(map(shown, parameter.levels)))
        limits = -0.5, len(parameter.levels) - 0.5
    elif parameter.log:
        axes.set(**{f"{name}scale": "log"})
        plain_log_axis(axis)
        digits = 1 if parameter.high > 5 * parameter.low else 2
        axis.set_ticks([float(f"{parameter.value_at(at / 4):.{digits}g}") for at in range(5)])
        axis.set_ticks([], minor=True)
    axes.set(**{f"{name}lim": limits})


def effects_chart(findings: Findings) -> bytes:
    """Plot each candidate's gap against each of its values, with the trend and the default."""
    race = findings.race
    gaps = adjusted_gaps(race)
    found = [one for one in reversed(standings(race)) if one.candidate in gaps]
    rows = math.ceil(len(race.space.parameters) / 3)
    with drawing(11, 0.4 + 2.8 * rows) as figure:
        first = None
        for at, parameter in enumerate(race.space.parameters):
            axes = figure.add_subplot(rows, 3, at + 1, title=parameter.name, sharey=first)
            axes.set_ylabel("" if at % 3 else "gap to the winner (%)")
            first = first or axes
            active = [one for one in found if parameter.name in one.values]
            _draw_effect(axes, parameter, active, [gaps[one.candidate] for one in active])
            default = findings.tuning.defaults.get(parameter.name)
            is_number = not parameter.levels and isinstance(default, int | float)
            if is_number or default in parameter.levels:
                axes.axvline(_place(parameter, default), color="#444", linestyle=":")
        _add_key(figure)
        return to_bytes(figure)


def _draw_effect(
    axes: Axes, parameter: Parameter, found: list[Standing], gaps: list[float]
) -> None:
    _label_axis(axes, "x", parameter)
    jitter = random.Random(0)
    values = [one.values[parameter.name] for one in found]
    sizes = [8 * math.sqrt(one.runs) for one in found]
    jittered = [_place(parameter, value, jitter) for value in values]
    axes.scatter(jittered, gaps, c=[*map(_shade, found)], s=sizes, clip_on=False)

    places = np.array([_place(parameter, value) for value in values])
    groups = np.array_split(np.argsort(places), _EFFECT_BINS)
    if parameter.levels:
        groups = [np.flatnonzero(places == level) for level in np.unique(places)]
    medians = [(np.median(places[x]), np.median(np.take(gaps, x))) for x in groups if len(x)]
    style = "none" if parameter.kind == "categorical" else "-"
    axes.plot(*np.reshape(medians, (-1, 2)).T, color="#222", marker="_", ms=14, linestyle=style)


def ablation_chart(ablation: Ablation) -> bytes:
    labels = ["defaults", *(f"+ {' and '.join(names)}" for names in ablation.steps)]
    totals = [ablation.change(0, number) for number in range(len(labels))]
    means, lows, _ = np.array([total or (math.nan,) * 3 for total in totals]).T
    with drawing(8, 1.2 + 0.4 * len(labels)) as figure:
        axes = figure.add_subplot(xlabel="held-out cost against the defaults (%)")
        rows = range(len(labels))
        axes.errorbar(means, rows, xerr=means - lows, marker="o", color=colour(0), ecolor=_GREY)
        axes.set_yticks(rows, labels)
        axes.axvline(0, color="#444", linewidth=0.8)
        axes.invert_yaxis()
        return to_bytes(figure)
