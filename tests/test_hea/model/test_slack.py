"""Traffic, the margin before closing times, early starts, and orders that share a visit."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hea
from hea import Costs, InputError, Instance, Route, Settings
from hea.solution.legs import legs_of

TOUR = Route("D1", ("C1", "C2"))


def day(**changes):
    """C1 is 30 minutes from the depot and open all day. C2, a minute on, opens at 14:00."""
    arguments = {
        "depots": [(0, 0)],
        "customers": [(30, 0), (31, 0)],
        "demands": [1, 1],
        "capacity": 10,
        "service": 5,
        "depot_windows": (480, 960),
        "windows": [(540, 960), (840, 855)],
        "units": {"time": "min"},
        "costs": Costs(model="distance"),
    }
    return Instance(**arguments | changes)


def test_traffic_lengthens_every_drive_and_no_stop():
    legs = legs_of(day(traffic=1.5), TOUR)
    assert legs.travel.tolist() == pytest.approx([45, 1.5, 46.5])
    assert legs.duration == pytest.approx(93 + 10)


def test_the_search_keeps_the_margin_and_windows_are_still_shown_as_stated():
    # One van would start the second stop at 9:36, which is 4 minutes before it closes.
    tight = {"windows": [(570, 580), (570, 580)]}
    assert len(hea.solve(day(**tight, margin=4), generations=1).routes) == 1
    instance = day(**tight, margin=5)
    assert len(hea.solve(instance, generations=1).routes) == 2
    assert instance.stated_windows[1].tolist() == [[570, 580]]


def test_a_margin_never_closes_a_window_before_it_opens():
    assert day(margin=60).windows.tolist() == [[480, 900], [540, 900], [840, 840]]


@pytest.mark.parametrize(
    ("changes", "leaves"),
    [
        ({"early_start": False}, 804),
        ({}, 510),  # to be at C1 when it opens
        ({"windows": [None, (840, 855)]}, 480),
        ({"max_duration": 120}, 876 - 120),
        ({"windows": [None, (840, 855)], "depot_windows": None}, 804),  # and not at midnight
    ],
)
def test_an_early_start_leaves_as_soon_as_is_of_use(changes, leaves):
    instance = day(**{"early_start": True} | changes)
    assert legs_of(instance, TOUR).departure[0] == pytest.approx(leaves)
    assert hea.evaluate(instance, [TOUR]).feasible


def test_with_wages_an_early_start_makes_the_search_end_routes_early():
    # Dropping the heavy load at C2 first saves CO2. Serving C1 first ends the day 7 minutes sooner.
    costs = Costs(per_vehicle=1000, per_time=1)
    instance = day(customers=[(31, 0), (30, 0)], demands=[1, 9], costs=costs)
    assert hea.solve(instance, generations=1).routes == (Route("D1", ("C2", "C1")),)
    result = hea.solve(instance.replace(early_start=True), generations=1)
    assert result.routes == (TOUR,)
    assert result.evaluation.time_cost == pytest.approx(875 - 509)


def test_slack_is_stored_and_makes_another_problem():
    instance = day(traffic=1.3, margin=10, early_start=True, combine_orders=True)
    hea.write_instance(instance, "day.json")
    again = hea.read_instance("day.json")
    assert again.planning_rules == instance.planning_rules
    assert again.digest == instance.digest != day().digest


@pytest.mark.parametrize("bad", [{"traffic": 0}, {"margin": -1}, {"margin": math.nan}])
def test_bad_slack_is_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        day(**bad)


def orders(demands, **changes):
    """All orders but the last are for one place."""
    places = [(30, 0)] * (len(demands) - 1) + [(31, 0)]
    own = {"customers": places, "demands": demands, "windows": None, "combine_orders": True}
    return day(**own | changes)


@pytest.mark.parametrize("given", [{}, {"solver": "exact"}])
def test_orders_for_one_place_are_one_visit_even_where_dividing_them_saves_a_van(given):
    changes = {"depot_windows": None, "customers": [(30, 0), (30, 0), (31, 0), (32, 0)]}
    instance = orders([3, 3, 7, 7], **changes)
    result = hea.solve(instance, Settings(**given), generations=1)
    assert sorted(route.customers for route in result.routes) == [("C1", "C2"), ("C3",), ("C4",)]
    assert len(hea.solve(instance.replace(combine_orders=False), generations=1).routes) == 2


def test_a_visit_takes_its_longest_service_once_and_starts_within_every_window():
    instance = orders([1, 1, 1], service=[20, 10, 0], windows=[(540, 600), (595, 596), None])
    result = hea.solve(instance, generations=1)
    assert result.evaluation.duration == pytest.approx(62 + 20)


@pytest.mark.parametrize(
    ("demands", "changes", "groups"),
    [
        ([6, 6, 4, 1], {}, [[1, 3]]),
        ([1, 1, 1], {"windows": [(540, 600), (700, 800), None]}, []),
        ([1, 1, 1], {"releases": [0, 600, 0]}, []),
        ([1, 1, 1], {"combine_orders": False}, []),
    ],
)
def test_orders_that_do_not_fit_stay_apart(demands, changes, groups):
    assert orders(demands, **changes).order_groups == groups


@settings(max_examples=12)
@given(st.integers(0, 999))
def test_what_the_search_finds_for_visits_holds_for_their_orders(seed):
    random = np.random.default_rng(seed)
    opens = random.uniform(500, 700, 12)
    instance = day(
        customers=random.uniform(0, 30, (4, 2))[random.integers(4, size=12)],
        demands=random.integers(0, 6, 12),
        pickups=random.integers(0, 6, 12),
        service=random.uniform(0, 30, 12),
        windows=np.column_stack([opens, opens + random.uniform(60, 120, 12)]),
        margin=random.uniform(0, 15),
        combine_orders=True,
    )
    result = hea.solve(instance, generations=1)
    assert result.feasible, result.failure
    in_order = " ".join(name for route in result.routes for name in route.customers) + " "
    for group in instance.order_groups:
        assert " ".join(instance.ids[stop] for stop in group) + " " in in_order
