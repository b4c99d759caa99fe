"""Replanning keeps what has happened, and changes little of the rest."""

import json
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.fleets import FEATURES, rich_instance

import hea
from hea import Costs, InputError, Instance, Route
from hea.formats import solutions
from hea.model.selection import selected
from hea.replanning.day import Day
from hea.replanning.requests import Request
from hea.replanning.revision import revised_plan, search_problem
from hea.solution.legs import legs_of
from hea.solving import run_trial
from hea.trials.callbacks import Callbacks
from hea.trials.settings import StepBudget
from hea.trials.trial import Trial


def stored(instance, result):
    return solutions.solution_json(instance, result).encode()


def search(instance, initial=None):
    trial = Trial(instance, hea.Settings(), StepBudget(generations=1, steps=1000), 0, initial)
    return run_trial(trial, Callbacks())


def replan(stated, plan, change_cost=None, **request):
    """Replan from a plan's file, as the command does."""
    earlier = solutions.parse(plan, "plan.json", stated, may_drop=True)
    day = Day(stated, earlier.instance, Request(routes=earlier.planned, **request))
    return revised_plan(day, search(search_problem(day, change_cost), day.routes))


def without(instance, *names):
    customers = range(instance.depot_count, instance.stop_count)
    kept = [stop for stop in customers if instance.ids[stop] not in names]
    return instance.replace(**selected(instance, np.array(kept)))


def served(result):
    return {route.label: [*route.customers] for route in result.routes}


def street(**changes):
    """Customers along a street, at 1 km a minute. West has the van of route 1, and East that of 2.

    W3 - W2 - W1 - Depot - E1 - E2 - E3, each 10 km from the next. Late is 5 km beyond W3.
    """
    places = {"W1": -10, "W2": -20, "W3": -30, "E1": 10, "E2": 20, "E3": 30, "Late": -35}
    arguments = {
        "depots": [(0, 0)],
        "customers": [(x, 0) for x in places.values()],
        "ids": ["Depot", *places],
        "demands": [1] * 7,
        "service": 10,
        "depot_windows": (480, 1200),
        "vehicle_types": [{"id": "van", "capacity": 5, "count": 2}],
        "costs": Costs(per_distance=1, per_vehicle=100, co2_price=0),
        "units": {"time": "min"},
    }
    return Instance(**arguments | changes)


def west_and_east(instance):
    routes = tuple(Route("Depot", (f"{side}1", f"{side}2", f"{side}3"), "van") for side in "WE")
    return stored(instance, hea.Result(routes, hea.evaluate(instance, routes)))


@pytest.fixture
def morning():
    """Both vans leave at 8:00, and start their stops at 8:10, 8:30 and 8:50."""
    return west_and_east(without(street(), "Late"))


def test_before_the_day_a_new_order_is_fitted_in_and_a_cancelled_one_drops_out(morning):
    stated = without(street(), "E2")
    instance, result = replan(stated, morning)
    assert instance is stated
    assert [sorted(stops) for stops in served(result).values()] == [
        ["Late", "W1", "W2", "W3"],
        ["E1", "E3"],
    ]
    assert [route.vehicle_type for route in result.routes] == ["van", "van"]
    assert result.cost == pytest.approx(200 + 70 + 60)
    assert result.changes[0] == "Cancelled: 'E2' leaves route 2."
    assert result.changes[1].startswith("Added: 'Late' joins route 1, after 'W")


def test_a_stop_moves_only_if_that_saves_more_than_the_change_costs(morning):
    # Serving E1 and E3 by route 1 saves a vehicle, which is 50 for each.
    stated = without(street(), "E2", "Late")
    assert len(replan(stated, morning, change_cost=60)[1].routes) == 2
    _, result = replan(stated, morning, change_cost=30)
    assert [*served(result)] == ["1"]
    assert "Route 2 is no longer needed." in result.changes
    assert result.cost == pytest.approx(100 + 120)  # the cost of the changes is no real cost


def test_a_pinned_stop_goes_to_its_route(morning):
    _, result = replan(without(street(), "Late"), morning, pins={"W1": "route 2"})
    assert "W1" in served(result)["2"]
    assert served(result)["1"] == ["W2", "W3"]


