"""Each feature changes the optimum of a small instance, and the solvers find the changed optimum.

All cases have three customers on the corners of a rectangle, so that their optima can be worked
out by hand. The diagonals are 50 long. Only some cases have the second depot.

    A ---- 40 ---- B ---- 40 ---- D2
    |              |
    30             30
    |              |
    D1 --- 40 ---- C

From D1 and back, the plans have these lengths in either direction. A bar separates two routes.

    A B C  140        A | B C  180        A | B | C  240
    A C B  160        A B | C  200
    B A C  180        A C | B  220
"""

import itertools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pytest
from support.fleets import FEATURES, all_routes, rank_of, rich_instance, rich_optimum

import hea
from hea import Costs, Instance, Settings
from hea.model.data import ALL_FEATURES
from hea.trials.capabilities import obstacles_to

PYVRP = Settings(solver="pyvrp")
ANY_TIME = (0, math.inf)
TWO_DEPOTS = {"depots": [(0, 0), (80, 30)], "ids": ["D1", "D2", "A", "B", "C"]}
WAGES = Costs(per_distance=1, per_vehicle=0, co2_price=0, per_time=1)


def rectangle(truck=None, van=None, **changes):
    """Return the instance above, with other fields for its truck and perhaps a second type."""
    types = [{"id": "truck", "capacity": 3} | (truck or {})]
    if van is not None:
        types.append({"id": "van", "capacity": 3} | van)
    arguments = {
        "depots": [(0, 0)],
        "customers": [(0, 30), (40, 30), (40, 0)],
        "ids": ["D1", "A", "B", "C"],
        "demands": [1, 1, 1],
        "costs": Costs(model="distance"),
    }
    return Instance(vehicle_types=types, **(arguments | changes))


def matrix(between_a_and_b):
    """Return the rectangle's distances, with another value for the edge between A and B."""
    table = np.array(rectangle().matrix())
    table[1, 2] = table[2, 1] = between_a_and_b
    return table


class Case(NamedTuple):
    """The arguments of `rectangle` that add a feature, and the optimum without and with it."""

    feature: dict[str, Any]
    optimum_without: float
    optimum: float
    context: dict[str, Any] | None = None  # the arguments that both instances have

    def without_feature(self):
        return rectangle(**(self.context or {}))

    def with_feature(self):
        arguments = dict(self.context or {})
        for name, value in self.feature.items():
            is_vehicle = name in ("truck", "van")
            arguments[name] = arguments.get(name, {}) | value if is_vehicle else value
        return rectangle(**arguments)


def closing(a=math.inf, b=math.inf):
    return {"windows": [(0, a), (0, b), ANY_TIME]}


DRIVING = WAGES.updated({"per_time": 0}, "")
LIMITED = {"truck": {"window": (0, 150)}}
SMALL_TRUCK = {"truck": {"capacity": 2}}
CHEAP_VAN = {"van": {"capacity": 2, "distance_cost": 0.5}}
ELECTRIC = {"costs": {"fuel": "electricity", "empty_use": 1, "grid": 0}}
FUEL = {
    "costs": DRIVING.updated(
        {"per_distance": 0, "fuel": "diesel", "empty_use": 1, "fuel_price": 1}, ""
    )
}
#: This is 0.8 / v - 1.4 + 3.2 v², which is least at a speed of 0.5.
CURVE = [(0.25, 2.0), (0.5, 1.0), (1.0, 2.6)]

