"""What each solver supports. Anything else that a trial asks of it is refused by name.

A trial can ask for three kinds of thing: the instance's features (`Instance.features`), other
traits of the instance (`_TRAITS`), and options of the run. A new one of any kind is refused by
every solver until it is added to that solver's entry in `SUPPORTED`.
"""

from __future__ import annotations

import importlib.util
import math
from collections.abc import Callable, Iterable

import numpy as np

from hea.errors import InputError, suggestion
from hea.model.data import ALL_FEATURES
from hea.model.instance import Instance
from hea.trials.placeholders import program_hash
from hea.trials.settings import Budget, Settings
from hea.utilities import size_limits

ROUTE_CUSTOMERS = 63  # for the exact solver, a route's customers are the bits of one integer
ARC_VARIABLES = 500_000
COLUMN_GENERATION_STOPS = 500
#: The relaxation holds all arcs for each class of vehicles at each depot, and a table of its rows.
_RELAXED_CUSTOMERS, _RELAXED_ARCS = 3_000, 40_000_000

_INITIAL = "a start from --initial"
_GENERATIONS = "a generation budget"

_DEPOT_GOODS = "a limit on a depot's goods"
_MANY_STOPS = f"over {size_limits.MATRIX_STOPS} stops"
_LARGE_WITH_FEATURES = "windows, fleets or the like at this size"
_DURATION_LIMIT = "a limit on a route's duration"
_RICH_SHIPMENTS = "shipments with several windows, releases or a limit on tasks"
_MIXED_SHIPMENTS = "goods for a depot at an end of a shipment"
_TASKS_AND_RELOADS = "a limit on tasks beside reloading"
_PRICED_RANGE = "a range beside tolls or wages for driving or service"
_SHARED_LIMIT = "a limit on vehicles that several types or depots share"

#: What some solvers cannot take although it is no feature, and how to tell each.
_TRAITS: dict[str, Callable[[Instance], object]] = {
    _DEPOT_GOODS: lambda one: (one.depot_capacity < one.demand.sum()).any(),
    _MANY_STOPS: lambda one: one.stop_count > size_limits.MATRIX_STOPS,
    _LARGE_WITH_FEATURES: lambda one: one.features and not can_relax(one),
    _SHARED_LIMIT: lambda one: _shares_a_limit(one),
    _DURATION_LIMIT: lambda one: any(each.like.max_duration < math.inf for each in one.classes),
    _RICH_SHIPMENTS: lambda one: _has_rich_shipments(one),
    _MIXED_SHIPMENTS: lambda one: (one.deliveries + one.pickups)[one.partners >= 0].any(),
    _TASKS_AND_RELOADS: lambda one: {"a limit on tasks", "reloading"} <= {*one.features},
    _PRICED_RANGE: lambda one: "a vehicle's range" in one.features and has_surcharges(one),
    "forbidden arcs": lambda one: any(
        network.has_matrix and network.table().max() == math.inf for network in one.networks
    ),
    "several depots": lambda one: one.depot_count > 1,
    "a cost per vehicle": lambda one: one.rates.per_vehicle,
    "a matrix": lambda one: one.has_matrix,
}


def supporting(*names: str) -> frozenset[str]:
    """Return an entry of the table below. A name that nothing can ask for is an error."""
    known = sorted({*ALL_FEATURES, *_TRAITS, _INITIAL, _GENERATIONS})
    for name in names:
        if name not in known:
            raise ValueError(f"{name!r} is no feature, trait or option. {suggestion(name, known)}")
    return frozenset(names)


_RUN_OPTIONS = supporting(_INITIAL, _GENERATIONS)
#: PyVRP takes the parts of these, and not the whole.
_COMBINATIONS = supporting(_RICH_SHIPMENTS, _TASKS_AND_RELOADS, _PRICED_RANGE)
_COMMON_TRAITS = supporting("several depots", "a cost per vehicle", "a matrix", "forbidden arcs")
_PLAIN_PROBLEM = (
    _COMMON_TRAITS
    | _COMBINATIONS
    | supporting(_DURATION_LIMIT, _DEPOT_GOODS, _MANY_STOPS, _LARGE_WITH_FEATURES)
)

