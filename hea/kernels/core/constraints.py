"""The limits on a route, such as its capacity and its duration.

Bounds, excesses, scales, penalties and multipliers are vectors with one entry for each limit. Every
such vector is built from a `PerLimit` by keyword. So the order is stated only here, and a new limit
that lacks a bound, a scale or an excess is an error rather than a silent default.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hea.kernels.runtime.jit import inlined
from hea.kernels.runtime.struct import Floats
from hea.model.tolerance import with_slack
from hea.model.vehicles.fleet import VehicleClass
from hea.model.vehicles.route_limits import ROUTE_LIMITS


class PerLimit(NamedTuple):
    """One number for each limit. The plain variant has only the first two."""

    load: float  # in the first load dimension
    duration: float
    distance: float
    time_warp: float  # the total by which the route misses its time windows
    incompatibilities: float  # the stops that the vehicle may not visit, and the forbidden arcs
    driving_time: float
    tasks: float  # the customers that it serves


LOAD = PerLimit._fields.index("load")
DURATION = PerLimit._fields.index("duration")
TIME_WARP = PerLimit._fields.index("time_warp")
INCOMPATIBILITIES = PerLimit._fields.index("incompatibilities")
DRIVING_TIME = PerLimit._fields.index("driving_time")
TASKS = PerLimit._fields.index("tasks")
#: The load dimensions after the first follow the named limits, from this index on.
FURTHER_LOADS = len(PerLimit._fields)
#: The length of the vectors in the plain variant.
PLAIN_LIMITS = max(LOAD, DURATION) + 1

if _unknown := {row.field for row in ROUTE_LIMITS} - {f"max_{name}" for name in PerLimit._fields}:
    raise TypeError(f"{', '.join(sorted(_unknown))}: the search needs a field in PerLimit for it.")


def limit_vector(named: PerLimit, further_loads: Iterable[float]) -> Floats:
    return np.array([*named, *further_loads], dtype=np.float64)


@inlined
def load_limit(dimension: int) -> int:
    """Return the index of the limit on a load dimension."""
    return FURTHER_LOADS + dimension - 1 if dimension else LOAD


def bounds_of(vehicle: VehicleClass, reference_speed: float, has_windows: bool) -> Floats:
    """Return the most that a route of this class may reach of each limit."""
    kind = vehicle.like
    bounds = PerLimit(
        load=kind.capacity[0],
        duration=kind.max_duration * reference_speed,
        distance=kind.max_distance,
        time_warp=0.0 if has_windows else math.inf,
        incompatibilities=0.0,
        driving_time=kind.max_driving_time * reference_speed,
        tasks=kind.max_tasks,
    )
    return np.asarray(with_slack(limit_vector(bounds, kind.capacity[1:])))
