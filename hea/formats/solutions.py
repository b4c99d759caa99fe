"""Reading and writing solutions: our JSON, VROOM's and `.sol`. Route sheets are only read."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hea.errors import HeaError, InputError, quoted
from hea.formats.documents import identifier, items, parse_json, table
from hea.formats.files import PathLike, check_writable, read_bytes, write_atomically
from hea.formats.json_instance import dumps_by_line, format_of
from hea.formats.numerals import number
from hea.formats.plan_records import planned_routes, record_in, record_of
from hea.formats.route_sheets import reading as route_sheets
from hea.formats.tabular.opening.delimited import from_text
from hea.formats.tabular.opening.grids import Grid
from hea.formats.tabular.opening.workbooks import chosen, from_workbook, is_workbook
from hea.formats.text import decode
from hea.formats.vroom import answers
from hea.formats.vroom.labels import VROOM_SUFFIX
from hea.formats.vrplib import plans
from hea.model.instance import Instance
from hea.model.vehicles.costs import Costs
from hea.replanning.requests import PlannedRoute
from hea.replanning.restatement import Restatement
from hea.solution.evaluation import evaluate
from hea.solution.left_out import reasons_left_out
from hea.solution.legs import legs_of
from hea.solution.routes import Route, class_of, stops_of
from hea.trials.result import Result

#: Returns the content of a file for a feasible result.
Writer = Callable[[Instance, Result], str | bytes]

#: `.sol` files usually give their cost to two decimals.
_SOL_PRECISION = 0.0051
#: Published ones may state it times one of these, as the sum of arcs that were rounded after that.
_SOL_FACTORS = (10, 1000, 0.01)


@dataclass(frozen=True)
class StoredPlan:
    """A solution file's routes, and what it says about them."""

    routes: tuple[Route, ...]
    #: The instance that the routes belong to. It is the given one, unless the day was replanned.
    instance: Instance
    #: The same routes with their stated times, and with the stops that the instance lacks.
    planned: tuple[PlannedRoute, ...]
    cost: float | None = None
    costs: Costs | None = None
    rounding: str | None = None
    notes: tuple[str, ...] = ()  # how a route sheet and its edits were understood
    is_sheet: bool = False


def read_solution(path: PathLike, instance: Instance) -> tuple[Route, ...]:
    """Read the routes in a JSON solution (ours or VROOM's), a VRPLIB `.sol` or a route sheet."""
    plan = parse(read_bytes(path), str(path), instance)
    if plan.instance is not instance:
        raise InputError(
            f"{path} was planned anew during its day, and has stops and vehicles of its own. "
            "Only hea check and hea replan can read it."
        )
    return plan.routes


def parse(data: bytes, source: str, instance: Instance, may_drop: bool = False) -> StoredPlan:
    """With `may_drop`, stops that the instance lacks count as cancelled, and are not refused."""
    if is_workbook(data, source):
        sheets = from_workbook(data, source)
        return _from_sheet(chosen(sheets, None), record_in(sheets), source, instance, may_drop)
    cost = None
    if (text := decode(data, source)[0]).lstrip().startswith("{"):
        if not answers.recognises(document := parse_json(text, source)):
            return _from_json(document, source, instance, may_drop)
        routes = answers.read(document, source, instance)
    elif plans.recognises(text[:20_000]):
        routes, cost = plans.read(text, source, instance)
    else:
        return _from_sheet(from_text(text, source), {}, source, instance, may_drop)
    planned = planned_routes(routes, {}, source)
    return StoredPlan(_checked(routes, instance, source), instance, tuple(planned), cost)


def record(data: bytes, source: str) -> dict[str, Any]:
    """Return a plan's record (see `plan_records.py`), which says how to read its instance."""
    if is_workbook(data, source):
        return record_in(from_workbook(data, source))
    text = decode(data, source)[0]
    return parse_json(text, source) if text.lstrip().startswith("{") else {}


