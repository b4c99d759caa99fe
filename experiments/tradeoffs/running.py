"""Solving across CO2 prices, and writing the curve and its plans."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from experiments.batch import Batch, Venue, default_folder, open_batch, work_of
from experiments.plans import summary, wording
from experiments.plans.assumptions import assumptions
from experiments.plans.writer import write_plan
from experiments.reports.pages import render
from experiments.tracking.records import Record, Task, digest
from experiments.tradeoffs.figure import NARROW, WIDE, figure_bytes
from experiments.tradeoffs.front import (
    Option,
    money_of,
    price_ladder,
    priced,
    prices_between,
    undominated,
)
from experiments.tradeoffs.report import Curve
from hea.errors import HeaError, InputError, NoPlan
from hea.formats.files import PathLike, check_writable, write_all
from hea.model.instance import Instance
from hea.solution.evaluation import evaluate
from hea.solution.routes import Route
from hea.trials.settings import Budget, Settings
from hea.trials.trial import Trial

_SECONDS = 3.0
_PRICES = 8
_MOST_PRICES = 200
_PLAN_FORMATS = (".json", ".csv", ".html")


@dataclass(frozen=True)
class Tradeoff:
    """`options` go from cheapest to cleanest. Each has co2_price, money, co2_kg and result."""

    folder: Path
    options: list[Option]
    summary: str


def tradeoff(
    instance: Instance,
    out: PathLike | None = None,
    *,
    settings: Settings | None = None,
    prices: Sequence[float] | None = None,
    cut: float = 10.0,
    initial: Iterable[Route] | None = None,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    rerun: bool = False,
    address: str | None = None,
    cpus: int | None = None,
    track: bool = True,
    verbose: bool = False,
) -> Tradeoff:
    """Find the plans that no other beats on both money and CO2.

    The budget is for each solve. `initial` is today's plan, and `cut` the percentage of CO2
    whose cost the summary names.
    """
    if not 0 < cut < 100:
        raise InputError(f"cut is {cut}. Give a percentage between 0 and 100.")
    ladder = sorted(set(prices or price_ladder(instance, _PRICES)))
    if len(ladder) > _MOST_PRICES:
        raise InputError(f"{len(ladder)} prices is over the limit of {_MOST_PRICES}. Give fewer.")
    for price in (ladder[-1], ladder[0]):  # refuses a bad price
        instance = priced(instance, price)
    seconds = _SECONDS if time_limit is None and generations is None else time_limit
    budget = Budget(time_limit=seconds, generations=generations)
    model = Trial(instance, settings or Settings(), budget, seed, tuple(initial or ()) or None)
    folder = out or default_folder(f"tradeoff-{instance.name}")
    with open_batch(folder, Venue(address, cpus, track, verbose, rerun)) as batch:
        check_writable(batch.folder / "tradeoff.csv", [instance.source])
        front = _explore(batch, model, ladder, refine=not prices)
        today = evaluate(instance, model.initial) if model.initial else None
        curve = Curve(front, today, cut).without_lookalikes()
        _write(batch, instance, curve)
        for caution in batch.health.cautions():
            batch.display.warn(caution)
    return Tradeoff(batch.folder, curve.front, "\n".join([curve.table().text(), *curve.findings()]))


def _explore(batch: Batch, model: Trial, ladder: list[float], refine: bool) -> list[Option]:
    """Solve at each price, then again from the best plan that any price has found for it."""
    count = 2 * len(ladder)
    batch.expect(count, count * work_of(model.settings, model.budget))
    options = _solve_round(batch, model, 1, dict.fromkeys(ladder, model.initial))
    between = prices_between(undominated(options), len(ladder)) if refine else []
    batch.tally.total += len(set(between) - set(ladder))
    batch.tally.work *= batch.tally.total / count
    starts = {
        price: min(options, key=lambda one: (one.shortfall, one.cost_at(price))).result.routes
        for price in ladder + between
    }
    return undominated(_solve_round(batch, model, 2, {**starts}) + options)


def _solve_round(
    batch: Batch, model: Trial, number: int, starts: dict[float, tuple[Route, ...] | None]
) -> list[Option]:
    tasks = [
        Task(
            Trial(
                priced(model.instance, price),
                model.settings,
                model.budget,
                model.seed + number - 1,
                start,
            ),
            f"tradeoff {model.instance.name[:200]}",
            f"price {price:g}, round {number}",
            {"co2_price": price, "round": number},
        )
        for price, start in starts.items()
    ]
    options, failure = [], None
    for price, outcome in zip(starts, batch.run_all(tasks), strict=True):
        if (result := outcome.result) is None:
            raise HeaError(f"The solve at price {price:g} failed on every attempt: {outcome.error}")
        if result.evaluation:
            options.append(Option(price, money_of(result.evaluation), result.co2_kg, result))
        failure = result.failure
    if not options:
        raise NoPlan(failure)
    return options


def report_page(instance: Instance, curve: Curve) -> str:
    return render(
        "tradeoff.html",
        title=instance.name,
        headline=summary.headline(instance),
        curve=curve,
        wide_figure=figure_bytes(curve, "", WIDE),
        narrow_figure=figure_bytes(curve, "", NARROW),
        units=" ".join([wording.units(instance), *assumptions(instance)]),
    )


def _write(batch: Batch, instance: Instance, curve: Curve) -> None:
    plans = batch.folder / "plans"
    plans.mkdir(exist_ok=True)
    for suffix in _PLAN_FORMATS:
        for stale in plans.glob(f"plan-[0-9]*{suffix}"):
            stale.unlink()
    figure = figure_bytes(curve, instance.name)
    files = {
        "tradeoff.csv": curve.csv().encode(),
        "tradeoff.png": figure,
        "report.html": report_page(instance, curve).encode(),
    }
    write_all(batch.folder, files)
    for number, option in enumerate(curve.front, 1):
        at_its_price = priced(instance, option.co2_price)
        for suffix in _PLAN_FORMATS:
            write_plan(at_its_price, option.result, plans / f"plan-{number}{suffix}")
        files[f"plan-{number}.json"] = (plans / f"plan-{number}.json").read_bytes()
    cheapest, cleanest = curve.front[0], curve.front[-1]
    record = Record(
        experiment=f"tradeoff {instance.name[:200]}",
        key=digest(instance.digest, curve.csv()),
        stamp="",
        name="trade-off curve",
        params={"instance": instance.name, "instance_hash": instance.digest},
        tags={"kind": "summary"},
        metrics={
            "plans": len(curve.front),
            "least_money": cheapest.money,
            "least_co2_kg": cleanest.co2_kg,
        },
        artifacts=files,
    )
    batch.record(record)
