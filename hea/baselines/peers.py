"""PyVRP and HGS-CVRP as solvers. Their routes are priced by our evaluator, like any others.

Neither can price load. They minimise what they can express, and each route is then driven in its
cheaper direction.
"""

from __future__ import annotations

import importlib.util
import math
import time
from typing import Any

import numpy as np

from hea import limits
from hea.callbacks import Callbacks, Progress
from hea.errors import InputError
from hea.model.instance import Instance
from hea.model.screening import with_slack
from hea.model.solution import Route, Tour, evaluate, legs_of, to_routes, to_tour
from hea.result import Point, Result
from hea.trial import Trial

_PACKAGES = {"pyvrp": "pyvrp", "hgs": "hygese"}
_SHORT_ARC = 1000  # PyVRP takes integers, so distances are scaled to this precision
#: PyVRP's own first penalty is 50,000 a unit whatever the units, and takes most of a short run to
#: come down. It did best on the public instances when a mean demand of overload, or a short arc
#: of overtime, cost this many short arcs (and vehicles) at first.
_FIRST_PENALTY = 3.0


def check_expressible(trial: Trial) -> None:
    instance, solver = trial.instance, trial.settings.solver
    if importlib.util.find_spec(_PACKAGES[solver]) is None:
        raise InputError(
            f"solver '{solver}' needs the package {_PACKAGES[solver]}. "
            "Install it with: pip install '.[peers]'"
        )
    forbidden = instance.distances is not None and np.isinf(instance.distances).any()
    obstacles = {
        "a limit on a depot's goods": (instance.depot_capacity < instance.demand.sum()).any(),
        f"over {limits.MATRIX_STOPS} stops": instance.stop_count > limits.MATRIX_STOPS,
        "forbidden arcs": forbidden,
        "a start from --initial": trial.initial is not None,
    }
    if solver == "hgs":
        obstacles |= {
            "several depots": instance.depot_count > 1,
            "a cost per vehicle": instance.rates.per_vehicle > 0,
            "a matrix": instance.distances is not None,
            "a generation budget": trial.budget.generations is not None,
        }
    for obstacle, present in obstacles.items():
        if present:
            raise InputError(
                f"{instance.source}: solver '{solver}' cannot express {obstacle}. Use hea."
            )


def run_peer(trial: Trial, callbacks: Callbacks) -> Result:
    instance = trial.instance
    run = _run_pyvrp if trial.settings.solver == "pyvrp" else _run_hgs
    seconds, steps, found = run(trial, callbacks)
    curve: list[Point] = []
    tour = None
    for moment, plan in found:
        routes = [_cheaper_way(instance, route) for route in to_routes(instance, plan)]
        evaluation, tour = evaluate(instance, routes), to_tour(instance, routes)
        if evaluation.feasible:
            curve.append(Point(moment, 0, evaluation.cost))
    return trial.result(tour, seconds=seconds, steps=steps, curves=(tuple(curve),))


def _cheaper_way(instance: Instance, route: Route) -> Route:
    def cost(candidate: Route) -> float:
        legs, rates = legs_of(instance, candidate), instance.rates
        late = legs.duration.sum() > with_slack(instance.max_duration)
        return (
            math.inf
            if late
            else rates.per_length * legs.distance.sum() + rates.per_load_distance * legs.moment
        )

    return min(route, Route(route.depot, route.customers[::-1]), key=cost)


