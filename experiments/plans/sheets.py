"""Route sheets, as CSV and as a workbook."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from typing import Any

from experiments.plans.itinerary import Itinerary, Totals, Visit, itineraries
from experiments.plans.summary import units
from experiments.reports.tables import to_csv
from hea.model.instance import Instance
from hea.result import Result


def _tidy(row: Iterable[Any]) -> list[Any]:
    """Round to twelve digits, which hides the noise of sums."""
    return [float(f"{cell:.12g}") if isinstance(cell, float) else cell for cell in row]


def _visits(routes: list[Itinerary]) -> list[list[Any]]:
    return [_tidy(visit) for route in routes for visit in route.visits]


def route_csv(instance: Instance, result: Result) -> str:
    # Without the byte-order mark, Excel garbles umlauts.
    return "\ufeff" + to_csv(Visit._fields, _visits(itineraries(instance, result.routes)))


def route_workbook(instance: Instance, result: Result) -> bytes:
    import openpyxl

    book, routes = openpyxl.Workbook(), itineraries(instance, result.routes)
    book.remove(book.worksheets[0])
    _add_sheet(book, "Stops", Visit._fields, _visits(routes))
    totals = [_tidy(route.totals) for route in routes]
    sums = [sum(column) for column in list(zip(*totals, strict=True))[2:]]
    _add_sheet(book, "Routes", Totals._fields, [*totals, ["total", None, *sums]])
    _add_sheet(book, "Units", ["units"], [[units(instance)]])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _add_sheet(book: Any, title: str, headings: Sequence[str], rows: list[list[Any]]) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for column, heading in enumerate(headings, 1):
        head = sheet.cell(1, column, heading)
        head.font = Font(bold=True)
        width = len(heading)
        for number, row in enumerate(rows, 2):
            cell, value = sheet.cell(number, column), row[column - 1]
            if isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                cell.data_type, cell.quotePrefix = "s", True  # =1+1 stays text, even when edited
                width = max(width, len(value))
            else:
                cell.value = value
                cell.number_format = "0.00" if isinstance(value, float) else "0"
        sheet.column_dimensions[head.column_letter].width = min(max(width, 8) + 3, 120)
