"""What a plan's file records beside its routes, so that it can be checked and replanned.

A JSON solution has these fields at its top. A workbook has them as JSON in a hidden sheet.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from hea.formats.documents import FORMAT, parse_json
from hea.formats.json_instance import compact
from hea.formats.tabular.grids import Grid, text_of
from hea.model.instance import Instance
from hea.solution.legs import Legs

RECORD_SHEET = "hea record"
#: The rules of an instance that a plan remembers, so that their flags need not be repeated.
REMEMBERED_RULES = ("traffic", "margin", "early_start", "combine_orders")
_CELL_LENGTH = 30_000  # Excel allows 32,767 characters


def record_of(instance: Instance) -> dict[str, Any]:
    rules = {name: one for name, one in instance.planning_rules.items() if name in REMEMBERED_RULES}
    record = {
        "partial": instance.partial,
        "planning": rules,
        "replanned": compact(dict(instance.restatement or {})),
    }
    return {name: value for name, value in record.items() if value}


def is_timed(instance: Instance) -> bool:
    return bool(instance.units.time) or "time windows" in instance.features


def times_of(instance: Instance, legs: Legs) -> dict[str, Any]:
    """Return the fields of a `PlannedRoute` from which replanning learns what has been done."""
    if not is_timed(instance):
        return {}
    starts = zip(legs.stops.tolist(), legs.start.tolist(), strict=True)
    leaves = legs.start[0] if legs.vehicle.like.free_start else legs.departure[0]
    times = {
        "departure": float(leaves),
        "starts": {instance.ids[at]: time for at, time in starts if at >= instance.depot_count},
    }
    return times if legs.end < float("inf") else {}


def record_cells(instance: Instance, routes: Iterable[tuple[object, Legs]]) -> list[str]:
    """Return the text of a workbook's record, given each route's label and legs."""
    times = {str(label): times_of(instance, legs) for label, legs in routes}
    record = {"format": FORMAT, **record_of(instance), "times": times}
    # Readers trim cells, so no space may stand at the end of one.
    text = json.dumps(record, separators=(",", ":")).replace(" ", r"\u0020")
    return [text[at : at + _CELL_LENGTH] for at in range(0, len(text), _CELL_LENGTH)]


def record_in(sheets: list[Grid]) -> dict[str, Any]:
    """Return a workbook's record, which is empty if it has none."""
    for sheet in sheets:
        if sheet.sheet == RECORD_SHEET:
            text = "".join(text_of(cells[0]) for _, cells in sheet.rows(after=1))
            return parse_json(text, f"{sheet.source}, sheet {RECORD_SHEET!r}")
    return {}
