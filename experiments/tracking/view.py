"""The view that the UI opens on. MLflow's own shows no metric and no parameter."""

from __future__ import annotations

import json
from collections import defaultdict
from typing import Any

_KEY = "hea"
_SAMPLE = 300  # runs
_METRICS = ("cost", "gap", "mean_gap")
_CURVE = "best_cost/island_0"
_PAPER = ("population_size", "shake_strength", "threshold_low", "threshold_high", "distance_factor")
#: These tell of the instance or the run, and not of how it was solved.
_UNSHOWN = {"instance", "instance_hash", "customers", "depots", "rounding", "features", "solver"}
_UNSHOWN |= {"candidate", "phase", "command", "program"}


def runs_link(server: str, experiment_id: str) -> str:
    """Without the workflow, the UI opens on an empty page about traces."""
    query = f"workflowType=machine_learning&viewStateShareKey={_KEY}"
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?{query}"


def save_view(client: Any, experiment_id: str) -> None:
    """Save it as the UI would, so that it is also in the experiment's menu of views."""
    runs = client.search_runs([experiment_id], max_results=_SAMPLE)
    columns = ["attributes.`Dataset`", *(f"metrics.`{name}`" for name in _METRICS)]
    columns += ["tags.`solver`", *(f"params.`{name}`" for name in _parameters(runs))]
    section = {"uuid": _KEY, "name": "Convergence", "display": True, "isReordered": True}
    section |= {"columns": 1}
    chart = {"uuid": _KEY, "type": "LINE", "metricSectionId": _KEY, "metricKey": _CURVE}
    chart |= {"displayName": "Best cost against milliseconds of search", "xAxisKey": "step"}
    state = {
        "selectedColumns": columns,
        "columnOrder": columns,
        "columnWidths": dict.fromkeys(columns, 130),
        "compareRunSections": [section],
        "compareRunCharts": [chart],
        "isAccordionReordered": True,
    }
    view = {"name": "Costs and settings", "createdAt": 0, "state": json.dumps(state)}
    client.set_experiment_tag(experiment_id, f"mlflow.sharedViewState.{_KEY}", json.dumps(view))


def _parameters(runs: list[Any]) -> list[str]:
    """Return the paper's parameters, and up to eight more in which the runs differ."""
    values = defaultdict(set)
    for run in runs:
        for name, value in run.data.params.items():
            if name not in _UNSHOWN and not name.startswith("costs."):
                values[name].add(value)
    others = sorted(name for name in values.keys() - _PAPER if len(values[name]) > 1)
    return [*(name for name in _PAPER if name in values), *(name[:50] for name in others[:8])]
