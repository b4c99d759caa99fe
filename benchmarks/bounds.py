"""How far our bound lies below our plan: python benchmarks/bounds.py --help

An instance is a file, or DEPOTSxCUSTOMERS for a generated one. A bound that ends before its time
is not run again with more.
"""

import argparse
import time
from collections import defaultdict
from statistics import mean

import hea
from hea.exact.bounds import load_kernels


def instance_of(name: str, costs: str) -> hea.Instance:
    if not name.replace("x", "", 1).isdigit():
        return hea.read_instance(name, costs=costs)
    instance = hea.generate(*map(int, name.split("x")), seed=1, route_size=12)
    return instance.replace(costs=instance.costs.updated({"model": costs}, name))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="+")
    parser.add_argument("--costs", nargs="+", default=["distance", "fuel", "green"])
    parser.add_argument("--seconds", type=float, nargs="+", default=[10, 60])
    given, gaps = parser.parse_args(), defaultdict(list)
    load_kernels()
    for name in given.instances:
        for costs in given.costs:
            instance, has_ended = instance_of(name, costs), False
            plan = hea.solve(instance, time_limit=0.01 * instance.customer_count)
            for seconds in given.seconds:
                if not has_ended:
                    began = time.perf_counter()
                    bound = hea.lower_bound(instance, plan.routes, time_limit=seconds)
                    has_ended = (took := time.perf_counter() - began) < 0.9 * seconds
                gaps[costs, seconds].append(gap := 100 * (plan.cost / bound - 1))
                print(
                    f"{instance.name} {costs} {seconds:g} s: {gap:.2f}% in {took:.1f} s", flush=True
                )
    for (costs, seconds), found in gaps.items():
        print(f"{costs}, {seconds:g} s: mean {mean(found):.2f}%, worst {max(found):.2f}%")
