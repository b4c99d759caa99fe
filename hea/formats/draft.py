"""What every instance reader returns: a file's content, before overrides and checks."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hea.errors import InputError, quoted
from hea.model.data import InstanceData, shown
from hea.model.diagnosis.advice import advice
from hea.model.geometry import Floats
from hea.model.instance import Instance
from hea.model.stops.fields import FIELDS, fields_of
from hea.model.stops.windows import is_list
from hea.model.units import Units
from hea.model.vehicles.costs import Costs

_OWN = {is_depot: fields_of(is_depot) for is_depot in (False, True)}
_NAMING = [one.name for one in FIELDS if one.value_type in ("name", "names", "times")]


class Doubt(NamedTuple):
    """A number without a unit that is probably not in the default one."""

    text: str
    is_question: bool = True  # otherwise it is a warning
    needs_real_units: bool = True  # it is void where times and distances may be in any unit


@dataclass(slots=True)
class Stop:
    id: str
    is_depot: bool
    origin: str  # such as "line 12"
    position: tuple[float, float] | None = None
    values: dict[str, Any] = field(default_factory=dict)  # by the names in `FIELDS`
    remark: str = ""
    place: int | None = None  # as in the argument `places` of `Instance`
    is_station: bool = False
    is_pickup: bool = False  # a table says that its amount is collected, wherever that is given
    customer: str = ""  # what other tables may call it, if its id is that of an order

    def make_station(self, where: str, remedy: str = "Give it one above 0.") -> None:
        """A station is a depot where no vehicle starts."""
        if not self.values.get("power"):
            raise InputError(f"{where}: the station {quoted(self.id)} has no power. {remedy}")
        if self.values.get("vehicles"):
            raise InputError(
                f"{where}: the station {quoted(self.id)} has vehicles. Make it a depot."
            )
        self.is_depot = self.is_station = True
        self.values["vehicles"] = 0


@dataclass
class Draft:
    source: str
    stops: list[Stop]  # in the file's order, and so are the rows of `distances`
    distances: Floats | None = None
    costs: Costs = field(default_factory=Costs)
    is_benchmark: bool = False  # demands have no unit, so a full load is taken to weigh 8 t
    arguments: dict[str, Any] = field(default_factory=dict)  # further ones for `Instance`
    notes: list[str] = field(default_factory=list)
    durations: Floats | None = None
    offered_hours: Floats | None = None  # travel times that came with a matrix
    units: Units = field(default_factory=Units)
    is_table: bool = False
    #: What `--costs` starts from, if `costs` is the objective of another program.
    usual_costs: Costs | None = None
    doubts: list[Doubt] = field(default_factory=list)

    def drop_straight_lines(self) -> None:
        """Forget what the file says of them, as real distances take their place."""
        self.arguments.pop("rounding", None)
        if (detour := self.arguments.pop("detour", 1)) != 1:
            self.notes.append(f"The detour of {detour:g} is for straight lines, and is not used.")

    def build(self) -> Instance:
        instance = Instance(**self._all_arguments())
        warnings = advice(instance, self.is_benchmark)
        return instance.replace(notes=[*self.notes, *warnings]) if warnings else instance

    def check_values(self) -> None:
        """Refuse all that `build` would, but for stops that cannot be served."""
        InstanceData(**self._all_arguments())

    def _all_arguments(self) -> dict[str, Any]:
        ranks = [(not stop.is_depot, stop.is_station) for stop in self.stops]
        order = sorted(range(len(ranks)), key=ranks.__getitem__)
        stops = [self.stops[row] for row in order]
        depots = [stop for stop in stops if stop.is_depot]
        customers = stops[len(depots) :]
        for kind, group in (("depot", depots), ("customer", customers)):
            if all(stop.is_station for stop in group):
                raise InputError(f"{self.source}: there is no {kind}. Give at least one.")
        self.check_stops()
        placed = stops[0].position is not None
        arguments: dict[str, Any] = {"demands": np.zeros(len(customers))}
        for one in FIELDS:
            column = [
                stop.values.get(one.name) for stop in (depots if one.of_depots else customers)
            ]
            if any(value is not None for value in column):
                arguments[one.argument] = column
        if any(stop.place is not None for stop in stops):
            arguments["places"] = [stop.place for stop in stops]
        for name, table in (("distances", self.distances), ("durations", self.durations)):
            arguments[name] = None if table is None else table[np.ix_(order, order)]
        return {
            "depots": np.array([stop.position for stop in depots]) if placed else None,
            "customers": np.array([stop.position for stop in customers]) if placed else None,
            "ids": [stop.id for stop in stops],
            "origins": [stop.origin for stop in stops],
            "remarks": {stop.id: stop.remark for stop in stops if stop.remark},
            **{name: getattr(self, name) for name in ("costs", "source", "notes", "units")},
            **arguments,
            **self.arguments,
        }

    def check_stops(self) -> None:
        """Refuse a stop that lacks a place, or has a value that its kind cannot have."""
        placed = any(stop.position for stop in self.stops)
        has_places = any(stop.place is not None for stop in self.stops)
        for stop in self.stops:
            where = f"{self.source}, {stop.origin}: {quoted(stop.id)}"
            kind = "station" if stop.is_station else "depot" if stop.is_depot else "customer"
            if placed and stop.position is None:
                raise InputError(f"{where} has no coordinates, and other stops do. Add them.")
            if has_places and stop.place is None:
                raise InputError(f"{where} has no place, and other stops do. Add it.")
            for name, value in stop.values.items():
                if name in _NAMING and stop.is_depot and value:
                    what = "that needs" if name == "needs" else f"with {name}"
                    raise InputError(f"{where} is a {kind} {what} {quoted(value)}. Remove that.")
                if name == "window" and stop.is_depot and any(map(is_list, value or ())):
                    raise InputError(
                        f"{where} is a {kind} with several windows. Give it one over all days"
                        + (
                            "."
                            if stop.is_station
                            else ", and give each day's vehicles their shift."
                        )
                    )
                if name not in _OWN[stop.is_depot] and np.any(value):
                    is_stock = name == "demand" and not stop.is_station
                    raise InputError(
                        f"{where} is a {kind} with {name} {shown(value)}. Set it to 0"
                        + ("; a depot's stock of goods is its capacity." if is_stock else ".")
                    )
