"""How a command, a study or a tuning file says to read its instances."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator

from hea.errors import InputError, quoted
from hea.formats.plan_records import REMEMBERED_RULES
from hea.formats.reader import chosen_costs, read_instance
from hea.model.geometry import Rounding
from hea.model.instance import Instance
from hea.model.vehicles.costs import Costs
from hea.roads.server import is_url
from hea.utilities.validation import Checked, plain_value


def _pairs(entries: tuple[str, ...], flag: str, form: str) -> dict[str, list[str]]:
    """Group a repeated flag by what stands before the sign. Only --skip may name an empty cell."""
    pairs: dict[str, list[str]] = {}
    for entry in entries:
        key, sign, text = entry.partition("=")
        if not (key.strip() and sign and (text.strip() or flag == "--skip")):
            raise InputError(f"{flag} is {quoted(entry)}. Give {form}.")
        pairs.setdefault(key.strip(), []).append(text)
    return pairs


class Reading(Checked):
    """How to read the instances: the flags of `hea solve`."""

    costs: str | dict[str, Any] | None = None
    round: Rounding | None = None
    capacity: float | None = None
    max_duration: float | None = None
    speed: float | None = None
    detour: float | None = None
    matrix: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    column: tuple[str, ...] = ()
    vehicles: str | None = None
    roads: str | None = None
    roads_profile: str | None = None
    partial: bool | None = None
    fewest_vehicles: bool | None = None
    traffic: float | None = None
    margin: float | str | None = None
    early_start: bool | None = None
    combine_orders: bool | None = None
    driving_side: Literal["left", "right"] | None = None
    depot: tuple[str, ...] = ()
    depot_hours: str | None = None
    demand: float | None = None
    service: float | str | None = None
    value: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()

    _any_case = field_validator("round", mode="before")(plain_value)

    @field_validator("column", "depot", "value", "skip", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return (given,) if isinstance(given, str) else given

    def read(
        self, path: Path, folder: Path = Path(), progress: Callable[[str], None] | None = None
    ) -> Instance:
        """Other files that the options name are looked for in `folder`."""
        options = self.model_dump(exclude={"costs", "round", "column", "depot", "value"})
        for name in ("matrix", "vehicles", "roads"):
            if options[name] is not None and not is_url(options[name]):
                # Unlike Path.expanduser, this does not raise for an unknown user.
                options[name] = folder / os.path.expanduser(options[name])
        options |= {
            "costs": self._costs(folder),
            "rounding": self.round,
            "columns": _pairs(self.column, "--column", "FIELD=HEADING, as in demand=Last"),
            "values": _pairs(self.value, "--value", "MEANING=CELL, as in depot=magazyn"),
            "skip": _pairs(self.skip, "--skip", "HEADING=CELL, as in Status=cancelled"),
            "depots": self.depot,
        }
        return read_instance(path, progress=progress, **options)

    def applied_to(self, instance: Instance, folder: Path) -> Instance:
        names = {"capacity", "max_duration", "speed", "detour", "partial", "fewest_vehicles"}
        changes = self.model_dump(include={*names, *REMEMBERED_RULES})
        changes |= {"rounding": self.round}
        changes |= {"costs": chosen_costs(self._costs(folder), instance.costs)}
        return instance.replace(**{k: value for k, value in changes.items() if value is not None})

    def _costs(self, folder: Path) -> Costs | Mapping[str, Any] | str | Path | None:
        # Unlike Path.is_file, this does not raise for a name that is too long.
        is_file = isinstance(self.costs, str) and os.path.isfile(folder / self.costs)
        return folder / str(self.costs) if is_file else self.costs
