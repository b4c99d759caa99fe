"""A plan's figures in words and short tables."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable

from experiments.plans import wording
from experiments.plans.assumptions import assumptions
from experiments.reports.tables import ReportTable, amount, one_line
from hea.model.diagnosis.advice import WARNING
from hea.model.instance import Instance
from hea.model.vehicles.emission_factors import FUELS
from hea.solution.evaluation import Evaluation
from hea.solution.left_out import reasons_left_out
from hea.solution.routes import Route
from hea.trials.result import Result

_NAMED = 20


def headline(instance: Instance) -> str:
    words = {"nearest": "rounded to the nearest whole", "dimacs": "cut to one decimal"}
    rounding = words.get(instance.rounding, "exact")
    features = f" With {', '.join(instance.features)}." if instance.features else ""
    stations = int(instance.is_station.sum())
    counts = {"depot": instance.depot_count - stations, "station": stations}
    counts["customer"] = len(set(instance.ids[instance.depot_count :]) - instance.added_stops)
    sizes = (f"{count} {name}{'s' * (count > 1)}" for name, count in counts.items() if count)
    return (
        f"{instance.name}: {', '.join(sizes)}; "
        f"{instance.costs.model} costs; distances {rounding}.{features}"
    )


def outcome(instance: Instance, evaluation: Evaluation, absent: Collection[str] = ()) -> str:
    """`absent` are the customers in no route, of whom an infeasible plan may have more."""
    count, noun = evaluation.vehicles, wording.vehicle_or_route(instance)
    total = len(set(instance.ids[instance.depot_count :]) - instance.added_stops)
    served = total - len(set(absent or evaluation.left_out) - instance.added_stops)
    subject_and_verb = f"{noun} serves" if count == 1 else f"{noun}s serve"
    who = (
        f"{count:,} {subject_and_verb} {served:,} "
        f"{f'of {total:,} ' * (served < total)}customer{'s' * (total != 1)}"
    )
    if not math.isfinite(evaluation.distance):
        return f"{who}. With a forbidden arc, the plan has no distance and no cost."
    return (
        f"{who}, with {evaluation.distance:,.1f} km and {evaluation.co2_kg:,.1f} kg of CO2, at a "
        f"cost of {amount(evaluation.cost)}."
    )


def introduction(instance: Instance) -> str:
    """Warnings come last, where they are seen."""
    notes = [*instance.notes, wording.units(instance), *assumptions(instance)]
    return "\n".join([headline(instance), *sorted(notes, key=lambda one: one.startswith(WARNING))])


def cost_table(instance: Instance, evaluation: Evaluation) -> ReportTable:
    noun = wording.vehicle_or_route(instance)
    rows = [
        ["distance (km)", amount(evaluation.distance), amount(evaluation.distance_cost)],
        [f"{noun}s", str(evaluation.vehicles), amount(evaluation.vehicle_cost)],
        ["CO2 (kg)", amount(evaluation.co2_kg), amount(evaluation.co2_cost)],
    ]
    if evaluation.fuel_use and evaluation.tank_to_wheel_kg is not None:
        rows[-1][0] = "CO2e, well to wheel (kg)"
        rows.append(["of which tank to wheel", amount(evaluation.tank_to_wheel_kg), ""])
        for fuel, use in evaluation.fuel_use.items():
            rows.append([f"{fuel} ({FUELS[fuel].unit})", amount(use), ""])
    if evaluation.fuel_cost:
        rows.append(
            [
                "fuel and charging" if evaluation.charged else "fuel",
                "",
                amount(evaluation.fuel_cost),
            ]
        )
    if evaluation.time_cost:
        worked = wording.span(instance, evaluation.duration or 0.0)
        rows.append(["time", worked, amount(evaluation.time_cost)])
    if evaluation.left_out:
        rows.append(["left out", str(len(evaluation.left_out)), amount(evaluation.prize_cost)])
    return ReportTable(["", "amount", "cost"], [*rows, ["total", "", amount(evaluation.cost)]])


def _of(used: float, limit: float) -> str:
    return f"{used:.10g}" + (f" of {limit:.10g}" if limit < math.inf else "")


def depot_table(instance: Instance, evaluation: Evaluation) -> ReportTable:
    rows = [
        [
            name,
            _of(vehicles, instance.depot_vehicles[depot]),
            _of(evaluation.depot_load[name], instance.depot_capacity[depot]),
        ]
        for depot, (name, vehicles) in enumerate(evaluation.depot_vehicles.items())
        if not instance.is_station[depot]
    ]
    return ReportTable(["depot", f"{wording.vehicle_or_route(instance)}s", "load"], rows)


def tables(instance: Instance, evaluation: Evaluation) -> list[ReportTable]:
    found = [cost_table(instance, evaluation), depot_table(instance, evaluation)]
    if "vehicle types" in instance.features:
        rows = [
            [
                one.name,
                wording.load(instance, [*one.like.capacity]),
                _of(evaluation.fleet[one.name], one.count),
            ]
            for one in instance.classes
        ]
        found.append(ReportTable(["vehicle type", "capacity", "vehicles"], rows))
    if evaluation.charged:
        rows = [[name, amount(kwh)] for name, kwh in evaluation.charged.items()]
        found.append(ReportTable(["charged at", "kWh"], rows))
    return found


def figures(instance: Instance, evaluation: Evaluation, routes: Iterable[Route]) -> str:
    return figures_with(instance, evaluation, reasons_left_out(instance, routes))


def figures_with(instance: Instance, evaluation: Evaluation, reasons: dict[str, str]) -> str:
    """Return the tables as text, and below them the customers left out, by their reasons."""
    parts = [table.text() for table in tables(instance, evaluation)]
    by_reason = defaultdict(list)
    for name, reason in reasons.items():
        partner = wording.shipment(instance, instance.index[name])
        by_reason[reason].append(one_line(f"{name} (shipment {partner})" if partner else name))
    lines = [
        f"Left out: {', '.join(names[:_NAMED])}{_more(names)}. {reason}"
        for reason, names in list(by_reason.items())[:_NAMED]
    ]
    if rest := [name for names in list(by_reason.values())[_NAMED:] for name in names]:
        lines.append(f"Left out: {len(rest)} more. The plan's files give each one's reason.")
    return "\n\n".join([*parts, "\n".join(lines)] if lines else parts)


def _more(names: list[str]) -> str:
    return f", and {len(names) - _NAMED} more" if names[_NAMED:] else ""


def more_vehicles(result: Result) -> str | None:
    if not result.more_vehicles or result.evaluation is None:
        return None
    count = result.more_vehicles
    return (
        f"With {count} more {'vehicle' if count == 1 else 'vehicles'} like these, every stop could "
        "be served that a vehicle can serve at all."
    )


def guarantee(result: Result) -> str | None:
    if result.optimal:
        return "This plan is proven optimal."
    if not result.lower_bound:
        return None if result.lower_bound is None else "No lower bound above 0 was reached in time."
    excess = math.ceil(1e4 * (result.cost / result.lower_bound - 1)) / 100
    return f"At most {excess:.2f}% above the optimum (lower bound {amount(result.lower_bound)})."
