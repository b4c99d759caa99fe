"""What flags add to an export that has no depot, no demands or no service times."""

from __future__ import annotations

import math
import re

from hea.errors import InputError, quoted, suggestion
from hea.formats.draft import Draft, Stop
from hea.formats.numerals import number
from hea.formats.tabular.building.loads import Loads
from hea.formats.tabular.building.stops import StopTable, has_goods, position_in
from hea.formats.tabular.recognising.columns import Column, Shared
from hea.formats.tabular.recognising.headings import split_heading, with_any_word
from hea.formats.tabular.recognising.plausible import doubts_about
from hea.formats.tabular.recognising.tables import Table
from hea.formats.units import LOADS
from hea.model.diagnosis.advice import WARNING, listed

#: Two numbers, which may be degrees with minutes and a side, after an optional "NAME=".
_COORDINATES = re.compile(r"(?:([^=]+)=)?\s*(\(?[-+−NS]?\s?\d[^=]*[,;\s/][^=]*\d[\W_EW]*)")


def add_depots(draft: Draft, tables: list[StopTable], loads: Loads, shared: Shared) -> None:
    """Mark the rows that are depots, and give the draft the depots that have no row."""
    if not shared.dialect.depots:
        draft.notes += [note for one in tables for note in one.find_depots_by_name(loads)]
        return
    added: list[Stop] = []
    taken = [name for one in tables for name in one.names()]
    for entry in shared.dialect.depots:
        if any(one.make_depot(entry) for one in tables):
            continue
        if not (found := _COORDINATES.fullmatch(entry.strip()[:200])):
            remedy = "Give a row's id, or a latitude and a longitude such as '50.1,8.5'."
            raise InputError(
                f"{draft.source}: --depot is {quoted(entry)}, and no row has that id. "
                + suggestion(entry, taken[:1000], remedy)
            )
        name = (found[1] or "").strip() or f"Depot {len(added) + 1}".removesuffix(" 1")
        if name in taken:
            raise InputError(
                f"{draft.source}: there is already a stop {quoted(name)}. Give --depot its id, or "
                f"give the new depot another name, as in {f'Base={found[2]}'!r}."
            )
        added.append(Stop(name, True, "--depot", _position(found[2], draft, tables[0], shared)))
        taken.append(name)
    draft.stops += added
    if places := [f"{quoted(one.id)} at {_describe(one, draft)}" for one in added]:
        draft.notes.append(f"From --depot: {listed(places)}.")


def _position(text: str, draft: Draft, table: StopTable, shared: Shared) -> tuple[float, float]:
    if draft.arguments["geographic"]:
        column, row = Column.of_flag("--depot", text, "lat_lon", shared, kinds=None)
        return position_in(column, row)
    parts = re.split(r"\s*;\s*" if ";" in text else r"[,\s]+", text.strip("() "))
    if len(parts) != 2 or not table.place:
        remedy = "Give x and y, as in '3,4'." if table.place else "Give a row's id."
        raise InputError(f"--depot is {quoted(text)}, and the stops have no degrees. {remedy}")
    units = (table.table.columns[axis].unit for axis in "xy")
    x, y = (
        number(part, "--depot") * (unit.size if unit else 1.0)
        for part, unit in zip(parts, units, strict=True)
    )
    return x, y


def _describe(depot: Stop, draft: Draft) -> str:
    assert depot.position is not None
    x, y = depot.position
    return f"latitude {y:g}, longitude {x:g}" if draft.arguments["geographic"] else f"{x:g}, {y:g}"


def fill_gaps(draft: Draft, table: Table, loads: Loads, shared: Shared) -> None:
    """Give the stops what flags say."""
    dialect = shared.dialect
    depots = [stop for stop in draft.stops if stop.is_depot and not stop.is_station]
    customers = [stop for stop in draft.stops if not stop.is_depot]
    if not depots:
        raise InputError(
            f"{draft.source}: there is no depot. Give --depot 'LAT,LON' or --depot with a row's "
            "id, or add a row with the type depot."
        )
    if dialect.depot_hours is not None:
        column, row = Column.of_flag("--depot-hours", dialect.depot_hours, "window", shared, None)
        windows = column.windows(row)
        shared.has_clock = True
        for depot in depots:
            depot.values["window"] = windows if len(windows) > 1 else windows[0]
    if dialect.service is not None:
        column, row = Column.of_flag("--service", dialect.service, "service", shared)
        is_real = shared.has_clock or draft.arguments["geographic"]
        hours = column.minutes(row) if is_real else column.duration(row)
        draft.doubts += doubts_about(column)
        lacking = [stop for stop in customers if "service" not in stop.values]
        for stop in lacking:
            stop.values["service"] = hours
        time = f"{60 * hours:.10g} min" if shared.has_clock else f"{hours:g}"
        draft.notes.append(f"--service gives {len(lacking):,} of the customers {time}.")
    if dialect.demand is not None:
        if not 0 <= dialect.demand < math.inf:
            raise InputError(f"--demand is {dialect.demand:g}. Give 0 or more.")
        receivers = {stop.values.get("deliver_to") for stop in customers}
        lacking = [stop for stop in customers if not has_goods(stop) and stop.id not in receivers]
        for stop in lacking:
            stop.values["demand"] = [dialect.demand, *[0.0] * (len(loads.kinds) - 1)]
        draft.notes.append(f"--demand gives {len(lacking):,} of the customers {dialect.demand:g}.")
    elif loads.is_missing:
        _refuse_unknown_load(table)
        draft.notes.append(
            f"{WARNING}{draft.source}: no column holds the demand, so the vehicles never fill up. "
            "Name one with --column demand=HEADING, or give every customer the same with "
            "--demand, which may be 0."
        )


def _refuse_unknown_load(table: Table) -> None:
    """A heading with the unit of a load, such as "Last_t", is the demand under another name."""
    known = table.ignored | {one.index for one in table.columns.values()}
    for at, title in enumerate(table.headings):
        unit = with_any_word(title, split_heading(title)).unit
        if at not in known and unit and unit.kind in LOADS and table.holds_numbers(at):
            table.require("demand")
