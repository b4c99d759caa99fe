"""A planner's table with one row for each stop."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hea.errors import InputError, quoted
from hea.formats.draft import Draft, Stop
from hea.formats.tabular.building.loads import Loads
from hea.formats.tabular.building.orders import Orders
from hea.formats.tabular.opening.grids import Row, cell_at, id_finder, text_of
from hea.formats.tabular.recognising import totals
from hea.formats.tabular.recognising.columns import Column
from hea.formats.tabular.recognising.headings import letters, words
from hea.formats.tabular.recognising.tables import Table
from hea.formats.tabular.recognising.vocabulary import (
    CANCELLED,
    CHARGER_FIELDS,
    FREE_TEXT,
    NAMES,
    PLACE_FIELDS,
    PLACES,
    ROLES,
)
from hea.model.diagnosis.advice import WARNING, listed
from hea.utilities import size_limits

HOW_TO_GET_COORDINATES = (
    "Addresses are not looked up. Get coordinates from your order system, or from a geocoder such "
    "as Nominatim or QGIS's batch geocoder; for a few stops, right-click them on a web map. Put "
    "them in the columns lat and lon (see docs/spreadsheets.md)."
)
_PRIORITIES = {"low": 0, "normal": 1, "medium": 1, "high": 10, "urgent": 100}


def _priority(column: Column, row: Row) -> float:
    """A larger number is more important."""
    word = letters(column.text(row))
    with suppress(InputError):
        value = _PRIORITIES[word] if word in _PRIORITIES else column.amount(row)
        if 0 <= value <= size_limits.PRIORITY and value == int(value):
            return value
    raise InputError(
        f"{column.where(row)} is {quoted(column.text(row))}. Give a whole number from 0 to "
        f"{size_limits.PRIORITY}, or one of: {', '.join(_PRIORITIES)}."
    )


def position_in(column: Column, row: Row) -> tuple[float, float]:
    """Return the longitude and latitude that stand in one cell."""
    text = column.text(row).strip("()[] ")
    splits = (re.split(sign, text) for sign in (";", "/", r",\s", ",", r"\s+"))
    if not (pair := next((parts for parts in splits if len(parts) == 2), None)):
        raise InputError(
            f"{column.where(row)} is {quoted(column.text(row))}. Write it like 50.1, 8.5."
        )
    first, second = (part.strip() for part in pair)
    lon, lat = (first, second) if column.name == "lon_lat" else (second, first)
    return column.degrees(row, 180, lon), column.degrees(row, 90, lat)


def _means_depot(word: str) -> bool:
    return len(word) > 2 and ROLES.get(word) == "depot"


def has_goods(stop: Stop) -> bool:
    return stop.values.get("demand", stop.values.get("pickup")) is not None


class StopTable:
    """`role` is that of all rows, where the sheet's title stands for a column of types."""

    def __init__(self, table: Table, role: str | None = None) -> None:
        self.table, self._role = table, role
        self._depot_rows: set[int] = set()
        columns = table.columns
        self.orders = Orders(table)
        whole = [fields for fields in PLACES if all(field in columns for field in fields)]
        self.place = whole[0] if whole else ()
        for first, second in (PLACES[0], PLACES[-1]) if not whole else ():
            if first in columns or second in columns:
                table.require(second if first in columns else first)
        self._used = [columns[field] for field in self.place]
        others = {"demand", "pickup", *PLACE_FIELDS}
        self._used += [column for field, column in columns.items() if field not in others]
        taken = {*table.measured, *table.ignored, *(one.index for one in self._used)}
        self._shown = [
            at
            for at, word in enumerate(map(letters, table.headings))
            if at not in taken
            and (FREE_TEXT.search(word) or (NAMES.search(word) and not table.may_limit(at)))
        ]

    def names(self) -> list[str]:
        """Return all that other tables may call its rows, including those that are skipped."""
        rows = self.table.rows + self.table.body.skipped
        return [*dict.fromkeys([*self.orders.ids.values(), *map(self.orders.customer, rows)])]

    def make_depot(self, name: str) -> bool:
        """Take the row with this id or name for a depot, if there is one."""
        for label in (lambda row: self.orders.ids[row[0]], self.orders.customer):
            if (at := id_finder([*map(label, self.table.rows)])(name)) >= 0:
                self._depot_rows.add(self.table.rows[at][0])
                return True
        return False

    def find_depots_by_name(self, loads: Loads) -> list[str]:
        """In a table without types, take the rows called Depot or the like that have no goods.

        "Sports Hub" may be a customer. So such a longer name counts only beside others' demands
        and if no row has a plain one, and it gets a warning. Return the notes.
        """
        plain: dict[int, str] = {}
        longer: dict[int, str] = {}
        for row in [] if "type" in self.table.columns or self._role else self.table.rows:
            name = self.orders.customer(row)
            is_plain = _means_depot(letters(name).rstrip("0123456789"))
            if is_plain or (not loads.is_missing and any(map(_means_depot, words(name).split()))):
                goods = (loads.read(self.table, field, row) or () for field in ("demand", "pickup"))
                if not any(map(any, goods)):
                    (plain if is_plain else longer)[row[0]] = quoted(name)
        self._depot_rows.update(plain or longer)
        names = listed([*plain.values()])
        notes = [f"No column has the type. Taken for a depot by its name: {names}."] * bool(plain)
        if longer:
            notes.append(
                f"{WARNING}{self.table.grid.source}: no column has the type, and some names could "
                f"be those of depots or of customers: {listed([*longer.values()])}. They are taken "
                f"for {'customers' if plain else 'depots'}. Name each depot with --depot."
            )
        return notes

    def add_stops(self, draft: Draft, loads: Loads, has_other_demands: bool) -> None:
        """Give the draft a stop for each row. A flag or another sheet may give their demands."""
        draft.notes += totals.check(self.table, ("demand", "pickup"), self.place)
        stops = [self._stop(row, loads) for row in self.table.rows]
        self._refuse_unplaced(stops)
        # A shipment's receiver needs no demand. One that is misspelt is the fault to name first.
        counts = Counter(stop.customer for stop in stops)
        ids = {stop.customer: stop.id for stop in stops if counts[stop.customer] == 1}
        ids |= {stop.id: stop.id for stop in stops}
        for stop in stops:
            if receiver := stop.values.get("deliver_to"):
                stop.values["deliver_to"] = ids.get(receiver, receiver)
        receivers = {stop.values["deliver_to"] for stop in stops if "deliver_to" in stop.values}
        needs_demands = not (has_other_demands or loads.is_missing)
        if needs_demands and receivers <= {stop.id for stop in stops if not stop.is_depot}:
            for stop, row in zip(stops, self.table.rows, strict=True):
                if not (stop.is_depot or has_goods(stop) or stop.id in receivers):
                    raise self.empty_demand(stop, row)
        draft.notes += self.orders.check(stops)
        draft.stops += stops
        if self.orders.share_a_visit(stops):
            draft.arguments["combine_orders"] = True

    def empty_demand(self, stop: Stop, row: Row) -> InputError:
        return InputError(
            f"{self.table.require('demand').where(row)} is empty. Give a number, which may be 0, "
            "or give --demand for all empty cells."
            + f" If it is a depot, give --depot {stop.id!r}."
            * ("type" not in self.table.columns)
        )

    def _refuse_unplaced(self, stops: list[Stop]) -> None:
        if self.place and (lost := [stop for stop in stops if stop.position is None]):
            names = listed([f"{quoted(stop.id)} ({stop.origin})" for stop in lost])
            raise InputError(
                f"{self.table.grid.source}: coordinates are missing for {names}. Fill in both, or "
                f"take such rows out. {HOW_TO_GET_COORDINATES}"
            )

    def _stop(self, row: Row, loads: Loads) -> Stop:
        role = self._role_of(row)
        is_depot = role in ("depot", "station")
        stop = Stop(self.orders.ids[row[0]], is_depot, self.table.grid.place(row[0]))
        stop.customer, stop.remark = self.orders.customer(row), self.orders.remark(row)
        self.fill(stop, row, loads)
        if role == "station":
            remedy = "Give it in a column 'charging power (kW)'."
            stop.make_station(self.table.grid.row(row[0]), remedy)
        stop.is_pickup = role == "pickup"
        return stop

    def fill(self, stop: Stop, row: Row, loads: Loads) -> None:
        table = self.table
        # Where an address was not found, an export may have #N/A or NULL for its coordinates.
        place = [table.columns[field].text(row) for field in self.place]
        if place and all(any(map(str.isdigit, text)) for text in place):
            stop.position = self._position(row)
        found: dict[str, Any] = {
            name: loads.read(table, name, row) for name in ("demand", "pickup")
        }
        found["window"] = table.window(row)
        readers: dict[str, Callable[[Column, Row], Any]] = {
            "service": Column.duration,
            "release": Column.clock,
            "prize": Column.amount,
            "vehicles": Column.amount,
            "capacity": loads.stock,
            "needs": Column.skills,
            "deliver_to": Column.text,
            "setup": Column.duration,
            "service_by_type": Column.durations_by_name,
            "setup_by_type": Column.durations_by_name,
            "locked_to": Column.names,
            "priority": _priority,
        }
        for name, read in readers.items():
            if column := table.filled(name, row):
                found[name] = read(column, row)
                if name in ("vehicles", "capacity") and found[name] and not stop.is_depot:
                    raise InputError(
                        f"{column.where(row)} is {found[name]:g} for a customer. It is a limit of "
                        f"depots: empty the cell, or give --column {f'ignore={column.title}'!r}."
                    )
        for field, name in CHARGER_FIELDS.items():
            if column := table.filled(field, row):
                if not stop.is_depot:
                    raise InputError(
                        f"{column.where(row)} is for a station or a depot, and this row is "
                        "neither. Empty the cell."
                    )
                found[name] = column.amount(row)
                column.shared.has_clock |= name == "power" and column.unit is not None
        for name, value in found.items():
            if value is not None and stop.values.setdefault(name, value) != value:
                raise InputError(
                    f"{table.grid.row(row[0])}: {quoted(stop.id)} has two of {name}. Keep one."
                )
        texts = [stop.remark, *(text_of(cell_at(row[1], at)) for at in self._shown)]
        stop.remark = ", ".join(filter(None, texts))

    def _position(self, row: Row) -> tuple[float, float]:
        first, *others = (self.table.columns[field] for field in self.place)
        if first.name == "x":
            return first.amount(row), others[0].amount(row)
        if others:
            return first.degrees(row, 180), others[0].degrees(row, 90)
        return position_in(first, row)

    def _role_of(self, row: Row) -> str:
        column = self.table.columns.get("type")
        role = ROLES.get(letters(column.cell(row))) if column else None
        role = "depot" if row[0] in self._depot_rows else role
        if role in ("depot", "station", "customer", "pickup"):
            return role
        if column and (column.text(row) or not self._role):
            if not (text := column.text(row)):
                remedy = "delete the row if it is a total or a remark"
            elif CANCELLED.search(words(text)):
                remedy = f"give --skip {f'{column.title}={text}'!r}"
            else:
                remedy = (
                    f"say what it means, as with --value {f'customer={text}'!r} or --value "
                    f"{f'depot={text}'!r}. If the column is about something else, give --column "
                    f"{f'ignore={column.title}'!r}"
                )
            raise InputError(
                f"{column.where(row)} is {quoted(text) if text else 'empty'}. Write depot or "
                f"customer (or station), or {remedy}."
            )
        return self._role or "customer"

    def account(self, what: str, loads: Loads) -> list[str]:
        used = self._used + loads.columns_of(self.table, "demand", "pickup")
        return self.table.account(what, used, self._shown)
