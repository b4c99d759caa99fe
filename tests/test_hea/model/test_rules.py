"""The rules of windows, fleets, pickups, prizes and reloads, on cases worked out by hand."""

import math

import pytest

import hea
from hea import Costs, InputError, Instance, Route, VehicleType
from hea.model.stops.fields import FIELDS
from hea.solution.legs import legs_of

BOTH = Route("D1", ("C1", "C2"))


def line(vehicle=None, **changes):
    """Depots at 0 and 40, and customers at 10 and 30."""
    places = {"depots": [[0, 0], [40, 0]], "customers": [[10, 0], [30, 0]]}
    types = [VehicleType(**{"id": "van", "capacity": 10} | (vehicle or {}))]
    values = {"demands": [4, 6], "service": 5, "vehicle_types": types, "costs": "distance"}
    return Instance(**places, **values | changes)


def faults(instance, *routes):
    return " ".join(hea.evaluate(instance, routes).violations)


def test_a_vehicle_leaves_as_late_as_helps_and_is_paid_for_waiting():
    costs = Costs(per_distance=0, per_vehicle=0, co2_price=0, per_time=2)
    instance = line(windows=[(20, 50), (100, 120)], costs=costs)
    legs = legs_of(instance, BOTH)
    assert legs.arrival.tolist() == [40, 50, 75, 135]
    assert (legs.start - legs.arrival).tolist() == [0, 0, 25, 0]
    assert hea.evaluate(instance, [BOTH]).cost == 2 * 95
    assert "'C1' at 125, and must be by 50" in faults(instance, Route("D1", ("C2", "C1")))


def test_pickups_ride_back_and_must_fit_on_every_arc():
    instance = line(pickups=[5, 0], costs="fuel")
    assert legs_of(instance, BOTH).load.tolist() == [10, 11, 5]
    assert hea.evaluate(instance, [BOTH]).cost == pytest.approx(20 + 42 + 45)
    assert "carries 11" in faults(instance, BOTH)
    assert faults(instance, Route("D1", ("C2", "C1"))) == ""


def test_a_reload_starts_a_trip_from_its_depot_after_its_release():
    instance = line({"capacity": 6, "reload": "D2", "open": True}, releases=[0, 70])
    route = Route("D1", ("C1", "C2"), "van", ("C1", "D2", "C2"))
    figures = hea.evaluate(instance, [route])
    assert (figures.feasible, figures.distance, figures.depot_load) == (
        True,
        50,
        {"D1": 4, "D2": 6},
    )
    assert legs_of(instance, route).departure.tolist() == [25, 40, 70, 85]
    assert "reloads at 'D1'" in faults(
        instance, Route("D1", BOTH.customers, None, ("C1", "D1", "C2"))
    )


@pytest.mark.parametrize(
    ("vehicle", "changes", "fault"),
    [
        ({"max_distance": 59}, {}, "drives 60, beyond the range 59"),
        ({"window": (0, 69)}, {}, "must be by 69"),
        ({}, {"depot_windows": [(0, 69), None]}, "must be by 69"),
        ({"capacity": (10, 3)}, {"demands": [[4, 2], [6, 2]]}, "carries [10, 4]"),
        ({"depot": "D2"}, {}, "and its vehicle at 'D2'"),
        ({}, {"pickups": [1, 0], "backhauls_last": True}, "deliveries before its backhauls"),
    ],
)
def test_each_limit_is_checked(vehicle, changes, fault):
    assert fault in faults(line(vehicle, **changes), Route("D1", BOTH.customers, "van"))


def test_skills_counts_and_prizes():
    types = [
        VehicleType(id="van", capacity=10, count=1),
        VehicleType(id="cool", capacity=6, skills="cold"),
    ]
    instance = line(vehicle_types=types, needs=[[], ["cold"]], prizes=[7, None])
    found = faults(instance, Route("D1", ("C1",), "van"), Route("D1", ("C2",), "van"))
    assert "lacks the skill 'cold' for 'C2'" in found
    assert "'van' is used 2 times" in found
    figures = hea.evaluate(instance, [Route("D2", ("C2",), "cool")])
    assert (figures.feasible, figures.cost, figures.left_out) == (True, 27, ("C1",))
    with pytest.raises(InputError, match="has no vehicle_type"):
        hea.evaluate(instance, [BOTH])


@pytest.mark.parametrize(
    ("vehicle", "changes", "reason"),
    [
        ({}, {"needs": [[], "crane"]}, "needs 'crane'"),
        ({}, {"pickups": [0, 11]}, "has pickup 11"),
        ({"max_distance": 30, "depot": "D1"}, {}, "round trip of distance 60"),
        ({}, {"windows": [None, (0, 9)]}, "closes at 9, and cannot be reached before 10"),
        ({}, {"windows": [None, (0, 50)], "releases": [0, 45]}, "cannot be reached before 55"),
        ({"window": (0, 90)}, {"windows": [None, (80, 99)]}, "out until 95"),
    ],
)
def test_a_customer_whom_no_vehicle_can_serve_is_named(vehicle, changes, reason):
    with pytest.raises(InputError, match=f"customer 'C2' .*{reason}"):
        line(vehicle, **changes)
    (note,) = line(vehicle, prizes=[None, 1], **changes).notes
    assert "'C2' will be left out" in note
    assert reason in note


