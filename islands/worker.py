"""The Ray actor. It runs whole one-island trials, or is one island of a larger trial."""

from __future__ import annotations

import copy
import hashlib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import ray

import hea
from hea.model.instance import Instance
from hea.result import Result
from hea.search.evolution import Evolution, Snapshot
from hea.search.population import Member
from hea.search.preparation import problem_for
from hea.solving import prepare, run_trial
from hea.trial import Trial
from hea.watch import Watch


@cache
def build() -> str:
    """Name this copy of the code. Results must not mix the work of different copies."""
    digest = hashlib.sha256()
    for package in (Path(hea.__file__).parent, Path(__file__).parent):
        for source in sorted(package.rglob("*.py")):
            digest.update(source.read_bytes())
    return f"{hea.__version__}+{digest.hexdigest()[:8]}"


@dataclass(frozen=True)
class Report:
    snapshot: Snapshot
    receipts: list[tuple[bool, bool]]  # for each immigrant: it got in; it is the new best


class Worker:
    """A trial arrives in two parts, so that its instance crosses the network once per node."""

    def __init__(self) -> None:
        self._island: Evolution | None = None

    def hello(self) -> tuple[str, str]:
        return build(), ray.get_runtime_context().get_node_id()

    def run(self, instance: Instance, parts: dict[str, Any]) -> Result:
        return run_trial(Trial(instance, **parts), Watch())

    def settle(
        self, instance: Instance, parts: dict[str, Any], island: int, snapshot: Snapshot | None
    ) -> None:
        trial = Trial(instance, **parts)
        prepare(trial.settings, Watch())
        self._island = Evolution(trial, problem_for(instance), island)
        if snapshot:
            # Arrays from Ray are read-only, which numba would compile as a separate type.
            self._island.restore(copy.deepcopy(snapshot))

    def advance(self, seconds: float, generation: int | None, immigrants: list[Member]) -> Report:
        assert self._island is not None
        receipts = [self._island.welcome(replace(one, tour=one.tour.copy())) for one in immigrants]
        self._island.advance(seconds, generation)
        return Report(self._island.snapshot(), receipts)
