"""A plan as one HTML page. It needs no network, unless the user names a server for map tiles."""

from __future__ import annotations

import math
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from markupsafe import Markup

from experiments.plans import links, summary, wording
from experiments.plans.assumptions import assumptions
from experiments.plans.drivers import driver
from experiments.plans.itinerary import about_stop, visit_numbers
from experiments.plans.pictures.layout import caveat, colour
from experiments.plans.pictures.route_shapes import CREDIT, straight_lines_note
from experiments.plans.pictures.svg import Map
from experiments.plans.pictures.timeline import Timeline
from experiments.plans.plan import Plan, sentence
from experiments.reports.pages import render
from experiments.reports.tables import fixed
from hea.errors import InputError, quoted
from hea.model.diagnosis.advice import WARNING
from hea.model.instance import Instance
from hea.roads.server import is_url
from hea.solution.faults import Fault

#: Beyond these stops, a map and bars for every driver would swamp a browser.
_DRAWN_STOPS = 5_000


class Tiles(NamedTuple):
    url: str
    credit: str | None = None

    def check(self, instance: Instance) -> None:
        if not is_url(self.url) or not all(f"{{{part}}}" in self.url for part in "zxy"):
            raise InputError(
                f"tiles is {quoted(self.url)}. Give a URL like https://HOST/{{z}}/{{x}}/{{y}}.png."
            )
        if not instance.geographic:
            raise InputError(
                f"tiles need latitudes and longitudes, and {instance.source} has none."
            )


def plan_page(plan: Plan, tiles: Tiles | None = None) -> str:
    instance, result, legs = plan.instance, plan.result, plan.legs
    chart, is_drawn = Map(instance, legs, detailed=True), instance.stop_count <= _DRAWN_STOPS
    has_bars = wording.has_times(instance) and is_drawn and math.isfinite(plan.evaluation.distance)
    timeline = Timeline(instance, legs) if has_bars else None
    warnings = [note.removeprefix(WARNING) for note in instance.notes if note.startswith(WARNING)]
    if note := straight_lines_note(instance):
        warnings.append(note)
    credits = [CREDIT] * bool(instance.roads)
    if tiles:
        credits.append(
            tiles.credit or f"Map: {urlsplit(tiles.url).hostname}, © OpenStreetMap contributors"
        )

    def own_map(at: int) -> Markup:
        return Markup(chart.of_route(at, visit_numbers(instance, legs[at])) if is_drawn else "")

    return render(
        "plan.html",
        title=f"{instance.name} (not feasible)" if plan.faults else instance.name,
        headline=summary.outcome(instance, plan.evaluation, plan.left_out),
        fixed=fixed,
        verdict=plan.verdict,
        faults=[(sentence(fault), _anchor(fault)) for fault in plan.faults],
        changes=result.changes,
        units=wording.units(instance) + caveat(instance),
        assumptions=assumptions(instance),
        warnings=warnings,
        notes=[note for note in instance.notes if not note.startswith(WARNING)],
        guarantee=summary.guarantee(result),
        tables=summary.tables(instance, plan.evaluation),
        has_times=wording.has_times(instance),
        has_clock=wording.has_clock(instance),
        features=instance.features,
        speed_unit="km/h" if instance.units.time else "speed",
        left_out=[_left_out(plan, name) for name in plan.left_out],
        more_vehicles=summary.more_vehicles(result),
        drivers=[
            driver(instance, route, timeline, plan.result.changes)
            | {"colour": colour(at), "map": own_map(at)}
            for at, route in enumerate(plan.itineraries)
        ],
        ticks=timeline.ticks if timeline else [],
        map=Markup(chart.whole()),
        tiles=tiles.url if tiles else "",
        credit=". ".join(credits),
    )


def _anchor(fault: Fault) -> str:
    return f"route-{fault.places[0].route + 1}" if fault.places else "left-out"


def _left_out(plan: Plan, name: str) -> dict[str, Any]:
    stop = plan.instance.index[name]
    about = about_stop(plan.instance, stop)
    return about | {
        "remark": links.with_phone_links(about["remark"]),
        "reason": plan.left_out[name],
        "prize": plan.instance.prizes[stop],
        "is_missing": name in plan.missing,
    }
