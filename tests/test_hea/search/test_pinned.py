"""Seeded runs that a refactor must leave as they are. A change to the search pins them anew."""

import math

import pytest

import hea
from hea import Settings
from hea.generators.features import FEATURES

SOLVERS = {
    "population": Settings(population_size=3, effort=2),
    "trajectory": Settings(population_size=1, effort=2),
    "general": Settings(population_size=3, effort=2),
    "paper": Settings(preset="paper"),
    "aco": Settings(solver="aco", ants=2),
}
PINNED = {
    ("distance", "general"): 1070.0603,
    ("fuel", "general"): 1664.4233,
    ("green", "general"): 3375.8083,
    ("distance", "population"): 1366.0000,
    ("distance", "trajectory"): 7388.0000,
    ("distance", "paper"): 1420.0000,
    ("distance", "aco"): 1455.0000,
    ("fuel", "population"): 1914.7093,
    ("fuel", "trajectory"): 10827.7446,
    ("fuel", "paper"): 1993.0764,
    ("fuel", "aco"): 1999.0756,
    ("green", "population"): 3017.8279,
    ("green", "trajectory"): 17269.9021,
    ("green", "paper"): 3331.0929,
    ("green", "aco"): 3150.0694,
}


def run(model, solver):
    instance = hea.generate(3, 600 if solver == "trajectory" else 90, seed=5)
    limits = {"max_duration": 260, "service": 3} if model == "fuel" else {}
    limits |= {"depot_capacity": math.inf, "rounding": "nearest"} if model == "distance" else {}
    if solver == "general":
        instance, limits = hea.generate(3, 90, features=FEATURES), {}
    instance = instance.replace(costs=instance.costs.updated({"model": model}, ""), **limits)
    return hea.solve(instance, SOLVERS[solver], generations=4, seed=1).cost


@pytest.mark.parametrize(("model", "solver"), PINNED)
def test_a_seeded_run_is_unchanged(model, solver):
    assert run(model, solver) == pytest.approx(PINNED[model, solver], abs=1e-4)
