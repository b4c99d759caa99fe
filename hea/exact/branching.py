"""Branch and price, which branches only on the number of vehicles: in total, or at one depot.

The linear relaxation is weakest where it uses a fractional number of vehicles, such as 1.8 at a
depot whose capacity fills that many. Once these numbers are integers, the remaining gap is closed
by route enumeration instead of further branching.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from hea.exact.column_generation import RoutePricer, generate_columns
from hea.exact.enumeration import close_gap
from hea.exact.master import FleetLimits, RestrictedMaster, RouteStops
from hea.exact.proof import Proof
from hea.kernels.core.problem import Problem
from hea.model.diagnosis.solvability import fewest_vehicles
from hea.model.tolerance import with_slack

#: Below this gap, relative to the bound, enumeration is faster than branching.
_ENUMERATION_GAP = 0.01
#: A number of vehicles counts as an integer if it is this close to one.
_INTEGRALITY_TOLERANCE = 0.02


@dataclass(order=True)
class _Node:
    """A node of the branching tree. Nodes are ordered by their lower bounds."""

    bound: float
    fleet: FleetLimits = field(compare=False)
    initial_routes: list[RouteStops] = field(compare=False)  # the best columns of its parent


def branch_and_price(proof: Proof, problem: Problem) -> None:
    """Search the tree, best bound first.

    While a node is being solved, `proof.bound` is that node's bound. Afterwards, even if time runs
    out, it is the least bound of all leaves, which is valid for the instance.
    """
    pricer = RoutePricer(problem, proof)
    vehicles = problem.depot_vehicles.astype(float)
    fleet = FleetLimits(
        lower=np.append(np.zeros_like(vehicles), fewest_vehicles(proof.instance)),
        upper=np.append(vehicles, min(vehicles.sum(), problem.customer_count)),
    )
    open_nodes = [_Node(proof.bound, fleet, [])]
    closed_bound = math.inf  # the least bound of the nodes that ended without children
    initial_cost = proof.cost
    while open_nodes and not proof.needs_rescaling(initial_cost):
        open_nodes.sort(reverse=True)
        node = open_nodes.pop()
        proof.bound = node.bound
        children = []
        try:
            if not proof.is_complete:
                children = _solve_node(node, pricer, proof)
        finally:
            open_nodes += children
            if not children:
                closed_bound = min(closed_bound, proof.bound)
            proof.bound = min([closed_bound, *(other.bound for other in open_nodes)])


def _solve_node(node: _Node, pricer: RoutePricer, proof: Proof) -> list[_Node]:
    """Solve a node's relaxation. Then either close its gap, or return its children."""
    master = RestrictedMaster(pricer.problem, proof, node.fleet)
    master.add_routes(node.initial_routes)
    relaxation = generate_columns(pricer, master, proof)
    if relaxation is None or proof.is_complete:
        return []

    # Branch on the total if it is fractional, and otherwise on the most fractional depot.
    counts = master.vehicle_counts()
    fractionality = abs(counts - counts.round())
    is_total_fractional = fractionality[-1] > _INTEGRALITY_TOLERANCE
    index = len(counts) - 1 if is_total_fractional else int(fractionality.argmax())
    is_gap_small = proof.cost < (1 + _ENUMERATION_GAP) * proof.bound
    if fractionality[index] < _INTEGRALITY_TOLERANCE or is_gap_small:
        duals, dual_bound = relaxation
        close_gap(pricer, node.fleet, duals, dual_bound, proof)
        return []

    lower, upper = node.fleet
    is_branched = np.arange(len(counts)) == index
    rounded_down = FleetLimits(lower, np.where(is_branched, np.floor(counts), upper))
    rounded_up = FleetLimits(np.where(is_branched, np.ceil(counts), lower), upper)
    routes = master.best_routes()
    children = [
        _Node(proof.bound, fleet, routes)
        for fleet in (rounded_down, rounded_up)
        if _can_carry_demand(pricer.problem, fleet)
    ]
    if not children:
        proof.raise_bound(math.inf)
    return children


def _can_carry_demand(problem: Problem, fleet: FleetLimits) -> bool:
    """Check that a node has enough vehicles. Column generation would be slow to find that out."""
    supply = np.minimum(problem.depot_capacity, fleet.upper[:-1] * problem.capacity)
    return bool(with_slack(supply.sum()) >= problem.demand.sum())