CASES = {
    # In these, B must come first or last: B C A.
    "a window's end": Case(closing(b=50), 140, 160),
    "a window's start": Case(
        {"windows": [(100, math.inf), (0, 120), (100, math.inf)]}, 140, 160, closing(b=120)
    ),
    "a shift's start": Case({"truck": {"window": (45, None)}}, 140, 160, closing(b=100)),
    "a depot's opening": Case({"depot_windows": [(45, math.inf)]}, 140, 160, closing(b=100)),
    "pickups": Case({"pickups": [0, 3, 0]}, 140, 160),
    "backhauls": Case(
        {"backhauls_last": True}, 140, 160, {"demands": [1, 0, 1], "pickups": [0, 1, 0]}
    ),
    # In these, the edge between A and B is avoided: A C B.
    "forbidden arcs": Case({"distances": matrix(math.inf)}, 140, 160),
    "travel times": Case({"durations": matrix(100)}, 140, 160, {"truck": {"max_duration": 170}}),
    "wages for driving": Case({"costs": WAGES}, 140, 160 + 160, {"durations": matrix(100)}),
    # In these, one route cannot serve all: A | B C.
    "capacity": Case(SMALL_TRUCK, 140, 180),
    "a second load dimension": Case(
        {"demands": [(1, 1), (1, 0), (1, 1)], "truck": {"capacity": (3, 1)}}, 140, 180
    ),
    "range": Case({"truck": {"max_distance": 130}}, 140, 180),
    "a limit on duration": Case({"truck": {"max_duration": 130}}, 140, 180),
    "service times": Case({"service": 5}, 140, 180, {"truck": {"max_duration": 150}}),
    "a shift's end": Case({"truck": {"window": (0, 130)}}, 140, 180),
    "a depot's closing": Case({"depot_windows": [(0, 130)]}, 140, 180),
    "release times": Case({"releases": [0, 0, 50]}, 140, 180, closing(a=40)),
    "skills": Case(
        {"needs": [["lift"], [], ["cooling"]]},
        optimum_without=140,
        optimum=180,
        context={"truck": {"skills": "lift"}, "van": {"skills": "cooling"}},
    ),
    # A faster truck serves A B C within the limit.
    "speed": Case({"truck": {"speed": 2}}, 180, 140, {"truck": {"max_duration": 130}}),
    # A B | C, because a single route would wait 200 for C.
    "wages for waiting": Case(
        {"costs": WAGES}, 140, 200 + 200, {"windows": [(0, 30), (0, 70), (300, math.inf)]}
    ),
    # A C leaves B out, which pays only if B's prize is below the detour of 20.
    "an optional customer": Case({"prizes": [None, 10, None]}, 140, 120 + 10),
    "a larger prize": Case({"prizes": [None, 30, None]}, 130, 140, {"prizes": [None, 10, None]}),
    # Vans drive A | B C at half the price, as far as there are any and they are worth starting.
    "a second vehicle type": Case(CHEAP_VAN, 140, 90),
    "a type's count": Case({"van": {"count": 1}}, 90, 60 + 60, CHEAP_VAN),
    "a type's fixed cost": Case({"van": {"fixed_cost": 40}}, 90, 140, CHEAP_VAN),
    # A dearer van that need not return drives A B C, which is 100 long.
    "open routes": Case({"van": {"open": True}}, 140, 120, {"van": {"distance_cost": 1.2}}),
    # One truck drives both trips of A | B C.
    "reloading": Case(
        {"truck": {"reload": "D1"}},
        optimum_without=180 + 2 * 100,
        optimum=180 + 100,
        context={"truck": {"capacity": 2, "fixed_cost": 100}},
    ),
    # B A C from D2.
    "a type's depot": Case({"truck": {"depot": "D2"}}, 140, 180, TWO_DEPOTS),
    # A B | C, from D1 to D2.
    "another end depot": Case(
        {"truck": {"end": "D2"}}, 180, 200, TWO_DEPOTS | {"truck": {"capacity": 2, "depot": "D1"}}
    ),
    # Each customer needs a route. A is served from D1 and B from D2, and C moves to D2.
    "a depot's vehicles": Case(
        {"depot_vehicles": [1, 3]}, 220, 240, TWO_DEPOTS | {"truck": {"capacity": 1}}
    ),
    # A from D1, and B C from D2.
    "a depot's goods": Case({"depot_capacity": [2, 3]}, 140, 180, TWO_DEPOTS),
    # Goods from A to C fill the truck, so B's own must be delivered before: B A C.
    "a shipment": Case(
        {"deliver_to": ["C", None, None], "pickups": [3, 0, 0]}, 140, 180, {"demands": [0, 1, 0]}
    ),
    # B cannot come second, at 70 or so, and must come first or last: B C A.
    "several windows": Case(
        {"windows": [None, [(0, 55), (105, 115)], None]}, 140, 160, {"truck": {"window": (0, 165)}}
    ),
    "a lock": Case({"locked_to": [["truck"], [], ["van"]]}, 140, 180, {"van": {}}),
    "a profile": Case(
        {"profiles": {"slow": {"distances": matrix(100)}}, "truck": {"profile": "slow"}}, 140, 160
    ),
    "a wage for driving": Case(
        {"costs": WAGES.updated({"per_time": 0, "per_driving_time": 1}, "")},
        optimum_without=140,
        optimum=160 + 160,
        context={"durations": matrix(100)},
    ),
    # In these too, one route cannot serve all: A | B C.
    "a break": Case({"truck": {"breaks": [{"duration": 20}]}}, 140, 180, LIMITED),
    "loading": Case({"depot_service": 20}, 140, 180, LIMITED),
    "setups": Case({"setups": 5}, 140, 180, LIMITED),
    "service by type": Case({"service_by_type": {"truck": 5}}, 140, 180, LIMITED),
    "a speed factor": Case({"truck": {"speed_factor": 0.85}}, 140, 180, LIMITED),
    "a limit on driving": Case({"truck": {"max_driving_time": 130}}, 140, 180),
    "a limit on tasks": Case({"truck": {"max_tasks": 2}}, 140, 180),
    # The van's route is 14 dearer, and the truck's three services cost 30.
    "a wage for service": Case(
        {"truck": {"costs": {"per_service_time": 1}}},
        optimum_without=140,
        optimum=154,
        context={"costs": DRIVING, "service": 10, "van": {"costs": {"per_distance": 1.1}}},
    ),
    # The truck would be paid from 0, for stops that open at 100. The van costs 14 more.
    "pay from the shift's start": Case(
        {"truck": {"paid_from_shift_start": True}},
        optimum_without=280,
        optimum=294,
        context={"costs": WAGES, "windows": (100, None), "van": {"costs": {"per_distance": 1.1}}},
    ),
    # A dearer van that starts at C drives C B A and on to the depot, which is 100 long.
    "a free start": Case({"van": {"free_start": True}}, 140, 120, {"van": {"distance_cost": 1.2}}),
    # The earlier order B A C is 40 longer than C B A, in which A follows another stop, for 50.
    "a cost of changes": Case(
        {"change_cost": 150, "initial": {"truck": ["B", "A", "C"]}}, 140, 180
    ),
    # One truck in place of the two cheap vans.
    "fewest vehicles": Case({"fewest_vehicles": True}, 90, 140, CHEAP_VAN),
    # A truck for two serves A and either of the others.
    "a partial plan": Case(
        {"partial": True, "truck": {"capacity": 2, "count": 1}}, 140, 120, {"van": {"count": 0}}
    ),
    # A B, then D2 to charge, then C.
    "charging": Case(
        {"truck": {"battery": 110}, "depot_power": [0, 10]},
        optimum_without=140 + 100,
        optimum=200 + 100,
        context=TWO_DEPOTS | {"truck": ELECTRIC | {"fixed_cost": 100}, "depot_vehicles": [3, 0]},
    ),
    # At its speed the truck uses 2.6 times its usual fuel, so the dearer van is better.
    "a fuel curve": Case(
        {"truck": {"fuel_curve": CURVE}}, 140, 210, FUEL | {"van": {"costs": {"per_distance": 0.5}}}
    ),
    # At half its speed it uses the usual fuel, and so reaches B in time only directly: B C A.
    "a choice of speed": Case(
        {"truck": {"min_speed": 0.5}},
        optimum_without=2.6 * 140,
        optimum=160,
        context=FUEL | closing(b=100) | {"truck": {"fuel_curve": CURVE}},
    ),
}
_NOT_FOR_PYVRP = (
    *("a depot's goods", "a break", "setups", "a limit on driving"),
    *("charging", "a fuel curve", "a choice of speed", "a cost of changes"),
)
_FEATURES_NOT_FOR_PYVRP = (
    *("goods", "breaks", "break-loads", "setups", "by-type", "driving-limit", "charging", "speeds"),
)
PYVRP_CASES = [name for name in CASES if name not in _NOT_FOR_PYVRP]
VROOM_CASES = [
    name for name in CASES if not obstacles_to(CASES[name].with_feature(), "solver 'vroom'")
]


