"""The fleet of a replanned day, in which each vehicle of the earlier plan is a type of its own."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from hea.errors import InputError, quoted
from hea.model.instance import Instance
from hea.model.stops.windows import Window
from hea.model.vehicles.breaks import Break
from hea.model.vehicles.fleet import count_of
from hea.model.vehicles.vehicle_types import VehicleType
from hea.replanning.progress import Progress, State, fixed_until
from hea.replanning.requests import Request
from hea.solution.routes import class_of


class Fleet:
    """`types` are the vehicle types of the new instance."""

    def __init__(self, instance: Instance, request: Request, routes: list[Progress]) -> None:
        self._instance, self._now = instance, request.at
        stated = instance.stated_types
        self.types: list[VehicleType] = []
        #: By depot, how many more routes may start there. A vehicle that is lost counts as -1.
        self.extra_routes = Counter[str]()
        #: By the label of a route, the id of its vehicle.
        self.vehicles: dict[str, str] = {}
        #: By the id of each type, the id of the stated type that it comes from.
        self.origins = {name: name for name in stated}
        #: By the id of a vehicle that is back, the id under which it can go out again.
        self.second_outings: dict[str, str] = {}

        used = Counter[str]()
        for progress in routes:
            kind = self._type_of(progress, stated, used)
            used[kind.id] += 1
            name = kind.id if kind.count == 1 else self._new_id(f"{kind.id} {progress.label}", kind)
            self.vehicles[progress.label] = name
            own = kind.changed(id=name, count=1, depot=progress.route.depot)
            self.types.append(self._after(own, progress, progress.label in request.out_of_service))

        free = instance.columns["depot_vehicles"].copy()
        for progress in routes:
            free[instance.index[progress.route.depot]] -= 1
        spare = [
            self._from_now(kind.changed(count=self._spare_count(kind, used[name], free.tolist())))
            for name, kind in stated.items()
            if name not in self.vehicles.values()
        ]
        for progress in routes:
            if progress.state is State.FINISHED and progress.label not in request.out_of_service:
                self._add_second_outing(stated, progress, spare)
        self.types += spare

    def _type_of(
        self, progress: Progress, stated: dict[str, VehicleType], used: Counter[str]
    ) -> VehicleType:
        route, instance = progress.route, self._instance
        alike = instance.classes[class_of(instance, route)].types
        names = [route.vehicle_type] if route.vehicle_type in stated else [one.id for one in alike]
        for kind in (stated[str(name)] for name in names):
            if used[kind.id] < count_of(kind) and kind.depot in (None, route.depot):
                return kind
        raise InputError(
            f"{instance.source} has no vehicle of the type {quoted(names[0])} at "
            f"{quoted(route.depot)} for route {progress.label} of the earlier plan. Put the "
            f"vehicle back, and give --out-of-service {progress.label} if it cannot be used."
        )

    def _new_id(self, wanted: str, origin: VehicleType) -> str:
        while wanted in self.origins:
            wanted += "'"
        self.origins[wanted] = origin.id
        return wanted

    def _spare_count(self, kind: VehicleType, used: int, free: list[float]) -> int | None:
        room = sum(free) if kind.depot is None else free[self._instance.index[kind.depot]]
        count = max(min(count_of(kind) - used, room), 0)
        return None if count == math.inf else int(count)

    def _after(self, kind: VehicleType, progress: Progress, is_out: bool) -> VehicleType:
        """Return what a vehicle can still do."""
        if progress.state is State.AT_DEPOT:
            self.extra_routes[progress.route.depot] -= is_out
            return kind.changed(count=0) if is_out else self._from_now(kind)
        if progress.position is not None:  # the stop that holds it there is no task
            kind = kind.changed(max_tasks=kind.max_tasks + 1)
        until = fixed_until(progress)
        rests = zip(kind.breaks, progress.legs.rests, strict=True)
        taken = [
            _within(one, [(rest.start, rest.start)]) for one, rest in rests if rest.start < until
        ]
        if progress.state is State.ON_THE_ROAD:
            return kind.changed(breaks=[*taken, *self._still_due(kind.breaks[len(taken) :])])
        # A shift that ends here leaves no time for further stops.
        changes: dict[str, Any] = {"window": (kind.window[0], until), "breaks": taken}
        if progress.state is State.BROKEN_DOWN:
            changes |= {"open": True, "end": None}
        return kind.changed(**changes)

    def _from_now(self, kind: VehicleType) -> VehicleType:
        """Return a vehicle that has not left yet."""
        if self._now is None or self._now <= kind.window[0]:
            return kind
        try:
            window = self._now, kind.window[1]
            return kind.changed(window=window, breaks=self._still_due(kind.breaks))
        except InputError:  # its shift is over, or has no room left for its breaks
            return kind.changed(count=0)

    def _still_due(self, breaks: Sequence[Break]) -> list[Break]:
        now = self._now or 0.0
        due = []
        for one in breaks:
            if left := [
                (max(opens, now), closes) for opens, closes in one.windows if closes >= now
            ]:
                due.append(_within(one, left))
        return due

    def _add_second_outing(
        self, stated: dict[str, VehicleType], progress: Progress, spare: list[VehicleType]
    ) -> None:
        """Offer a vehicle that is back, for no fixed cost and within what is left of its day."""
        legs, depot = progress.legs, progress.route.depot
        first = self.vehicles[progress.label]
        kind = stated[self.origins[first]]
        if f"{first} again" in stated:  # it was back at an earlier replanning already
            self.second_outings[first] = f"{first} again"
            return
        limit = self._instance.columns["depot_vehicles"][self._instance.index[depot]]
        is_back = not kind.open and not kind.free_start and kind.end in (None, depot)
        # The depot's limit counts routes, so it must rise. No spare vehicle may gain by that.
        has_rival = limit < math.inf and any(
            count_of(one) and one.depot in (None, depot) for one in spare
        )
        if not is_back or kind.battery or has_rival:
            return
        left = {
            "max_distance": kind.max_distance - legs.distance.sum(),
            "max_driving_time": kind.max_driving_time - legs.travel.sum(),
            "max_tasks": kind.max_tasks - len(progress.route.customers),
        }
        opens = max(self._now or 0.0, legs.end)
        closes = min(kind.window[1], legs.begin + kind.max_duration)
        if opens >= closes or min(left.values()) < 1e-6:
            return
        unpaid: dict[str, Any] = {"fixed_cost": 0.0}
        if self._instance.costs.model == "green":
            unpaid = {"costs": dict(kind.costs) | {"per_vehicle": 0.0}}
        name = self.second_outings[first] = self._new_id(f"{first} again", kind)
        own = {"id": name, "count": 1, "depot": depot, "window": (opens, closes), "breaks": ()}
        self.types.append(kind.changed(**own, **left, **unpaid, paid_from_shift_start=False))
        self.extra_routes[depot] += 1


def _within(one: Break, windows: list[Window]) -> Break:
    return Break.parse(one.stated() | {"window": windows}, "a break")
