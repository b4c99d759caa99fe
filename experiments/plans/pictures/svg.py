"""A plan as an SVG map. It takes milliseconds, where matplotlib takes hundreds."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

import numpy as np

from experiments.plans.pictures.layout import STATION_COLOUR, colour, line_width
from experiments.plans.pictures.route_shapes import MapPoint, RouteShapes, drawn_loads, halfway
from experiments.reports.tables import one_line
from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.proximity.positions import positions
from hea.solution.hauls import Haul, haul_of
from hea.solution.routes import Route

_SIDE, _MARGIN = 900.0, 40.0
#: With more stops, marks would hide each other and swamp a browser, so routes are plain lines.
_DETAILED_STOPS = 10_000
_LINE_HEIGHT = 15  # of a stop's name
_STREET_POINTS = 300_000  # beyond these, the smaller streets are left out
_STREET_WIDTHS = (0.8, 1.8, 3)
_BOLT = (
    '<path d="M3-10L-6 2H-1L-3 10L6-2H1Z" fill="{fill}" stroke="#333" '
    'transform="scale({size:.1f})"/>'
)
#: A page that zooms sets --k, so that marks keep their size on the screen.
_STYLE = (
    ".arc,.street{fill:none;stroke-linecap:round;stroke-linejoin:round;vector-effect:non-scaling-stroke}"
    ".arc{stroke:currentColor}.street{stroke:#ccd1d6}"
    ".map .mark{transform:scale(var(--k,1))}"
    ".map text{font:13px sans-serif;fill:#111;stroke:#fff;stroke-width:3px;paint-order:stroke}"
    ".map .order{font:bold 11px sans-serif;fill:#fff;stroke:none;text-anchor:middle}"
)


def svg_map(instance: Instance, routes: Iterable[Route]) -> str:
    """Return a picture of its own. It states its size, without which MLflow draws it at 0 x 0."""
    hauls = [haul_of(instance, route) for route in routes]
    return Map(instance, hauls, detailed=False).whole(is_sized=True)


class Map:
    """Routes with their direction and load. A `detailed` one has names, roads and streets."""

    def __init__(self, instance: Instance, routes: Sequence[Haul], detailed: bool) -> None:
        self._instance, self._routes, self._named = instance, routes, detailed
        self.shapes = RouteShapes(instance, detailed)
        places = positions(instance) * (1, -1)
        if instance.geographic and instance.coordinates is not None:
            places = self._mercator(instance.coordinates)
        lines = [self.shapes.arcs(legs, places, self._mercator) for legs in routes]
        everything = np.vstack([places, *(arc for arcs in lines for arc in arcs if len(arc) > 2)])
        self._scale = _SIDE / (np.ptp(everything, axis=0).max() or 1e-4)
        self._origin = _MARGIN - everything.min(axis=0) * self._scale
        self._extent = np.ptp(everything, axis=0) * self._scale + 2 * _MARGIN
        self._places: list[MapPoint] = self._drawn(places).tolist()
        self._name_lines = _earlier_stops_at_place(self._places)
        self._lines = [self._drawn_arcs(arcs) for arcs in lines]
        self._visited = {
            stop for legs in routes for stop in legs.stops[legs.charging_stops].tolist()
        }
        self._size = min(1.0, max(0.2, 15 / math.sqrt(instance.stop_count)))

    def _mercator(self, points: Floats) -> Floats:
        """The world is 1 wide, as in tile servers, and whole across the date line."""
        assert self._instance.coordinates is not None
        first = self._instance.coordinates[0, 0]
        east = first + (points[:, 0] - first + 180) % 360
        north = np.arcsinh(np.tan(np.radians(np.clip(points[:, 1], -85, 85))))
        return np.column_stack([east / 360, 0.5 - north / math.tau])

    def _drawn(self, points: Floats) -> Floats:
        return np.asarray(points * self._scale + self._origin)

    def _drawn_arcs(self, arcs: list[Floats]) -> list[list[MapPoint]]:
        points = iter(self._drawn(np.concatenate(arcs)).tolist())
        return [[*islice(points, len(arc))] for arc in arcs]

    def whole(self, is_sized: bool = False) -> str:
        instance, (width, height) = self._instance, self._extent
        size = f' width="{width:.0f}" height="{height:.0f}"' if is_sized else ""
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" class="map"{size} viewBox="0 0 {width:.0f} '
            f'{height:.0f}" role="img" data-world="{self._origin[0]} {self._origin[1]} '
            f'{self._scale}"><style>{_STYLE}</style><rect width="{width:.0f}" '
            f'height="{height:.0f}" fill="#fff"/><g class="tiles"/>{self._streets()}'
        ]
        is_left_out = np.arange(instance.stop_count) >= instance.depot_count
        for at, legs in enumerate(self._routes):
            is_left_out[legs.stops] = False
            parts.append(f'<g data-route="{at + 1}" color="{colour(at)}" fill="currentColor">')
            parts += [*self._route(at), "</g>"]
        cross = f'<path d="M-4-4L4 4M4-4L-4 4" stroke="#777" transform="scale({self._size:.1f})"/>'
        parts += [
            self._stop(stop, cross, "stop left-out")
            for stop in np.flatnonzero(is_left_out).tolist()
        ]
        return "".join([*parts, *map(self._depot, range(instance.depot_count)), "</svg>"])

    def of_route(self, at: int, numbers: Sequence[int]) -> str:
        """One route with a number for each stop, for a page that also has the whole map."""
        legs, points = self._routes[at], np.vstack(self._lines[at])
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        height = 1.2 * max(*np.ptp(points, axis=0) / (2, 1), 2)
        box = " ".join(f"{one:.2f}" for one in (*middle - (height, height / 2), 2 * height, height))
        parts = [
            f'<svg class="map own" viewBox="{box}" style="--k:{height / 330:.4f}" role="img" '
            f'color="{colour(at)}" fill="currentColor"><g class="tiles"/><use href="#streets"/>'
            f'<use href="#way-{at + 1}"/>'
        ]
        numbered = dict(zip(numbers, legs.stops.tolist(), strict=True))
        for order, stop in numbered.items():
            dot = f'<circle r="9" stroke="#fff"/><text class="order" y="4">{order}</text>'
            is_depot = stop < self._instance.depot_count
            parts.append(
                self._depot(stop) if is_depot else _mark(self._places[stop], dot, "number")
            )
        return "".join(parts) + "</svg>"

    def _route(self, at: int) -> list[str]:
        instance, legs, lines = self._instance, self._routes[at], self._lines[at]
        if instance.stop_count > _DETAILED_STOPS:
            return [f'<g id="way-{at + 1}">{_arc([self._places[x] for x in legs.stops], 0.3)}</g>']
        widths = line_width(drawn_loads(legs), instance) * max(self._size, 0.5) * 0.8
        parts = [f'<g id="way-{at + 1}">', *map(_arc, lines, widths.tolist()), "</g>"]
        longest = sorted(lines, key=lambda line: -math.dist(line[0], line[-1]))[:3]
        for place, (east, south) in map(halfway, longest):
            turn = f"rotate({math.degrees(math.atan2(south, east)):.0f}) scale({self._size:.1f})"
            parts.append(_mark(place, f'<path d="M7 0L-5 5V-5Z" transform="{turn}"/>', "arrow"))
        dot = f'<circle r="{max(4 * self._size, 2):.1f}"/>'
        customers = legs.stops[legs.stops >= instance.depot_count]
        return parts + [self._stop(stop, dot, "stop") for stop in customers.tolist()]

    def _stop(self, stop: int, shape: str, kind: str) -> str:
        name = _name(self._instance.ids[stop], self._name_lines[stop]) if self._named else ""
        return _mark(self._places[stop], shape + name, kind)

    def _depot(self, stop: int) -> str:
        if self._instance.is_station[stop]:
            is_used = stop in self._visited
            bolt = _BOLT.format(
                fill=STATION_COLOUR if is_used else "#fff", size=max(self._size, 0.5)
            )
            name = _name(self._instance.ids[stop]) if self._named else ""
            return _mark(self._places[stop], bolt + name, "station" if is_used else "station stop")
        square = '<rect x="-7" y="-7" width="14" height="14" fill="#000" stroke="#fff"/>'
        return _mark(self._places[stop], square + _name(self._instance.ids[stop]), "depot")

    def _streets(self) -> str:
        streets = self.shapes.network.streets() if self.shapes.network else None
        if streets is None:
            return ""
        points = self._drawn(self._mercator(streets[:, :2].astype(float)))
        is_near = (abs(points - self._extent / 2) < _SIDE).all(axis=1)
        paths, room = [], _STREET_POINTS
        for rank, width in reversed([*enumerate(_STREET_WIDTHS)]):
            rows = np.flatnonzero(is_near & (streets[:, 2] == rank))
            if (room := room - len(rows)) < 0:
                break
            steps = np.diff(np.rint(100 * points[rows]).astype(int), axis=0, prepend=0).tolist()
            pens = np.where(np.diff(rows, prepend=-2) > 1, "m", "l")
            path = "".join(f"{pen}{x} {y}" for pen, (x, y) in zip(pens, steps, strict=True))
            paths.append(f'<path class="street" stroke-width="{width}" d="{path}"/>')
        return f'<g id="streets" transform="scale(.01)">{"".join(paths)}</g>'


def _arc(line: list[MapPoint], width: float) -> str:
    points = " ".join(f"{x:.2f},{y:.2f}" for x, y in line)
    return f'<polyline class="arc" stroke-width="{width:.1f}" points="{points}"/>'


def _earlier_stops_at_place(places: list[MapPoint]) -> list[int]:
    """Count for each stop those before it at the same place, whose names stand above its own."""
    seen = Counter[tuple[float, ...]]()
    counts = []
    for place in map(tuple, places):
        counts.append(seen[place])
        seen[place] += 1
    return counts


def _name(text: str, line: int = 0) -> str:
    shown = escape(one_line(text))
    return f'<title>{shown}</title><text x="9" y="{_LINE_HEIGHT * line - 7}">{shown}</text>'


def _mark(place: MapPoint, shape: str, kind: str) -> str:
    x, y = place
    return f'<g transform="translate({x:.2f} {y:.2f})"><g class="mark {kind}">{shape}</g></g>'
