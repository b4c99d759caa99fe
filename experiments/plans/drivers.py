"""What the page shows of one route, for its driver."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any

from markupsafe import Markup

from experiments.plans import links, wording
from experiments.plans.itinerary import Itinerary, is_added
from experiments.plans.pictures.charge_chart import charge_chart
from experiments.plans.pictures.timeline import Timeline
from experiments.reports.tables import counted, fixed
from hea.model.instance import Instance
from hea.solution.legs import handled


def driver(
    instance: Instance, route: Itinerary, timeline: Timeline | None, changes: Sequence[str]
) -> dict[str, Any]:
    legs, moment = route.legs, partial(wording.moment, instance)
    rows = _stop_rows(instance, route, timeline)
    delivered = handled(instance, legs)[0][~is_added(instance, legs)]
    orders = (one for one in route.visits if one.id not in instance.added_stops)
    visit_count = len({one.visit for one in orders if one.type == "customer"})
    mention = re.compile(rf"\b[Rr]oute {re.escape(str(route.totals.route))}(?!\w)")
    stops = counted(visit_count, "stop")
    if visit_count < route.totals.stops:
        stops += f" with {route.totals.stops} orders"
    rows += [
        {
            "visit": visit,
            "arrival": visit.arrival,
            "departure": visit.departure,
            "remark": visit.remark,
            "bars": Markup(timeline.rest(rest) if timeline else ""),
        }
        for visit, rest in zip(route.breaks, legs.rests, strict=True)
    ]
    return {
        "totals": route.totals,
        "stops": stops,
        "changes": [change for change in changes if mention.search(change)],
        "visit_count": visit_count,
        "is_faulty": route.totals.problem or any(visit.problem for visit in route.visits),
        "load": wording.load(instance, delivered.sum(axis=0).tolist()),
        "hours": f"{moment(legs.begin)}–{moment(legs.end)}",
        "duration": wording.span(instance, legs.duration),
        "bars": Markup(timeline.route(legs) if timeline else ""),
        "rows": sorted(rows, key=lambda row: row["visit"].order),
        "vehicle": legs.vehicle.like,
        "charge_chart": Markup(charge_chart(legs)),
    }


def _stop_rows(
    instance: Instance, route: Itinerary, timeline: Timeline | None
) -> list[dict[str, Any]]:
    legs, load = route.legs, partial(wording.load, instance)
    delivered, picked_up = handled(instance, legs)
    end = None if legs.vehicle.like.open else len(legs.distance)  # the return to a depot
    is_loaded_first = legs.departure[0] > legs.start[0]
    rows: list[dict[str, Any]] = [
        {
            "visit": visit,
            "number": visit.visit,
            "arrival": visit.arrival if visit.order or is_loaded_first else "",
            "departure": "" if at == end else visit.departure,
            "distance": fixed(visit.distance, 1) if at else "",
            "delivery": load(delivered[at].tolist()) if delivered[at].any() else "",
            "pickup": load(picked_up[at].tolist()) if picked_up[at].any() else "",
            "aboard": "" if at == end else load(legs.aboard[at + 1].tolist()),
            "remark": links.with_phone_links(visit.remark),
            "navigation": links.navigation(instance, legs.stops[at]),
            "bars": Markup(timeline.stop(legs, at) if timeline else ""),
        }
        for at, visit in enumerate(route.visits)
    ]
    for _, together in groupby(rows, key=lambda row: row["visit"].visit):
        _combine(list(together))
    return rows


def _combine(orders: list[dict[str, Any]]) -> None:
    """Let the first of a visit's rows say what holds for the visit, and the others their orders."""
    first, *others = orders
    if not others:
        return
    first |= {"order_count": len(orders), "departure": others[-1]["departure"]}
    told = {first["remark"]}
    for row in others:
        row |= dict.fromkeys(("number", "arrival", "departure", "distance", "navigation"), "")
        row |= {"is_further_order": True, "remark": "" if row["remark"] in told else row["remark"]}
        told.add(row["remark"])
