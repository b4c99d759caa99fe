"""Built-in sets of generated instances. A name always means the same instances."""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import Any

from hea.generators.design import DEMAND_DISTRIBUTIONS, DEPOT_POSITIONS
from hea.generators.instances import generate
from hea.model.instance import Instance

_SMALL = [(2, customers) for customers in range(9, 15)]
_LARGE = [(3, 20), (3, 30), (4, 20), (4, 30), (5, 20), (5, 40)]
_PAPER_TUNING = [(2, 9), (2, 12), (2, 14), *_LARGE, (4, 40)]
#: Depots, customers, customers per route, clusters, cost model.
_FAST_TUNING = [
    (1, 150, 4, 0, "distance"),
    (4, 150, 10, 0, "fuel"),
    (2, 200, 8, 4, "green"),
    (1, 200, 15, 3, "distance"),
    (3, 250, 10, 0, "distance"),
    (6, 250, 20, 6, "fuel"),
    (1, 300, 20, 0, "distance"),
    (5, 300, 6, 0, "green"),
    (2, 400, 12, 8, "distance"),
    (4, 500, 15, 0, "distance"),
]
#: The levels of each factor in the sets that span the generator's design.
_DESIGN_CUSTOMERS = range(200, 1400, 50)
_DESIGN_ROUTE_SIZES = (3, 5, 8, 12, 20, 40, 80, 200)
_DESIGN_DEPOTS = (1, 1, 1, 3, 8)
_DESIGN_CLUSTERED_SHARES = (0.0, 0.5, 1.0)
_DESIGN_COST_MODELS = ("distance", "distance", "fuel", "green")
_DESIGN_CLUSTERS = 6
_MIN_DESIGN_ROUTES = 5

_TRAINING_SEEDS, _TEST_SEEDS = (100,), (200, 201)

NAMES = (
    *("paper-small", "paper-large", "paper-tuning", "paper-test"),
    *("fast-tuning", "fast-test", "design-tuning", "design-test"),
)


def instance_set(name: str) -> list[Instance]:
    if name in ("paper-small", "paper-large"):
        sizes = _SMALL if name == "paper-small" else _LARGE
        return [generate(m, n, seed) for m, n in sizes for seed in range(1, 6)]
    preset, purpose = name.split("-")
    seeds = _TRAINING_SEEDS if purpose == "tuning" else _TEST_SEEDS
    if preset == "paper":
        return [generate(m, n, seed) for seed in seeds for m, n in _PAPER_TUNING]
    if preset == "design":
        return _spanning_design(seeds[0])
    instances = []
    for seed in seeds:
        for m, n, size, clusters, model in _FAST_TUNING:
            instance = generate(m, n, seed, route_size=size, clusters=clusters)
            instances.append(instance.replace(costs=instance.costs.updated({"model": model}, name)))
    return instances


def _spanning_design(seed: int) -> list[Instance]:
    """Return a Latin hypercube sample: each level of each factor occurs about equally often."""
    draw = random.Random(seed).random

    def column(levels: Sequence[Any]) -> list[Any]:
        repeated = [levels[index % len(levels)] for index in range(len(_DESIGN_CUSTOMERS))]
        return sorted(repeated, key=lambda _: draw())

    factors = (
        *(_DESIGN_CUSTOMERS, _DESIGN_DEPOTS, _DESIGN_ROUTE_SIZES, _DESIGN_CLUSTERED_SHARES),
        *(DEPOT_POSITIONS, DEMAND_DISTRIBUTIONS, (False, True), _DESIGN_COST_MODELS),
    )
    instances = []
    for row in zip(*map(column, factors), strict=True):
        customers, depots, route_size, share, position, demands, real_units, model = row
        instance = generate(
            depots,
            customers,
            seed,
            route_size=min(route_size, customers / _MIN_DESIGN_ROUTES),
            clusters=_DESIGN_CLUSTERS,
            clustered_share=share,
            depot_position=position,
            demands=demands,
            real_units=real_units,
        )
        instances.append(instance.replace(costs=instance.costs.updated({"model": model}, "design")))
    return instances
