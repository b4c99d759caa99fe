"""Ceilings on the gap to the best known cost, at a fixed budget, on instances in real units.

Unlike the pinned runs, these tests survive a change to the search that is no worse. Each ceiling is
the mean gap of twenty other seeds, plus three standard errors of a mean of three or at least 0.1%.
To print those figures and renew the best known costs, run this file as a script, with `tests` on
the Python path.
"""

import math
from statistics import mean, stdev

import numpy as np
import pytest
from support.units import Factors, restated

import hea
from hea import Costs, Settings

#: The generator uses kilometres and minutes.
METRES_SECONDS_KG_CENTS = Factors(distance=1000, time=60, load=40, money=100)
KM_HOURS_TONNES_EUROS = Factors(distance=1, time=1 / 60, load=0.1, money=1)


def cvrp_in_metres():
    instance = restated(hea.generate(1, 200, 1, route_size=9), METRES_SECONDS_KG_CENTS)
    unlimited = {"depot_capacity": math.inf, "depot_vehicles": math.inf}
    return instance.replace(costs=Costs(model="distance"), rounding="nearest", **unlimited)


def villages_by_latitude_with_shifts():
    instance = hea.generate(3, 150, 2, route_size=14, clusters=8)
    places = np.array([8.0, 50.0]) + instance.coordinates / [72, 111]
    return hea.Instance(
        depots=places[:3],
        customers=places[3:],
        geographic=True,
        detour=1.3,
        demands=instance.demand[3:] * 40,
        capacity=instance.capacity * 40,
        speed=50,
        service=0.25,
        max_duration=5,
    )


def heavy_loads_from_short_depots():
    instance = restated(hea.generate(5, 300, 3, route_size=6), KM_HOURS_TONNES_EUROS)
    goods = np.full(5, instance.demand.sum() / 5 * 1.03)
    costs = instance.costs.updated({"unit_weight": 1000, "co2_price": 1}, "test")
    return instance.replace(depot_capacity=goods, depot_vehicles=math.inf, costs=costs)


def with_features(customers, seed, units, *features):
    return lambda: restated(hea.generate(2, customers, seed, features=features), units)


def windows_with_durations_and_wages():
    features = ("windows", "travel-times", "wages")
    instance = hea.generate(2, 150, 4, route_size=12, features=features)
    instance = restated(instance, KM_HOURS_TONNES_EUROS)
    (truck,) = instance.vehicle_types
    return instance.replace(vehicle_types=[truck.updated({"speed": 1}, "test")])


INSTANCES = {
    "cvrp": cvrp_in_metres,
    "villages": villages_by_latitude_with_shifts,
    "short depots": heavy_loads_from_short_depots,
    "windows": windows_with_durations_and_wages,
    "mixed fleet": with_features(120, 5, METRES_SECONDS_KG_CENTS, "types", "skills"),
    "prizes and reloads": with_features(100, 6, KM_HOURS_TONNES_EUROS, "prizes", "reloads"),
}
#: By instance: the best known cost, and the ceiling in percent on the mean gap of three seeds.
EXPECTED = {
    "cvrp": (3268074.00, 0.68),  # the mean is 0.39
    "villages": (2724.89, 0.41),  # the mean is 0.31
    "short depots": (11571.35, 1.13),  # the mean is 0.57
    "windows": (4712.50, 1.24),  # the mean is 0.58
    "mixed fleet": (413249.19, 1.28),  # the mean is 0.72
    "prizes and reloads": (1898.99, 1.88),  # the mean is 1.27
}
SEEDS_PER_TEST = 3


def cost(name, seed):
    """The largest instance is annealed as a single plan, and the others by a population."""
    settings = Settings(population_size=1 if name == "short depots" else 3, effort=15)
    return hea.solve(INSTANCES[name](), settings, generations=100, seed=seed).cost


@pytest.mark.parametrize("name", INSTANCES)
def test_the_mean_gap_is_below_its_ceiling(name):
    best_known, ceiling = EXPECTED[name]
    gaps = [100 * (cost(name, seed) / best_known - 1) for seed in range(SEEDS_PER_TEST)]
    assert -0.5 < mean(gaps) < ceiling


if __name__ == "__main__":
    for name, make in INSTANCES.items():
        costs = [cost(name, seed) for seed in range(100, 120)]
        best = min(*costs, EXPECTED[name][0], hea.solve(make(), time_limit=30).cost)
        gaps = [100 * (one / best - 1) for one in costs]
        ceiling = mean(gaps) + max(3 * stdev(gaps) / math.sqrt(SEEDS_PER_TEST), 0.1)
        print(f'"{name}": ({best:.2f}, {ceiling:.2f}),  # the mean is {mean(gaps):.2f}', flush=True)