def _from_sheet(
    grids: list[Grid], record: dict[str, Any], source: str, instance: Instance, may_drop: bool
) -> StoredPlan:
    instance = _restated(instance, record, source)
    sheet = route_sheets.read(grids, source, instance, may_drop)
    planned = []
    for one in planned_routes(sheet.routes, record.get("times", sheet.times), source):
        dropped = [name for name, label in sheet.dropped.items() if label == one.label]
        planned.append(one.model_copy(update={"stops": (*one.stops, *dropped)}))
    routes = _checked(sheet.routes, instance, source)
    return StoredPlan(routes, instance, tuple(planned), notes=tuple(sheet.notes), is_sheet=True)


def convention_of(plan: StoredPlan, instance: Instance, is_sol: bool) -> tuple[str, float] | None:
    """Return the rounding and the factor under which a plan has the cost that it states."""
    for rounding in dict.fromkeys((instance.rounding, "exact", "nearest", "dimacs")):
        try:
            rounded = (
                instance if rounding == instance.rounding else instance.replace(rounding=rounding)
            )
            cost = evaluate(rounded, plan.routes).cost
        except InputError:  # under this rounding, some customer cannot be served
            continue
        slacks: dict[float, float] = {1: max(1e-6 * cost, 0 if plan.costs else _SOL_PRECISION)}
        if is_sol:
            slacks |= {factor: 2e-5 * cost * factor for factor in _SOL_FACTORS}
        for factor, slack in slacks.items():
            if abs((plan.cost or 0.0) - factor * cost) <= slack:
                return rounding, factor
    return None


def _checked(routes: Iterable[Route], instance: Instance, where: str) -> tuple[Route, ...]:
    try:
        for route in (routes := tuple(routes)):
            stops_of(instance, route)
            class_of(instance, route)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return routes


def _ids(value: object, where: str) -> tuple[str, ...]:
    return tuple(identifier(name, where) for name in items(value, where))


def _restated(instance: Instance, record: dict[str, Any], source: str) -> Instance:
    """Return the instance of a plan, which is another if the plan was made during its day."""
    if record.get("replanned") is None:
        return instance
    return Restatement.parse(record["replanned"], f"{source}: replanned").applied_to(instance)


def _from_json(
    document: dict[str, Any], source: str, instance: Instance, may_drop: bool
) -> StoredPlan:
    instance = _restated(instance, document, source)
    listed: list[Route] = []
    for at, entry in enumerate(items(document.get("routes"), f"{source}: routes")):
        where = f"{source}: routes[{at}]"
        fields = table(entry, where)
        kind, stops, label = (fields.get(key) for key in ("vehicle_type", "stops", "label"))
        route = Route(
            identifier(fields.get("depot"), f"{where}.depot"),
            _ids(fields.get("customers"), f"{where}.customers"),
            None if kind is None else identifier(kind, f"{where}.vehicle_type"),
            None if stops is None else _ids(stops, f"{where}.stops"),
            None if label is None else identifier(label, f"{where}.label"),
        )
        listed.append(route)
    planned = planned_routes(listed, document.get("times", {}), source)
    routes: list[Route] = []
    for at, route in enumerate(listed):
        kept = replace(planned[at].route_in(instance), label=route.label) if may_drop else route
        routes += _checked([kept], instance, f"{source}: routes[{at}]")
    cost, costs, rounding = (document.get(key) for key in ("cost", "costs", "rounding"))
    return StoredPlan(
        tuple(routes),
        instance,
        tuple(planned),
        None if cost is None else number(cost, f"{source}: cost"),
        None if costs is None else Costs.parse(costs, f"{source}: costs"),
        None if rounding is None else identifier(rounding, f"{source}: rounding").lower(),
    )


