"""Why there is no time to serve a customer, in words that follow the customer's name.

A plan must keep stricter times than the user stated if there is a margin, a traffic factor or a
time of replanning. The messages show the stated times, and name what made them stricter.
"""

from __future__ import annotations

from hea.model.data import InstanceData
from hea.model.geometry import Floats
from hea.model.vehicles.fleet import VehicleClass
from hea.model.vehicles.route_limits import RouteLimit


def allowances(instance: InstanceData, *, margin: bool = True, now: bool = True) -> str:
    """Return a sentence on the rules that make time scarcer, after a space, or nothing.

    Pass False for a rule that has no bearing on the message.
    """
    rules = []
    if margin and instance.margin:
        rules.append(f"a margin of {instance.units.span(instance.margin)} before closing times")
    if instance.traffic != 1:
        rules.append(f"a traffic factor of {instance.traffic:g}")
    if now and instance.now is not None:
        rules.append(f"replanning at {instance.units.clock(instance.now)}")
    if len(rules) > 1:
        rules = [", ".join(rules[:-1]), rules[-1]]
    return f" This allows for {' and '.join(rules)}." if rules else ""


def beyond_limit(
    instance: InstanceData, row: RouteLimit, totals: Floats, limit: float, stop: int
) -> str:
    text = row.unservable.format(total=totals[stop], limit=limit, units=instance.units)
    if row.unservable.is_about_time:
        text += allowances(instance, margin=False, now=False)
    return text


def depot_closed(instance: InstanceData, depot: int, leaving: float) -> str:
    leaves, closes = _clocks(instance, leaving, _stated_closing(instance, depot))
    return (
        f"cannot be set out for before {leaves}, and the depot closes at {closes}."
        f"{allowances(instance, now=False)} Widen the depot's window."
    )


def reached_too_late(instance: InstanceData, stop: int, arrival: float) -> str:
    if instance.is_done[stop]:
        arrives, served = _clocks(instance, arrival, instance.windows[stop, 1])
        return (
            f"is served at {served} in the earlier plan, and cannot be reached before {arrives}."
            f"{allowances(instance, margin=False)} Replan with the travel times of that plan."
        )
    closing = _stated_closing(instance, stop)
    arrives, closes = _clocks(instance, arrival, closing)
    if arrival <= closing:
        remedy = "Widen its window, or lower the margin."
    elif instance.now is not None:
        remedy = "Widen its window, or cancel the order."
    else:
        remedy = "Widen its window, or let a vehicle leave earlier."
    return (
        f"closes at {closes}, and cannot be reached before {arrives}.{allowances(instance)} "
        f"{remedy}"
    )


def back_too_late(instance: InstanceData, vehicle: VehicleClass, depot: int, finish: float) -> str:
    _, latest = instance.working_hours(vehicle, depot)
    is_shift = latest == vehicle.like.window[1]
    stated = latest if is_shift else _stated_closing(instance, vehicle.end_from(depot))
    finishes, ends = _clocks(instance, finish, stated)
    return (
        f"keeps a vehicle out until {finishes}, and its "
        f"{'shift ends' if is_shift else 'depot closes'} at {ends}."
        f"{allowances(instance, margin=not is_shift)} Widen a window."
    )


def _stated_closing(instance: InstanceData, stop: int) -> float:
    return float(instance.stated_windows[stop, -1, 1])


def _clocks(instance: InstanceData, time: float, limit: float) -> tuple[str, str]:
    return instance.units.clock(time, limit), instance.units.clock(limit, time)
