"""The table of what depots and customers can have. `VehicleType` is that of vehicles.

A row here is read from JSON and VRPLIB, written, checked, hashed and renumbered without more code.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hea.model.stops.windows import ALWAYS, as_table, as_windows, is_list
from hea.utilities import size_limits

#: The fields of the plain problem. Every other field is a feature, whether or not it has a title.
#: Priorities are not a feature, since they only count in a partial plan.
_PLAIN_ARGUMENTS = ("demands", "service", "depot_vehicles", "depot_capacity", "priorities")

#: A limit may be infinite, a count is a whole limit, and a load has a number for each dimension.
#: A customer may have several windows. `times` maps the names of vehicles to a time for each.
ValueType = Literal[
    "amount", "limit", "count", "priority", "load", "window", "name", "names", "times"
]
_NOT_NUMBERS = ("name", "names", "times")

_AMOUNT = f"Give a number from 0 to below {size_limits.FORBIDDEN:g}."
REMEDIES: dict[ValueType, str] = {
    **dict.fromkeys(("amount", "limit", "load", "times"), _AMOUNT),
    "count": "Give a whole number, 0 or more.",
    "priority": f"Give a whole number from 0 to {size_limits.PRIORITY}.",
    "window": "Give [from, to], from 0 up, with the earlier time first.",
    "name": "Give a name.",
    "names": "Give a list of names.",
}


@dataclass(frozen=True)
class Field:
    name: str  # in files
    argument: str  # of `Instance`
    of_depots: bool
    value_type: ValueType
    default: Any
    title: str = ""  # of its feature, in messages
    section: str = ""  # in VRPLIB

    @property
    def feature(self) -> str | None:
        """What a solver must support if any stop has a value other than the default."""
        return None if self.argument in _PLAIN_ARGUMENTS else self.title or self.argument

    def column(self, values: Any, count: int, dimensions: int) -> NDArray[Any]:
        """Return a row for each of `count` stops, from one value for all or one each.

        None stands for the default. Raise ValueError or TypeError for another shape.
        """
        if self.value_type in _NOT_NUMBERS:
            return self._objects(values, count)
        width = {"load": (dimensions,), "window": (2,)}.get(self.value_type, ())
        if not is_list(values) or (self.value_type == "window" and _is_pair(values)):
            row = np.reshape(self._row(values, width), width)
            return np.broadcast_to(row, (count, *width)).astype(float)
        table = np.asarray(values) if hasattr(values, "ndim") else np.empty(0, object)
        if table.dtype == object or table.shape[1:] != width:
            rows = [self._row(row, width) for row in (table if table.size else values)]
            table = as_table(rows) if self.value_type == "window" else np.array(rows)
        has_several = table.ndim == 3 and table.shape[1] > 1 and not self.of_depots
        if len(table) != count:
            raise ValueError
        return (table if has_several else table.reshape(count, *width)).astype(float)

    def _row(self, value: Any, width: tuple[int, ...]) -> Any:
        value = self.default if value is None else value
        if self.value_type == "window":
            return as_windows(value)
        if self.value_type == "load" and not is_list(value):
            return [float(value)] + [0.0] * (width[0] - 1)
        if width and len(value) != width[0]:
            raise ValueError
        return [*map(float, value)] if width else float(value)

    def _objects(self, values: Any, count: int) -> NDArray[Any]:
        if values is None or (self.value_type == "times" and isinstance(values, Mapping)):
            rows = [self._object(values)] * count
        else:
            rows = [*map(self._object, values)]
        if len(rows) != count or isinstance(values, str):
            raise ValueError
        return np.fromiter(rows, object, count)

    def _object(self, value: Any) -> Any:
        if self.value_type == "name":
            return "" if value is None else str(value)
        value = () if value is None else value
        if self.value_type == "times":
            return tuple(sorted((str(name), float(time)) for name, time in dict(value).items()))
        return frozenset(map(str, [value] if isinstance(value, str) else value))

    def is_valid(self, column: NDArray[Any]) -> NDArray[np.bool_]:
        if self.value_type in _NOT_NUMBERS:
            is_good = np.ones(len(column), bool)
            for row in np.flatnonzero(column) if self.value_type == "times" else ():
                is_good[row] = all(0 <= time < size_limits.FORBIDDEN for _, time in column[row])
            return is_good
        good = column >= 0
        if self.value_type == "window":
            opens, closes = column[..., :1], column[..., 1:]
            good = good & (opens <= closes) & (opens < size_limits.FORBIDDEN)
        elif self.value_type == "count":
            good &= column == np.floor(column)
        elif self.value_type == "priority":
            good &= (column == np.floor(column)) & (column <= size_limits.PRIORITY)
        elif self.value_type != "limit":
            good &= (column < size_limits.FORBIDDEN) | (column == self.default)
        return np.asarray(good.reshape(len(column), -1).all(axis=1))

    def is_set(self, column: NDArray[Any]) -> NDArray[np.bool_]:
        """Say which rows differ from the default."""
        if self.value_type in _NOT_NUMBERS:
            return column.astype(bool)
        return np.asarray((column != self.default).reshape(len(column), -1).any(axis=1))


def _is_pair(values: Any) -> bool:
    return not any(map(is_list, values)) and any(end is not None for end in values)


#: New rows go last, since digests follow this order.
FIELDS = (
    Field("demand", "demands", False, "load", 0.0, section="DEMAND_SECTION"),
    Field("service", "service", False, "amount", 0.0, section="SERVICE_TIME_SECTION"),
    Field("vehicles", "depot_vehicles", True, "count", math.inf),
    Field("capacity", "depot_capacity", True, "limit", math.inf),
    Field("window", "depot_windows", True, "window", ALWAYS, "time windows", "TIME_WINDOW_SECTION"),
    Field("window", "windows", False, "window", ALWAYS, "time windows", "TIME_WINDOW_SECTION"),
    Field("pickup", "pickups", False, "load", 0.0, "pickups", "BACKHAUL_SECTION"),
    Field("release", "releases", False, "amount", 0.0, "release times", "RELEASE_TIME_SECTION"),
    Field("prize", "prizes", False, "amount", math.inf, "optional customers", "PRIZE_SECTION"),
    Field("needs", "needs", False, "names", (), "skills"),
    Field("deliver_to", "deliver_to", False, "name", "", "shipments"),
    Field("service", "depot_service", True, "amount", 0.0, "loading times"),
    Field("setup", "setups", False, "amount", 0.0, "setup times"),
    Field("service_by_type", "service_by_type", False, "times", (), "service by vehicle type"),
    Field("setup_by_type", "setup_by_type", False, "times", (), "setup times"),
    Field("locked_to", "locked_to", False, "names", (), "locked stops"),
    Field("priority", "priorities", False, "priority", 0.0),
    Field("power", "depot_power", True, "amount", 0.0, "charging"),
    Field("price", "depot_price", True, "amount", math.inf, "charging"),
    Field("done_at", "done_at", False, "amount", math.inf, "time windows"),
)


def fields_of(depots: bool) -> dict[str, Field]:
    return {field.name: field for field in FIELDS if field.of_depots == depots}