def all_plans(instance, waiting):
    """Yield every set of routes that serves some of the `waiting` customers, feasible or not."""
    if not waiting:
        yield ()
        return
    first, *others = waiting
    yield from all_plans(instance, others)
    for size in range(len(waiting)):
        for mates in itertools.combinations(others, size):
            rest = all_plans(instance, [name for name in others if name not in mates])
            for route, plan in itertools.product(all_routes(instance, (first, *mates)), rest):
                yield route, *plan


def optimal_plans(instance):
    """Return the best rank, which ends with the optimum, and every plan that attains it."""
    plans = all_plans(instance, ["A", "B", "C"])
    ranks = {plan: rank_of(hea.evaluate(instance, plan)) for plan in plans}
    best = min(ranks.values())
    return best, [plan for plan, rank in ranks.items() if rank == pytest.approx(best)]


def in_all_directions(plan):
    both = [(one, replace(one, customers=one.customers[::-1], stops=None)) for one in plan]
    return itertools.product(*both)


def test_every_feature_has_a_case():
    added = set()
    for case in CASES.values():
        added |= {*case.with_feature().features} - {*case.without_feature().features}
    assert added == ALL_FEATURES


def test_pyvrp_is_spared_only_the_cases_that_it_refuses():
    instances = {name: case.with_feature() for name, case in CASES.items()}
    taken = [name for name, one in instances.items() if not obstacles_to(one, "solver 'pyvrp'")]
    assert taken == PYVRP_CASES


