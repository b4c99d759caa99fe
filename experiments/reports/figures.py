"""matplotlib without pyplot, so that no window opens and the caller's state is left alone."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

_STYLE: Any = {
    "text.parse_math": False,  # a name with dollar signs is no formula
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "font.size": 10,
}


@contextmanager
def drawing(width: float, height: float) -> Iterator[Figure]:
    """Call `to_bytes` inside the block. Sizes are in inches."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield Figure((width, height), layout="constrained")


def to_bytes(figure: Figure, kind: str = "png") -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=130)
    return content.getvalue()


def plain_log_axis(axis: Any) -> None:
    """Label a logarithmic axis without formulas."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
