import math

import numpy as np
import pytest

from hea import Costs, InputError, Instance, Route, evaluate

TRIANGLE = {"depots": [[0, 0]], "customers": [[3, 0], [3, 4]], "demands": [6, 2], "capacity": 8}
ROUND = [Route("D1", ("C1", "C2"))]


@pytest.mark.parametrize(
    ("model", "cost"),
    [
        ("distance", 12),
        ("fuel", 3 * (1 + 8 / 8) + 4 * (1 + 2 / 8) + 5),
        ("green", 100 + 0.9 * 12 + 0.1 * 2.68 * 2e-5 * (8000 * 12 + 3 * 8 + 4 * 2)),
    ],
)
def test_costs_worked_out_by_hand(model, cost):
    figures = evaluate(Instance(**TRIANGLE, costs=Costs(model=model)), ROUND)
    assert figures.feasible
    assert figures.cost == pytest.approx(cost)
    assert figures.co2_kg == pytest.approx(2.68 * 2e-5 * (8000 * 12 + 32))


def test_direction_matters_under_load():
    instance = Instance(**TRIANGLE, costs=Costs(model="fuel"))
    assert evaluate(instance, [Route("D1", ("C2", "C1"))]).cost == pytest.approx(10 + 7 + 3)


@pytest.mark.parametrize(
    ("changes", "routes", "fault"),
    [
        ({"capacity": 7}, ROUND, "carries 8, over the capacity 7"),
        ({"max_duration": 13, "service": 1}, ROUND, "takes 14, over the limit 13"),
        ({"depot_vehicles": 1}, [Route("D1", ("C1",)), Route("D1", ("C2",))], "uses 2 vehicles"),
        ({}, [Route("D1", ("C1",))], "'C2' is visited 0 times"),
        ({"depots": [[0, 0], [9, 9]], "depot_capacity": 7}, ROUND, "ships 8 and holds 7"),
        ({"distances": [[0, 1, 1], [1, 0, math.inf], [1, 1, 0]]}, ROUND, "forbidden arc"),
    ],
)
def test_each_limit_is_checked(changes, routes, fault):
    (violation,) = evaluate(Instance(**TRIANGLE | changes), routes).violations
    assert fault in violation


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": 5}, "'C1' has demand 6. The vehicle capacity is 5"),
        ({"capacity": 6, "depot_vehicles": 1}, "needs 2 vehicles"),
        ({"depot_capacity": 7}, "depots can ship 7"),
        ({"max_duration": 9}, "'C2' has a shortest round trip of duration 10"),
        ({"ids": ["D", "A", "A"]}, "'A' repeats the id"),
        ({"demands": [1, math.nan]}, "has demand nan"),
        ({"customers": [[3, 0], [math.nan, 4]]}, "has x nan"),
        ({"distances": [[0, 1, 1e18], [1, 0, 1e18], [1, 1, 0]]}, "'C2' cannot be reached"),
    ],
)
def test_impossible_instances_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Instance(**TRIANGLE | changes)


def test_great_circle_distance():
    places = {"depots": [[0, 0]], "customers": [[0, 1], [90, 0]], "geographic": True}
    instance = Instance(**TRIANGLE | places, detour=1.5)
    assert instance.matrix()[0] / 1.5 == pytest.approx([0, 111.195, 10007.557], abs=1e-3)


def test_the_digest_follows_content_and_not_the_name():
    demands = np.array([6.0, 2.0])
    instance = Instance(**TRIANGLE | {"demands": demands})
    demands[0] = 1
    assert instance.replace(name="other").digest == instance.digest
    assert instance.replace(demands=demands).digest != instance.digest
