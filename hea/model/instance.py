"""A routing problem: depots, customers, vehicles and costs."""

from __future__ import annotations

import difflib
import hashlib
import json
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hea.errors import InputError
from hea.model import orders
from hea.model.data import InstanceData
from hea.model.diagnosis.advice import WARNING
from hea.model.diagnosis.solvability import check_solvable
from hea.model.speeds import check_speeds
from hea.model.stops.fields import FIELDS
from hea.model.vehicles import fleet
from hea.model.vehicles.costs import Costs
from hea.model.vehicles.vehicle_types import VEHICLE_ARGUMENTS, VehicleType

#: How alike two names must be for one to count as a slip for the other, as `time_windows` is for
#: `windows`. The measure is difflib's, from 0 to 1.
_SIMILARITY = 0.7
#: The arguments that say how cautiously, and from which time on, a day is planned; with defaults.
PLANNING_RULES = {
    "traffic": 1.0,
    "margin": 0.0,
    "early_start": False,
    "combine_orders": False,
    "now": None,
    "change_cost": 0.0,
}


class Instance(InstanceData):
    """A checked problem. Its arrays are read-only; `replace` makes a changed copy.

    Give `depots` (m, 2) and `customers` (n, 2) as x, y (longitude, latitude if `geographic`),
    or `distances` (m + n, m + n) with depots first and row = from, or both. `durations` is laid
    out likewise, and an infinite arc is forbidden. Give a `capacity`, or else `vehicle_types`.

    The fields of depots and customers (see `docs/files.md`) take one value for all, or one each,
    with None where a stop has none. `origins` says where in `source` each stop was read, for
    messages, and `notes` how. `units`, `remarks` (by id, for drivers) and `roads` (the source and
    profile of `distances`) only change how a plan is shown.

    `profiles` holds further matrices, for the vehicle types that name one. Their rows are the
    stops' `places`, or else the stops. With `partial`, a plan may leave customers out, and with
    `fewest_vehicles` it is ranked by its vehicles before its cost. `initial` gives some vehicle
    types the customers from which a search starts, unless the search is given a plan.

    `traffic` multiplies all travel times, `margin` is kept free before every closing time, and with
    `early_start` vehicles leave as early as they can. With `combine_orders`, customers at one place
    get one visit where they fit. `hea/replanning` sets `now`, `done_at`, `change_cost` and
    `restatement`, which says how the instance differs from the one that the user stated.

    A charging station is a depot that has a `depot_power`, and 0 as its `depot_vehicles`.

    Stops are numbered depots first. `demand`, `service_time`, `windows`, `ids` and `coordinates`
    have a row for every stop. `capacity`, `max_duration` and `speed` are the greatest of any type.

    Assigning to one of the constructor's arguments changes the instance as `replace` would, and
    assigning an attribute back to itself changes nothing. The other attributes are read-only. A
    new name sets an attribute of your own, with a warning if it looks like a part of the problem.
    """

    def _complete(self) -> None:
        on_speeds = check_speeds(self)
        #: The customers whom no vehicle can serve, and who may be left out.
        self.unservable, found = check_solvable(self)
        found += on_speeds + self._unused_costs() + self._unused_chargers()
        if self.priorities.any() and not self.partial:
            found += (f"{WARNING}priorities count only with --partial. All must be served.",)
        self.notes += tuple(note for note in found if note not in self.notes)
        for name, value in self.arguments.items():  # what can be assigned can also be read
            self.__dict__.setdefault(name, value)
        members = (name for name in dir(Instance) if not name.startswith("_"))
        self._built_in = frozenset([*self.__dict__, *members, "_built_in"])

    def _unused_costs(self) -> tuple[str, ...]:
        given = {name for vehicle in self.classes for name in vehicle.like.stated()}
        own = ("fixed_cost", "distance_cost") if self.costs.model == "green" else ("costs",)
        if not given.intersection(own):
            return ()
        return (f"Under {self.costs.model} costs, the vehicles' {' and '.join(own)} are not paid.",)

    def _unused_chargers(self) -> tuple[str, ...]:
        power, price = self.columns["depot_power"], self.columns["depot_price"]
        for depot in np.flatnonzero(np.isfinite(price) & (power == 0))[:1].tolist():
            raise InputError(f"{self.describe(depot)} has a price, and no power. Add its power.")
        if power.any() and not any(vehicle.like.battery for vehicle in self.classes):
            return (f"{WARNING}no vehicle has a battery, so none charges on the way.",)
        return ()

    def __setattr__(self, name: str, value: Any) -> None:
        if "_built_in" not in self.__dict__:  # still under construction
            super().__setattr__(name, value)
        elif name in self.arguments:
            self._assign_argument(name, value)
        elif name in self._built_in:
            advice = _likely_meaning(name, self.arguments) or "Assign an argument of Instance."
            raise AttributeError(f"Instance.{name} is read-only. {advice}")
        else:
            is_new = not name.startswith("_") and not hasattr(self, name)
            if is_new and (remedy := _likely_meaning(name, self.arguments)):
                message = f"Setting Instance.{name} does not change the problem. {remedy}"
                warnings.warn(message, stacklevel=2)
            super().__setattr__(name, value)

    def _assign_argument(self, name: str, value: Any) -> None:
        """Rebuild the instance, so that all that follows from the argument follows the change."""
        # An attribute is not always a valid value of its argument: `capacity` is only the largest
        # in the fleet, and `windows` has rows for the depots too. Assigning it back means "keep
        # it", unless it is an array that may have been changed in place.
        is_writable = isinstance(value, np.ndarray) and value.flags.writeable
        if value is getattr(self, name) and not is_writable:
            return
        uncached = {
            key: kept
            for key, kept in self.__dict__.items()
            if not isinstance(getattr(type(self), key, None), cached_property)
        }
        super().__setattr__("__dict__", uncached | self.replace(**{name: value}).__dict__)

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: {self.depot_count} depots, {self.customer_count} customers>"
        )

    def replace(self, **changes: Any) -> Instance:
        """Return a copy with some of the constructor's arguments changed.

        A `capacity`, `max_duration` or `speed` is given to every vehicle type.
        """
        return Instance(**overridden(self.arguments, changes))

    @cached_property
    def digest(self) -> str:
        """A hash of everything that decides plans and their costs; the name is left out.

        What format 1 lacked counts only where it is used, so that stored trials keep their keys.
        """
        scalars = [self.capacity, self.max_duration, self.speed, self.detour, self.geographic]
        header = [self.ids, scalars, self.rounding, self.costs.stated()]
        digest = hashlib.sha256(json.dumps(header).encode())
        per_stop = (self.demand, self.service_time, self.coordinates, self.distances)
        for array in (*per_stop, self.depot_vehicles, self.depot_capacity):
            digest.update(b"-" if array is None else array.astype("<f8").tobytes())
        if not self._fits_format_1:
            types = [kind for vehicle in self.classes for kind in vehicle.types]
            rest: list[Any] = [self.features]
            rest += [(kind.id, kind.count, kind.depot, fleet.signature(kind)) for kind in types]
            for field in FIELDS:
                if field.is_set(column := self.columns[field.argument]).any():
                    rest += [field.argument, column.tolist()]
            rest += [dict(self.initial)] if self.initial else []
            rest += [] if self.places is None else ["places", self.places.tolist()]
            for name, matrices in sorted((self.profiles or {}).items()):
                rest += [name, *matrices]
                for table in matrices.values():
                    digest.update(table.astype("<f8").tobytes())
            digest.update(json.dumps(rest, default=sorted).encode())
            digest.update(b"" if self.durations is None else self.durations.astype("<f8").tobytes())
        if rules := self.planning_rules:
            digest.update(json.dumps(rules).encode())
        return digest.hexdigest()

    @cached_property
    def order_groups(self) -> list[list[int]]:
        """The stop numbers of the orders that share a visit, as `orders.py` explains."""
        return orders.order_groups(self)

    @cached_property
    def visit_numbers(self) -> NDArray[np.int64]:
        """By stop, a number that is equal for the orders of one group."""
        numbers = np.arange(self.stop_count)
        for group in self.order_groups:
            numbers[group] = group[0]
        return numbers

    @property
    def planning_rules(self) -> dict[str, Any]:
        """The arguments for slack, combined orders and replanning that are in use."""
        values = {name: getattr(self, name) for name in PLANNING_RULES}
        return {name: one for name, one in values.items() if one != PLANNING_RULES[name]}

    @property
    def vehicle_labels(self) -> tuple[tuple[str, int | None, str | None], ...]:
        """The id, count and depot of each vehicle type, if the digest leaves them out.

        Identical vehicles are the same problem whatever they are called, but routes name them. So
        whatever holds routes or a whole instance is known by the digest and these labels together.
        """
        if not self.vehicle_types or not self._fits_format_1:
            return ()
        return tuple((kind.id, kind.count, kind.depot) for kind in self.vehicle_types)

    @property
    def _fits_format_1(self) -> bool:
        """Whether format 1 can state the same problem, with one unnamed kind of vehicle."""
        stated = self.classes[0].like.stated().keys()
        return not self.features and stated <= {"id", "count", "depot", *VEHICLE_ARGUMENTS}


