"""Time windows. A stop or a break may have several, of which one must be met."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from hea.model.geometry import Floats
from hea.utilities import size_limits

Window = tuple[float, float]

ALWAYS = (0.0, math.inf)


def is_list(value: object) -> bool:
    is_scalar = isinstance(value, str) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_scalar


def as_windows(value: Any) -> list[Window]:
    """Read one window or a list of them, in which None is an open end.

    The result is in order of time, and windows that overlap are merged. If one ends before it
    starts, they are left as given for the caller to refuse. Another shape raises ValueError.
    """
    pairs = list(value) if any(map(is_list, value)) else [value]
    if len(pairs) > size_limits.WINDOWS or any(len(pair) != 2 for pair in pairs):
        raise ValueError
    windows = [
        (0.0 if opens is None else float(opens), math.inf if closes is None else float(closes))
        for opens, closes in pairs
    ]
    if not all(opens <= closes for opens, closes in windows):
        return windows
    merged: list[Window] = []
    for opens, closes in sorted(windows):
        if merged and opens <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(closes, merged[-1][1])
        else:
            merged.append((opens, closes))
    return merged


def as_table(rows: list[list[Window]]) -> Floats:
    """Return (rows, windows, 2). A row with fewer windows than the others repeats its last."""
    width = max(map(len, rows), default=1)
    return np.array([row + row[-1:] * (width - len(row)) for row in rows])


def distinct(row: Floats) -> list[Window]:
    """Return a row of such a table without the repetitions."""
    return [*dict.fromkeys((opens, closes) for opens, closes in row.reshape(-1, 2).tolist())]


def earliest_starts(table: Floats, arrivals: Floats) -> Floats:
    """Return when service can start after each arrival. A late one starts at once."""
    missed = (table[:, :-1, 1] < arrivals[:, None] * (1 - 1e-9)).sum(axis=1)
    return np.asarray(np.maximum(arrivals, table[np.arange(len(table)), missed, 0]))
