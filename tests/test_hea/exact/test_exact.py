import math

import highspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.instances import KINDS, optimum, random_instance

import hea
from hea import InputError, Instance, Settings
from hea.exact.arc_flow import export_model
from hea.exact.bounds import paper_bound, radial_bound


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("formulation", "size", "seeds"), [("routes", 7, 5), ("arc-flow", 4, 2)])
def test_equals_exhaustive_search(kind, formulation, size, seeds):
    for seed in range(seeds):
        instance = random_instance(kind, seed, size)
        result = hea.solve(
            instance, Settings(solver="exact", formulation=formulation), generations=0
        )
        assert result.cost == pytest.approx(best := optimum(instance))
        if result.feasible:
            assert result.optimal
            assert result.lower_bound == pytest.approx(best)


@given(st.sampled_from(KINDS), st.integers(0, 10**6), st.integers(1, 6))
def test_no_bound_exceeds_the_optimum_and_the_last_meets_it_unaided(kind, seed, size):
    instance = random_instance(kind, seed, size)
    best = optimum(instance)
    assert max(paper_bound(instance), radial_bound(instance)) <= best * (1 + 1e-9)
    assert hea.lower_bound(instance, time_limit=600) == pytest.approx(best)


@pytest.mark.parametrize("formulation", ["routes", "arc-flow"])
def test_infeasibility_is_proven(formulation):
    places = {"depots": [[0, 0]], "customers": [[1, 0], [2, 0], [3, 0]], "depot_vehicles": 2}
    instance = Instance(**places, demands=[6, 6, 6], capacity=10)
    result = hea.solve(instance, Settings(solver="exact", formulation=formulation), generations=1)
    assert (result.cost, result.failure) == (math.inf, "it is proven that none exists")


def test_out_of_time_gives_a_plan_and_a_bound_but_no_proof():
    result = hea.solve(hea.generate(3, 60, route_size=15), Settings(solver="exact"), time_limit=0.2)
    assert result.optimal is False
    assert 0 < result.lower_bound < result.cost < math.inf


def test_too_large_is_refused():
    with pytest.raises(InputError, match="over the exact solver's limit"):
        hea.solve(hea.generate(2, 1000), Settings(solver="exact"))


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_an_exported_model_has_the_same_optimum(name):
    instance, model = random_instance("duration", 1, 4), highspy.Highs()
    export_model(instance, name)
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        model.setOptionValue(option, value)
    model.readModel(name)
    model.run()
    assert model.getInfo().objective_function_value == pytest.approx(optimum(instance))
