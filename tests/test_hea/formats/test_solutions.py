"""`hea.write_solution`, which needs nothing of `experiments`."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import experiments
import hea

FOLDER = Path(__file__).parents[2] / "test_project" / "format-2"


@pytest.fixture
def instance():
    return hea.read_instance(FOLDER / "instance.json")


@pytest.fixture
def result(instance):
    routes = hea.read_solution(FOLDER / "solution.json", instance)
    return hea.Result(routes, hea.evaluate(instance, routes))


@pytest.mark.parametrize("name", ["plan.json", "plan.SOL"])
def test_a_solution_is_read_back_and_is_what_the_command_writes(instance, result, name):
    hea.write_solution(instance, result, name)
    assert hea.read_solution(name, instance) == result.routes
    experiments.write_plan(instance, result, f"other-{name}")
    assert Path(name).read_bytes() == Path(f"other-{name}").read_bytes()


def test_the_json_has_the_fields_of_a_stored_solution(instance, result):
    hea.write_solution(instance, result, "plan.json")
    written = json.loads(Path("plan.json").read_text())
    stored = json.loads((FOLDER / "solution.json").read_text())
    assert list(written) == [*stored, "reasons", "times"]
    for name in ("format", "instance_hash", "routes"):
        assert written[name] == stored[name]
    assert sorted(written["left_out"]) == sorted(stored["left_out"])


def test_writing_loads_neither_experiments_nor_numba():
    code = (
        "import sys, hea; hea.write_solution; assert not {'experiments', 'numba'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_what_cannot_be_written_is_refused(instance, result):
    with pytest.raises(hea.InputError, match=r"'\.csv' names no format\. Use \.json, \.sol"):
        hea.write_solution(instance, result, "plan.csv")
    with pytest.raises(hea.InputError, match="Give the Result"):
        hea.write_solution(instance, result.routes, "plan.json")
    with pytest.raises(hea.HeaError, match="no feasible plan to write: too late"):
        hea.write_solution(instance, hea.Result((), None, "too late"), "plan.json")
    dearer = instance.replace(costs=instance.costs.updated({"per_vehicle": 999}, "test"))
    with pytest.raises(hea.InputError, match="Give the instance that was solved"):
        hea.write_solution(dearer, result, "plan.json")
    assert not list(Path().iterdir())
    hea.write_instance(instance, "instance.json")
    with pytest.raises(hea.InputError, match="would overwrite an input"):
        hea.write_solution(hea.read_instance("instance.json"), result, "instance.json")
