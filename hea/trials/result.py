"""What a search returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hea.solution.evaluation import Evaluation
from hea.solution.routes import Route


class Point(NamedTuple):
    """The best feasible cost that a search had reached at some time."""

    seconds: float
    generation: int
    cost: float


class Migration(NamedTuple):
    """One plan sent between islands. It is a `new_best` if it beat all that the target had."""

    epoch: int
    seconds: float
    source: int
    target: int
    cost: float | None  # None if it was not feasible
    accepted: bool
    new_best: bool


@dataclass(frozen=True)
class Result:
    """The best plan found. Without a feasible one there are no routes, and `failure` says why."""

    routes: tuple[Route, ...]
    evaluation: Evaluation | None
    failure: str | None = None
    seconds: float = 0.0  # of search, by the clock
    cpu_seconds: float = 0.0  # the CPU time of the search, added up over islands
    startup_seconds: float = 0.0
    generations: int = 0  # added up over islands
    steps: int = 0  # likewise: steps of annealing, or sweeps of a neighbourhood
    curves: tuple[tuple[Point, ...], ...] = ()  # one for each island
    migrations: tuple[Migration, ...] = ()
    lower_bound: float | None = None
    optimal: bool | None = None
    interrupted: bool = False
    seed: int = 0
    settings: dict[str, Any] = field(default_factory=dict)  # as used, with the budget
    nodes: tuple[str, ...] = ()  # the Ray nodes that it ran on
    #: The processors that it ran on. A result that an earlier release stored names none, and its
    #: `cpu_seconds` are wall-clock time.
    cpu_model: str = ""
    #: For a partial plan from a single solve: with this many more vehicles, a short search has
    #: served every customer that can be served at all. None if that is not known.
    more_vehicles: int | None = None
    #: For a plan that was made from an earlier one, how it differs from that, in sentences.
    changes: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        return self.evaluation is not None

    @property
    def cost(self) -> float:
        """Infinite without a feasible plan, as are `distance` and `co2_kg`."""
        return self.evaluation.cost if self.evaluation else math.inf

    @property
    def distance(self) -> float:
        return self.evaluation.distance if self.evaluation else math.inf

    @property
    def co2_kg(self) -> float:
        return self.evaluation.co2_kg if self.evaluation else math.inf

    @property
    def best_curve(self) -> tuple[Point, ...]:
        """The improvements of the best cost on any island. The last one is the result's."""
        points = sorted(point for curve in self.curves for point in curve)
        if self.evaluation and self.evaluation.shortfall:  # a cheaper plan had a greater shortfall
            points = [point for point in points if point.cost >= self.cost * (1 - 1e-9)]
        curve: list[Point] = []
        for point in points:
            if not curve or point.cost < curve[-1].cost:
                curve.append(point)
        if self.feasible and not (curve and curve[-1].cost <= self.cost * (1 + 1e-9)):
            curve.append(Point(self.seconds, self.generations, self.cost))
        return tuple(curve)

    @property
    def seconds_to_best(self) -> float:
        reached = (point for point in self.best_curve if point.cost <= self.cost * (1 + 1e-9))
        return min((point.seconds for point in reached), default=self.seconds)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `result` has the best plan so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
