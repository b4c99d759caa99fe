"""The user's side of `hea submit`: copy this folder to the head, follow the job, copy it back."""

from __future__ import annotations

import json
import logging
import re
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import yaml

from experiments.remote.head import MARK
from hea.errors import HeaError, InputError

FETCHED = "hea-fetched"
#: This machine's results must not overwrite the head's.
_STAYS_HERE = [".git", ".venv", "hea-runs", "hea-out", FETCHED]
_RAY = [sys.executable, "-P", "-m", "ray.scripts.scripts"]


def submit(file: Path, arguments: list[str], say: Callable[[str], None]) -> int:
    """Return the exit status that the command had on the head."""
    config, here = _read(file), Path.cwd()
    if Path.home().is_relative_to(here):
        raise InputError(f"all of {here} would be copied. Run this in a folder with the inputs.")
    folder = "hea-work/" + (re.sub(r"[^A-Za-z0-9_-]+", "-", here.name).strip("-") or "study")
    _recall_head(config, file)
    say(f"Copying {here} to ~/{folder} on the head.")
    _copy(config | {"rsync_exclude": _STAYS_HERE}, "rsync-up", "./", f"~/{folder}/")
    news = _follow(config, file, json.dumps([folder, arguments]).encode().hex(), say)
    _copy(config | {"rsync_exclude": []}, "rsync-down", f"~/{folder}/", f"{FETCHED}/")
    say(f"The head's folder, with the results, is now in {FETCHED}. Browse it there with: hea ui")
    if news["status"] is None or news["status"] < 0:
        raise HeaError(f"The job {news['job']} has {news['state']}. The same command goes on.")
    return int(news["status"])


def _read(file: Path) -> dict[str, Any]:
    try:
        config = yaml.safe_load(file.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"{file} cannot be read: {' '.join(str(error).split())}") from None
    if not isinstance(config, dict) or "provider" not in config:
        raise InputError(f"{file} has no provider. Give the file that 'ray up' was given.")
    return config | {"rsync_filter": []}  # a .gitignore must not hold inputs or results back


def _recall_head(config: dict[str, Any], file: Path) -> None:
    """Tell Ray's launcher that a head on the user's own machines is there.

    The launcher notes that in this machine's temporary folder, which a restart clears. Its own
    way to note it again is `ray up`, which restarts Ray on the head and so ends any running job.
    """
    provider = config["provider"]
    if (
        not isinstance(provider, dict)
        or provider.get("type") != "local"
        or "head_ip" not in provider
    ):
        return
    from ray.autoscaler._private.local import node_provider

    logging.getLogger(node_provider.__name__).setLevel(logging.ERROR)
    try:
        nodes = node_provider.LocalNodeProvider(provider, config.get("cluster_name", "default"))
        node_provider.record_local_head_state_if_needed(nodes)
    except (KeyError, TypeError, AssertionError):
        raise InputError(
            f"{file}: provider needs a head_ip, and a list of other worker_ips."
        ) from None


def _follow(
    config: dict[str, Any], file: Path, request: str, say: Callable[[str], None]
) -> dict[str, Any]:
    news: dict[str, Any] = {}
    try:
        for line in _launcher(config, "exec", f"python -P -m experiments.remote.head {request}"):
            if line.startswith(MARK):
                news |= (latest := json.loads(line.removeprefix(MARK)))
                print(latest.get("text", ""), end="", flush=True)
                if "job" in latest:
                    say(f"{'Started' if news['is_new'] else 'Following'} the job {news['job']}.")
    finally:
        if "job" in news and "status" not in news:
            say(
                "The job goes on, and the same command follows it again. To stop it: "
                f"ray exec {file} 'ray job stop {news['job']}'"
            )
    if "is_down" in news:
        raise HeaError(
            f"Ray is not running on the head, so there is no job to lose. Run: ray up {file}"
        )
    if "status" not in news:
        raise HeaError("The head stopped sending the job's output. Repeat the command.")
    return news


def _copy(config: dict[str, Any], direction: str, source: str, target: str) -> None:
    deque(_launcher(config, direction, source, target), 0)


def _launcher(config: dict[str, Any], verb: str, *arguments: str) -> Iterator[str]:
    """Yield the lines that one of Ray's launcher commands prints."""
    last: deque[str] = deque(maxlen=4)
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        yaml.safe_dump(config, file)
        with subprocess.Popen(
            [*_RAY, verb, file.name, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as process:
            for line in process.stdout or ():
                # Ray's own remedies would end a running job.
                if line.strip() and not re.search(rf"^{MARK}|ray (up|down)", line):
                    # The request is in hexadecimal, and may hold a server's key.
                    last.append(re.sub(r"\b[0-9a-f]{32,}\b", "...", line.strip()))
                yield line
    if process.returncode:
        raise HeaError(
            f"'ray {verb}' failed: {' '.join(last)[-600:]} Check that the cluster was launched and "
            "that SSH reaches its head, and repeat this command. A running job is not affected."
        )
