"""Routes through visits, each of which serves a group of orders (see `model/orders.py`)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from hea.errors import InputError
from hea.model import orders
from hea.model.instance import Instance
from hea.solution.routes import Route


class Visits:
    """An instance in which each group of orders is one customer, with the id of its first order."""

    def __init__(self, whole: Instance) -> None:
        groups = [[whole.ids[stop] for stop in group] for group in whole.order_groups]
        self._orders = {group[0]: group for group in groups}
        self._visit = {name: group[0] for group in groups for name in group}
        self.instance = whole
        if not groups:
            return
        seen: set[str] = set()
        initial = whole.initial and {
            vehicle: [one for name in names for one in self._once(name, seen)]
            for vehicle, names in whole.initial.items()
        }
        try:
            changes = orders.combined(whole, whole.order_groups)
            self.instance = whole.replace(**changes, initial=initial)
        except InputError:  # no vehicle can serve some group at once, so the search gets the orders
            self._orders, self._visit = {}, {}

    def _once(self, name: str, seen: set[str]) -> list[str]:
        """Return a stop's visit, unless an earlier order has named it."""
        if (visit := self._visit.get(name)) is None:
            return [name]
        is_new = visit not in seen
        seen.add(visit)
        return [visit] * is_new

    def joined(self, routes: Iterable[Route]) -> tuple[Route, ...]:
        """Return routes through visits. A visit is where the first of its orders was."""
        seen: set[str] = set()
        return tuple(_rewritten(one, lambda name: self._once(name, seen)) for one in routes)

    def apart(self, routes: Iterable[Route]) -> tuple[Route, ...]:
        """Return routes through orders."""
        return tuple(_rewritten(one, lambda name: self._orders.get(name, [name])) for one in routes)


def _rewritten(route: Route, replacement: Callable[[str], Sequence[str]]) -> Route:
    depots = set(route.stops or ()).difference(route.customers)
    stops = tuple(one for name in route.stops or route.customers for one in replacement(name))
    customers = tuple(name for name in stops if name not in depots)
    return replace(route, customers=customers, stops=route.stops and stops)
