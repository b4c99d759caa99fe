"""The flags that say how to read an instance, kept in a TOML file for another day."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

import tomli_w

from experiments.reading import Reading
from hea.errors import InputError
from hea.formats.documents import FORMAT, read_toml
from hea.formats.files import check_writable, write_atomically
from hea.formats.tabular.recognising.headings import IGNORE, letters, loose_key
from hea.model.diagnosis.advice import WARNING
from hea.roads.server import is_url

_PATHS = ("vehicles", "matrix", "roads", "costs")
_COST_MODELS = ("distance", "fuel", "green")
#: Stands in the file for a URL that is not stored.
_NEEDS_ROADS = "needs_roads"
#: A URL with anything but a host and a port may hold a key or a password.
_PLAIN_URL = re.compile(r"https?://([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?/?", re.IGNORECASE)
#: By a flag on the command line: the stored ones that it replaces, besides itself.
_RIVALS = {
    "roads": ("matrix", "detour"),
    "matrix": ("roads", "roads_profile", "driving_side", "detour"),
}


def load(path: Path, given: dict[str, Any]) -> dict[str, Any]:
    """Return the flags of a file, with those of the command line laid over them."""
    document = read_toml(path)
    needs_roads = document.pop(_NEEDS_ROADS, False)
    stored = Reading.parse(document, str(path)).model_dump(exclude_unset=True)
    if needs_roads and not given.keys() & _RIVALS:
        raise InputError(
            f"{path}: these flags were used with a routing server, whose URL is not stored because "
            "it may hold a secret. Give --roads again."
        )
    for name in _PATHS:
        if _is_path(name, stored.get(name)):
            stored[name] = str(path.parent / os.path.expanduser(stored[name]))
    for name in given.keys() & _RIVALS:
        stored = {key: value for key, value in stored.items() if key not in _RIVALS[name]}
    merged = stored | given
    for name in given.keys() & stored & {"column", "value", "skip"}:
        kept = [
            old for old in stored[name] if not any(_replaces(name, new, old) for new in given[name])
        ]
        merged[name] = [*kept, *given[name]]
    return merged


def _replaces(flag: str, new: str, old: str) -> bool:
    """A heading or a cell has one meaning, and a field one column. Rules to skip rows add up."""
    (new_meaning, _, new_text), (old_meaning, _, old_text) = new.partition("="), old.partition("=")
    if flag == "skip":
        return new == old
    field, old_field = (letters(one.partition("(")[0]) for one in (new_meaning, old_meaning))
    is_same_field = flag == "column" and field == old_field != IGNORE
    return is_same_field or loose_key(new_text) == loose_key(old_text)


def _is_path(name: str, value: object) -> bool:
    if not isinstance(value, str) or is_url(value):
        return False
    return name != "costs" or value.lower() not in _COST_MODELS


def check_target(path: Path, inputs: list[Any]) -> None:
    """Refuse to write over anything but an earlier file of flags."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: flags are stored as TOML. Use the extension .toml.")
    check_writable(path, inputs)
    if path.exists() and not read_toml(path).keys() <= {_NEEDS_ROADS, *Reading.model_fields}:
        raise InputError(
            f"{path}: this file holds something other than flags. Choose another name."
        )


def save(path: Path, flags: dict[str, Any]) -> str:
    """Write the flags, with paths relative to the file, and return what to tell the user."""
    values = Reading.parse(flags, "the command line").model_dump(exclude_unset=True)
    for name in _PATHS:
        if _is_path(name, values.get(name)) and not os.path.isabs(os.path.expanduser(values[name])):
            values[name] = os.path.relpath(values[name], os.path.realpath(path.parent))
    report = f"Wrote {path}. Next time, give it with --flags."
    roads = values.get("roads", "")
    if "://" in roads and not _PLAIN_URL.fullmatch(roads):
        del values["roads"]
        values[_NEEDS_ROADS] = True
        report += f"\n{WARNING}the URL of --roads may hold a secret, and is not stored."
    write_atomically(path, tomli_w.dumps({"format": FORMAT, **values}))
    return report
