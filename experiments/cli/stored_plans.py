"""Reading an instance together with a plan, which can say how the instance was read."""

from __future__ import annotations

from pathlib import Path

from experiments.cli import options as o
from hea.formats import solutions
from hea.formats.files import read_bytes
from hea.formats.solutions import StoredPlan
from hea.model.instance import Instance


def read_plan(
    file: Path, solution: Path, reading: o.Flags, may_drop: bool = False
) -> tuple[Instance, StoredPlan]:
    """Return the instance as the user stated it, and the plan."""
    data = read_bytes(solution)
    if solutions.is_partial(data, str(solution)):
        reading = {"partial": True} | reading
    instance = o.read_with_flags(file, reading)
    return instance, solutions.parse(data, str(solution), instance, may_drop)
