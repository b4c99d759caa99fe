"""Routes as users see them, and the stops and vehicles that their ids stand for."""

from __future__ import annotations

from dataclasses import dataclass, field

from hea.errors import InputError, quoted, suggestion
from hea.model.instance import Instance


@dataclass(frozen=True)
class Route:
    """One vehicle's way from `depot` through `customers` to its end, by id.

    If it reloads or charges, `stops` has its customers and those depots or stations in order.
    A `label` is what the planner calls it, if that is not its number in the plan.
    """

    depot: str
    customers: tuple[str, ...]
    vehicle_type: str | None = None
    stops: tuple[str, ...] | None = None
    label: str | None = field(default=None, compare=False, repr=False)


def stops_of(instance: Instance, route: Route) -> list[int]:
    """Return the stop numbers of a route's depot and of all its visits."""
    m, index = instance.depot_count, instance.index
    for position, name in enumerate((route.depot, *route.customers)):
        stop = index.get(name, -1)
        if stop < 0 or (stop < m) != (position == 0):
            raise InputError(
                f"{quoted(name)} is not a {'customer' if position else 'depot'} of "
                f"{instance.source}. Use the instance's own ids."
            )
    if route.stops is not None:
        served = [name for name in route.stops if index.get(name, m) >= m]
        if served != list(route.customers):
            raise InputError(
                f"stops is {quoted(list(route.stops))}. Give the route's customers in their "
                "order, and between them the depots and stations where it reloads or charges."
            )
    return [index[name] for name in (route.depot, *(route.stops or route.customers))]


def route_through(instance: Instance, stops: list[int], vehicle_type: str | None) -> Route:
    """The reverse of `stops_of`."""
    depot, *visits = (instance.ids[stop] for stop in stops)
    if min(stops[1:], default=instance.depot_count) >= instance.depot_count:
        return Route(depot, tuple(visits), vehicle_type)
    customers = (instance.ids[stop] for stop in stops[1:] if stop >= instance.depot_count)
    return Route(depot, tuple(customers), vehicle_type, tuple(visits))


def class_of(instance: Instance, route: Route) -> int:
    """Return the number of a route's vehicle class. It need not be named if there is no choice."""
    if route.vehicle_type in instance.types:
        return instance.types[route.vehicle_type][0]
    # Where the instance names no types, a route's type is only a label.
    if route.vehicle_type is not None and instance.vehicle_types:
        raise InputError(
            f"{quoted(route.vehicle_type)} is not a vehicle type of {instance.source}. "
            + suggestion(str(route.vehicle_type), list(instance.types)[:50])
        )
    if len(instance.classes) == 1:
        return 0
    depot = instance.index.get(route.depot)
    choices = [at for at, vehicle in enumerate(instance.classes) if depot in vehicle.starts]
    if len(choices) != 1:
        raise InputError(
            f"a route from {quoted(route.depot)} has no vehicle_type, and {instance.source} has "
            "several. Name one."
        )
    return choices[0]


def suggested_routes(instance: Instance) -> tuple[Route, ...]:
    """Return the routes that an instance's `initial` gives to its vehicle types."""
    routes = []
    for name, customers in (instance.initial or {}).items():
        vehicle = instance.classes[class_of(instance, Route("", (), name))]
        depot = instance.types[name][1].depot or instance.ids[min(vehicle.starts, default=0)]
        routes.append(Route(depot, tuple(customers), name))
    return tuple(routes)
