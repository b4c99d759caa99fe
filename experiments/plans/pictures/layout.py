"""How routes look on a picture."""

from __future__ import annotations

from hea.model.geometry import Floats
from hea.model.instance import Instance

_COLOURS = (
    *("#1f77b4", "#d62728", "#2ca02c", "#9467bd", "#e6820e", "#17a2b8"),
    *("#8c564b", "#d957ae", "#8a8b10", "#35478c", "#0b7a5c"),
)
STATION_COLOUR = "#ffd21f"


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def line_width(load: Floats, instance: Instance) -> Floats:
    """Return widths from 1, when empty, to 5, when full."""
    return 1 + 4 * load / (instance.capacity or 1.0)


def caveat(instance: Instance) -> str:
    return " Positions are estimated from the distances." if instance.coordinates is None else ""
