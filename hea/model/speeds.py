"""The speeds at which a class of vehicles may drive, and those that cost it the least."""

from __future__ import annotations

from typing import NamedTuple

from hea.errors import InputError, quoted
from hea.model.data import InstanceData
from hea.model.vehicles.fleet import VehicleClass
from hea.model.vehicles.fuel_curves import FLAT, FuelCurve, fitted_curve

#: The value of `SpeedChoice.paid_from` if the working time begins with the route.
PAID_FROM_DEPARTURE = -1.0


class SpeedChoice(NamedTuple):
    """What decides the speeds on a route. A *pace* is the time for a unit of distance."""

    top_pace: float
    cruising_pace: float  # has the least fuel and wages
    slowest_pace: float  # has the least fuel and wages for driving; waiting is cheaper beyond it
    max_duration: float
    max_driving_time: float
    paid_from: float


def chooses_speed(instance: InstanceData, vehicle: VehicleClass) -> bool:
    """A matrix of travel times fixes the speed on each leg."""
    return vehicle.like.min_speed is not None and instance.network_of(vehicle).durations is None


def curve_of(instance: InstanceData, vehicle: VehicleClass) -> FuelCurve:
    """Return a class's fuel curve, narrowed to the speeds at which it can drive."""
    kind = vehicle.like
    if not kind.fuel_curve:
        return FLAT
    curve = fitted_curve(kind.fuel_curve)
    if instance.network_of(vehicle).durations is not None:
        return curve
    lowest = (kind.min_speed or kind.speed) * kind.speed_factor
    return curve._replace(lowest=lowest, highest=kind.speed * kind.speed_factor)


def speed_choice(instance: InstanceData, vehicle: VehicleClass) -> SpeedChoice:
    kind, wages, price = vehicle.like, vehicle.costs.wages, vehicle.curve_price
    curve = curve_of(instance, vehicle)
    return SpeedChoice(
        top_pace=1 / curve.highest,
        cruising_pace=1 / curve.cheapest_speed(price, wages.per_driving_time + wages.per_time),
        slowest_pace=1 / curve.cheapest_speed(price, wages.per_driving_time),
        max_duration=kind.max_duration,
        max_driving_time=kind.max_driving_time,
        paid_from=kind.window[0] if kind.paid_from_shift_start else PAID_FROM_DEPARTURE,
    )


def check_speeds(instance: InstanceData) -> tuple[str, ...]:
    """Refuse speeds that cannot be priced or chosen, and return notes on those that are unused."""
    has_unused_range = False
    for vehicle in instance.classes:
        kind = vehicle.like
        if not kind.fuel_curve:
            continue
        where = f"{instance.source}: vehicle type {quoted(kind.id)}"
        given, used = fitted_curve(kind.fuel_curve), curve_of(instance, vehicle)
        for speed in (used.lowest, used.highest):
            if not given.lowest * (1 - 1e-9) <= speed <= given.highest * (1 + 1e-9):
                raise InputError(
                    f"{where} drives at {speed:g}, and its fuel_curve goes from {given.lowest:g} "
                    f"to {given.highest:g}. Add a point, or check the speed and its unit."
                )
        if used.lowest > used.highest:
            raise InputError(
                f"{where} has the min_speed {kind.min_speed:g}, above its speed {kind.speed:g}. "
                "Give its top speed as speed."
            )
        if not chooses_speed(instance, vehicle):
            has_unused_range |= kind.min_speed is not None
            continue
        obstacles = {
            "breaks": kind.breaks,
            "a battery": kind.battery,
            "several windows for a stop": instance.all_windows.shape[1] > 1,
        }
        if found := [name for name, is_present in obstacles.items() if is_present]:
            raise InputError(
                f"{where} has a choice of speed, which cannot be planned beside {found[0]}. "
                "Remove its min_speed. Its fuel_curve then applies at its one speed."
            )
    note = "The travel times fix the speeds, so min_speed is not used."
    return (note,) if has_unused_range else ()
