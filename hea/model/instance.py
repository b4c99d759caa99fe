"""A routing problem: depots, customers, the vehicle and the costs."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hea import limits
from hea.errors import InputError, quoted
from hea.model import geometry, screening
from hea.model.costs import Costs, Rates
from hea.model.geometry import Floats

Rounding = Literal["exact", "nearest"]


class Instance:
    """A checked problem. Treat it as read-only; `replace` makes a changed copy.

    Give `depots` (m, 2) and `customers` (n, 2) as x, y (longitude, latitude if `geographic`),
    or `distances` (m + n, m + n) with depots first and row = from, or both. An infinite arc is
    forbidden. `service`, `depot_vehicles` and `depot_capacity` take one number for all, or one
    each. `origins` says where in `source` each stop was read, for messages, and `notes` how.

    Stops are numbered depots first. `demand`, `service_time`, `ids` and `coordinates` have a
    row for every stop.
    """

    def __init__(
        self,
        *,
        demands: ArrayLike,
        capacity: float,
        depots: ArrayLike | None = None,
        customers: ArrayLike | None = None,
        distances: ArrayLike | None = None,
        service: ArrayLike = 0.0,
        max_duration: float = math.inf,
        speed: float = 1.0,
        depot_vehicles: ArrayLike = math.inf,
        depot_capacity: ArrayLike = math.inf,
        ids: Sequence[str] | None = None,
        geographic: bool = False,
        detour: float = 1.0,
        rounding: Rounding = "exact",
        costs: Costs | None = None,
        name: str = "instance",
        source: str | None = None,
        origins: Sequence[str] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self._arguments = {key: value for key, value in locals().items() if key != "self"}
        self.name, self.source, self.notes = name, source or name, tuple(notes)
        self.origins, self.geographic, self.rounding = origins, geographic, rounding
        self.costs = costs or Costs()
        self.capacity = self._positive(capacity, "vehicle capacity")
        self.max_duration = self._positive(max_duration, "max_duration", may_be_infinite=True)
        self.speed = self._positive(speed, "speed")
        self.detour = self._positive(detour, "detour")

        self.customer_count = self._array(demands, "demands").size
        self.coordinates = self._coordinates(depots, customers)
        self.distances = None if distances is None else self._array(distances, "distances")
        self.stop_count = self._count_stops()
        m, n = self.stop_count - self.customer_count, self.customer_count
        self.depot_count = m
        default_ids = [f"D{i + 1}" for i in range(m)] + [f"C{i + 1}" for i in range(n)]
        self.ids = tuple(default_ids if ids is None else map(str, ids))
        self.demand = np.concatenate([np.zeros(m), self._each(demands, n, "demands")])
        self.service_time = np.concatenate([np.zeros(m), self._each(service, n, "service")])
        self.depot_vehicles = self._each(depot_vehicles, m, "depot_vehicles")
        self.depot_capacity = self._each(depot_capacity, m, "depot_capacity")

        screening.check_values(self)
        if self.distances is not None:
            self.distances[self.distances >= limits.FORBIDDEN] = math.inf
            np.fill_diagonal(self.distances, 0.0)
        # Hold the checked copies, so that later edits to the caller's arrays change nothing.
        self._arguments |= {
            "demands": self.demand[m:],
            "service": self.service_time[m:],
            "depot_vehicles": self.depot_vehicles,
            "depot_capacity": self.depot_capacity,
            "distances": self.distances,
            "ids": self.ids,
        }
        if self.coordinates is not None:
            self._arguments |= {"depots": self.coordinates[:m], "customers": self.coordinates[m:]}
        screening.check_solvable(self)

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: {self.depot_count} depots, {self.customer_count} customers>"
        )

    def replace(self, **changes: Any) -> Instance:
        """Return a copy with some of the constructor's arguments changed."""
        return Instance(**(self._arguments | changes))

    @property
    def rates(self) -> Rates:
        return self.costs.rates(self.capacity)

    @cached_property
    def index(self) -> dict[str, int]:
        """Each id's stop number."""
        return {name: stop for stop, name in enumerate(self.ids)}

    @cached_property
    def points(self) -> Floats:
        """The coordinates as `geometry.embed` places them; zeros without coordinates."""
        if self.coordinates is None:
            return np.zeros((self.stop_count, 3))
        return geometry.embed(self.coordinates, self.geographic)

    def distance(self, origins: NDArray[Any] | int, targets: NDArray[Any] | int) -> Floats:
        """Return the lengths of arcs between stop numbers, which broadcast."""
        if self.distances is not None:
            length: Floats = self.distances[origins, targets]
        else:
            ends = self.points[origins], self.points[targets]
            length = geometry.between(*ends, self.geographic) * self.detour
        return np.floor(length + 0.5) if self.rounding == "nearest" else length

    def matrix(self) -> Floats:
        """Return all distances (stops, stops). Meant for small instances."""
        stops = np.arange(self.stop_count)
        return self.distance(stops[:, None], stops[None, :])

    @cached_property
    def digest(self) -> str:
        """A hash of everything that decides plans and their costs; the name is left out."""
        scalars = [self.capacity, self.max_duration, self.speed, self.detour, self.geographic]
        header = [self.ids, scalars, self.rounding, self.costs.model_dump()]
        digest = hashlib.sha256(json.dumps(header).encode())
        per_stop = (self.demand, self.service_time, self.coordinates, self.distances)
        for array in (*per_stop, self.depot_vehicles, self.depot_capacity):
            digest.update(b"-" if array is None else array.astype("<f8").tobytes())
        return digest.hexdigest()

    def describe(self, stop: int) -> str:
        """Name a stop, and where it was read, at the start of a message."""
        kind = "depot" if stop < self.depot_count else "customer"
        place = f", {self.origins[stop]}" if self.origins else ""
        return f"{self.source}{place}: {kind} {quoted(self.ids[stop])}"

    def _positive(self, value: float, field: str, may_be_infinite: bool = False) -> float:
        number = self._array(value, field)
        if number.ndim == 0 and may_be_infinite and number >= limits.FORBIDDEN:
            return math.inf
        if number.ndim or not 1 / limits.FORBIDDEN < number < limits.FORBIDDEN:
            raise InputError(
                f"{self.source}: {field} is {quoted(value)}. "
                f"Give a number above 0 and below {limits.FORBIDDEN:g}."
            )
        return float(number)

    def _array(self, values: ArrayLike, field: str) -> Floats:
        try:
            return np.array(values, dtype=np.float64, order="C")
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{self.source}: {field} is {quoted(values)}. Give numbers, in rows of one length."
            ) from None

    def _each(self, values: ArrayLike, count: int, field: str) -> Floats:
        array = self._array(values, field)
        if array.shape not in ((), (count,)):
            raise InputError(
                f"{self.source}: {field} has shape {array.shape}. Give {count} numbers."
            )
        return np.broadcast_to(array, count).copy()

    def _coordinates(self, depots: ArrayLike | None, customers: ArrayLike | None) -> Floats | None:
        if depots is None and customers is None:
            return None
        parts = []
        for field, values in (("depots", depots), ("customers", customers)):
            array = np.atleast_2d(self._array([] if values is None else values, field))
            if array.size == 0:
                raise InputError(f"{self.source}: there are no {field}. Give at least one.")
            if array.shape[1:] != (2,):
                raise InputError(
                    f"{self.source}: {field} has shape {array.shape}. Give one x, y row for each."
                )
            parts.append(array)
        if len(parts[1]) != self.customer_count:
            raise InputError(
                f"{self.source}: there are {len(parts[1])} customers and "
                f"{self.customer_count} demands. Give one demand for each customer."
            )
        return np.concatenate(parts)

    def _count_stops(self) -> int:
        table = self.distances if self.coordinates is None else self.coordinates
        if table is None:
            raise InputError(
                f"{self.source}: there are neither coordinates nor distances. "
                "Give x and y, lat and lon, or a matrix."
            )
        count = len(np.atleast_1d(table))
        if self.distances is not None and self.distances.shape != (count, count):
            raise InputError(
                f"{self.source}: distances has shape {self.distances.shape}. "
                f"Give {count} rows of {count}: depots first, then customers."
            )
        if not 0 < self.customer_count < count:
            raise InputError(
                f"{self.source}: {self.customer_count} of {count} stops are customers. "
                "Give at least one depot and one customer."
            )
        screening.check_size(self.source, count, count - self.customer_count)
        return count