def test_a_late_order_is_fetched_from_the_depot(morning):
    instance, result = replan(street(), morning, at=505)  # both are on the way to their second stop
    (route,) = (one for one in result.routes if "Late" in one.customers)
    assert route.customers.index("(collect for Late)") < route.customers.index("Late")
    assert [instance.ids[stop] for stop in np.flatnonzero(instance.is_done)] == [
        *("W1", "W2", "E1", "E2")
    ]
    assert result.distance == pytest.approx(40 + 70 + 60)  # route 1 turns back at W2


def test_a_vehicle_that_is_back_goes_out_again_for_no_fixed_cost(morning):
    instance, result = replan(street(), morning, at=660)
    assert served(result)["3"] == ["Late"]
    assert legs_of(instance, result.routes[2]).departure[0] == 660
    assert result.cost == pytest.approx(200 + 60 + 60 + 70)
    assert any("once it is back" in line for line in result.changes)


@pytest.mark.parametrize("restock", [False, True])
def test_the_goods_of_a_broken_van_are_collected(morning, restock):
    stated = without(street(), "Late")
    instance, result = replan(stated, morning, at=505, out_of_service=["1"], restock=restock)
    assert served(result)["1"] == ["W1", "(van 1 is out of service)"]
    assert served(result)["2"][:3] == ["E1", "E2", "E3"]
    collected_at = instance.coordinates[instance.index["(collect for W2)"]]
    assert collected_at.tolist() == [0 if restock else -10, 0]
    assert result.distance == pytest.approx(10 + 30 + 60 + 30)
    assert legs_of(instance, result.routes[0]).load[0] == 3


def test_a_van_that_breaks_down_while_it_waits_stands_at_its_next_stop():
    stated = without(street(windows=[(480, 490), (600, 700), *[None] * 5]), "Late")
    _, result = replan(stated, west_and_east(stated), at=560, out_of_service=["1"])
    assert result.changes[0] == "Route 1 is out of service. It is taken to stand at 'W2'."
    assert {"W2", "W3"} < {*served(result)["3"]}


def test_a_van_on_its_way_to_a_cancelled_stop_needs_time_to_come_back(morning):
    # At 8:48 it is 2 km from W3, and 28 km from the depot.
    instance, result = replan(without(street(), "W3"), morning, at=528, pins={"Late": "1"})
    legs = legs_of(instance, result.routes[0])
    assert legs.start[legs.stops.tolist().index(instance.index["Late"])] == 528 + 28 + 35


@pytest.mark.parametrize("broken", [[], ["1"]])
def test_orders_for_one_address_stay_one_visit(broken):
    # W3 is a delivery and Late a pickup at the same place. Late opens later than W3 is reached.
    places = [(x, 0) for x in (-10, -20, -30, 10, 20, 30, -30)]
    goods = {"demands": [1] * 6 + [0], "pickups": [0] * 6 + [1], "combine_orders": True}
    stated = street(customers=places, windows=[(480, 490), *[None] * 5, (540, 900)], **goods)
    routes = (
        Route("Depot", ("W1", "W2", "W3", "Late"), "van"),
        Route("Depot", ("E1", "E2", "E3"), "van"),
    )
    first = hea.Result(routes, hea.evaluate(stated, routes))
    instance, result = replan(stated, stored(stated, first), at=495, out_of_service=broken)
    legs = legs_of(instance, next(one for one in result.routes if "W3" in one.customers))
    assert (legs.departure - legs.start)[np.isin(legs.stops, [3, 7])].sum() == 10
    if not broken:
        assert result.evaluation.duration == first.evaluation.duration
        assert replan(stated, stored(stated, first), at=700)[1].evaluation.duration == 100 + 90


@pytest.mark.parametrize(
    ("edited", "message"),
    [
        ([["W1", "W2"], ["E1", "E2", "W3", "E3"]], "'W3' in route 2, but .* goods are on"),
        ([["W3", "W1", "W2"], ["E1", "E2", "E3"]], "'W1' was done at 8:10"),
    ],
)
def test_an_edit_of_what_had_happened_is_refused(morning, edited, message):
    stated = without(street(), "Late")
    document = json.loads(stored(*replan(stated, morning, at=505)))
    for route, customers in zip(document["routes"], edited, strict=True):
        route["customers"] = customers
    with pytest.raises(InputError, match=message):
        replan(stated, json.dumps(document).encode(), at=506)


