"""What each rule of the `fast` preset is worth: python benchmarks/ablation.py --help

Each expert parameter that has an "off" value is switched off alone. The search then runs beside the
defaults on the same generated instances, with the same seeds and the same generation budget, so the
costs are reproducible. With `--public`, the families are public instances instead. Runs are added
to `--out`, and those already in it are not repeated.
"""

import argparse
import csv
import math
import multiprocessing
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import fields
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from scipy import stats

import hea
from experiments.reports.tables import ReportTable
from hea.trials.expert import table
from hea.trials.expert.values import ROWS


class Family(NamedTuple):
    """One kind of instance, and how long each is searched."""

    generate: Callable[[int], hea.Instance]  # from a seed
    effort: float
    generations: int = 60
    weight: int = 1  # about how many times longer a run is than usual, so that there are fewer


def generator(
    depots: int, customers: int, changes: dict[str, Any], **shape: Any
) -> Callable[[int], hea.Instance]:
    return lambda seed: hea.generate(depots, customers, seed, **shape).replace(**changes)


def tight_fleet(seed: int) -> hea.Instance:
    """Return an instance whose vehicles are 97% full, and where some customers need a small one."""
    instance = hea.generate(1, 120, seed, route_size=10, features=["skills"])
    unit = instance.demand.sum() / 0.97 / 24
    types = [
        hea.VehicleType(id="large", capacity=3 * unit, count=3),
        hea.VehicleType(id="medium", capacity=2 * unit, count=3, distance_cost=0.8),
        hea.VehicleType(id="small", capacity=unit, count=9, distance_cost=0.6, skills="lift"),
    ]
    return instance.replace(vehicle_types=types)


UNLIMITED = {"depot_capacity": math.inf, "depot_vehicles": math.inf}
CVRP = UNLIMITED | {"costs": hea.Costs(model="distance")}
SHIFTS = {"costs": hea.Costs(model="fuel"), "service": 5, "max_duration": 260}
HUGE_PRIZES = {"prizes": 1e7, "depot_vehicles": 4}
FAMILIES = {
    "short routes": Family(generator(1, 150, CVRP, route_size=5), 35),
    "long routes": Family(generator(3, 200, CVRP, route_size=40, clusters=6), 35),
    "tight limits": Family(generator(4, 150, SHIFTS, route_size=10, clusters=12), 35),
    "large": Family(generator(3, 3000, UNLIMITED, route_size=12, clusters=25), 5, weight=3),
    "windows": Family(generator(2, 150, {}, route_size=12, features=["windows", "wages"]), 15),
    "mixed fleet": Family(generator(3, 120, {}, route_size=10, features=["types", "skills"]), 15),
    "tight fleet": Family(tight_fleet, 15),
    "prizes": Family(generator(1, 120, {"prizes": 22}, route_size=10, features=["prizes"]), 15),
    "huge prizes": Family(generator(1, 100, HUGE_PRIZES, route_size=20, features=["windows"]), 15),
    "reloads": Family(generator(3, 120, {}, features=["reloads", "windows", "releases"]), 15),
    "long search": Family(generator(2, 200, UNLIMITED, route_size=4), 35, 1100, weight=8),
}
#: With `--public`, these families are replaced by the files that match, and the others are dropped.
PUBLIC = {
    "short routes": "cvrp/X-*",
    "long routes": "cvrp/X-*-k[1-4][0-9].vrp",
    "tight limits": "cordeau/*",
    "large": "large/Leuven1*",
    "windows": "*windows/*.vrp",
    "mixed fleet": "mixed-fleet/*",
    "tight fleet": "site-dependent/*",
    "prizes": "prizes/*",
    "reloads": "reloading/*",
}
PLAIN = ["short routes", "long routes", "tight limits", "large"]
FLEETS = ["mixed fleet", "tight fleet"]
GENERAL = ["windows", *FLEETS, "prizes", "reloads"]
#: A rule is tried where it can act. The first of these texts that is in its name says where.
WHERE = {
    "foreign_": [],  # these three need islands
    "subproblem": [],
    "rival_": [],
    "feasibility_": [],  # these two decide whether there is a plan, and not what it costs
    "absence_": [],
    "restart_": ["long search"],
    "set_partitioning": ["long search"],
    "multiplier_settling": ["windows", "mixed fleet"],
    "savings_search": ["large"],
    "seed_window": ["large"],
    "full_temperature": ["large", "windows", "mixed fleet"],
    "prize_ceiling": ["huge prizes"],
    "prize": ["prizes", "huge prizes"],
    "optional_": ["prizes", "huge prizes"],
    "reload": ["reloads"],
    "waiting": ["windows", "reloads"],
    "time_warp": ["windows", "reloads"],
    "window_order": ["windows", "reloads"],
    "vehicle": FLEETS,
    "route_merge": FLEETS,
    "savings_": PLAIN,
}
GENERAL_SECTIONS = (
    table.Penalties,
    table.Hardening,
    table.Ruin,
    table.Recreate,
    table.GeneralVariant,
)
GENERAL_ONLY = {one.name for section in GENERAL_SECTIONS for one in fields(section)}
PLAIN_ONLY = {one.name for one in fields(table.LocalSearch)}
DEFAULTS = "defaults"
#: This row shows what time is worth, for judging the rules that save it.
HALF_EFFORT = "half the steps"

