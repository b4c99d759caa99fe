"""Best-known costs: from a table, or from the `.sol` file beside an instance."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from hea.errors import InputError, quoted
from hea.formats import solutions
from hea.formats.files import read_bytes
from hea.formats.numerals import decimal_mark, number
from hea.formats.reader import read_grids
from hea.formats.tabular.opening.grids import cell_at, find_header, text_of
from hea.formats.tabular.recognising.headings import split_heading
from hea.model.instance import Instance
from hea.solution.evaluation import evaluate

_HEADINGS = {
    **dict.fromkeys(("file", "instance", "name"), "name"),
    **dict.fromkeys(("best", "bestknown", "bks", "cost"), "best"),
    "costs": "costs",
    "round": "round",
}
_REFUSALS_NAMED = 3


@dataclass(frozen=True)
class BestKnown:
    costs: dict[str, float] = field(default_factory=dict)  # by the instance's name
    refusals: dict[str, str] = field(default_factory=dict)  # likewise: why its `.sol` is not used

    def among(self, instances: list[Instance]) -> BestKnown:
        names = {instance.name for instance in instances}
        return BestKnown(
            {name: cost for name, cost in self.costs.items() if name in names},
            {name: reason for name, reason in self.refusals.items() if name in names},
        )

    def cautions(self) -> list[str]:
        reasons = list(self.refusals.values())
        if len(reasons) > _REFUSALS_NAMED:
            reasons[_REFUSALS_NAMED:] = [f"And {len(reasons) - _REFUSALS_NAMED} more."]
        return [f"Not used as best-known costs: {' '.join(reasons)}"] if reasons else []


def find_best_known(instances: list[Instance], table: Path | None) -> BestKnown:
    """A row of the table takes precedence over an instance's `.sol`."""
    found = BestKnown(read_best_known(table, instances) if table else {})
    for instance in instances:
        source = Path(instance.source)
        if instance.name in found.costs or not source.is_file():
            continue
        if (plan := source.with_suffix(".sol")).is_file():
            try:
                found.costs[instance.name] = _confirmed_cost(plan, instance)
            except InputError as error:
                found.refusals[instance.name] = str(error)
    return found


def _confirmed_cost(path: Path, instance: Instance) -> float:
    """Return the cost of a plan if it is feasible, and is what its file states."""
    plan = solutions.parse(read_bytes(path), str(path), instance)
    evaluation = evaluate(instance, plan.routes)
    if not evaluation.feasible:
        raise InputError(f"{path} is not feasible: {evaluation.violations[0]}.")
    convention = solutions.convention_of(plan, instance, is_sol=True)
    if plan.cost is None or (convention and convention[0] == instance.rounding):
        return evaluation.cost
    remedy = f" It holds under round = '{convention[0]}'." if convention else ""
    raise InputError(
        f"{path} states a cost of {plan.cost:.10g}, and under {instance.costs.model} costs it is "
        f"{evaluation.cost:.10g}.{remedy}"
    )


def _columns(cells: list[Any]) -> dict[str, int]:
    words = [split_heading(cell)[0] for cell in cells[:50]]
    found = {_HEADINGS[word]: at for at, word in enumerate(words) if word in _HEADINGS}
    return found if "name" in found and "best" in found else {}


def read_best_known(path: Path, instances: list[Instance]) -> dict[str, float]:
    """Return costs by instance name. The columns `costs` and `round`, if there, must fit too."""
    readings = [one for one in read_grids(path, None, []) if not one.is_hidden]
    found = find_header(readings, lambda cells: len(_columns(cells)))
    if found is None:
        raise InputError(f"{path}: no best-known costs here. Give the columns instance and best.")
    table, (header_number, headings) = found
    columns = _columns(headings)
    rows = {
        row_number: {name: cell_at(cells, at) for name, at in columns.items()}
        for row_number, cells in table.rows(after=header_number)
    }
    mark = decimal_mark(row["best"] for row in rows.values())
    paths = {_path(text_of(row["name"])) for row in rows.values()}
    named = {one.name: one for one in instances}
    best: dict[str, float] = {}
    for row_number, row in rows.items():
        name = text_of(row["name"])
        instance = named.get(name) or _instance_in(_path(name), paths, instances)
        if instance is None or not _fits(row, instance):
            continue
        where = f"{table.cell(row_number, columns['best'])}: the best cost of {quoted(name)}"
        cost = number(row["best"], where, mark, table.likely_mark)
        if not 0 < cost < float("inf") or best.setdefault(instance.name, cost) != cost:
            raise InputError(f"{where} is {cost:g}. Give one cost, above 0, for each instance.")
    if not best:
        raise InputError(
            f"{path}: no row fits any instance, such as {quoted(instances[0].name)} under "
            f"{instances[0].costs.model} costs. Correct the names."
        )
    return best


def _path(name: str) -> PurePosixPath:
    return PurePosixPath(name.replace("\\", "/"))


def _instance_in(
    file: PurePosixPath, files: set[PurePosixPath], instances: list[Instance]
) -> Instance | None:
    """Folders count only where the table has one file name in several."""
    found = [one for one in instances if file.stem in (Path(one.source).stem, one.name)]
    if found and len({other.parent for other in files if other.stem == file.stem}) > 1:
        found = [
            one for one in found if Path(one.source).absolute().parent.name == file.parent.name
        ]
    return found[-1] if found else None


def _fits(row: dict[str, Any], instance: Instance) -> bool:
    wanted = {"costs": instance.costs.model, "round": instance.rounding}
    return all(str(row.get(name, "")).lower() in ("", value) for name, value in wanted.items())