def _pyvrp_problem(instance: Instance) -> tuple[Any, Any]:
    """Return its data and penalties, rounded so that what PyVRP finds feasible is feasible."""
    import pyvrp

    m, matrix, rates = instance.depot_count, instance.matrix(), instance.rates
    typical = float(np.sort(matrix, axis=1)[:, 1:6].mean()) or float(matrix.mean()) or 1.0
    load_scale = 1.0
    if (instance.demand % 1).any():
        load_scale = 10.0 ** math.ceil(math.log10(1e4 / instance.capacity))
    mean_demand = max(load_scale * float(instance.demand[m:].mean()), 1.0)
    scale = _SHORT_ARC / typical
    scale = math.ceil(scale) if scale > 0.5 else scale  # whole distances stay exact
    fixed_cost = round(rates.per_vehicle / (rates.per_length or 1e-3) * scale)
    limit: dict[str, int] = {}
    if instance.max_duration < math.inf:
        limit["shift_duration"] = math.floor(instance.max_duration * instance.speed * scale + 1e-6)
    vehicle = {
        "capacity": [math.floor(instance.capacity * load_scale + 1e-6)],
        "fixed_cost": fixed_cost,
    }
    demand = np.ceil(instance.demand * load_scale - 1e-6).astype(int)
    service = np.ceil(instance.service_time * instance.speed * scale - 1e-6).astype(int)
    fleet = np.minimum(instance.depot_vehicles, instance.customer_count).astype(int)
    distances: Any = np.rint(matrix * scale).astype(np.int64)
    durations: Any = np.ceil(matrix * scale - 1e-6).astype(np.int64) * bool(limit)
    data = pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y, _ in instance.points],
        [
            pyvrp.Client(stop, [demand[stop]], service_duration=service[stop] if limit else 0)
            for stop in range(m, instance.stop_count)
        ],
        [pyvrp.Depot(depot) for depot in range(m)],
        [
            pyvrp.VehicleType(fleet[depot], start_depot=depot, end_depot=depot, **vehicle, **limit)  # type: ignore[arg-type]
            for depot in np.flatnonzero(fleet).tolist()
        ],
        [distances],
        [durations],
    )
    per_arc = _FIRST_PENALTY * (typical * scale + fixed_cost)
    per_load, per_time = per_arc / mean_demand, per_arc / (typical * scale)

    class Penalties(pyvrp.PenaltyParams):
        def midpoint_penalties(self, data: Any) -> tuple[list[float], float, float]:
            return [per_load], per_time, per_time

    route = fixed_cost + 2 * float(distances.max())  # about the most that an overload can save
    return data, Penalties(min_penalty=min(0.1, per_load / 100), max_penalty=max(1e5, 2 * route))


def _run_pyvrp(trial: Trial, callbacks: Callbacks) -> tuple[float, int, list[tuple[float, Tour]]]:
    """Time counts from after its first local search, as in PyVRP. A generation is an iteration."""
    import pyvrp

    began, iterations, depots = 0.0, -1, trial.instance.depot_count
    found: list[tuple[float, Any]] = []

    class Listener(pyvrp.IteratedLocalSearchCallbacks):
        def on_start(self, ils: Any) -> None:
            nonlocal began
            began = time.perf_counter()
            found.append((0.0, ils.initial_solution))

        def on_best(self, best: Any) -> None:
            now = time.perf_counter() - began
            if len(found) > 1 and now < 1.1 * found[-2][0] + 1e-2:
                found.pop()
            found.append((now, best))

    def should_stop(best_cost: float) -> bool:
        nonlocal iterations
        iterations, seconds = iterations + 1, time.perf_counter() - began
        if iterations % 200 == 0:
            callbacks.progress(Progress(seconds, iterations, math.inf))
        return (
            callbacks.stopped
            or seconds >= trial.budget.seconds
            or iterations == trial.budget.generations
        )

    def tour(solution: Any) -> Tour:
        stops = []
        for route in solution.routes():
            stops += [
                route.start_depot(),
                *(depots + visit.idx for visit in route if visit.is_client()),
            ]
        return np.array(stops, np.int32)

    data, penalties = _pyvrp_problem(trial.instance)
    search = pyvrp.IteratedLocalSearchParams(callbacks=Listener())
    params = pyvrp.SolveParams(ils=search, penalty=penalties)
    outcome = pyvrp.solve(data, should_stop, trial.seed % 2**32, collect_stats=False, params=params)
    seconds = time.perf_counter() - began
    return seconds, iterations, [(at, tour(plan)) for at, plan in [*found, (seconds, outcome.best)]]


def _run_hgs(trial: Trial, callbacks: Callbacks) -> tuple[float, int, list[tuple[float, Tour]]]:
    """HGS shows only its final plan, and cannot be stopped early."""
    import hygese

    instance = trial.instance
    x, y, _ = (instance.points - instance.points.min(axis=0)).T
    data = {
        "x_coordinates": x,
        "y_coordinates": y,
        "distance_matrix": instance.matrix(),
        "demands": instance.demand,
        "vehicle_capacity": instance.capacity,
        "service_times": instance.service_time * instance.speed,
    }
    if instance.max_duration < math.inf:
        data["duration_limit"] = instance.max_duration * instance.speed
    if instance.depot_vehicles[0] < instance.customer_count:
        data["num_vehicles"] = int(instance.depot_vehicles[0])
    parameters = hygese.AlgorithmParameters(timeLimit=trial.budget.seconds, seed=trial.seed % 2**31)
    began = time.perf_counter()
    outcome = hygese.Solver(parameters, verbose=False).solve_cvrp(data, rounding=False)
    seconds = time.perf_counter() - began
    return (
        seconds,
        0,
        [(seconds, np.array([s for route in outcome.routes for s in (0, *route)], np.int32))],
    )
