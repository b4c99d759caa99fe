"""Vehicle types in classes of those that are alike, which is how a search tells them apart."""

from __future__ import annotations

import json
import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hea.errors import InputError, quoted, suggestion
from hea.model.geometry import Floats
from hea.model.vehicles.costs import Costs, Rates
from hea.model.vehicles.emission_factors import ELECTRICITY
from hea.model.vehicles.emissions import Emissions
from hea.model.vehicles.vehicle_types import VehicleType
from hea.utilities import size_limits

#: In place of the depot where a route ends.
RETURNS, OPEN = -1, -2


@dataclass(frozen=True)
class VehicleClass:
    """Depots are stop numbers here."""

    types: tuple[VehicleType, ...]
    count: float
    starts: tuple[int, ...]
    end: int
    reloads: tuple[int, ...]
    costs: Costs

    @property
    def like(self) -> VehicleType:
        """What all its types have, ids, counts and depots aside."""
        return self.types[0]

    @property
    def name(self) -> str:
        others = len(self.types) - 1
        return f"{self.like.id} and {others} alike" if others else self.like.id

    @property
    def distance_price(self) -> float:
        """The price of a unit of distance, CO2 aside."""
        return self.costs.per_distance if self.costs.model == "green" else self.like.distance_cost

    @property
    def per_time(self) -> float:
        return self.costs.wages.per_time

    @property
    def rates(self) -> Rates:
        rates, unit = self.costs.rates(self.like.capacity[0]), self.like.distance_cost
        if self.costs.model == "green":
            return rates
        return Rates(self.like.fixed_cost, unit, unit * rates.per_load_distance)

    @property
    def curve_price(self) -> float:
        """The part of the price of a unit of distance that a fuel curve multiplies."""
        is_priced = self.costs.model == "green"
        return self.costs.priced_use(self.like.capacity[0]).empty if is_priced else 0.0

    @cached_property
    def emissions(self) -> Emissions:
        return self.costs.emissions(self.like.capacity[0])

    def end_from(self, depot: int) -> int:
        return depot if self.end == RETURNS else self.end


def count_of(kind: VehicleType) -> float:
    return math.inf if kind.count is None else kind.count


def check_types(types: Sequence[VehicleType], depots: Sequence[str], source: str) -> None:
    if not 0 < len(types) <= size_limits.VEHICLE_TYPES:
        raise InputError(
            f"{source}: there are {len(types):,} vehicle types. "
            f"Give 1 to {size_limits.VEHICLE_TYPES:,}."
        )
    seen: set[str] = set()
    for kind in types:
        where = f"{source}: vehicle type {quoted(kind.id)}"
        if kind.id in seen:
            raise InputError(f"{where} is given twice. Give each type its own id.")
        seen.add(kind.id)
        if len(kind.capacity) != len(types[0].capacity):
            raise InputError(
                f"{where} has {len(kind.capacity)} capacities, and {quoted(types[0].id)} has "
                f"{len(types[0].capacity)}. Give each type one for every load dimension."
            )
        for name in (kind.depot, kind.end, *kind.reload):
            if name is not None and name not in depots:
                raise InputError(
                    f"{where} names {quoted(name)}, which is no depot. "
                    + suggestion(name, depots[:50])
                )


def vehicles_by_depot(types: Sequence[VehicleType], depots: Mapping[str, int]) -> Floats:
    """Return how many vehicles could start at each depot."""
    most = np.zeros(len(depots))
    for kind in types:
        most[slice(None) if kind.depot is None else depots[kind.depot]] += count_of(kind)
    return most


def classes_of(
    types: Sequence[VehicleType],
    depots: Mapping[str, int],
    vehicles: Floats,
    costs: Costs,
    named: Container[str],
    source: str,
) -> tuple[VehicleClass, ...]:
    """`vehicles` is each depot's limit, and already at most `vehicles_by_depot`.

    A type whose id is `named` by a stop differs from all others.
    """
    alike: dict[tuple[str, str | None], list[VehicleType]] = {}
    for kind in types:
        key = signature(kind) + kind.id * (kind.id in named)
        alike.setdefault((key, kind.depot), []).append(kind)
    everywhere, classes = tuple(np.flatnonzero(vehicles).tolist()), []
    for first, *others in alike.values():
        count = sum(map(count_of, (first, *others)))
        own = everywhere if first.depot is None else {depots[first.depot]} & {*everywhere}
        where = f"{source}: vehicle type {quoted(first.id)}"
        own_costs = costs.updated(dict(first.costs), where)
        own_costs.check_complete(where)
        if first.battery and (own_costs.fuel != ELECTRICITY or own_costs.empty_use == 0):
            raise InputError(
                f"{where} has a battery, and does not run on electricity. In its costs, give "
                'fuel = "electricity" with an empty_use in kWh for a km, or with a vehicle_class.'
            )
        classes.append(
            VehicleClass(
                (first, *others),
                count,
                tuple(own) if count else (),
                OPEN if first.open else RETURNS if first.end is None else depots[first.end],
                tuple(depots[name] for name in first.reload),
                own_costs,
            )
        )
    _check_shared_fuel_price(classes, costs, source)
    # Where only the depot tells vehicles apart, the depots' limits say all that there is to say.
    is_shared = any(len(one.starts) > 1 and one.count < math.inf for one in classes)
    if len({key for key, _ in alike}) == 1 and not is_shared:
        return (replace(classes[0], types=tuple(types), count=math.inf, starts=everywhere),)
    return tuple(classes)


def _check_shared_fuel_price(classes: Sequence[VehicleClass], costs: Costs, source: str) -> None:
    """The instance's price for a litre of diesel must not become a vehicle's price for a kWh."""
    if not costs.fuel_price:
        return
    fuels = {one.emissions.fuel for one in classes if "fuel_price" not in dict(one.like.costs)}
    if len(names := sorted(filter(None, {*fuels, costs.fuel}))) > 1:
        raise InputError(
            f"{source}: one fuel_price would hold for {' and '.join(names)}. Give each vehicle "
            "type its own, in its costs."
        )


def signature(kind: VehicleType) -> str:
    own = {k: v for k, v in kind.stated().items() if k not in ("id", "count", "depot")}
    if kind.breaks:
        own["breaks"] = [one.stated(with_labels=False) for one in kind.breaks]
    return json.dumps(own, sort_keys=True)
