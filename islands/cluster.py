"""Connecting to Ray: to an existing cluster, or to a private one on this machine's loopback."""

from __future__ import annotations

import logging
import os
import re
import secrets
import signal
import site
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from hea.errors import HeaError, InputError, quoted
from hea.utilities.folders import cache_root
from hea.utilities.scratch import open_scratch
from islands.cpus import usable_cpus
from islands.probe import probe

#: The environment variables under which Ray is imported and started, for any cluster.
_RAY_ENVIRONMENT = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or `uv run` uploads the working directory
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
#: Ray's sockets are in its temporary folder, and a socket's path is limited to 107 bytes. If the
#: path of the system's temporary folder has this many characters or more, /tmp is used instead.
_LONG_TEMP_PATH = 20
_SHUTDOWN_SECONDS = 0.1  # after which a private cluster's processes are killed
_MAX_ERROR_CHARACTERS = 500
_REPORT_OF_A_LOSS = re.compile("A worker died or was killed|has been marked dead")


def chosen_address(address: str | None) -> str | None:
    """Return the address from the argument or RAY_ADDRESS, or None for a private cluster."""
    address = address or os.environ.get("RAY_ADDRESS")
    return None if address in ("", "local") else address


@contextmanager
def connect(address: str | None, cpus: int | None = None) -> Iterator[None]:
    """Connect to Ray for a block. If the program is connected already, that connection is used."""
    if address:
        probe(address)
    with _environment(_RAY_ENVIRONMENT):
        import ray
    if ray.is_initialized():
        yield
        return
    with ExitStack() as stack:
        stack.enter_context(_preserved_sigterm_handler())
        stack.enter_context(_without_reports_of_losses())
        if address:
            stack.enter_context(_existing_cluster(address))
        else:
            stack.enter_context(_private_cluster(cpus or usable_cpus()))
        yield


@contextmanager
def _private_cluster(cpus: int) -> Iterator[None]:
    """Start a cluster in a scratch folder, and end its processes after the block."""
    import ray

    parent = None if len(tempfile.gettempdir()) < _LONG_TEMP_PATH else "/tmp"
    with open_scratch(parent) as scratch, _client_state(loopback=True):
        home = str(scratch.folder)
        try:
            with _environment(_prepare_private_home(scratch.folder) | scratch.environment):
                try:
                    _init_ray(
                        address="local", num_cpus=cpus, include_dashboard=False, _temp_dir=home
                    )
                except Exception as error:  # Ray raises bare exceptions
                    raise HeaError(f"Ray failed to start: {_one_line(error)}") from None
            yield
        finally:
            # Ray would wait seconds for its servers to exit, although they have nothing to save.
            kill_timer = threading.Timer(_SHUTDOWN_SECONDS, scratch.end_processes)
            kill_timer.start()
            ray.shutdown()
            kill_timer.join()


def _prepare_private_home(home: Path) -> dict[str, str]:
    """Set up a home folder for Ray, in place of the user's. Return the environment that uses it."""
    # Without this file, Ray queries cloud providers' metadata addresses when it starts.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    (home / ".ray").mkdir(0o700)
    (home / ".ray/auth_token").touch(0o600)
    (home / ".ray/auth_token").write_text(secrets.token_hex(32))
    variables = _RAY_ENVIRONMENT | {
        "HOME": str(home),
        "HEA_CACHE_DIR": str(cache_root()),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_worker_niceness": "0",  # at the default of 15, other programs take a trial's CPU time
    }
    # Workers import from the working directory too. In an editable install, a plain folder
    # called `islands` there would hide the package.
    if (root := str(Path(__file__).parents[1])) not in sys.path:
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, [os.getenv("PYTHONPATH"), root]))
    return variables


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:_MAX_ERROR_CHARACTERS]


@contextmanager
def _existing_cluster(address: str) -> Iterator[None]:
    """Connect to the cluster at `address`, and disconnect after the block."""
    import ray

    host = urlsplit("//" + address).hostname or ""
    with _client_state(loopback=host in ("localhost", "::1") or host.startswith("127.")):
        try:
            try:
                with _environment(_RAY_ENVIRONMENT):
                    _init_ray(address=address)
            except Exception as error:  # Ray raises many kinds, for versions, tokens and time-outs
                raise InputError(
                    f"address {quoted(address)}: Ray refused the connection. "
                    f"{_one_line(error)} Run on a node of the cluster, with "
                    "its token and the same versions of Python and Ray."
                ) from None
            yield
        finally:
            ray.shutdown()


def _init_ray(**options: object) -> None:
    import ray
    from ray._private import utils

    # Ray publishes the driver's command line to the whole cluster, and a routing server's URL
    # in it may hold a key. The program's name is enough to tell a job by.
    command_line = utils.get_entrypoint_name
    utils.get_entrypoint_name = lambda: Path(sys.argv[0]).name
    try:
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)  # type: ignore[arg-type]
    finally:
        utils.get_entrypoint_name = command_line


@contextmanager
def _client_state(loopback: bool) -> Iterator[None]:
    """Reset Ray's cached token for a block and, if `loopback`, keep Ray off other interfaces.

    Ray reads both from the environment only once in a process, so variables cannot change them.
    """
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    previous = ray_constants.ENABLE_RAY_CLUSTER
    ray_constants.ENABLE_RAY_CLUSTER = previous and not loopback
    AuthenticationTokenLoader.instance().reset_cache()
    try:
        yield
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = previous
        AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def _without_reports_of_losses() -> Iterator[None]:
    """Keep Ray from printing a page about a lost worker or node, which we report in a line."""
    from ray._private import worker

    print_message = worker.print_to_stdstream

    def print_others(data: Any, ignore_prefix: bool) -> None:
        if not _REPORT_OF_A_LOSS.search(" ".join(data["lines"])):
            print_message(data, ignore_prefix)

    worker.print_to_stdstream = print_others
    try:
        yield
    finally:
        worker.print_to_stdstream = print_message


@contextmanager
def _preserved_sigterm_handler() -> Iterator[None]:
    """Restore the program's SIGTERM handler after a block, since Ray replaces it."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    """Set environment variables for a block. Afterwards, restore them and those that Ray sets.

    Other variables are not restored, because another thread may have set them in the meantime,
    for example to turn off MLflow's telemetry.
    """
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        ray_names = [name for name in os.environ if name.startswith("RAY_")]
        for name in [*values, *ray_names, "PYTHONBREAKPOINT"]:
            if name in before:
                os.environ[name] = before[name]
            else:
                os.environ.pop(name, None)
