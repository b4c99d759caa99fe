"""What we ask of a routing engine, in the dialects of Valhalla and OSRM."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from hea.model import geometry
from hea.model.geometry import Floats

#: Takes an action and its request, and returns the reply. An engine's refusal is a reply too.
Ask = Callable[[str, dict[str, Any]], Any]


class Refusal(Exception):
    """The engine will not answer this request."""


class TooMuch(Refusal):
    """It may answer a smaller request."""


class NoRoad(Refusal):
    """Some of the points are not connected."""


class Engine(Protocol):
    block: tuple[int, int]  # the origins and targets of a first request

    def off_road(self, points: Floats) -> Floats:
        """Return each point's km from the nearest road; infinite if it finds none."""

    def table(self, origins: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """Return km and hours; infinite where no road leads."""

    def shapes(self, points: Floats) -> list[Floats]:
        """Return the way from each point to the next."""


class Valhalla:
    def __init__(self, ask: Ask, profile: str, block: tuple[int, int] = (50, 50)) -> None:
        self._send, self._profile, self.block = ask, profile, block

    def _ask(self, action: str, **request: Any) -> Any:
        for name in request.keys() & {"locations", "sources", "targets"}:
            request[name] = [{"lon": lon, "lat": lat} for lon, lat in request[name].tolist()]
        reply = self._send(action, request | {"costing": self._profile, "units": "kilometers"})
        if isinstance(reply, dict) and "error" in reply:
            kinds = {150: TooMuch, 154: TooMuch, 170: NoRoad, 171: NoRoad, 442: NoRoad}
            raise kinds.get(reply.get("error_code", 0), Refusal)(reply["error"])
        return reply

    def off_road(self, points: Floats) -> Floats:
        gaps = []
        for point, found in zip(points, self._ask("locate", locations=points), strict=True):
            edges = found.get("edges") or []
            roads = [[one["correlated_lon"], one["correlated_lat"]] for one in edges]
            own, theirs = (geometry.embed(np.reshape(one, (-1, 2)), True) for one in (point, roads))
            # Beside a road that leads nowhere, it lists the nearest that does, and takes that one.
            gaps.append(max(geometry.between(own, theirs, True), default=math.inf))
        return np.array(gaps)

    def table(self, origins: Floats, targets: Floats) -> tuple[Floats, Floats]:
        reply = self._ask("sources_to_targets", sources=origins, targets=targets, verbose=False)
        body = reply["sources_to_targets"]
        if isinstance(body, list):  # an older server is always verbose
            names = {"distances": "distance", "durations": "time"}
            body = {
                name: [[one[key] for one in row] for row in body] for name, key in names.items()
            }
        hours = _filled(body["durations"]) / 3600
        # Where no road leads, only the time says so: the distance may be any number.
        return np.where(np.isinf(hours), math.inf, _filled(body["distances"])), hours

    def shapes(self, points: Floats) -> list[Floats]:
        legs = self._ask("route", locations=points, directions_type="none")["trip"]["legs"]
        return [_polyline(leg["shape"]) for leg in legs]


class Osrm:
    """Its profile is fixed when its map is built."""

    block = (50, 50)

    def __init__(self, ask: Ask) -> None:
        self._send = ask

    def _ask(self, service: str, points: Floats, **options: str) -> Any:
        places = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in points.tolist())
        reply = self._send(f"{service}/v1/driving/{places}", options | {"generate_hints": "false"})
        if (code := reply["code"]) != "Ok":
            kinds = {
                "TooBig": TooMuch,
                **dict.fromkeys(("NoRoute", "NoTable", "NoSegment"), NoRoad),
            }
            raise kinds.get(code, Refusal)(reply.get("message", code))
        return reply

    def off_road(self, points: Floats) -> Floats:
        both = np.vstack([points, points[:1]])  # it wants two or more
        sources = self._ask("table", both, destinations="0")["sources"]
        return np.array([one["distance"] / 1000 for one in sources[:-1]])

    def table(self, origins: Floats, targets: Floats) -> tuple[Floats, Floats]:
        numbers = [str(at) for at in range(len(origins) + len(targets))]
        reply = self._ask(
            "table",
            np.vstack([origins, targets]),
            sources=";".join(numbers[: len(origins)]),
            destinations=";".join(numbers[len(origins) :]),
            annotations="distance,duration",
        )
        return _filled(reply["distances"]) / 1000, _filled(reply["durations"]) / 3600

    def shapes(self, points: Floats) -> list[Floats]:
        # Only steps have a shape for each leg. A table lets a vehicle turn at a stop, so we do too.
        options = {"steps": "true", "overview": "false", "continue_straight": "false"}
        legs = self._ask("route", points, geometries="polyline6", **options)["routes"][0]["legs"]
        return [np.vstack([_polyline(step["geometry"]) for step in leg["steps"]]) for leg in legs]


def _filled(rows: list[list[float | None]]) -> Floats:
    """Between two points on one street, OSRM may give a few metres below 0."""
    table = np.array(rows, dtype=float)
    return np.where(np.isnan(table), math.inf, np.maximum(table, 0))


def _polyline(text: str) -> Floats:
    """Decode steps of a millionth of a degree, latitude first, in groups of five bits."""
    steps, value, shift = [], 0, 0
    for code in text.encode():
        value, shift = value | ((code - 63) & 31) << shift, shift + 5
        if code - 63 < 32:
            steps.append(~(value >> 1) if value & 1 else value >> 1)
            value = shift = 0
    return np.asarray(np.reshape(steps, (-1, 2)).cumsum(axis=0)[:, ::-1] / 1e6)
