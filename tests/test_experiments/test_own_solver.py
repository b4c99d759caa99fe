"""A researcher's own program in a study, a benchmark and a tuning."""

import math
import shutil
import sys
from pathlib import Path

import psutil
import pytest
from support.commands import ROOT, mlflow_client, mlflow_runs, read_csv, run, write_generated

import hea
from hea.errors import TrialFailed

SCRIPT = """
import json, subprocess, sys, time
how, instance, output = sys.argv[1:4]
print("it was told", sys.argv[4:], flush=True)
stops = json.load(open(instance))
ids, depot = [one["id"] for one in stops["customers"]], stops["depots"][0]["id"]
if how == "crash":
    raise SystemExit(7)
if how == "overrun":
    child = subprocess.Popen(["sleep", "300"], start_new_session=True)
    print("child", child.pid, flush=True)
    time.sleep(300)
groups = [ids] if how == "overload" else [[one] for one in ids]
plan = {"routes": [{"depot": depot, "customers": group} for group in groups], "cost": 1}
if how != "silent":
    open(output, "w").write("Route #1: nonsense" if how == "garbage" else json.dumps(plan))
"""
OPEN = dict.fromkeys(["depot_vehicles", "depot_capacity", "max_duration"], math.inf)


@pytest.fixture
def instance():
    Path("solver.py").write_text(SCRIPT)
    return write_generated("a.json", **OPEN)


def command(how, *more):
    return [sys.executable, "solver.py", how, "{instance}", "{output}", *more]


def test_our_evaluator_prices_its_plan(instance):
    result = hea.solve(instance, hea.Settings(command=command("single")), time_limit=5)
    assert len(result.routes) == instance.customer_count
    assert result.cost == hea.evaluate(instance, result.routes).cost > 1


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ("crash", "exit status 7"),
        ("overrun", "overran"),
        ("overload", "breaks a limit"),
        ("silent", "wrote no plan"),
        ("garbage", "cannot be read"),
    ],
)
def test_a_fault_is_a_failure_with_its_output(instance, how, message):
    odd = "$(touch ran); 'x"
    words = command(how, "{seed}", "{{seed}}", "{parameters}")
    settings = hea.Settings(command=words, options={"odd": odd}, grace=1)
    with pytest.raises(TrialFailed, match=message) as failure:
        hea.solve(instance, settings, time_limit=1, seed=5)
    assert f"it was told {['5', '{seed}', '--odd', odd]}" in failure.value.output
    assert not Path("ran").exists()
    if how == "overrun":
        child = int(failure.value.output.split("child ")[1].split()[0])
        assert not psutil.pid_exists(child) or psutil.Process(child).status() == "zombie"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"command": ["python3", "{instance}"]}, "has no {output}"),
        ({"command": ["python3", "{output}", "{sede}"]}, "Did you mean 'seed'"),
        ({"command": ["python3", "{output}"], "options": {"a": 1}}, "never gets the option a"),
        ({"command": ["no-such-program", "{output}"]}, "no program on the PATH"),
        ({"command": "python3 solver.py {output}"}, "list"),
    ],
)
def test_bad_commands(instance, fields, message):
    with pytest.raises(hea.InputError, match=message):
        hea.solve(instance, hea.Settings(**fields), time_limit=1)


@pytest.mark.slow
def test_a_study_keeps_what_a_failed_trial_printed(instance):
    solvers = f'[solvers.own]\ncommand = {command("{how}")}\noptions.how = ["single", "crash"]'
    Path("study.toml").write_text(f'instances = ["a.json"]\ntime_limit = 5\n{solvers}')
    assert "1 trials failed" in run("run", "study.toml", "--out", "out", status=1).stderr
    fine, failed = read_csv("out/results.csv")
    assert (fine["status"], failed["status"], failed["cost"]) == ("solved", "failed", "")
    (kept,) = Path("out/failures").iterdir()
    assert "it was told" in kept.read_text() and kept.name in failed["error"]
    (record,) = mlflow_runs("study", "attributes.status = 'FAILED'")
    assert [one.path for one in mlflow_client().list_artifacts(record.info.run_id)] == [
        "output.txt"
    ]


@pytest.mark.slow
def test_a_benchmark_and_a_tuning(instance):
    shutil.copy(ROOT / "examples/sweep.py", ".")
    words = [sys.executable, "-S", "sweep.py", "{instance}", "{output}", "--seed={seed}"]
    own = f"command = {[*words, '--seconds={seconds}', '{parameters}']}\noptions.noise = 5.0\n"
    Path("mine.toml").write_text(own)
    flags = ["--solvers", "fast,mine.toml", "--seeds", 1, "--seconds-per-customer", 0.002]
    assert "mine" in run("benchmark", "a.json", *flags, "--no-track").stdout

    write_generated("b.json", seed=2, **OPEN)
    space = '[parameters]\nnoise = { type = "real", range = [0.001, 5], log = true }'
    race = 'instances = ["a.json"]\ntest_instances = ["b.json"]\nbudget = 42\ntime_limit = 0.001'
    Path("tuning.toml").write_text(f"{race}\n{own}{space}")
    run("tune", "tuning.toml", "--engine", "frace", "--out", "out", "--no-track")
    assert len({row["noise"] for row in read_csv("out/candidates.csv")}) > 3
    run("solve", "b.json", "--params", "out/best.toml", "--time-limit", 0.01, "--no-track")
