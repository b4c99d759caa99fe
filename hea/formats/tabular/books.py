"""A planner's input as a whole: one draft from all its tables."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from hea.errors import InputError, quoted, suggestion
from hea.formats.draft import Draft
from hea.formats.tabular.building import additions, completion, settings, vehicles
from hea.formats.tabular.building.loads import Loads
from hea.formats.tabular.building.stops import HOW_TO_GET_COORDINATES, StopTable
from hea.formats.tabular.opening.grids import Grid, cell_at, id_finder, text_of
from hea.formats.tabular.recognising import plausible
from hea.formats.tabular.recognising.columns import Column, Shared
from hea.formats.tabular.recognising.dialect import Dialect
from hea.formats.tabular.recognising.headings import letters, loose_key, words
from hea.formats.tabular.recognising.sheets import Found, is_settings, sort_out, unread
from hea.formats.tabular.recognising.tables import Table
from hea.formats.tabular.recognising.vocabulary import ADDRESSES, CANCELLED, STOPS, VEHICLES
from hea.model.diagnosis.advice import WARNING, listed
from hea.model.units import Units
from hea.model.vehicles.costs import Costs

_DAWN = 6  # o'clock
#: The input is read again without each column that may be at fault. This is more than there are
#: such fields, so only headings that repeat many times exceed it.
_MAX_SUSPECTS = 60


def read(grids: list[Grid], source: str, dialect: Dialect) -> Draft:
    """`grids` are the sheets of a workbook, or the readings of one text.

    If a fault goes away without a dispensable column, that column is left out with a warning.
    """
    outcome, suspects = _attempt(grids, source, dialect)
    faults, warnings = [], []
    while isinstance(outcome, InputError):
        if len(suspects) > _MAX_SUSPECTS:
            raise outcome
        faults.append(fault := str(outcome))
        for column in sorted(suspects, key=lambda one: not _is_named(one, fault)):
            without = replace(dialect, unreadable=(*dialect.unreadable, column.address))
            outcome, suspects = _attempt(grids, source, without)
            if isinstance(outcome, Draft) or (_is_named(column, fault) and str(outcome) != fault):
                break
        else:
            raise InputError(" Without that column: ".join(dict.fromkeys([faults[0], fault])))
        dialect = without
        warnings.append(
            f"{WARNING}the column {quoted(column.title)} is not used, since it cannot be read as "
            f"the {column.name}. {fault} To dismiss it, give --column {f'ignore={column.title}'!r}."
        )
    outcome.notes += warnings
    return outcome


def _is_named(column: Column, fault: str) -> bool:
    return quoted(column.title) in fault or column.name in fault


def _attempt(
    grids: list[Grid], source: str, dialect: Dialect
) -> tuple[Draft | InputError, list[Column]]:
    """Return the draft or its fault, and the dispensable columns that were met."""
    shared = Shared(dialect)
    try:
        return _read(grids, source, shared), []
    except InputError as error:
        return error, shared.dispensable


def _read(grids: list[Grid], source: str, shared: Shared) -> Draft:
    dialect = shared.dialect
    setting_sheets = [one for one in grids if is_settings(one)]
    others = [one for one in grids if one not in setting_sheets]
    lists, further, fleet = sort_out(others or grids, source, dialect)

    def stop_table(found: Found, role: str | None = None) -> StopTable:
        return StopTable(Table(found.grid, found.header, STOPS, shared), role)

    has_depots = len(lists) > 1 or dialect.depots
    own = [stop_table(one, one.role or ("customer" if has_depots else None)) for one in lists]
    find = id_finder([name for one in own for name in one.names()])
    more = [one for one in map(stop_table, further) if any(find(name) >= 0 for name in one.names())]
    garage = Table(fleet.grid, fleet.header, VEHICLES, shared) if fleet else None
    stop_tables = [one.table for one in own + more]
    tables = stop_tables + ([garage] if garage else [])
    headers = [(one.header[1], STOPS) for one in lists + further]
    headers += [(fleet.header[1], VEHICLES)] if fleet else []
    dialect.mappings.check_used(source, headers)
    idle_rules = _idle_skip_rules(source, dialect, tables)

    draft = Draft(source, [], is_table=True)
    draft.arguments["geographic"] = _is_geographic(own + more, source, dialect)
    loads = Loads(stop_tables, garage)
    _read_stops(draft, own, more, loads, shared)
    accounts = [note for one in own for note in one.account("stop(s)", loads)]
    accounts += [note for one in more for note in one.account("row(s) about stops", loads)]
    draft.notes = [*accounts, *draft.notes, *_odd_prizes(draft), *idle_rules]
    has_loads = dialect.demand or not loads.is_missing
    if garage:
        if has_loads:
            garage.require("capacity")
        vehicles.read(garage, draft, loads)
    elif not has_loads:
        draft.arguments["capacity"] = 1.0  # there is nothing to carry
    for sheet in setting_sheets:
        settings.read(sheet, draft, shared)
    draft.notes += unread(others, [one.grid for one in tables], dialect)
    draft.notes += _after_midnight(draft, shared.night_ends)

    first = loads.units[0]
    if first and first.kind == "mass":
        draft.costs = Costs(unit_weight=first.size)
    names = tuple(one.name if one else "" for one in loads.units)
    draft.units = Units(time="h" if shared.has_clock else None, load=names if any(names) else ())
    draft.doubts += [
        *sorted(shared.doubts, key=lambda one: not one.is_question)[:1],
        *(doubt for one in tables for doubt in plausible.doubts(one)),
    ]
    if shared.dispensable:
        _check_dispensable(draft, shared)
    return draft


def _check_dispensable(draft: Draft, shared: Shared) -> None:
    """Raise now the faults of such columns that would show only once the instance is built."""
    has_real_units = shared.has_clock or draft.arguments["geographic"]
    types = draft.arguments.get("vehicle_types", ())
    known = {
        "deliver_to": ("stop", {name for one in draft.stops for name in (one.id, one.customer)}),
        "locked_to": ("vehicle", {name for one in types for name in (one.id, one.category)}),
    }
    for column in shared.dispensable:
        for doubt in plausible.doubts_about(column):
            if doubt.is_question and (has_real_units or not doubt.needs_real_units):
                raise InputError(doubt.text)
        if column.name in known:
            what, names = known[column.name]
            rows = [row for row in column.rows if column.names(row)]
            if rows and all(names.isdisjoint([column.text(r), *column.names(r)]) for r in rows):
                text = column.text(rows[0])
                raise InputError(
                    f"{column.where(rows[0])} is {quoted(text)}, which is no {what}. "
                    + suggestion(text, sorted(filter(None, names))[:1000], "Correct it.")
                )
    draft.check_stops()


def _read_stops(
    draft: Draft, own: list[StopTable], more: list[StopTable], loads: Loads, shared: Shared
) -> None:
    """Give the draft its stops: from their own lists, then from further sheets and from flags."""
    completion.add_depots(draft, own, loads, shared)
    has_default = shared.dialect.demand is not None
    with_demands = [one for one in more if "demand" in one.table.columns]
    for one in own:
        one.add_stops(draft, loads, has_other_demands=has_default or bool(with_demands))
    names = [name for table in own for name in table.names()]
    for one in sorted(more, key=lambda one: one not in with_demands):
        additions.join(draft, one, loads, names, has_default)
    completion.fill_gaps(draft, own[0].table, loads, shared)
    for stop in draft.stops:
        if stop.is_pickup and "demand" in stop.values and not any(stop.values.get("pickup", ())):
            stop.values["pickup"] = stop.values.pop("demand")


def _is_geographic(tables: list[StopTable], source: str, dialect: Dialect) -> bool:
    kinds = {one.place[0] != "x" for one in tables if one.place}
    if len(kinds) > 1:
        raise InputError(f"{source}: x and y are mixed with lat and lon. Use one kind.")
    if not kinds and not dialect.has_matrix:
        has_addresses = any(ADDRESSES.search(letters(one)) for one in tables[0].table.headings)
        raise InputError(
            f"{source}: there are neither coordinates nor distances. "
            + f"{HOW_TO_GET_COORDINATES} " * has_addresses
            + "If some columns hold coordinates, name them with --column lat=HEADING --column "
            "lon=HEADING, or x and y. A table of distances is given with --matrix."
        )
    return True in kinds


def _idle_skip_rules(source: str, dialect: Dialect, tables: list[Table]) -> list[str]:
    """Refuse an unknown heading, and warn of a cell that no row has, as it may be mistyped.

    A day without cancellations is no such case.
    """
    headings = [str(title) for one in tables for title in one.headings]
    for heading in dialect.skip:
        if loose_key(heading) not in map(loose_key, headings):
            raise InputError(
                f"{source}: --skip names the heading {quoted(heading)}, which neither the stops "
                f"nor the vehicles have. {suggestion(heading, headings[:40])}"
            )
    matched = {
        (loose_key(title), loose_key(text_of(cell_at(cells, at))))
        for one in tables
        for _, cells in one.body.skipped
        for at, title in enumerate(one.headings)
    }
    return [
        f"{WARNING}--skip {quoted(f'{heading}={cell}')} matches no row of {source}."
        for heading, cells in dialect.skip.items()
        for cell in cells
        if cell and not CANCELLED.search(words(cell))
        if (loose_key(heading), loose_key(cell)) not in matched
    ]


def _odd_prizes(draft: Draft) -> Iterator[str]:
    """A prize makes a stop optional, which a 0 or a cell left over from an example does unseen."""
    customers = [stop for stop in draft.stops if not stop.is_depot]
    optional = [stop for stop in customers if stop.values.get("prize", math.inf) < math.inf]
    remedy = "A customer that must be served has an empty cell there."
    if free := [quoted(stop.id) for stop in optional if stop.values["prize"] == 0]:
        yield (
            f"{WARNING}{draft.source}: the prize is 0 for {listed(free)}, so leaving them out "
            f"costs nothing. {remedy}"
        )
    elif len(optional) == 1 and len(customers) > 2:
        yield (
            f"{WARNING}{draft.source}, {optional[0].origin}: {quoted(optional[0].id)} is the only "
            f"customer with a prize, and may be left out. {remedy}"
        )


def _after_midnight(draft: Draft, night_ends: float) -> Iterator[str]:
    """Beside 22:00-2:00, a window 0:30-1:30 is probably meant for the same night."""
    early = [
        quoted(stop.id)
        for stop in (draft.stops if night_ends else ())
        if (window := stop.values.get("window")) and not isinstance(window[0], list)
        if window[1] is not None and window[1] <= max(night_ends, _DAWN)
    ]
    if early:
        yield (
            f"{WARNING}{draft.source}: some times run past midnight, but the windows of "
            f"{listed(early)} are on the morning before. For the same night, write 'day 2 1:00' "
            "or 25:00."
        )
