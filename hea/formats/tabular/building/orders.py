"""The ids of an export's rows, of which several may be orders of one customer."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import count

from hea.errors import InputError, quoted
from hea.formats.draft import Stop
from hea.formats.tabular.opening.grids import Row, cell_at, text_of
from hea.formats.tabular.recognising.headings import letters, loose_key
from hea.formats.tabular.recognising.tables import Table
from hea.formats.tabular.recognising.vocabulary import ADDRESSES, STOPS
from hea.model.diagnosis.advice import WARNING, listed


class Orders:
    """Gives each row an id that does not depend on the other rows, as far as the table allows.

    Skipped rows count as present, so cancelling an order never renames another.
    """

    def __init__(self, table: Table) -> None:
        self._table, self._order = table, table.columns.get("order_number")
        self._customer = table.columns.get("id") or self._order or table.require("id")
        rows = table.body.with_skipped
        #: By customer, its lowest order number. Shorter numbers are lower.
        self._lowest: dict[str, str] = {}
        for row in sorted(rows, key=lambda row: (len(self.number(row)), self.number(row))):
            self._lowest.setdefault(self.customer(row), self.number(row))
        #: By row number: the id that a row states, and the one that is unique.
        self._stated = {row[0]: self._stated_id(row) for row in rows}
        self.ids = self._made_unique(rows)

    def customer(self, row: Row) -> str:
        return self._customer.text(row)

    def number(self, row: Row) -> str:
        number = self._order.text(row) if self._order else ""
        return re.sub(r"^(\d+)\.0$", r"\1", number)  # pandas writes this if one cell is empty

    def is_further(self, row: Row) -> bool:
        """Say whether a row is an order of a customer that has one with a lower number."""
        return self._stated[row[0]] not in (self.customer(row), self.number(row))

    def remark(self, row: Row) -> str:
        """Return the order's number for the driver, unless its id has it."""
        is_in_id = self.is_further(row) or self._stated[row[0]] == self.number(row)
        return f"order {self.number(row)}" if self.number(row) and not is_in_id else ""

    def _stated_id(self, row: Row) -> str:
        """A customer's first order has its name, so a later order renames nothing."""
        customer, number = self.customer(row), self.number(row)
        if self._customer is self._order or not customer:
            return number or customer
        return customer if number == self._lowest[customer] else f"{customer} ({number})"

    def _made_unique(self, rows: list[Row]) -> dict[int, str]:
        """The first row keeps a repeated id. The others add their amount, which tells them apart
        wherever they stand."""
        ids, seen, taken = {}, set(), set(self._stated.values())
        amounts = self._table.columns.get("demand")
        endings: dict[str, Iterator[int]] = {}
        for number, cells in rows:
            name = self._stated[number]
            if name and name in seen:
                amount = text_of(cell_at(cells, amounts.index)) if amounts else ""
                unit = f" {amounts.heading.unit.name}" if amounts and amounts.heading.unit else ""
                name = stem = f"{name} ({amount}{unit})" if amount else name
                while name in taken:
                    name = f"{stem} #{next(endings.setdefault(stem, count(2)))}"
                taken.add(name)
            seen.add(name)
            ids[number] = name
        return ids

    def check(self, stops: list[Stop]) -> list[str]:
        """Refuse different places under one id, and return notes on the ids that are repeated.

        There is a stop for each of the table's rows.
        """
        first: dict[str, tuple[Stop, Row]] = {}
        renamed, copies, items = [], [], []
        for stop, row in zip(stops, self._table.rows, strict=True):
            name = self._stated[row[0]]
            other, other_row = first.setdefault(name, (stop, row))
            if other is stop or not name:
                continue
            if stop.position != other.position or stop.is_depot or other.is_depot:
                raise InputError(
                    f"{self._table.grid.row(row[0])}: {quoted(name)} repeats the id of "
                    f"{other.origin}, and only orders for the same place may share one. Give each "
                    "its own id, or name a column that has one with --column id=HEADING."
                )
            renamed.append(quoted(stop.id))
            if row[1] == other_row[1]:
                copies.append(f"{row[0]} (of {other_row[0]})")
            elif self.number(row) and any(amount := stop.values.get("demand") or ()):
                items += [str(row[0])] * (amount == other.values.get("demand"))
        notes = []
        further = [quoted(stop.id) for stop in stops if stop.id.startswith(f"{stop.customer} (")]
        if self._order and further and not renamed:
            notes.append(
                f"A customer's further orders have their numbers in their ids: {listed(further)}. "
                "If rows will be deleted before you replan, plan with "
                f"--column {quoted('id=' + self._table.headings[self._order.index])}."
            )
        if renamed:
            notes.append(
                f"Rows that repeat an id are orders of their own: {listed(renamed)}. A column of "
                "order numbers would give them ids that never change."
            )
        if copies:
            notes.append(
                f"{WARNING}{self._table.grid.source}: some rows are exact copies, and each is "
                f"planned as a further order: {listed(copies)}. Delete them if they are not."
            )
        if items:
            notes.append(
                f"{WARNING}{self._table.grid.source}: some rows repeat an order's number and its "
                f"amount, and each adds to the load: {listed(items)}. If the amount is that of the "
                "whole order, keep only one row for each order."
            )
        return notes

    def share_a_visit(self, stops: list[Stop]) -> bool:
        """Say whether some customers have the same coordinates, and one id, name or address."""
        columns = [self._customer.index, *([self._order.index] if self._order else [])]
        for at, title in enumerate(self._table.headings):
            word = letters(title)
            if STOPS.meanings.get(word, ("",))[0] == "id" or ADDRESSES.search(word):
                columns.append(at)
        places = Counter(stop.position for stop in stops)
        keys = [
            (stop.position, at, loose_key(cell_at(row[1], at)))
            for stop, row in zip(stops, self._table.rows, strict=True)
            if stop.position and places[stop.position] > 1 and not stop.is_depot
            for at in set(columns)
            if cell_at(row[1], at) != ""
        ]
        return len(set(keys)) < len(keys)
