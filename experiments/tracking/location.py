"""Where runs are recorded."""

from __future__ import annotations

import os
from pathlib import Path

#: MLflow reads these when it is imported. Left alone, it sends telemetry, prints to standard
#: output, and retries a dead server for four minutes.
QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true"}
IMPATIENT = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
}


def runs_folder() -> Path:
    return Path("hea-runs").absolute()


def tracking_uri() -> str:
    chosen = os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{runs_folder() / 'mlflow.db'}"
    database = database_file(chosen)
    return f"sqlite:///{database}" if database else chosen


def database_file(uri: str) -> Path | None:
    is_sqlite = uri.startswith("sqlite:///")
    return Path(uri.removeprefix("sqlite:///")).absolute() if is_sqlite else None


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def runs_link(server: str, experiment_id: str) -> str:
    """Without the query, the UI opens on an empty page about traces."""
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?workflowType=machine_learning"
