"""A plan as an SVG map. It takes a millisecond, where matplotlib takes hundreds."""

from __future__ import annotations

import math
from collections.abc import Iterable
from html import escape

import numpy as np

from experiments.plans.layout import colour, line_width
from experiments.reports.tables import one_line
from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.positions import positions
from hea.solution.legs import Legs, legs_of
from hea.solution.routes import Route

_SIDE, _MARGIN = 900.0, 40.0
#: With more stops, marks would hide each other and swamp a browser, so routes are plain lines.
_DETAILED_STOPS = 10_000
#: A page that zooms sets --k, so that marks keep their size on the screen.
_STYLE = (
    ".map line{stroke:currentColor;stroke-linecap:round;stroke-width:calc(var(--w)*var(--k,1)*1px)}"
    ".map polyline{fill:none;stroke:currentColor;stroke-width:calc(var(--k,1)*.3px)}"
    ".map .mark{transform:scale(var(--k,1))}"
    ".map text{font:13px sans-serif;fill:#111;stroke:#fff;stroke-width:3px;paint-order:stroke}"
)


def svg_map(instance: Instance, routes: Iterable[Route], named: bool = False) -> str:
    """Draw routes with their direction and load. If `named`, customers carry their ids."""
    places = positions(instance) * (1, -1)
    places = places - places.min(axis=0)
    places = places * _SIDE / (places.max() or 1.0) + _MARGIN
    width, height = places.max(axis=0) + _MARGIN
    size = min(1.0, max(0.2, 15 / math.sqrt(instance.stop_count)))
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" class="map" viewBox="0 0 {width:.0f} '
        f'{height:.0f}" role="img"><style>{_STYLE}</style>'
        f'<rect width="{width:.0f}" height="{height:.0f}" fill="#fff"/>'
    ]
    is_left_out = np.arange(instance.stop_count) >= instance.depot_count
    for number, route in enumerate(routes):
        legs = legs_of(instance, route)
        is_left_out[legs.stops] = False
        parts.append(f'<g data-route="{number + 1}" color="{colour(number)}" fill="currentColor">')
        if instance.stop_count > _DETAILED_STOPS:
            parts.append(_outline(places[legs.stops]))
        else:
            parts += _arcs(instance, legs, places, size)
            for stop in legs.stops[legs.stops >= instance.depot_count]:
                name = _name(instance.ids[stop]) if named else ""
                parts.append(_mark(places[stop], f'<circle r="{4 * size:.1f}"/>{name}', "stop"))
        parts.append("</g>")
    cross = f'<path d="M-4-4L4 4M4-4L-4 4" stroke="#777" transform="scale({size:.1f})"/>'
    for stop in np.flatnonzero(is_left_out):
        parts.append(
            _mark(places[stop], cross + _name(instance.ids[stop]) * named, "stop left-out")
        )
    square = '<rect x="-7" y="-7" width="14" height="14" stroke="#fff"/>'
    for depot in range(instance.depot_count):
        parts.append(_mark(places[depot], square + _name(instance.ids[depot]), "depot"))
    return "".join(parts) + "</svg>"


def _outline(stops: Floats) -> str:
    points = " ".join(f"{x:.2f},{y:.2f}" for x, y in stops.tolist())
    return f'<polyline points="{points}"/>'


def _arcs(instance: Instance, legs: Legs, places: Floats, size: float) -> list[str]:
    starts, ends = places[legs.stops[:-1]], places[legs.stops[1:]]
    widths = line_width(legs.load, instance) * size
    parts = [
        f'<line x1="{x1:.2f}" y1="{y1:.2f}" x2="{x2:.2f}" y2="{y2:.2f}" style="--w:{width:.1f}"/>'
        for x1, y1, x2, y2, width in np.column_stack([starts, ends, widths]).tolist()
    ]
    steps = ends - starts
    for leg in np.argsort(-np.hypot(*steps.T))[:3]:
        turn = math.degrees(math.atan2(steps[leg, 1], steps[leg, 0]))
        arrow = f'<path d="M8 0L-6 6V-6Z" transform="rotate({turn:.0f}) scale({size:.1f})"/>'
        parts.append(_mark(starts[leg] + steps[leg] / 2, arrow, "arrow"))
    return parts


def _name(text: str) -> str:
    shown = escape(one_line(text))
    return f'<title>{shown}</title><text x="9" y="-7">{shown}</text>'


def _mark(place: Floats, shape: str, kind: str) -> str:
    x, y = place
    return f'<g transform="translate({x:.2f} {y:.2f})"><g class="mark {kind}">{shape}</g></g>'
