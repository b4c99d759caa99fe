"""What a planner has done to a route sheet that we wrote.

Each row of such a sheet has a cell that says where it was written, its `Origin`. An edit changes
one thing and leaves the rest of the row stale: a pasted row keeps its old route and order, and a
row with a new route keeps its old order, depot and vehicle. Comparing a row with its origin tells
the edit from what is stale.
"""

from __future__ import annotations

import math
import re
import statistics
import unicodedata
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from hea.errors import InputError, quoted
from hea.formats.tabular.opening.grids import cell_at, id_finder, text_of

#: The type of a row that has no route, and also its origin.
LEFT_OUT = "left out"
START, END = "start", "end"

_ORIGIN = re.compile(rf"(.+)[ \xa0]#(\d{{1,9}})(?:[ \xa0]({START}|{END}))?", re.DOTALL | re.ASCII)


class Origin(NamedTuple):
    """Where a row was written. One that was left out has no `route`."""

    route: str
    order: int = 0
    terminal: str = ""  # START or END, for the depots at the two ends of a route

    def __str__(self) -> str:
        return f"{self.route} #{self.order} {self.terminal}".strip() if self.route else LEFT_OUT

    @classmethod
    def parse(cls, text: str) -> Origin | None:
        if found := _ORIGIN.fullmatch(text):
            return cls(found[1], int(found[2]), found[3] or "")
        return cls("") if text == LEFT_OUT else None


@dataclass(eq=False)
class SheetRow:
    where: str  # for the start of a message
    cells: list[Any]
    stop: int
    route: str
    order: float | None
    facts: dict[str, str]  # its depot and vehicle_type, where they are filled in
    origin: Origin | None  # None in a row that the planner has added

    @property
    def home(self) -> str:
        """The route in which it was written, if any."""
        return self.origin.route if self.origin else ""

    @property
    def terminal(self) -> str:
        return self.origin.terminal if self.origin else ""

    @property
    def has_new_order(self) -> bool:
        return self.order is not None and not (self.origin and self.origin.order == self.order)


@dataclass
class EditedRoute:
    rows: list[SheetRow] = field(default_factory=list)  # in the order of the visits
    #: Rows that were given this route, and no position in it.
    unplaced: list[SheetRow] = field(default_factory=list)
    #: The route of the written sheet that this one continues. A new route has none.
    home: str = ""


class Edits(NamedTuple):
    routes: dict[str, EditedRoute]  # by label
    labels: dict[str, str]  # by written route, what it is called now
    changed: list[SheetRow]  # the rows that were moved, added or taken out
    is_sorted: bool  # if so, the places of the rows were not taken as edits


def edits_of(rows: list[SheetRow], aliases: dict[str, str]) -> Edits:
    """Return the routes that an edited sheet means. `aliases` are other names of written routes."""
    _demote_copied_terminals(rows)
    written = _written_order(rows, _ranks_by_position(rows))
    unmoved = _unmoved(rows, written)
    if is_sorted := _is_sorted(rows, written, unmoved):
        homes = sorted({row.home for row in rows} - {""}, key=lambda name: (len(name), name))
        written = _written_order(rows, homes)
        unmoved = set(written)
        rows = [*written, *(row for row in rows if row not in written)]
    lies_in = _surrounding_routes(rows, unmoved)
    if is_sorted:
        lies_in |= {row: "" for row in rows if row not in written}

    labels = _labels(rows)
    routes: dict[str, EditedRoute] = {}
    for home, label in labels.items():
        routes.setdefault(label, EditedRoute(home=home))
    named = _route_finder(labels, aliases)
    ranks = {home: rank for rank, home in enumerate(labels)}
    keys: dict[SheetRow, tuple[float, ...]] = {}
    changed = []
    key: tuple[float, ...]
    above: dict[str, tuple[float, ...]] = {}  # by route, the key of the last row that lay in it
    for row in rows:
        here = labels.get(lies_in[row], "")
        is_rerouted = row.route != row.home and not row.terminal
        label = named(row.route) if is_rerouted else here
        if not (label or row.origin):
            label = here or _refuse_without_route(row)
        if not row.terminal and (
            row not in unmoved or row.has_new_order or label != labels.get(row.home, "")
        ):
            changed.append(row)
        if not label:
            continue
        route = routes.setdefault(label, EditedRoute())
        # Routes that were given one label follow each other, and each keeps its own order.
        part = ranks.get(lies_in[row] if label == here else route.home, 0)
        if row.terminal:
            key = (part, -math.inf if row.terminal == START else math.inf, 0.0)
        elif row.order is not None and row.has_new_order:
            # It takes the place of the stop that has this number, which moves towards the gap.
            is_later = row.origin and labels.get(row.home) == label and row.order > row.origin.order
            key = (part, row.order, 1.0 if is_later else -1.0)
        elif label == here and row in unmoved and row.origin:
            key = (part, row.origin.order, 0.0)
        elif label == here or not route.home:
            key = above.get(label, (part, -1.0, 0.0))
        else:
            route.unplaced.append(row)
            continue
        keys[row] = key
        route.rows.append(row)
        if label == here or not route.home:
            above[label] = (part, min(max(key[1], -1.0), 1e18), key[2])
    for route in routes.values():
        route.rows.sort(key=keys.__getitem__)
    return Edits(routes, labels, changed, is_sorted)


