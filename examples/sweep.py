"""A small solver of one's own, for `command`: sweep around each depot, and keep the shortest plan.

It minds the capacity and nothing else, so on an instance with other limits its trials fail.
"""

import argparse
import json
import math
import random
import time
from pathlib import Path


def place(stop):
    return stop["x"], stop["y"]


def sweep(depot, customers, capacity, start):
    x, y = place(depot)
    customers = sorted(
        customers, key=lambda one: (math.atan2(one["y"] - y, one["x"] - x) + start) % math.tau
    )
    route, load = [], 0
    for customer in customers:
        if route and load + customer["demand"] > capacity:
            yield route
            route, load = [], 0
        route.append(customer)
        load += customer["demand"]
    if route:
        yield route


def nearest_first(depot, customers, noise):
    route = [depot]
    while customers:
        here = place(route[-1])
        route.append(
            min(customers, key=lambda one: math.dist(here, place(one)) * random.gauss(1, noise))
        )
        customers = [one for one in customers if one is not route[-1]]
    return route


def length(routes):
    arcs = (arc for route in routes for arc in zip(route, route[1:] + route[:1], strict=True))
    return sum(math.dist(place(one), place(other)) for one, other in arcs)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("instance", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--seed", type=int)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--noise", type=float, default=0.3)
    given = parser.parse_args()
    end, instance = time.monotonic() + given.seconds, json.loads(given.instance.read_text())
    random.seed(given.seed)
    depots, capacity = instance["depots"], instance["vehicle"]["capacity"]
    homes = {depot["id"]: [] for depot in depots}
    for customer in instance["customers"]:
        home = min(depots, key=lambda depot: math.dist(place(depot), place(customer)))
        homes[home["id"]].append(customer)
    best = None
    while best is None or time.monotonic() < end:
        plan = [
            nearest_first(depot, group, given.noise)
            for depot in depots
            for group in sweep(depot, homes[depot["id"]], capacity, random.uniform(0, math.tau))
        ]
        best = min(best or plan, plan, key=length)
    routes = [{"depot": way[0]["id"], "customers": [one["id"] for one in way[1:]]} for way in best]
    given.output.write_text(json.dumps({"routes": routes}))


if __name__ == "__main__":
    main()
