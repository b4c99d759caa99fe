"""A plan's figures in words and short tables."""

from __future__ import annotations

import math

from experiments.reports.tables import Table, amount, one_line
from hea.model.data import shown
from hea.model.instance import Instance
from hea.result import Result
from hea.solution.evaluation import Evaluation

_NAMED = 20


def headline(instance: Instance) -> str:
    words = {"nearest": "rounded to the nearest whole", "dimacs": "cut to one decimal"}
    rounding = words.get(instance.rounding, "exact")
    features = f" With {', '.join(instance.features)}." if instance.features else ""
    return (
        f"{instance.name}: {instance.depot_count} depots, {instance.customer_count} customers; "
        f"{instance.costs.model} costs; distances {rounding}.{features}"
    )


def units(instance: Instance) -> str:
    if instance.distances is not None:
        distances = "Distances are those of the matrix, taken as km"
    elif instance.geographic:
        distances = "Distances are great-circle km"
    else:
        distances = "Distances are straight lines in the unit of the coordinates, taken as km"
    detour = f", times {instance.detour:g} for detours" if instance.detour != 1 else ""
    time = f"distance / {instance.speed:g}" if instance.speed != 1 else "distance (no speed is set)"
    if instance.durations is not None:
        time = "that of the matrix of durations"
    elif len({vehicle.like.speed for vehicle in instance.classes}) > 1:
        time = "distance / the vehicle's speed"
    return (
        f"{distances}{detour}. Time is {time} plus service. "
        f"A unit of demand weighs {instance.costs.unit_weight:g} kg."
    )


def introduction(instance: Instance) -> str:
    return "\n".join([headline(instance), *instance.notes, units(instance)])


def cost_table(evaluation: Evaluation) -> Table:
    rows = [
        ["distance", amount(evaluation.distance), amount(evaluation.distance_cost)],
        ["vehicles", str(evaluation.vehicles), amount(evaluation.vehicle_cost)],
        ["CO2 (kg)", amount(evaluation.co2_kg), amount(evaluation.co2_cost)],
    ]
    if evaluation.time_cost:
        rows.append(["time", amount(evaluation.duration), amount(evaluation.time_cost)])
    if evaluation.left_out:
        rows.append(["left out", str(len(evaluation.left_out)), amount(evaluation.prize_cost)])
    return Table(["", "amount", "cost"], [*rows, ["total", "", amount(evaluation.cost)]])


def _of(used: float, limit: float) -> str:
    return f"{used:.10g}" + (f" of {limit:.10g}" if limit < math.inf else "")


def depot_table(instance: Instance, evaluation: Evaluation) -> Table:
    rows = [
        [
            name,
            _of(vehicles, instance.depot_vehicles[depot]),
            _of(evaluation.depot_load[name], instance.depot_capacity[depot]),
        ]
        for depot, (name, vehicles) in enumerate(evaluation.depot_vehicles.items())
    ]
    return Table(["depot", "vehicles", "load"], rows)


def tables(instance: Instance, evaluation: Evaluation) -> list[Table]:
    found = [cost_table(evaluation), depot_table(instance, evaluation)]
    if "vehicle types" in instance.features:
        rows = [
            [one.name, shown(one.like.capacity), _of(evaluation.fleet[one.name], one.count)]
            for one in instance.classes
        ]
        found.append(Table(["vehicle type", "capacity", "vehicles"], rows))
    return found


def figures(instance: Instance, evaluation: Evaluation) -> str:
    parts = [table.text() for table in tables(instance, evaluation)]
    if names := evaluation.left_out:
        more = f", and {len(names) - _NAMED} more" if names[_NAMED:] else ""
        parts.append(f"Left out: {', '.join(map(one_line, names[:_NAMED]))}{more}.")
    return "\n\n".join(parts)


def guarantee(result: Result) -> str | None:
    if result.optimal:
        return "This plan is proven optimal."
    if not result.lower_bound:
        return None
    excess = math.ceil(1e4 * (result.cost / result.lower_bound - 1)) / 100
    return f"At most {excess:.2f}% above the optimum (lower bound {amount(result.lower_bound)})."
