"""What an instance's numbers are counted in. It changes how a plan is told, and never the plan."""

from __future__ import annotations

import math
from typing import Literal

from hea.utilities.validation import Checked

_PER_HOUR = {"h": 1, "min": 60, "s": 3600}
#: What a time may be rounded to, in milliseconds: a minute, a second, and fractions of a second.
_STEPS = [60_000, 1000, 100, 10, 1]
#: A number with at most this many decimals is taken to be as the user typed it.
_TYPED_DECIMALS = 3


class Units(Checked):
    """With a unit of `time`, times count from midnight. `load` has a name for each dimension.

    `epoch` is that midnight in seconds since 1970, if the times were read as such timestamps.
    """

    time: Literal["h", "min", "s"] | None = None
    load: tuple[str, ...] = ()
    epoch: int = 0

    @property
    def per_hour(self) -> int:
        return _PER_HOUR[self.time or "h"]

    def clock(self, time: float, beside: float | None = None) -> str:
        """Write a time of day as a planner types it: 10:40, or 26:00 on the next day.

        Seconds appear only if they are the unit, or to tell the time from the one `beside` it.
        Write both times of a message such as "is there at A, and must be by B" in that way.
        """
        if not self.time or not math.isfinite(time):
            return rounded(time, beside)
        sign, hours, minutes, seconds = self._parts(time, beside)
        return f"{sign}{hours}:{minutes:02}" + (f":{_digits(seconds, 2)}" if seconds else "")

    def span(self, duration: float, beside: float | None = None) -> str:
        """Write a duration as a planner types it: 45 min, 7 h 30 or 8 h.

        Seconds appear as in `clock`, and also in a duration of less than a minute.
        """
        if not self.time or not math.isfinite(duration):
            return rounded(duration, beside)
        is_brief = 1 <= abs(duration) * 3600 / self.per_hour < 60
        sign, hours, minutes, seconds = self._parts(duration, beside, with_seconds=is_brief)
        if hours and minutes and not seconds:
            return f"{sign}{hours} h {minutes:02}"
        amounts = {"h": hours, "min": minutes, "s": seconds}
        words = [f"{_digits(amount)} {unit}" for unit, amount in amounts.items() if amount]
        return sign + (" ".join(words) or "0 min")

    def _parts(
        self, time: float, beside: float | None, with_seconds: bool = False
    ) -> tuple[str, int, int, float]:
        """Return the sign, hours, minutes and seconds, at the coarsest step that will do."""

        def milliseconds(value: float, step: int) -> int:
            return math.floor(value * 3_600_000 / self.per_hour / step + 0.5 + 1e-9) * step

        steps = _STEPS[1:] if with_seconds or self.time == "s" else _STEPS
        if beside is not None and math.isfinite(beside):
            telling = [one for one in steps if milliseconds(time, one) != milliseconds(beside, one)]
            steps = telling or steps
        total = milliseconds(time, steps[0])
        minutes, rest = divmod(abs(total), 60_000)
        return "-" if total < 0 else "", minutes // 60, minutes % 60, rest / 1000

    def stated(self) -> dict[str, object]:
        return self.model_dump(exclude_defaults=True)


def rounded(number: float, beside: float | None = None) -> str:
    """Write a number for a message: 10.18, not 10.17916667.

    A short number, such as a user types, stays as it is. Others get two decimals or three
    significant digits, and more only where they would look like the number `beside` them.
    """

    def text(value: float, decimals: int) -> str:
        exact = f"{value:.12g}"
        if "e" in exact or len(exact.partition(".")[2]) <= _TYPED_DECIMALS:
            return exact
        leading_zeros = max(-math.floor(math.log10(abs(value))), 0)
        return f"{round(value, decimals + leading_zeros):.12g}"

    for decimals in range(2, 12):
        if beside is None or text(number, decimals) != text(beside, decimals):
            return text(number, decimals)
    return text(number, 2)


def _digits(amount: float, width: int = 1) -> str:
    """Write a number with `width` or more digits before the point, and up to three after it."""
    return f"{amount:0{width + 4}.3f}".rstrip("0").rstrip(".")
