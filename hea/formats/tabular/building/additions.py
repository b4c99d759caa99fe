"""Further sheets about the same stops, such as their windows or the day's orders."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from hea.errors import InputError, quoted
from hea.formats.draft import Draft, Stop
from hea.formats.tabular.building.loads import Loads
from hea.formats.tabular.building.stops import StopTable, has_goods
from hea.formats.tabular.opening.grids import Row, id_finder
from hea.formats.tabular.recognising.vocabulary import STOPS
from hea.model.diagnosis.advice import WARNING, listed


def join(
    draft: Draft, addition: StopTable, loads: Loads, names: list[str], has_default_demand: bool
) -> None:
    """Add a sheet's fields to the stops that its rows name.

    A row about a customer is about all its orders. A row that is skipped takes them out, and one
    about a stop that is skipped has no effect. `names` has those of the skipped stops too.
    """
    by_name: dict[str, list[Stop]] = defaultdict(list)
    for stop in draft.stops:
        for name in {stop.id, stop.customer}:
            by_name[name].append(stop)
    names = [*dict.fromkeys([*names, *by_name])]
    find, orders, table = id_finder(names), addition.orders, addition.table
    has_amounts = bool(table.columns.keys() & {"demand", "pickup"})
    has_demands = "demand" in table.columns

    def place_of(row: Row) -> int:
        own = find(orders.ids[row[0]])
        return own if own >= 0 else find(orders.customer(row))

    def is_new_order(row: Row) -> bool:
        return has_demands and orders.is_further(row) and find(orders.ids[row[0]]) < 0

    targets: list[tuple[Row, Stop]] = []
    new: dict[str, Stop] = {}
    unknown: list[str] = []
    for row in table.rows:
        where = f"{table.columns['id'].where(row)} is {quoted(orders.customer(row))}"
        if (at := place_of(row)) < 0:
            if table.columns.keys().isdisjoint({*STOPS.strict} - {"id"}):
                unknown.append(str(row[0]))  # as in a list of all the firm's customers
                continue
            raise InputError(
                f"{where}, which is no stop. Correct it, or hide the sheet if it is not about "
                "these stops."
            )
        if has_amounts and len(by_name[names[at]]) > 1:
            raise InputError(f"{where}, which has several orders. Give each order's own amount.")
        for stop in by_name[names[at]]:
            if is_new_order(row) and not stop.is_depot:
                name = f"{stop.id} ({orders.number(row)})"
                stop = new.setdefault(name, replace(stop, id=name, values=dict(stop.values)))
                draft.arguments["combine_orders"] = True
            targets.append((row, stop))
    for row, stop in targets:
        addition.fill(stop, row, loads)
        if has_demands and not (has_default_demand or stop.is_depot or has_goods(stop)):
            raise addition.empty_demand(stop, row)

    named = {stop.id for _, stop in targets}
    skipped = [place_of(row) for row in table.body.skipped if not is_new_order(row)]
    gone = {stop.id for at in skipped if at >= 0 for stop in by_name[names[at]]} - named
    draft.stops = [stop for stop in draft.stops if stop.is_depot or stop.id not in gone]
    if has_demands:
        _without_orders(draft, addition, named, has_default_demand)
    draft.stops += new.values()
    if unknown:
        draft.notes.append(
            f"{WARNING}{draft.source}: some rows of sheet {quoted(table.grid.sheet)} name no stop, "
            f"and are not used: {listed(unknown)}."
        )


def _without_orders(
    draft: Draft, addition: StopTable, named: set[str], has_default_demand: bool
) -> None:
    """Leave out the customers that a sheet of demands does not name, unless a flag gives one."""
    needed = named | {stop.values.get("deliver_to") for stop in draft.stops}
    idle = {
        stop.id: quoted(stop.id)
        for stop in draft.stops
        if not (stop.is_depot or has_goods(stop) or stop.id in needed)
    }
    outcome = "They are visited all the same, because of --demand. Without it they are left out."
    if not has_default_demand:
        draft.stops = [stop for stop in draft.stops if stop.id not in idle]
        outcome = "They are left out. To visit them, give --demand."
    if idle:
        draft.notes.append(
            f"{WARNING}{draft.source}: some customers have no order in sheet "
            f"{quoted(addition.table.grid.sheet)}: {listed([*idle.values()])}. {outcome}"
        )
