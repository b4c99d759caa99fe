from itertools import pairwise
from pathlib import Path

import pytest
from support.commands import mlflow_runs, read_csv, run, write_generated

import experiments
import hea
from experiments.tradeoffs.front import priced


def test_every_point_is_optimal_for_its_price():
    instance = hea.generate(2, 12, 2).replace(costs=hea.Costs(unit_weight=300, curb_weight=3000))
    found = experiments.tradeoff(instance, "out", generations=100, track=False)
    assert len(found.options) > 2
    for cheap, clean in pairwise(found.options):
        assert cheap.money < clean.money
        assert cheap.co2_kg > clean.co2_kg
    for option in found.options:
        exact = hea.solve(
            priced(instance, option.co2_price), hea.Settings(solver="exact"), generations=5
        )
        assert exact.optimal
        assert option.cost_at(option.co2_price) == pytest.approx(exact.cost)
    first, *_, last = read_csv("out/tradeoff.csv")
    tonnes = (float(first["co2_kg"]) - float(last["co2_kg"])) / 1000
    assert float(last["cost_per_tonne_avoided"]) == pytest.approx(
        float(last["extra_money"]) / tonnes
    )


def test_todays_plan_and_no_trade_off():
    write_generated("a.json", 1, 5, costs=hea.Costs(unit_weight=0, per_vehicle=0), depot_vehicles=9)
    Path("today.csv").write_text("route,id\n" + "".join(f"{n},C{n}\n" for n in range(1, 6)))
    output = run(
        "tradeoff", "a.json", "--initial", "today.csv", "--generations", 5, "--out", "out"
    ).stdout
    assert "There is no trade-off" in output
    assert "To emit 10% less than today's plan, take plan 1" in output
    assert float(read_csv("out/tradeoff.csv")[0]["co2_kg_saved"]) > 0
    run("check", "a.json", "out/plans/plan-1.json")
    assert len(mlflow_runs("tradeoff m1-n5-s1")) == 17
    run("tradeoff", "a.json", "--initial", "out/plans/plan-1.csv", "--out", "out", status=2)
