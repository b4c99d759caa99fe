"""Flags that several commands share."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from hea.errors import InputError, quoted

if TYPE_CHECKING:
    from hea.model.instance import Instance
    from hea.settings import Settings


def text(help: str, metavar: str = "NAME", *names: str) -> Any:
    return Option(*names, help=help, metavar=metavar, show_default=False)


InstanceFile = Annotated[
    Path, Argument(metavar="INSTANCE", help="JSON, Cordeau, VRPLIB, CSV, TSV or xlsx.")
]
Costs = Annotated[str | None, text("distance, fuel, green, or a TOML file of constants.", "MODEL")]
Round = Annotated[str | None, text("Distances: exact or nearest.", "HOW")]
Capacity = Annotated[float | None, text("What a vehicle holds, in the unit of the demands.", "Q")]
MaxDuration = Annotated[float | None, text("The longest that a route may take.", "T")]
Speed = Annotated[float | None, text("Distance per unit of time.", "V")]
Matrix = Annotated[str | None, text("Distances: a labelled table or an OSRM reply.", "FILE")]
Detour = Annotated[float | None, text("Multiply straight distances by this.", "FACTOR")]
Encoding = Annotated[str | None, text("The encoding of text that is not Unicode.")]
Decimal = Annotated[str | None, text("The decimal mark of tables: . or ,", "MARK")]
Sheet = Annotated[str | None, text("The sheet of a workbook.")]

Solver = Annotated[str | None, text("hea (default), exact, aco, pyvrp or hgs.")]
Preset = Annotated[str | None, text("fast or paper.")]
Params = Annotated[Path | None, text("Settings from a TOML file, such as best.toml.", "FILE")]
Set = Annotated[
    list[str] | None,
    text("Any setting, such as population_size=10. Repeatable.", "KEY=VALUE", "--set"),
]
TimeLimit = Annotated[float | None, text("Search time for each solve.", "SECONDS")]
Generations = Annotated[int | None, text("Instead of a time limit: a repeatable budget.", "N")]
Seed = Annotated[int, Option(help="The random seed.", metavar="N")]

OutFolder = Annotated[Path | None, text("The output folder; by default under hea-out.", "DIR")]
Address = Annotated[str | None, text("A Ray cluster to join; or set RAY_ADDRESS.", "HOST:PORT")]
Cpus = Annotated[int | None, text("Use at most this many CPUs.", "N")]
NoTrack = Annotated[bool, Option("--no-track", help="Record nothing in MLflow.")]


def read_with_flags(path: Path, flags: dict[str, Any]) -> Instance:
    """`flags` are a command's arguments; those that concern reading are used."""
    from experiments.instance_lists import Reading

    given = {name: flags[name] for name in Reading.model_fields if flags.get(name) is not None}
    return Reading.parse(given, "the command line").read(path)


def settings_from(flags: dict[str, Any]) -> Settings:
    """Lay named flags over --set, and that over --params."""
    from experiments.parameter_files import read_settings
    from hea.settings import Settings

    changes = dict(map(_assignment, flags.get("changes") or []))
    changes |= {name: flags[name] for name in Settings.model_fields if flags.get(name) is not None}
    base = read_settings(flags["params"]) if flags.get("params") else Settings()
    return base.updated(changes, "the command line")


def _assignment(entry: str) -> tuple[str, Any]:
    key, sign, value = entry.partition("=")
    if not sign:
        raise InputError(f"--set is {quoted(entry)}. Give KEY=VALUE, such as population_size=10.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value
