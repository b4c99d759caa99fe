"""What an MLflow run holds, as plain data."""

from __future__ import annotations

import hashlib
import json
import platform
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from itertools import zip_longest
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

import hea
from experiments.plans.pictures.svg import svg_map
from experiments.reports.tables import to_csv
from hea.formats.documents import FORMAT
from hea.formats.solutions import solution_json
from hea.model.instance import Instance
from hea.solution.evaluation import Evaluation
from hea.trials.health import is_starved
from hea.trials.result import Migration, Point, Result
from hea.trials.trial import Trial
from islands.builds import build
from islands.runner import Outcome

_CURVE_POINTS = 50
#: The best cost on any island. Each island also has a curve of its own.
BEST_CURVE = "best_cost/all_islands"


class Record(BaseModel):
    """An experiment has one run for each `key`. A record with another `stamp` replaces it."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    format: Literal[1] = 1
    experiment: str
    key: str
    stamp: str
    name: str
    status: Literal["SCHEDULED", "FINISHED", "FAILED", "KILLED"] = "FINISHED"
    parent: str | None = None  # a key
    ended: float = Field(default_factory=time.time)
    seconds: float = 0.0
    params: dict[str, Any] = {}
    tags: dict[str, Any] = {}
    metrics: dict[str, float] = {}
    curves: dict[str, list[tuple[float, float]]] = {}  # seconds into the run, and the value
    artifacts: dict[str, bytes] = {}
    is_update: bool = False  # its metrics and artifacts go into the run even if that has ended
    gaps: dict[str, float] = {}  # by key: for earlier runs, whose reference is only now known


@dataclass(frozen=True)
class Task:
    """A trial, and where and under what labels it is recorded."""

    trial: Trial
    experiment: str
    solver: str
    tags: Mapping[str, Any] = field(default_factory=dict)
    parent: str | None = None

    @property
    def key(self) -> str:
        """Stored runs are known by this. A trial whose vehicles were renamed replaces its run."""
        trial = self.trial
        return digest(
            trial.unlabelled_key, trial.instance.name, self.solver, self.tags, self.parent
        )


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def stamp_of(outcome: Outcome) -> str:
    return repr(outcome.finished)


def trial_record(task: Task, outcome: Outcome) -> Record:
    trial, result = task.trial, outcome.result
    instance = trial.instance
    labels = {"instance": instance.name, "seed": trial.seed, **task.tags}
    costs = {f"costs.{name}": value for name, value in instance.costs.stated().items()}
    size = {"customers": instance.customer_count, "depots": instance.depot_count}
    record = Record(
        experiment=task.experiment,
        key=task.key,
        stamp=stamp_of(outcome),
        name=f"{instance.name} / {task.solver} / seed {trial.seed}",
        parent=task.parent,
        ended=outcome.finished,
        params=flat_settings(result.settings if result else trial.settings_in_use())
        | labels
        | costs
        | size,
        tags={"kind": "trial", "solver": task.solver, **labels, "build": outcome.build},
    )
    if outcome.build == build():  # what another build ran on is not known
        record.tags |= _versions()
    record.params |= {"instance_hash": instance.digest, "rounding": instance.rounding}
    if instance.features:
        record.params["features"] = ", ".join(instance.features)
    if result is None:
        record.status, record.tags["error"] = "FAILED", outcome.error
        if outcome.output:
            record.artifacts["output.txt"] = outcome.output.encode()
    else:
        _add_result(record, trial, result)
    return record


def flat_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Give each end of the threshold a number of its own, so that the UI can plot it."""
    flat = dict(settings)
    if pair := flat.pop("threshold", None):
        flat["threshold_low"], flat["threshold_high"] = pair
    return flat


def _add_result(record: Record, trial: Trial, result: Result) -> None:
    record.seconds = result.seconds
    if result.cpu_model:
        record.tags["cpu_model"] = result.cpu_model
    if is_starved(result):
        record.tags["starved"] = True
    record.status = "KILLED" if result.interrupted else "FINISHED"
    names = ["feasible", "seconds", "cpu_seconds", "startup_seconds", "generations", "steps"]
    if result.evaluation is None:
        record.tags["failure"] = result.failure
    else:
        names += ["cost", "distance", "co2_kg", "seconds_to_best"]
        record.metrics["vehicles"] = result.evaluation.vehicles
        record.metrics |= _fleet_metrics(trial.instance, result.evaluation)
        record.artifacts["solution.json"] = solution_json(trial.instance, result).encode()
        record.artifacts["routes.svg"] = svg_map(trial.instance, result.routes).encode()
    for name in (*names, "lower_bound", "optimal"):
        if (value := getattr(result, name)) is not None:
            record.metrics[name] = float(value)
    for island, curve in enumerate(result.curves):
        record.curves[f"best_cost/island_{island}"] = _thinned(curve, result.seconds)
    if result.feasible:
        record.curves[BEST_CURVE] = _thinned(result.best_curve, result.seconds)
    if result.migrations:
        record.metrics["migrants_sent"] = len(result.migrations)
        record.metrics["migrants_accepted"] = sum(one.accepted for one in result.migrations)
        record.artifacts["migrations.csv"] = to_csv(Migration._fields, result.migrations).encode()


def _fleet_metrics(instance: Instance, evaluation: Evaluation) -> dict[str, float]:
    if not instance.features:
        return {}
    metrics = {"duration": evaluation.duration or 0.0, "left_out": len(evaluation.left_out)}
    metrics |= {"time_cost": evaluation.time_cost, "prize_cost": evaluation.prize_cost}
    metrics |= {"fuel_cost": evaluation.fuel_cost} if evaluation.fuel_cost else {}
    for number, (name, used) in enumerate(evaluation.fleet.items(), 1):
        # MLflow allows few signs in a key. The number keeps two names apart.
        metrics[f"fleet/{number}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:100]}"] = used
    return metrics


def _thinned(curve: tuple[Point, ...], end: float) -> list[tuple[float, float]]:
    """Return a curve's points, at most one in a millisecond, and its level at the end.

    MLflow joins points by straight lines. So a long level stretch gets a point at its end, or the
    cost would seem to fall while it stood still.
    """
    kept = [*curve[: -1 : 1 + len(curve) // _CURVE_POINTS], *curve[-1:]]
    points = []
    for point, following in zip_longest(kept, kept[1:]):
        points.append((point.seconds, point.cost))
        level_end = following.seconds - 0.001 if following else end
        if level_end - point.seconds > (end / _CURVE_POINTS if following else 0):
            points.append((level_end, point.cost))
    return list({round(seconds, 3): cost for seconds, cost in points}.items())


@cache
def _versions() -> dict[str, str]:
    versions = {"version.hea-islands": hea.__version__, "version.python": platform.python_version()}
    for package in ("numba", "numpy", "ray", "mlflow", "highspy"):
        versions[f"version.{package}"] = metadata.version(package)
    return versions | {"hea.format": str(FORMAT)}
