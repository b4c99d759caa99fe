"""A solver for multi-depot vehicle routing in which CO2 grows with the load carried.

Names load on first use, so that reading a file or printing help does not wait for numba.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from hea.utilities.lazy import lazy_exports

if TYPE_CHECKING:
    from hea.errors import HeaError, InputError
    from hea.exact.bounds import lower_bound
    from hea.formats.reader import read_instance, write_instance
    from hea.formats.solutions import read_solution, write_solution
    from hea.generators.instances import generate
    from hea.model.instance import Instance
    from hea.model.vehicles.breaks import Break
    from hea.model.vehicles.costs import Costs
    from hea.model.vehicles.vehicle_types import VehicleType
    from hea.solution.evaluation import Evaluation, evaluate
    from hea.solution.routes import Route
    from hea.solving import solve
    from hea.trials.result import Interrupted, Result
    from hea.trials.settings import Settings

__version__ = "0.1.0"

__all__ = [
    "Break",
    "Costs",
    "Evaluation",
    "HeaError",
    "InputError",
    "Instance",
    "Interrupted",
    "Result",
    "Route",
    "Settings",
    "VehicleType",
    "evaluate",
    "generate",
    "lower_bound",
    "read_instance",
    "read_solution",
    "solve",
    "write_instance",
    "write_solution",
]

if not TYPE_CHECKING:
    __getattr__ = lazy_exports(
        {
            "hea.errors": ["HeaError", "InputError"],
            "hea.exact.bounds": ["lower_bound"],
            "hea.formats.reader": ["read_instance", "write_instance"],
            "hea.formats.solutions": ["read_solution", "write_solution"],
            "hea.generators.instances": ["generate"],
            "hea.model.vehicles.breaks": ["Break"],
            "hea.model.vehicles.costs": ["Costs"],
            "hea.model.instance": ["Instance"],
            "hea.model.vehicles.vehicle_types": ["VehicleType"],
            "hea.solution.evaluation": ["Evaluation", "evaluate"],
            "hea.solution.routes": ["Route"],
            "hea.trials.result": ["Interrupted", "Result"],
            "hea.trials.settings": ["Settings"],
            "hea.solving": ["solve"],
        }
    )
