"""A plan that `hea check` was given, in the formats that programs read.

A feasible one is written as a search's would be. An infeasible one says so, as its format can.
"""

from __future__ import annotations

import json
import math
from dataclasses import replace
from typing import Any

from experiments.plans.plan import Plan
from hea.errors import InputError
from hea.formats.json_instance import dumps_by_line, format_of
from hea.formats.plan_records import record_of
from hea.formats.solutions import solution_json
from hea.formats.vroom import answers
from hea.formats.vroom.labels import roster
from hea.formats.vrplib import plans
from hea.solution.faults import Fault, Place
from hea.solution.routes import Route

#: VROOM's names for the kinds of limits that it knows. The others keep ours.
_VROOM_CAUSES = {
    "window": "delay",
    "capacity": "load",
    "max_driving_time": "max_travel_time",
    "break load": "max_load",
}


def checked_json(plan: Plan) -> str:
    instance = plan.instance
    document: dict[str, Any]
    if math.isfinite(plan.evaluation.cost):
        document = json.loads(solution_json(instance, plan.result))
    else:  # it uses a forbidden arc
        routes = [{name: one for name, one in vars(route).items() if one} for route in plan.routes]
        document = {"format": format_of(instance), "feasible": False}
        document |= dict.fromkeys(("cost", "distance", "co2_kg")) | {"routes": routes}
        document |= record_of(instance, plan.routes)
    if "reasons" in document:
        document["reasons"] = plan.left_out
    if plan.faults:
        document |= {"feasible": False, "violations": [fault.text for fault in plan.faults]}
    return dumps_by_line(document)


def checked_sol(plan: Plan) -> str:
    text = plans.dumps(plan.instance, tuple(plan.routes), plan.evaluation.cost)
    text = text.removesuffix("Cost inf\n")
    if not plan.faults:
        return text
    # Where the file numbers the vehicles, it has no room for a second route or another depot.
    if _ways(plans.read(text, "", plan.instance)[0]) != _ways(plan.routes):
        raise InputError("a .sol file has one route for each vehicle, from that vehicle's depot.")
    return text + "Feasible: no\n"


def _ways(routes: list[Route]) -> list[tuple[str, ...]]:
    return sorted((route.depot, *route.customers) for route in routes)


def checked_vroom(plan: Plan) -> str:
    if any(fault.limit in ("arc", "reload") for fault in plan.faults):
        raise InputError("VROOM's format cannot hold a forbidden arc or a reload.")
    document = answers.answer(plan.instance, _with_vroom_vehicles(plan))
    document["summary"]["violations"] = [_violation(fault) for fault in plan.faults]
    for at, (route, legs) in enumerate(zip(document["routes"], plan.legs, strict=True)):
        own = [fault for fault in plan.faults if any(one.route == at for one in fault.places)]
        route["violations"] = [_violation(fault) for fault in own]
        steps = [step for step in route["steps"] if step["type"] != "break"]
        for visit, step in enumerate(steps[legs.vehicle.like.free_start :]):
            step["violations"] = [
                _violation(one) for one in plan.faults_at.get(Place(at, visit), ())
            ]
    return dumps_by_line(document)


def _violation(fault: Fault) -> dict[str, str]:
    return {"cause": _VROOM_CAUSES.get(fault.limit, fault.limit), "description": fault.text}


def _with_vroom_vehicles(plan: Plan) -> list[Route]:
    """Give each route a vehicle of its own. One that names no type gets any that is left."""
    instance, routes = plan.instance, list(plan.routes)
    free = [(name, instance.ids[depot]) for _, name, depot in roster(instance)]
    for at in sorted(range(len(routes)), key=lambda at: routes[at].vehicle_type is None):
        route, kind = routes[at], routes[at].vehicle_type if instance.vehicle_types else None
        fitting = [one for one in free if one[1] == route.depot and kind in (None, one[0])]
        if not fitting:
            raise InputError(
                f"VROOM's format needs a vehicle for each route, and route {plan.labels[at]} has "
                "none left at its depot."
            )
        free.remove(fitting[0])
        routes[at] = replace(route, vehicle_type=fitting[0][0])
    return routes
