"""A plan as one HTML page that needs no network."""

from __future__ import annotations

import math

from markupsafe import Markup

from experiments.plans import summary
from experiments.plans.itinerary import Visit, itineraries, shown_fields
from experiments.plans.layout import caveat, colour
from experiments.plans.svg import svg_map
from experiments.reports.pages import render
from hea.model.fields import ALWAYS
from hea.model.instance import Instance
from hea.result import Result


def _windows(instance: Instance) -> dict[str, str]:
    return {
        name: f"{opens:g} to {closes:g}" if closes < math.inf else f"from {opens:g}"
        for name, (opens, closes) in zip(instance.ids, instance.windows.tolist(), strict=True)
        if (opens, closes) != ALWAYS
    }


def plan_page(instance: Instance, result: Result) -> str:
    assert result.evaluation is not None
    return render(
        "plan.html",
        title=instance.name,
        headline=summary.headline(instance),
        units=summary.units(instance) + caveat(instance),
        guarantee=summary.guarantee(result),
        tables=summary.tables(instance, result.evaluation),
        shown=shown_fields(instance, Visit),
        windows=_windows(instance),
        left_out={
            name: instance.prizes[instance.index[name]] for name in result.evaluation.left_out
        },
        routes=itineraries(instance, result.routes),
        colour=colour,
        map=Markup(svg_map(instance, result.routes, named=True)),
    )
