"""A plan as a figure: PNG, PDF or SVG."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from experiments.plans.pictures.layout import STATION_COLOUR, caveat, colour, line_width
from experiments.plans.pictures.route_shapes import (
    CREDIT,
    RouteShapes,
    drawn_loads,
    halfway,
    straight_lines_note,
)
from experiments.plans.wording import vehicle_or_route
from experiments.reports.figures import drawing, to_bytes
from experiments.reports.tables import amount, counted
from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.proximity.positions import flattened, positions
from hea.solution.evaluation import evaluate
from hea.solution.legs import legs_of
from hea.solution.routes import Route

_NAMED_DEPOTS = 40
_STYLES = ("-", (0, (4, 3)), (0, (0.5, 2)), (0, (6, 2.5, 0.5, 2.5)), (0, (9, 3)))


def plot_bytes(
    instance: Instance,
    routes: Sequence[Route],
    kind: str,
    along_roads: bool = False,
    verdict: str = "",
) -> bytes:
    """The `verdict` of an infeasible plan stands above the picture."""
    figures = evaluate(instance, routes)
    size = min(0.8, max(0.15, 11 / math.sqrt(instance.stop_count)))
    with drawing(8, 8.4) as figure:
        axes = figure.add_subplot()
        places = positions(instance)
        if routes:
            _draw_routes(axes, instance, RouteShapes(instance, along_roads), routes, size)
        if instance.roads:
            lines = "Some lines do not follow the roads. " if straight_lines_note(instance) else ""
            axes.text(1, 0, lines + CREDIT, ha="right", fontsize=7, transform=axes.transAxes)
        served = {name for route in routes for name in route.customers}
        absent = [name for name in instance.ids[instance.depot_count :] if name not in served]
        x, y = places[[instance.index[name] for name in absent]].T
        axes.scatter(x, y, 40 * size**2, "grey", marker="x", linewidths=size)
        _draw_depots(axes, instance, places)
        _draw_stations(axes, instance, places, figures.charged or {})
        axes.set_title(
            f"{instance.name[:60]}\ncost {amount(figures.cost)}, distance "
            f"{amount(figures.distance)}, CO2 {amount(figures.co2_kg)} kg, "
            f"{counted(figures.vehicles, vehicle_or_route(instance))}.{caveat(instance)}",
            fontsize=10,
        )
        if verdict:
            figure.suptitle(verdict, color="#b42318", fontweight="bold")
        key = {
            "depot": Line2D([], [], color="black", marker="s", linestyle=""),
            "customer": Line2D([], [], color="grey", marker="o", markersize=4, linestyle=""),
            "direction": Line2D([], [], color="grey", marker=">", linestyle=""),
            "empty": Line2D([], [], color="grey", linewidth=size),
            f"full ({instance.capacity:g})": Line2D([], [], color="grey", linewidth=5 * size),
        }
        if instance.is_station.any():
            key["station in use"] = Line2D(
                [], [], color=STATION_COLOUR, markeredgecolor="black", marker="D", linestyle=""
            )
        if absent:
            key["left out"] = Line2D([], [], color="grey", marker="x", linestyle="")
        for name, style in _styles(instance).items():
            key[f"{name[:30]} ({figures.fleet[name]})"] = Line2D(
                [], [], color="black", linestyle=style
            )
        figure.legend(key.values(), key, loc="outside lower center", ncols=5, frameon=False)
        return to_bytes(figure, kind)


def _styles(instance: Instance) -> dict[str, Any]:
    """Return a line style for each class of vehicles, if there are enough to tell them apart."""
    names = [vehicle.name for vehicle in instance.classes]
    return dict(zip(names, _STYLES, strict=False)) if 1 < len(names) <= len(_STYLES) else {}


def _draw_routes(
    axes: Axes, instance: Instance, shapes: RouteShapes, routes: Sequence[Route], size: float
) -> None:
    all_legs, styles = [legs_of(instance, route) for route in routes], _styles(instance)
    places, project = positions(instance), partial(flattened, instance)
    loads = [drawn_loads(legs) for legs in all_legs]
    route_of_arc = [at for at, own in enumerate(loads) for _ in own]
    targets = [legs.stops[-len(own) :] for legs, own in zip(all_legs, loads, strict=True)]
    ends = places[np.concatenate(targets)]
    widths = size * line_width(np.concatenate(loads), instance)
    colours = np.array([colour(at) for at in route_of_arc])
    arcs = [arc for legs in all_legs for arc in shapes.arcs(legs, places, project)]
    lines = LineCollection(arcs, colors=colours, linewidths=widths, capstyle="round")
    if styles:
        lines.set_linestyle([styles[all_legs[at].vehicle.name] for at in route_of_arc])
    axes.add_collection(lines)
    axes.scatter(
        ends[:, 0], ends[:, 1], 30 * size**2, colours, edgecolors="white", linewidths=0.3, zorder=3
    )
    lengths = np.array([math.dist(arc[0], arc[-1]) for arc in arcs])
    long = np.flatnonzero(lengths > np.percentile(lengths, 60))
    if len(long):
        axes.quiver(
            *np.array([np.append(*halfway(arcs[at].tolist())) for at in long]).T,
            color=colours[long],
            angles="xy",
            pivot="middle",
            units="inches",
            scale=6.5 / size,
            width=0.03 * size,
            headwidth=4.5,
            headaxislength=5,
        )


def _draw_depots(axes: Axes, instance: Instance, places: Floats) -> None:
    stops = np.flatnonzero(~instance.is_station)
    depots = places[stops]
    axes.scatter(depots[:, 0], depots[:, 1], 80, "black", marker="s", edgecolors="white", zorder=4)
    backing = {"facecolor": "white", "alpha": 0.8, "pad": 1, "linewidth": 0}
    for stop in stops[:_NAMED_DEPOTS]:
        name, place = instance.ids[stop], places[stop]
        axes.annotate(name[:30], place, (7, 7), textcoords="offset points", bbox=backing, zorder=5)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()


def _draw_stations(axes: Axes, instance: Instance, places: Floats, used: Container[str]) -> None:
    stops = np.flatnonzero(instance.is_station)
    fills = [STATION_COLOUR if instance.ids[stop] in used else "white" for stop in stops]
    if fills:
        x, y = places[stops].T
        axes.scatter(x, y, 30, fills, marker="D", edgecolors="black", linewidths=0.6, zorder=3.5)
