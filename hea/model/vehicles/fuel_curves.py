"""How a vehicle's use of fuel depends on its speed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

#: A fitted curve may miss a given factor by this share of it.
_MAX_ERROR = 0.1
#: The terms that a fit may use. The constant, which is the second, is always among them.
_TERM_CHOICES = ([0, 1, 2], [0, 1], [1, 2], [1])


class FuelCurve(NamedTuple):
    """The factor on the empty vehicle's use for a km: engine / v + constant + drag * v².

    This is the form of the comprehensive modal emissions model, as Demir, Bektaş and Laporte (2012)
    use it. There, too, what the load adds does not depend on the speed v.
    """

    engine: float
    constant: float
    drag: float
    # A speed outside this range counts as the nearer end of it.
    lowest: float
    highest: float

    def factor(self, speed: Any) -> Any:
        speed = np.clip(speed, self.lowest, self.highest)
        return self.engine / speed + self.constant + self.drag * speed**2

    def cheapest_speed(self, price: float = 1.0, wage: float = 0.0) -> float:
        """Return the speed with the least `price * factor + wage / speed`."""
        if not self.drag or (wage and not price):
            return self.highest
        per_pace = self.engine + (wage / price if wage else 0.0)
        return min(max(math.cbrt(per_pace / (2 * self.drag)), self.lowest), self.highest)

    @property
    def least_factor(self) -> float:
        return float(self.factor(self.cheapest_speed()))

    @property
    def greatest_factor(self) -> float:
        return float(self.factor([self.lowest, self.highest]).max())


#: The curve of a vehicle whose use does not depend on its speed.
FLAT = FuelCurve(engine=0.0, constant=1.0, drag=0.0, lowest=1.0, highest=1.0)


@lru_cache(maxsize=64)
def fitted_curve(points: Sequence[tuple[float, float]]) -> FuelCurve:
    """Fit a convex curve to pairs of a speed and a factor, by least squares of the relative errors.

    Raise ValueError if the points are too few, or if no such curve comes near them.
    """
    speeds, factors = np.array(points).T
    if len(set(speeds)) < 3:
        raise ValueError("Give [speed, factor] for three speeds or more")
    highest = float(speeds.max())
    relative = speeds / highest  # so that the terms are of like size in any unit
    terms = np.column_stack([1 / relative, np.ones(len(speeds)), relative**2]) / factors[:, None]
    fits = np.zeros((len(_TERM_CHOICES), 3))
    for fit, chosen in zip(fits, _TERM_CHOICES, strict=True):
        fit[chosen] = np.linalg.lstsq(terms[:, chosen], np.ones(len(speeds)), rcond=None)[0]
    fits = fits[(fits[:, 0] >= 0) & (fits[:, 2] >= 0)]
    errors = fits @ terms.T - 1
    best = int((errors**2).sum(axis=1).argmin())
    engine, constant, drag = fits[best].tolist()
    curve = FuelCurve(engine * highest, constant, drag / highest**2, float(speeds.min()), highest)
    if abs(errors[best]).max() > _MAX_ERROR or curve.least_factor <= 0:
        raise ValueError(
            "No curve a / speed + b + c * speed² comes within a tenth of these factors. Check "
            "them: they should fall to one least value, and then rise"
        )
    return curve
