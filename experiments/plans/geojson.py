"""A plan as GeoJSON."""

from __future__ import annotations

import math
from typing import Any

from experiments.plans.itinerary import about_stop
from experiments.plans.pictures.route_shapes import CREDIT, RouteShapes, straight_lines_note
from experiments.plans.plan import Plan
from hea.formats.json_instance import dumps_by_line
from hea.formats.route_sheets.edits import LEFT_OUT


def geojson(plan: Plan) -> str:
    """Return a line for each route and a point for each stop."""
    instance = plan.instance
    assert instance.coordinates is not None
    places = dict(zip(instance.ids, instance.coordinates.tolist(), strict=True))

    def feature(shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        geometry = {"type": shape, "coordinates": coordinates}
        if not properties.get("problem"):
            properties.pop("problem", None)
        shown = {
            name: None if isinstance(one, float) and not math.isfinite(one) else one
            for name, one in properties.items()
            if name not in ("lat", "lon", "x", "y")
        }
        return {"type": "Feature", "geometry": geometry, "properties": shown}

    lines, shapes = [], RouteShapes(instance, along_roads=True)
    points = [
        feature("Point", places[name], id=name, type="station" if is_station else "depot")
        for name, is_station in zip(instance.ids, instance.is_station, strict=False)
    ]
    for route in plan.itineraries:
        arcs = shapes.arcs(route.legs, instance.coordinates, lambda points: points)
        path = [point for arc in arcs for point in arc[:-1].tolist()]
        path.append(places[route.visits[-1].id])
        problems = [one.problem for one in route.visits if one.type != "customer"]
        totals = route.totals._replace(problem=" ".join([route.totals.problem, *problems]).strip())
        lines.append(feature("LineString", path, **totals._asdict()))
        points += [
            feature("Point", places[visit.id], **visit._asdict())
            for visit in route.visits
            if visit.type == "customer"
        ]
    for name, reason in plan.left_out.items():
        about = about_stop(instance, instance.index[name]) | {"problem": plan.missing.get(name)}
        points.append(feature("Point", places[name], **about, type=LEFT_OUT, reason=reason))
    document: dict[str, Any] = {"type": "FeatureCollection"}
    if plan.faults:
        document |= {"feasible": False, "violations": [fault.text for fault in plan.faults]}
    if instance.roads:
        document["attribution"] = CREDIT
    if note := straight_lines_note(instance):
        document["note"] = note
    return dumps_by_line(document | {"features": lines + points})
