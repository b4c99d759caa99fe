"""Writing a plan in the format that a file's extension names."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from functools import partial

from experiments.plans.documents import checked_json, checked_sol, checked_vroom
from experiments.plans.geojson import geojson
from experiments.plans.page import Tiles, plan_page
from experiments.plans.plan import Plan
from experiments.plans.sheets import route_csv, route_workbook
from hea.errors import InputError
from hea.formats.files import PathLike, write_atomically
from hea.formats.solutions import WRITERS, checked_extension, write_by_extension
from hea.formats.vroom.answers import check_expressible
from hea.formats.vroom.labels import VROOM_SUFFIX
from hea.model.instance import Instance
from hea.trials.result import Result

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def _picture(kind: str, plan: Plan) -> bytes:
    from experiments.plans.pictures.plot import plot_bytes

    return plot_bytes(plan.instance, plan.routes, kind, along_roads=True, verdict=plan.verdict)


_WRITERS: dict[str, Callable[[Plan], str | bytes]] = {
    ".json": checked_json,
    ".sol": checked_sol,
    VROOM_SUFFIX: checked_vroom,
    ".csv": route_csv,
    ".xlsx": route_workbook,
    ".geojson": geojson,
    ".html": plan_page,
    **{suffix: partial(_picture, suffix[1:]) for suffix in PICTURES},
}


def check_target(
    instance: Instance,
    path: PathLike,
    inputs: Iterable[PathLike] = (),
    suffixes: Collection[str] = tuple(_WRITERS),
) -> None:
    suffix = checked_extension(path, suffixes, [instance.source, *inputs])
    if suffix == VROOM_SUFFIX:
        check_expressible(instance)
    if suffix == ".geojson" and not instance.geographic:
        raise InputError(
            f"{path}: GeoJSON needs latitudes and longitudes, and {instance.source} has none. "
            "Use .html for a map."
        )


def write_plan(
    instance: Instance,
    result: Result,
    path: PathLike,
    *,
    tiles: str | None = None,
    tiles_credit: str | None = None,
) -> None:
    """Write a feasible result as .json, .vroom.json, .sol, .csv, .xlsx, .geojson, .html or picture.

    `tiles` is the URL, with {z}, {x} and {y}, from which a page loads its background.
    """
    check_target(instance, path)
    background = Tiles(tiles, tiles_credit) if tiles else None

    def content(instance: Instance, result: Result) -> str | bytes:
        return _content(Plan(instance, result), path, background)

    write_by_extension(instance, result, path, dict.fromkeys(_WRITERS, content) | WRITERS)


def write_checked(plan: Plan, path: PathLike, tiles: Tiles | None = None) -> None:
    """Write a plan that need not be feasible, with each broken limit marked."""
    try:
        content = _content(plan, path, tiles)
    except InputError as error:
        raise InputError(f"{path} is not written: {error}") from None
    write_atomically(path, content)


def _content(plan: Plan, path: PathLike, tiles: Tiles | None) -> str | bytes:
    suffix = checked_extension(path, _WRITERS, [plan.instance.source])
    if tiles and suffix == ".html":
        tiles.check(plan.instance)
        return plan_page(plan, tiles)
    return _WRITERS[suffix](plan)