# The next four lists are written out in full, so that adding to one adds to no other.
#: What the general kernels enforce and price.
_GENERAL_PROBLEM = _PLAIN_PROBLEM | supporting(
    *("time windows", "release times", "travel times", "wages", "optional customers"),
    *("vehicle types", "skills", "a vehicle's range", "open routes", "other end depots"),
    *("several load dimensions", "pickups", "backhauls", "reloading"),
    *("shipments", "several windows", "breaks", "loading times", "setup times", "locked stops"),
    *("service by vehicle type", "travel profiles", "speed factors", "free starts"),
    *("a limit on driving time", "a limit on tasks", "wages for driving", "wages for service"),
    *("pay from the start of the shift", "partial plans", "fewest vehicles"),
    *("charging", "a choice of speed", "fuel curves", "a cost of changes"),
    *(_SHARED_LIMIT, _MIXED_SHIPMENTS),
)
#: What the lower bound either models or can drop without rising above the optimum.
_RELAXATION = _COMMON_TRAITS | supporting(
    *("time windows", "release times", "travel times", "wages", "optional customers"),
    *("vehicle types", "skills", "a vehicle's range", "open routes", "other end depots"),
    *("several load dimensions", "pickups", "backhauls"),
    *("several windows", "breaks", "loading times", "setup times", "locked stops"),
    *("a limit on driving time", "a limit on tasks", "pay from the start of the shift"),
    *(_DEPOT_GOODS, _MANY_STOPS, _SHARED_LIMIT, _DURATION_LIMIT, *_COMBINATIONS),
)
#: What `hea/baselines/pyvrp_data.py` translates.
_PYVRP = _COMMON_TRAITS | supporting(
    *("time windows", "release times", "travel times", "wages", "optional customers"),
    *("vehicle types", "skills", "a vehicle's range", "open routes", "other end depots"),
    *("several load dimensions", "pickups", "backhauls", "reloading"),
    *("shipments", "several windows", "loading times", "locked stops", "a limit on tasks"),
    *("service by vehicle type", "travel profiles", "speed factors", "free starts"),
    *("wages for driving", "wages for service", "pay from the start of the shift"),
    *("partial plans", "fewest vehicles"),
    *(_LARGE_WITH_FEATURES, _DURATION_LIMIT, _GENERATIONS),
)
#: What `hea/formats/vroom/problems.py` translates.
_VROOM = supporting("several depots", "a cost per vehicle", "a matrix") | supporting(
    *("time windows", "travel times", "vehicle types", "skills", "a vehicle's range"),
    *("open routes", "other end depots", "several load dimensions", "pickups"),
    *("shipments", "several windows", "breaks", "setup times", "locked stops"),
    *("service by vehicle type", "travel profiles", "speed factors", "free starts"),
    *("a limit on driving time", "a limit on tasks", "wages for driving", "wages for service"),
    *("partial plans", "fewest vehicles", _LARGE_WITH_FEATURES, *_COMBINATIONS),
)

#: By the name that messages give a method.
SUPPORTED = {
    "preset 'fast'": _GENERAL_PROBLEM | _RUN_OPTIONS,
    "preset 'paper'": _PLAIN_PROBLEM | _RUN_OPTIONS,
    "crossover 'one-point'": _PLAIN_PROBLEM | _RUN_OPTIONS,
    "crossover 'two-point'": _PLAIN_PROBLEM | _RUN_OPTIONS,
    "solver 'aco'": _PLAIN_PROBLEM | _RUN_OPTIONS,
    "solver 'exact'": _PLAIN_PROBLEM | _RUN_OPTIONS,
    "the arc-flow model": _PLAIN_PROBLEM,
    "solver 'bound'": _RELAXATION | _RUN_OPTIONS,
    "the lower bound": _RELAXATION,
    "solver 'pyvrp'": _PYVRP,
    "solver 'vroom'": _VROOM,
    "the problem format of VROOM": _VROOM - {"fewest vehicles"},
    "the answer format of VROOM": _GENERAL_PROBLEM - {"reloading", "charging", "a choice of speed"},
    "solver 'hgs'": supporting(_DURATION_LIMIT),  # one depot, coordinates and a time limit
    # An outside program gets the whole instance, and the evaluator judges the plan that it writes.
    "solver 'command'": _GENERAL_PROBLEM,
}
_PACKAGES = {"pyvrp": "pyvrp", "hgs": "hygese", "vroom": "vroom"}


