"""A planner's table: which column holds which field, and an account of what is not used."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from hea.errors import InputError, quoted
from hea.formats.numerals import AMBIGUOUS, Mark
from hea.formats.tabular.opening.grids import Grid, Row, cell_at
from hea.formats.tabular.recognising.columns import Column, Shared, split_unit
from hea.formats.tabular.recognising.headings import IGNORE, Mappings, letters, split_heading
from hea.formats.tabular.recognising.rows import Body
from hea.formats.tabular.recognising.vocabulary import (
    BOOKKEEPING,
    FREE_TEXT,
    LIMITS,
    PLACE_FIELDS,
    SIZE_WORDS,
    VEHICLE_SIZES,
    Vocabulary,
)
from hea.formats.times import clock_time, dots_mark_minutes, has_padded_times, window_ends
from hea.formats.units import LOADS, folded, unit_named
from hea.model.diagnosis.advice import WARNING, listed
from hea.model.vehicles.emission_factors import FUELS, plain_name

_CLOCKS = ("window", "opens", "closes", "release", "break_window")
#: By the kind of a unit in a title, as in "All weights in tonnes": the fields that it is for.
_TITLED = {
    "mass": ("demand", "pickup", "capacity", "curb_weight", "gross_weight"),
    "time": ("service", "setup", "break_duration"),
}
#: By the same kinds: the words of a title that such a unit must follow.
_SUBJECTS = {
    "mass": r"weights?|\w*gewicht(?:e|en|sangaben)?|poids|pesos?|demands?|loads?|quantit\w+|mengen?"
    r"|amounts?|cantidad(?:es)?|figures|angaben|units?|einheit(?:en)?",
    "time": r"(?:service|unloading|dwell|stop)(?: times?| durations?)?|servicio|servicetijd(?:en)?"
    r"|(?:service|stand|entlade)zeit(?:en)?",
}
_THEN_A_UNIT = (
    r"(?:\s*(?:[(\[:=]|\b(?:are|is|sind|given|in|en|metric)\b))+\s*(t|[a-z]{2,})\b(?![-/])"
)


def fields_in(cells: list[Any], vocabulary: Vocabulary, mappings: Mappings) -> set[str]:
    found = (mappings.meaning(cell, vocabulary) for cell in cells[:200] if isinstance(cell, str))
    return {meaning[0] for meaning in found if meaning} - {IGNORE}


class Table:
    """`columns` holds each field's best column. `loads` holds one for each kind of unit."""

    def __init__(self, grid: Grid, header: Row, vocabulary: Vocabulary, shared: Shared) -> None:
        dialect = shared.dialect
        self.grid, (self.header_number, self.headings) = grid, header
        self.body = Body(grid, header, dialect.skip)
        self.rows = self.body.rows
        self._remarks: list[str] = []  # on how it is read
        self._unmarked: list[Column] = []  # nothing shows their decimal mark
        self.ignored: set[int] = set()
        claims: dict[str, list[Column]] = defaultdict(list)
        for at, title in enumerate(self.headings):
            field, rank, heading = dialect.mappings.meaning(title, vocabulary) or ("", 0, None)
            if field == IGNORE:
                self.ignored.add(at)
            elif heading and (rank <= 1 or not self._is_empty(at)):
                kinds = vocabulary.fields[field][0]
                column = Column(grid, self.rows, at, title, heading, field, kinds, shared)
                column.rank = rank
                if column.address in dialect.unreadable:
                    self.ignored.add(at)
                    continue
                claims[field].append(column)
                is_strict = field in vocabulary.strict + VEHICLE_SIZES * dialect.has_roads
                if not (is_strict or rank < 0 or self._is_empty(at)):
                    shared.dispensable.append(column)
        _drop_parcel_sizes(claims)
        _find_fuel_types(claims)
        columns = [one for found in claims.values() for one in found]
        is_on_a_grid = "x" in claims  # then times may be in any unit
        self._take_units_from_title(columns, ("mass",) if is_on_a_grid else ("mass", "time"))
        self.columns: dict[str, Column] = {}
        self.measured: set[int] = set()  # the chosen columns of fields that can have a unit
        self.loads: dict[str, dict[str, Column]] = defaultdict(dict)
        for field, candidates in claims.items():
            self._choose(field, sorted(candidates, key=lambda one: one.rank))
        self._settle_decimal_marks([one for one in columns if one.kinds])
        if not is_on_a_grid:
            self._settle_times_without_colons()

    def _take_units_from_title(self, columns: list[Column], kinds: tuple[str, ...]) -> None:
        for number, cells in self.body.titles:
            for kind in kinds:
                pattern = re.compile(rf"\b(?:{_SUBJECTS[kind]}){_THEN_A_UNIT}")
                named = (unit_named(one) for cell in cells for one in pattern.findall(folded(cell)))
                unit = next((one for one in named if one and one.kind == kind), None)
                if unit is None or unit.name == "d":
                    continue
                for one in columns:
                    is_bare = not one.unit and "volum" not in one.heading.word
                    if one.name in _TITLED[kind] and is_bare:
                        one.heading, one.unit = one.heading._replace(unit=unit), unit
                        self._remarks.append(
                            f"{quoted(one.title)} is in {unit.name}, as row {number} says."
                        )

    def _settle_decimal_marks(self, numeric: list[Column]) -> None:
        """A column of numbers such as 1.200 follows the others, if they agree.

        Coordinates are often pasted with their dots into a table that has decimal commas.
        """
        marked = [(one, one.mark) for one in numeric if one.mark and one.kinds != ("time",)]
        for column in numeric:
            shown: set[Mark] = {
                mark
                for one, mark in marked
                if mark == "," or one.name not in PLACE_FIELDS or column.name in PLACE_FIELDS
            }
            column.likely = min(shown) if len(shown) == 1 else None
            column.likely = column.likely if shown else self.grid.likely_mark
            if not (shown or column.mark or column.name in PLACE_FIELDS):
                self._unmarked.append(column)

    def _settle_times_without_colons(self) -> None:
        clocks = [
            one for name, one in self.columns.items() if name in _CLOCKS and not one.heading.unit
        ]
        cells = [cell_at(cells, one.index) for one in clocks for _, cells in self.rows]
        is_dotted, is_padded = dots_mark_minutes(cells), has_padded_times(cells)
        if is_dotted:
            self._remarks.append("Times such as 8.30 are hours and minutes.")
        for one in clocks:
            one.has_dotted_times, one.has_padded_times = is_dotted, is_padded

    def _is_empty(self, column: int) -> bool:
        return all(cell_at(cells, column) == "" for _, cells in self.rows)

    def holds_numbers(self, column: int) -> bool:
        return any(str(cell_at(cells, column))[:1].isdigit() for _, cells in self.rows)

    def _choose(self, field: str, candidates: list[Column]) -> None:
        fitting, best = [one for one in candidates if not one.misfit], candidates[0]
        # A loose heading such as "Amount (EUR)" yields to one that fits. The field's own does not.
        if best.misfit and (not fitting or best.rank <= 0 or best.heading.unknown):
            raise InputError(f"{self.grid.cell(self.header_number, best.index)}: {best.misfit}")
        for one in fitting:
            kind = load_kind(one) if one.kinds == LOADS else ""
            first = self.loads[field].setdefault(kind, one)
            if first.kinds:
                self.measured.add(first.index)
            if first.rank == one.rank and first is not one:
                raise InputError(
                    f"{self.grid.cell(self.header_number, one.index)}: both {quoted(first.title)} "
                    f"and {quoted(one.title)} could be the {field}. Choose one, as with "
                    f"--column {f'{field}={first.title}'!r}."
                )
        self.columns[field] = fitting[0]

    def require(self, field: str) -> Column:
        if field not in self.columns:
            raise InputError(
                f"{self.grid.row(self.header_number)}: no column holds the {field}. The headings "
                f"are {', '.join(map(quoted, self.headings[:20]))}. Add a column "
                f"'{field}', or name one with --column {field}=HEADING."
            )
        return self.columns[field]

    def filled(self, field: str, row: Row) -> Column | None:
        """Return a field's column, if there is one and it holds something in this row."""
        column = self.columns.get(field)
        return column if column and column.cell(row) != "" else None

    def window(self, row: Row) -> list[Any] | None:
        """Return a row's window, from one cell or two, or the list of windows in one cell."""
        both, opens, closes = (self.filled(name, row) for name in ("window", "opens", "closes"))
        last = closes or opens or both
        if last is None:
            return None
        if both and last is not both:
            raise InputError(
                f"{last.where(row)} sets a time, as {quoted(both.title)} does. Keep one."
            )
        ends = [one.clock(row) if one else None for one in (opens, closes)]
        windows = both.windows(row) if both else [last.in_order(row, ends)]
        return windows if len(windows) > 1 else windows[0]

    def account(self, what: str, used: list[Column], shown: list[int]) -> list[str]:
        """Return notes that say how each column and row was read. Some columns are only `shown`.

        `what` names a row, with "(s)" where its plural differs.
        """
        what = what.replace("(s)", "s" * (len(self.rows) != 1))
        sheet = f" of sheet {quoted(self.grid.sheet)}" if self.grid.sheet else ""
        pairs = [
            f"{one.name} = {quoted(one.title)}" for one in sorted(used, key=lambda one: one.index)
        ]
        taken = {*(one.index for one in used), *shown, *self.body.rules}
        rest = [
            at for at in range(len(self.headings)) if at not in taken and not self._is_empty(at)
        ]
        doubtful = [at for at in rest if at not in self.ignored and self.may_limit(at)]
        note = f"{len(self.rows):,} {what}. Columns{sheet}: {', '.join(pairs)}."
        lists = {
            "For the drivers": [quoted(self.headings[at]) for at in shown],
            "Not used": [quoted(self.headings[at]) for at in rest if at not in doubtful],
            "Rows passed over": self.body.passed_over,
            "Rows skipped": [str(row[0]) for row in self.body.skipped],
        }
        note += "".join(f" {label}: {listed(names)}." for label, names in lists.items() if names)
        warnings = [*self.grid.warnings(), *self._guessed_marks(used), *self._times_in_text(shown)]
        warnings += self.body.cancellations(
            sorted({*rest, *shown, *self.body.rules} - self.ignored)
        )
        return [" ".join([note, *self._remarks]), *warnings] + [
            f"{WARNING}{self.grid.cell(self.header_number, at)}: the column "
            f"{quoted(self.headings[at])} looks like a limit, and the plan does not keep to it. "
            f"Say what it is with --column {f'FIELD={self.headings[at]}'!r} (see "
            f"docs/spreadsheets.md), or dismiss it with "
            f"--column {f'ignore={self.headings[at]}'!r}."
            for at in doubtful[:20]
        ]

    def _guessed_marks(self, used: list[Column]) -> Iterator[str]:
        for column in (one for one in self._unmarked if any(one is other for other in used)):
            for row in self.rows:
                figure = split_unit(column.cell(row))[0]
                if isinstance(figure, str) and (found := AMBIGUOUS.fullmatch(figure)):
                    other = "," if found[1] == "." else "."
                    yield (
                        f"{WARNING}{column.where(row)} is {quoted(figure)}, which is read as "
                        f"{float(figure.replace(',', '.')):g}. If it is "
                        f"{figure.replace(found[1], '')}, give --decimal '{other}'. Otherwise give "
                        f"--decimal '{found[1]}'."
                    )
                    break

    def _times_in_text(self, shown: list[int]) -> Iterator[str]:
        for at in shown:
            title = self.headings[at]
            if FREE_TEXT.search(letters(title)) and (
                rows := [str(n) for n, cells in self.rows if _mentions_time(cell_at(cells, at))]
            ):
                yield (
                    f"{WARNING}{self.grid.source}: {quoted(title)} mentions a time in "
                    f"row{'s' * (len(rows) > 1)} {listed(rows)}. The drivers see it, but the plan "
                    "keeps only to the windows."
                )

    def may_limit(self, column: int) -> bool:
        """Judge by the heading, its unit, and cells that look like times."""
        title = self.headings[column]
        if BOOKKEEPING.fullmatch(letters(title)):
            return False
        unit = split_heading(title).unit
        cells = [cell_at(cells, column) for _, cells in self.rows[:20]]
        return bool(
            LIMITS.search(letters(title))
            or (unit and unit.kind in (*LOADS, "time"))
            or column in self.measured
            or any(_looks_like_time(cell) for cell in cells)
        )