def _likely_meaning(name: str, arguments: Iterable[str]) -> str | None:
    """Say how to change the part of the problem that a name seems to mean, if there is one."""
    remedies = {
        **dict.fromkeys(Costs.model_fields, "It belongs in costs."),
        **dict.fromkeys(VehicleType.model_fields, "It belongs in each of vehicle_types."),
        **{argument: f"Did you mean '{argument}'?" for argument in arguments},
    }
    for field in FIELDS:  # a stop's `window` is meant more often than a vehicle's
        if not field.of_depots:
            remedies[field.name] = remedies[field.argument]
    remedies["service_time"] = remedies["service"]  # and not the wage per_service_time
    close = difflib.get_close_matches(name.lower(), remedies, n=1, cutoff=_SIMILARITY)
    return remedies[close[0]] if close else None


def overridden(arguments: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of an `Instance` with `changes` laid over them."""
    if changes.get("vehicle_types") is not None:
        return {k: v for k, v in arguments.items() if k not in VEHICLE_ARGUMENTS} | changes
    if "vehicle_types" in changes or arguments.get("vehicle_types") is None:
        return arguments | changes
    own = {name: value for name, value in changes.items() if name in VEHICLE_ARGUMENTS}
    types = list(arguments["vehicle_types"])
    if np.isscalar(own.get("capacity")):  # a number is the first dimension's
        types = [
            one.changed(**own | {"capacity": (own["capacity"], *one.capacity[1:])}) for one in types
        ]
    elif own:
        types = [one.changed(**own) for one in types]
    return arguments | {k: v for k, v in changes.items() if k not in own} | {"vehicle_types": types}
