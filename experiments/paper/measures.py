"""The paper's measures on one instance set, each with a value for every instance."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from experiments.paper.protocol import EXACT
from experiments.studies.results import Results
from hea.exact.bounds import paper_bound
from hea.exact.proof import TOLERANCE
from hea.model.geometry import Floats

#: The three methods that the paper compares.
RIVALS = (EXACT, "ACO", "HEA")


class Measures:
    def __init__(self, results: Results) -> None:
        self.results, self.instances = results, results.study.instances
        proofs = [results.cells[name, EXACT].rows[0] for name in results.instances]
        self.proven = np.array([bool(row.optimal) for row in proofs])
        self.bound = np.array([row.lower_bound or math.nan for row in proofs])
        self.proof_seconds = np.array([row.seconds or math.nan for row in proofs])
        self.equation_15 = np.array([paper_bound(instance) for instance in self.instances])

    def best(self, solver: str) -> Floats:
        return np.array([self.results.cells[name, solver].best for name in self.results.instances])

    def mean(self, solver: str, column: str = "cost") -> Floats:
        cells = self.results.cells
        return np.array([cells[name, solver].mean(column) for name in self.results.instances])

    def gap(self, costs: Floats, bound: Floats | None = None) -> Floats:
        """Return percent above the exact solver's bound, or above another."""
        return 100 * (costs / (self.bound if bound is None else bound) - 1)

    def is_best(self, solver: str) -> NDArray[np.bool_]:
        least = np.min([self.best(rival) for rival in RIVALS], axis=0)
        return np.asarray(self.best(solver) <= least * (1 + TOLERANCE))

    def optimal_runs(self, solver: str) -> tuple[int, int]:
        """On the proven instances: how many runs reached the optimum, and how many there were."""
        reached = [
            row.cost is not None and row.cost <= optimum * (1 + TOLERANCE)
            for name, optimum, proven in zip(
                self.results.instances, self.best(EXACT), self.proven, strict=True
            )
            if proven
            for row in self.results.cells[name, solver].rows
        ]
        return sum(reached), len(reached)
