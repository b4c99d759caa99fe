"""Install the wheel on this machine's newest Python, solve there, and test the road engines."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def pythons():
    """Yield the version and path of each Python on the PATH or under pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for folder in [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]:
        for path in folder.glob("python3.*"):
            found = re.fullmatch(r"python3\.(\d+)", path.name)
            # pyenv has a shim for every version, which fails unless that one is chosen.
            if found and not subprocess.run([path, "-V"], capture_output=True).returncode:
                yield int(found[1]), path


if __name__ == "__main__":
    minor, python = max(pythons())
    print(f"Python 3.{minor}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "hea-*")
        shutil.copytree(ROOT, Path(folder, "source"), ignore=ignored)

        def run(*command):
            subprocess.run(command, cwd=folder, check=True)

        run(sys.executable, "-m", "build", "--quiet", "--wheel", "--no-isolation", "source")
        run(python, "-m", "venv", "env")
        (wheel,) = Path(folder).glob("source/dist/*.whl")
        tools = "pytest", "hypothesis", "playwright", "osrm-bindings"  # the last is OSRM's own
        run("env/bin/pip", "install", "--quiet", f"{wheel}[roads]", *tools)
        instance = "source/examples/region.json"
        run("env/bin/hea", "solve", instance, "--islands=2", "--time-limit=1", "--out=plan.json")
        run("env/bin/hea", "check", instance, "plan.json")
        assert Path(folder, "hea-runs/mlflow.db").exists()
        assert not list(Path(folder).glob("hea-runs/*/**/0*.json")), "the run was not recorded"
        run("env/bin/pytest", "source/tests/test_roads")
