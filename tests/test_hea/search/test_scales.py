"""The same problem gives the same search, in whatever units and form it is stated."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.fleets import FEATURES, rich_instance
from support.instances import random_instance
from support.units import Factors, restated

import hea
from hea import Costs, Settings
from hea.kernels.core.constraints import FURTHER_LOADS, PerLimit
from hea.kernels.core.problem import Problem


def in_money(instance):
    """Only the green model has a unit of money."""
    return instance.replace(costs=instance.costs.updated({"model": "green"}, "test"))


def old_units(problem, by):
    """Return the scales, converted back. The kernels give every time as a distance."""
    scales = problem.scales
    named = PerLimit(
        load=by.load,
        duration=by.distance,
        distance=by.distance,
        time_warp=by.distance,
        incompatibilities=1.0,
        driving_time=by.distance,
        tasks=1.0,
    )
    limit_units = np.array([*named, *[by.load] * (len(scales.penalty) - FURTHER_LOADS)])
    return {
        "distance": scales.distance / by.distance,
        "cost": scales.cost / by.money,
        "max_plan_cost": scales.max_plan_cost / by.money,
        "ample_prize": scales.ample_prize / by.money,
        "relative_spacing": scales.relative_spacing,
        "local_factor": scales.local_factor,
        "guiding_prize": scales.guiding_prize / by.money,
        "absence_prize": scales.absence_prize / by.money,
        "route_penalty": scales.route_penalty / by.money,
        "per_stop": scales.per_stop / limit_units,
        "violation": scales.violation / limit_units,
        "penalty": scales.penalty * limit_units / by.money,
        "depot_violation": scales.depot_violation / by.load,
        "depot_penalty": scales.depot_penalty * by.load / by.money,
    }


UNCHANGED = Factors(1, 1, 1, 1)


def assert_equivalent(instance, other, by=UNCHANGED):
    problem = Problem(instance)
    expected, found = old_units(problem, UNCHANGED), old_units(Problem(other), by)
    assert expected.keys() == type(problem.scales).__annotations__.keys()
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, rel=1e-9), name


seeds = st.integers(0, 10**6)
any_mix = st.sets(st.sampled_from(FEATURES)).map(sorted)
plain_kinds = st.sampled_from(["plain", "depot-goods", "duration", "one-way", "forbidden"])
instances = (st.builds(rich_instance, any_mix, seeds, st.just(20))).map(in_money) | st.builds(
    random_instance, plain_kinds, seeds, st.just(12)
)
any_factor = st.sampled_from([1 / 3600, 1 / 60, 0.1, 1, 1.609, 60, 1000])
#: Multiplying by a power of two causes no rounding error, so even a whole run must be the same.
exact_factor = st.sampled_from([2.0**-12, 2.0**-4, 1, 2.0**6, 2.0**10])


@given(instances, st.builds(Factors, *[any_factor] * 4))
def test_other_units_give_equivalent_scales(instance, by):
    assert_equivalent(instance, restated(instance, by), by)


@given(instances, st.builds(Factors, *[exact_factor] * 4), st.sampled_from([1, 3]))
def test_other_units_give_the_same_run(instance, by, population_size):
    settings = Settings(population_size=population_size, effort=0.5)
    result = hea.solve(instance, settings, generations=2)
    other = hea.solve(restated(instance, by), settings, generations=2)
    assert other.routes == result.routes
    assert other.cost == pytest.approx(result.cost * by.money)


@given(st.sets(st.sampled_from(["windows", "wages", "prizes", "loads"])), seeds, any_factor)
def test_matrices_in_place_of_coordinates_and_speed_give_equivalent_scales(features, seed, speed):
    instance = hea.generate(2, 30, seed, features=features)
    instance = restated(instance, Factors(1, 1 / speed, 1, 1))
    distances = instance.matrix()
    assert_equivalent(instance, instance.replace(distances=distances, depots=None, customers=None))
    assert_equivalent(instance, instance.replace(durations=distances / speed, **slowed(instance)))


def slowed(instance):
    """Return the arguments that reset the speed, as where only durations are given."""
    if instance.vehicle_types is None:
        return {"speed": 1.0}
    return {"vehicle_types": [one.updated({"speed": 1}, "test") for one in instance.vehicle_types]}


def test_durations_and_wages_give_the_same_plan_as_a_speed():
    in_minutes = hea.generate(2, 60, features=["wages", "windows"])
    by_speed = restated(in_minutes, Factors(distance=1, time=1 / 32, load=1, money=1))
    by_matrix = by_speed.replace(durations=by_speed.matrix() / 32, **slowed(by_speed))
    settings = Settings(population_size=1, effort=2)
    expected = hea.solve(by_speed, settings, generations=5)
    assert hea.solve(by_matrix, settings, generations=5).routes == expected.routes


def short_of_vehicles(seed, prizes):
    instance = hea.generate(1, 60, seed, route_size=20, features=["windows"])
    return instance.replace(costs=Costs(model="distance"), depot_vehicles=3, prizes=prizes)


def test_huge_prizes_guide_the_search_like_large_ones():
    large, huge = (Problem(short_of_vehicles(0, prize)).scales for prize in (1e4, 1e9))
    assert huge.guiding_prize == pytest.approx(large.guiding_prize)
    assert huge.guiding_prize.max() < 1e4


def test_ordinary_prizes_guide_the_search_as_they_are():
    instance = hea.generate(2, 60, features=["prizes"])
    assert (Problem(instance).scales.guiding_prize == instance.prizes).all()


def test_a_priority_level_still_outweighs_all_lower_ones():
    prizes = np.resize([20, 1e6, 1e11, math.inf], 60)
    guiding = Problem(short_of_vehicles(0, prizes)).scales.guiding_prize[1:]
    assert (guiding[::4] == 20).all()
    assert guiding[::4].sum() < guiding[1] < 1e4
    assert guiding[::4].sum() + guiding[1::4].sum() < guiding[2] < 1e6
    assert guiding[3] == math.inf


@pytest.mark.slow
def test_huge_prizes_serve_as_many_customers_as_large_ones():
    def left_out(prize):
        results = (hea.solve(short_of_vehicles(seed, prize), generations=3) for seed in range(8))
        return sum(len(result.evaluation.left_out) for result in results)

    # Without the scaling, about one more customer is left out in each of the eight instances.
    assert 0 < left_out(1e9) <= left_out(1e3) + 3
