"""The load dimensions of a planner's tables: which columns count, and in what units."""

from __future__ import annotations

from hea.errors import InputError, quoted
from hea.formats.tabular.opening.grids import Row
from hea.formats.tabular.recognising.columns import Column
from hea.formats.tabular.recognising.tables import Table, load_kind
from hea.formats.units import KILOGRAMS, LOADS, Unit

_FIELDS = ("demand", "pickup")


class Loads:
    """There is a dimension for each kind of unit that both stops and vehicles have.

    Without a table of vehicles there is one, that of the best heading. Amounts stay in the unit
    of the stops' column, which is also that of `--capacity`.
    """

    def __init__(self, stops: list[Table], vehicles: Table | None) -> None:
        self._own: dict[str, Column] = {}
        for column in (
            one for name in _FIELDS for table in stops for one in table.loads[name].values()
        ):
            self._own.setdefault(load_kind(column), column)
        #: Without any amounts, there is one dimension, in the unit of the vehicles' capacity.
        self.is_missing = not self._own
        if self.is_missing and vehicles and (capacity := vehicles.columns.get("capacity")):
            self._own[load_kind(capacity)] = capacity
        self.kinds = [*self._own][:1]
        if vehicles and "capacity" in vehicles.columns:
            held = vehicles.loads["capacity"]
            self.kinds = [
                kind for kind in LOADS if kind in self._own and kind in held
            ] or self.kinds
        self._only = len(self._own) == 1

    @property
    def units(self) -> list[Unit | None]:
        return [self._own[kind].unit for kind in self.kinds] or [None]

    def columns_of(self, table: Table, *fields: str) -> list[Column]:
        return [
            one
            for name in fields
            for kind in self.kinds
            if (one := self._column(table, name, kind))
        ]

    def _column(self, table: Table, field: str, kind: str) -> Column | None:
        """A lone column is taken for a lone dimension, so that unfitting units are questioned."""
        found = table.loads[field]
        if kind in found or len(self.kinds) > 1 or (field == "demand" and not self._only):
            return found.get(kind)
        return table.columns.get(field)

    def read(self, table: Table, field: str, row: Row) -> list[float] | None:
        """Return None if all its cells are empty. A single one that is empty is 0."""
        columns = [self._column(table, field, kind) for kind in self.kinds]
        if not any(one and one.cell(row) != "" for one in columns):
            return None
        return [
            self._amount(one, row, kind)
            if one and (one.cell(row) != "" or field in ("capacity", "break_max_load"))
            else 0.0
            for one, kind in zip(columns, self.kinds, strict=True)
        ]

    def stock(self, column: Column, row: Row) -> float:
        return self._amount(column, row, self.kinds[0]) if self.kinds else column.amount(row)

    def _amount(self, column: Column, row: Row, kind: str) -> float:
        own = self._own[kind]
        if column is own:
            return column.amount(row, own.unit)
        # A bare demand is in kg, but beside other units that would be a guess.
        wanted = own.unit or (KILOGRAMS if kind == "mass" and column.unit == KILOGRAMS else None)
        if column.unit and (not wanted or wanted.kind != column.unit.kind):
            has = f"is in {wanted.name}" if wanted else "has no unit"
            raise InputError(
                f"{column.where(row)} is in {column.unit.name}, and {quoted(own.title)} {has}. "
                "How do they compare? Give both a unit of one kind, in the heading or as with "
                f"--column {f'{own.name} ({column.unit.name})={own.title}'!r}."
            )
        return column.amount(row, wanted)
