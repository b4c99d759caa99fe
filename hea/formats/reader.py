"""Reading an instance from any format, told apart by content."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from hea.errors import InputError, quoted
from hea.formats import (
    cordeau,
    green_benchmarks,
    json_instance,
    road_travel,
    shipment_benchmarks,
    solomon,
    travel,
)
from hea.formats.documents import parse_json, read_toml
from hea.formats.draft import Draft
from hea.formats.files import PathLike, read_bytes, write_atomically
from hea.formats.numerals import Mark
from hea.formats.tabular import books
from hea.formats.tabular.opening.delimited import from_text
from hea.formats.tabular.opening.grids import Grid, from_frame
from hea.formats.tabular.opening.workbooks import from_workbook, is_workbook
from hea.formats.tabular.recognising import sheets
from hea.formats.tabular.recognising.dialect import Dialect
from hea.formats.tabular.recognising.headings import Mappings
from hea.formats.text import decode
from hea.formats.vroom import problems
from hea.formats.vroom import reading as vroom
from hea.formats.vroom.labels import VROOM_SUFFIX
from hea.formats.vrplib import instances, sections
from hea.model.diagnosis.advice import WARNING, listed
from hea.model.geometry import Rounding
from hea.model.instance import Instance, overridden
from hea.model.vehicles.costs import CostModel, Costs
from hea.model.vehicles.emission_factors import ELECTRICITY, GRIDS
from hea.trials.capabilities import check_method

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
    columns: Mapping[str, str | Sequence[str]] | None = None,
    vehicles: PathLike | Any = None,
    roads: PathLike | None = None,
    roads_profile: str | None = None,
    partial: bool | None = None,
    fewest_vehicles: bool | None = None,
    traffic: float | None = None,
    margin: float | str | None = None,
    early_start: bool | None = None,
    combine_orders: bool | None = None,
    driving_side: str | None = None,
    depots: str | Sequence[str] | None = None,
    depot_hours: str | None = None,
    demand: float | None = None,
    service: float | str | None = None,
    values: Mapping[str, str | Sequence[str]] | None = None,
    skip: Mapping[str, str | Sequence[str]] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Instance:
    """Read JSON (ours or VROOM's), a benchmark's format, CSV, TSV, xlsx or a data frame.

    `costs` is "distance", "fuel", "green", constants (a TOML file or a dict), or a `Costs`.
    `columns` gives fields their headings, `values` gives meanings their cells (as in
    `{"depot": "magazyn"}`), and `skip` gives headings the cells that take a row out. `progress`
    hears how far `roads` has come. The other arguments complete or override the file, as the flags
    of `hea solve` do. Read the instance's `notes`.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal is {quoted(decimal)}. Use '.' or ','.")
    if matrix is not None and roads is not None:
        raise InputError("both a matrix and roads are given. Keep one.")
    if roads_profile is not None and roads is None:
        raise InputError("roads_profile is given without roads. Add --roads.")
    settings = {"traffic": traffic, "margin": margin, "early_start": early_start}
    dialect = Dialect(
        encoding,
        decimal,
        sheet,
        Mappings(columns),
        values={meaning: _several(cells) for meaning, cells in (values or {}).items()},
        skip={heading: _several(cells) for heading, cells in (skip or {}).items()},
        depots=_several(depots or ()),
        depot_hours=depot_hours,
        demand=demand,
        service=service,
        overridden=frozenset(name for name, value in settings.items() if value is not None),
        has_matrix=matrix is not None,
        has_roads=roads is not None,
    )
    notes: list[str] = []
    if vehicles is not None:
        dialect = replace(dialect, vehicles=read_grids(vehicles, encoding, notes))
    arcs = b"" if matrix is None else read_bytes(matrix)
    is_theirs = is_workbook(arcs, str(matrix)) and sheets.has_other_sheet(
        arcs, str(matrix), dialect
    )
    draft = _draft(source, replace(dialect, sheet=None) if is_theirs else dialect)
    draft.notes[:0] = notes
    for_tables = {
        "column": columns or None,
        "vehicles": vehicles,
        "depot": depots or None,
        "depot-hours": depot_hours,
        "demand": demand,
        "service": service,
        "value": values or None,
        "skip": skip or None,
    }
    unfit = [f"--{flag}" for flag, value in for_tables.items() if value is not None]
    if unfit and not draft.is_table:
        raise InputError(f"{draft.source} is no table, so it takes no {' and no '.join(unfit)}.")
    if matrix is not None:
        own = dialect if is_theirs else replace(dialect, sheet=None)
        travel.attach_matrix(draft, arcs, str(matrix), own)
    overrides = {
        "rounding": rounding,
        "capacity": capacity,
        "max_duration": max_duration,
        "speed": speed,
        "detour": detour,
        "partial": partial,
        "fewest_vehicles": fewest_vehicles,
        "traffic": traffic,
        "early_start": early_start,
        "combine_orders": combine_orders,
    }
    _override(draft, overrides, has_roads=roads is not None)
    if costs is not None:
        draft.costs = chosen_costs(costs, draft.usual_costs or draft.costs)
    if draft.is_table:
        _assume_a_grid(draft)
    travel.settle_times(draft, has_roads=roads is not None)
    if margin is not None:
        draft.arguments["margin"] = travel.margin_of(draft, margin)
    if roads is not None:
        road_travel.attach_roads(
            draft, str(roads), roads_profile or "auto", progress or (lambda _: None), driving_side
        )
    return draft.build()


def _several(given: object) -> list[str]:
    return [*map(str, given if isinstance(given, list | tuple) else [given])]


def _assume_a_grid(draft: Draft) -> None:
    """A fleet list seldom says what its electricity emits, so the one published grid stands in."""
    types = draft.arguments.get("vehicle_types") or ()
    costs = {kind.id: kind.costs for kind in types if kind.costs.get("fuel") == ELECTRICITY}
    names = [quoted(name) for name, own in costs.items() if "grid" not in own]
    if names and draft.costs.grid is None:
        draft.costs = draft.costs.updated({"grid": "uk"}, draft.source)
        draft.notes.append(
            f"{WARNING}the electricity of {listed(names)} is assumed to emit what the UK's does, "
            f"{1000 * GRIDS['uk']:.0f} g/kWh. Give yours in a column 'grid (g/kWh)'."
        )


def read_grids(source: PathLike | Any, encoding: str | None, notes: list[str]) -> list[Grid]:
    if not isinstance(source, str | os.PathLike):
        return from_frame(source)
    if is_workbook(data := read_bytes(source), str(source)):
        return from_workbook(data, str(source))
    text, guesses = decode(data, str(source), encoding)
    notes += guesses
    return from_text(text, str(source))


def _draft(source: PathLike | Any, dialect: Dialect) -> Draft:
    if not isinstance(source, str | os.PathLike):
        return books.read(from_frame(source), "data frame", dialect)
    draft = parse(read_bytes(source), str(source), dialect)
    draft.arguments.setdefault("name", Path(source).stem)
    return draft


def _override(draft: Draft, flags: dict[str, Any], has_roads: bool) -> None:
    given = {key: value for key, value in flags.items() if value is not None}
    if has_roads:
        draft.drop_straight_lines()
    draft.arguments = overridden(draft.arguments, given)
    detour, types = draft.arguments.get("detour", 1), draft.arguments.get("vehicle_types")
    if detour != 1 and (has_roads or draft.distances is not None):
        raise InputError(
            f"{draft.source}: detour {detour} applies to straight lines, not to a matrix or to "
            "roads. Drop it."
        )
    if "capacity" not in draft.arguments and types is None:
        raise InputError(
            f"{draft.source}: the vehicle capacity is missing. Give it with --capacity, in the "
            "unit of the demands, or give a table of vehicles."
        )
    if types and "capacity" in given:
        draft.notes.append(f"Every vehicle holds {given['capacity']}, as --capacity says.")
    if draft.is_benchmark:
        capacities = [kind.capacity for kind in types] if types else [draft.arguments["capacity"]]
        largest = max(float(np.ravel(one)[0]) for one in capacities)
        if 1e-9 < largest < 1e15:
            weight = {"unit_weight": _BENCHMARK_PAYLOAD_KG / largest}
            draft.costs = draft.costs.updated(weight, draft.source)


def parse(data: bytes, source: str, dialect: Dialect) -> Draft:
    if is_workbook(data, source):
        return books.read(from_workbook(data, source), source, dialect)
    text, notes = decode(data, source, dialect.encoding)
    start = text.lstrip()[:20_000]
    if re.match(r'\{|\[\s*[\[{"\d]', start):
        document = parse_json(text, source)
        draft = (vroom.read if vroom.recognises(document) else json_instance.read)(document, source)
    elif green_benchmarks.is_schneider(start):
        draft = green_benchmarks.read_schneider(text, source)
    elif green_benchmarks.is_prplib(start):
        draft = green_benchmarks.read_prplib(text, source)
    elif shipment_benchmarks.recognises(start):
        draft = shipment_benchmarks.read(text, source)
    elif solomon.recognises(start):
        draft = solomon.read(text, source)
    elif sections.recognises(start):
        draft = instances.read(text, source)
    elif cordeau.recognises(start):
        draft = cordeau.read(text, source)
    else:
        draft = books.read(from_text(text, source), source, dialect)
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
    """Write an instance in our JSON format, or in VROOM's if the name ends in `.vroom.json`."""
    if str(path).lower().endswith(VROOM_SUFFIX):
        check_method(instance, "the problem format of VROOM")
        write_atomically(path, json_instance.dumps_by_line(problems.problem(instance)))
    else:
        write_atomically(path, json_instance.dumps(instance))
