"""`hea replan`, from and to each format that holds a plan."""

import json
from pathlib import Path

import openpyxl
import pytest
from support.commands import mlflow_runs, read_csv, run

#: Two streets that leave the yard in opposite directions. A kilometre takes a minute.
ORDERS = """\
id,type,x,y,demand,service (min),window
Yard,depot,0,0,,,8:00-18:00
W1,customer,-10,0,1,10,8:00-8:15
W2,customer,-20,0,1,10,
W3,customer,-30,0,1,10,
E1,customer,10,0,1,10,8:00-8:15
E2,customer,20,0,1,10,
E3,customer,30,0,1,10,
"""
LATE = "Late,customer,-35,0,1,10,\n"
FLAGS = "--vehicles", "vans.csv"
QUICK = "--generations", "1", "--no-track"


@pytest.fixture
def hea(command):
    """Write a day and its plan, and return a function that runs a command on that fleet."""

    def with_fleet(*arguments, status=0):
        ended_with, printed = command(*arguments, *FLAGS)
        assert ended_with == status, printed
        return printed

    Path("day.csv").write_text(ORDERS)
    Path("vans.csv").write_text("id,count,capacity,speed\nVan,2,6,60\n")
    Path("typed.csv").write_text(
        "route,id\n" + "".join(f"{s},{s}{n}\n" for s in "WE" for n in "123")
    )
    outputs = (f"--out=plan.{suffix}" for suffix in ("json", "xlsx", "csv"))
    with_fleet("check", "day.csv", "typed.csv", "--margin", "2min", *outputs)
    return with_fleet


@pytest.mark.parametrize("plan", ["plan.json", "plan.xlsx", "plan.csv"])
def test_a_late_order_a_cancellation_and_a_breakdown(hea, plan):
    Path("day.csv").write_text(ORDERS.replace("E2,customer,20,0,1,10,\n", "") + LATE)
    asked = "--at", "8:15", "--out-of-service", "W"
    printed = hea("replan", "day.csv", plan, *asked, *QUICK, "--out=new.csv", "--out=new.html")
    for change in (
        "Route W is out of service. It is taken to stand at 'W1'.",
        "Cancelled: 'E2' leaves route E. Its goods stay aboard",
        "Moved from route W to route E:",
        "Added: 'Late' joins route E",
    ):
        assert change in printed
        assert change.split("'")[0] in Path("new.html").read_text()
    assert ("was planned with --margin" in printed) == (plan != "plan.csv")
    rows = {row["id"]: row for row in read_csv("new.csv")}
    assert [(rows[name]["arrival"], rows[name]["done"]) for name in ("W1", "E1")] == [
        ("08:10", "yes")
    ] * 2
    assert rows["W1"]["window"] == "08:00–08:15"
    assert rows["(Van E at 8:15)"]["pickup"] == "1.0"
    assert int(rows["(collect for W3)"]["order"]) < int(rows["W3"]["order"])
    assert "Give the .json or the .xlsx" in hea("check", "day.csv", "new.csv", status=2)


def test_a_replanned_workbook_is_edited_checked_and_replanned_again(hea):
    hea("replan", "day.csv", "plan.json", "--at", "8:15", *QUICK, "--out=new.xlsx")
    assert "Feasible" in hea("check", "day.csv", "new.xlsx")
    Path("day.csv").write_text(ORDERS + LATE)
    printed = hea("replan", "day.csv", "new.xlsx", "--at", "8:35", *QUICK)
    assert "Added: 'Late'" in printed
    assert "Moved" not in printed

    Path("day.csv").write_text(ORDERS)
    book = openpyxl.load_workbook("new.xlsx")
    (row,) = (row for row in book["Stops"] if row[2].value == "W3")
    row[0].value = "E"
    book.save("new.xlsx")
    assert "'W3', which is locked to another vehicle" in hea(
        "check", "day.csv", "new.xlsx", status=3
    )


def test_what_no_longer_fits_is_named_without_the_added_stops(hea):
    Path("day.csv").write_text(ORDERS + "Missed,customer,5,0,1,10,8:00-8:10\n")
    asked = "replan", "day.csv", "plan.json", "--at", "8:15", *QUICK
    refusal = hea(*asked, status=2)
    assert "'Missed'" in refusal
    assert "more cannot be served" not in refusal
    assert "(collect" not in refusal + hea(*asked, "--partial", "--out=new.json")
    assert json.loads(Path("new.json").read_text())["left_out"] == ["Missed"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--at", "11.30"], "such as 11:30"),
        (["--at", "1100"], "such as 11:30"),
        (["--at", "soon"], "such as 11:30"),
        (["--at", "-1"], "at is -1"),
        (["--pin", "W1"], "Give STOP=ROUTE"),
        (["--change-cost", "-1"], "change_cost is -1"),
        (["--out", "plan.json"], "plan.json"),
    ],
)
def test_bad_flags(hea, flags, message):
    assert message in hea("replan", "day.csv", "plan.json", *flags, *QUICK, status=2)


def test_an_initial_plan_drops_cancelled_stops_with_a_note(hea):
    Path("day.csv").write_text(ORDERS.replace("E3", "E4"))
    printed = hea("solve", "day.csv", "--initial", "plan.csv", *QUICK)
    assert "Dropped from plan.csv, as day.csv has no such stop: 'E3'." in printed


@pytest.mark.slow
def test_the_run_is_recorded_at_its_true_cost(hea):
    asked = "--pin", "W3=E", "--generations", "1", "--out", "new.json"
    run("replan", "day.csv", "plan.json", *FLAGS, *asked)
    (recorded,) = mlflow_runs("hea solve")
    new = json.loads(Path("new.json").read_text())
    assert "W3" in new["routes"][1]["customers"]
    assert recorded.data.metrics["cost"] == pytest.approx(new["cost"])
    assert "Feasible" in hea("check", "day.csv", "new.json")
