"""What a plan costs and which limits it breaks. Every reported figure comes from here."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hea.model.instance import Instance
from hea.solution.faults import own_faults, plan_faults
from hea.solution.legs import Figures, Legs, legs_of
from hea.solution.routes import Route


@dataclass(frozen=True)
class Evaluation:
    """A plan's figures. `violations` says in words which limits it breaks."""

    cost: float
    distance_cost: float
    vehicle_cost: float
    co2_cost: float
    distance: float
    co2_kg: float
    vehicles: int
    depot_vehicles: dict[str, int]
    depot_load: dict[str, float]
    violations: tuple[str, ...]
    duration: float | None = None  # of all routes; results of format 1 lack it
    time_cost: float = 0.0
    prize_cost: float = 0.0  # of those `left_out`
    left_out: tuple[str, ...] = ()
    fleet: dict[str, int] = field(default_factory=dict)  # the vehicles used, by type
    #: What ranks plans before their cost, the less the better. A partial plan has the priority and
    #: the number of the required customers that it leaves out. The vehicles follow if they count.
    shortfall: tuple[int, ...] = ()
    #: These two are None unless the fuel of every vehicle in use is known. `co2_kg` is then from
    #: well to wheel, of which this much comes out of the exhaust pipes.
    tank_to_wheel_kg: float | None = None
    fuel_use: dict[str, float] | None = None  # by fuel, in its own unit
    fuel_cost: float = 0.0  # at the vehicles' `fuel_price` and the prices of the chargers
    charged: dict[str, float] | None = None  # kWh by charger, if a vehicle in use has a battery

    @property
    def feasible(self) -> bool:
        return not self.violations


def evaluate(instance: Instance, routes: Iterable[Route]) -> Evaluation:
    """Recompute a plan's cost and check every limit. Routes without customers are skipped."""
    m, ids = instance.depot_count, instance.ids
    used = {number: route for number, route in enumerate(routes, 1) if route.customers}
    served = {name for route in used.values() for name in route.customers}
    prizes = dict(zip(ids[m:], instance.prizes[m:].tolist(), strict=True))
    absent = [name for name in ids[m:] if name not in served]
    left_out = tuple(name for name in absent if instance.partial or prizes[name] < math.inf)
    started, shipped = dict.fromkeys(ids[:m], 0), dict.fromkeys(ids[:m], 0.0)
    fleet, sums = {one.name: 0 for one in instance.classes}, np.zeros(len(Figures._fields))
    all_legs = [legs_of(instance, route) for route in used.values()]
    for route, legs in zip(used.values(), all_legs, strict=True):
        started[route.depot] += 1
        fleet[legs.vehicle.name] += 1
        for depot, goods in legs.shipped:
            shipped[ids[depot]] += goods
        sums += legs.figures()
    labels = [route.label or number for number, route in used.items()]
    faults = plan_faults(instance, list(used.values()), all_legs, labels)
    figures = Figures(*sums.tolist())
    forgone = math.fsum(prizes[name] for name in left_out if prizes[name] < math.inf)
    unserved = [instance.index[name] for name in left_out if prizes[name] == math.inf]
    shortfall = (int(instance.priorities[unserved].sum()), len(unserved)) * instance.partial
    return Evaluation(
        cost=figures.cost + forgone,
        **figures._asdict(),
        vehicles=len(used),
        depot_vehicles=started,
        depot_load=shipped,
        violations=tuple(fault.text for fault in faults if not fault.follows),
        prize_cost=forgone,
        left_out=tuple(name for name in left_out if name not in instance.added_stops),
        fleet=fleet if instance.vehicle_types else {},
        shortfall=shortfall + (len(used),) * instance.fewest_vehicles,
        charged=_charged(instance, all_legs),
        **_fuel_figures(all_legs),
    )


def _charged(instance: Instance, routes: list[Legs]) -> dict[str, float] | None:
    by_stop = [
        np.bincount(legs.stops, legs.charging.charged, instance.stop_count)[: instance.depot_count]
        for legs in routes
        if legs.charging
    ]
    if not by_stop:
        return None
    totals = np.sum(by_stop, axis=0)
    return {instance.ids[at]: float(totals[at]) for at in np.flatnonzero(totals)}


def _fuel_figures(routes: list[Legs]) -> dict[str, Any]:
    tank_to_wheel = 0.0
    fuel_use: dict[str, float] = {}
    for legs in routes:
        _, fuel, use, exhaust = legs.vehicle.emissions
        if fuel is None or use is None or exhaust is None or np.isinf(legs.distance).any():
            return {}
        tank_to_wheel += legs.total(exhaust)
        fuel_use[fuel] = fuel_use.get(fuel, 0.0) + legs.total(use)
    return {"tank_to_wheel_kg": tank_to_wheel, "fuel_use": fuel_use} if routes else {}


def route_faults(instance: Instance, legs: Legs) -> Iterator[str]:
    """Name each limit that a route breaks by itself, whatever the other routes do."""
    return (fault.text for fault in own_faults(instance, legs) if not fault.follows)
