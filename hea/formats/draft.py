"""What every instance reader returns: a file's content, before overrides and checks."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hea.errors import InputError, quoted
from hea.model.costs import Costs
from hea.model.geometry import Floats
from hea.model.instance import Instance

_UNSUPPORTED = {
    "time windows": r"time_?windows?|zeitfenster|(^|_|vrp|pdp)tw($|_)|^(ready|due|earliest|latest)"
    r"(_?(time|date|arrival))?$|^(open(s|ing)?|clos(e|es|ing))(_?(time|hours))?$|^window_|release_time",
    "pickups": r"pick_?up|backhaul|linehaul|^pdp|vrpb|vrpspd|abholung",
    "optional customers": r"^prizes?($|_)|pcvrp|mutually_exclusive",
    "mixed fleets": r"vehicle_?types?|^hfvrp|^capacity_section|allowed_clients|^skills?$",
    "reloading": r"reload",
}


def refuse_unsupported(name: str, where: str) -> None:
    """Refuse a field, column or section that stands for a feature which we cannot honour."""
    for feature, pattern in _UNSUPPORTED.items():
        if re.search(pattern, "_".join(name[:100].lower().split())):
            raise InputError(
                f"{where}: {quoted(name)} asks for {feature}, which are not supported. "
                "Remove it to plan without them."
            )


@dataclass(slots=True)
class Stop:
    id: str
    is_depot: bool
    origin: str  # such as "line 12"
    position: tuple[float, float] | None = None
    demand: float = 0.0
    service: float = 0.0
    vehicles: float = math.inf
    capacity: float = math.inf


@dataclass
class Draft:
    source: str
    stops: list[Stop]  # in the file's order, and so are the rows of `distances`
    distances: Floats | None = None
    costs: Costs = field(default_factory=Costs)
    is_benchmark: bool = False  # demands have no unit, so a full load is taken to weigh 8 t
    arguments: dict[str, Any] = field(default_factory=dict)  # further ones for `Instance`
    notes: list[str] = field(default_factory=list)

    def build(self) -> Instance:
        order = sorted(range(len(self.stops)), key=lambda row: not self.stops[row].is_depot)
        stops = [self.stops[row] for row in order]
        depots = [stop for stop in stops if stop.is_depot]
        customers = stops[len(depots) :]
        for kind, group in (("depot", depots), ("customer", customers)):
            if not group:
                raise InputError(f"{self.source}: there is no {kind}. Give at least one.")
        self._check_stops()
        placed = stops[0].position is not None
        return Instance(
            depots=np.array([stop.position for stop in depots]) if placed else None,
            customers=np.array([stop.position for stop in customers]) if placed else None,
            distances=None if self.distances is None else self.distances[np.ix_(order, order)],
            demands=[stop.demand for stop in customers],
            service=[stop.service for stop in customers],
            depot_vehicles=[stop.vehicles for stop in depots],
            depot_capacity=[stop.capacity for stop in depots],
            ids=[stop.id for stop in stops],
            origins=[stop.origin for stop in stops],
            costs=self.costs,
            source=self.source,
            notes=self.notes,
            **self.arguments,
        )

    def _check_stops(self) -> None:
        placed = any(stop.position for stop in self.stops)
        for stop in self.stops:
            where = f"{self.source}, {stop.origin}: {quoted(stop.id)}"
            if placed and stop.position is None:
                raise InputError(f"{where} has no coordinates, and other stops do. Add them.")
            for name, value in (("demand", stop.demand), ("service time", stop.service)):
                if stop.is_depot and value:
                    raise InputError(
                        f"{where} is a depot with {name} {value:g}. Set it to 0; "
                        "a depot's stock of goods is its capacity."
                    )
