"""What a planner asks for: an earlier plan, and what has happened to it."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple, Self

from hea.errors import InputError, quoted, suggestion
from hea.model.instance import Instance
from hea.model.vehicles.costs import Amount
from hea.solution.routes import Route
from hea.utilities.validation import Checked


class Goods(NamedTuple):
    """What a vehicle carries for one customer, and from when until when."""

    loaded: Amount
    delivered: Amount
    amounts: tuple[Amount, ...]  # by dimension


class PlannedRoute(Checked):
    """A route of the earlier plan. Its `stops` may include orders that have been cancelled since.

    The times are those that the plan's file states. Any that it lacks are worked out afresh.
    """

    label: str
    depot: str
    stops: tuple[str, ...]
    vehicle_type: str | None = None
    departure: Amount | None = None
    end: Amount | None = None
    starts: Mapping[str, Amount] = {}  # of service, by customer
    goods: Mapping[str, Goods] = {}  # by customer

    @classmethod
    def of(cls, route: Route, number: int) -> Self:
        """`number` is the route's place in its plan, from 1."""
        stops, label = route.stops or route.customers, route.label or str(number)
        return cls(label=label, depot=route.depot, stops=stops, vehicle_type=route.vehicle_type)

    def without_stale_times(self, instance: Instance) -> Self:
        """Drop the times if a stop has been moved into the route, or within it, since."""
        starts = [self.starts.get(name, -1.0) for name in self.route_in(instance).customers]
        is_in_order = all(0 <= one <= other + 1e-9 for one, other in pairwise([0.0, *starts]))
        if is_in_order:
            return self
        return self.model_copy(update={"starts": {}, "departure": None, "end": None})

    def cancelled_goods(self, instance: Instance, now: float) -> dict[str, Goods]:
        """Return the goods that are aboard for stops that an instance lacks."""
        return {
            name: goods
            for name, goods in self.goods.items()
            if name in self.stops
            and name not in instance.index
            and goods.loaded < now <= goods.delivered
        }

    def route_in(self, instance: Instance) -> Route:
        """Return the route without the stops that an instance lacks."""
        stops = tuple(name for name in self.stops if name in instance.index)
        customers = tuple(name for name in stops if instance.index[name] >= instance.depot_count)
        listed = stops if len(stops) > len(customers) else None
        return Route(self.depot, customers, self.vehicle_type, listed, self.label)


class Request(Checked):
    """Routes are named by their labels."""

    routes: tuple[PlannedRoute, ...]
    at: Amount | None = None  # the time of day; None before the day has begun
    out_of_service: tuple[str, ...] = ()
    pins: Mapping[str, str] = {}  # by customer, the route that must serve it
    restock: bool = False  # the goods on a vehicle that is out of service are sent again

    def resolved(self, instance: Instance) -> Self:
        """Refuse unknown names, and give each route its label where its vehicle was named."""
        labels = [one.label for one in self.routes]
        for label in (one for at, one in enumerate(labels) if one in labels[:at]):
            raise InputError(f"the earlier plan has two routes {quoted(label)}. Rename one.")
        broken = tuple(self._label(name, "--out-of-service") for name in self.out_of_service)
        pins = {stop: self._label(name, "--pin") for stop, name in self.pins.items()}
        customers = instance.ids[instance.depot_count :]
        for stop, label in pins.items():
            if stop not in customers:
                raise InputError(
                    f"--pin names {quoted(stop)}, which is no customer of {instance.source}. "
                    + suggestion(stop, customers[:1000], "Give its id.")
                )
            if label in broken:
                raise InputError(
                    f"{quoted(stop)} is pinned to route {label}, which is out of service. "
                    "Pin it to another."
                )
        if self.restock and not (broken and self.at is not None):
            raise InputError("--restock needs --out-of-service and --at. Add them, or drop it.")
        routes = tuple(one.without_stale_times(instance) for one in self.routes)
        return self.model_copy(update={"routes": routes, "out_of_service": broken, "pins": pins})

    def _label(self, name: str, flag: str) -> str:
        wanted = name.strip().casefold()
        by_label = [
            one.label
            for one in self.routes
            if wanted in (one.label.casefold(), f"route {one.label}".casefold())
        ]
        by_type = [one.label for one in self.routes if wanted == str(one.vehicle_type).casefold()]
        if len(found := by_label or by_type) == 1:
            return found[0]
        labels = ", ".join(found or (one.label for one in self.routes[:50]))
        fault = "several routes" if found else "no route of the earlier plan"
        raise InputError(f"{flag} names {quoted(name)}, which is {fault}. Give one of: {labels}.")
