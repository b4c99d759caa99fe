import csv
import random
from itertools import combinations, pairwise
from pathlib import Path

import pytest
from matplotlib.text import Text
from support.commands import mlflow_runs, read_csv, run, write_generated

import experiments
import hea
from experiments.reports.figures import drawing
from experiments.tradeoffs import figure
from experiments.tradeoffs.front import Option, money_of, priced
from experiments.tradeoffs.report import Curve
from hea.trials.result import Result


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


def curve_through(points, with_today=False, cut=10):
    """The points are money and CO2, as multiples of those of a plan for one customer."""
    instance = hea.generate(1, 1)
    routes = (hea.Route("D1", ("C1",)),)
    today = hea.evaluate(instance, routes)
    options = [
        Option(0.0, money * money_of(today), co2 * today.co2_kg, Result(routes, today))
        for money, co2 in points
    ]
    return Curve(options, today if with_today else None, cut)


@pytest.mark.parametrize(
    ("with_today", "percentages", "finding"),
    [
        (False, [0, 25], "than the cheapest plan. The most is 25.00%, with plan 2."),
        (True, [-20, 10], "than today's plan. The most is 10.00%, with plan 2."),
    ],
)
def test_the_table_and_the_findings_have_one_baseline(with_today, percentages, finding):
    curve = curve_through([(0.8, 1.2), (1.1, 0.9)], with_today, cut=30)
    rows = list(csv.DictReader(curve.csv().splitlines()))
    assert [float(row["co2_avoided_percent"]) for row in rows] == pytest.approx(percentages)
    assert float(rows[1]["extra_money"]) == pytest.approx(
        float(rows[1]["money"]) - curve.baseline.money
    )
    assert rows[0]["cost_per_tonne_avoided"] == ""
    assert f"{percentages[1]}.00" in curve.table().rows[1]
    assert curve.findings()[-1].endswith(finding)


def test_one_of_several_nearly_equal_plans_is_listed():
    points = [
        *[(1, 1), (1.001, 0.999)],  # the cheapest stays
        *[(1.002, 0.901), (1.003, 0.8999)],  # the one that achieves the cut
        *[(1.1, 0.8), (1.101, 0.799)],  # the cheaper
        *[(1.2, 0.798), (1.201, 0.797)],  # the cleanest
    ]
    curve = curve_through(points)
    shorter = curve.without_lookalikes()
    assert [curve.front.index(one) for one in shorter.front] == [0, 3, 4, 7]
    assert "take plan 2" in shorter.findings()[-1]


@pytest.mark.parametrize("size", [figure.WIDE, figure.NARROW])
def test_no_label_covers_another_in_a_crowded_figure(size):
    draw = random.Random(1)
    steps = sorted(draw.uniform(0, 0.05) for _ in range(12))
    points = [(1, 1), *((1 + step, 1 - 2 * step) for step in steps), (2, 0.2)]
    with drawing(*size) as picture:
        figure.draw(picture, curve_through(points, with_today=True), "a day")
        picture.draw_without_rendering()
        labels = picture.axes[0].texts
        boxes = [Text.get_window_extent(one) for one in labels]  # without their lines
    assert {one.get_text() for one in labels} == {"today", *map(str, range(1, 15))}
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
