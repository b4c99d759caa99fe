"""Route sheets: a CSV file for scripts and people, and a workbook for people."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from experiments.plans import links, summary, wording
from experiments.plans.assumptions import assumptions
from experiments.plans.itinerary import Itinerary, Totals, Visit, about_stop, shown_fields
from experiments.plans.plan import Plan, sentence
from experiments.reports.tables import to_csv
from hea.formats.plan_records import RECORD_SHEET, record_cells
from hea.formats.route_sheets.edits import END, LEFT_OUT, START, Origin
from hea.formats.route_sheets.reading import BREAK, ORIGIN_COLUMN
from hea.model.instance import Instance

Cells = dict[str, Any]  # a row, by heading

#: By column of words, the column that has the same time as a number.
_TIMES = {"arrival": "arrival_time", "departure": "departure_time", "waiting": "waiting_time"}
#: The columns that a driver needs, which the workbook has first.
_FIRST = (
    *("route", "order", "id", "type", "problem", "done", "visit", "arrival", "departure"),
    *("window", "demand", "pickup", "needs", "shipment", "remark", "phone", "navigation"),
)
#: Excel allows about 65,000 links in a sheet, and is slow long before.
_LINKED_STOPS = 10_000
_WIDEST_COLUMN = 70  # in characters
_RECORD_HEADING = "hea check and hea replan read this. Do not edit it."
_HOW_TO_EDIT = (
    "To move a stop in the sheet Stops, change its route, or cut its whole row and insert it "
    f"elsewhere. Leave the column {ORIGIN_COLUMN} as it is. Then run hea check with --out."
)


class _Link(NamedTuple):
    text: str
    url: str


def _origin(route: Itinerary, visit: Visit) -> str:
    if visit.type == BREAK:
        return ""
    terminal = "" if visit.type != "depot" else START if visit.order == 0 else END
    return str(Origin(str(route.totals.route), visit.order, terminal))


def _stops(plan: Plan) -> tuple[list[str], list[Cells]]:
    """Return headings and rows: each route's stops, and then the customers left out."""
    instance, rows = plan.instance, []
    for route in plan.itineraries:
        own = [visit._asdict() | {ORIGIN_COLUMN: _origin(route, visit)} for visit in route.rows]
        own[0]["route_cost"] = route.totals.cost
        own[0]["problem"] = f"{route.totals.problem} {own[0]['problem']}".strip()
        rows += own
    for name, reason in plan.left_out.items():
        stop = instance.index[name]
        rows.append(
            about_stop(instance, stop)
            | {"type": LEFT_OUT, "demand": float(instance.demand[stop]), "reason": reason}
            | {"problem": plan.missing.get(name, ""), ORIGIN_COLUMN: str(Origin(""))}
        )
    if plan.faults:
        rows[0]["problem"] = f"{plan.verdict} {rows[0]['problem']}".strip()
    names = shown_fields(instance, Visit, not plan.faults) + ["reason"] * bool(plan.left_out)
    return [*names, "route_cost", ORIGIN_COLUMN], rows


def _tidy(cell: Any) -> Any:
    """Round to twelve digits, which hides the noise of sums."""
    if isinstance(cell, float):
        return float(f"{cell:.12g}") if math.isfinite(cell) else None
    return cell


def route_csv(plan: Plan) -> str:
    names, rows = _stops(plan)
    # Without the byte-order mark, Excel garbles umlauts.
    return "\ufeff" + to_csv(names, ([_tidy(row.get(name)) for name in names] for row in rows))


def route_workbook(plan: Plan) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    _add_sheet(book, "Stops", *_stops_for_people(plan))
    _add_sheet(book, "Routes", *_routes(plan))
    notes = [plan.verdict, summary.outcome(plan.instance, plan.evaluation, plan.left_out)]
    notes += [wording.units(plan.instance), *assumptions(plan.instance), _HOW_TO_EDIT]
    for title, heading, lines in (
        ("Broken limits", "problem", [sentence(fault) for fault in plan.faults]),
        ("Changes", "change", plan.result.changes),
        ("Units", "units", [note for note in notes if note]),
    ):
        if lines:
            _add_sheet(book, title, [heading], [{heading: line} for line in lines])
    record = record_cells(plan.instance, plan.result.routes)
    _add_sheet(book, RECORD_SHEET, [_RECORD_HEADING], [{_RECORD_HEADING: one} for one in record])
    book[RECORD_SHEET].sheet_state = "hidden"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _excel_time(instance: Instance, time: float | None) -> timedelta | None:
    """Round to the minute as the page does. Excel would cut the seconds off."""
    if time is None or not math.isfinite(time):
        return None
    return timedelta(minutes=wording.minutes(instance, time))


