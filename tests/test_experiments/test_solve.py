"""`hea solve` and `hea check`, as a user runs them."""

import ipaddress
import json
import os
import pty
import re
import signal
import subprocess
from pathlib import Path

import pytest
from support.commands import (
    HEA,
    mlflow_client,
    mlflow_runs,
    need,
    run,
    started,
    still_running,
    wait_for,
    write_generated,
)


@pytest.fixture(autouse=True)
def _instance():
    write_generated("a.json", 3, 60)


def test_the_main_job_is_recorded_and_stays_on_loopback():
    command = ["solve", "a.json", "--islands", "2", "--generations", "60", "--costs", "fuel"]
    trace = [need("strace"), "-f", "--seccomp-bpf", "-o", "trace", "-e", "connect,sendto,bind"]
    # Under pytest or CI, MLflow would turn its telemetry off by itself.
    hidden = ("PYTEST", "CI", "MLFLOW")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(hidden)}
    outputs = ["--out", "plan.json", "--plot", "routes.png"]
    done = subprocess.run(
        [*trace, HEA, *command, *outputs], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    calls = [line for line in Path("trace").read_text().splitlines() if "htons(0)" not in line]
    found = set(
        re.findall(r'inet_(?:addr\(|pton\(AF_INET6, )"(?:::ffff:)?(.+?)"', "\n".join(calls))
    )
    assert found
    assert all(ipaddress.ip_address(address).is_loopback for address in found), found

    plan = json.loads(Path("plan.json").read_text())
    assert f"{plan['cost']:.2f}" in done.stdout
    assert "best cost" in done.stderr
    assert Path("routes.png").read_bytes().startswith(b"\x89PNG")
    assert f"{plan['cost']:.10g}" in run("check", "a.json", "plan.json").stdout
    (record,) = mlflow_runs("hea solve")
    curves = [record.data.metrics[f"best_cost/island_{island}"] for island in (0, 1)]
    assert record.data.metrics["cost"] == plan["cost"] == pytest.approx(min(curves))
    assert {"distance", "co2_kg", "vehicles"} <= set(record.data.metrics)
    assert {"seed", "instance_hash", "population_size", "topology"} <= set(record.data.params)
    assert "version.numba" in record.data.tags
    artifacts = {one.path for one in mlflow_client().list_artifacts(record.info.run_id)}
    assert artifacts == {"solution.json", "routes.png", "routes.svg", "migrations.csv"}


@pytest.mark.parametrize("islands", [1, 2])
def test_ctrl_c_saves_the_best_plan_and_leaves_no_process(islands):
    command = [
        HEA,
        "solve",
        "a.json",
        "--time-limit",
        900,
        "--islands",
        islands,
        "--out",
        "plan.json",
    ]
    with started(*command, start_new_session=True) as process:
        wait_for(lambda: "best cost" in process.log.read_text())
        children = process.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
        wait_for(lambda: not still_running(children), 10)
    assert "Traceback" not in process.log.read_text()
    run("check", "a.json", "plan.json")
    run("solve", "a.json", "--generations", 0)
    assert sorted(one.info.status for one in mlflow_runs("hea solve")) == ["FINISHED", "KILLED"]


def test_a_terminal_gets_a_live_line():
    ours, theirs = pty.openpty()
    command = [HEA, "solve", "a.json", "--time-limit", "0.5", "--no-track"]
    subprocess.run(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True)
    assert re.search(r"\x1b\[2K.*best cost.* left", os.read(ours, 2**16).decode())


def test_sol_files_initial_plans_bounds_and_check():
    write_generated("a.json", 2, 12)
    quiet = ["--no-track", "--generations", 20]
    assert "proven optimal" in run("solve", "a.json", *quiet, "--bound", "--out", "a.sol").stdout
    run("solve", "a.json", *quiet, "--solver", "exact", "--initial", "a.sol", "--out", "b.json")
    plan = json.loads(Path("b.json").read_text())
    assert plan["optimal"]
    assert plan["lower_bound"] == pytest.approx(plan["cost"])
    run("check", "a.json", "a.sol")
    Path("c.json").write_text(json.dumps(plan | {"cost": 1}))
    assert "states a cost of 1" in run("check", "a.json", "c.json", status=1).stderr
    Path("c.json").write_text(json.dumps(plan | {"routes": plan["routes"][1:]}))
    assert "is in no route" in run("check", "a.json", "c.json", status=3).stdout


def test_no_feasible_plan_is_status_3_and_no_file():
    write_generated(
        "a.json", 1, 3, demands=[6, 6, 6], capacity=10, depot_vehicles=2, depot_capacity=99
    )
    done = run("solve", "a.json", "--generations", 3, "--no-track", "--out", "plan.json", status=3)
    assert "No feasible plan" in done.stderr
    assert "total" not in done.stdout
    assert not Path("plan.json").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "missing/plan.json"], "cannot be written"),
        (["--out", "a.json"], "overwrite an input"),
        (["--out", "plan.doc"], "names no format"),
        (["--out", "plan.geojson"], "needs latitudes"),
        (["--set", "populaton_size=3"], "Did you mean 'population_size'"),
        (["--set", "threshold=[0.5, 0.1]"], "low end first"),
        (["--preset", "quick"], "'fast' or 'paper'"),
        (["--time-limit", "nan"], "time_limit is nan"),
        (["--time-limit", 1, "--generations", 1], "Keep one"),
        (["--capacity", 5], "customers[0]"),
        (["--costs", "cheap"], "distance, fuel, green"),
        (["--initial", "a.json"], "routes is missing"),
    ],
)
def test_bad_input_is_one_line_before_ray_starts(flags, message):
    (line,) = run("solve", "a.json", "--islands", 2, *flags, status=2).stderr.splitlines()
    assert message in line
    assert os.listdir() == ["a.json"]


def test_generate_is_seeded():
    for name, seed in (("b.json", 1), ("c.json", 2)):
        run("generate", "--depots", 3, "--customers", 60, "--seed", seed, "--out", name)
    assert Path("a.json").read_text() == Path("b.json").read_text() != Path("c.json").read_text()
