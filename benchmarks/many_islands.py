"""The gap against the number of islands: python benchmarks/many_islands.py --help

Each island searches for `--seconds`, and those beyond the cores take turns. Beside K islands stands
one island with half of their total time.
"""

import argparse
import math
import time
from collections import defaultdict
from pathlib import Path
from statistics import mean

import hea
from experiments.reports.figures import drawing, plain_log_axis, to_bytes
from experiments.reports.tables import ReportTable
from experiments.studies.best_known import read_best_known
from hea.trials.callbacks import Callbacks
from hea.trials.settings import Budget
from hea.trials.trial import Trial
from islands.runner import Runner
from islands.store import open_store

KINDS = {"islands": "K islands", "time": "one island, K/2 times as long"}


def trial_for(instance: hea.Instance, kind: str, count: int, seed: int, cores: int) -> Trial:
    if kind == "time":
        budget = Budget(time_limit=count / 2 * arguments.seconds)
        return Trial(instance, hea.Settings(), budget, seed)
    budget = Budget(time_limit=math.ceil(count / cores) * arguments.seconds)
    return Trial(instance, hea.Settings(islands=count), budget, seed)


def driver_milliseconds(runner: Runner, instance: hea.Instance, count: int) -> float:
    """Return the driver's CPU time for an epoch, from two runs that differ only in their epochs."""
    spent = []
    for epochs in (10, 60):
        size = trial_for(instance, "time", 2, 0, 1).parameters.population_size
        settings = hea.Settings(
            islands=count, population_size=size, effort=0.01, migration_interval=60 // epochs
        )
        began = time.process_time()
        runner.run_one(Trial(instance, settings, Budget(generations=60)), here=False)
        spent.append(time.process_time() - began)
    return 1000 * (spent[1] - spent[0]) / 50


def measure(runner: Runner, path: Path) -> tuple[dict[str, list[float]], list[float]]:
    instance = hea.read_instance(path)
    (best,) = read_best_known(arguments.best_known, [instance]).values()
    trials = {
        (kind, count, seed): trial_for(instance, kind, count, seed, arguments.cores)
        for kind in KINDS
        for count in arguments.counts
        for seed in arguments.seeds
    }
    with open_store(arguments.out, rerun=True) as store:
        outcomes = filter(None, runner.run(trials.values(), store))
        costs = {outcome.trial.key: outcome.result.cost for outcome in outcomes}
    gaps = defaultdict(lambda: defaultdict(list))
    for (kind, count, _), trial in trials.items():
        gaps[kind][count].append(100 * (costs[trial.key] / best - 1))
    means = {kind: [*map(mean, by_count.values())] for kind, by_count in gaps.items()}
    return means, [driver_milliseconds(runner, instance, count) for count in arguments.counts]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("best_known", type=Path, help="with the columns instance and best")
    parser.add_argument("instances", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--counts", type=int, nargs="+", default=[2, 4, 16, 64])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("many-islands"))
    arguments = parser.parse_args()
    counts, rows = arguments.counts, []
    with Runner(Callbacks(), cpus=arguments.cores) as runner:
        found = {path.stem: measure(runner, path) for path in arguments.instances}
    with drawing(5 * len(found), 3.8) as figure:
        figure.suptitle(f"{arguments.seconds:g} s for each island, run on {arguments.cores} cores")
        for at, (name, (gaps, driver)) in enumerate(found.items(), 1):
            axes = figure.add_subplot(1, len(found), at, title=name, xscale="log", xlabel="K")
            for kind, means in gaps.items():
                axes.plot(counts, means, "o-", label=KINDS[kind])
                cells = [f"{gap:.3f}" for gap in means]
                rows.append([name, f"gap (%), {KINDS[kind]}", *cells])
            rows.append([name, "driver's CPU for an epoch (ms)", *(f"{ms:.1f}" for ms in driver)])
            axes.set(ylabel="gap to the best known (%)", ylim=(0, None), xticks=counts)
            plain_log_axis(axes.xaxis)
            axes.legend()
        (arguments.out / "gap-against-islands.png").write_bytes(to_bytes(figure))
    print(ReportTable(["instance", "K", *map(str, counts)], rows, labels=2).markdown())
