"""The batteries, chargers, fuel curves and speeds of an instance, as kernels read them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hea.kernels.runtime.arithmetic import larger, smaller
from hea.kernels.runtime.jit import inlined
from hea.kernels.runtime.struct import Floats, Ints, Struct, read_record
from hea.model.charging import chargers_for
from hea.model.instance import Instance
from hea.model.speeds import SpeedChoice, chooses_speed, curve_of, speed_choice
from hea.model.tolerance import with_slack
from hea.model.vehicles.emission_factors import PerKm
from hea.model.vehicles.fleet import VehicleClass


class Use(NamedTuple):
    """What one class of vehicles uses. The first five are those of a `FuelCurve`."""

    engine: float
    constant: float
    drag: float
    lowest: float
    highest: float
    least_factor: float  # `Rules.per_length` is the price at this factor
    greatest_factor: float
    curve_price: float  # as in `VehicleClass`
    # In kWh, if it has a battery.
    usable_charge: float  # otherwise infinite
    empty: float  # for a unit of distance
    per_load: float


_USE_WIDTH = len(Use._fields)
_CHOICE_WIDTH = len(SpeedChoice._fields)


class EnergyRules(Struct, constant=True):
    """Times and speeds are in the units of `Rules`."""

    # By vehicle.
    uses: Floats  # records of `Use`
    chooses_speed: Ints
    speed_choices: Floats  # records of `SpeedChoice`
    max_surcharge: Floats  # about the most that speed and charging add to a unit of distance

    # (vehicles, depots), as in `Chargers`.
    time_per_kwh: Floats
    premium: Floats

    def __init__(self, instance: Instance, speed: float) -> None:
        """`speed` is the reference speed."""
        super().__init__()
        classes = instance.classes
        uses = [_use(instance, vehicle, speed) for vehicle in classes]
        self.uses = np.array(uses)
        self.chooses_speed = np.array([chooses_speed(instance, one) for one in classes], np.int32)
        self.speed_choices = speed * np.array(
            [speed_choice(instance, vehicle) for vehicle in classes]
        )
        time_per_kwh, premium = np.stack([chargers_for(instance, one) for one in classes], axis=1)
        self.time_per_kwh = speed * time_per_kwh
        self.premium = premium

        wages = np.array([[vehicle.per_time] for vehicle in classes])
        dearest_kwh = (premium + wages * time_per_kwh).max(axis=1).clip(0)
        self.max_surcharge = np.array(
            [
                use.curve_price * (use.greatest_factor - use.least_factor)
                + price * (use.empty * use.greatest_factor + use.per_load * instance.capacity)
                for use, price in zip(uses, dearest_kwh, strict=True)
            ]
        )

    def curve_savings(self) -> Floats:
        """Return by vehicle what its most frugal speed saves on a unit of distance."""
        uses = Use(*self.uses.reshape(-1, _USE_WIDTH).T)
        return np.asarray(uses.curve_price * (1 - uses.least_factor))


def _use(instance: Instance, vehicle: VehicleClass, speed: float) -> Use:
    curve = curve_of(instance, vehicle)
    has_battery = vehicle.like.battery is not None
    kwh = (has_battery and vehicle.emissions.use) or PerKm(0.0)
    return Use(
        engine=curve.engine / speed,
        constant=curve.constant,
        drag=curve.drag * speed**2,
        lowest=curve.lowest / speed,
        highest=curve.highest / speed,
        least_factor=curve.least_factor,
        greatest_factor=curve.greatest_factor,
        curve_price=vehicle.curve_price,
        usable_charge=with_slack(vehicle.like.usable_charge) if has_battery else math.inf,
        empty=kwh.empty,
        per_load=kwh.per_load,
    )


@inlined
def use_of(energy: EnergyRules, vehicle: int) -> Use:
    return read_record(Use, energy.uses, vehicle * _USE_WIDTH, 1)


@inlined
def speed_choice_of(energy: EnergyRules, vehicle: int) -> SpeedChoice:
    return read_record(SpeedChoice, energy.speed_choices, vehicle * _CHOICE_WIDTH, 1)


@inlined
def _curve_factor(use: Use, length: float, time: float) -> float:
    if use.least_factor == use.greatest_factor:
        return use.least_factor
    speed = smaller(larger(length / time, use.lowest), use.highest)  # also if both are 0
    return use.engine / speed + use.constant + use.drag * speed * speed


@inlined
def speed_surcharge(use: Use, length: float, time: float) -> float:
    """Return what a leg costs beyond its price at the most frugal speed."""
    return use.curve_price * length * (_curve_factor(use, length, time) - use.least_factor)


@inlined
def leg_energy(use: Use, length: float, time: float, load: float) -> float:
    return length * (use.empty * _curve_factor(use, length, time) + use.per_load * load)