@pytest.mark.parametrize("replanned_before", [False, True])
def test_the_goods_of_a_cancelled_order_take_up_room(replanned_before):
    # Late is a pickup of 4 beyond W3. The van holds 5, and still has 2 for W3, which is cancelled.
    goods = {"demands": [1, 1, 2, 1, 1, 1, 0], "pickups": [0] * 6 + [4]}
    first = without(street(**goods), "Late")
    plan = west_and_east(first)
    if replanned_before:
        plan = stored(*replan(without(first, "W3"), plan, at=494))
    instance, result = replan(without(street(**goods), "W3"), plan, at=495)
    assert "Late" in served(result)["2"]
    assert legs_of(instance, result.routes[0]).load[-1] == 2
    assert any("Its goods stay aboard" in line for line in result.changes) != replanned_before


def test_a_van_whose_orders_are_all_cancelled_must_still_come_back(morning):
    stated = without(street(), "W1", "W2", "W3")
    instance, result = replan(stated, morning, at=488, pins={"Late": "1"})
    legs = legs_of(instance, result.routes[0])
    assert legs.start[legs.stops.tolist().index(instance.index["Late"])] == 488 + 8 + 35


def test_a_shipment_that_has_been_picked_up_is_no_longer_optional():
    goods = {"demands": [0, 1, 0, 1, 1, 1, 1], "pickups": [1] + [0] * 6}
    optional = {"deliver_to": ["W3"] + [None] * 6, "prizes": [None, None, 1] + [None] * 4}
    stated = without(street(**goods, **optional), "Late")
    instance, result = replan(stated, west_and_east(stated), change_cost=0, at=495)
    assert served(result)["1"] == ["W1", "W2", "W3"]
    assert instance.prizes[instance.index["W3"]] == math.inf
    assert not any("found no plan" in line for line in result.changes)


def test_a_van_that_drove_to_a_cancelled_stop_is_not_late_for_the_end_of_its_shift():
    # The plan has it back at 9:30, and W1 is on its way. Turning round would take until 9:38.
    first = without(street(depot_windows=(480, 570)), "Late", "E1", "E2", "E3")
    routes = (Route("Depot", ("W3", "W2", "W1"), "van"),)
    plan = stored(first, hea.Result(routes, hea.evaluate(first, routes)))
    instance, result = replan(without(first, "W1"), plan, at=549)
    assert legs_of(instance, result.routes[0]).end == 570


def test_a_collection_that_was_done_stays_if_its_order_is_cancelled(morning):
    instance, first = replan(street(), morning, at=505, pins={"Late": "1"})
    collected = calls_of(instance, first.routes)["(collect for Late)"]
    stated = without(street(), "Late")
    instance, second = replan(stated, stored(instance, first), at=collected[1] + 1)
    assert calls_of(instance, second.routes)["(collect for Late)"] == collected


def test_a_reload_that_was_done_stays_although_it_is_no_longer_needed():
    first = without(street(vehicle_types=[{"id": "van", "capacity": 2, "reload": "Depot"}]), "Late")
    first = without(first, "E1", "E2", "E3")
    routes = (Route("Depot", ("W1", "W2", "W3"), "van", ("W1", "Depot", "W2", "W3")),)
    plan = stored(first, hea.Result(routes, hea.evaluate(first, routes)))
    _, result = replan(without(first, "W3"), plan, change_cost=0, at=535)
    assert result.routes[0].stops[:3] == ("W1", "Depot", "W2")


def test_a_cancellation_does_not_change_what_is_done(morning):
    # Without W1, the van could be at W2 by 8:20 and at W3 by 8:40. But it keeps to its plan.
    instance, _ = replan(without(street(), "Late", "W1"), morning, at=515)
    assert instance.done_at[instance.index["W2"] - 1] == 510
    assert not instance.is_done[instance.index["W3"]]


