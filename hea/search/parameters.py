"""The values that a preset gives to settings which the user left open."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

from hea.settings import Budget, Settings


@dataclass(frozen=True)
class Parameters:
    population_size: int
    shake_strength: int
    threshold: tuple[float, float]
    distance_factor: float
    # For the fast preset only.
    effort: float = 25.0
    founder_heat: float = 2.0
    founder_share: float = 0.4


PAPER = Parameters(5, 3, (0.1, 0.2), 0.1)
#: For a budget of `_TUNED_SECONDS` per customer. `docs/tuning.md` says how they were chosen.
FAST = Parameters(6, 10, (0.02, 0.15), 0.1)
_TUNED_SECONDS = 0.015
_MOST_MEMBERS = 60


def parameters_for(settings: Settings, customers: int, budget: Budget) -> Parameters:
    preset = PAPER if settings.preset == "paper" else _fitted(customers, budget)
    given = {field.name: getattr(settings, field.name) for field in fields(Parameters)}
    return replace(preset, **{name: value for name, value in given.items() if value is not None})


def _fitted(customers: int, budget: Budget) -> Parameters:
    """More time for each customer goes partly to more members, and partly to more effort."""
    if budget.generations is not None:
        return FAST
    plenty = budget.seconds / customers / _TUNED_SECONDS
    members = min(max(round(FAST.population_size * plenty**0.5), 2), _MOST_MEMBERS)
    return replace(FAST, population_size=members, effort=round(FAST.effort * plenty**0.125, 1) or 1)
