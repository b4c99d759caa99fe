"""Files that format 1 wrote. Every release must open them, so they are never made anew."""

import shutil
from pathlib import Path

import pytest
from support.commands import mlflow_runs, run

import hea
from experiments.parameter_files import read_settings
from experiments.races.records import TuningRecords
from experiments.races.tuning_file import read_tuning
from experiments.studies.spec import read_study
from experiments.tracking.recorder import Recorder
from islands.store import Store

FOLDER = Path(__file__).parent / "format-1"


def test_instances_solutions_and_settings():
    instance = hea.read_instance(FOLDER / "instance.json")
    assert instance.digest == hea.generate(2, 6, 1).digest
    for name in ("solution.json", "solution.sol", "solution.csv"):
        figures = hea.evaluate(instance, hea.read_solution(FOLDER / name, instance))
        assert figures.cost == pytest.approx(343.067119)
    assert read_settings(FOLDER / "best.toml").threshold == (0.1, 0.3)
    assert len(read_tuning(FOLDER / "tuning.toml", {}).space.forbidden) == 1


def test_a_study_finds_its_stored_trial():
    (task,) = read_study(FOLDER / "study.toml").tasks()
    assert Store(FOLDER).find(task.trial).result.cost == pytest.approx(343.067119)


def test_a_tuning_keeps_the_key_of_its_mlflow_run():
    records = TuningRecords(read_tuning(FOLDER / "tuning.toml", {}), "frace", Path("out"))
    assert records.parent().key == "8a545d3daa4268cc62faa5b7d51b715c"


def test_a_waiting_record_is_sent():
    Path("hea-runs/unsent/old").mkdir(parents=True)
    shutil.copy(FOLDER / "record.json", "hea-runs/unsent/old")
    with Recorder(print):
        pass
    assert mlflow_runs("stored")[0].data.metrics["cost"] == pytest.approx(343.067119)


def test_format_2():
    folder = FOLDER.with_name("format-2")
    instance = hea.read_instance(folder / "instance.json")
    (task,) = read_study(folder / "study.toml").tasks()
    stored = Store(folder).find(task.trial).result
    assert stored.evaluation.left_out
    assert any(route.stops for route in stored.routes)
    for name in ("solution.json", "solution.sol", "solution.csv"):
        assert hea.read_solution(folder / name, instance) == stored.routes
    assert hea.evaluate(instance, stored.routes).cost == pytest.approx(stored.cost)


def test_format_3_plans():
    folder = FOLDER.with_name("format-3")
    instance = hea.read_instance(folder / "instance.json")
    assert {"shipments", "breaks", "several windows"} <= {*instance.features}
    (task,) = read_study(folder / "study.toml").tasks()
    stored = Store(folder).find(task.trial).result
    for name in ("solution.json", "solution.csv"):
        assert hea.read_solution(folder / name, instance) == stored.routes
    assert hea.evaluate(instance, stored.routes).cost == pytest.approx(stored.cost)


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx"])
def test_format_3_replanned_days_and_stored_flags(name):
    folder = FOLDER.with_name("format-3") / "replanned"
    checked = run("check", folder / "day.csv", folder / name, "--flags", folder / "flags.toml")
    assert "Feasible, at a cost of 313.146" in checked.stdout


def test_format_3_settings():
    settings = read_settings(FOLDER.with_name("format-3") / "best.toml")
    assert str(settings.tuned_for) == "150 to 500 customers, and runs of 1 s"
    assert settings.threshold == (0.0029347, 0.0036035)
