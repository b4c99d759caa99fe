"""Reading an instance from any format, told apart by content."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

import numpy as np

from hea.errors import InputError, quoted
from hea.formats import cordeau, json_instance, solomon
from hea.formats.documents import read_toml
from hea.formats.draft import Draft
from hea.formats.files import PathLike, read_bytes, write_atomically
from hea.formats.numerals import Mark
from hea.formats.tabular import matrices, stops, tables
from hea.formats.tabular.tables import Dialect
from hea.formats.text import decode
from hea.formats.vrplib import instances, sections
from hea.model.costs import CostModel, Costs
from hea.model.geometry import Rounding
from hea.model.instance import Instance, overridden

_BENCHMARK_PAYLOAD_KG = 8000.0


def read_instance(
    source: PathLike | Any,
    *,
    costs: Costs | Mapping[str, Any] | PathLike | None = None,
    rounding: Rounding | None = None,
    capacity: float | None = None,
    max_duration: float | None = None,
    speed: float | None = None,
    matrix: PathLike | None = None,
    detour: float | None = None,
    encoding: str | None = None,
    decimal: Mark | None = None,
    sheet: str | None = None,
) -> Instance:
    """Read JSON, Cordeau, Solomon, VRPLIB, CSV, TSV or xlsx, or stops from a data frame.

    `costs` is "distance", "fuel", "green", constants (a TOML file or a dict), or a `Costs`. The
    other arguments override the file, as the flags of `hea solve` do.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal is {quoted(decimal)}. Use '.' or ','.")
    dialect = Dialect(encoding, decimal, sheet)
    if isinstance(source, str | os.PathLike):
        draft = parse(read_bytes(source), str(source), dialect)
        draft.arguments.setdefault("name", Path(source).stem)
    else:
        draft = stops.read(tables.from_frame(source), "data frame", decimal)
    if matrix is not None:
        matrices.attach(draft, read_bytes(matrix), str(matrix), dialect)
        draft.arguments.pop("rounding", None)
    if detour not in (None, 1) and draft.distances is not None:
        raise InputError(
            f"{draft.source}: detour {detour} applies to coordinates, not to a matrix. Drop it."
        )
    overrides = {"rounding": rounding, "capacity": capacity, "max_duration": max_duration}
    overrides |= {"speed": speed, "detour": detour}
    given = {key: value for key, value in overrides.items() if value is not None}
    draft.arguments = overridden(draft.arguments, given)
    types = draft.arguments.get("vehicle_types")
    if "capacity" not in draft.arguments and types is None:
        raise InputError(
            f"{draft.source}: the vehicle capacity is missing. Give it with --capacity, in the "
            "unit of the demands."
        )
    if draft.is_benchmark:
        capacities = [kind.capacity for kind in types] if types else [draft.arguments["capacity"]]
        largest = max(float(np.ravel(one)[0]) for one in capacities)
        if 1e-9 < largest < 1e15:
            weight = {"unit_weight": _BENCHMARK_PAYLOAD_KG / largest}
            draft.costs = draft.costs.updated(weight, draft.source)
    draft.costs = chosen_costs(costs, draft.costs)
    return draft.build()


def parse(data: bytes, source: str, dialect: Dialect) -> Draft:
    if tables.is_workbook(data, source):
        return stops.read(
            tables.from_workbook(data, source, dialect.sheet), source, dialect.decimal
        )
    text, notes = decode(data, source, dialect.encoding)
    start = text.lstrip()[:20_000]
    if re.match(r'\{|\[\s*[\[{"\d]', start):
        draft = json_instance.read(text, source)
    elif solomon.recognises(start):
        draft = solomon.read(text, source)
    elif sections.recognises(start):
        draft = instances.read(text, source)
    elif cordeau.recognises(start):
        draft = cordeau.read(text, source)
    else:
        draft = stops.read(tables.from_text(text, source), source, dialect.decimal)
    draft.notes[:0] = notes
    return draft


def chosen_costs(choice: Costs | Mapping[str, Any] | PathLike | None, own: Costs) -> Costs:
    if choice is None or isinstance(choice, Costs):
        return choice or own
    if isinstance(choice, Mapping):
        return own.updated({"model": "green", **choice}, "costs")
    if str(choice).lower() in get_args(CostModel):
        return own.updated({"model": str(choice).lower()}, "costs")
    if not os.path.exists(choice):
        raise InputError(
            f"costs is {quoted(str(choice))}. Use distance, fuel, green or a TOML file."
        )
    constants = read_toml(choice)
    if list(constants) == ["costs"] and isinstance(constants["costs"], dict):
        constants = constants["costs"]
    return own.updated({"model": "green"} | constants, str(choice))


def write_instance(instance: Instance, path: PathLike) -> None:
    """Write an instance in our JSON format."""
    write_atomically(path, json_instance.dumps(instance))
