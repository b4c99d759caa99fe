"""A plan as one HTML page that needs no network."""

from __future__ import annotations

from markupsafe import Markup

from experiments.plans import summary
from experiments.plans.itinerary import itineraries
from experiments.plans.layout import caveat, colour
from experiments.plans.svg import svg_map
from experiments.reports.pages import render
from hea.model.instance import Instance
from hea.result import Result


def plan_page(instance: Instance, result: Result) -> str:
    assert result.evaluation is not None
    return render(
        "plan.html",
        title=instance.name,
        headline=summary.headline(instance),
        units=summary.units(instance) + caveat(instance),
        guarantee=summary.guarantee(result),
        costs=summary.cost_table(result.evaluation),
        depots=summary.depot_table(instance, result.evaluation),
        routes=itineraries(instance, result.routes),
        colour=colour,
        map=Markup(svg_map(instance, result.routes, named=True)),
    )
