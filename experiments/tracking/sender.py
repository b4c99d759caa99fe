"""The only code that calls MLflow. Sending a record twice leaves one run."""

from __future__ import annotations

import itertools
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock

from experiments.tracking.location import IMPATIENT, QUIET, database_file
from experiments.tracking.records import Record, digest

_SEARCHES_BEFORE_LISTING = 3
_OPEN = ("RUNNING", "SCHEDULED")


class _Run(NamedTuple):
    id: str
    stamp: str
    is_open: bool


@dataclass
class _Experiment:
    id: str
    runs: dict[str, _Run] = field(default_factory=dict)  # by key
    lookups: int = 0


def _create_database(path: Path) -> None:
    """Build it aside: MLflow can never open a database whose making was cut short."""
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory(prefix=".draft-", dir=path.parent) as folder:
        draft = Path(folder, path.name)
        MlflowClient(f"sqlite:///{draft}")
        draft.replace(path)


class Sender:
    def __init__(self, uri: str) -> None:
        os.environ.update(IMPATIENT | dict(os.environ) | QUIET)
        from mlflow import MlflowClient

        for name in ("mlflow", "alembic", "urllib3"):
            logging.getLogger(name).setLevel(logging.ERROR)
        self._database = database_file(uri)
        self._experiments: dict[str, _Experiment] = {}
        if self._database:
            self._database.parent.mkdir(parents=True, exist_ok=True)
        with self._alone():
            if self._database and not self._database.exists():
                _create_database(self._database)
            self._client = MlflowClient(uri)

    def has(self, experiment: str, key: str, stamp: str) -> bool:
        run = self._find(self._experiment(experiment), key)
        return run is not None and run.stamp == stamp and not run.is_open

    def send(self, record: Record) -> None:
        experiment = self._experiment(record.experiment)
        run = self._find(experiment, record.key)
        if run and run.stamp != record.stamp:
            if run.is_open:
                self._client.set_terminated(run.id, "KILLED")
            self._client.delete_run(run.id)
            run = None
        if run and not run.is_open:
            return
        run_id = run.id if run else self._create(experiment, record)
        self._fill(run_id, record)
        self._client.set_terminated(run_id, record.status, int(1000 * record.ended))
        experiment.runs[record.key] = _Run(run_id, record.stamp, record.status in _OPEN)

    def latest_experiment(self) -> str:
        """Return the id of the experiment with the newest run."""
        ids = [experiment.experiment_id for experiment in self._client.search_experiments()]
        newest = self._client.search_runs(ids, max_results=1, order_by=["attributes.end_time DESC"])
        return str(newest[0].info.experiment_id) if newest else "0"

    def _alone(self) -> Any:
        """Two first starts would race on a database's schema, or on an experiment's name."""
        return FileLock(f"{self._database}.lock", timeout=120) if self._database else nullcontext()

    def _experiment(self, name: str) -> _Experiment:
        if name not in self._experiments:
            with self._alone():
                self._experiments[name] = _Experiment(self._experiment_id(name))
        return self._experiments[name]

    def _experiment_id(self, name: str) -> str:
        # A deleted experiment keeps its name.
        for title in itertools.chain([name], (f"{name} ({n})" for n in itertools.count(2))):
            found = self._client.get_experiment_by_name(title)
            if found is None or found.lifecycle_stage == "active":
                break
        if found:
            return str(found.experiment_id)
        folder = self._database and self._database.parent / "artifacts" / digest(title)[:12]
        return self._client.create_experiment(title, folder.as_uri() if folder else None)

    def _find(self, experiment: _Experiment, key: str) -> _Run | None:
        """Search for the first few keys. For many, one listing is cheaper than a search each."""
        if key not in experiment.runs and experiment.lookups <= _SEARCHES_BEFORE_LISTING:
            everything = experiment.lookups == _SEARCHES_BEFORE_LISTING
            for run in self._search(experiment, "" if everything else f"tags.`hea.key` = '{key}'"):
                tags = run.data.tags
                found = _Run(run.info.run_id, tags.get("hea.stamp", ""), run.info.status in _OPEN)
                experiment.runs[tags.get("hea.key", "")] = found
            experiment.lookups += 1
        return experiment.runs.get(key)

    def _search(self, experiment: _Experiment, condition: str) -> Iterator[Any]:
        token = None
        while True:
            page = self._client.search_runs([experiment.id], condition, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def _create(self, experiment: _Experiment, record: Record) -> str:
        tags = {name: str(value) for name, value in record.tags.items()}
        tags |= {"hea.key": record.key, "hea.stamp": record.stamp}
        if record.parent and (parent := self._find(experiment, record.parent)):
            tags["mlflow.parentRunId"] = parent.id
        began = int(1000 * (record.ended - record.seconds))
        return str(
            self._client.create_run(experiment.id, began, tags, record.name[:250]).info.run_id
        )

    def _fill(self, run_id: str, record: Record) -> None:
        from mlflow.entities import Metric, Param

        ended, began = int(1000 * record.ended), int(1000 * (record.ended - record.seconds))
        metrics = [Metric(name, value, ended, 0) for name, value in record.metrics.items()]
        for name, points in record.curves.items():
            steps = [(round(1000 * seconds), value) for seconds, value in points]
            metrics += [Metric(name, value, began + step, step) for step, value in steps]
        params = [Param(name, str(value)) for name, value in record.params.items()]
        self._client.log_batch(run_id, metrics, params)  # the client splits what is too long
        if record.artifacts:
            with tempfile.TemporaryDirectory() as folder:
                for name, content in record.artifacts.items():
                    Path(folder, name).write_bytes(content)
                self._client.log_artifacts(run_id, folder)
