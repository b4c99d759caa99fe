"""One table of limits on a route's totals serves the evaluator and the early check."""

import math

import pytest

import hea
from hea import InputError, Route, VehicleType
from hea.model.vehicles import route_limits
from hea.model.vehicles.route_limits import ROUTE_LIMITS, Message, RouteLimit


class WithMaxStops(VehicleType):
    max_stops: float = math.inf


def two_customers(**limits):
    van = WithMaxStops(id="van", capacity=10, **limits)
    places = {"depots": [[0, 0]], "customers": [[3, 0], [0, 4]]}
    return hea.Instance(**places, demands=[1, 1], vehicle_types=[van])


def test_one_new_row_reaches_the_evaluator_and_the_early_check(monkeypatch):
    row = RouteLimit(
        field="max_stops",
        total=lambda route: route.customers,
        violation=Message("makes {total} stops, over the limit {limit}"),
        unservable=Message("needs a stop, and the limit on stops is {limit}. Raise it."),
    )
    monkeypatch.setattr(route_limits, "ROUTE_LIMITS", (*ROUTE_LIMITS, row))
    both = [Route("D1", ("C1", "C2"))]
    assert hea.evaluate(two_customers(max_stops=2), both).feasible
    assert hea.evaluate(two_customers(max_stops=1), both).violations == (
        "route 1 makes 2 stops, over the limit 1",
    )
    with pytest.raises(InputError, match="'C1' needs a stop, and the limit on stops is 0"):
        two_customers(max_stops=0)


def test_a_limit_without_a_row_is_an_error():
    with pytest.raises(TypeError, match="max_stops"):
        route_limits.check_table(WithMaxStops)
