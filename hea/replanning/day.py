"""The whole day as an instance in which what has happened is fixed.

- A stop that is done has a `done_at` time, and is locked to its vehicle.
- A stop whose goods are on a vehicle is locked to it.
- Goods that are on no running vehicle wait at a place. They are the pickup of a shipment there, so
  that any vehicle can collect them on its way.
- Where a vehicle stands between two stops, a stop without work holds it there.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from hea.errors import InputError, quoted
from hea.model.fields import FIELDS
from hea.model.instance import Instance
from hea.model.selection import selected
from hea.replanning.fleet import Fleet
from hea.replanning.progress import Progress, State, progress_of
from hea.replanning.requests import Request
from hea.solution.routes import Route
from hea.utilities import size_limits

_OF_CUSTOMERS = [field for field in FIELDS if not field.of_depots]


def is_added(name: str) -> bool:
    """Say whether an id is that of a stop that replanning added. Those stand in parentheses."""
    return name.startswith("(") and name.endswith(")")


def restated(instance: Instance, requests: Iterable[Request]) -> Instance:
    """Return the instance of a plan that was made anew by these requests, one after another."""
    for request in requests:
        pins = {name: label for name, label in request.pins.items() if name in instance.index}
        instance = Day(instance, request.model_copy(update={"pins": pins})).instance
    return instance


class Day:
    """`instance` is the restated day, and `routes` is the earlier plan within it."""

    def __init__(self, stated: Instance, request: Request) -> None:
        if request.at is not None and stated.backhauls_last:
            raise InputError(f"{stated.source}: --at cannot keep backhauls last. Drop one of them.")
        if stated.now is not None and (request.at is None or request.at < stated.now):
            raise InputError(
                f"the earlier plan was made at {stated.units.clock(stated.now)}. "
                "Give --at with that time or a later one."
            )
        self.stated, self.request = stated, request.resolved(stated)
        self.progress = progress_of(stated, self.request)
        self.fleet = Fleet(stated, self.request, self.progress)
        #: The customers whose lock to a vehicle that is out of service has been lifted.
        self.unlocked: list[str] = []
        self._remarks = dict(stated.remarks)
        # If orders have been cancelled since an earlier replanning, restating that can have fixed
        # other stops than it did then. Only the earlier plan says what is done.
        planned = {name for route in request.routes for name in route.stops}
        self._places = [
            stop
            for stop, name in enumerate(stated.ids[stated.depot_count :], stated.depot_count)
            if name in planned or not (stated.is_done[stop] and is_added(name))
        ]
        self._rows = {stated.ids[stop]: self._row_of(stop) for stop in self._places}

        self._lift_locks()
        routes = [self._fix(progress) for progress in self.progress]
        self._hold_goods_at_depots()
        self._pin()
        self.routes = tuple(route for route in routes if route.customers)
        self.instance = self._build()

    def _row_of(self, stop: int) -> dict[str, Any]:
        at = stop - self.stated.depot_count
        row = {field.argument: self.stated.columns[field.argument][at] for field in _OF_CUSTOMERS}
        if self.stated.replannings and not is_added(self.stated.ids[stop]):
            row["done_at"] = math.inf
        row["locked_to"] = self.fleet.names_for(row["locked_to"])
        for name in ("service_by_type", "setup_by_type"):
            times = dict(row[name])
            origins = self.fleet.origins.items()
            row[name] = {own: times[origin] for own, origin in origins if origin in times} | times
        return row

    def _add(self, wanted: str, place: int, remark: str, **values: Any) -> str:
        """Add a stop at the place of another, and return its id."""
        while (name := f"({wanted})") in self._rows or name in self.stated.index:
            wanted += " again"
        self._rows[name] = {field.argument: None for field in _OF_CUSTOMERS} | values
        self._places.append(place)
        self._remarks[name] = remark
        return name

    def _lift_locks(self) -> None:
        """A stop that only a vehicle out of service may serve is open to the others."""
        lost = {self.fleet.vehicles[label] for label in self.request.out_of_service}
        running = [one for one in self.fleet.types if one.id not in lost and one.count != 0]
        names = {name for one in running for name in one.names}
        done = {one.legs.stops[at] for one in self.progress for at in one.done(self.stated)}
        for name, row in self._rows.items():
            is_open = self.stated.index[name] not in done
            if lost and is_open and row["locked_to"] and row["locked_to"].isdisjoint(names):
                row["locked_to"] = frozenset()
                self.unlocked.append(name)

    def _fix(self, progress: Progress) -> Route:
        """Fix what a vehicle has done and what it carries. Return what is left of its route."""
        stated, legs, vehicle = self.stated, progress.legs, self.fleet.vehicles[progress.label]
        ids = [stated.ids[stop] for stop in legs.stops]
        for at in progress.done(stated):
            work = float(legs.departure[at] - legs.start[at])
            self._rows[ids[at]] |= self._done(float(legs.start[at]), vehicle) | {"service": work}

        first = 0 if legs.vehicle.like.free_start else 1
        last = len(ids) if legs.vehicle.like.open else len(ids) - 1
        behind = ids[first : min(progress.reached, last)]
        ahead = ids[max(progress.reached, first) : last]
        if progress.state is State.BROKEN_DOWN:
            stops = [*behind, self._break_down(progress)]
        elif progress.label in self.request.out_of_service:
            stops = behind
        else:
            for stop in progress.aboard(stated):
                self._rows[stated.ids[stop]]["locked_to"] = frozenset([vehicle])
            stops = [*behind, *self._hold_position(progress), *ahead]
        customers = tuple(name for name in stops if name in self._rows)
        listed = tuple(stops) if len(stops) > len(customers) else None
        return Route(progress.route.depot, customers, vehicle, listed, progress.label)

    def _done(self, time: float, vehicle: str) -> dict[str, Any]:
        """Return the fields of a stop that cannot be moved, or left out of a partial plan."""
        priority = {"priorities": size_limits.PRIORITY} if self.stated.partial else {}
        times = dict.fromkeys(("setups", "service_by_type", "setup_by_type", "prizes", "needs"))
        return {"done_at": time, "locked_to": frozenset([vehicle]), **times, **priority}

    def _hold_position(self, progress: Progress) -> list[str]:
        if progress.position is None:
            return []
        stop, time = progress.position
        vehicle = self.fleet.vehicles[progress.label]
        name = f"{vehicle} at {self.stated.units.clock(self.request.at or 0.0)}"
        remark = f"The vehicle is at {self.stated.ids[stop]}, and its new plan starts there."
        return [self._add(name, stop, remark, **self._done(time, vehicle))]

    def _break_down(self, progress: Progress) -> str:
        """Add the stop at which a vehicle stands and its goods wait, and return its id."""
        assert progress.position is not None
        stated, (place, time) = self.stated, progress.position
        vehicle = self.fleet.vehicles[progress.label]
        aboard = progress.aboard(stated)
        depot_goods = stated.deliveries[aboard].sum(axis=0)
        remark = f"It stands at {stated.ids[place]}."
        values = self._done(time, vehicle) | {"demands": depot_goods}
        name = self._add(f"{vehicle} is out of service", place, remark, **values)

        # Moving the goods to another vehicle takes as long as a usual stop.
        handover = float(np.median(stated.service_time[stated.depot_count :]))
        where = f"{vehicle}, which stands at {stated.ids[place]}"
        for stop in aboard:
            row, goods = self._rows[stated.ids[stop]], stated.deliveries[stop]
            if (pickup := stated.partners[stop]) >= 0 and stated.transfers[stop].sum() <= 0:
                # A shipment cannot change vehicles, so it ends here and another begins.
                self._rows[stated.ids[pickup]]["deliver_to"] = ""
                goods = row["demands"] = goods - stated.transfers[stop]
            if pickup >= 0 or not self.request.restock:
                self._collect(stop, place, goods, where, setups=handover)
            else:
                self._hold_at_depot(stop, stated.index[progress.route.depot])
        return name

    def _collect(self, stop: int, place: int, goods: Any, where: str, **values: Any) -> None:
        """Make a customer's goods a shipment from a place."""
        customer = self.stated.ids[stop]
        self._rows[customer]["releases"] = 0.0
        remark = f"Take the goods for {customer} from {where}."
        values |= {"pickups": goods, "deliver_to": customer}
        self._add(f"collect for {customer}", place, remark, **values)

    def _hold_goods_at_depots(self) -> None:
        """Goods that no vehicle has loaded cannot leave a depot before now."""
        stated = self.stated
        if self.request.at is None:
            return
        planned = {stop for one in self.progress for stop in one.legs.stops.tolist()}
        loaded = {stop for one in self.progress for stop in one.aboard(stated)}
        loaded |= {one.legs.stops[at] for one in self.progress for at in one.done(stated)}
        depots = np.flatnonzero(stated.depot_vehicles)
        for stop in np.flatnonzero(stated.deliveries.any(axis=1)).tolist():
            if stop not in loaded:
                nearest = int(depots[stated.distance(depots, stop).argmin()])
                self._hold_at_depot(stop, None if stop in planned else nearest)

    def _hold_at_depot(self, stop: int, depot: int | None) -> None:
        """With a `depot`, a vehicle that is on the road may call there for the goods."""
        stated, row = self.stated, self._rows[self.stated.ids[stop]]
        release = row["releases"] = max(row["releases"], self.request.at or 0.0)
        is_any_out = any(one.state is State.ON_THE_ROAD for one in self.progress)
        if depot is None or not is_any_out or stated.partners[stop] >= 0:
            return
        opens, closes = stated.stated_windows[depot, 0]
        # A shipment would get round a limit on the goods that the depot holds.
        if stated.depot_capacity[depot] == math.inf and release <= closes:
            values = {
                "windows": (max(opens, release), closes),
                "setups": stated.service_time[depot],
            }
            self._collect(stop, depot, stated.deliveries[stop], stated.ids[depot], **values)

    def _pin(self) -> None:
        for name, label in self.request.pins.items():
            vehicle = self.fleet.vehicles[label]
            own = {vehicle, self.fleet.second_outings.get(vehicle, vehicle)}
            stop = self.stated.index[name]
            for one in self.progress:
                is_done = stop in one.legs.stops[: one.reached]
                is_aboard = one.state is State.ON_THE_ROAD and stop in one.aboard(self.stated)
                if one.label != label and (is_done or is_aboard):
                    fault = "has been served by" if is_done else "has its goods on"
                    raise InputError(
                        f"{quoted(name)} is pinned to route {label}, but it {fault} route "
                        f"{one.label}. Drop the pin."
                    )
            if self._rows[name]["done_at"] == math.inf:
                self._rows[name]["locked_to"] = frozenset(own)

    def _build(self) -> Instance:
        stated, rows = self.stated, list(self._rows.values())
        changes = selected(stated, np.array(self._places), all_fields=False)
        changes |= {one.argument: [row[one.argument] for row in rows] for one in _OF_CUSTOMERS}
        changes["ids"] = [*stated.ids[: stated.depot_count], *self._rows]
        return stated.replace(
            **changes,
            vehicle_types=self.fleet.types,
            depot_vehicles=self.fleet.depot_vehicles,
            remarks=self._remarks,
            now=self.request.at,
            initial=None,
            replannings=(*stated.replannings, self.request.model_dump(exclude_defaults=True)),
        )
