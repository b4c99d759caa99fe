"""The charge of a battery along a route, as an SVG chart."""

from __future__ import annotations

import numpy as np

from hea.solution.legs import Legs

_WIDTH, _HEIGHT = 1000, 100


def charge_chart(legs: Legs) -> str:
    """Return nothing for a vehicle without a battery. The axis across is the distance driven."""
    kind, charging = legs.vehicle.like, legs.charging
    if charging is None or kind.battery is None:
        return ""
    driven = np.append(0.0, legs.distance.cumsum())
    across = np.repeat(_WIDTH * driven / (driven[-1] or 1.0), 2)
    levels = np.column_stack([charging.on_arrival, charging.on_arrival + charging.charged]).ravel()
    down = _HEIGHT * (1 - levels / kind.battery)
    line = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, down, strict=True))
    reserve = _HEIGHT * kind.reserve
    return (
        f'<svg class="battery" viewBox="0 0 {_WIDTH} {_HEIGHT}" preserveAspectRatio="none" '
        f'role="img"><polygon class="charge" points="0,{_HEIGHT} {line} {_WIDTH},{_HEIGHT}"/>'
        f'<rect class="reserve" y="{_HEIGHT - reserve:.1f}" width="{_WIDTH}" '
        f'height="{reserve:.1f}"/><polyline points="{line}"/></svg>'
    )
