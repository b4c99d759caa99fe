"""Days that do not fit, from the command line to the plan's outputs and a study."""

import csv
import json
import math
from pathlib import Path

import pytest

import experiments
import hea
from hea import Settings
from hea.generators.features import FEATURES
from hea.generators.visit_features import VISIT_FEATURES


def too_few(**changes):
    """Each of two vans can reach only one of five far customers in time, and none reaches C6."""
    angles = [math.tau * at / 5 for at in range(5)]
    arguments = {
        "depots": [[0, 0]],
        "customers": [[50 * math.cos(a), 50 * math.sin(a)] for a in angles] + [[500, 0]],
        "demands": [1] * 6,
        "windows": (0, 60),
        "priorities": [0, 0, 2, 0, 1, 9],
        "vehicle_types": [hea.VehicleType(id="van", capacity=9, count=2)],
        "costs": "distance",
        "partial": True,
    }
    return hea.Instance(**arguments | changes)


@pytest.mark.parametrize("population_size", [1, 3])
def test_priorities_are_served_first_and_the_cost_holds_no_prize(population_size):
    result = hea.solve(too_few(), Settings(population_size=population_size), generations=3)
    assert sorted(result.evaluation.left_out) == ["C1", "C2", "C4", "C6"]
    assert result.evaluation.shortfall == (9, 4)
    assert result.cost == result.best_curve[-1].cost == pytest.approx(200)
    assert result.more_vehicles == 3


def test_the_command_names_the_flag_and_then_each_reason(command):
    day = too_few(windows=[(0, 60)] * 5 + [None], partial=False, priorities=None)
    hea.write_instance(day, "day.json")
    solve = ("solve", "day.json", "--generations", "1", "--no-track")
    status, output = command(*solve)
    assert status == 3
    assert "2 vehicles can serve 3 of the 6 customers, and that 5 would serve all. With" in output
    status, output = command(*solve, "--partial", "--out", "plan.json", "--out", "plan.csv")
    assert status == 0
    assert "No vehicle can fit it in" in output
    assert "With 3 more vehicles" in output
    plan = json.loads(Path("plan.json").read_text())
    assert len(plan["left_out"]) == len(plan["reasons"]) == 3
    assert command("check", "day.json", "plan.json")[0] == 0
    assert command("check", "day.json", "plan.csv")[0] == 3
    assert command("check", "day.json", "plan.csv", "--partial")[0] == 0


@pytest.mark.parametrize("without", ["reloads", "open"])
def test_every_output_of_a_plan_with_all_features(without):
    features = [name for name in FEATURES + VISIT_FEATURES if name != without]
    instance = hea.generate(2, 24, features=features, real_units=True).replace(partial=True)
    result = hea.solve(instance, generations=1)
    for suffix in ("json", "sol", "csv", "xlsx", *["vroom.json"] * (without == "reloads")):
        experiments.write_plan(instance, result, f"plan.{suffix}")
        assert hea.read_solution(f"plan.{suffix}", instance) == result.routes, suffix
    for suffix in ("html", "geojson", "png"):
        experiments.write_plan(instance, result, f"plan.{suffix}")
    rows = list(csv.DictReader(Path("plan.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert sum(row["type"] == "break" for row in rows) == len(result.routes)
    assert 'class="rest"' in Path("plan.html").read_text()
    assert "shipment to C" in Path("plan.html").read_text()


def test_an_initial_plan_with_a_broken_shipment_is_repaired():
    instance = hea.generate(1, 12, features=["shipments"])
    routes = hea.solve(instance, generations=1).routes
    backwards = [hea.Route(one.depot, one.customers[::-1], one.vehicle_type) for one in routes]
    assert not hea.evaluate(instance, backwards).feasible
    assert hea.solve(instance, generations=0, initial=backwards).feasible


def test_a_study_does_not_let_a_plan_win_by_serving_less():
    from experiments.studies.comparison import Comparison
    from experiments.studies.results import Results
    from experiments.studies.spec import read_study
    from hea.solution.tours import to_tour
    from islands.runner import Outcome

    hea.write_instance(too_few(), "day.json")
    Path("study.toml").write_text(
        'name = "s"\ninstances = ["day.json"]\nseeds = 1\ngenerations = 1\n'
        "[solvers.lazy]\n[solvers.full]\neffort = 2\n[solvers.idle]\neffort = 3\n"
    )
    results = Results(study := read_study("study.toml"))
    routes = hea.solve(too_few(), generations=1).routes
    for task in study.tasks():
        kept = routes[: {"lazy": 1, "full": 2, "idle": 0}[task.solver]]
        result = task.trial.result(to_tour(task.trial.instance, kept), seconds=1.0)
        results.add(task, Outcome(task.trial, result, finished=0.0))
    assert [(row.status, row.gap, row.left_out) for row in results.rows] == [
        ("outranked", None, 5),
        ("solved", 0, 4),
        ("outranked", None, 6),
    ]
    assert results.winners[results.instances[0]][0] == "full"
    assert any("serve less" in caution for caution in Comparison(results).cautions())


def test_orders_that_share_a_visit_are_counted_one_by_one():
    places = [[50, 0], [-50, 0], [0, 50]] * 2
    day = too_few(customers=places, priorities=None, combine_orders=True, partial=False)
    failure = experiments.solve(day, generations=1, track=False).failure
    assert "2 vehicles can serve 4 of the 6 customers, and that 3 would serve all" in failure
