"""A plan's figures in words and short tables."""

from __future__ import annotations

import math

from experiments.reports.tables import Table, amount
from hea.model.instance import Instance
from hea.model.solution import Evaluation
from hea.result import Result


def headline(instance: Instance) -> str:
    rounding = "rounded to the nearest whole" if instance.rounding == "nearest" else "exact"
    return (
        f"{instance.name}: {instance.depot_count} depots, {instance.customer_count} customers; "
        f"{instance.costs.model} costs; distances {rounding}."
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
        ["total", "", amount(evaluation.cost)],
    ]
    return Table(["", "amount", "cost"], rows)


def depot_table(instance: Instance, evaluation: Evaluation) -> Table:
    def of(used: float, limit: float) -> str:
        return f"{used:.10g}" + (f" of {limit:.10g}" if limit < math.inf else "")

    rows = [
        [
            name,
            of(vehicles, instance.depot_vehicles[depot]),
            of(evaluation.depot_load[name], instance.depot_capacity[depot]),
        ]
        for depot, (name, vehicles) in enumerate(evaluation.depot_vehicles.items())
    ]
    return Table(["depot", "vehicles", "load"], rows)


def figures(instance: Instance, evaluation: Evaluation) -> str:
    return f"{cost_table(evaluation).text()}\n\n{depot_table(instance, evaluation).text()}"


def guarantee(result: Result) -> str | None:
    if result.optimal:
        return "This plan is proven optimal."
    if not result.lower_bound:
        return None
    excess = math.ceil(1e4 * (result.cost / result.lower_bound - 1)) / 100
    return f"At most {excess:.2f}% above the optimum (lower bound {amount(result.lower_bound)})."
