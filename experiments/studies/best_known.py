"""Tables of best-known costs."""

from __future__ import annotations

from pathlib import Path, PurePosixPath
from typing import Any

from hea.errors import InputError, quoted
from hea.formats.numerals import decimal_mark, number
from hea.formats.reader import read_grids
from hea.formats.tabular.grids import cell_at, find_header, text_of
from hea.formats.tabular.headings import split_heading
from hea.model.instance import Instance

_HEADINGS = {
    **dict.fromkeys(("file", "instance", "name"), "name"),
    **dict.fromkeys(("best", "bestknown", "bks", "cost"), "best"),
    "costs": "costs",
    "round": "round",
}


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
        row_number: {field: cell_at(cells, at) for field, at in columns.items()}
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
    return all(str(row.get(field, "")).lower() in ("", value) for field, value in wanted.items())
