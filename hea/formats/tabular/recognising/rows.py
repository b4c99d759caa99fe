"""The rows of a table that count, and those that may not be what they seem."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from hea.errors import InputError, quoted
from hea.formats.tabular.opening.grids import Grid, Row, cell_at, text_of
from hea.formats.tabular.recognising.headings import letters, loose_key, words
from hea.formats.tabular.recognising.vocabulary import ACTIVE, CANCELLED, NO, YES
from hea.model.diagnosis.advice import WARNING, listed
from hea.utilities import size_limits

_DATE = re.compile(r"\d+[-./]\d+[-./]\d+")


class Body:
    """The rows around a header. `skip` has, by heading, the cells that take a row out."""

    def __init__(self, grid: Grid, header: Row, skip: Mapping[str, Sequence[str]]) -> None:
        self._grid, (self._header_number, self._headings) = grid, header
        self.rows: list[Row] = []
        self.skipped: list[Row] = []
        self.with_skipped: list[Row] = []  # both kinds, in the order of the sheet
        self.titles: list[Row] = []
        self.passed_over: list[str] = []
        keys = [*map(loose_key, self._headings)]
        #: By column: the cells that take a row out.
        self.rules: dict[int, set[str]] = defaultdict(set)
        for heading, cells in skip.items():
            if loose_key(heading) in keys:
                self.rules[keys.index(loose_key(heading))].update(map(loose_key, cells))
        for row in self._data_rows():
            is_skipped = any(
                loose_key(text_of(cell_at(row[1], at))) in cells for at, cells in self.rules.items()
            )
            (self.skipped if is_skipped else self.rows).append(row)
            self.with_skipped.append(row)
            if len(self.rows) > size_limits.STOPS:
                break
        size_limits.check_size(grid.source, len(self.rows))

    def _data_rows(self) -> Iterator[Row]:
        for row in self._grid.rows(comments=True):
            number, cells = row
            if number < self._header_number:
                self.titles.append(row)
                self.passed_over.append(f"{number} (above the headings)")
            elif cells == self._headings:
                if number > self._header_number:
                    self.passed_over.append(f"{number} (the headings again)")
            elif len(cells) == 1 and str(cells[0]).startswith("#"):
                self.passed_over.append(f"{number} (a comment)")
            elif len(cells) > len(self._headings):
                raise InputError(
                    f"{self._grid.cell(number, len(cells) - 1)}: {quoted(cells[-1])} has no "
                    "heading. Add one, or put quotes round cells that contain the separator."
                )
            else:
                yield row

    def cancellations(self, columns: Iterable[int]) -> Iterator[str]:
        """Warn of rows that these columns call cancelled or inactive, in words or with a mark."""
        for at in columns:
            title, found = self._headings[at], defaultdict(list)
            is_tick_box = CANCELLED.search(words(title))
            means_active = ACTIVE.fullmatch(letters(title))
            for number, cells in self.rows:
                cell = cell_at(cells, at)
                if cell == "":
                    continue
                is_ticked = is_tick_box and (words(cell) in YES or _DATE.match(str(cell)))
                is_inactive = means_active and text_of(cell).casefold() in NO
                if is_ticked or is_inactive or CANCELLED.search(words(cell)):
                    found[text_of(cell)].append(str(number))
            for text, numbers in list(found.items())[:10]:
                rows = f"row{'s' * (len(numbers) > 1)} {listed(numbers)}"
                yield (
                    f"{WARNING}{self._grid.source}: {quoted(title)} is {quoted(text)} in {rows}, "
                    "which the plan still includes. To leave such rows out, give --skip "
                    f"{f'{title}={text}'!r}."
                )
