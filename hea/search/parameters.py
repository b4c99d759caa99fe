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
#: With less, islands do better to share one plan.
_PLENTY_FOR_TWO = 2.8


def parameters_for(settings: Settings, customers: int, budget: Budget) -> Parameters:
    preset = PAPER if settings.preset == "paper" else _fitted(settings, customers, budget)
    given = {field.name: getattr(settings, field.name) for field in fields(Parameters)}
    return replace(preset, **{name: value for name, value in given.items() if value is not None})


def nominal_steps(budget: Budget, customers: int, effort: float) -> float:
    """Return the steps that a budget stands for. Schedules follow it, and never the machine."""
    if budget.generations is None:
        return budget.seconds * 500_000
    return effort * (50 * customers + 100 * budget.generations)


def _fitted(settings: Settings, customers: int, budget: Budget) -> Parameters:
    """Keep one plan until there is work to spare: about a dozen steps for each pair of stops.

    Islands that cooperate share out the members that one would keep with the work of all.
    """
    islands = 1 if settings.keeps_islands_apart else settings.islands
    plenty = nominal_steps(budget, customers, FAST.effort) ** 0.5 / customers
    members = round((round(plenty * islands**0.5) - 2) / islands)
    fewest = 2 if islands > 1 and plenty >= _PLENTY_FOR_TWO else 1
    return replace(FAST, population_size=min(max(members, fewest), _MOST_MEMBERS))
