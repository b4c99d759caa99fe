"""Generated instances follow their recipe, have a plan, and never change."""

import hashlib
import random

import numpy as np
import pytest

import hea
from hea.errors import InputError
from hea.generators.design import DEMAND_DISTRIBUTIONS, DEPOT_POSITIONS
from hea.generators.features import FEATURES
from hea.generators.instance_sets import NAMES, instance_set


def fingerprint(instances):
    return hashlib.sha256("".join(one.digest for one in instances).encode()).hexdigest()[:16]


def test_built_in_sets_are_apart():
    sets = {name: instance_set(name) for name in NAMES}
    assert [len(instances) for instances in sets.values()] == [30, 30, 10, 20, 10, 20, 24, 24]
    assert len({one.digest for instances in sets.values() for one in instances}) == 168
    assert hea.generate(2, 9, 1).digest == sets["paper-small"][0].digest


def test_the_same_arguments_give_the_same_instance_as_in_earlier_releases():
    instances = [one for name in NAMES[:6] for one in instance_set(name)]
    instances += [
        hea.generate(3, 40, 1, route_size=size, clusters=2, features=[feature])
        for feature in FEATURES
        for size in (2, 6, 14)
    ]
    assert fingerprint(instances) == "a7043d2da3200dc2"


def test_the_design_set_spans_short_and_long_routes_and_both_units():
    instances = instance_set("design-tuning")
    route_sizes = [one.capacity / one.demand[one.depot_count :].mean() for one in instances]
    assert min(route_sizes) < 3.5
    assert max(route_sizes) > 150
    assert {one.geographic for one in instances} == {False, True}
    assert {one.depot_count for one in instances} == {1, 3, 8}


@pytest.mark.parametrize(
    ("name", "lowest", "highest"),
    [("unit", 1, 1), ("small-similar", 5, 10), ("large", 1, 100), ("large-similar", 50, 100)],
)
def test_demands_fill_their_range(name, lowest, highest):
    instance = hea.generate(1, 2000, demands=name, route_size=10)
    assert set(instance.demand[1:]) == set(range(lowest, highest + 1))
    assert instance.capacity == round(5 * (lowest + highest))


def test_demands_can_depend_on_the_quadrant_or_be_mostly_small():
    instance = hea.generate(1, 500, demands="quadrant")
    x, y = (instance.coordinates[1:] - 50).T
    assert (instance.demand[1:][x * y > 0] > 50).all()
    assert (instance.demand[1:][x * y < 0] <= 50).all()
    demands = hea.generate(1, 500, demands="few-large").demand[1:]
    assert 0.05 <= (demands >= 50).mean() <= 0.3
    assert not ((demands > 10) & (demands < 50)).any()


def test_the_first_depot_takes_the_position():
    assert hea.generate(2, 5, depot_position="central").coordinates[0].tolist() == [50, 50]
    assert hea.generate(2, 5, depot_position="corner").coordinates[0].tolist() == [0, 0]


def test_only_the_clustered_share_leaves_the_even_spread():
    spread = hea.generate(1, 100).coordinates
    mixed = hea.generate(1, 100, clusters=3, clustered_share=0.3).coordinates
    assert (spread != mixed).any(axis=1).sum() == 30


def test_real_units_describe_the_same_square_and_payload():
    plane, globe = (hea.generate(2, 50, real_units=flag) for flag in (False, True))
    assert globe.geographic
    assert globe.matrix() / globe.detour == pytest.approx(plane.matrix(), rel=0.02, abs=0.02)
    assert globe.capacity == pytest.approx(8000, rel=0.01)
    assert np.allclose(globe.demand / globe.capacity, plane.demand / plane.capacity)


@pytest.mark.parametrize("seed", range(24))
def test_any_mix_of_options_has_a_plan(seed):
    draw = random.Random(seed)
    instance = hea.generate(
        draw.randint(1, 4),
        draw.randint(1, 40),
        seed,
        route_size=draw.choice([2, 3, 10, 200]),
        depot_position=draw.choice(DEPOT_POSITIONS),
        demands=draw.choice(DEMAND_DISTRIBUTIONS),
        real_units=draw.random() < 0.5,
        features=draw.sample(FEATURES, draw.choice([0, 0, 3, len(FEATURES)])),
    )
    assert hea.solve(instance, generations=2).feasible


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"demands": "few-larg"}, "few-large"),
        ({"depot_position": "centre"}, "depot position"),
        ({"clusters": 2, "clustered_share": 1.5}, "from 0 to 1"),
        ({"clustered_share": 0.5}, "needs clusters"),
    ],
)
def test_a_bad_option_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        hea.generate(1, 10, **arguments)


@pytest.mark.parametrize("seed", [707, 1248])
def test_a_customer_far_beyond_the_square_can_be_reached_in_time(seed):
    features = ["windows", "travel-times", "releases"]
    day = hea.generate(1, 200, seed, clusters=1, depot_position="corner", features=features)
    alone = [hea.Route(day.ids[0], (customer,), "truck") for customer in day.ids[1:]]
    assert hea.evaluate(day, alone).feasible
