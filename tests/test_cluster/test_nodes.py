"""Studies and tuning on two real nodes, with things killed on the way."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import yaml
from support.cluster import one_node
from support.commands import (
    HEA,
    ROOT,
    kill_with_descendants,
    mlflow_runs,
    read_csv,
    run,
    started,
    still_running,
    stored_trials,
    wait_for,
    write_certificate,
    write_generated,
)

STUDY = """
name = "kills"
instances = ["a.json", "b.json"]
seeds = 6
generations = 90
[solvers.single]
effort = 10
[solvers.ring]
effort = 5
islands = 2
migration_interval = 10
[solvers.shared]
effort = 5
islands = 2
population_size = 1
"""


def write_study(folder):
    write_generated(folder / "a.json", 3, 100)
    write_generated(folder / "b.json", 2, 110)
    (folder / "study.toml").write_text(STUDY)


def costs(folder):
    rows = read_csv(folder / "out/results.csv")
    return [(row["instance"], row["solver"], row["seed"], row["cost"]) for row in rows]


@pytest.fixture(scope="module")
def unbroken(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    write_study(folder)
    options = {"cwd": folder, "env": cluster.environment}
    run("run", "study.toml", "--out", "out", "--address", cluster.address, **options)
    return folder


def assert_as_if_unbroken(unbroken):
    assert costs(Path()) == costs(unbroken)
    for uri in (None, f"sqlite:///{unbroken}/hea-runs/mlflow.db"):
        runs = mlflow_runs("kills", uri=uri)
        assert [one.info.status for one in runs] == ["FINISHED"] * 37
        assert len({one.info.run_name for one in runs}) == 37


def test_both_nodes_get_trials(unbroken):
    rows = read_csv(unbroken / "out/results.csv")
    assert len({row["nodes"] for row in rows if row["solver"] == "single"}) == 2


def test_the_driver_is_killed(unbroken):
    write_study(Path())
    with started(HEA, "run", "study.toml", "--out", "out") as driver:
        wait_for(Path("out/.lock").exists)
        assert "another hea command" in run("run", "study.toml", "--out", "out", status=2).stderr
        wait_for(lambda: len(stored_trials("out")) >= 12)
        folder = Path(wait_for(lambda: busy(driver, "")).environ()["TMPDIR"])
        children = driver.children(recursive=True)
        assert (folder / "ray_bootstrap_config.yaml").exists()
        driver.kill()
        wait_for(lambda: not still_running(children) and not folder.exists(), 20)
    kept = {path: path.stat().st_mtime_ns for path in stored_trials("out")}
    assert len(kept) < 36
    run("run", "study.toml", "--out", "out")
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    assert_as_if_unbroken(unbroken)


def busy(node, method):
    """Ray names an actor's process after the method that it is in."""
    for process in node.children(recursive=True):
        try:
            if f"Worker.{method}" in " ".join(process.cmdline()):
                return process
        except psutil.Error:
            continue
    return None


@pytest.mark.parametrize(
    ("victim", "method"),
    [("island", "advance"), ("island", "anneal"), ("worker", "run"), ("node", "advance")],
)
def test_something_is_killed(cluster, unbroken, victim, method):
    write_study(Path())
    command = [HEA, "run", "study.toml", "--out", "out", "--address", cluster.address]
    with started(*command, env=cluster.environment) as driver:
        wait_for(lambda: len(stored_trials("out")) >= 5)
        process = wait_for(lambda: busy(cluster.worker, method))
        kill_with_descendants([cluster.worker if victim == "node" else process])
        assert driver.wait(400) == 0, driver.log.read_text()
    assert re.search(r"Lost (an island|the worker) of .*Recovered", driver.log.read_text(), re.S)
    if victim == "node":
        assert "has left" in driver.log.read_text()
        cluster.add_worker()
    assert_as_if_unbroken(unbroken)


FREEZES_A_NODE = """
import sys, time
import psutil, ray
from hea.trials.callbacks import Callbacks
from islands.runner import Runner
import hea
from hea.trials.settings import Budget
from hea.trials.trial import Trial

with Runner(Callbacks(message=print), sys.argv[1]) as runner:
    runner.run_one(Trial(hea.generate(2, 9), hea.Settings(islands=2), Budget(generations=1)), False)
    slots = runner._scheduler.slots
    held = slots.acquire(2)
    for process in psutil.Process(int(sys.argv[2])).children(recursive=True):
        process.suspend()
    slots.release_after_failure(held)
    print("The work is over.")
"""


def test_a_node_that_is_given_up_after_the_work_has_ended_is_still_reported(cluster):
    command = [sys.executable, "-c", FREEZES_A_NODE, cluster.address, str(cluster.worker.pid)]
    done = subprocess.run(command, env=cluster.environment, capture_output=True, text=True)
    kill_with_descendants([cluster.worker])
    cluster.add_worker()
    assert done.stdout.partition("The work is over.")[2].count("has left") == 1, done


