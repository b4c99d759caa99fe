"""Commands, studies and tunings reach the expert parameters."""

import json
from pathlib import Path

import pytest
from support.commands import mlflow_runs, read_csv, run, write_generated

import hea
from experiments.parameter_files import read_settings
from experiments.races.tuning_file import read_tuning
from experiments.studies.spec import read_study
from hea import InputError

TUNING = """
instances = ["train.json"]
test_instances = ["test.json"]
generations = 1
effort = 1
budget = 96
engine = "frace"
expert.neighbour_count = 20
[parameters]
"""


def tuning_file(parameters):
    write_generated("train.json", 2, 30, 0)
    write_generated("test.json", 2, 30, 1)
    Path("tuning.toml").write_text(TUNING + parameters)
    return "tuning.toml"


def test_a_solve_takes_them_from_a_file_and_flags_and_records_them():
    write_generated("in.json", 2, 60, 0)
    Path("own.toml").write_text("effort = 1\n[expert]\nneighbour_count = 20\nant_candidates = 5\n")
    changes = ["--params", "own.toml", "--set", "expert.changed_arcs=3"]
    done = run("solve", "in.json", *changes, "--generations", 1, "--out", "plan.json")
    assert "expert.ant_candidates has no effect on 'fast'" in done.stderr
    settings = hea.Settings(effort=1, expert={"neighbour_count": 20, "changed_arcs": 3})
    expected = hea.solve(hea.read_instance("in.json"), settings, generations=1)
    assert json.loads(Path("plan.json").read_text())["cost"] == pytest.approx(expected.cost)
    (recorded,) = mlflow_runs("hea solve")
    assert {name: one for name, one in recorded.data.params.items() if "expert" in name} == {
        "expert.changed_arcs": "3.0",
        "expert.neighbour_count": "20",
    }


def test_a_list_makes_a_grid_in_a_study():
    Path("study.toml").write_text(
        'instances = "paper-tuning"\nexpert.neighbour_count = 20\n'
        "[solvers.a]\nexpert.max_string_length = [3, 9]\n"
    )
    solvers = read_study("study.toml").solvers
    assert solvers[1].name == "a (expert.max_string_length=9)"
    assert [solver.settings.expert for solver in solvers] == [
        {"neighbour_count": 20, "max_string_length": length} for length in (3, 9)
    ]


@pytest.mark.slow
def test_a_tuning_takes_ranges_from_the_table_and_writes_its_winner():
    parameters = "expert.max_string_length = {}\nexpert.max_preserved_length = { range = [2, 4] }\n"
    tuning = read_tuning(tuning_file(parameters), {})
    assert [(one.kind, one.low, one.high, one.log) for one in tuning.space.parameters] == [
        ("real", 1, 50, True),
        ("integer", 2, 4, False),
    ]
    assert [*tuning.first_candidate.values()] == [7, 4]
    run("tune", "tuning.toml", "--out", "tuned", "--no-track", "--cpus", 1)
    best = read_settings("tuned/best.toml").expert
    assert best.keys() == {"neighbour_count", "max_string_length", "max_preserved_length"}
    tried = {float(row["expert.max_string_length"]) for row in read_csv("tuned/candidates.csv")}
    assert len(tried) > 5
    assert best["max_string_length"] in tried


def test_conditions_take_the_dotted_names():
    parameters = (
        "expert.split_string_probability = {}\n"
        "expert.max_preserved_length.when = { expert.split_string_probability = { min = 0.3 } }\n"
        "[[forbidden]]\nexpert.max_preserved_length = 1\n"
    )
    space = read_tuning(tuning_file(parameters), {}).space
    values = {"expert.split_string_probability": 0.1, "expert.max_preserved_length": 1}
    assert space.active(values) == {"expert.split_string_probability": 0.1}
    assert not space.allows(values)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("expert.max_string_lenght = {}", "Did you mean 'max_string_length'"),
        ("expert.max_string_length = { range = [0, 9] }", "from 1 to 50"),
        ("expert.max_string_length = 7", "Give named fields"),
        ("max_string_length = {}", "Write expert.max_string_length"),
        ("expert.shake_attempts = {}", "'fast' reads none of the parameters"),
    ],
)
def test_a_bad_tuning_is_refused_before_it_starts(parameters, message):
    with pytest.raises(InputError, match=message):
        read_tuning(tuning_file(parameters), {})
