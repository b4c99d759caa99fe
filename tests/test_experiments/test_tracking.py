import signal
import subprocess
import sys
from pathlib import Path

from support.commands import mlflow_client, mlflow_runs

from experiments.tracking.location import tracking_uri
from experiments.tracking.recorder import Recorder
from experiments.tracking.records import Record
from experiments.tracking.sender import Sender


def record(key="k", stamp="1", **fields):
    return Record(experiment="it's", key=key, stamp=stamp, name=key, **fields)


def test_one_run_for_each_key_whatever_happened_before():
    sender = Sender(tracking_uri())
    sender._create(sender._experiment("it's"), record())  # as if killed in the middle of sending
    for _ in range(2):
        with Recorder(print) as recorder:
            for key in "abcdk":
                recorder.add(record(key, metrics={"cost": 1}))
    assert [run.info.status for run in mlflow_runs("it's")] == ["FINISHED"] * 5
    Sender(tracking_uri()).send(record(stamp="2", metrics={"cost": 2}))
    assert sorted(run.data.metrics["cost"] for run in mlflow_runs("it's")) == [1, 1, 1, 1, 2]

    mlflow_client().delete_experiment(mlflow_runs("it's")[0].info.experiment_id)
    Sender(tracking_uri()).send(record(artifacts={"a.txt": b"a"}))
    assert len(mlflow_runs("it's (2)")) == 1
    assert [path.name for path in Path().iterdir()] == ["hea-runs"]


DIES_WHILE_MAKING_TABLES = """
import os, signal, sys
from sqlalchemy import Engine, event
from experiments.tracking.sender import Sender

@event.listens_for(Engine, "before_cursor_execute")
def die(connection, cursor, statement, *rest):
    if statement.startswith("INSERT INTO _alembic_tmp"):
        os.kill(os.getpid(), signal.SIGKILL)

Sender(sys.argv[1])
"""


def test_a_kill_during_the_first_start_leaves_no_broken_database():
    first = subprocess.run(
        [sys.executable, "-c", DIES_WHILE_MAKING_TABLES, tracking_uri()], check=False
    )
    assert first.returncode == -signal.SIGKILL
    Sender(tracking_uri()).send(record())
    assert [run.info.status for run in mlflow_runs("it's")] == ["FINISHED"]
