"""Which sheet of a workbook holds what."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from hea.errors import InputError, quoted
from hea.formats.tabular.dialect import Dialect
from hea.formats.tabular.grids import Grid, Row, find_header
from hea.formats.tabular.headings import Mappings, letters
from hea.formats.tabular.stops import CHARGER_FIELDS
from hea.formats.tabular.tables import fields_in
from hea.formats.tabular.vocabulary import (
    ADDRESSES,
    LIMITS,
    PLACES,
    ROLES,
    STOPS,
    VEHICLES,
    Vocabulary,
)
from hea.formats.tabular.workbooks import chosen, from_workbook
from hea.model.advice import WARNING

_PLACED = {name for fields in PLACES for name in fields}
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
    lists, additions, fleets, last_resorts = [], [], [], []
    for readings in sheets:
        stops, fleet = (_find(readings, words, mappings) for words in (STOPS, VEHICLES))
        is_asked = not is_book or (dialect.sheet is not None and readings[0] in wanted)
        has_stops = (
            stops and stops.fields & {"demand", "pickup"} and stops.fields & {*_PLACED, "type"}
        )
        if (
            fleet
            and not is_asked
            and (fleet.role == "vehicles" or _is_fleet(fleet, bool(has_stops)))
        ):
            fleets.append(fleet)
        elif stops and _is_a_list(stops) and (is_asked or has_stops or stops.role in _SITES):
            lists.append(stops)
        elif stops and "id" in stops.fields and stops.fields - {*_LABELS, *CHARGER_FIELDS}:
            additions.append(stops)
        elif stops and _is_a_list(stops):
            last_resorts.append(stops)
    if dialect.vehicles:
        fleets = [_fleet_in(dialect.vehicles, mappings)]
    if all(one.role in _SITES for one in lists):  # the customers have no demands, or no places
        placed = [one for one in additions if one.fields & _PLACED]
        customers = placed or ([] if lists else additions or last_resorts)
        lists, additions = lists + customers, [one for one in additions if one not in customers]
    depots = [one for one in lists if one.role in _SITES and len(lists) > 1]
    lists = [one for one in lists if one not in depots and one.grid in wanted]
    if not lists:
        raise InputError(
            f"{source}: this is neither our JSON, VROOM's, Cordeau, Solomon, VRPLIB nor a table of "
            "stops. A table needs the headings id, and lat and lon or x and y. Name others "
            "with --column FIELD=HEADING."
        )
    for group, remedy in ((lists, "Choose one with --sheet"), (fleets, "Hide all but one")):
        if len(group) > 1:
            titles = quoted(sorted(str(one.grid.sheet) for one in group))
            raise InputError(f"{source}: the sheets {titles} all fit. {remedy}.")
    # A sheet that repeats the list's own fields is another day's, or a summary.
    additions = [one for one in additions if not (one.fields - _LABELS) & lists[0].fields]
    additions = [one for one in additions if all(_is_whole(one, place) for place in PLACES)]
    return lists + depots, additions, fleets[0] if fleets else None


def _is_a_list(found: Found) -> bool:
    return len(found.fields) >= 2 or any(ADDRESSES.search(letters(one)) for one in found.header[1])


def _is_whole(found: Found, place: tuple[str, ...]) -> bool:
    return found.fields.issuperset(place) or found.fields.isdisjoint(place)


def _is_fleet(found: Found, has_stops: bool) -> bool:
    return (
        "capacity" in found.fields
        and not has_stops
        and found.role is None
        and any(
            ROLES.get(letters(cell)) == "vehicles"
            or letters(cell) in ("fahrzeug", "vehicule", "vehiculo", "voertuig")
            for cell in found.header[1]
        )
    )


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
