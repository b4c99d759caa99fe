"""Flags that several commands share."""

from __future__ import annotations

import tomllib
from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from hea.errors import InputError, quoted

if TYPE_CHECKING:
    from hea.model.instance import Instance
    from hea.trials.settings import Settings


def text(help: str, metavar: str = "NAME", *names: str) -> Any:
    return Option(*names, help=help, metavar=metavar, show_default=False)


def _name(help: str, metavar: str = "NAME") -> Any:
    return Annotated[str | None, text(help, metavar)]


def _number(help: str, metavar: str) -> Any:
    return Annotated[float | None, text(help, metavar)]


def _several(help: str, metavar: str) -> Any:
    return Annotated[list[str] | None, text(f"{help} Repeatable.", metavar)]


#: By name: a group's declarations, or the values given for it.
Flags = dict[str, Any]

InstanceFile = Annotated[
    Path, Argument(metavar="INSTANCE", help="xlsx, CSV, JSON (ours or VROOM's) or a benchmark.")
]
CostsFlag = Annotated[
    str | None, text("distance, fuel, green, or a TOML file of constants.", "MODEL")
]
Round = Annotated[str | None, text("Distances: exact, nearest or dimacs.", "HOW")]
#: The flags that say how to read an instance.
READING = {
    "costs": CostsFlag,
    "round": Round,
    "capacity": _number("What a vehicle holds, in the unit of the demands.", "Q"),
    "max_duration": _number("The longest that a route may take.", "T"),
    "speed": _number("In km/h; or, if times have no unit, per unit of time.", "V"),
    "vehicles": _name("A table with a row for each kind of vehicle.", "FILE"),
    "roads": _name("An OpenStreetMap extract, or a Valhalla or OSRM server.", "EXTRACT|URL"),
    "roads_profile": _name("For Valhalla: auto (default), truck or bicycle."),
    "driving_side": _name("For an extract: left or right. By default, by its place.", "SIDE"),
    "matrix": _name("Distances: a labelled table or a routing service's reply.", "FILE"),
    "detour": _number("Multiply straight distances by this.", "FACTOR"),
    "traffic": _number("Multiply all travel times by this, such as 1.3.", "FACTOR"),
    "margin": _name("Arrive this long before a window closes, such as 10min or 0:10.", "TIME"),
    "early_start": Annotated[
        bool | None,
        Option(help="Leave as early as possible, and not as late.", show_default=False),
    ],
    "combine_orders": Annotated[
        bool | None,
        Option(help="Serve the orders for one place in one visit.", show_default=False),
    ],
    "encoding": _name("The encoding of text that is not Unicode."),
    "decimal": _name("The decimal mark of tables: . or ,", "MARK"),
    "sheet": _name("The sheet of a workbook."),
    "column": _several("Say what a column holds, such as 'demand=Last'.", "FIELD=HEADING"),
    "value": _several("Say what a cell means, such as 'depot=magazyn'.", "MEANING=CELL"),
    "skip": _several("Leave out rows, such as 'Status=cancelled'.", "HEADING=CELL"),
    "depot": _several("A table's depot: its coordinates, or a row's id.", "LAT,LON|ID"),
    "depot_hours": _name("When a table's depots are open, such as 7:00-17:00.", "WINDOW"),
    "demand": _number("For a table's customers that have none.", "Q"),
    "service": _name("For a table's customers that have none, such as 5min.", "TIME"),
    "flags": Annotated[
        Path | None, text("Read the instance with stored flags. Those given here win.", "FILE")
    ],
    "save_flags": Annotated[
        Path | None, text("Store the flags that read the instance, as TOML.", "FILE")
    ],
    "partial": Annotated[
        bool | None,
        Option(help="Serve as many as the fleet can, by priority.", show_default=False),
    ],
    "fewest_vehicles": Annotated[
        bool | None,
        Option(help="Rank plans by vehicles before cost.", show_default=False),
    ],
}

_FLAG_FILES, _TO_STORE = ("flags", "save_flags"), "flags_to_store"

