"""Reading an instance together with a plan, which can say how the instance was read."""

from __future__ import annotations

from pathlib import Path

from experiments.cli import options as o
from hea.formats import solutions
from hea.formats.documents import named
from hea.formats.files import read_bytes
from hea.formats.plan_records import REMEMBERED_RULES
from hea.formats.solutions import StoredPlan
from hea.model.instance import Instance
from hea.utilities.validation import refuse_unknown


def read_plan(
    file: Path, solution: Path, reading: o.Flags, may_drop: bool = False
) -> tuple[Instance, StoredPlan]:
    """Return the instance as the user stated it, and the plan."""
    data, source = read_bytes(solution), str(solution)
    record = solutions.record(data, source)
    if record.get("partial") is True:
        reading = {"partial": True} | reading
    instance = o.read_with_flags(file, reading)

    rules = named(record.get("planning", {}), f"{source}: planning")
    refuse_unknown(rules, REMEMBERED_RULES, f"{source}: planning", "rule")
    given = {*reading, *instance.planning_rules}
    if kept := {name: value for name, value in rules.items() if name not in given}:
        flags = " and ".join("--" + name.replace("_", "-") for name in kept)
        note = f"{source} was planned with {flags}, which therefore still holds."
        instance = instance.replace(**kept, notes=[*instance.notes, note])
    return instance, solutions.parse(data, source, instance, may_drop)
