"""Beside FILO2 and AILS-II, which are programs of their own: python benchmarks/leaders.py --help

Every run is a new process on one core. The solvers take turns on each instance, so that they meet
the same state of the machine. Runs are added to `--out`, and those already in it are not repeated.
"""

import argparse
import csv
import math
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

import hea
from experiments.reports.tables import ReportTable
from experiments.studies.best_known import read_best_known

FILO2_FIRST_ITERATIONS = 5000
#: A run of FILO2 counts if it takes between these multiples of the time limit.
FILO2_TIME_RANGE = (0.95, 1.25)

Run = tuple[str, str, int]  # the instance's name, the solver and the seed


def timed(*command: object) -> tuple[str, float]:
    began = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    return done.stdout, time.perf_counter() - began


def priced(path: Path, plan: Path) -> float:
    instance = hea.read_instance(path)
    figures = hea.evaluate(instance, hea.read_solution(plan, instance))
    if not figures.feasible:
        sys.exit(f"{plan}: {figures.violations[0]}")
    return figures.cost


def fast(path: Path, seconds: float, seed: int) -> tuple[float, float]:
    """Its wall time includes start-up, reading and writing, as the others' does."""
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.sol")
        flags = ["--time-limit", seconds, "--seed", seed, "--no-track", "--out", plan]
        _, wall = timed(sys.executable, "-m", "experiments", "solve", path, *flags)
        return priced(path, plan), wall


def filo2_for(path: Path, iterations: int, seed: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--coreopt-iterations", iterations, "--seed", seed, "--outpath", f"{folder}/"]
        _, wall = timed(arguments.filo2, path, *flags)
        return priced(path, next(Path(folder).glob("*.sol"))), wall


def filo2(path: Path, seconds: float, seed: int) -> tuple[float, float]:
    """FILO2 has no time limit, so its iterations are scaled until a run takes about that long."""
    if arguments.filo2_iterations:
        return filo2_for(path, arguments.filo2_iterations, seed)
    shortest, longest = (seconds * factor for factor in FILO2_TIME_RANGE)
    set_up = filo2_for(path, 1, seed)[1]
    iterations = FILO2_FIRST_ITERATIONS
    while True:
        cost, wall = filo2_for(path, iterations, seed)
        if shortest <= wall <= longest or set_up > seconds:
            return cost, wall
        target = (shortest + longest) / 2
        iterations = math.ceil(iterations * (target - set_up) / (wall - set_up))


def ails(path: Path, seconds: float, seed: int) -> tuple[float, float]:
    """AILS-II takes no seed and writes no plan, so its printed cost is trusted."""
    java = ["java", "-XX:+UseSerialGC", "-cp", arguments.ails, "SearchMethod.AILSII"]
    flags = ["-file", path, "-rounded", "true", "-stoppingCriterion", "Time", "-limit", seconds]
    printed, wall = timed(*java, *flags)
    return float(re.findall(r"solution quality: (\S+)", printed)[-1]), wall


SOLVERS = {solver.__name__: solver for solver in (fast, filo2, ails)}


def stored_runs(out: Path) -> dict[Run, tuple[float, float]]:
    """Return the gap and the wall time of each run."""
    rows = csv.reader(out.read_text().splitlines() if out.exists() else [])
    return {
        (name, solver, int(seed)): (float(gap), float(wall))
        for name, solver, seed, gap, wall in rows
    }


def summary(runs: dict[Run, tuple[float, float]]) -> ReportTable:
    cells = defaultdict(lambda: defaultdict(list))
    for (name, solver, seed), figures in sorted(runs.items()):
        for row in (name, f"mean, seed {seed}", "mean"):
            cells[row][solver].append(figures)
    solvers = [solver for solver in SOLVERS if cells["mean"][solver]]

    def cell(figures: list[tuple[float, float]]) -> str:
        gaps, walls = zip(*figures, strict=True)
        return f"{mean(gaps):.3f} ({mean(walls):.0f} s)"

    rows = [
        [row, *(cell(found[solver]) if found[solver] else "" for solver in solvers)]
        for row, found in sorted(cells.items())
    ]
    return ReportTable(["gap (%)", *solvers], rows)


def measure(path: Path, solver: str, seed: int) -> None:
    instance = hea.read_instance(path)
    (best,) = read_best_known(arguments.best_known, [instance]).values()
    seconds = arguments.seconds
    if arguments.seconds_per_customer:
        seconds = round(arguments.seconds_per_customer * instance.customer_count, 3)
    cost, wall = SOLVERS[solver](path, seconds, seed)
    with arguments.out.open("a", newline="") as file:
        csv.writer(file).writerow([path.stem, solver, seed, 100 * (cost / best - 1), wall])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("best_known", type=Path, help="with the columns instance and best")
    parser.add_argument("instances", nargs="+", type=Path, help="in VRPLIB format")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seconds-per-customer", type=float)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--cores", type=int, default=2, help="the runs at one time")
    parser.add_argument("--filo2", default="filo2", help="its executable")
    parser.add_argument("--filo2-iterations", type=int, help="in place of a time")
    parser.add_argument("--ails", default="AILSII.jar", help="its class path")
    parser.add_argument("--out", type=Path, default=Path("leaders.csv"))
    arguments = parser.parse_args()
    finished = stored_runs(arguments.out)
    with ThreadPoolExecutor(arguments.cores) as pool:
        started = [
            pool.submit(measure, path, solver, seed)
            for seed in arguments.seeds
            for path in arguments.instances
            for solver in arguments.solvers
            if (path.stem, solver, seed) not in finished
        ]
    for run in started:
        run.result()  # raises the error of a run that failed
    print(summary(stored_runs(arguments.out)).markdown())
