"""An assignment to an instance takes effect, is refused, or sets the user's own attribute."""

import copy
import inspect
import math
import pickle

import numpy as np
import pytest

import hea
from hea import InputError, Instance, VehicleType

pytestmark = pytest.mark.filterwarnings("error")

ARGUMENTS = list(inspect.signature(Instance).parameters)
MATRIX = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
NEW_VALUES = {
    "demands": [2, 3],
    "capacity": 30,
    "depots": [[1, 1]],
    "customers": [[5, 0], [0, 6]],
    "distances": MATRIX,
    "durations": MATRIX,
    "service": 30,
    "max_duration": 500,
    "speed": 3,
    "vehicle_types": [VehicleType(id="lorry", capacity=50)],
    "depot_vehicles": 1,
    "depot_capacity": 99,
    "depot_windows": (0, 900),
    "windows": (0, 800),
    "pickups": [0, 1],
    "releases": 5,
    "prizes": 70,
    "needs": [["cold"], []],
    "backhauls_last": True,
    "ids": ["yard", "mill", "farm"],
    "geographic": True,
    "detour": 1.5,
    "rounding": "nearest",
    "costs": "fuel",
    "name": "other",
    "source": "other.json",
    "origins": ["line 1", "line 2", "line 3"],
    "notes": ["A note."],
    "units": {"time": "min"},
    "remarks": {"C1": "Ring twice."},
    "roads": ("map.pbf", "truck"),
    "deliver_to": ["C2", None],
    "traffic": 1.5,
    "margin": 5,
    "early_start": True,
    "combine_orders": True,
    "now": 10,
    "done_at": [50, None],
    "change_cost": 3,
    "restatement": {"now": 10},
    "depot_service": 4,
    "depot_power": 22,
    "depot_price": 0.3,
    "setups": 2,
    "service_by_type": [{"van": 3}, None],
    "setup_by_type": [{"van": 3}, None],
    "locked_to": [["van"], []],
    "priorities": [1, 0],
    "places": [0, 1, 1],
    "profiles": {"bike": {"distances": MATRIX}},
    "partial": True,
    "fewest_vehicles": True,
    "initial": {"van": ["C1"]},
}


def mixed_fleet():
    van = VehicleType(id="van", capacity=10, max_duration=2000, speed=2, skills="cold")
    truck = VehicleType(id="truck", capacity=20, fixed_cost=5)  # an unpaid cost makes a note
    places = {"depots": [[0, 0]], "customers": [[3, 0], [0, 4]]}
    return Instance(**places, demands=[1, 1], vehicle_types=[van, truck])


def state(instance):
    """Return all that an instance says of itself, in a form that can be compared."""
    return repr([(name, getattr(instance, name)) for name in attributes(instance)])


def attributes(instance):
    names = (name for name in dir(instance) if not name.startswith("_"))
    return [name for name in names if not inspect.isroutine(getattr(instance, name))]


@pytest.mark.parametrize("name", ARGUMENTS)
def test_assigning_an_argument_is_the_same_as_replacing_it(name):
    instance = mixed_fleet()
    if name == "deliver_to":
        instance = instance.replace(demands=[0, 0], pickups=[1, 0])
    if name == "depot_price":
        instance = instance.replace(depot_power=22)
    before, expected = state(instance), instance.replace(**{name: NEW_VALUES[name]})
    setattr(instance, name, NEW_VALUES[name])
    assert state(instance) == state(expected) != before


@pytest.mark.parametrize("name", ARGUMENTS)
def test_assigning_an_argument_its_own_value_changes_nothing(name):
    instance = mixed_fleet()
    setattr(instance, name, getattr(instance, name))
    assert state(instance) == state(mixed_fleet())


@pytest.mark.parametrize(("name", "value"), [("capacity", 20.0), ("max_duration", math.inf)])
def test_a_stated_value_goes_to_every_type_even_if_one_has_it_already(name, value):
    instance = mixed_fleet()
    setattr(instance, name, value)
    assert len({getattr(kind, name) for kind in instance.vehicle_types}) == 1


@pytest.mark.parametrize(
    "name", [name for name in dir(mixed_fleet()) if name[0] != "_" and name not in ARGUMENTS]
)
@pytest.mark.parametrize("is_read_first", [False, True])
def test_every_other_attribute_is_read_only(name, is_read_first):
    instance = mixed_fleet()
    if is_read_first:
        getattr(instance, name)
    with pytest.raises(AttributeError, match="read-only"):
        setattr(instance, name, 5)
    assert state(instance) == state(mixed_fleet())


def test_a_refused_value_leaves_the_instance_as_it_was():
    instance = mixed_fleet()
    with pytest.raises(InputError, match="has service -1"):
        instance.service = -1
    assert state(instance) == state(mixed_fleet())


def test_augmented_assignments_take_effect_or_are_refused():
    instance = mixed_fleet()
    instance.notes += ("Mine.",)
    instance.remarks |= {"C1": "Ring twice."}
    instance.demands = instance.demands * 2
    assert instance.notes == (*mixed_fleet().notes, "Mine.")
    assert (instance.remarks, instance.demand.sum()) == ({"C1": "Ring twice."}, 4)
    with pytest.raises(ValueError, match="read-only"):
        instance.customers += 1
    writable = copy.deepcopy(instance.replace(distances=MATRIX))
    digest = writable.digest
    writable.distances *= 2
    assert writable.digest != digest


def test_the_users_own_attributes_can_change_and_outlive_other_assignments():
    instance = mixed_fleet()
    instance.best_known = 1
    instance.best_known = 2
    instance.service = 30
    assert pickle.loads(pickle.dumps(instance)).best_known == 2
    assert np.array_equal(instance.service_time, [0, 30, 30])


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("capcity", "Did you mean 'capacity'"),
        ("Speed", "Did you mean 'speed'"),
        ("time_windows", "Did you mean 'windows'"),
        ("service_times", "Did you mean 'service'"),
        ("max_distance", "vehicle_types"),
        ("per_vehicle", "costs"),
    ],
)
def test_a_name_that_looks_like_a_part_of_the_problem_gets_a_warning(name, advice):
    instance = mixed_fleet()
    with pytest.warns(UserWarning, match=f"does not change the problem.*{advice}") as caught:
        setattr(instance, name, 5)
    assert (getattr(instance, name), caught[0].filename) == (5, __file__)
    assert hea.evaluate(instance, []) == hea.evaluate(mixed_fleet(), [])
