"""The times that a plan must keep, which can be stricter than those that the user stated."""

from __future__ import annotations

import math

import numpy as np

from hea.errors import InputError
from hea.model.geometry import Floats
from hea.model.vehicles.vehicle_types import VehicleType


def in_traffic(kind: VehicleType, traffic: float) -> VehicleType:
    """Return a vehicle type whose travel times are `traffic` times as long."""
    return kind if traffic == 1 else kind.changed(speed_factor=kind.speed_factor / traffic)


def paid_from_opening(kind: VehicleType, first_opening: float) -> VehicleType:
    """Return the vehicle type that a search should see if vehicles start early.

    The search times a route as late as helps, and would not notice the wages for the waiting that
    an early start brings. It does notice them if they are paid from the start of the shift. That
    would also tighten a limit on the duration, so such a vehicle stays as it is.
    """
    if kind.max_duration < math.inf or kind.paid_from_shift_start:
        return kind
    opens = kind.window[0] or first_opening
    try:
        return kind.changed(window=(opens, kind.window[1]), paid_from_shift_start=opens > 0)
    except InputError:  # its shift or its breaks end before any depot opens
        return kind


def with_margin(windows: Floats, margin: float) -> Floats:
    """Close each window (stops, windows, 2) earlier, but never before it opens."""
    opens, closes = windows[..., 0], windows[..., 1]
    return np.stack([opens, np.maximum(opens, closes - margin)], axis=-1)


def from_now_on(windows: Floats, now: float) -> Floats:
    """Return what is left of some customers' windows at the time `now`.

    A customer whose windows have all closed gets the window from 0 to 0, which no vehicle meets.
    """
    count = windows.shape[1]
    closed = (windows[..., 1] < now).sum(axis=1)
    kept = np.minimum(closed[:, None] + np.arange(count), count - 1)
    left = np.maximum(np.take_along_axis(windows, kept[..., None], axis=1), now)
    left[closed == count] = 0.0
    return left
