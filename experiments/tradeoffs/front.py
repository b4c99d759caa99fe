"""Plans that no other beats on both money and CO2."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hea.model.instance import Instance
from hea.solution.evaluation import Evaluation
from hea.trials.result import Result

_TIE = 1e-9
#: Plans whose money and CO2 both differ by less than this percentage are no real choice.
ALIKE_PERCENT = 0.5


def money_of(evaluation: Evaluation) -> float:
    """Return all that is paid or forgone. The price of CO2 only steers the search."""
    routes = evaluation.distance_cost + evaluation.vehicle_cost + evaluation.time_cost
    return routes + evaluation.fuel_cost + evaluation.prize_cost


@dataclass(frozen=True)
class Option:
    """A plan, and the price per kg of CO2 at which it was found."""

    co2_price: float
    money: float
    co2_kg: float
    result: Result

    @property
    def shortfall(self) -> tuple[int, ...]:
        return self.result.evaluation.shortfall if self.result and self.result.evaluation else ()

    def cost_at(self, price: float) -> float:
        return self.money + price * self.co2_kg

    def is_like(self, other: Option) -> bool:
        pairs = (self.money, other.money), (self.co2_kg, other.co2_kg)
        return all(math.isclose(*pair, rel_tol=ALIKE_PERCENT / 100) for pair in pairs)


def priced(instance: Instance, co2_price: float) -> Instance:
    """The price holds for all vehicles, also for those that had their own."""
    costs = instance.costs.updated({"model": "green", "co2_price": co2_price}, "prices")
    types = instance.vehicle_types and [
        kind.changed(costs={k: value for k, value in dict(kind.costs).items() if k != "co2_price"})
        for kind in instance.vehicle_types
    ]
    return instance.replace(costs=costs, vehicle_types=types)


def price_ladder(instance: Instance, count: int) -> list[float]:
    """Return prices from 0 to where only CO2 counts, round the one at which both weigh alike."""
    per_km, costs = max(
        (
            (one.emissions.co2.over(1.0, one.like.capacity[0] / 2), one.costs)
            for one in instance.classes
        ),
        key=lambda pair: pair[0],
    )
    even = (costs.per_distance or costs.per_vehicle / 100 or 1.0) / (per_km or 1.0)
    steps = [*np.geomspace(0.3, 100, max(count - 2, 0)), 1e4]
    return [0.0, *(float(f"{even * step:.2g}") for step in steps)]


def undominated(options: Iterable[Option]) -> list[Option]:
    """Return the cheapest first. Each further plan costs more and emits less."""
    options = list(options)
    least = min((one.shortfall for one in options), default=())
    options = [one for one in options if one.shortfall == least]  # serving less saves nothing
    front: list[Option] = []
    for option in sorted(options, key=lambda one: (float(f"{one.money:.10g}"), one.co2_kg)):
        if not front or option.co2_kg < front[-1].co2_kg * (1 - _TIE):
            front.append(option)
    return front


def without_lookalikes(front: list[Option], target_kg: float) -> list[Option]:
    """Keep one of each group of nearly equal plans.

    The cheapest plan always stays, as does the cheapest that emits at most `target_kg`. Next in
    rank is the cleanest, and then a cheaper plan comes before a dearer one.
    """
    meeting = [at for at, one in enumerate(front) if one.co2_kg <= target_kg]
    kept = {0, *meeting[:1]}
    for at in (len(front) - 1, *range(len(front))):
        if not any(front[at].is_like(front[other]) for other in kept):
            kept.add(at)
    return [front[at] for at in sorted(kept)]


def prices_between(front: list[Option], count: int) -> list[float]:
    """Return the prices at which neighbours tie, for the widest gaps. A plan between wins there."""
    gaps = sorted(pairwise(front), key=lambda pair: pair[1].co2_kg - pair[0].co2_kg)[:count]
    slopes = ((clean.money - cheap.money) / (cheap.co2_kg - clean.co2_kg) for cheap, clean in gaps)
    return [float(f"{slope:.6g}") for slope in slopes]
