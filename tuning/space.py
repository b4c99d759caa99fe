"""The parameters to tune, their ranges, and which combinations are allowed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

#: A value for each parameter whose condition holds.
Values = dict[str, Any]

#: Reals are rounded to this many decimals beyond the leading digit of their smallest step.
_DIGITS = 4


@dataclass(frozen=True)
class Test:
    """Holds if a parameter has a value, and it is one of `among`, or else within the range."""

    name: str
    among: tuple[Any, ...] | None = None
    least: float = -math.inf
    most: float = math.inf

    def holds(self, values: Mapping[str, Any]) -> bool:
        if self.name not in values:
            return False
        value = values[self.name]
        return self.least <= value <= self.most if self.among is None else value in self.among


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Literal["integer", "real", "ordinal", "categorical"]
    levels: tuple[Any, ...] = ()  # ordinal and categorical
    low: float = 0.0  # integer and real
    high: float = 0.0
    log: bool = False
    when: tuple[Test, ...] = ()

    @property
    def digits(self) -> int:
        step = min(self.low if self.log else self.high - self.low, 1.0)
        return _DIGITS - math.floor(math.log10(step) + 0.3)

    def position(self, value: Any) -> float:
        """Place a value between 0 and 1, so that equal steps are equally likely a priori."""
        if self.levels:
            return (self.levels.index(value) + 0.5) / len(self.levels)
        start, end = self.ends
        return ((math.log(value) if self.log else float(value)) - start) / (end - start)

    def value_at(self, position: float) -> Any:
        if self.levels:
            return self.levels[min(int(position * len(self.levels)), len(self.levels) - 1)]
        start, end = self.ends
        value = start + position * (end - start)
        return self.nearest(math.exp(value) if self.log else value)

    def nearest(self, value: Any) -> Any:
        """Return the allowed value that is closest to any given one."""
        if self.levels:
            if value in self.levels:
                return self.levels[self.levels.index(value)]
            numeric = all(isinstance(each, int | float) for each in (value, *self.levels))
            return min(self.levels, key=lambda level: abs(level - value) if numeric else 0)
        value = self.low if value is None else value
        if self.low < value < self.high:
            value = round(value, 0 if self.kind == "integer" else self.digits)
        value = min(max(value, self.low), self.high)
        return int(value) if self.kind == "integer" else float(value)

    @property
    def ends(self) -> tuple[float, float]:
        """What positions 0 and 1 stand for; their logarithms, on a log scale."""
        margin = 0.5 * (self.kind == "integer")
        ends = self.low - margin, self.high + margin
        return (math.log(ends[0]), math.log(ends[1])) if self.log else ends


@dataclass(frozen=True)
class Space:
    """A parameter's condition may name only parameters before it."""

    parameters: tuple[Parameter, ...]
    forbidden: tuple[tuple[Test, ...], ...] = ()  # each forbids what passes all its tests
    ascending: tuple[tuple[str, str], ...] = ()  # pairs of reals, the first below the second

    def active(self, values: Mapping[str, Any]) -> Values:
        """Keep the values of the parameters whose conditions hold."""
        kept: Values = {}
        for parameter in self.parameters:
            if all_hold(parameter.when, kept):
                kept[parameter.name] = values[parameter.name]
        return kept

    def allows(self, values: Values) -> bool:
        in_order = all(
            values.get(low, -math.inf) < values.get(high, math.inf) for low, high in self.ascending
        )
        return in_order and not any(all_hold(tests, values) for tests in self.forbidden)

    def nearest(self, wanted: Mapping[str, Any]) -> Values | None:
        values = self.active({p.name: p.nearest(wanted.get(p.name)) for p in self.parameters})
        return values if self.allows(values) else None

    @property
    def survivors(self) -> int:
        """irace's rule for the number of elites, and for the number of iterations."""
        return int(2 + math.log2(len(self.parameters)))

    @property
    def minimum_budget(self) -> int:
        """irace's rule: in each iteration, one more candidate than elites can be tested."""
        return (self.survivors + 1) * self.survivors * (5 + min(5, self.survivors))


def all_hold(tests: Iterable[Test], values: Mapping[str, Any]) -> bool:
    return all(test.holds(values) for test in tests)
