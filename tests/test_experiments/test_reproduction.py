import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from experiments.batch import Venue
from experiments.paper import claims, protocol
from experiments.paper.measures import RIVALS
from experiments.paper.running import reproduce
from experiments.reports.statistics import Interval


def test_verdicts_follow_the_results():
    steps = np.arange(1.0, 11)
    assert claims.lower_verdict(-steps) == claims.HOLDS
    assert claims.lower_verdict(steps) == claims.FAILS
    assert claims.lower_verdict(steps - 5.5) == claims.lower_verdict(0 * steps) == claims.UNCLEAR
    verdicts = [claims.figure_verdict(Interval(5, 4, 6), limit) for limit in (5.5, 4.5, 3)]
    assert verdicts == [claims.HOLDS, claims.UNCLEAR, claims.FAILS]


@pytest.mark.slow
def test_the_protocol_on_a_few_instances():
    studies = protocol.studies(quick=True, seeds=1, time_limit=0.02)
    assert [study.trial_count for study in studies] == [240, 240]
    few = [replace(study, instances=study.instances[:2]) for study in studies]
    summary = reproduce(few, Path("out"), Venue(track=False))
    with open("out/small/results.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    costs = {(row["instance"], row["solver"]): float(row["cost"] or "inf") for row in rows}
    wins = sum(
        costs[one.name, "HEA"] <= (1 + 1e-7) * min(costs[one.name, name] for name in RIVALS)
        for one in few[0].instances
    )
    assert f"best or tied on {wins} of 2;" in summary
    table = Path("out/table3.md").read_text()
    assert table.count("m2-n9") == 2
    assert "#Best" in table
    assert Path("out/figure7.png").exists()
    assert "Table 4" in Path("out/report.html").read_text()
