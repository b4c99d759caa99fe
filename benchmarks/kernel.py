"""Where a step's time goes, and whether its scan is vectorised: python benchmarks/kernel.py"""

import math
import os
import re
import time

os.environ["HEA_CACHE_DIR"] = os.devnull  # cached kernels do not show their assembly

import numpy as np

import hea
from hea.kernels.annealer.annealing import Annealer, anneal
from hea.kernels.annealer.journal import undo
from hea.kernels.annealer.recreation import recreate
from hea.kernels.annealer.ruin import ruin
from hea.kernels.core.jit import kernel
from hea.kernels.core.problem import Problem
from hea.kernels.core.rng import below
from hea.search.evolution import Evolution
from hea.search.parameters import FAST
from hea.search.workbench import usual_penalties
from hea.settings import Budget
from hea.trial import Trial

STEPS = 1_000_000


@kernel
def ruin_and_undo(annealer: Annealer, steps: int) -> None:
    for _ in range(steps):
        centre = annealer.focus[below(annealer.random, annealer.focus_count)]
        ruin(annealer.journal, annealer.random, centre, annealer.mean_removed)
        undo(annealer.journal)


def microseconds(function: object, *arguments: object) -> float:
    began = time.perf_counter()
    function(*arguments)
    return 1e6 * (time.perf_counter() - began) / STEPS


for model in ("distance", "fuel"):
    instance = hea.generate(4, 300, route_size=10)
    instance = instance.replace(costs=hea.Costs(model=model), depot_capacity=math.inf)
    problem = Problem(instance)
    search = Evolution(Trial(instance, hea.Settings(), Budget(generations=20)), problem)
    search.advance(math.inf, 20)
    bench = search.bench
    annealer = Annealer(bench.plan, bench.random, usual_penalties(problem), FAST.shake_strength)
    annealer.begin(np.arange(4, 304, dtype=np.int32))
    ruin_and_undo(annealer, 1)
    whole = microseconds(anneal, annealer, STEPS, 0.05 * problem.arc_cost)
    part = microseconds(ruin_and_undo, annealer, STEPS)
    print(f"{model}: {whole:.2f} µs a step, of which ruin and undo {part / whole:.0%}")

assembly = "".join(recreate.inspect_asm().values())
scalar, packed = (
    len(re.findall(rf"v?(?:add|sub|mul|min|max){kind}d\b", assembly)) for kind in "sp"
)
print(f"recreate has {scalar} scalar and {packed} packed floating-point instructions")
