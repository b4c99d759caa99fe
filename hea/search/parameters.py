"""The values that a preset gives to settings which the user left open."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, fields, replace

from hea.settings import Budget, Settings

K = dict(
    p=8,
    omega=10,
    lo=0.02,
    hi=0.15,
    beta=0.1,
    effort=25,
    share=0.2,
    hot=3,
    root=0,
    stag=100,
    fl=0.02,
    region=150,
    restart=1e9,
    cw=1,
    near=27,
    L=10,
    split=0.5,
    kept=5,
    open=0.01,
    full=1,
    blink=3,
    theta=1,
    feas=0.2,
    adapt=1.1,
    floor=0.01,
    turn=0.5,
    rmin=0.05,
    cool=0,
    ramp=0,
) | json.loads(os.environ.get("K", "{}"))


@dataclass(frozen=True)
class Parameters:
    population_size: int
    shake_strength: int
    threshold: tuple[float, float]
    distance_factor: float
    effort: float


PAPER = Parameters(5, 3, (0.1, 0.2), 0.1, effort=1.0)


def founder_steps(parameters: Parameters, customers: int, budget: Budget) -> int:
    if budget.generations is not None:
        return int(4 * parameters.effort * customers) + 1
    return int(K["share"] * budget.seconds * 400_000 / parameters.population_size) + 1


def parameters_for(settings: Settings, customers: int, budget: Budget) -> Parameters:
    preset = (
        PAPER
        if settings.preset == "paper"
        else Parameters(K["p"], K["omega"], (K["lo"], K["hi"]), K["beta"], K["effort"])
    )
    given = {field.name: getattr(settings, field.name) for field in fields(Parameters)}
    return replace(preset, **{name: value for name, value in given.items() if value is not None})
