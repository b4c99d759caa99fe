"""Lower bounds on the cost of any feasible plan, and the order in which they are computed.

1. Two closed-form bounds, `paper_bound` and `radial_bound`.
2. On small instances, branch and price with route enumeration, which can prove optimality.
3. The Lagrangian bound over q-routes, and then column generation over ng-routes from its duals.

An instance with features gets only the Lagrangian bound. docs/bounds.md defines the terms.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from hea.exact.arc_flow import solve_arc_flow
from hea.exact.branching import branch_and_price
from hea.exact.proof import ROUNDING_ERROR, Proof
from hea.generators.instances import generate
from hea.kernels.bounds.partitioning import (
    PartitionSearch,
    begin_partition_search,
    search_partitions,
)
from hea.kernels.core.problem import Problem
from hea.model.diagnosis.solvability import fewest_vehicles
from hea.model.geometry import Floats, shortest_paths
from hea.model.instance import Instance
from hea.model.proximity import neighbours
from hea.model.tolerance import with_slack
from hea.solution.routes import Route
from hea.solution.tours import to_tour
from hea.solution.visits import Visits
from hea.trials.callbacks import Callbacks
from hea.trials.capabilities import COLUMN_GENERATION_STOPS, can_enumerate, can_relax, check_method
from hea.utilities import size_limits

#: The fraction of the time for branch and price: in the exact solver, and for a bound alone.
_EXACT_TIME_FRACTION = 0.9
_BOUND_TIME_FRACTION = 0.6
#: If the ng-route bound follows, the q-route bound gets this many seconds times n ** 1.5, but at
#: least the given fraction of the remaining time.
_Q_ROUTE_SECONDS = 1.2e-3
_MIN_Q_ROUTE_TIME_FRACTION = 0.15
#: The closed-form bounds are lowered by this fraction, to allow for rounding.
_CLOSED_FORM_MARGIN = 1e3 * ROUNDING_ERROR


def _shortest_incoming_arcs(instance: Instance) -> Floats:
    """Return the length of the shortest arc into each customer."""
    customers = np.arange(instance.depot_count, instance.stop_count)
    if instance.distances is not None:
        arcs = instance.matrix()
        np.fill_diagonal(arcs, np.inf)
        return np.asarray(arcs[:, customers].min(axis=0))
    nearest = neighbours.nearest_customers(instance, 1)[customers]
    from_customer = instance.distance(nearest, customers[:, None]).min(axis=1, initial=np.inf)
    return np.asarray(np.minimum(from_customer, _depot_distances(instance)[customers]))


def _depot_distances(instance: Instance) -> Floats:
    """Return each stop's distance from its nearest depot, if distances are symmetric."""
    _, round_trips = neighbours.nearest_depots(instance, 1)
    return round_trips / 2


def paper_bound(instance: Instance) -> float:
    """Return the paper's equation 15, corrected so that it is a bound.

    Each customer is entered by its shortest arc, carrying its own demand. The paper charges n + 1
    vehicles and an arc into every depot, which a plan need not pay; this charges the fewest
    vehicles that hold all the demand.
    """
    rates = instance.rates
    arcs = _shortest_incoming_arcs(instance)
    rate = rates.per_length + rates.per_load_distance * instance.demand[instance.depot_count :]
    return rates.per_vehicle * fewest_vehicles(instance) + float(arcs @ rate)


def radial_bound(instance: Instance) -> float:
    """Return the radial bound, which follows from the customers' distances to the depots.

    Each unit of demand travels at least from the nearest depot to its customer, and occupies its
    fraction of a vehicle for the whole round trip.
    """
    m = instance.depot_count
    if instance.distances is None and instance.rounding == "exact":
        outbound = inbound = _depot_distances(instance)
    elif instance.stop_count <= size_limits.MATRIX_STOPS:
        # The triangle inequality may not hold, so use shortest paths. Depot 0 stands for all.
        arcs = instance.matrix()
        arcs[0], arcs[:, 0] = arcs[:m].min(axis=0), arcs[:, :m].min(axis=1)
        outbound, inbound = shortest_paths(arcs, 0, m), shortest_paths(arcs.T, 0, m)
    else:
        return 0.0
    rates = instance.rates
    demand = instance.demand[m:]
    radial_length = demand @ (outbound + inbound)[m:] / with_slack(instance.capacity, 2)
    length = max(radial_length, _shortest_incoming_arcs(instance).sum())
    travel_cost = rates.per_length * length + rates.per_load_distance * demand @ outbound[m:]
    return float(rates.per_vehicle * fewest_vehicles(instance) + travel_cost)


