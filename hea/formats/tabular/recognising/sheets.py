"""Which sheet of a workbook holds what."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from hea.errors import InputError, quoted
from hea.formats.tabular.opening.grids import Grid, Row, find_header
from hea.formats.tabular.opening.workbooks import chosen, from_workbook
from hea.formats.tabular.recognising.dialect import Dialect
from hea.formats.tabular.recognising.headings import Mappings, letters
from hea.formats.tabular.recognising.tables import fields_in
from hea.formats.tabular.recognising.vocabulary import (
    ADDRESSES,
    CHARGER_FIELDS,
    LIMITS,
    PLACE_FIELDS,
    PLACES,
    ROLES,
    STOPS,
    VEHICLE_WORDS,
    VEHICLES,
    Vocabulary,
)
from hea.model.diagnosis.advice import WARNING

#: The roles of the sheets that stand beside a list of customers.
_SITES = ("depot", "station")
#: The fields that several sheets about the same stops may have.
_LABELS = {"id", "type", "order_number"}


@dataclass(frozen=True)
class Found:
    grid: Grid
    header: Row
    fields: set[str]

    @property
    def role(self) -> str | None:
        """What the sheet's title says that its rows are."""
        role = ROLES.get(letters(self.grid.sheet or ""))
        is_about_others = role == "station" and "charging_power" not in self.fields
        return None if is_about_others else role  # such as the petrol stations that a firm supplies


def is_settings(grid: Grid) -> bool:
    return ROLES.get(letters(grid.sheet or "")) == "settings" and not grid.is_hidden


def has_other_sheet(workbook: bytes, source: str, dialect: Dialect) -> bool:
    """Say whether `--sheet` names a sheet of this workbook that lists no stops."""
    try:
        named = chosen(from_workbook(workbook, source), dialect.sheet) if dialect.sheet else []
    except InputError:
        return False
    found = _find(named, STOPS, dialect.mappings)
    return bool(named) and not (found and {"id", "demand"} <= found.fields)


def _find(grids: list[Grid], vocabulary: Vocabulary, mappings: Mappings) -> Found | None:
    found = find_header(grids, lambda cells: len(fields_in(cells, vocabulary, mappings)))
    return found and Found(*found, fields_in(found[1][1], vocabulary, mappings))


def sort_out(
    grids: list[Grid], source: str, dialect: Dialect
) -> tuple[list[Found], list[Found], Found | None]:
    """Return the lists of stops, the tables that add fields to those, and the vehicles."""
    mappings, is_book = dialect.mappings, any(grid.sheet for grid in grids)
    wanted = chosen(grids, dialect.sheet) if is_book else grids
    sheets = [[one] for one in grids if not one.is_hidden or one in wanted] if is_book else [grids]
    kinds: dict[str, list[Found]] = defaultdict(list)
    for readings in sheets:
        is_asked = not is_book or (dialect.sheet is not None and readings[0] in wanted)
        if judged := _judge(readings, mappings, is_asked):
            kinds[judged[0]].append(judged[1])
    fleets = [_fleet_in(dialect.vehicles, mappings)] if dialect.vehicles else kinds["fleet"]
    lists = kinds["list"] + _customers_elsewhere(kinds)
    sites = [one for one in lists if one.role in _SITES and len(lists) > 1]
    main = [one for one in lists if one not in sites and one.grid in wanted]
    if not main:
        raise InputError(
            f"{source}: this is neither our JSON, VROOM's, Cordeau, Solomon, VRPLIB nor a table of "
            "stops. A table needs the headings id, and lat and lon or x and y. Name others "
            "with --column FIELD=HEADING."
        )
    for group, remedy in ((main, "Choose one with --sheet"), (fleets, "Hide all but one")):
        if len(group) > 1:
            titles = quoted(sorted(str(one.grid.sheet) for one in group))
            raise InputError(f"{source}: the sheets {titles} all fit. {remedy}.")
    # A sheet that repeats the list's own fields is another day's, or a summary.
    additions = [
        one
        for one in kinds["addition"]
        if one not in lists
        and not (one.fields - _LABELS) & main[0].fields
        and all(_is_whole(one, place) for place in PLACES)
    ]
    return main + sites, additions, fleets[0] if fleets else None


def _judge(readings: list[Grid], mappings: Mappings, is_asked: bool) -> tuple[str, Found] | None:
    """Return what a sheet seems to be by itself. One that `is_asked` for is meant to list stops."""
    stops, fleet = (_find(readings, words, mappings) for words in (STOPS, VEHICLES))
    fields = stops.fields if stops else set()
    has_stops = bool(fields & {"demand", "pickup"} and fields & {*PLACE_FIELDS, "type"})
    if fleet and not is_asked and _is_fleet(fleet, has_stops):
        return "fleet", fleet
    if stops is None:
        return None
    if _is_a_list(stops) and (is_asked or has_stops or stops.role in _SITES):
        return "list", stops
    if "id" in fields and fields - {*_LABELS, *CHARGER_FIELDS}:
        return "addition", stops
    return ("last resort", stops) if _is_a_list(stops) else None


def _customers_elsewhere(kinds: dict[str, list[Found]]) -> list[Found]:
    """Return the sheets that may list the customers, if none has both demands and places."""
    if any(one.role not in _SITES for one in kinds["list"]):
        return []
    placed = [one for one in kinds["addition"] if one.fields & PLACE_FIELDS]
    return placed if placed or kinds["list"] else kinds["addition"] or kinds["last resort"]


def _is_a_list(found: Found) -> bool:
    return len(found.fields) >= 2 or any(ADDRESSES.search(letters(one)) for one in found.header[1])


def _is_whole(found: Found, place: tuple[str, ...]) -> bool:
    return found.fields.issuperset(place) or found.fields.isdisjoint(place)


def _is_fleet(found: Found, has_stops: bool) -> bool:
    if found.role is not None:
        return found.role == "vehicles"
    headings = map(letters, found.header[1])
    names_vehicles = any(one in VEHICLE_WORDS or ROLES.get(one) == "vehicles" for one in headings)
    return names_vehicles and "capacity" in found.fields and not has_stops


def _fleet_in(grids: list[Grid], mappings: Mappings) -> Found:
    titled = [one for one in grids if ROLES.get(letters(one.sheet or "")) == "vehicles"]
    found = _find(chosen(titled or grids, None), VEHICLES, mappings)
    if found is None:
        raise InputError(
            f"{grids[0].source}: this is no table of vehicles. It needs the headings vehicle and "
            "capacity. Name others with --column FIELD=HEADING."
        )
    return found


def unread(grids: list[Grid], used: list[Grid], dialect: Dialect) -> Iterator[str]:
    for grid in grids:
        rows = [] if grid in used or not grid.sheet else [*islice(grid.rows(), 10)]
        headings = [cell for _, cells in rows if len(cells) > 1 for cell in cells[:50]]
        texts = [letters(one) for one in (grid.sheet, *headings) if len(str(one)) < 40]
        text = f"The {'hidden ' * grid.is_hidden}sheet {quoted(grid.sheet)} is not read."
        if rows and not (grid.is_hidden or dialect.sheet) and any(map(LIMITS.search, texts)):
            yield (
                f"{WARNING}{text} It seems to hold limits or distances. For vehicles, call it "
                "Vehicles. For facts about stops, give it a column 'id', and no field that the "
                "stops have. For distances, give --matrix with this file. Otherwise hide it."
            )
        elif rows:
            yield text
