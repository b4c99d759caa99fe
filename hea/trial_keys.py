"""The keys under which trials are stored. They never change, whatever defaults do.

Format 1 filled each open setting with its default before hashing. Those defaults live on here as
mere placeholders. Which defaults a result had is told by the build that is stored with it.
"""

from __future__ import annotations

import hashlib
import json
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hea.trial import Trial


def key_of(trial: Trial, as_format_1: bool = False) -> str:
    """Format 1 did not tell a setting left open from one that is given its placeholder's value."""
    used, pinned = trial.settings_in_use(), []
    for name, placeholder in _placeholders(trial).items():
        if getattr(trial.settings, name) is None:
            used[name] = placeholder
        elif used[name] == placeholder:
            pinned.append(name)
    start = trial.initial and [(route.depot, route.customers) for route in trial.initial]
    identity = [trial.instance.digest, used, trial.seed, start, *([] if as_format_1 else pinned)]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]


def _placeholders(trial: Trial) -> dict[str, Any]:
    if (trial.settings.solver, trial.settings.preset) != ("hea", "fast"):
        return {}
    seconds, timed = trial.budget.seconds, trial.budget.generations is None
    plenty = seconds / trial.instance.customer_count / 0.015 if timed else 1.0
    return {
        "population_size": min(max(round(6 * plenty**0.5), 2), 60),
        "shake_strength": 10,
        "threshold": [0.02, 0.15],
        "distance_factor": 0.1,
        "effort": round(25.0 * plenty**0.125, 1) or 1,
        "founder_heat": 2.0,
        "founder_share": 0.4,
        "migration_interval": max(0.5, seconds / 20) if timed else 50.0,
    }