#: A prime, so that a few seeds spread over a long list of files.
FILE_STRIDE = 11
#: The seed of a family's first instance, which differs from the seeds of the searches.
FIRST_INSTANCE_SEED = 1000

Run = tuple[str, str, int]  # the rule, the family and the seed


def use_public_instances(listing: Path) -> None:
    """Replace `FAMILIES`. Successive seeds take a family's files in turn."""
    rows = list(csv.DictReader(listing.read_text().splitlines()))

    def read(pattern: str, seed: int) -> hea.Instance:
        files = [row for row in rows if fnmatch(row["file"], pattern)]
        row = files[seed * FILE_STRIDE % len(files)]
        return hea.read_instance(listing.parent / row["file"], rounding=row["round"])

    generated = FAMILIES.copy()
    FAMILIES.clear()
    for name, pattern in PUBLIC.items():
        FAMILIES[name] = generated[name]._replace(generate=partial(read, pattern))


def families_of(rule: str) -> list[str]:
    usual = [] if rule in GENERAL_ONLY else PLAIN.copy()
    usual += [] if rule in PLAIN_ONLY else GENERAL
    chosen = next((families for text, families in WHERE.items() if text in rule), usual)
    return [family for family in chosen if family in FAMILIES]


def runs_of(rule: str, count: int) -> list[Run]:
    """Divide about `count` usual runs evenly among the rule's families."""
    families = families_of(rule)
    return [
        (rule, family, seed)
        for family in families
        for seed in range(math.ceil(count / len(families) / FAMILIES[family].weight))
    ]


def solve(run: Run) -> tuple[Run, float, float]:
    """Return the run with its cost and its CPU time. The seed also generates the instance."""
    rule, name, seed = run
    family = FAMILIES[name]
    instance = family.generate(FIRST_INSTANCE_SEED + seed)
    settings = hea.Settings(
        effort=family.effort / 2 if rule == HALF_EFFORT else family.effort,
        expert={rule: ROWS[rule].off} if rule in ROWS else None,
    )
    start = time.process_time()
    result = hea.solve(instance, settings, generations=family.generations, seed=seed)
    return run, result.cost, time.process_time() - start


def load_kernels() -> None:
    for features in ([], ["windows"]):
        hea.solve(hea.generate(1, 5, features=features), generations=1)


def summary(rule: str, count: int, results: dict[Run, tuple[float, float]]) -> list[str]:
    """Return a row of the table. Pairs in which either run found no feasible plan are set apart."""
    cost_changes: dict[str, list[float]] = defaultdict(list)
    time_ratios = []
    failures = 0
    runs = runs_of(rule, count)
    for _, family, seed in runs:
        cost, seconds = results[rule, family, seed]
        default_cost, default_seconds = results[DEFAULTS, family, seed]
        failures += math.isinf(cost) - math.isinf(default_cost)
        if math.isfinite(cost + default_cost):
            cost_changes[family].append(100 * (cost / default_cost - 1))
            time_ratios.append(seconds / default_seconds)
    changes = [change for family in cost_changes.values() for change in family]
    if len(changes) < 2:
        return [rule, str(len(runs)), "", "", f"{failures:+}", ""]
    half_width = stats.sem(changes) * stats.t.ppf(0.975, len(changes) - 1)
    worst = max(cost_changes, key=lambda family: mean(cost_changes[family]))
    return [
        rule,
        str(len(runs)),
        f"{mean(changes):+z.2f} ± {half_width:.2f}",
        f"{100 * (stats.gmean(time_ratios) - 1):+z.0f}",
        f"{failures:+}" if failures else "",
        f"{worst}, {mean(cost_changes[worst]):+z.2f}" if len(cost_changes) > 1 else worst,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rules", nargs="*", help="expert parameters; by default all")
    parser.add_argument(
        "--runs", type=int, default=64, help="for each rule, of about half a second"
    )
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("ablation.csv"))
    parser.add_argument("--public", type=Path, help="a CSV file with the columns file and round")
    options = parser.parse_args()
    if options.public:
        use_public_instances(options.public)
    rules = [name for name, row in ROWS.items() if row.off is not None and families_of(name)]
    if unknown := set(options.rules) - {*rules, HALF_EFFORT}:
        parser.error(f"not a rule that can be switched off here: {', '.join(sorted(unknown))}")
    rules = options.rules or [HALF_EFFORT, *rules]

    options.out.touch()
    results = {
        (rule, family, int(seed)): (float(cost), float(seconds))
        for rule, family, seed, cost, seconds in csv.reader(options.out.read_text().splitlines())
    }
    wanted = {run for rule in rules for run in runs_of(rule, options.runs)}
    wanted |= {(DEFAULTS, family, seed) for _, family, seed in wanted}
    # The runs on one instance follow each other, so that they meet the same state of the machine.
    missing = sorted(wanted - results.keys(), key=lambda run: run[::-1])
    with (
        multiprocessing.get_context("fork").Pool(options.processes, load_kernels) as pool,
        options.out.open("a") as out,
    ):
        for run, cost, seconds in pool.imap_unordered(solve, missing):
            results[run] = cost, seconds
            print(*run, cost, seconds, sep=",", file=out, flush=True)

    headings = ["Switched off", "Runs", "Cost (%)", "Time (%)", "Failures", "Worst family"]
    print(
        ReportTable(headings, [summary(rule, options.runs, results) for rule in rules]).markdown()
    )


if __name__ == "__main__":
    main()
