"""What a plan's file records beside its routes, so that it can be checked and replanned.

A JSON solution has these fields at its top. A workbook has them as JSON in a hidden sheet.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from typing import Any

from hea.formats.documents import FORMAT, named, parse_json
from hea.formats.json_instance import compact
from hea.formats.tabular.opening.grids import Grid, text_of
from hea.model.instance import Instance
from hea.replanning.requests import Goods, PlannedRoute
from hea.solution.legs import Legs, handled, legs_of
from hea.solution.routes import Route

RECORD_SHEET = "hea record"
#: The rules of an instance that a plan remembers, so that their flags need not be repeated.
REMEMBERED_RULES = ("traffic", "margin", "early_start", "combine_orders")
_CELL_LENGTH = 30_000  # Excel allows 32,767 characters


def record_of(instance: Instance, routes: Iterable[Route]) -> dict[str, Any]:
    """Its `times` tell replanning what has been done. Checking works the times out afresh."""
    rules = {name: one for name, one in instance.planning_rules.items() if name in REMEMBERED_RULES}
    is_timed = instance.units.time or "time windows" in instance.features
    times = {
        route.label or str(number): _times_of(instance, route)
        for number, route in enumerate(routes if is_timed else (), 1)
    }
    record = {
        "partial": instance.partial,
        "planning": rules,
        "times": times,
        "replanned": compact(dict(instance.restatement or {})),
    }
    return {name: value for name, value in record.items() if value}


def _times_of(instance: Instance, route: Route) -> dict[str, Any]:
    """Return the times of a `PlannedRoute`. A route along a forbidden arc has none."""
    legs = legs_of(instance, route)
    if not math.isfinite(legs.end):
        return {}
    starts = zip(legs.stops.tolist(), legs.start.tolist(), strict=True)
    leaves = legs.start[0] if legs.vehicle.like.free_start else legs.departure[0]
    return {
        "departure": float(leaves),
        "end": legs.end,
        "starts": {instance.ids[at]: time for at, time in starts if at >= instance.depot_count},
        "goods": _goods_of(instance, legs),
    }


def _goods_of(instance: Instance, legs: Legs) -> dict[str, Goods]:
    """Return each customer's goods. Once its order is cancelled, only the plan records them."""
    amounts, _ = handled(instance, legs)
    goods = {}
    starts = dict(zip(legs.stops.tolist(), legs.start.tolist(), strict=True))
    for at, stop in enumerate(legs.stops.tolist()):
        if at == 0 or at in legs.trips:
            trip_begins = float(legs.departure[at] if stop < instance.depot_count else starts[stop])
        if amounts[at].any():
            loaded = starts.get(int(instance.partners[stop]), trip_begins)
            goods[instance.ids[stop]] = Goods(loaded, starts[stop], tuple(amounts[at].tolist()))
    return goods


def record_cells(instance: Instance, routes: Iterable[Route]) -> list[str]:
    """Return the text of a workbook's record, in pieces that fit a cell."""
    record = {"format": FORMAT, **record_of(instance, routes)}
    # Readers trim cells, so no space may stand at the end of one.
    text = json.dumps(record, separators=(",", ":")).replace(" ", r"\u0020")
    return [text[at : at + _CELL_LENGTH] for at in range(0, len(text), _CELL_LENGTH)]


def planned_routes(routes: Iterable[Route], times: object, source: str) -> list[PlannedRoute]:
    """Return routes with the `times` of their record."""
    by_label = named(times, where := f"{source}: times")
    bare = (PlannedRoute.of(route, number) for number, route in enumerate(routes, 1))
    return [
        PlannedRoute.parse(
            {**named(by_label.get(one.label, {}), where), **one.model_dump(exclude_unset=True)},
            where,
        )
        for one in bare
    ]


def record_in(sheets: list[Grid]) -> dict[str, Any]:
    """Return a workbook's record, which is empty if it has none."""
    for sheet in sheets:
        if sheet.sheet == RECORD_SHEET:
            text = "".join(text_of(cells[0]) for _, cells in sheet.rows(after=1))
            return parse_json(text, f"{sheet.source}, sheet {RECORD_SHEET!r}")
    return {}
