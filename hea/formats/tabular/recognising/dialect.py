"""What the user says about a table, so that it can be read without being edited."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from hea.formats.numerals import Mark
from hea.formats.tabular.opening.grids import Grid
from hea.formats.tabular.recognising.headings import Mappings, loose_key


@dataclass(frozen=True)
class Dialect:
    """How to read files that could be read in several ways, and what an export leaves out."""

    encoding: str | None = None
    decimal: Mark | None = None
    sheet: str | None = None
    mappings: Mappings = field(default_factory=Mappings)
    vehicles: list[Grid] | None = None  # the readings of a file of their own
    values: Mapping[str, Sequence[str]] = field(default_factory=dict)  # cells, by what they mean
    skip: Mapping[str, Sequence[str]] = field(default_factory=dict)  # cells, by their heading
    depots: Sequence[str] = ()  # each is a row's id, or coordinates
    depot_hours: str | None = None
    demand: float | None = None  # for the customers that have none
    service: str | float | None = None  # likewise
    overridden: frozenset[str] = frozenset()  # the settings that flags give
    has_matrix: bool = False  # if so, the stops need no coordinates
    has_roads: bool = False  # if so, the sizes of vehicles must be readable
    unreadable: tuple[str, ...] = ()  # the addresses of the columns that are left out

    @cached_property
    def meanings(self) -> dict[str, str]:
        """By a cell's loose key: what `--value` says that it means."""
        return {loose_key(cell): word for word, cells in self.values.items() for cell in cells}
