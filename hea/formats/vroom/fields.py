"""One object of a VROOM problem, whose values are read with messages that name it."""

from __future__ import annotations

import difflib
from typing import Any, NamedTuple

from hea.errors import InputError, quoted
from hea.formats.documents import identifier, items, table
from hea.formats.numerals import number, whole_number
from hea.model.diagnosis.advice import WARNING, listed
from hea.utilities import size_limits

_TASK = (
    "id description location location_index setup service setup_per_type service_per_type "
    "time_windows"
)
_KEYS = {
    "problem": "vehicles jobs shipments matrices matrix options description",
    "vehicle": "id description type profile start start_index end end_index capacity costs skills "
    "time_window breaks speed_factor max_tasks max_travel_time max_distance steps",
    "job": f"{_TASK} delivery amount pickup skills priority",
    "shipment": "pickup delivery amount skills priority",
    "step": _TASK,
    "break": "id description time_windows service max_load",
    "vehicle step": "type id service_at service_after service_before",
    "costs": "fixed per_hour per_task_hour per_km",
    "matrices": "durations distances costs",
}
_BINDING_SOMEWHERE = {"duration", *" ".join(_KEYS.values()).split()} - {"id", "description", "type"}
#: An unknown key with this similarity to a known one, by difflib's measure, counts as misspelt.
_SIMILARITY = 0.85


class Place(NamedTuple):
    """One of the two may be missing."""

    position: tuple[float, float] | None
    row: int | None  # of the matrices


class Entry:
    """VROOM passes over keys that it does not know, and `ignored` has a path for each.

    A near miss of a key that binds the plan is an error, since the plan would ignore its meaning.
    """

    def __init__(
        self, value: object, kind: str, source: str, path: str, ignored: dict[str, str]
    ) -> None:
        self.source, self.path, self.ignored = source, path, ignored
        self.where = f"{source}: {path}" if path else source
        self.fields = {k: one for k, one in table(value, self.where).items() if one is not None}
        if isinstance(self.fields.get("id"), int | str):
            self.where += f" (id {quoted(self.fields['id'])})"
        known = _KEYS[kind].split()
        binding = [key for key in known if key != "description"]
        for key in sorted(self.fields.keys() - {*known}):
            if close := difflib.get_close_matches(key[:100], binding, 1, _SIMILARITY):
                raise InputError(
                    f"{self.where}: unknown field {quoted(key)}. Did you mean '{close[0]}'?"
                )
            ignored.setdefault(key, path)

    def notes_on_ignored_keys(self) -> list[str]:
        """Name the keys, with a warning for those that would bind the plan in another place."""
        misplaced = sorted(self.ignored.keys() & _BINDING_SOMEWHERE)
        notes = [
            f"{WARNING}{quoted(key)} in {self.ignored[key] or 'the problem'} has no meaning there, "
            "for VROOM or for us, and the plan does not keep to it."
            for key in misplaced
        ]
        if others := sorted(self.ignored.keys() - _BINDING_SOMEWHERE):
            names = [f"{quoted(key)} in {self.ignored[key] or 'the problem'}" for key in others]
            notes.append(f"As in VROOM, these keys are not used: {listed(names)}.")
        return notes

    def child(self, value: object, kind: str, path: str) -> Entry:
        return Entry(value, kind, self.source, f"{self.path}.{path}".lstrip("."), self.ignored)

    def entry(self, key: str, kind: str) -> Entry:
        return self.child(self.fields.get(key, {}), kind, key)

    def entries(self, key: str, kind: str) -> list[Entry]:
        size_limits.check_size(self.source, len(values := self._list(key)))
        return [self.child(value, kind, f"{key}[{at}]") for at, value in enumerate(values)]

    @property
    def id(self) -> str:
        return identifier(self.fields.get("id"), f"{self.where}: id")

    def text(self, key: str) -> str:
        return str(self.fields.get(key, ""))

    def names(self, key: str) -> list[str]:
        return [identifier(name, f"{self.where}: {key}") for name in self._list(key)]

    def number(self, key: str, default: float) -> float:
        return self._amount(self.fields[key], key) if key in self.fields else default

    def numbers(self, key: str) -> list[float]:
        return [self._amount(value, key) for value in self._list(key)]

    def window(self, value: object, key: str) -> list[float]:
        ends = [self._amount(end, key) for end in items(value, f"{self.where}: {key}")]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise InputError(
                f"{self.where}: {key} has {quoted(value)}. Give [start, end], the earlier first."
            )
        return ends

    def windows(self) -> list[list[float]]:
        windows = self._list("time_windows")
        if len(windows) > size_limits.WINDOWS:
            raise InputError(f"{self.where} has over {size_limits.WINDOWS} windows. Give fewer.")
        return [self.window(window, "time_windows") for window in windows]

    def place(self, key: str) -> Place | None:
        position = index = None
        if key in self.fields:
            if len(pair := self._list(key)) != 2:
                raise InputError(f"{self.where}: {key} is {quoted(pair)}. Give [lon, lat].")
            position = (
                number(pair[0], f"{self.where}: {key}"),
                number(pair[1], f"{self.where}: {key}"),
            )
        if f"{key}_index" in self.fields:
            index = whole_number(self.fields[f"{key}_index"], f"{self.where}: {key}_index")
        return None if position is None and index is None else Place(position, index)

    def _list(self, key: str) -> list[Any]:
        return items(self.fields.get(key, []), f"{self.where}: {key}")

    def _amount(self, value: object, key: str) -> float:
        if (amount := number(value, f"{self.where}: {key}")) < 0:
            raise InputError(f"{self.where}: {key} is {quoted(value)}. Give 0 or more.")
        return amount
