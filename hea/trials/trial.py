"""The one unit of work: a solve, a study, a race and a benchmark all run trials."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from hea.errors import InputError, quoted
from hea.model.diagnosis.solvability import PARTIAL_ADVICE
from hea.model.instance import Instance
from hea.model.proximity.hilbert_order import in_hilbert_order
from hea.model.slack import paid_from_opening
from hea.solution.evaluation import evaluate
from hea.solution.routes import Route, suggested_routes
from hea.solution.tours import Tour, to_routes, to_tour, with_whole_shipments
from hea.solution.visits import Visits
from hea.trials.capabilities import check_trial
from hea.trials.dotted_names import OPTION_PREFIX
from hea.trials.expert.table import ExpertParameters
from hea.trials.expert.values import PREFIX
from hea.trials.keys import key_of, with_vehicle_labels
from hea.trials.operators.loading import OwnOperator, check_options, load_operators, sources_for
from hea.trials.operators.sources import Sources, digest_of
from hea.trials.placeholders import names_in, program_hash
from hea.trials.presets import Parameters, default_migration_interval, nominal_steps, parameters_for
from hea.trials.result import Result
from hea.trials.settings import Budget, Settings, StepBudget

_FAST_ONLY = ("effort", "founder_heat", "founder_share")
_PAPER_ONLY = ("patience", "shake_test", "crossover_ratio")
_MIGRATION = ("topology", "migration_interval", "migrants")
_ACO = ("ants", "pheromone_weight", "visibility_weight", "evaporation")


@dataclass(frozen=True)
class Trial:
    instance: Instance
    settings: Settings
    budget: Budget
    seed: int = 0
    initial: tuple[Route, ...] | None = None
    #: The instance's file, for an outside solver that asks for it on whatever node.
    original: bytes | None = field(default=None, repr=False)
    #: The code of the researcher's own operators, likewise.
    sources: Sources = field(default=(), repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", check_seed(self.seed))
        interval = self.settings.migration_interval
        if self.budget.generations is not None and (interval or 0) % 1 and not self.is_single_plan:
            raise InputError(
                f"migration_interval is {interval}, and under a generation budget it counts "
                "generations. Give a whole number."
            )
        if self.initial is not None:
            to_tour(self.instance, self.initial)
        check_trial(self.instance, self.settings, self.budget, self.initial is not None)
        if self.original is None and "original" in names_in(self.settings.command or ()):
            object.__setattr__(self, "original", _file_of(self.instance))
        if self.settings.own_operators:
            object.__setattr__(self, "sources", self.sources or sources_for(self.settings))
            check_options(self.own_operators(), self.settings.options or {})

    def own_operators(self) -> dict[str, OwnOperator]:
        """Import the researcher's own operators, and return them by setting."""
        return load_operators(self.settings, self.sources)

    @property
    def unlike_tuning(self) -> list[str]:
        """The ways in which this trial is unlike those that its settings were tuned on."""
        if (tuned_for := self.settings.tuned_for) is None:
            return []
        return tuned_for.differences(self.instance, self.budget.seconds, self.budget.generations)

    @property
    def notes(self) -> list[str]:
        """Warnings about settings that have no effect, or that were tuned for other runs."""
        notes = self.settings.notes
        if self.settings.tuned_for and (differences := self.unlike_tuning):
            notes.append(self.settings.tuned_for.warning(f"This run has {', '.join(differences)}"))
        return notes

    @property
    def initial_tour(self) -> Tour | None:
        """The given plan, or else the routes that the instance itself suggests."""
        instance = self.instance
        routes = suggested_routes(instance) if self.initial is None else self.initial
        if not routes and self.initial is None:
            return None
        return with_whole_shipments(instance, to_tour(instance, routes))

    @cached_property
    def as_searched(self) -> Trial:
        """The trial that a solver gets. Its result goes through `as_stated`.

        The orders that share a visit are one customer. For the preset `fast`, the customers are
        also renumbered in Hilbert order, and the waiting after an early start is priced. Ids stay.
        """
        instance = self._visits.instance
        if self.settings.solver == "hea" and self.settings.preset == "fast":
            instance = in_hilbert_order(_paying_for_early_starts(instance))
        if instance is self.instance:
            return self
        initial = self.initial and self._visits.joined(self.initial)
        return replace(self, instance=instance, initial=initial)

    @cached_property
    def _visits(self) -> Visits:
        return Visits(self.instance)

    def as_stated(self, result: Result) -> Result:
        """Turn a result of `as_searched` into one of this trial."""
        is_restated = self._visits.instance is not self.instance or self.instance.early_start
        if not (result.feasible and is_restated):
            return result
        routes = self._visits.apart(result.routes)
        if not self.instance.vehicle_types:
            routes = tuple(replace(route, vehicle_type=None) for route in routes)
        return self._judged(routes, result)

    @property
    def is_single_plan(self) -> bool:
        """Whether the population is a single plan."""
        return self.settings.solver == "hea" and self.parameters.population_size == 1

    @cached_property
    def parameters(self) -> Parameters:
        return parameters_for(self.settings, self.instance, self.budget)

    @cached_property
    def expert(self) -> ExpertParameters:
        return ExpertParameters(**self.settings.expert_in_use)

    @cached_property
    def nominal_steps(self) -> float:
        """The annealing steps that the budget stands for, on each island."""
        return nominal_steps(self.expert, self.instance, self.budget, self.parameters.effort)

    @cached_property
    def key(self) -> str:
        """What identifies the trial: the instance's content, settings, budget and seed."""
        return with_vehicle_labels(self.unlabelled_key, self.instance)

    @cached_property
    def unlabelled_key(self) -> str:
        """The key without the names of identical vehicles, as earlier releases stored it."""
        return self._key(as_format_1=False)

    @property
    def former_key(self) -> str:
        """The key under which format 1 stored it."""
        return self._key(as_format_1=True)

    def _key(self, as_format_1: bool) -> str:
        parts = self.instance, self.settings, self.budget, self.seed, self.initial
        return key_of(*parts, self.settings_in_use(), as_format_1)

    def settings_in_use(self) -> dict[str, Any]:
        """Return the budget and each setting that this solver reads, with defaults filled in.

        Of the expert parameters, only those that were given are listed.
        """
        settings, budget = self.settings, self.budget
        used: dict[str, Any] = {"solver": settings.solver}
        names: Sequence[str] = {"aco": _ACO, "exact": ("formulation",)}.get(settings.solver, ())
        if settings.solver == "hea":
            used |= asdict(self.parameters)
            used["threshold"] = list(used["threshold"])
            names = ["preset", "crossover", "islands", *_MIGRATION]
            if settings.preset == "paper":
                names += _PAPER_ONLY
                used = {name: value for name, value in used.items() if name not in _FAST_ONLY}
        used |= {name: getattr(settings, name) for name in names}
        used |= {PREFIX + name: value for name, value in settings.expert_in_use.items()}
        if command := settings.command:
            used |= {"command": list(command), "program": program_hash(command, settings.folder)}
        if settings.own_operators:
            used |= settings.own_operators | {"program": digest_of(self.sources)}
        used |= {OPTION_PREFIX + name: one for name, one in (settings.options or {}).items()}
        if isinstance(budget, StepBudget):
            used["max_steps"] = budget.steps
        if "migration_interval" in used:
            used["migration_interval"] = self.migration_interval
        if budget.generations is None:
            return used | {"time_limit": budget.seconds}
        return used | {"generations": budget.generations}

    @property
    def migration_interval(self) -> float:
        """The length of an epoch: generations under a generation budget, and otherwise seconds."""
        return self.settings.migration_interval or default_migration_interval(
            self.settings, self.instance, self.budget, self.is_single_plan
        )

    def __str__(self) -> str:
        return f"{self.instance.name}, seed {self.seed}"

    def result(self, tour: Tour | None, **details: Any) -> Result:
        """Check and price a solver's plan with the evaluator, and not by the solver's account."""
        details["seed"] = self.seed
        details.setdefault("settings", self.settings_in_use())
        if tour is None:
            details.setdefault("failure", "no plan was found in the time allowed")
            return Result((), None, **details)
        return self._judged(to_routes(self.instance, tour), Result((), None, **details))

    def _judged(self, routes: tuple[Route, ...], result: Result) -> Result:
        evaluation = evaluate(self.instance, routes)
        if evaluation.feasible:
            return replace(result, routes=routes, evaluation=evaluation)
        failure = "in the nearest plan, " + "; ".join(evaluation.violations[:3])
        if not self.instance.partial:
            failure += f". {PARTIAL_ADVICE.removesuffix('.')}"
        return replace(result, routes=(), evaluation=None, failure=failure)


def _paying_for_early_starts(instance: Instance) -> Instance:
    has_waiting = "time windows" in instance.features
    if not (instance.early_start and has_waiting and "wages" in instance.features):
        return instance
    opening = float(instance.windows[np.flatnonzero(instance.depot_vehicles), 0].min())
    types = [
        paid_from_opening(kind, 0.0 if kind.free_start else opening)
        for kind in instance.stated_types.values()
    ]
    return instance.replace(vehicle_types=types)


def _file_of(instance: Instance) -> bytes:
    try:
        return Path(instance.source).read_bytes()
    except OSError:
        raise InputError(
            f"command has {{original}}, and {quoted(instance.name)} comes from no file. "
            "Use {instance}."
        ) from None


def check_seed(seed: object, what: str = "seed") -> int:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"{what} is {quoted(seed)}. Give a whole number, 0 or more.")
    return int(seed)
