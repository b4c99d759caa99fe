import os
from contextlib import chdir

import pytest
from hypothesis import HealthCheck, settings
from support.cluster import one_node

from experiments.cli.main import main

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
for name in ("MLFLOW_TRACKING_URI", "RAY_ADDRESS"):
    os.environ.pop(name, None)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(monkeypatch, capsys):
    """Run `hea` in this process, which is quicker. Return its status and all that it prints."""

    def command(*words):
        monkeypatch.setattr("sys.argv", ["hea", *words])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code or 0, "".join(capsys.readouterr())

    return command


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("nodes")), one_node() as started:
        started.add_worker()
        yield started