def _drop_parcel_sizes(claims: dict[str, list[Column]]) -> None:
    """In German, "Länge" and "Breite" are a parcel's size as well as coordinates.

    They are sizes if they have a unit of length, or if they are whole numbers beside another place.
    """

    def is_size(column: Column) -> bool:
        if column.rank <= 0 or column.heading.word not in SIZE_WORDS:
            return False
        if column.unit:
            return column.unit.kind == "distance"
        has_rival = len(claims[column.name]) > 1 or claims.keys() & {"x", "lat_lon", "lon_lat"}
        texts = (column.text(row) for row in column.rows)
        return bool(has_rival) and not any(re.search(r"[.,]\d\d|°", text) for text in texts)

    for field in claims.keys() & {"lat", "lon"}:
        claims[field] = [one for one in claims[field] if not is_size(one)]
        if not claims[field]:
            del claims[field]


def _find_fuel_types(claims: dict[str, list[Column]]) -> None:
    """A column called Fuel is no consumption if its cells name fuels."""
    for column in claims.pop("fuel", []):
        if {plain_name(column.text(row)) for row in column.rows} & FUELS.keys():
            column.name, column.kinds = "fuel_type", None
        claims[column.name].append(column)


def _mentions_time(cell: object) -> bool:
    """In "Haus 3 Am Hang", the name that follows shows that "am" is German."""
    pattern = r"(?<![\d:])\d\d?(?i:[:h][0-5]\d| ?(uhr|uur|pm)|am| am(?-i:(?! [A-ZÄÖÜ][a-zäöü])))\b"
    return bool(re.search(pattern, str(cell)[:200]))


def _looks_like_time(cell: object) -> bool:
    ends = window_ends(cell) if isinstance(cell, str) else [cell]
    return any(clock_time(end) is not None and not folded(end).isdigit() for end in ends)


def load_kind(column: Column) -> str:
    """A load without a unit weighs, unless its heading says volume."""
    if column.unit:
        return column.unit.kind
    return "volume" if "volum" in column.heading.word else "mass"