Preset = Annotated[str | None, text("fast or paper.")]
#: The flags that give settings, and those that only a single solve has.
SETTINGS = {
    "solver": _name("hea (default), exact, bound, aco, pyvrp, hgs or vroom."),
    "preset": Preset,
    "params": Annotated[Path | None, text("Settings from a TOML file, such as best.toml.", "FILE")],
    "changes": Annotated[
        list[str] | None,
        text("Any setting, such as population_size=10. Repeatable.", "KEY=VALUE", "--set"),
    ],
}
ISLANDS = {
    "islands": Annotated[int | None, text("Populations, each a Ray actor.", "K")],
    "topology": _name("Who sends to whom: ring, full or none."),
    "migration_interval": _number("In the unit of the budget.", "N"),
    "migrants": Annotated[int | None, text("Plans sent at each migration.", "N")],
}
TimeLimit = Annotated[float | None, text("Search time for each solve.", "SECONDS")]
Generations = Annotated[int | None, text("Instead of a time limit: a repeatable budget.", "N")]
Seed = Annotated[int, Option(help="The random seed.", metavar="N")]

OutFolder = Annotated[Path | None, text("The output folder; by default under hea-out.", "DIR")]
Address = Annotated[str | None, text("A Ray cluster to join; or set RAY_ADDRESS.", "HOST:PORT")]
Cpus = Annotated[int | None, text("Use at most this many CPUs.", "N")]
NoTrack = Annotated[bool, Option("--no-track", help="Record nothing in MLflow.")]


def with_flags(**groups: Flags) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show each named argument of a command as a group of flags, and pass it those given."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(**given: Any) -> None:
            for argument, flags in groups.items():
                values = {name: given.pop(name) for name in flags}
                given[argument] = {k: value for k, value in values.items() if value is not None}
                if "flags" in flags:
                    given[argument] = _with_stored(given[argument])
            command(**given)

        shown = []
        for one in signature(command, eval_str=True).parameters.values():
            shown += [
                Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=hint)
                for name, hint in groups.get(one.name, {}).items()
            ] or [one.replace(kind=Parameter.KEYWORD_ONLY)]
        run.__dict__["__signature__"] = Signature(shown)
        run.__annotations__ = {one.name: one.annotation for one in shown}
        return run

    return decorate


def _with_stored(reading: Flags) -> Flags:
    """Lay the command line over --flags, and note what --save-flags is to store.

    That is settled here, as a command may add flags of its own before it reads the instance.
    """
    files = {name: reading[name] for name in _FLAG_FILES if name in reading}
    if not files:
        return reading
    from experiments import stored_flags

    own = {name: value for name, value in reading.items() if name not in files}
    own = stored_flags.load(files["flags"], own) if "flags" in files else own
    return own | files | {_TO_STORE: own}


def read_with_flags(path: Path, reading: Flags) -> Instance:
    """Flags are stored only once they have proved to read the instance."""
    from experiments import stored_flags
    from experiments.display import Display
    from experiments.reading import Reading

    own = {key: value for key, value in reading.items() if key not in (*_FLAG_FILES, _TO_STORE)}
    if target := reading.get("save_flags"):
        stored_flags.check_target(target, [path, *files_in(own)])
    with Display(verbose=True) as display:
        instance = Reading.parse(own, "the command line").read(path, progress=display.status)
    if target:
        print(stored_flags.save(target, reading[_TO_STORE]))
    return instance


def files_in(*groups: Flags) -> list[Any]:
    """Return the inputs that flags name, which no output may overwrite."""
    names = ("matrix", "vehicles", "roads", "costs", "params", *_FLAG_FILES)
    return [flags[name] for flags in groups for name in names if name in flags]


def settings_from(flags: Flags) -> Settings:
    """Lay named flags over --set, and that over --params."""
    from experiments.parameter_files import read_settings
    from hea.trials.settings import Settings

    changes = dict(map(_assignment, flags.get("changes", [])))
    changes |= {name: flags[name] for name in Settings.model_fields if name in flags}
    base = read_settings(flags["params"]) if "params" in flags else Settings()
    return base.updated(changes, "the command line")


def _assignment(entry: str) -> tuple[str, Any]:
    key, sign, value = entry.partition("=")
    if not sign:
        raise InputError(f"--set is {quoted(entry)}. Give KEY=VALUE, such as population_size=10.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value
