import math

import pytest
from support.instances import optimum, random_instance

import hea
from hea import Costs, InputError, Route, Settings

PYVRP = Settings(solver="pyvrp")


@pytest.mark.parametrize("kind", ["plain", "depot-vehicles", "duration", "one-way", "tiny-arcs"])
def test_pyvrp_is_scaled_well_enough_to_find_the_optimum(kind):
    instance = random_instance(kind, 1).replace(costs=Costs(unit_weight=0))
    assert hea.solve(instance, PYVRP, generations=500).cost == pytest.approx(optimum(instance))


def test_its_routes_are_driven_in_the_cheaper_direction():
    instance = random_instance("heavy-load", 0, 12)
    result = hea.solve(instance, PYVRP, generations=100)
    for at, route in enumerate(result.routes):
        turned = [*result.routes]
        turned[at] = Route(route.depot, route.customers[::-1])
        assert hea.evaluate(instance, turned).cost >= result.cost


def test_hgs_solves_one_depot():
    instance = hea.generate(1, 6).replace(costs=Costs(model="distance"), depot_capacity=math.inf)
    best = hea.solve(instance, Settings(solver="exact"), generations=5).cost
    assert hea.solve(instance, Settings(solver="hgs"), time_limit=0.2).cost == pytest.approx(best)


@pytest.mark.parametrize(
    ("solver", "kind", "limit"), [("pyvrp", "depot-goods", "goods"), ("hgs", "plain", "depots")]
)
def test_what_a_peer_cannot_express_is_refused(solver, kind, limit):
    with pytest.raises(InputError, match=f"cannot express .*{limit}"):
        hea.solve(random_instance(kind, 0), Settings(solver=solver))
