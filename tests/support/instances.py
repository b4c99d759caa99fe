"""Random instances of every kind, and an exhaustive search that shares no code with the solvers."""

import itertools
import math

import numpy as np

from hea import Costs, InputError, Instance

KINDS = (
    *("plain", "heavy-load", "depot-goods", "depot-vehicles", "duration"),
    *("one-way", "tiny-arcs", "same-place", "forbidden", "distance-only"),
)


def random_instance(kind, seed, customers=6):
    random = np.random.default_rng([KINDS.index(kind), seed])
    while True:
        try:
            return Instance(**_arguments(kind, random, customers))
        except InputError:
            continue


def _arguments(kind, random, n):
    places, demands = random.uniform(0, 100, (n + 2, 2)), random.integers(1, 10, n)
    values = {"demands": demands, "capacity": 16, "costs": Costs(unit_weight=400)}
    if kind == "heavy-load":
        values["costs"] = Costs(unit_weight=5000, co2_price=1, per_vehicle=0)
    elif kind == "distance-only":
        values |= {"costs": Costs(model="distance"), "rounding": "nearest"}
    elif kind == "depot-goods":
        values["depot_capacity"] = np.ceil(np.array([0.35, 0.75]) * demands.sum())
    elif kind == "depot-vehicles":
        values["depot_vehicles"] = [1, math.ceil(demands.sum() / 16)]
    elif kind == "duration":
        values |= {"max_duration": 85, "speed": 2, "service": random.uniform(0, 10, n)}
    elif kind == "tiny-arcs":
        places /= 500
    elif kind == "same-place":
        places[2:5], demands[:2] = places[0], 0
    elif kind in ("one-way", "forbidden"):
        table = random.uniform(1, 100, (n + 2, n + 2))
        table[(random.random(table.shape) < 0.25) & (kind == "forbidden")] = math.inf
        return values | {"distances": table}
    return values | {"depots": places[:2], "customers": places[2:]}


def route_cost(instance, table, depot, order):
    """Follow the paper's equation 1 arc by arc."""
    costs, load = instance.costs, sum(instance.demand[stop] for stop in order)
    total, time = costs.per_vehicle, sum(instance.service_time[stop] for stop in order)
    if costs.model == "distance":
        costs, total = Costs(per_distance=1, co2_price=0), 0.0
    if load > instance.capacity * (1 + 1e-13):
        return math.inf
    for at, (origin, target) in enumerate(itertools.pairwise([depot, *order, depot])):
        load = sum(instance.demand[stop] for stop in order[at:])  # subtracting would leave a rest
        weight = costs.curb_weight / costs.curb_ratio + costs.unit_weight * load
        litres = costs.fuel_rate * weight
        total += table[origin, target] * (
            costs.per_distance + costs.co2_price * costs.co2_per_litre * litres
        )
        time += table[origin, target] / instance.speed
    return total if time <= instance.max_duration * (1 + 1e-13) else math.inf


def optimum(instance):
    table, m = instance.matrix(), instance.depot_count
    cheapest = {
        (depot, group): min(
            route_cost(instance, table, depot, order) for order in itertools.permutations(group)
        )
        for size in range(1, instance.customer_count + 1)
        for group in itertools.combinations(range(m, instance.stop_count), size)
        for depot in range(m)
    }

    starting_at = {stop: [] for stop in range(instance.stop_count)}
    for (depot, group), cost in cheapest.items():
        if cost < math.inf:
            starting_at[group[0]].append((depot, set(group), cost, instance.demand[[*group]].sum()))

    def complete(waiting, vehicles, goods):
        best = math.inf if waiting else 0.0
        for depot, group, cost, load in starting_at[min(waiting, default=0)]:
            if waiting >= group and vehicles[depot] >= 1 and load <= goods[depot] + 1e-13 * load:
                used = np.arange(m) == depot
                rest = complete(waiting - group, vehicles - used, goods - load * used)
                best = min(best, cost + rest)
        return best

    everyone = set(range(m, instance.stop_count))
    return complete(everyone, instance.depot_vehicles, instance.depot_capacity)
