"""A planner's table with one row for each stop."""

from __future__ import annotations

import re
from itertools import islice
from typing import Any

from hea import limits
from hea.errors import InputError, quoted
from hea.formats.draft import Draft, Stop
from hea.formats.numerals import Mark, decimal_mark, number
from hea.formats.tabular.columns import assign_columns, header_score, split_heading
from hea.formats.tabular.tables import Grid, Row, cell_at, find_header, text_of
from hea.model.costs import Costs
from hea.model.fields import FIELDS, fields_of

_IS_DEPOT = {
    **dict.fromkeys(("depot", "dépôt", "d", "warehouse", "hub", "lager"), True),
    **dict.fromkeys(("customer", "c", "client", "stop", "delivery", "kunde"), False),
}
_TOTAL = re.compile(
    r"(grand |sub)?totals?|sum|summe|gesamt(summe|ergebnis)?|ergebnis", re.IGNORECASE
)
_KG_PER_UNIT = {"t": 1000.0, "tonnes": 1000.0, "g": 0.001, "lb": 0.45359237, "lbs": 0.45359237}


def read(tables: list[Grid], source: str, decimal: Mark | None) -> Draft:
    found = find_header(tables, header_score)
    if found is None:
        raise InputError(
            f"{source}: this is neither our JSON, Cordeau, Solomon, VRPLIB nor a table of stops. "
            "A table needs the headings id, type, demand, and lat and lon or x and y."
        )
    table, header = found
    columns = assign_columns(table, header)
    body = (row for row in table.rows(after=header[0]) if row[1] != header[1])
    rows = list(islice(body, limits.STOPS + 1))
    limits.check_size(source, len(rows))
    reader = _RowReader(table, header[1], columns, rows, decimal)
    draft = Draft(
        source, [reader.stop(row) for row in rows], notes=[_describe(table, header, columns)]
    )
    draft.arguments["geographic"] = "lat" in columns
    if weight := _KG_PER_UNIT.get(split_heading(header[1][columns["demand"]])[1]):
        draft.costs = Costs(unit_weight=weight)
    return draft


def _describe(table: Grid, header: Row, columns: dict[str, int]) -> str:
    headings = header[1]
    used = ", ".join(f"{field} = {quoted(headings[column])}" for field, column in columns.items())
    unused = [
        quoted(name)
        for at, name in enumerate(headings)
        if name != "" and at not in columns.values()
    ]
    sheet = f" of sheet {quoted(table.sheet)}" if table.sheet else ""
    return f"Columns{sheet}: {used}." + (f" Not used: {', '.join(unused[:20])}." if unused else "")


class _RowReader:
    def __init__(
        self,
        table: Grid,
        headings: list[Any],
        columns: dict[str, int],
        rows: list[Row],
        decimal: Mark | None,
    ) -> None:
        self._table, self._headings, self._columns = table, headings, columns
        # Pasted columns can differ in their decimal mark, so each speaks for itself first.
        self._marks = {
            field: decimal or decimal_mark(self._cell(row, field) for row in rows)
            for field in columns.keys() - {"id", "type"}
        }
        shown = set(self._marks.values()) - {None}
        self._likely = table.likely_mark if not shown else shown.pop() if len(shown) == 1 else None

    def stop(self, row: Row) -> Stop:
        row_number, cells = row
        if len(cells) > len(self._headings):
            raise InputError(
                f"{self._table.cell(row_number, len(cells) - 1)}: {quoted(cells[-1])} has no "
                "heading. Add one, or put quotes round cells that contain the separator."
            )
        stop = Stop(text_of(self._cell(row, "id")), self._is_depot(row), f"row {row_number}")
        for first, second in (("x", "y"), ("lon", "lat")):
            if first in self._columns:
                stop.position = self._number(row, first), self._number(row, second)
        for field in (one.name for one in FIELDS if one.headings):
            if self._cell(row, field) != "" or (field == "demand" and not stop.is_depot):
                value = self._number(row, field)
                if field in fields_of(depots=True) and value and not stop.is_depot:
                    raise InputError(
                        f"{self._where(row, field)} is {value:g} for a customer. It is a limit "
                        "of depots: empty the cell, or rename the column."
                    )
                stop.values[field] = value
        return stop

    def _is_depot(self, row: Row) -> bool:
        kind = str(self._cell(row, "type")).lower()
        if kind in _IS_DEPOT:
            return _IS_DEPOT[kind]
        for column, cell in enumerate(row[1]):
            if _TOTAL.fullmatch(str(cell).rstrip(":")):
                raise InputError(
                    f"{self._table.cell(row[0], column)}: {quoted(cell)} looks like a totals row. "
                    "Delete the row."
                )
        raise InputError(
            f"{self._where(row, 'type')} is {quoted(kind) if kind else 'empty'}. Write depot or "
            "customer, or delete the row if it is a total or a remark."
        )

    def _cell(self, row: Row, field: str) -> Any:
        return cell_at(row[1], self._columns.get(field, limits.COLUMNS))

    def _where(self, row: Row, field: str) -> str:
        column = self._columns[field]
        return f"{self._table.cell(row[0], column)}: {quoted(self._headings[column])}"

    def _number(self, row: Row, field: str) -> float:
        cell, where = self._cell(row, field), self._where(row, field)
        if field not in ("lat", "lon"):
            return number(cell, where, self._marks[field], self._likely)
        # Degrees stay below a thousand, so 52,123 has only one meaning.
        cell = cell.removesuffix("°") if isinstance(cell, str) else cell
        degrees, most = (
            number(cell, where, "," if "," in str(cell) else "."),
            90 if field == "lat" else 180,
        )
        if abs(degrees) > most:
            raise InputError(
                f"{where} is {quoted(cell)}, outside -{most} to {most} degrees. "
                "Are latitude and longitude swapped, or is the decimal mark missing?"
            )
        return degrees
