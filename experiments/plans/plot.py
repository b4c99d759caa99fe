"""A plan as a figure: PNG, PDF or SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from experiments.plans.layout import caveat, colour, line_width
from experiments.reports.figures import drawing, to_bytes
from experiments.reports.tables import amount
from hea.model.instance import Instance
from hea.model.positions import positions
from hea.model.solution import Route, evaluate, legs_of

_NAMED_DEPOTS = 40


def plot_bytes(instance: Instance, routes: Sequence[Route], kind: str) -> bytes:
    figures = evaluate(instance, routes)
    size = min(0.8, max(0.15, 11 / math.sqrt(instance.stop_count)))
    with drawing(8, 8.4) as figure:
        axes = figure.add_subplot()
        _draw(axes, instance, routes, size)
        axes.set_title(
            f"{instance.name[:60]}\ncost {amount(figures.cost)}, distance "
            f"{amount(figures.distance)}, CO2 {amount(figures.co2_kg)} kg, "
            f"{figures.vehicles} vehicles.{caveat(instance)}",
            fontsize=10,
        )
        key = {
            "depot": Line2D([], [], color="black", marker="s", linestyle=""),
            "customer": Line2D([], [], color="grey", marker="o", markersize=4, linestyle=""),
            "direction": Line2D([], [], color="grey", marker=">", linestyle=""),
            "empty": Line2D([], [], color="grey", linewidth=size),
            f"full ({instance.capacity:g})": Line2D([], [], color="grey", linewidth=5 * size),
        }
        figure.legend(key.values(), key, loc="outside lower center", ncols=5, frameon=False)
        return to_bytes(figure, kind)


def _draw(axes: Axes, instance: Instance, routes: Sequence[Route], size: float) -> None:
    places, all_legs = positions(instance), [legs_of(instance, route) for route in routes]
    starts = places[np.concatenate([legs.stops[:-1] for legs in all_legs])]
    ends = places[np.concatenate([legs.stops[1:] for legs in all_legs])]
    widths = size * line_width(np.concatenate([legs.load for legs in all_legs]), instance)
    colours = np.array([colour(at) for at, legs in enumerate(all_legs) for _ in legs.load])
    arcs = list(np.stack([starts, ends], axis=1))
    axes.add_collection(LineCollection(arcs, colors=colours, linewidths=widths, capstyle="round"))
    axes.scatter(
        ends[:, 0], ends[:, 1], 30 * size**2, colours, edgecolors="white", linewidths=0.3, zorder=3
    )
    lengths = np.hypot(*(ends - starts).T)
    long = lengths > np.percentile(lengths, 60)
    if long.any():
        axes.quiver(
            *((starts + ends) / 2)[long].T,
            *((ends - starts)[long] / lengths[long, None]).T,
            color=colours[long],
            angles="xy",
            pivot="middle",
            units="inches",
            scale=6.5 / size,
            width=0.03 * size,
            headwidth=4.5,
            headaxislength=5,
        )
    depots = places[: instance.depot_count]
    axes.scatter(depots[:, 0], depots[:, 1], 80, "black", marker="s", edgecolors="white", zorder=4)
    backing = {"facecolor": "white", "alpha": 0.8, "pad": 1, "linewidth": 0}
    for name, place in zip(instance.ids, depots[:_NAMED_DEPOTS], strict=False):
        axes.annotate(name[:30], place, (7, 7), textcoords="offset points", bbox=backing, zorder=5)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
