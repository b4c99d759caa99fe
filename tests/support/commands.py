"""Running the real command, and reading what it leaves."""

import csv
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import hea
from tuning.irace import irace_version

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
HEA = str(BIN / "hea")


def run(*arguments, status=0, under=(), may_trace=False, **options):
    command = [*under, HEA, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert may_trace or "Traceback" not in done.stderr
    return done


@contextmanager
def started(*command, **options):
    """Start a process whose output goes to `process.log`, and end all of it afterwards."""
    log = Path(f"process-{time.time_ns()}.log").absolute()
    with open(log, "w") as file:
        process = psutil.Popen([*map(str, command)], stdout=file, stderr=file, **options)
    process.log = log
    try:
        yield process
    finally:
        kill_with_descendants([process])
        process.wait(30)


def kill_with_descendants(processes):
    found = list(processes)
    for process in processes:
        with suppress(psutil.Error):
            found += process.children(recursive=True)
    for process in found:
        with suppress(psutil.Error):
            process.kill()


def wait_for(condition, seconds=180):
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
    return value


def still_running(processes):
    def runs(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if runs(process)]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def write_certificate(certificate, key):
    """It is for loopback, and signed by itself."""
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1,DNS:localhost"]
    make = [need("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject]
    subprocess.run([*make, "-keyout", key, "-out", certificate], check=True, capture_output=True)


def need(tool):
    """Return a tool's path. Without it a test skips, except in CI."""
    return shutil.which(tool) or lacking(f"{tool} is not installed")


def need_irace():
    try:
        version = irace_version()
    except hea.InputError as error:
        lacking(str(error))
    assert version.startswith(os.environ.get("HEA_TEST_IRACE", ""))  # set by `make test-irace4`


def lacking(reason):
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def write_generated(path, depots=2, customers=20, seed=1, **changes):
    instance = hea.generate(depots, customers, seed).replace(**changes)
    hea.write_instance(instance, path)
    return instance


def read_csv(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def stored_trials(folder):
    return sorted(Path(folder).glob("trials/*/*.json"))


def mlflow_client(uri=None):
    from mlflow import MlflowClient

    return MlflowClient(uri or f"sqlite:///{Path('hea-runs/mlflow.db').absolute()}")


def mlflow_runs(experiment, condition="", uri=None):
    client = mlflow_client(uri)
    return client.search_runs([client.get_experiment_by_name(experiment).experiment_id], condition)
