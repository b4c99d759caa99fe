"""Times, loads and units as a planner says them."""

from __future__ import annotations

import math

from experiments.reports.tables import MISSING
from hea.model.instance import Instance
from hea.model.stops.windows import ALWAYS, distinct

_ON_THE_CLOCK = {"time windows", "release times", "breaks"}


def has_times(instance: Instance) -> bool:
    """Real places without a speed have no driving times worth telling."""
    is_real = instance.geographic or instance.units.time
    is_limited = instance.max_duration < math.inf or _ON_THE_CLOCK.intersection(instance.features)
    is_known = "travel times" in instance.features or instance.speed != 1
    return bool(is_known or is_limited or not is_real)


def has_clock(instance: Instance) -> bool:
    return bool(instance.units.time and _ON_THE_CLOCK.intersection(instance.features))


def minutes(instance: Instance, time: float) -> int:
    """Round a time that has a unit to the minute, as `Units.clock` does."""
    return math.floor(60 * time / instance.units.per_hour + 0.5 + 1e-9)


def span(instance: Instance, time: float) -> str:
    if not math.isfinite(time):
        return MISSING
    if not instance.units.time:
        return f"{time:,.2f}"
    hours, rest = divmod(minutes(instance, time), 60)
    return f"{hours} h {rest:02} min" if hours else f"{rest} min"


def moment(instance: Instance, time: float) -> str:
    """Without windows, a route starts at 0:00."""
    if not math.isfinite(time):
        return MISSING
    if not instance.units.time:
        return f"{time:,.2f}".removesuffix(".00")
    hours, rest = divmod(minutes(instance, time), 60)
    if instance.last_opening >= 24 * instance.units.per_hour:  # several days
        return f"day {hours // 24 + 1} {hours % 24:02}:{rest:02}"
    return f"{hours:0{1 + has_clock(instance)}}:{rest:02}"


def window(instance: Instance, stop: int) -> str:
    return ", ".join(_window(instance, *one) for one in distinct(instance.stated_windows[stop]))


def _window(instance: Instance, opens: float, closes: float) -> str:
    if (opens, closes) == ALWAYS:
        return ""
    if closes == math.inf:
        return f"from {moment(instance, opens)}"
    return f"{f'{moment(instance, opens)}–' if opens else 'by '}{moment(instance, closes)}"


def shipment(instance: Instance, stop: int) -> str:
    """Name the other end of a stop's shipment."""
    if (partner := instance.partners[stop]) < 0:
        return ""
    if instance.added_stops & {instance.ids[stop], instance.ids[partner]}:
        return ""  # the id of the added stop says it all
    is_pickup = instance.columns["deliver_to"][stop - instance.depot_count]
    return f"{'to' if is_pickup else 'from'} {instance.ids[partner]}"


def load(instance: Instance, amounts: list[float]) -> str:
    names = [*instance.units.load, *[""] * len(amounts)]
    parts = (
        f"{round(one, 9):,.10g} {name}".strip() for one, name in zip(amounts, names, strict=False)
    )
    return ", ".join(parts) if any(names) else " / ".join(parts)


def units(instance: Instance) -> str:
    return " ".join(filter(None, [_distances(instance), _times(instance), _weights(instance)]))


def _distances(instance: Instance) -> str:
    if instance.roads:
        return "Distances are km on the road."
    if instance.network.distances is not None:
        return "Distances are km from the matrix."
    way = "as the crow flies" if instance.geographic else "in a straight line, with x and y as km"
    more = f", plus {100 * (instance.detour - 1):.4g}% for detours" if instance.detour != 1 else ""
    return f"Distances are km {way}{more}."


def _times(instance: Instance) -> str:
    if instance.network.durations is not None:
        return f"Driving times come from the {'roads too' if instance.roads else 'matrix'}."
    if not has_times(instance):
        return "For driving times, give --speed in km/h."
    kinds = [vehicle.like for vehicle in instance.classes]
    speeds = sorted(
        speed * kind.speed_factor
        for kind in kinds
        for speed in (kind.min_speed, kind.speed)
        if speed
    )
    per_hour = instance.units.per_hour
    both = " to ".join(dict.fromkeys(f"{one * per_hour:.4g}" for one in (speeds[0], speeds[-1])))
    if instance.units.time:
        return f"Vehicles drive at {both} km/h."
    return f"Vehicles drive {both} km in a unit of time." * (
        instance.speed != 1 or instance.max_duration < math.inf or bool(instance.features)
    )


def _weights(instance: Instance) -> str:
    name, weight = (*instance.units.load, "")[0], instance.costs.unit_weight
    if weight == 1 and name in ("", "kg"):
        return "Loads are in kg."
    full = f"For the CO2, the fullest load counts as {weight * instance.capacity:,.0f} kg."
    return f"Loads are in {name}. {full}" if name else full


def vehicle_or_route(instance: Instance) -> str:
    """Name what `Evaluation.vehicles` counts. In a replanned day, a vehicle may have two routes."""
    return "vehicle" if instance.now is None else "route"