def _refuse_without_route(row: SheetRow) -> str:
    raise InputError(f"{row.where}: the route is empty. Name it.")


def _demote_copied_terminals(rows: list[SheetRow]) -> None:
    """A copy of a route's first or last row is a visit like any other, such as a reload."""
    copies = defaultdict(list)
    for row in rows:
        if row.terminal:
            copies[row.home, row.terminal].append(row)
    for (home, terminal), same in copies.items():
        unedited = [row for row in same if row.route == home] or same
        for row in same:
            if row.origin and row is not unedited[0 if terminal == START else -1]:
                row.origin = row.origin._replace(terminal="")


def _ranks_by_position(rows: list[SheetRow]) -> list[str]:
    """Return the written routes from top to bottom. A planner may have moved a whole route."""
    positions, of_terminals = defaultdict(list), {}
    for at, row in enumerate(rows):
        if row.home:
            positions[row.home].append(at)
        if row.terminal:
            of_terminals[row.home] = at
    return sorted(
        positions, key=lambda home: of_terminals.get(home, statistics.median(positions[home]))
    )


def _written_order(rows: list[SheetRow], homes: list[str]) -> dict[SheetRow, int]:
    """Number the rows that we wrote in their first order, given that of the routes."""
    ranks = {home: rank for rank, home in enumerate([*homes, ""])}
    keys = {
        row: (ranks[row.home], row.terminal != START, row.terminal == END, row.origin.order)
        for row in rows
        if row.origin
    }
    return {row: at for at, row in enumerate(sorted(keys, key=keys.__getitem__))}


def _unmoved(rows: list[SheetRow], written: dict[SheetRow, int]) -> set[SheetRow]:
    """Return the most rows that are still in their written order. Terminals count as fixed."""
    ours = [row for row in rows if row in written]
    floors = accumulate((written[row] if row.terminal else -1 for row in ours), max)
    ceilings = accumulate((written[row] if row.terminal else len(ours) for row in ours[::-1]), min)
    bounds = zip(ours, floors, list(ceilings)[::-1], strict=True)
    # This is the longest increasing subsequence, by patience sorting.
    tails: list[SheetRow] = []
    before: dict[SheetRow, SheetRow | None] = {}
    for row in (row for row, floor, ceiling in bounds if floor <= written[row] <= ceiling):
        length = bisect_left(tails, written[row], key=written.__getitem__)
        before[row] = tails[length - 1] if length else None
        tails[length : length + 1] = [row]
    unmoved, last = set(), tails[-1] if tails else None
    while last:
        unmoved.add(last)
        last = before[last]
    return unmoved


def _neighbours(
    rows: list[SheetRow], unmoved: set[SheetRow]
) -> Iterator[tuple[SheetRow, SheetRow | None, SheetRow | None]]:
    """Yield each moved row with the nearest unmoved rows above and below it."""
    above = None
    waiting: list[SheetRow] = []
    for row in [*rows, None]:
        if row is None or row in unmoved:
            yield from ((one, above, row) for one in waiting)
            above, waiting = row, []
        else:
            waiting.append(row)


