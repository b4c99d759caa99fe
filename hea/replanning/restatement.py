"""How a replanned day differs from the instance that the user stated.

A plan's file stores this. It names stops and vehicles by id, so it still applies after the user has
added or removed orders, and the day can be checked or replanned again.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from hea.errors import InputError, quoted
from hea.model.instance import Instance
from hea.model.selection import selected
from hea.model.stops.fields import FIELDS
from hea.model.vehicles.costs import Amount
from hea.model.vehicles.vehicle_types import VehicleType
from hea.utilities.validation import Checked, refuse_unknown

_OF_CUSTOMERS = [field.argument for field in FIELDS if not field.of_depots]


class Restatement(Checked):
    now: Amount | None = None
    #: By the id of each vehicle type, the id of the stated type that it comes from.
    origins: Mapping[str, str] = {}
    #: By the same ids, the fields in which it differs from that type.
    vehicles: Mapping[str, Mapping[str, Any]] = {}
    #: By stated type, its count at the time. If the user has raised it since, spares are added.
    counts: Mapping[str, int] = {}
    #: By depot, how many more routes may start there than its limit says.
    extra_routes: Mapping[str, int] = {}
    #: By stop, the arguments of `Instance` that differ from those stated.
    stops: Mapping[str, Mapping[str, Any]] = {}
    #: By the id of each added stop, the stated stop at whose place it is, and its remark.
    added: Mapping[str, tuple[str, str]] = {}

    def applied_to(self, stated: Instance) -> Instance:
        m = stated.depot_count
        rows = {name: self._row(stated, at) for at, name in enumerate(stated.ids[m:])}
        places, remarks = list(range(m, stated.stop_count)), dict(stated.remarks)
        for name, (place, remark) in self.added.items():
            if row := self._added_row(stated, name, place, rows):
                rows[name], remarks[name] = row, remark
                places.append(stated.index[place])
        changes = selected(stated, np.array(places), all_fields=False)
        changes |= {one: [row.get(one) for row in rows.values()] for one in _OF_CUSTOMERS}
        limits = stated.columns["depot_vehicles"]
        extra = [self.extra_routes.get(name, 0) for name in stated.ids[:m]]
        return stated.replace(
            **changes | {"ids": [*stated.ids[:m], *rows]},
            vehicle_types=self._types(stated),
            depot_vehicles=np.maximum(limits + extra, 0),
            remarks=remarks,
            now=self.now,
            initial=None,
            restatement=self.model_dump(exclude_defaults=True),
        )

    def _own_fields(self, name: str) -> Mapping[str, Any]:
        fields = self.stops.get(name, {})
        refuse_unknown(fields, _OF_CUSTOMERS, f"the replanned stop {quoted(name)}", "field")
        return fields

    def _row(self, stated: Instance, at: int) -> dict[str, Any]:
        """What a customer says of a stated vehicle type holds for those that come from it."""
        row = {name: stated.columns[name][at] for name in _OF_CUSTOMERS}
        origins = self.origins.items()
        row["locked_to"] |= {own for own, origin in origins if origin in row["locked_to"]}
        for name in ("service_by_type", "setup_by_type"):
            times = dict(row[name])
            row[name] = {own: times[origin] for own, origin in origins if origin in times} | times
        return row | dict(self._own_fields(stated.ids[stated.depot_count + at]))

    def _added_row(
        self, stated: Instance, name: str, place: str, rows: dict[str, dict[str, Any]]
    ) -> dict[str, Any] | None:
        """Return None for a stop that is at the place of a removed order, and is not needed.

        The collection for a removed order stays, without goods, as it may have been driven to.
        """
        row = dict(self._own_fields(name))
        if (customer := row.get("deliver_to")) and str(customer) in rows:
            row["pickups"] = rows[str(customer)].get("demands")
        elif customer:
            row |= {"deliver_to": None, "pickups": None}
        if place not in stated.index and row.get("deliver_to") and row.get("done_at") is None:
            raise InputError(
                f"{stated.source} has no stop {quoted(place)}, and the plan needs its place for "
                f"{quoted(name)}. Put its row back."
            )
        return row if place in stated.index and name not in rows else None

    def _types(self, stated: Instance) -> list[VehicleType]:
        known, types = stated.stated_types, []
        for name, origin in self.origins.items():
            if origin not in known:
                raise InputError(
                    f"{stated.source} has no vehicle type {quoted(origin)}, which the plan has. "
                    "Put it back, and give --out-of-service for a vehicle that cannot be used."
                )
            kind = known[origin].changed(**{**self.vehicles.get(name, {}), "id": name})
            count = known[origin].count
            if name in self.counts and kind.count is not None and count is not None:
                kind = kind.changed(count=max(kind.count + count - self.counts[name], 0))
            types.append(kind)
        return types + [kind for name, kind in known.items() if name not in self.origins]
