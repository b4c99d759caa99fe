"""A driver's breaks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pydantic import ConfigDict, field_validator

from hea.model.stops.windows import ALWAYS, Window, as_windows, is_list
from hea.model.tolerance import with_slack
from hea.model.vehicles.costs import Amount
from hea.utilities import size_limits
from hea.utilities.validation import Checked


class Break(Checked):
    """A rest of `duration` that starts within `window`, which may also be a list of windows.

    It is taken anywhere along a leg, or at either end of one, and only while the load is at most
    `max_load`. `id` and `note` are labels for the plan's outputs.
    """

    model_config = ConfigDict(allow_inf_nan=True, coerce_numbers_to_str=True)

    duration: Amount
    window: tuple[Window, ...] | tuple[float | None, float | None] = (ALWAYS,)
    max_load: tuple[Amount, ...] | float | None = None
    id: str | None = None
    note: str | None = None

    @field_validator("window", mode="plain")
    @classmethod
    def _one_or_several(cls, value: Any) -> tuple[Window, ...]:
        try:
            windows = as_windows(value if is_list(value) else ())
        except (TypeError, ValueError, OverflowError):
            raise ValueError("Give [from, to], or a list of those") from None
        if not all(0 <= opens <= min(closes, size_limits.FORBIDDEN) for opens, closes in windows):
            raise ValueError("Give times from 0 up, with the earlier one first")
        return tuple(windows)

    @field_validator("max_load", mode="before")
    @classmethod
    def _by_dimension(cls, value: Any) -> Any:
        return value if value is None else tuple(value) if is_list(value) else (value,)

    @property
    def windows(self) -> list[Window]:
        return as_windows(self.window)

    @property
    def load_limits(self) -> tuple[float, ...]:
        """The `max_load` in each dimension, or nothing."""
        return self.max_load if isinstance(self.max_load, tuple) else ()

    def stated(self, with_labels: bool = True) -> dict[str, Any]:
        """Return the fields that differ from their defaults."""
        window = self.window if len(self.window) > 1 else self.window[0]
        values = dict(self) | {"window": None if window == ALWAYS else window}
        names = values if with_labels else ("duration", "window", "max_load")
        return {name: values[name] for name in names if values[name] is not None}


def first_missed(breaks: Sequence[Break], shift: Window) -> int | None:
    """Return the index of a break that even an idle driver could not take within the shift."""
    time = shift[0]
    for index, one in enumerate(breaks):
        starts = [max(time, opens) for opens, closes in one.windows if time <= with_slack(closes)]
        if not starts or (time := starts[0] + one.duration) > with_slack(shift[1]):
            return index
    return None