def _is_sorted(rows: list[SheetRow], written: dict[SheetRow, int], unmoved: set[SheetRow]) -> bool:
    """Tell a sheet that was sorted by some column from one in which rows were cut and pasted."""
    if any(row.terminal and row not in unmoved for row in rows):
        return True
    moved = [one for one in _neighbours(rows, unmoved) if one[0].origin]
    outside = sum(
        (above is None or above.terminal == END or not above.home)
        and (below is None or below.terminal == START or not below.home)
        for _, above, below in moved
    )
    if outside > max(1, sum(bool(row.home and not row.terminal) for row in rows) / 2):
        return True
    # A few rows that were moved within their routes can put a column in order by chance.
    if not outside and len(moved) < 3:
        return False
    ours = [row for row in rows if row in written]
    for column in range(max(len(row.cells) for row in ours)):
        cells = [cell_at(row.cells, column) for row in ours]
        # A planner who pastes rows may also correct these cells, which puts them in order.
        is_corrected = not outside and all(
            text_of(cell).removeprefix("'") in ("", row.route, *row.facts.values())
            for row, cell in zip(ours, cells, strict=True)
        )
        has_changed = cells != [cell_at(row.cells, column) for row in written]
        if has_changed and not is_corrected and _is_in_order(cells):
            return True
    return False


def _is_in_order(cells: list[Any]) -> bool:
    """Say whether cells rise or fall, as spreadsheets or scripts sort them."""
    filled = [at for at, cell in enumerate(cells) if cell != ""]
    if not filled or len(filled) <= filled[-1] - filled[0]:
        return False
    if filled[0] > 0 and filled[-1] < len(cells) - 1:  # a sort puts the empty cells at one end
        return False
    for key in (_spreadsheet_key, str):
        steps: list[tuple[Any, Any]] = list(pairwise(key(cells[at]) for at in filled))
        if all(one <= other for one, other in steps) or all(one >= other for one, other in steps):
            return True
    return False


def _spreadsheet_key(cell: object) -> tuple[float, str]:
    """Numbers come before text, in which case and accents do not count."""
    with suppress(ValueError):
        return float(str(cell).replace(",", ".")), ""
    letters = unicodedata.normalize("NFKD", str(cell).casefold())
    return math.inf, "".join(one for one in letters if not unicodedata.combining(one))


def _surrounding_routes(rows: list[SheetRow], unmoved: set[SheetRow]) -> dict[SheetRow, str]:
    """Return the written route in which each row now lies, or "" among those left out."""
    homes = {row: row.home for row in unmoved}
    for row, above, below in _neighbours(rows, unmoved):
        sides = [one for one in (above, below) if one]
        # The row is inside the route above unless that has ended, and likewise the one below.
        inside = [one for one in sides if one.terminal != (END if one is above else START)]
        if above and above.terminal == END and below and not below.home and row.home:
            inside = [above]  # it does not take a pasted stop out of the plan without being sure
        choices = [one.home for one in inside or sides]
        homes[row] = row.home if row.home in choices or not choices else choices[0]
    return homes


def _labels(rows: list[SheetRow]) -> dict[str, str]:
    """Return the label of each written route. Typing one in its first or last row renames it."""
    labels = {home: home for home in _ranks_by_position(rows)}
    for row in rows:
        if row.terminal and row.route not in ("", row.home, labels[row.home]):
            if labels[row.home] != row.home:
                raise InputError(
                    f"{row.where}: this route is called both {quoted(labels[row.home])} and "
                    f"{quoted(row.route)}. Give its first and its last row the same route."
                )
            labels[row.home] = row.route
    return labels


def _route_finder(labels: dict[str, str], aliases: dict[str, str]) -> Callable[[str], str]:
    """Return a function from what is typed as a route to its label, which may be a new one."""
    known = {name: labels[home] for name, home in aliases.items() if home in labels}
    known |= labels | {label: label for label in labels.values()}
    names: Sequence[str] = list(known)
    find = id_finder(names)
    return lambda typed: known[names[find(typed)]] if find(typed) >= 0 else typed
