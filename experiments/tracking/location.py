"""Where runs are recorded."""

from __future__ import annotations

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

#: MLflow reads these when it is imported. Left alone, it sends telemetry, prints to standard
#: output, and retries a dead server for four minutes. Its retries can also make a run twice.
QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true"}
IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "10"}


def runs_folder() -> Path:
    return Path("hea-runs").absolute()


def tracking_uri() -> str:
    chosen = os.environ.get("MLFLOW_TRACKING_URI") or database_uri(runs_folder() / "mlflow.db")
    database = database_file(chosen)
    return database_uri(database) + "".join(chosen.partition("?")[1:]) if database else chosen


def database_uri(path: Path) -> str:
    return f"sqlite:///{quote(str(path))}"


def database_file(uri: str) -> Path | None:
    path = unquote(uri.removeprefix("sqlite:///").partition("?")[0])
    return Path(path).absolute() if uri.startswith("sqlite:///") else None


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def gist(error: Exception) -> str:
    """Return an error on one line, without passwords. Its end, where remedies are, stays."""
    text = re.sub(r"//[^/@\s]*@", "//", " ".join(str(error).split())) or type(error).__name__
    return text if len(text) < 1500 else f"{text[:700]} ... {text[-700:]}"
