"""The figure of a trade-off curve, in which no label covers another label or a point."""

from __future__ import annotations

import math
import textwrap
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from experiments.plans.pictures.layout import colour
from experiments.reports.figures import drawing, to_bytes
from experiments.tradeoffs.front import money_of
from experiments.tradeoffs.report import Curve

#: Sizes in inches. The narrow figure keeps its type readable on a phone.
WIDE = (7.5, 4.6)
NARROW = (3.8, 4.4)

_TITLE_LETTERS_PER_INCH = 8
_MARKER_RADIUS = 4  # in points, as the distances below
_FONT_SIZE = 9
#: How far a label may stand from its point.
_DISTANCES = range(5, 120, 10)
#: In the order of preference. The curve falls to the right, so the upper right is usually free.
_DIRECTIONS = np.array([(1, 1), (0, 1), (1, 0), (-1, -1), (0, -1), (-1, 0), (-1, 1), (1, -1)])
#: A line joins a label to its point if the label is far away, or nearer to another point.
_LEADER = {"arrowstyle": "-", "color": "#8c959f", "linewidth": 0.6, "shrinkA": 0}

Point = tuple[float, float]


def figure_bytes(curve: Curve, title: str, size: tuple[float, float] = WIDE) -> bytes:
    with drawing(*size) as figure:
        draw(figure, curve, title)
        return to_bytes(figure)


def draw(figure: Figure, curve: Curve, title: str) -> None:
    letters = int(_TITLE_LETTERS_PER_INCH * figure.get_figwidth())
    axes = figure.add_subplot(title=textwrap.fill(title[:60], letters), xlabel="CO2 (kg)")
    axes.set_ylabel("money: all costs but that of CO2")
    points = [(option.co2_kg, option.money) for option in curve.front]
    axes.plot(*zip(*points, strict=True), "o:", color=colour(0), label="plans, by number")
    labels = {str(number): point for number, point in enumerate(points, 1)}
    if curve.today:
        today = curve.today.co2_kg, money_of(curve.today)
        # The marker is hollow, because a plan may lie at the same point.
        axes.plot(*today, "s", color=colour(1), markersize=9, fillstyle="none", markeredgewidth=1.5)
        labels = {"today": today} | labels
    if curve.plan_for_cut:
        line = f"{curve.cut:g}% less than {curve.baseline.name}"
        axes.axvline(curve.target_kg, color="#57606a", linestyle="--", linewidth=0.8, label=line)
    axes.margins(0.14)
    axes.locator_params(axis="x", nbins=round(figure.get_figwidth()))
    figure.legend(loc="outside lower center", ncols=round(figure.get_figwidth() / 4), frameon=False)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # the labels are placed for this layout
    _label(axes, labels, figure.dpi / 72)


def _label(axes: Axes, labels: dict[str, Point], pixels_per_point: float) -> None:
    """Give each label the nearest free place. In a crowd that leaves none, a label is left out."""
    places = {text: axes.transData.transform(point) for text, point in labels.items()}
    radius = _MARKER_RADIUS * pixels_per_point
    taken = [Bbox([place, place]).padded(radius) for place in places.values()]
    lines = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    frame = axes.get_window_extent()

    def is_free(box: Bbox) -> bool:
        is_inside = frame.contains(*box.min) and frame.contains(*box.max)
        if not is_inside or box.count_overlaps(taken):
            return False
        return not any(line.intersects_bbox(box, filled=False) for line in lines)

    for text, point in labels.items():
        probe = axes.text(0, 0, text, fontsize=_FONT_SIZE)
        half_size = np.array(probe.get_window_extent().size) / 2 + pixels_per_point
        probe.remove()
        for distance, direction in product(_DISTANCES, _DIRECTIONS):
            offset = direction * (distance * pixels_per_point + half_size)
            centre = places[text] + offset
            if is_free(box := Bbox([centre - half_size, centre + half_size])):
                nearest = min(places, key=lambda other: math.dist(places[other], centre))
                is_clear = distance == _DISTANCES[0] and labels[nearest] == point
                axes.annotate(
                    text,
                    point,
                    tuple(offset / pixels_per_point),
                    textcoords="offset points",
                    fontsize=_FONT_SIZE,
                    ha="center",
                    va="center",
                    arrowprops=None if is_clear else _LEADER,
                )
                taken.append(box)
                break
