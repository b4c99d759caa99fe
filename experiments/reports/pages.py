"""Self-contained HTML pages. Everything given to a template is escaped."""

from __future__ import annotations

import base64
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from experiments.reports.tables import amount


def _data_uri(image: bytes | str) -> str:
    """Embed a PNG, given as bytes, or an SVG, given as text."""
    kind, content = ("svg+xml", image.encode()) if isinstance(image, str) else ("png", image)
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


_TEMPLATES = Environment(
    loader=PackageLoader("experiments.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
)
_TEMPLATES.filters |= {"data_uri": _data_uri, "amount": amount}


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)
