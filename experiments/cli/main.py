"""The entry point: the list of commands, and how errors become exit statuses."""

from __future__ import annotations

import io
import os
import signal
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

import hea
from experiments.cli import batches, files, replan, solve
from hea.errors import HeaError, InputError, NoPlan, is_disk_full, quoted, suggestion

app = Typer(
    help="Multi-depot green vehicle routing.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # importing Rich would double the time that --help takes
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hea-islands {hea.__version__}")
        raise Exit


@app.callback()
def _top(
    version: Annotated[bool, Option("--version", help="Show it.", callback=_show_version)] = False,
) -> None:
    """Holds the options that come before a command."""


def ui(port: Annotated[int, Option(help="The port on 127.0.0.1.", min=1)] = 5000) -> None:
    """Browse the recorded runs in MLflow."""
    from experiments.tracking.ui import serve

    serve(port, lambda text: print(text, file=sys.stderr), lambda link: print(link, flush=True))


def submit(
    cluster: Annotated[Path, Argument(metavar="CLUSTER.yaml", help="As given to 'ray up'.")],
    command: Annotated[list[str], Argument(help="A command, such as: tune tuning.toml")],
) -> None:
    """Run a command on a launched cluster, in a copy of this folder, and fetch its results."""
    from experiments.remote.submit import submit

    known = [name for name in _COMMANDS if name != "ui"]
    if command[0] not in known:
        raise InputError(
            f"{quoted(command[0])} cannot be submitted. {suggestion(command[0], known)}"
        )
    raise Exit(submit(cluster, command, lambda text: print(text, file=sys.stderr)))


_COMMANDS = {
    one.__name__: one
    for one in (
        *(solve.solve, replan.replan, files.check, batches.tradeoff, batches.run, batches.tune),
        *(batches.reproduce, batches.benchmark, files.template, files.generate, files.export, ui),
    )
}
for one in _COMMANDS.values():
    app.command()(one)
app.command(context_settings={"allow_interspersed_args": False})(
    submit
)  # the flags are not its own


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and is_disk_full(error):
        place = f", so {error.filename} cannot be written" if error.filename else ""
        return (
            f"hea: the disk is full{place}. Free some space and repeat the command: "
            "finished trials are kept."
        )
    return f"{getattr(error, 'output', None) or ''}hea: {error}"


def main() -> None:
    if sys.platform == "win32":
        print("hea: Windows is not supported. Install and run hea inside WSL.", file=sys.stderr)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # even if a shell's & ignores it
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="hea")
    except (HeaError, OSError) as error:
        print(_message(error), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3 if isinstance(error, NoPlan) else 1)
    except SystemExit as ending:
        if ending.code == 130:  # all is saved, and HiGHS may take seconds to notice
            sys.stdout.flush()
            os._exit(130)
        raise
