"""Rich instances through the command, as a user meets them."""

import csv
import json
from pathlib import Path

import pytest
from support.commands import ROOT, mlflow_runs, run

import experiments
import hea
from hea.generators.features import FEATURES

EXAMPLE = ROOT / "examples/fleet.json"


def test_a_plan_shows_times_loads_and_who_is_left_out():
    outs = [f"--out=plan.{suffix}" for suffix in ("json", "csv", "html", "geojson", "png")]
    printed = run("solve", EXAMPLE, "--generations", 30, *outs).stdout
    plan = json.loads(Path("plan.json").read_text())
    assert plan["format"] == 3
    assert f"Left out: {', '.join(plan['left_out'])}." in printed
    with open("plan.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["id"] for row in rows if row["type"] == "left out"] == plan["left_out"] != []
    instance = hea.read_instance(EXAMPLE)
    for row in (row for row in rows if row["type"] == "customer"):
        opens, closes = instance.windows[instance.index[row["id"]]]
        assert (
            opens - 1e-6 <= float(row["arrival_time"]) + float(row["waiting_time"]) <= closes + 1e-6
        )
    assert "<h2>Left out</h2>" in Path("plan.html").read_text()
    assert f"a cost of {plan['cost']:.10g}" in run("check", EXAMPLE, "plan.csv").stdout
    metrics = mlflow_runs("hea solve")[0].data.metrics
    assert metrics["left_out"] == len(plan["left_out"])
    assert sum(n for key, n in metrics.items() if key.startswith("fleet/")) == len(plan["routes"])
    assert "time windows" in run("export", "--out=model.lp", EXAMPLE, status=2).stderr
    unbounded = run("solve", EXAMPLE, "--bound", "--generations", 1, "--no-track").stdout
    assert "no lower bound, as we have none for reloading" in unbounded


def test_an_empty_plan_can_be_written_in_every_form():
    instance = hea.generate(1, 5).replace(prizes=0.5)
    result = hea.solve(instance, generations=1)
    for suffix in ("json", "sol", "csv", "xlsx", "html", "png"):
        experiments.write_plan(instance, result, f"plan.{suffix}")
        assert suffix in ("html", "png") or hea.read_solution(f"plan.{suffix}", instance) == ()


@pytest.mark.slow
def test_a_study_with_both_kinds_of_islands_is_stored_whole():
    run("generate", "--depots=2", "--customers=60", "--with", ",".join(FEATURES), "--out=rich.json")
    Path("study.toml").write_text(
        'instances = ["rich.json"]\nseeds = 1\ngenerations = 6\n'
        "[solvers.shares]\nislands = 2\npopulation_size = 1\n"
        "[solvers.members]\nislands = 2\npopulation_size = 2\nmigration_interval = 2\n"
    )
    first, again = (experiments.run_study("study.toml", "out", track=False) for _ in range(2))
    assert [row.feasible for row in first.rows] == [True, True]
    assert again.rows == first.rows


@pytest.mark.slow
def test_the_trade_off_chooses_the_fleet():
    instance = hea.generate(1, 12, features=["types"])
    found = experiments.tradeoff(instance, "out", prices=[0, 1000], generations=20, track=False)
    cheapest, cleanest = (found.options[end].result.evaluation for end in (0, -1))
    assert cleanest.fleet["electric van"] > cheapest.fleet["electric van"]
    assert found.options[0].money == pytest.approx(cheapest.cost - cheapest.co2_cost)
    assert "× electric van" in Path("out/tradeoff.csv").read_text()
