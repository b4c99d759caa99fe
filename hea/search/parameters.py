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
    founder_heat: float = 3.0
    founder_share: float = 0.4


PAPER = Parameters(5, 3, (0.1, 0.2), 0.1)
#: `_fitted` sets its size. `docs/tuning.md` says how the rest were chosen.
FAST = Parameters(1, 7, (0.015, 0.13), 0.16, effort=35.0, founder_share=0.5)
_MOST_MEMBERS = 60


def parameters_for(settings: Settings, customers: int, budget: Budget) -> Parameters:
    preset = PAPER if settings.preset == "paper" else _fitted(customers, budget)
    given = {field.name: getattr(settings, field.name) for field in fields(Parameters)}
    return replace(preset, **{name: value for name, value in given.items() if value is not None})


def nominal_steps(budget: Budget, customers: int, effort: float) -> float:
    """Return the steps that a budget stands for. Schedules follow it, and never the machine."""
    if budget.generations is None:
        return budget.seconds * 500_000
    return effort * (50 * customers + 100 * budget.generations)


def _fitted(customers: int, budget: Budget) -> Parameters:
    """Keep one plan until there is work to spare: about a dozen steps for each pair of stops."""
    members = round(nominal_steps(budget, customers, FAST.effort) ** 0.5 / customers) - 2
    return replace(FAST, population_size=min(max(members, 1), _MOST_MEMBERS))