def test_a_replanned_day_can_be_checked_and_replanned_again(morning):
    stated = without(street(), "Late")
    instance, first = replan(stated, morning, at=505, out_of_service=["1"])
    again = solutions.parse(stored(instance, first), "plan.json", stated)
    assert hea.evaluate(again.instance, again.routes).cost == pytest.approx(first.cost)
    _, second = replan(without(street(), "W3"), stored(instance, first), at=535)
    assert served(second)["1"] == served(first)["1"]
    assert {"W2", "Late"} <= {*served(second)["2"]}
    assert [line for line in second.changes if line.startswith("Cancelled")] == [
        "Cancelled: 'W3' leaves route 2."  # its goods were still on the other van
    ]
    with pytest.raises(InputError, match="was made at 8:25"):
        replan(stated, stored(instance, first), at=490)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"out_of_service": ["7"]}, "no route of the earlier plan. Give one of: 1, 2"),
        ({"out_of_service": ["van"]}, "several routes"),
        ({"pins": {"W9": "1"}}, "no customer"),
        ({"pins": {"W1": "1"}, "out_of_service": ["1"]}, "out of service"),
        ({"pins": {"W1": "2"}, "at": 505}, "has been served by route 1"),
        ({"pins": {"W3": "2"}, "at": 505}, "has its goods on route 1"),
        ({"restock": True}, "--restock needs"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(morning, asked, message):
    with pytest.raises(InputError, match=message):
        replan(street(), morning, **asked)


def test_a_vehicle_stays_on_the_road_if_its_last_order_is_cancelled_later(morning):
    instance, first = replan(street(), morning, at=525)  # both are on the way to their last stop
    _, second = replan(without(street(), "W3", "E3"), stored(instance, first), at=530)
    assert [one for stops in served(second).values() for one in stops].count("Late") == 1


def test_vehicles_that_are_added_after_a_replanning_can_be_used(morning):
    instance, first = replan(without(street(), "Late"), morning, at=505)
    hired = street(vehicle_types=[{"id": "van", "capacity": 5, "count": 3}])
    _, second = replan(hired, stored(instance, first), at=506, out_of_service=["1", "2"])
    assert {"W3", "E3", "Late"} <= {*served(second)["3"]}


def test_a_damaged_record_of_replanning_is_refused_in_words(morning):
    instance, result = replan(street(), morning, at=505, out_of_service=["1"])
    random = np.random.default_rng(0)
    junk = [None, -1, 1e99, "", "W1", "Depot", [], ["Depot"], [[]], {"W1": "x"}, {"x": {}}, True]
    refused = 0
    for _ in range(200):
        document = part = json.loads(stored(instance, result))
        key = "replanned"
        while isinstance(part[key], dict) and part[key] and random.random() < 0.85:
            part = part[key]
            key = [*part][random.integers(len(part))]
        part[key] = junk[random.integers(len(junk))]
        try:
            solutions.parse(json.dumps(document).encode(), "plan.json", street())
        except InputError:
            refused += 1
    assert refused > 50


def calls_of(instance, routes):
    """Return for each customer its route's label and the start of its service."""
    calls = {}
    for number, route in enumerate(routes, 1):
        legs = legs_of(instance, route)
        for stop, start in zip(legs.stops, legs.start, strict=True):
            calls[instance.ids[stop]] = route.label or str(number), start
    return {name: call for name, call in calls.items() if name not in instance.ids[:2]}


MIXABLE = [name for name in FEATURES if name not in ("backhauls", "charging")]


@settings(max_examples=25)
@given(
    st.sets(st.sampled_from(MIXABLE), max_size=6),
    st.integers(0, 999),
    st.floats(0.05, 0.95),
    st.booleans(),
)
def test_the_past_stays_and_the_future_is_possible(mix, seed, share, breaks_down):
    stated = rich_instance(sorted({*mix, "partial"}), seed, customers=9)
    morning = without(stated, "C9")
    first = search(morning)
    assume(first.routes)
    before = calls_of(morning, first.routes)
    now = share * max(start for _, start in before.values())
    broken = ["1"] * (breaks_down and sum(kind.count for kind in stated.vehicle_types) > 1)
    instance, result = replan(stated, stored(morning, first), at=now, out_of_service=broken)
    assert result.feasible, result.failure
    after = calls_of(instance, result.routes)

    for name, (label, start) in before.items():
        if start < now:
            assert after[name] == (label, pytest.approx(start))
    for route in result.routes:
        legs = legs_of(instance, route)
        is_open = (legs.stops >= 2) & ~instance.is_done[legs.stops]
        assert not (route.label in broken and is_open.any())
        for at in np.flatnonzero(is_open):
            # No vehicle sets off for a stop of the new plan before it can know of it.
            assert legs.departure[max(at - 1, 0)] >= now * (1 - 1e-9)
            name, trip = instance.ids[legs.stops[at]], max(t for t in legs.trips if t <= at)
            is_loaded_already = legs.departure[trip] < now * (1 - 1e-9)
            if instance.deliveries[legs.stops[at]].any() and is_loaded_already:
                assert before[name][0] == route.label
    if not broken:
        required = [name for name in before if stated.prizes[stated.index[name]] == math.inf]
        assert len(set(required) - set(after)) <= 1 + ("shipments" in mix)
