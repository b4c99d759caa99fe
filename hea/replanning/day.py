"""The whole day as an instance in which what has happened is fixed.

- A stop that is done has a `done_at` time, and is locked to its vehicle.
- A stop whose goods are on a vehicle is locked to it.
- Goods that are on no running vehicle wait at a place. They are the pickup of a shipment there, so
  that any vehicle can collect them on its way.
- Where a vehicle stands between two stops, a stop without work holds it there.
- The goods of cancelled orders are a pickup at that stop, so they take up room until a depot.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from hea.errors import InputError, quoted
from hea.model.instance import Instance
from hea.replanning.fleet import Fleet
from hea.replanning.progress import Progress, State, progress_of
from hea.replanning.requests import Request
from hea.replanning.restatement import Restatement
from hea.solution.routes import Route
from hea.utilities import size_limits


class Day:
    """A day that is being replanned.

    `stated` is the user's instance. `before` is that of the earlier plan, which is another one if
    that plan was itself made during the day. `instance` is that of the new plan, and `routes` is
    what is left of the earlier plan within it.
    """

    def __init__(self, stated: Instance, before: Instance, request: Request) -> None:
        if request.at is not None and stated.backhauls_last:
            raise InputError(f"{stated.source}: --at cannot keep backhauls last. Drop one of them.")
        if before.now is not None and (request.at is None or request.at < before.now):
            raise InputError(
                f"the earlier plan was made at {before.units.clock(before.now)}. "
                "Give --at with that time or a later one."
            )
        self.stated, self.before, self.request = stated, before, request.resolved(before)
        self.progress = progress_of(before, self.request)
        self.fleet = Fleet(before, self.request, self.progress)
        self._earlier = Restatement(**before.restatement or {})
        #: As in `Restatement`. It still has the stops that have become obsolete.
        self.added = dict(self._earlier.added)
        #: The customers whose lock to a vehicle that is out of service has been lifted.
        self.unlocked: list[str] = []
        self._fields = defaultdict[str, dict[str, Any]](dict)
        self._fields |= {name: dict(fields) for name, fields in self._earlier.stops.items()}
        self._done = {one.legs.stops[at] for one in self.progress for at in one.done(before)}
        #: The stops that an earlier replanning added, and that are no longer needed.
        self._obsolete = self._cancelled_collections()

        self._refuse_edits_of_the_past()
        self._reopen()
        self._lift_locks()
        routes = [self._fix(progress) for progress in self.progress]
        self._hold_goods_at_depots()
        self._pin()
        self.routes = tuple(route for route in routes if route.customers)
        self.instance = self._restatement().applied_to(stated)

    def _cancelled_collections(self) -> set[str]:
        """Return the collections that are not done yet, and whose orders have been cancelled."""
        return {
            name
            for name, fields in self._fields.items()
            if name in self.added
            and fields.get("deliver_to")
            and fields["deliver_to"] not in self.stated.index
            and self.before.index.get(name) not in self._done
        }

    def _set(self, stop: int, **fields: Any) -> None:
        self._fields[self.before.ids[stop]] |= fields

    def _add(self, wanted: str, place: int, remark: str, **fields: Any) -> str:
        """Add a stop at the place of another. Return its id, which stands in parentheses."""
        while (name := f"({wanted})") in self.added or name in self.before.index:
            wanted += " again"
        self.added[name] = self.place_name(place), remark
        self._fields[name] = fields
        return name

    def place_name(self, stop: int) -> str:
        """Return the id of the stated stop at whose place a stop of `before` is."""
        name = self.before.ids[stop]
        return self.added[name][0] if name in self.added else name

    def _refuse_edits_of_the_past(self) -> None:
        """A plan that was made during the day must still keep to what had happened by then."""
        before, remedy = self.before, "Undo that edit of the plan."
        for stop in set(np.flatnonzero(before.is_done).tolist()) - self._done:
            if (time := before.windows[stop, 0]) < (before.now or 0.0):
                raise InputError(
                    f"{quoted(before.ids[stop])} was done at {before.units.clock(time)}, and the "
                    f"plan has it later or not at all. {remedy} A higher --traffic can do this too."
                )
        for one in self.progress:
            for name in one.route.customers:
                vehicles = self._earlier.stops.get(name, {}).get("locked_to")
                if vehicles and one.route.vehicle_type not in vehicles:
                    raise InputError(
                        f"the plan has {quoted(name)} in route {one.label}, but it is pinned to "
                        f"{quoted(vehicles[0])}, or its goods are on that vehicle. {remedy}"
                    )

    def _with_its_visit(self, stop: int) -> list[int]:
        """Return the orders that are still to be served in one visit with this one."""
        together = np.flatnonzero(self.before.visit_numbers == self.before.visit_numbers[stop])
        return [one for one in together.tolist() if one not in self._done]

    def _reopen(self) -> None:
        """Free the stop that a vehicle was driving to at the last replanning, and never reached."""
        for stop in set(np.flatnonzero(self.before.is_done).tolist()) - self._done:
            fields = self._fields[name := self.before.ids[stop]]
            if name in self.added and "deliver_to" not in fields:
                self._obsolete.add(name)
            for key in (*self._fixed(0.0, ""), "service"):
                fields.pop(key, None)

    def _lift_locks(self) -> None:
        """A stop that only a vehicle out of service may serve is open to the others."""
        before = self.before
        lost = {self.fleet.vehicles[label] for label in self.request.out_of_service}
        running = [one for one in self.fleet.types if one.id not in lost and one.count != 0]
        names = {name for one in running for name in (*one.names, self.fleet.origins[one.id])}
        for stop, locks in enumerate(before.columns["locked_to"], before.depot_count):
            if lost and locks and locks.isdisjoint(names) and stop not in self._done:
                self._set(stop, locked_to=[])
                if "locked_to" not in self._earlier.stops.get(before.ids[stop], ()):
                    self.unlocked.append(before.ids[stop])

    def _fix(self, progress: Progress) -> Route:
        """Fix what a vehicle has done and what it carries. Return what is left of its route."""
        before, legs, vehicle = self.before, progress.legs, self.fleet.vehicles[progress.label]
        for at in progress.done(before):
            work = float(legs.departure[at] - legs.start[at])
            self._set(legs.stops[at], **self._fixed(float(legs.start[at]), vehicle), service=work)

        ids = [before.ids[stop] for stop in legs.stops]
        first = 0 if legs.vehicle.like.free_start else 1
        last = len(ids) if legs.vehicle.like.open else len(ids) - 1
        stops = ids[first : min(progress.reached, last)]
        if progress.state is State.BROKEN_DOWN:
            stops.append(self._break_down(progress))
        elif progress.label not in self.request.out_of_service:
            for stop in progress.aboard(before):
                if before.partners[stop] in self._done:  # its pickup can no longer be declined
                    self._set(stop, prizes=None)
                for one in set(self._with_its_visit(stop)).intersection(legs.stops.tolist()):
                    self._set(one, locked_to=[vehicle])
            stops += [*self._hold_position(progress), *ids[max(progress.reached, first) : last]]
        stops = [name for name in stops if name not in self._obsolete]
        depots = before.ids[: before.depot_count]
        customers = tuple(name for name in stops if name not in depots)
        listed = tuple(stops) if len(stops) > len(customers) else None
        return Route(progress.route.depot, customers, vehicle, listed, progress.label)

    def _fixed(self, time: float, vehicle: str) -> dict[str, Any]:
        """Return the fields of a stop that cannot be moved, or left out of a partial plan."""
        priority = {"priorities": size_limits.PRIORITY} if self.before.partial else {}
        cleared = dict.fromkeys(("setups", "service_by_type", "setup_by_type", "prizes", "needs"))
        return {"done_at": time, "locked_to": [vehicle], **cleared, **priority}

    def _hold_position(self, progress: Progress) -> list[str]:
        if progress.position is None:
            return []
        stop, time, idle = progress.position
        vehicle = self.fleet.vehicles[progress.label]
        name = f"{vehicle} at {self.before.units.clock(self.request.at or 0.0)}"
        remark = f"The vehicle is at {self.place_name(stop)}, and its new plan starts there."
        fields = {"service": idle, **self._fixed(time, vehicle)}
        if progress.cancelled_load:
            remark += " The pickup is the goods of cancelled orders, which are aboard already."
            fields["pickups"] = progress.cancelled_load
        return [self._add(name, stop, remark, **fields)]

    def _break_down(self, progress: Progress) -> str:
        """Add the stop at which a vehicle stands and its goods wait, and return its id."""
        assert progress.position is not None
        before, (place, time, _) = self.before, progress.position
        vehicle, aboard = self.fleet.vehicles[progress.label], progress.aboard(before)
        name = self._add(
            f"{vehicle} is out of service",
            place,
            f"It stands at {self.place_name(place)}.",
            demands=before.deliveries[aboard].sum(axis=0).tolist(),
            **self._fixed(time, vehicle),
        )
        # Moving the goods to another vehicle takes as long as a usual stop.
        handover = float(np.median(self.stated.service_time[before.depot_count :]))
        where = f"{vehicle}, at {self.place_name(place)}"
        if address := self.stated.remarks.get(self.place_name(place)):
            where += f" ({address})"
        for stop in aboard:
            self._keep_visit_time(stop)
            pickup = int(before.partners[stop])
            if pickup in self._done:  # a shipment cannot change vehicles, so another one begins
                self._set(pickup, deliver_to=None)
                self._set(stop, demands=before.transfers[pickup].tolist())
                self._collect(stop, place, before.transfers[pickup], where, setups=handover)
            elif self.request.restock or pickup >= 0:
                self._hold_at_depot(stop, before.index[progress.route.depot])
            else:
                self._collect(stop, place, before.deliveries[stop], where, setups=handover)
        return name

    def _keep_visit_time(self, stop: int) -> None:
        """Shipments are not combined. As a setup time, a visit's time still counts only once."""
        before, orders = self.before, self._with_its_visit(stop)
        setups = before.columns["setups"][np.array(orders) - before.depot_count]
        time = float(setups.max() + before.service_time[orders].max())
        for one in orders if orders[1:] else ():
            self._set(one, service=0.0, setups=time)

    def _collect(self, stop: int, place: int, goods: Any, where: str, **fields: Any) -> None:
        """Make a customer's goods a shipment from a place."""
        customer = self.before.ids[stop]
        self._set(stop, releases=None)
        remark = f"from {where}"
        fields |= {"pickups": goods.tolist(), "deliver_to": customer}
        self._add(f"collect for {customer}", place, remark, **fields)

    def _hold_goods_at_depots(self) -> None:
        """Goods that no vehicle has loaded cannot leave a depot before now."""
        before = self.before
        if self.request.at is None:
            return
        planned = {stop for one in self.progress for stop in one.legs.stops.tolist()}
        loaded = self._done.union(*(one.aboard(before) for one in self.progress))
        depots = np.flatnonzero(before.depot_vehicles)
        for stop in np.flatnonzero(before.deliveries.any(axis=1)).tolist():
            if stop not in loaded:
                nearest = int(depots[before.distance(depots, stop).argmin()])
                self._hold_at_depot(stop, None if stop in planned else nearest)

    def _hold_at_depot(self, stop: int, depot: int | None) -> None:
        """With a `depot`, a vehicle that is on the road may call there for the goods."""
        before = self.before
        release = max(float(before.releases[stop]), self.request.at or 0.0)
        self._set(stop, releases=release)
        for one in self._with_its_visit(stop) if depot is None else ():
            if not before.deliveries[one].any():  # orders share a visit only if they agree in this
                self._set(one, releases=release)
        is_any_out = any(one.state is State.ON_THE_ROAD for one in self.progress)
        if depot is None or not is_any_out or before.partners[stop] >= 0:
            return
        opens, closes = before.stated_windows[depot, 0].tolist()
        # A shipment would get round a limit on the goods that the depot holds.
        if before.depot_capacity[depot] == math.inf and release <= closes:
            window, loading = [max(opens, release), closes], float(before.service_time[depot])
            goods, where = before.deliveries[stop], before.ids[depot]
            self._collect(stop, depot, goods, where, windows=window, setups=loading)

    def _pin(self) -> None:
        for name, label in self.request.pins.items():
            stop, vehicle = self.before.index[name], self.fleet.vehicles[label]
            for one in self.progress:
                is_done = stop in one.legs.stops[: one.reached]
                is_aboard = one.state is State.ON_THE_ROAD and stop in one.aboard(self.before)
                if one.label != label and (is_done or is_aboard):
                    fault = "has been served by" if is_done else "has its goods on"
                    raise InputError(
                        f"{quoted(name)} is pinned to route {label}, but it {fault} route "
                        f"{one.label}. Drop the pin."
                    )
            again = self.fleet.second_outings.get(vehicle, vehicle)
            for order in self._with_its_visit(stop):
                if order == stop or "locked_to" not in self._fields[self.before.ids[order]]:
                    self._set(order, locked_to=sorted({vehicle, again}))

    def _restatement(self) -> Restatement:
        known, earlier = self.stated.stated_types, self._earlier
        origins = {
            name: earlier.origins.get(origin, origin) for name, origin in self.fleet.origins.items()
        }
        vehicles = {}
        for kind in self.fleet.types:
            own, theirs = kind.model_dump(), known[origins[kind.id]].model_dump()
            vehicles[kind.id] = {name: own[name] for name in own if own[name] != theirs[name]}
        extra_routes = Counter(earlier.extra_routes)
        extra_routes.update(self.fleet.extra_routes)
        return Restatement(
            now=self.request.at,
            origins=origins,
            vehicles=vehicles,
            counts={name: kind.count for name, kind in known.items() if kind.count is not None},
            extra_routes=extra_routes,
            stops={name: fields for name, fields in self._fields.items() if fields},
            added={name: one for name, one in self.added.items() if name not in self._obsolete},
        )
