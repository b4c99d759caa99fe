"""Files with windows, vehicle types, pickups, prizes and reloads."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import samples
from support.fleets import mixes, rich_instance

import experiments
import hea
from hea import InputError


def read(text, **options):
    Path("input.dat").write_text(text)
    return hea.read_instance("input.dat", **options)


def test_solomon():
    instance = read(samples.SOLOMON)
    assert (instance.ids, instance.capacity, instance.rounding) == (("0", "1", "2"), 40, "exact")
    assert instance.windows.tolist() == [[0, 200], [20, 30], [50, 60]]
    assert read(samples.SOLOMON, rounding="dimacs").matrix()[0, 2] == 1.4
    for end in (-2, -12):
        with pytest.raises(InputError, match=r"line 12.*cut off"):
            read(samples.SOLOMON[:end])


def test_cordeau_with_windows_and_a_vehicle_for_each_depot():
    rows = ["6 1 1 2", "0 10", "90 20", "1 1 1 2 5 1 2 1 2 10 50", "2 0 0 0 0 0 0 0 99"]
    instance = read("\n".join([*rows, "3 9 9 0 0 0 0 5 98", ""]))
    assert instance.windows.tolist() == [[0, 99], [5, 98], [10, 50]]
    assert [(one.depot, one.capacity) for one in instance.vehicle_types] == [
        ("2", (10,)),
        ("3", (20,)),
    ]


def test_listed_vehicles_keep_their_numbers_in_a_sol_that_pyvrp_reads():
    import pyvrp

    instance = read(samples.FLEET)
    assert [len(one.types) for one in instance.classes] == [2, 1]
    result = hea.solve(instance, generations=20)
    assert result.cost == 20 + 2 * 100 + 7 + 4 * 14
    experiments.write_plan(instance, result, "plan.sol")
    assert Path("plan.sol").read_text().splitlines()[1:3] == ["Route #2:", "Route #3: 1"]
    theirs = pyvrp.read_solution("plan.sol", pyvrp.read("input.dat", "round"))
    assert theirs.is_feasible()
    assert theirs.distance_cost() + theirs.fixed_vehicle_cost() == result.cost


def test_backhauls_and_prizes_in_vrplib():
    more = "BACKHAUL_SECTION\n1 0\n2 0\n3 5\nPRIZE_SECTION\n1 0\n2 0\n3 9\nDEPOT_S"
    instance = read(samples.VRPLIB.replace("CVRP", "VRPB").replace("DEPOT_S", more))
    assert instance.features == ("backhauls", "optional customers", "pickups")
    assert instance.prizes[1:].tolist() == [float("inf"), 9]


@given(mixes, st.integers(0, 999))
def test_instances_and_plans_come_back_as_they_were(mix, seed):
    instance = rich_instance(mix, seed)
    hea.write_instance(instance, "copy.json")
    assert hea.read_instance("copy.json").digest == instance.digest
    result = hea.solve(instance, hea.Settings(effort=2), generations=2)
    for name in ("plan.json", "plan.sol", "plan.csv", "plan.xlsx") * result.feasible:
        experiments.write_plan(instance, result, name)
        assert hea.read_solution(name, instance) == result.routes