def check_trial(instance: Instance, settings: Settings, budget: Budget, has_initial: bool) -> None:
    solver = settings.solver
    if solver in _PACKAGES and importlib.util.find_spec(_PACKAGES[solver]) is None:
        raise InputError(
            f"solver '{solver}' needs the package {_PACKAGES[solver]}. "
            "Install it with: pip install '.[peers]'"
        )
    method = f"solver '{solver}'" if solver != "hea" else f"preset '{settings.preset}'"
    if method == "preset 'fast'" and settings.crossover in ("one-point", "two-point"):
        method = f"crossover '{settings.crossover}'"
    asked = {_INITIAL: has_initial, _GENERATIONS: budget.generations is not None}
    check_method(instance, method, [name for name, is_asked in asked.items() if is_asked])
    if settings.command:
        program_hash(settings.command, settings.folder)  # refuses a program that is not there
    if solver == "exact":
        check_exact_size(instance, settings.formulation)


def check_method(instance: Instance, method: str, asked: Iterable[str] = ()) -> None:
    if obstacles := obstacles_to(instance, method, asked):
        has_alternative = not method.startswith("the") and method != "preset 'fast'"
        remedy = (
            "Use hea with its defaults." if has_alternative else "Remove that from the instance."
        )
        raise InputError(
            f"{instance.source}: {method} cannot express {', '.join(obstacles)}. {remedy}"
        )


def obstacles_to(instance: Instance, method: str, asked: Iterable[str] = ()) -> list[str]:
    """Return what the instance has, or the run has `asked` for, that a method does not support."""
    supported = SUPPORTED[method]
    # Only the traits that matter are tested, because some take a pass over the whole matrix.
    traits = [name for name, has in _TRAITS.items() if name not in supported and has(instance)]
    return [name for name in (*instance.features, *traits, *asked) if name not in supported]


def can_relax(instance: Instance) -> bool:
    starts, n = sum(len(one.starts) for one in instance.classes), instance.customer_count
    return n <= _RELAXED_CUSTOMERS and starts * max(n, 4 * starts) * n <= _RELAXED_ARCS


def can_enumerate(instance: Instance) -> bool:
    is_small = instance.customer_count <= ROUTE_CUSTOMERS
    return is_small and instance.stop_count <= COLUMN_GENERATION_STOPS and not instance.features


def has_surcharges(instance: Instance) -> bool:
    """Say whether an arc or a visit costs anything but its distance and the route's duration."""
    has_tolls = any(network.costs is not None for network in instance.networks)
    return has_tolls or bool({"wages for driving", "wages for service"} & {*instance.features})


def _has_rich_shipments(instance: Instance) -> bool:
    ends = instance.partners >= 0
    has_several_windows = (instance.all_windows[ends, 0] != instance.windows[ends]).any()
    has_task_limit = ends.any() and "a limit on tasks" in instance.features
    return bool(has_several_windows or instance.releases[ends].any() or has_task_limit)


def _shares_a_limit(instance: Instance) -> bool:
    """Say whether the limits on vehicles are more than a count for each class at each depot."""
    at_depot, n = np.zeros(instance.depot_count), instance.customer_count
    for vehicle in instance.classes:
        counts = np.minimum(instance.depot_vehicles[[*vehicle.starts]], min(vehicle.count, n))
        at_depot[[*vehicle.starts]] += counts
        if vehicle.count < min(counts.sum(), n):
            return True
    return bool((instance.depot_vehicles < np.minimum(at_depot, n)).any())


def check_exact_size(instance: Instance, formulation: str) -> None:
    n = instance.customer_count
    arcs = int(np.minimum(instance.depot_vehicles, n).sum()) * n * (n + 1)
    if formulation == "routes" and n > ROUTE_CUSTOMERS:
        size = f"{n} customers is over the exact solver's limit of {ROUTE_CUSTOMERS}"
    elif formulation == "routes" and instance.stop_count > COLUMN_GENERATION_STOPS:
        size = f"{instance.stop_count} stops is over the limit of {COLUMN_GENERATION_STOPS}"
    elif formulation == "arc-flow" and arcs > ARC_VARIABLES:
        size = f"an arc-flow model of {arcs:,} arcs is over the limit of {ARC_VARIABLES:,}"
    else:
        return
    raise InputError(f"{instance.source}: {size}. Use --solver hea, with --bound for a guarantee.")
