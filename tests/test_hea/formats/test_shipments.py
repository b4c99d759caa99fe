"""Shipments, breaks and the like in benchmarks' files, our JSON and spreadsheets."""

import json
from pathlib import Path

import pytest
from support.fleets import rich_instance
from support.samples import LI_AND_LIM, SARTORI, SHIPMENT_DAY, SHIPMENT_VEHICLES

import hea
from hea import InputError
from hea.generators.features import FEATURES
from hea.generators.visit_features import VISIT_FEATURES


def read(text, name="in.txt", **flags):
    Path(name).write_text(text)
    return hea.read_instance(name, **flags)


def test_li_and_lim():
    instance = read(LI_AND_LIM)
    assert instance.features == ("fewest vehicles", "shipments", "time windows")
    (route,) = hea.solve(instance, generations=2).routes
    assert route.customers == ("2", "1")
    assert not read(LI_AND_LIM, fewest_vehicles=False).fewest_vehicles


def test_sartori_and_buriol():
    instance = read(SARTORI)
    assert instance.coordinates[0].tolist() == [2.1, 41.3]
    assert hea.solve(instance, generations=2).cost == 2 + 5 + 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LI_AND_LIM.replace("2\t0\n", "9\t0\n"), "line 3: stop '1' names the pickup 9"),
        (LI_AND_LIM.replace("\t-7\t", "\t-6\t"), "line 4: customer '2' .* demand differs"),
        (LI_AND_LIM[:-4], "line 4: found .* cut off"),
        (SARTORI.replace("6 7 0\n", ""), "EDGES has 2 rows for 3 stops"),
    ],
)
def test_a_damaged_benchmark_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_our_json_holds_every_feature():
    mix = ["shipments", "several-windows", "break-loads", "loading", "setups", "by-type", "locks"]
    mix += ["profiles", "speed-factor", "free-start", "task-limit", "work-wages", "partial"]
    generated = hea.generate(2, 30, features=FEATURES + VISIT_FEATURES)
    for instance in (rich_instance([*mix, "fewest", "shift-pay", "loads"], 0), generated):
        hea.write_instance(instance, "out.json")
        assert json.loads(Path("out.json").read_text())["format"] == 3
        assert hea.read_instance("out.json").digest == instance.digest


def test_a_spreadsheet_holds_every_feature():
    Path("vehicles.csv").write_text(SHIPMENT_VEHICLES)
    instance = read(SHIPMENT_DAY, "day.csv", vehicles="vehicles.csv", partial=True)
    assert instance.all_windows[3].tolist() == [[8, 9], [32, 34.5]]
    assert instance.transfers[:, 0].tolist() == [0, 40, -40, 0]
    assert instance.priorities.tolist() == [0, 10, 0, 3]
    van, bike = instance.classes
    assert instance.work_times(van)[0].tolist() == [0.5, 0.25, 0.25, 0.1]
    assert instance.work_times(bike)[0][3] == 0.25
    assert instance.work_times(van)[1][1] == 0.05
    assert instance.may_visit[:, 1].tolist() == [True, False]
    assert [(one.windows, one.duration) for one in van.like.breaks] == [
        ([(9, 10)], 0.25),
        ([(12, 13)], 0.5),
    ]
    assert (van.like.max_tasks, van.like.max_driving_time, van.like.speed_factor) == (9, 4.5, 0.8)
    assert van.costs.wages == (0, 20, 10)
    assert van.like.paid_from_shift_start
    assert bike.like.free_start
    assert not any(note.startswith("Warning") for note in instance.notes)
    assert hea.solve(instance, generations=2).evaluation.left_out == ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",Shop,", ",Shoop,", "row 3.*'Shoop', which is no stop. Did you mean 'Shop'"),
        (",Shop,", ",Yard,", "row 3: customer 'Farm' .* is a depot"),
        ("Van: 6", "Vann: 6", "row 5: customer 'Mill' has 'Vann' .* Did you mean 'Van'"),
        ("7:00-48:00", "7:00-9:00; 10:00-48:00", "depot with several windows"),
    ],
)
def test_a_fault_in_a_spreadsheet_names_the_stop(old, new, message):
    Path("vehicles.csv").write_text(SHIPMENT_VEHICLES)
    with pytest.raises(InputError, match=message):
        read(SHIPMENT_DAY.replace(old, new), "day.csv", vehicles="vehicles.csv")


_YARD = "id,type,x,y,demand,window,{}\nYard,depot,0,0,,7:00-48:00,\n"


def test_a_day_carries_over_to_the_next_window_in_the_cell():
    text = _YARD.format("setup") + "A,customer,3,0,1,8-9; day 2 8-12; 14-18,\n"
    instance = read(text, "day.csv", capacity=5, speed=50)
    assert instance.all_windows[1].tolist() == [[8, 9], [32, 36], [38, 42]]


@pytest.mark.parametrize(
    ("column", "rows", "message"),
    [
        ("deliver_to", "P,customer,3,0,2,,Q\nQ,customer,4,0,,,", "a demand, but no pickup"),
        ("service_by_type", "A,customer,3,0,1,,6", "Write it like 'Van: 5; Truck: 12'"),
        ("setup", "A,customer,3,0,1,,10", "'10' would be 10 hours"),
        ("service_by_type", "A,customer,3,0,1,,Van: 5", "'5' would be 5 hours"),
    ],
)
def test_a_cell_that_would_be_misread_is_refused(column, rows, message):
    Path("vehicles.csv").write_text("id,capacity,speed\nVan,5,50\n")
    with pytest.raises(InputError, match=message):
        read(
            _YARD.format(column) + rows,
            "day.csv",
            vehicles="vehicles.csv",
            columns={column: column},
        )
