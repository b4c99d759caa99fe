"""A refusal shows the times that the user stated, and names what made them stricter."""

import pytest

import hea
from hea import InputError, Route, VehicleType
from hea.solution.left_out import reasons_left_out


def day(van=None, **changes):
    """The yard opens at 8:00, and the one customer is 1 h 10 min 45 s away."""
    arguments = {
        "depots": [[0, 0]],
        "customers": [[70.75, 0]],
        "demands": [1],
        "depot_windows": [(8, 17)],
        "vehicle_types": [VehicleType(id="van", capacity=9, speed=60, **van or {})],
        "units": {"time": "h"},
    }
    return hea.Instance(**arguments | changes)


CASES = [
    ({"windows": [(8, 9)]}, "closes at 9:00, and cannot be reached before 9:11. Widen its window"),
    ({"windows": [(8, 9.176)]}, "closes at 9:10:34, and cannot be reached before 9:10:45."),
    (
        {"windows": [(8, 9.25)], "margin": 1 / 6},
        "closes at 9:15, and cannot be reached before 9:11. This allows for a margin of 10 min "
        "before closing times. Widen its window, or lower the margin.",
    ),
    (
        {"windows": [(8, 9.25)], "traffic": 1.2},
        "closes at 9:15, and cannot be reached before 9:25. This allows for a traffic factor of "
        "1.2.",
    ),
    (
        {"windows": [[(8, 9), (10, 10.5)]], "now": 11},
        "closes at 10:30, and cannot be reached before 11:00. This allows for replanning at 11:00.",
    ),
    (
        {"windows": [(8, 9)], "now": 11, "customers": [[0, 0]], "depot_windows": None},
        "closes at 9:00, and cannot be reached before 11:00.",
    ),
    (
        {"now": 11, "done_at": [9]},
        "is served at 9:00 in the earlier plan, and cannot be reached before 9:11.",
    ),
    (
        {"depot_windows": [(8, 10.5)], "margin": 0.25},
        "out until 10:22, and its depot closes at 10:30. This allows for a margin of 15 min",
    ),
    (
        {"van": {"window": (8, 10)}, "margin": 0.25},
        "out until 10:22, and its shift ends at 10:00. Widen a window.",
    ),
    (
        {"releases": [16.75], "margin": 0.5},
        "set out for before 16:45, and the depot closes at 17:00. This allows for a margin of 30",
    ),
    (
        {"van": {"max_duration": 2.5}, "traffic": 1.5},
        "duration 3 h 32. The duration limit is 2 h 30: raise it, or add a nearer depot. This "
        "allows for a traffic factor of 1.5.",
    ),
    ({"van": {"max_driving_time": 0.75}}, "driving time of 2 h 22. The limit is 45 min: raise"),
    ({"van": {"max_distance": 100}}, "distance 141.5. The range is 100: raise"),
]


@pytest.mark.parametrize(("changes", "message"), CASES)
def test_a_customer_whom_no_vehicle_has_time_for(changes, message):
    with pytest.raises(InputError) as refusal:
        day(**changes)
    assert message in str(refusal.value)
    assert message in reasons_left_out(day(**changes, partial=True), [])["C1"]


def test_a_customer_who_is_crowded_out_hears_of_the_slack():
    two = {"customers": [[60, 0], [-60, 0]], "demands": [1, 1], "windows": (8, 10)}
    instance = day({"count": 1}, **two, partial=True, margin=0.25, traffic=1.1)
    reason = reasons_left_out(instance, [Route("D1", ("C1",), "van")])["C2"]
    assert reason.endswith("a margin of 15 min before closing times and a traffic factor of 1.1.")
