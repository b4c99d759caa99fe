"""What we ask of a routing engine, in the dialects of Valhalla and OSRM."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from hea.model import geometry
from hea.model.geometry import Floats
from hea.roads.profiles import Profile

#: Takes an action and its request, and returns the reply. An engine's refusal is a reply too.
Ask = Callable[[str, dict[str, Any]], Any]
_Answer = TypeVar("_Answer")

_REPEATS = 2
#: The most that one axle is taken to carry: this share of the gross weight, up to so many tonnes.
_AXLE_SHARE, _MAX_AXLE_TONNES = 2 / 3, 10


class Refusal(Exception):
    """The engine will not answer this request.

    `reason` is in our words. `reply` is in the engine's, which may repeat a key from the URL.
    """

    def __init__(self, reason: str, reply: object = "") -> None:
        super().__init__(reason)
        self.reply = reply


class TooMuch(Refusal):
    """It may answer a smaller request."""


class Overloaded(TooMuch):
    """The request timed out or kept failing. Even the same request may succeed later."""


class TooFar(Refusal):
    """Some of the points are too far apart, however few there are."""


class NoRoad(Refusal):
    """Some of the points are not connected."""


def with_repeats(ask: Callable[[], _Answer], is_smallest: bool = True) -> _Answer:
    """Ask an overloaded engine again, if the request cannot be made any smaller."""
    for _ in range(_REPEATS if is_smallest else 0):
        with suppress(Overloaded):
            return ask()
    return ask()


class Leg(NamedTuple):
    km: float
    hours: float
    shape: Floats


class Engine(Protocol):
    block: tuple[int, int]  # the origins and targets of a first request

    def off_road(self, points: Floats) -> Floats:
        """Return each point's km from the nearest road; infinite if it finds none."""

    def table(self, origins: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """Return km and hours. They are infinite where no road leads, and NaN where the engine
        found no way but may not have searched far enough."""

    def legs(self, points: Floats) -> list[Leg]:
        """Return the way from each point to the next."""


class Valhalla:
    def __init__(self, ask: Ask, profile: Profile, block: tuple[int, int] = (50, 50)) -> None:
        self._send, self.block = ask, block
        self._options: dict[str, Any] = {"costing": profile.mode, "units": "kilometers"}
        if profile.sizes:
            self._options["costing_options"] = {profile.mode: _costing_options(profile)}

    def _ask(self, action: str, **request: Any) -> Any:
        for name in request.keys() & {"locations", "sources", "targets"}:
            request[name] = [{"lon": lon, "lat": lat} for lon, lat in request[name].tolist()]
        reply = self._send(action, request | self._options)
        if isinstance(reply, dict) and "error" in reply:
            code = int(reply.get("error_code", 0))
            kinds = {150: TooMuch, 430: TooMuch, 154: TooFar}
            kind = NoRoad if code in (170, 171, 441, 442) else kinds.get(code, Refusal)
            raise kind(f"Valhalla's error {code}", reply["error"])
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
        # A search gives up at the limit on a matrix's distance, so a missing time does not prove
        # that there is no road. Beside a missing time, the distance may be any number.
        hours = _filled(body["durations"], math.nan) / 3600
        return np.where(np.isnan(hours), math.nan, _filled(body["distances"], math.nan)), hours

    def legs(self, points: Floats) -> list[Leg]:
        legs = self._ask("route", locations=points, directions_type="none")["trip"]["legs"]
        return [
            Leg(leg["summary"]["length"], leg["summary"]["time"] / 3600, _polyline(leg["shape"]))
            for leg in legs
        ]


def _costing_options(profile: Profile) -> dict[str, float]:
    options = profile.sizes
    if "gross_weight" in options:
        options["weight"] = tonnes = options.pop("gross_weight") / 1000
        if profile.mode == "truck":  # or even a van has five axles of 9 t
            options["axle_load"] = min(_AXLE_SHARE * tonnes, _MAX_AXLE_TONNES)
            options["axle_count"] = 2 if tonnes <= 18 else 3 if tonnes <= 26 else 5
    return options


_OSRM_ERRORS: dict[str, type[Refusal]] = {
    "TooBig": TooMuch,
    **dict.fromkeys(("NoRoute", "NoTable", "NoSegment"), NoRoad),
    **dict.fromkeys(("InvalidUrl", "InvalidQuery", "InvalidOptions", "InvalidValue"), Refusal),
}


class Osrm:
    """Its profile is fixed when its map is built."""

    block = (50, 50)

    def __init__(self, ask: Ask) -> None:
        self._send = ask

    def _ask(self, service: str, points: Floats, **options: str) -> Any:
        places = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in points.tolist())
        reply = self._send(f"{service}/v1/driving/{places}", options | {"generate_hints": "false"})
        if (code := reply["code"]) != "Ok":
            reason = f"OSRM's error {code}" if code in _OSRM_ERRORS else "an error"
            raise _OSRM_ERRORS.get(code, Refusal)(reason, reply.get("message", code))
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
        metres, seconds = (_filled(reply[name], math.inf) for name in ("distances", "durations"))
        return metres / 1000, seconds / 3600

    def legs(self, points: Floats) -> list[Leg]:
        # Only steps have a shape for each leg. A table lets a vehicle turn at a stop, so we do too.
        options = {"steps": "true", "overview": "false", "continue_straight": "false"}
        legs = self._ask("route", points, geometries="polyline6", **options)["routes"][0]["legs"]
        return [
            Leg(
                leg["distance"] / 1000,
                leg["duration"] / 3600,
                np.vstack([_polyline(step["geometry"]) for step in leg["steps"]]),
            )
            for leg in legs
        ]


def _filled(rows: list[list[float | None]], missing: float) -> Floats:
    """Between two points on one street, OSRM may give a few metres below 0."""
    table = np.array(rows, dtype=float)
    return np.where(np.isnan(table), missing, np.maximum(table, 0))


def _polyline(text: str) -> Floats:
    """Decode steps of a millionth of a degree, latitude first, in groups of five bits."""
    steps, value, shift = [], 0, 0
    for code in text.encode():
        value, shift = value | ((code - 63) & 31) << shift, shift + 5
        if code - 63 < 32:
            steps.append(~(value >> 1) if value & 1 else value >> 1)
            value = shift = 0
    return np.asarray(np.reshape(steps, (-1, 2)).cumsum(axis=0)[:, ::-1] / 1e6)
