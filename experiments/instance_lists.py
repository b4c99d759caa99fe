"""The instances that a study or tuning file lists, and the budget that it gives them."""

from __future__ import annotations

import glob
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from hea import instance_sets
from hea.errors import InputError, quoted
from hea.formats.documents import identifier, items
from hea.formats.reader import chosen_costs, read_instance
from hea.model.costs import Costs
from hea.model.instance import Instance
from hea.settings import Budget, Positive
from hea.validation import Checked, plain_value


class Reading(Checked):
    """How to read the instances: the flags of `hea solve`."""

    costs: str | dict[str, Any] | None = None
    round: Literal["exact", "nearest"] | None = None
    capacity: float | None = None
    max_duration: float | None = None
    speed: float | None = None
    detour: float | None = None
    matrix: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None

    _any_case = field_validator("round", mode="before")(plain_value)

    def read(self, path: Path, folder: Path = Path()) -> Instance:
        """Other files that the options name are looked for in `folder`."""
        options = self.model_dump(exclude={"costs", "round", "matrix"})
        matrix = None if self.matrix is None else folder / self.matrix
        costs = self._costs(folder)
        return read_instance(path, costs=costs, rounding=self.round, matrix=matrix, **options)

    def applied_to(self, instance: Instance, folder: Path) -> Instance:
        changes = self.model_dump(include={"capacity", "max_duration", "speed", "detour"})
        changes |= {"rounding": self.round}
        changes |= {"costs": chosen_costs(self._costs(folder), instance.costs)}
        return instance.replace(**{k: value for k, value in changes.items() if value is not None})

    def _costs(self, folder: Path) -> Costs | Mapping[str, Any] | str | Path | None:
        is_file = isinstance(self.costs, str) and (folder / self.costs).is_file()
        return folder / str(self.costs) if is_file else self.costs


class Allowance(Budget):
    """A budget that may grow with the instance."""

    seconds_per_customer: Positive | None = None

    @model_validator(mode="after")
    def _only_one(self) -> Self:
        if self.seconds_per_customer and (self.time_limit or self.generations is not None):
            raise ValueError("seconds_per_customer is given beside another budget. Keep one.")
        return self

    def of(self, instance: Instance) -> Budget:
        if self.seconds_per_customer:
            return Budget(time_limit=round(self.seconds_per_customer * instance.customer_count, 9))
        return Budget(time_limit=self.time_limit, generations=self.generations)

    def __str__(self) -> str:
        if self.seconds_per_customer:
            return f"{self.seconds_per_customer:g} s per customer"
        timed = self.generations is None
        return f"{self.seconds:g} s" if timed else f"{self.generations} generations"


def take(document: dict[str, Any], model: type[Checked]) -> dict[str, Any]:
    """Remove and return the entries that belong to a model."""
    return {key: document.pop(key) for key in model.model_fields if key in document}


def list_instances(entries: object, reading: Reading, folder: Path, where: str) -> list[Instance]:
    """Read files, globs and built-in sets. Instances of one name are renamed after their files."""
    found: dict[object, Instance] = {}
    for entry in [entries] if isinstance(entries, str) else items(entries, where):
        pattern = identifier(entry, where)
        if pattern in instance_sets.NAMES:
            for instance in instance_sets.instance_set(pattern):
                found[instance.digest] = reading.applied_to(instance, folder)
        else:
            for path in _files(pattern, folder, where):
                found[path.resolve()] = reading.read(path, folder)
    if not found:
        raise InputError(f"{where} is empty. List files, globs or a built-in set.")
    instances = list(found.values())
    for rename in (lambda source: Path(source).stem, str):
        names = Counter(instance.name for instance in instances)
        instances = [
            one.replace(name=rename(one.source)) if names[one.name] > 1 else one
            for one in instances
        ]
    return instances


def median_instance(instances: list[Instance]) -> Instance:
    return sorted(instances, key=lambda one: one.customer_count)[len(instances) // 2]


def _files(pattern: str, folder: Path, where: str) -> list[Path]:
    literal = folder / Path(pattern).expanduser()
    if literal.is_file():
        return [literal]
    matches = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)
    if files := sorted(folder / match for match in matches if (folder / match).is_file()):
        return files
    raise InputError(
        f"{where}: no file matches {quoted(pattern)} in {folder.absolute()}. Correct it, or use "
        f"a built-in set: {', '.join(instance_sets.NAMES)}."
    )
