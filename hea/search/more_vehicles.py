"""How much of a day the fleet can serve, and how many more vehicles would serve everyone."""

from __future__ import annotations

import math
from collections import Counter

from hea.kernels.core.problem import Problem
from hea.model.diagnosis.solvability import PARTIAL_ADVICE
from hea.model.diagnosis.time_messages import allowances
from hea.model.instance import Instance
from hea.model.vehicles.fleet import count_of
from hea.search.charging_stops import finished_tour
from hea.search.single_plan.stages import SinglePlanSearch
from hea.solution.routes import Route, class_of
from hea.trials.callbacks import Callbacks
from hea.trials.result import Result
from hea.trials.settings import Settings, StepBudget
from hea.trials.trial import Trial

#: The search makes this many steps for each customer, within these limits: about a second at most.
_STEPS_PER_CUSTOMER = 100
_STEP_RANGE = (2_000, 15_000)


def more_vehicles(instance: Instance, result: Result) -> int | None:
    """Return how many extra vehicles a short search needs to serve every servable customer.

    They are copies of the instance's own. Return None if no number of them is found to be enough,
    as where a depot runs out of goods, or if the day has begun: a copy of a vehicle that is on the
    road would not have its goods.
    """
    if result.evaluation is None or not instance.partial or instance.now is not None:
        return None
    absent = {instance.index[name] for name in result.evaluation.left_out} - instance.unservable
    if all(instance.prizes[stop] < math.inf for stop in absent):
        return 0

    types = instance.vehicle_types and [
        kind.changed(count=None if count_of(kind) else 0) for kind in instance.vehicle_types
    ]
    ample = instance.replace(
        vehicle_types=types,
        depot_vehicles=[math.inf if count else 0 for count in instance.depot_vehicles],
        fewest_vehicles=True,
    )
    found = _short_search(ample, result.seed, result.routes)
    if found.evaluation is None:
        return None
    left = {instance.index[name] for name in found.evaluation.left_out} - instance.unservable
    if any(instance.prizes[stop] == math.inf for stop in left):
        return None
    return _beyond_the_fleet(instance, found.routes)


def what_the_fleet_can_do(instance: Instance, seed: int) -> str | None:
    """Return a better `failure` for a search that found no plan that serves everyone.

    The limits that the nearest plan breaks say little to someone who cannot see that plan.
    `instance` is the one that failed, made partial.
    """
    found = _short_search(instance, seed, None)
    if found.evaluation is None:
        return None
    is_counted = instance.prizes == math.inf
    is_counted[: instance.depot_count] = False
    if instance.now is not None:  # replanning adds stops that fetch goods, which nobody ordered
        is_counted[instance.shipments.pickups] = False
    required = {name for name, counts in zip(instance.ids, is_counted, strict=True) if counts}
    served = len(required.difference(found.evaluation.left_out))
    if served == len(required):
        return "none was found, although one exists. Search for longer, or add --partial"
    count = len(found.routes)
    text = (
        f"a short search finds that {count} {'vehicle' if count == 1 else 'vehicles'} can serve "
        f"{served} of the {len(required)} customers"
    )
    if extra := more_vehicles(instance, found):
        text += f", and that {count + extra} would serve all"
    return f"{text}.{allowances(instance)} {PARTIAL_ADVICE.removesuffix('.')}"


def _short_search(instance: Instance, seed: int, start: tuple[Route, ...] | None) -> Result:
    low, high = _STEP_RANGE
    steps = min(max(_STEPS_PER_CUSTOMER * instance.customer_count, low), high)
    budget = StepBudget(generations=1, steps=steps)
    trial = Trial(instance, Settings(), budget, seed, start)
    searched = trial.as_searched
    search = SinglePlanSearch(searched, Problem(searched.instance))
    search.finish(Callbacks())
    return trial.as_stated(searched.result(finished_tour(searched, search.best)))


def _beyond_the_fleet(instance: Instance, routes: tuple[Route, ...]) -> int:
    by_class = Counter(class_of(instance, route) for route in routes)
    by_depot = Counter(instance.index[route.depot] for route in routes)
    return int(
        max(
            sum(max(used - instance.classes[at].count, 0) for at, used in by_class.items()),
            sum(max(used - instance.depot_vehicles[at], 0) for at, used in by_depot.items()),
        )
    )
