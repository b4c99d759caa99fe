"""A plan as the pages and sheets show it."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cached_property

from experiments.plans.itinerary import Itinerary, Label, itinerary
from experiments.reports.tables import counted
from hea.model.instance import Instance
from hea.solution.faults import Fault, Place, plan_faults
from hea.solution.left_out import reasons_left_out
from hea.solution.legs import legs_of
from hea.trials.result import Result

NOT_FEASIBLE = "NOT FEASIBLE"


class Plan:
    """A result with its routes' labels, their itineraries, and the limits that it breaks.

    A plan that `is_given` comes from a file and not from a search. It may be infeasible, which only
    its evaluation tells, and nobody knows why it leaves a customer out.
    """

    def __init__(self, instance: Instance, result: Result, is_given: bool = False) -> None:
        assert result.evaluation is not None
        self.instance, self.result, self.evaluation = instance, result, result.evaluation
        self.is_given = is_given
        used = {number: one for number, one in enumerate(result.routes, 1) if one.customers}
        self.routes = list(used.values())
        self.labels = [_as_number(one.label or str(number)) for number, one in used.items()]
        self.legs = [legs_of(instance, route) for route in self.routes]

    @cached_property
    def faults(self) -> list[Fault]:
        if self.evaluation.feasible:
            return []
        return [
            fault._replace(text=f"customer {fault.customer!r} is in no route")
            if fault.customer and not fault.places
            else fault
            for fault in plan_faults(self.instance, self.routes, self.legs, self.labels)
        ]

    @property
    def verdict(self) -> str:
        """What every output of an infeasible plan says first. A feasible plan has none."""
        if not self.faults:
            return ""
        return f"{NOT_FEASIBLE}: this plan breaks {counted(len(self.faults), 'limit')}."

    @cached_property
    def faults_at(self) -> dict[Place, list[Fault]]:
        found = defaultdict(list)
        for fault in self.faults:
            for place in fault.places:
                found[place].append(fault)
        return dict(found)

    def problem_at(self, place: Place) -> str:
        return " ".join(sentence(fault) for fault in self.faults_at.get(place, ()))

    @cached_property
    def itineraries(self) -> list[Itinerary]:
        found = []
        for at, (route, label) in enumerate(zip(self.routes, self.labels, strict=True)):
            visits = [self.problem_at(Place(at, one)) for one in range(len(self.legs[at].stops))]
            problems = self.problem_at(Place(at)), visits
            found.append(itinerary(self.instance, label, route, self.legs[at], *problems))
        return found

    @cached_property
    def missing(self) -> dict[str, str]:
        """By id, the fault of each customer who must be served and is in no route."""
        return {
            one.customer: sentence(one) for one in self.faults if one.customer and not one.places
        }

    @cached_property
    def left_out(self) -> dict[str, str]:
        """By id, why each customer is in no route. Those who are `missing` are among them."""
        instance, reasons = self.instance, reasons_left_out(self.instance, self.routes)
        for name in reasons if self.is_given else ():
            if name in self.missing:
                reasons[name] = "It must be served, and no route has it."
            elif instance.index[name] not in instance.unservable:
                is_optional = instance.prizes[instance.index[name]] < math.inf
                reasons[name] = f"{'It is optional, and no' if is_optional else 'No'} route has it."
        return reasons


def sentence(fault: Fault) -> str:
    return f"{fault.text[0].upper()}{fault.text[1:]}."


def _as_number(label: str) -> Label:
    """Sheets and GeoJSON have a route's number as a number."""
    is_number = label.isascii() and label.isdecimal() and len(label) < 10
    return int(label) if is_number and str(int(label)) == label else label