def test_a_full_disk_gets_one_message_and_loses_no_trial():
    write_generated("a.json")
    Path("study.toml").write_text('instances = "a.json"\ngenerations = 0\nseeds = 40')
    Path("small").mkdir()
    script = f"""
        mount -t tmpfs -o size=100k none small && cd small
        {HEA} run ../study.toml --out out 2> ../first.txt; echo "status $?"
        mount -o remount,size=50m . && {HEA} run ../study.toml --out out 2>&1 && cp -r hea-runs ..
    """
    done = subprocess.run(["unshare", "-m", "sh", "-c", script], capture_output=True, text=True)
    lines = Path("first.txt").read_text().splitlines()
    (message,) = [line for line in lines[2:] if "trials done" not in line]
    assert "status 1" in done.stdout and "the disk is full" in message and len(message) < 300
    assert "from earlier" in done.stdout and len(mlflow_runs("study")) == 41


def test_a_trial_that_keeps_dying_is_reported_and_the_others_go_on(cluster):
    write_generated("a.json")
    solvers = "[solvers.doomed]\nislands = 2\ntime_limit = 500\n[solvers.fine]\n"
    Path("study.toml").write_text(f'instances = ["a.json"]\ngenerations = 2\n{solvers}')
    command = [HEA, "run", "study.toml", "--out", "out", "--address", cluster.address]
    with started(*command, env=cluster.environment) as driver:

        def kill_until_it_ends():
            kill_with_descendants([*filter(None, [busy(cluster.worker, "advance")])])
            return driver.poll() is not None

        wait_for(kill_until_it_ends)
    assert driver.returncode == 1
    assert "1 trials failed" in driver.log.read_text()
    doomed, fine = read_csv("out/results.csv")
    assert (doomed["status"], doomed["cost"], fine["status"]) == ("failed", "", "solved")
    assert "crashed or was killed" in doomed["error"] and "--cpus" in doomed["error"]
    assert max(map(len, driver.log.read_text().splitlines())) < 300
    assert "1 trials failed" in Path("out/report.html").read_text()
    assert len(mlflow_runs("study", "attributes.status = 'FAILED'")) == 1


def test_a_submitted_job(cluster, unbroken):
    here = Path().absolute()
    write_study(here)
    job = cluster.submit(HEA, "run", here / "study.toml", "--out", here / "out", "--no-track")
    assert job.returncode == 0, job.stdout + job.stderr
    assert costs(here) == costs(unbroken)
    assert (
        len({row["nodes"] for row in read_csv("out/results.csv") if row["solver"] == "single"}) == 2
    )


def test_tuning(cluster):
    options = ["--budget", 180, "--time-limit", 0.01, "--no-track", "--address", cluster.address]
    done = run("tune", "--engine", "frace", "--out", "out", *options, env=cluster.environment)
    assert "cores (2) searched" in done.stdout
    assert Path("out/best.toml").exists()


def test_another_build_and_a_wrong_token_are_named(cluster):
    write_generated("a.json")
    command = ["solve", "a.json", "--islands", 2, "--no-track", "--address", cluster.address]
    wrong = cluster.environment | {"RAY_AUTH_TOKEN": "0" * 64}
    assert "token" in run(*command, status=2, env=wrong).stderr
    shutil.copytree(ROOT / "hea", "other/hea")
    with open("other/hea/utilities/size_limits.py", "a") as file:
        file.write("# another build\n")
    other = cluster.environment | {"PYTHONPATH": os.path.abspath("other")}
    assert "Install the same build" in run(*command, status=1, env=other).stderr


@pytest.mark.parametrize("file", ["cluster.yaml", "examples/cluster-aws.yaml"])
def test_the_launcher_files_are_valid(file):
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = prepare_config(yaml.safe_load((ROOT / file).read_text()))
    validate_config(config)
    assert max(kind["max_workers"] for kind in config["available_node_types"].values()) > 1
    assert "amazonaws" not in str(config)  # a nightly build, from Ray's defaults
    head = config["head_start_ray_commands"][-1]
    assert "--dashboard-host=127.0.0.1" in head
    assert "RAY_AUTH_MODE=token" in head


def test_a_head_that_uses_tls():
    write_certificate("cert", "key")
    files = {"SERVER_CERT": "cert", "SERVER_KEY": "key", "CA_CERT": "cert"}
    tls = {f"RAY_TLS_{name}": os.path.abspath(file) for name, file in files.items()}
    write_generated("a.json")
    with one_node(RAY_USE_TLS="1", **tls) as head:
        command = ["solve", "a.json", "--islands", 2, "--generations", 2, "--no-track"]
        command += ["--address", head.address]
        assert "total" in run(*command, env=head.environment).stdout
        plain = head.environment | {"RAY_USE_TLS": "0"}
        assert "RAY_USE_TLS" in run(*command, status=2, env=plain).stderr
