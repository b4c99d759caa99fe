"""A noisy target whose best region is known."""

import math
import random

from tuning.race import Race
from tuning.sampling import sample
from tuning.space_file import parse_space

SPACE = parse_space(
    {
        "x": {"type": "real", "range": [0, 1]},
        "size": {"type": "integer", "range": [1, 100], "log": True},
        "level": {"type": "ordinal", "values": [1, 2, 3, 4]},
        "kind": {"type": "categorical", "values": ["a", "b", "c"]},
    },
    [],
    "synthetic",
)
BUDGET = 600


def loss(values):
    numeric = 3 * abs(values["x"] - 0.7) + abs(math.log10(values["size"]) - 1)
    return numeric + 0.2 * abs(values["level"] - 3) + 0.6 * (values["kind"] != "b")


def is_in_best_region(values):
    return abs(values["x"] - 0.7) < 0.15 and 4 <= values["size"] <= 25 and values["kind"] == "b"


def cost(values, instance, seed):
    return 10 * instance + loss(values) + random.Random(f"{values} {seed}").gauss(0, 0.15)


def new_race(seed):
    def target(runs, ahead):
        return [cost(run.values, run.instance, run.seed) for run in runs]

    return Race(SPACE, 10, BUDGET, seed, None, target)


def random_search(seed, runs_each):
    candidates = sample(SPACE, random.Random(seed), BUDGET // runs_each)
    return min(candidates, key=lambda values: sum(cost(values, n, n) for n in range(runs_each)))
