"""Shipments: goods that are picked up at one customer and delivered to another."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hea.errors import InputError, quoted, suggestion
from hea.model.geometry import Floats

NO_PARTNER = -1


class Stops(Protocol):
    """What this module reads of an instance that is being built."""

    source: str
    depot_count: int
    ids: tuple[str, ...]
    columns: dict[str, NDArray[Any]]
    backhauls_last: bool

    @property
    def index(self) -> dict[str, int]: ...

    def describe(self, stop: int) -> str: ...


class Shipments(NamedTuple):
    """The stop numbers of each shipment's two ends, and the goods (shipments, dimensions)."""

    pickups: NDArray[np.int64]
    deliveries: NDArray[np.int64]
    amounts: Floats

    def partners(self, stop_count: int) -> NDArray[np.int64]:
        """Return for each stop the other end of its shipment, or NO_PARTNER."""
        partners = np.full(stop_count, NO_PARTNER)
        partners[self.pickups], partners[self.deliveries] = self.deliveries, self.pickups
        return partners


def shipments_of(instance: Stops) -> Shipments:
    """Follow each `deliver_to`. A stop can be an end of only one shipment."""
    m, names = instance.depot_count, instance.columns["deliver_to"]
    pickups = m + np.flatnonzero(names)
    amounts = instance.columns["pickups"][pickups - m]
    sources: dict[int, int] = {}
    for pickup, amount in zip(pickups.tolist(), amounts, strict=True):
        name = names[pickup - m]
        delivery = instance.index.get(name, -1)
        if fault := _fault(instance, delivery, sources, amount):
            remedy = suggestion(name, instance.ids[m : m + 1000], "Give a customer's id.")
            raise InputError(
                f"{instance.describe(pickup)} has deliver_to {quoted(name)}, {fault} "
                + remedy * (delivery < 0)
            )
        if not amount.any() and instance.columns["demands"][pickup - m].any():
            raise InputError(
                f"{instance.describe(pickup)} has deliver_to and a demand, but no pickup. Give the "
                "amount to be taken there as its pickup."
            )
        sources[delivery] = pickup
    if sources and instance.backhauls_last:
        raise InputError(f"{instance.source}: shipments have no backhauls. Drop backhauls_last.")
    return Shipments(pickups, np.array([*sources], np.int64), amounts)


def _fault(instance: Stops, delivery: int, sources: dict[int, int], amount: Floats) -> str:
    row = delivery - instance.depot_count
    if delivery < 0:
        return "which is no stop."
    if row < 0:
        return "which is a depot. Leave it out, and the pickup goes to the route's depot."
    if delivery in sources or instance.columns["deliver_to"][row]:
        return (
            "which is already an end of a shipment. Give each shipment two stops of its own; "
            "stops may share a place."
        )
    demand = instance.columns["demands"][row]
    if demand.any() and not np.allclose(demand, amount, rtol=1e-9, atol=0):
        return "whose demand differs from this pickup. Give the same amount there, or 0."
    return ""
