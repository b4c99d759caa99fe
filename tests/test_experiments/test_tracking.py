import math
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from support.commands import mlflow_client, mlflow_runs

from experiments.tracking.entities import Entities
from experiments.tracking.location import database_file, tracking_uri
from experiments.tracking.recorder import Recorder
from experiments.tracking.records import Record
from experiments.tracking.sender import Sender


def record(key="k", stamp="1", **fields):
    return Record(experiment="it's", key=key, stamp=stamp, name=key, **fields)


def test_one_run_for_each_key_whatever_happened_before():
    sender = Sender(tracking_uri())
    # As if killed in the middle of sending.
    sender._create(sender._experiment("it's"), Entities.of(record(), None))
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


def record_all(*records):
    """Return what the recorder said."""
    said = []
    with Recorder(said.append) as recorder:
        for one in records:
            recorder.add(one)
    return " ".join(said)


def rows_of(database):
    """Return every table that a run touches, without the ids that are drawn at random."""
    tables = ["runs", "tags", "params", "metrics", "latest_metrics", "datasets", "inputs"]
    drawn = {
        "run_uuid",
        "dataset_uuid",
        "input_uuid",
        "source_id",
        "destination_id",
        "artifact_uri",
    }
    with closing(sqlite3.connect(database)) as sql:
        sql.row_factory = sqlite3.Row
        return {
            table: sorted(
                str({name: cell for name, cell in dict(row).items() if name not in drawn})
                for row in sql.execute(f"SELECT * FROM {table}")
            )
            for table in tables
        }


def test_a_run_is_written_as_mlflows_client_would_write_it(monkeypatch):
    full = record(
        seconds=2.5,
        params={"instance": "ü", "instance_hash": "a" * 32, "customers": 3, "depots": 1},
        tags={"long": "x" * 9000},
        metrics={"cost": 1.5, "none": math.nan, "far": math.inf},
        curves={"best_cost/island_0": [(0.001, 3), (1, 2), (2.5, 1.5)]},
        artifacts={"a.txt": b"a"},
    )
    Sender("sqlite:///ours/mlflow.db").send(full)
    monkeypatch.setattr("experiments.tracking.database.Database.add_runs", lambda *_: [])
    Sender("sqlite:///theirs/mlflow.db").send(full)
    ours = rows_of("ours/mlflow.db")
    assert all(ours.values())
    assert ours == rows_of("theirs/mlflow.db")


def test_a_record_that_can_never_be_sent_is_set_aside():
    said = record_all(record("a"), record("bad", metrics={"what?": 1}), record("b"))
    assert sorted(run.info.run_name for run in mlflow_runs("it's")) == ["a", "b"]
    (aside,) = Path("hea-runs/refused").absolute().iterdir()
    assert "'bad'" in said and str(aside) in said and "Names may only contain" in said
    assert record_all(record("c")) == ""
    Path("hea-runs/unsent/mended.json").write_text(aside.read_text().replace("what?", "what"))
    Path("hea-runs/unsent/torn.json").write_text("{")
    assert "damaged" in record_all()
    assert len(mlflow_runs("it's")) == 4


def test_a_backlog_arrives_once_and_in_its_order():
    children = [record(f"c{n}", parent="top") for n in range(60)]
    backlog = [record("top", status="SCHEDULED"), *children[:40], children[35]]
    backlog += [record("bad", metrics={"what?": 1}), *children[40:], record("top", gaps={"c59": 2})]
    Path("hea-runs/unsent").mkdir(parents=True)
    for number, one in enumerate(backlog):
        Path(f"hea-runs/unsent/{number:03}.json").write_text(one.model_dump_json())
    assert "'bad'" in record_all()
    runs = {run.info.run_name: run for run in mlflow_runs("it's")}
    assert len(runs) == len(mlflow_runs("it's", "attributes.status = 'FINISHED'")) == 61
    top = runs.pop("top").info.run_id
    assert {run.data.tags["mlflow.parentRunId"] for run in runs.values()} == {top}
    assert runs["c59"].data.metrics == {"gap": 2}


def test_a_database_that_is_deleted_under_us_takes_no_run_in_silence():
    sender = Sender(tracking_uri())
    assert sender.send_new(record(key) for key in "abcde") == 5
    Path("hea-runs/mlflow.db").unlink()
    assert sender.send_new([record("f")]) == 0


def test_mlflows_remedy_is_given_whole():
    record_all(record("a"))
    shutil.copy("hea-runs/mlflow.db", "old.db")  # MLflow checks a file once in a process
    with closing(sqlite3.connect("old.db")) as sql, sql:
        sql.execute("UPDATE alembic_version SET version_num = '451aebb31d03'")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", "sqlite:///old.db")
        said = record_all(record("b"))
    assert "mlflow db upgrade" in said and "documentation for more detail" in said
    assert not Path("hea-runs/refused").exists()


def test_a_moved_folder_with_an_odd_name_keeps_its_artifacts(tmp_path, monkeypatch):
    old, new = tmp_path / "what if? 100%", tmp_path / "ü #2?"
    old.mkdir()
    monkeypatch.chdir(old)
    assert record_all(record("a", artifacts={"a.txt": b"a"})) == ""
    monkeypatch.chdir(old.rename(new))
    assert record_all(record("b", artifacts={"b.txt": b"b"})) == ""
    assert [*tmp_path.iterdir()] == [new]
    assert database_file(tracking_uri()) == new / "hea-runs/mlflow.db"
    client, runs = mlflow_client(tracking_uri()), mlflow_runs("it's", uri=tracking_uri())
    kept = [one.path for run in runs for one in client.list_artifacts(run.info.run_id)]
    assert sorted(kept) == ["a.txt", "b.txt"]