def test_every_field_counts_in_the_digest():
    base = line()
    values = {
        "window": (0, 999),
        "names": [[], []],
        "load": [1, 1],
        "amount": 1,
        "count": 5,
        "limit": 50,
        "times": {"van": 1},
    }
    apart = ("needs", "deliver_to", "locked_to", "priorities", "depot_price", "done_at")
    fields = [one for one in FIELDS if one.argument not in apart]
    digests = [base.replace(**{one.argument: values[one.value_type]}).digest for one in fields]
    digests += [base.replace(deliver_to=["C2", None], pickups=[6, 0]).digest]
    digests += [base.replace(locked_to=[["van"], []]).digest]
    digests += [base.replace(partial=True, priorities=one).digest for one in (0, 1)]
    digests += [base.replace(fewest_vehicles=True).digest]
    digests += [base.replace(done_at=[50, None]).digest]
    rules = {"traffic": 2, "margin": 1, "early_start": True, "combine_orders": True, "now": 0}
    digests += [base.replace(**{name: value}).digest for name, value in rules.items()]
    digests += [base.replace(depot_power=1, depot_price=1).digest]
    digests += [base.replace(setups=2, places=[0, 1, 2, last]).digest for last in (2, 3)]
    for factor in (1, 2):
        profiles = {"bike": {"distances": base.matrix() * factor}}
        digests += [line({"profile": "bike"}, profiles=profiles).digest]
    digests += [line({"skills": "x"}, needs=[names, []]).digest for names in ([], ["x"])]
    own = {"count": 1, "depot": "D1", "end": "D1", "open": True, "window": (1, 999), "reload": "D1"}
    own |= {"max_duration": 99, "max_distance": 99, "speed": 2, "costs": {"per_vehicle": 1}}
    own |= {"fixed_cost": 1, "distance_cost": 2, "capacity": 11}
    own |= {"free_start": True, "breaks": [{"duration": 1}], "max_driving_time": 99, "max_tasks": 5}
    own |= {"speed_factor": 2, "paid_from_shift_start": True, "category": "small"}
    own |= {"height": 3, "width": 2, "length": 6, "gross_weight": 3500}
    electric = {"costs": {"fuel": "electricity", "empty_use": 1, "grid": 0}}
    needing = {"battery": 500, "reserve": 0.1, "charging_power": 9}  # each needs those before it
    curved = {"fuel_curve": [(0.5, 1.2), (1, 1), (2, 1.5)], "min_speed": 0.5}
    for vehicle, fields in ((electric, needing), ({}, curved)):
        for count in range(1, len(fields) + 1):
            digests += [line(vehicle | dict([*fields.items()][:count])).digest]
    assert {*own, *needing, *curved, "id", "skills", "profile"} == {*VehicleType.model_fields}
    digests += [line({name: value}).digest for name, value in own.items()]
    digests += [base.replace(durations=base.matrix() * k).digest for k in (1, 2)]
    assert len({base.digest, *digests}) == 1 + len(digests)


def test_an_instance_cannot_change_behind_its_digest():
    instance = line()
    digest = instance.digest
    with pytest.raises(ValueError, match="read-only"):
        instance.demand[2] = 1
    instance.capacity = 20
    assert instance.vehicle_types[0].capacity == (20,)
    assert instance.digest != digest


def test_a_forbidden_arc_costs_infinity_under_any_rates():
    table = [[0, 1, 1], [1, 0, math.inf], [1, 1, 0]]
    for costs in ("distance", "fuel", Costs(per_distance=0, co2_price=0)):
        instance = Instance(distances=table, demands=[1, 0], capacity=5, costs=costs)
        figures = hea.evaluate(instance, [BOTH])
        assert (figures.cost, figures.co2_kg, figures.feasible) == (math.inf, math.inf, False)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: line(windows=[(5, 1), None]), r"'C1' has window \[5, 1\]"),
        (lambda: line(demands=[[1, 1], [1, 1]]), "demands is .* Give 2 numbers"),
        (lambda: line({"depot": "D3"}), "'D3', which is no depot"),
        (lambda: line({"open": True, "end": "D1"}), "both end and open"),
        (lambda: line({"costs": {"per_vehicel": 1}}), "Did you mean 'per_vehicle'"),
        (lambda: line(capacity=5), "beside vehicle_types"),
        (lambda: line(costs="petrol"), "costs: model is 'petrol'"),
    ],
)
def test_bad_values_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_vehicle_type_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match=r"'vann' is not a vehicle type .*Did you mean 'van'"):
        hea.evaluate(line(), [Route("D1", BOTH.customers, "vann")])


def test_a_route_may_name_its_vehicle_where_the_instance_has_no_types():
    instance = line(vehicle_types=None, capacity=10)
    named = hea.evaluate(instance, [Route("D1", BOTH.customers, "7")])
    assert named.cost == hea.evaluate(instance, [Route("D1", BOTH.customers)]).cost