def solution_json(instance: Instance, result: Result) -> str:
    """Return a result in our JSON format."""
    document: dict[str, Any] = {
        "format": format_of(instance),
        "feasible": result.feasible,
        "cost": result.cost,
        "distance": result.distance,
        "co2_kg": result.co2_kg,
        "seconds": result.seconds,
    }
    if result.evaluation and result.evaluation.fuel_use:
        document |= {
            "well_to_wheel_kg": result.co2_kg,
            "tank_to_wheel_kg": result.evaluation.tank_to_wheel_kg,
            "fuel_use": result.evaluation.fuel_use,
        }
    if result.lower_bound is not None:
        document |= {"lower_bound": result.lower_bound, "optimal": result.optimal}
    document |= {
        "instance": instance.name,
        "instance_hash": instance.digest,
        "costs": instance.costs.stated(),
        "rounding": instance.rounding,
        "seed": result.seed,
        "settings": result.settings,
        "interrupted": result.interrupted,
        "routes": [_route_json(instance, route) for route in result.routes],
    }
    if instance.partial:
        document |= {"partial": True, "more_vehicles": result.more_vehicles}
    if result.evaluation and (instance.partial or "optional customers" in instance.features):
        reasons = reasons_left_out(instance, result.routes)
        document |= {"left_out": tuple(reasons), "reasons": reasons}
    if result.changes:
        document["changes"] = list(result.changes)
    return dumps_by_line(document | record_of(instance, result.routes))


def _route_json(instance: Instance, route: Route) -> dict[str, Any]:
    """Speeds and charges are for the reader. They are worked out afresh when a plan is read."""
    fields = {name: value for name, value in vars(route).items() if value is not None}
    kind = instance.classes[class_of(instance, route)].like
    if kind.fuel_curve or kind.battery:
        legs = legs_of(instance, route)
        if kind.fuel_curve:
            fields["speeds"] = legs.speeds.tolist()
        if legs.charging:
            fields["charge_on_arrival"] = legs.charging.on_arrival.round(9).tolist()
            fields["charged"] = legs.charging.charged.round(9).tolist()
    return fields


WRITERS: dict[str, Writer] = {
    ".json": solution_json,
    ".sol": lambda instance, result: plans.dumps(instance, result.routes, result.cost),
    VROOM_SUFFIX: lambda instance, result: dumps_by_line(answers.answer(instance, result.routes)),
}


def write_solution(instance: Instance, result: Result, path: PathLike) -> None:
    """Write a feasible result as our `.json`, VRPLIB's `.sol` or VROOM's `.vroom.json`.

    `experiments.write_plan` also writes route sheets, maps and pictures.
    """
    if isinstance(result, Result) and result.feasible:
        figures = evaluate(instance, result.routes)
        if not figures.feasible or not math.isclose(figures.cost, result.cost):
            raise InputError(
                f"{path}: the result is not a solution of {quoted(instance.name)} at its stated "
                "cost. Give the instance that was solved."
            )
    write_by_extension(instance, result, path, WRITERS)


def write_by_extension(
    instance: Instance, result: Result, path: PathLike, writers: Mapping[str, Writer]
) -> None:
    suffix = checked_extension(path, writers, [instance.source])
    if not isinstance(result, Result):
        raise InputError(f"{path}: result is {quoted(result)}. Give the Result that solve returns.")
    if not result.feasible:
        raise HeaError(f"{path}: there is no feasible plan to write: {result.failure}.")
    write_atomically(path, writers[suffix](instance, result))


def checked_extension(path: PathLike, suffixes: Collection[str], inputs: Iterable[PathLike]) -> str:
    """Return the extension of a file that can be written and is none of the `inputs`."""
    check_writable(path, inputs)
    is_vroom = str(path).lower().endswith(VROOM_SUFFIX)
    suffix = VROOM_SUFFIX if is_vroom else Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(
            f"{path}: the extension {quoted(suffix)} names no format. Use {', '.join(suffixes)}."
        )
    return suffix