def _stops_for_people(plan: Plan) -> tuple[list[str], list[Cells]]:
    instance, (names, rows) = plan.instance, _stops(plan)
    times = {words: number for words, number in _TIMES.items() if words in names}
    for row in rows:
        row |= {words: _excel_time(instance, row.get(number)) for words, number in times.items()}
        row["waiting"] = row.get("waiting") or None
        if row["type"] != BREAK and len(rows) <= _LINKED_STOPS:
            if url := links.navigation(instance, instance.index[row["id"]]):
                row["navigation"] = _Link("navigate", url)
            if phone := next(links.phones(row["remark"]), None):
                row["phone"] = _Link(phone[0][0], phone[1])
    names += [name for name in ("phone", "navigation") if any(name in row for row in rows)]
    names = [name for name in names if name not in (*times.values(), "route_cost")]
    return [*dict.fromkeys([*(name for name in _FIRST if name in names), *names])], rows


def _routes(plan: Plan) -> tuple[list[str], list[Cells]]:
    instance, evaluation = plan.instance, plan.evaluation
    rows = [route.totals._asdict() for route in plan.itineraries]
    for row, route in zip(rows, plan.itineraries, strict=True):
        problems = [route.totals.problem, *(visit.problem for visit in route.visits)]
        row["problem"] = " ".join(dict.fromkeys(filter(None, problems)))
    if evaluation.left_out:
        rows.append(
            {"route": f"{len(evaluation.left_out)} {LEFT_OUT}", "cost": evaluation.prize_cost}
        )
    summed = ("stops", "load", "distance", "duration", "co2_kg", "cost")
    sums = {name: sum(row.get(name, 0) for row in rows) for name in summed}
    rows.append({"route": "total", **sums, "problem": plan.verdict})
    for row in rows if instance.units.time else ():
        row["duration"] = _excel_time(instance, row.get("duration"))
    return shown_fields(instance, Totals, not plan.faults), rows


def _add_sheet(book: Any, title: str, headings: Sequence[str], rows: list[Cells]) -> None:
    from openpyxl.styles import Font, PatternFill

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "D2" if title == "Stops" else "A2"
    red, grey = PatternFill("solid", fgColor="FFD7D2"), Font(color="6E7781")
    widest = _WIDEST_COLUMN if headings[1:] else 3 * _WIDEST_COLUMN
    for column, heading in enumerate(headings, 1):
        header_cell = sheet.cell(1, column, heading)
        header_cell.font = Font(bold=True)
        for number, row in enumerate(rows, 2):
            cell = sheet.cell(number, column)
            if row.get("done") or heading == ORIGIN_COLUMN:
                cell.font = grey
            if row.get("problem"):
                cell.fill = red
            _fill(cell, heading, _tidy(row.get(heading)))
        values = (cell.value for (cell,) in sheet.iter_rows(min_col=column, max_col=column))
        width = max(8, *(len(value) for value in values if isinstance(value, str)))
        sheet.column_dimensions[header_cell.column_letter].width = min(width + 3, widest)


def _fill(cell: Any, heading: str, value: Any) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    if isinstance(value, _Link):
        cell.hyperlink, cell.font = value.url, Font(color="0563C1", underline="single")
        value = value.text
    if isinstance(value, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
        cell.data_type, cell.quotePrefix = "s", True  # =1+1 stays text, even when edited
    elif isinstance(value, timedelta):
        cell.value = value
        is_clock = heading in ("arrival", "departure")
        cell.number_format = "[hh]:mm" if value.days else "hh:mm" if is_clock else "h:mm"
    elif value is not None:
        cell.value = value
        if isinstance(value, float):
            cell.number_format = "0.000000" if heading in ("lat", "lon") else "0.00"