def compute_bounds(proof: Proof, problem: Problem, formulation: str | None = None) -> None:
    """Run each method that applies to the instance, until the proof is complete or time is up.

    The exact solver passes its `formulation`, which then gets most or all of the time.
    """
    instance = proof.instance
    if not instance.features:
        closed_form = max(paper_bound(instance), radial_bound(instance))
        proof.raise_bound(closed_form * (1 - _CLOSED_FORM_MARGIN))
    if formulation == "arc-flow":
        with proof.time_share(1):
            _run_exact_method(solve_arc_flow, proof, problem)
        return
    if can_enumerate(instance):
        with proof.time_share(_EXACT_TIME_FRACTION if formulation else _BOUND_TIME_FRACTION):
            _run_exact_method(branch_and_price, proof, problem)
    if can_relax(instance) and not proof.is_complete:
        with proof.time_share(1):
            _relaxation_bounds(proof, problem)


def _run_exact_method(
    method: Callable[[Proof, Problem], None], proof: Proof, problem: Problem
) -> None:
    """Run a method, and restart it whenever a much better incumbent changes the scale of costs."""
    while not proof.is_complete:
        initial_cost = proof.cost
        method(proof, problem)
        if not proof.needs_rescaling(initial_cost):
            return


def _relaxation_bounds(proof: Proof, problem: Problem) -> None:
    """Compute the q-route bound and then, where it applies, the ng-route bound."""
    # These import SciPy, which is slow to load.
    from hea.exact.lagrangian.ascent import DualAscent
    from hea.exact.ng_route_bound import NgRouteBound

    instance = proof.instance
    ascent = DualAscent(proof, problem.scales.cost)
    has_ng_bound = not instance.features and instance.stop_count <= COLUMN_GENERATION_STOPS
    seconds = _Q_ROUTE_SECONDS * instance.customer_count**1.5
    fraction = min(max(seconds / max(proof.seconds_left, 1e-3), _MIN_Q_ROUTE_TIME_FRACTION), 1)
    with proof.time_share(fraction if has_ng_bound else 1):
        ascent.run()
    if has_ng_bound and proof.bound > 0:
        NgRouteBound(proof, problem, ascent.rows, ascent.duals).run()


def lower_bound(
    instance: Instance, routes: Iterable[Route] = (), *, time_limit: float = 10.0
) -> float:
    """Return a lower bound on the cost of any feasible plan, or infinity if none can exist.

    Giving the `routes` of a good plan makes the computation faster.
    """
    return bound_within(instance, tuple(routes), time_limit, Callbacks())


def bound_within(
    instance: Instance, routes: tuple[Route, ...], seconds: float, callbacks: Callbacks
) -> float:
    """Do the work of `lower_bound`, with callbacks for progress and interruption."""
    check_method(instance, "the lower bound")
    visits = Visits(instance)  # the bound holds for the plans that keep combined orders together
    instance, routes = visits.instance, visits.joined(routes)
    problem = Problem(instance)
    load_kernels()
    proof = Proof(instance, seconds, callbacks)
    if routes:
        proof.offer(to_tour(instance, routes))
    compute_bounds(proof, problem)
    return min(proof.bound, proof.cost)


@cache
def load_kernels() -> None:
    """Load or compile the kernels by solving a tiny instance, before any time limit starts."""
    from hea.exact.lagrangian.ascent import DualAscent

    instance = generate(1, 3)
    problem = Problem(instance)
    compute_bounds(Proof(instance, math.inf, Callbacks()), problem)
    DualAscent(Proof(instance, math.inf, Callbacks()), problem.scales.cost).run(rounds=1)
    search = PartitionSearch(1, 0)
    begin_partition_search(search)
    search_partitions(search, 0)
