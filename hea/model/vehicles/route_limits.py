"""The limits that a vehicle type puts on the totals of a route, such as its duration.

One row of `ROUTE_LIMITS` serves two checks. The evaluator applies it to each route of a plan, and
the early feasibility check (`solvability.py`) applies it to the least that a route needs in order
to serve each customer.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from hea.model.units import Units, rounded
from hea.model.vehicles.vehicle_types import VehicleType


class RouteTotals(NamedTuple):
    """The totals of one route, or for each stop the least totals of any route that serves it.

    The fields have no defaults, so that both checks must supply a new one.
    """

    distance: Any
    duration: Any  # from the departure to the end, with service and waiting
    driving_time: Any
    customers: Any  # how many it serves


@dataclass(frozen=True)
class Message:
    """A text that sets a `{total}` beside its `{limit}`."""

    text: str
    is_about_time: bool = False

    def format(self, *, total: float, limit: float, units: Units | None = None) -> str:
        write = units.span if units and self.is_about_time else rounded
        return self.text.format(total=write(total, limit), limit=write(limit, total))


@dataclass(frozen=True, kw_only=True)
class RouteLimit:
    """An upper limit on a total of a route."""

    field: str  # of `VehicleType`, which holds the limit; infinite where there is none
    total: Callable[[RouteTotals], Any]  # must not fall when any of the totals grows
    violation: Message  # follows "route 3"
    unservable: Message  # follows "customer 'C7'", and ends with the remedy


ROUTE_LIMITS = (
    RouteLimit(
        field="max_duration",
        total=lambda route: route.duration,
        violation=Message("takes {total}, over the limit {limit}", is_about_time=True),
        unservable=Message(
            "has a shortest round trip of duration {total}. "
            "The duration limit is {limit}: raise it, or add a nearer depot.",
            is_about_time=True,
        ),
    ),
    RouteLimit(
        field="max_distance",
        total=lambda route: route.distance,
        violation=Message("drives {total}, beyond the range {limit}"),
        unservable=Message(
            "has a shortest round trip of distance {total}. "
            "The range is {limit}: raise it, or add a nearer depot."
        ),
    ),
    RouteLimit(
        field="max_driving_time",
        total=lambda route: route.driving_time,
        violation=Message("drives for {total}, over the limit {limit}", is_about_time=True),
        unservable=Message(
            "has a shortest round trip with a driving time of {total}. "
            "The limit is {limit}: raise it, or add a nearer depot.",
            is_about_time=True,
        ),
    ),
    RouteLimit(
        field="max_tasks",
        total=lambda route: route.customers,
        violation=Message("has {total} tasks, over the limit {limit}"),
        unservable=Message(
            "needs a route with {total} or more tasks. The limit is {limit}: raise it."
        ),
    ),
)


def limits_on(totals: RouteTotals, kind: VehicleType) -> Iterator[tuple[RouteLimit, Any, float]]:
    """Yield each row of the table, with the total that it limits and this vehicle type's limit."""
    for row in ROUTE_LIMITS:
        yield row, row.total(totals), getattr(kind, row.field)


def check_table(vehicle_type: type[VehicleType]) -> None:
    """Require that the rows and the vehicles' fields named `max_...` match one to one."""
    fields = {name for name in vehicle_type.model_fields if name.startswith("max_")}
    if unmatched := fields ^ {row.field for row in ROUTE_LIMITS}:
        raise TypeError(
            f"{', '.join(sorted(unmatched))}: a limit on routes needs both a field of "
            "VehicleType named max_... and a row in ROUTE_LIMITS."
        )


check_table(VehicleType)