@pytest.mark.parametrize("name", CASES)
def test_a_solver_that_ignores_the_feature_misses_the_optimum(name):
    """Turning routes round must not help either, because that is done to a peer's routes."""
    case = CASES[name]
    instance = case.with_feature()
    optimum_without, plans = optimal_plans(case.without_feature())
    assert optimum_without[-1] == pytest.approx(case.optimum_without)
    *shortfall, optimum = optimal_plans(instance)[0]
    assert optimum == pytest.approx(case.optimum)
    turned = (one for plan in plans for one in in_all_directions(plan))
    assert min(rank_of(hea.evaluate(instance, one)) for one in turned) > (*shortfall, optimum + 1)


@pytest.mark.parametrize("name", CASES)
def test_our_search_finds_the_optimum_with_the_feature(name):
    case = CASES[name]
    assert hea.solve(case.with_feature(), generations=10).cost == pytest.approx(case.optimum)


@pytest.mark.parametrize("name", PYVRP_CASES)
def test_pyvrp_finds_the_optimum_with_the_feature(name):
    case = CASES[name]
    result = hea.solve(case.with_feature(), PYVRP, generations=500)
    assert result.cost == pytest.approx(case.optimum)


@pytest.mark.parametrize("name", VROOM_CASES)
def test_vroom_finds_the_optimum_with_the_feature(name):
    case = CASES[name]
    result = hea.solve(case.with_feature(), Settings(solver="vroom"), time_limit=30)
    assert result.cost == pytest.approx(case.optimum)


@pytest.mark.parametrize("feature", FEATURES)
def test_our_search_solves_a_random_instance_with_the_feature(feature):
    """Unlike the rectangle, these have uneven numbers, and costs that can grow with the load."""
    instance = rich_instance(["windows", feature] if feature == "wages" else [feature], 0, 4)
    assert hea.solve(instance, generations=30).cost == pytest.approx(rich_optimum(instance))


@pytest.mark.parametrize("feature", [one for one in FEATURES if one not in _FEATURES_NOT_FOR_PYVRP])
def test_pyvrp_solves_a_random_instance_with_the_feature(feature):
    """Uneven numbers have to be rounded to PyVRP's integers."""
    instance = rich_instance([feature], 1, 4)
    types = [one.changed(depot=one.depot or "D1") for one in instance.vehicle_types]
    model = "distance" if instance.costs.model == "fuel" else instance.costs.model
    costs = instance.costs.updated({"unit_weight": 0, "model": model}, "")
    instance = instance.replace(vehicle_types=types, costs=costs)
    result = hea.solve(instance, PYVRP, generations=500)
    assert result.cost == pytest.approx(rich_optimum(instance), rel=2e-3)
