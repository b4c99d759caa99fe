"""Times and durations in messages look as a planner types them."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hea.model.units import Units

HOURS, MINUTES, SECONDS, PLAIN = (Units(time=unit) for unit in ("h", "min", "s", None))


@pytest.mark.parametrize(
    ("units", "time", "clock", "span"),
    [
        (HOURS, 10.67204651, "10:40", "10 h 40"),
        (HOURS, 0.75, "0:45", "45 min"),
        (HOURS, 7.9999, "8:00", "8 h"),
        (HOURS, 26 + 5 / 60, "26:05", "26 h 05"),
        (HOURS, 0, "0:00", "0 min"),
        (HOURS, 20 / 3600, "0:00", "20 s"),
        (HOURS, -0.5, "-0:30", "-30 min"),
        (HOURS, math.inf, "inf", "inf"),
        (MINUTES, 450, "7:30", "7 h 30"),
        (SECONDS, 38_409, "10:40:09", "10 h 40 min 9 s"),
        (SECONDS, 38_400, "10:40", "10 h 40"),
        (PLAIN, 10.17916667, "10.18", "10.18"),
        (PLAIN, 1236.125, "1236.125", "1236.125"),
        (PLAIN, 0.00123456, "0.00123", "0.00123"),
    ],
)
def test_as_a_planner_types_it(units, time, clock, span):
    assert (units.clock(time), units.span(time)) == (clock, span)


def test_seconds_appear_only_to_tell_two_times_apart():
    late, closes = 10.67204651, 10 + 40 / 60
    assert (HOURS.clock(late, closes), HOURS.clock(closes, late)) == ("10:40:19", "10:40")
    assert HOURS.clock(late, 10.5) == HOURS.clock(late, late) == "10:40"
    assert HOURS.span(8.001, 8) == "8 h 4 s"
    assert PLAIN.clock(100.00041234, 100) == "100.0004"


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.sampled_from([HOURS, MINUTES, SECONDS, PLAIN]), st.floats(0, 1000), st.floats(-2.9, 2))
def test_two_different_times_never_look_alike(units, time, power):
    later = time + 10**power
    for write in (units.clock, units.span):
        assert write(time, later) != write(later, time)
