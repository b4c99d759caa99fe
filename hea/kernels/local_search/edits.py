"""What each kind of move does to a route, in single precision and without a branch.

This is the concatenation rule of `core/plain_segments.py`, applied to the records of `lanes.py`.
"""

from __future__ import annotations

from typing import NamedTuple

from hea.kernels.core.constraints import DURATION, LOAD
from hea.kernels.core.problem import Problem
from hea.kernels.local_search.lanes import (
    ONE,
    ZERO,
    Links,
    Single,
    Sums,
    Visit,
)
from hea.kernels.runtime.arithmetic import select
from hea.kernels.runtime.jit import inlined

#: Where a customer is inserted, relative to a host. INSTEAD is the place that the host has left.
AFTER, BEFORE, FIRST, LAST, INSTEAD = (Single(place) for place in range(5))

#: Single precision must not make an exactly full vehicle seem overloaded.
_TOLERANCE = 1 + 1e-6


class Rates(NamedTuple):
    """The problem's numbers in single precision."""

    per_vehicle: float
    per_length: float
    per_load_distance: float
    capacity: float
    max_duration: float
    load_weight: float  # of a unit of excess
    duration_weight: float
    may_reverse: float  # 1 if a route can be driven in its cheaper direction at the same length


class Part(NamedTuple):
    """A route or a part of one, as a `PlainSegment`, with the `Sums.skew_sum` of its arcs."""

    length: float
    load: float
    service: float
    load_distance: float
    skew: float


class Edit(NamedTuple):
    """What inserting or removing a customer adds to a route."""

    length: float
    load_distance: float
    place: float


@inlined
def rates_of(problem: Problem) -> Rates:
    return Rates(
        per_vehicle=Single(problem.per_vehicle),
        per_length=Single(problem.per_length),
        per_load_distance=Single(problem.per_load_distance),
        capacity=Single(problem.capacity * _TOLERANCE),
        max_duration=Single(problem.max_duration * _TOLERANCE),
        load_weight=Single(1 / problem.scales.per_stop[LOAD]),
        duration_weight=Single(1 / problem.scales.per_stop[DURATION]),
        may_reverse=Single(problem.symmetric),
    )


@inlined
def whole_route(visit: Visit, sums: Sums) -> Part:
    return Part(
        sums.route_length, visit.route_load, sums.route_service, sums.route_load_distance, ZERO
    )


@inlined
def split(visit: Visit, sums: Sums, is_after: bool) -> tuple[Part, Part]:
    """Return the head and the tail that remain without the arc after or before a customer."""
    head = Part(
        sums.distance_sum, visit.load_sum, sums.service_sum, sums.load_distance_sum, sums.skew_sum
    )
    tail_start = sums.distance_sum + visit.arc_out
    if not is_after:
        head = Part(
            length=head.length - visit.arc_in,
            load=head.load - visit.demand,
            service=head.service - sums.service,
            load_distance=head.load_distance - visit.demand * sums.distance_sum,
            skew=head.skew,
        )
        tail_start = sums.distance_sum
    tail_load = visit.route_load - head.load
    tail = Part(
        length=sums.route_length - tail_start,
        load=tail_load,
        service=sums.route_service - head.service,
        load_distance=sums.route_load_distance - head.load_distance - tail_load * tail_start,
        skew=sums.route_skew - head.skew,
    )
    return head, tail


@inlined
def reversed_part(part: Part) -> Part:
    load_distance = part.load * part.length - part.load_distance
    return Part(part.length + part.skew, part.load, part.service, load_distance, -part.skew)


@inlined
def joined(front: Part, arc: float, back: Part) -> Part:
    ride = front.length + arc
    return Part(
        length=ride + back.length,
        load=front.load + back.load,
        service=front.service + back.service,
        load_distance=front.load_distance + back.load_distance + back.load * ride,
        skew=front.skew + back.skew,
    )


@inlined
def edited(route: Part, edit: Edit, load: float, service: float) -> Part:
    return Part(
        length=route.length + edit.length,
        load=route.load + load,
        service=route.service + service,
        load_distance=route.load_distance + edit.load_distance,
        skew=route.skew,
    )


@inlined
def _edit(demand: float, ride: float, detour: float, later_load: float, place: float) -> Edit:
    """The demand rides from the depot, and the load of later customers rides the detour."""
    return Edit(detour, demand * ride + later_load * detour, place)


@inlined
def removal(host: Visit, sums: Sums, links: Links) -> Edit:
    detour = links.host_shortcut - host.arc_in - host.arc_out
    return _edit(-host.demand, sums.distance_sum, detour, host.route_load - host.load_sum, INSTEAD)


@inlined
def _cheaper(rates: Rates, one: Edit, other: Edit, is_allowed: bool, is_simple: bool) -> Edit:
    """Return `other` if it is allowed and cheaper than `one`."""
    saving = one.length - other.length
    if not is_simple:
        load_saving = rates.per_load_distance * (one.load_distance - other.load_distance)
        saving = rates.per_length * saving + load_saving
    return select(is_allowed & (saving > ZERO), other, one)


@inlined
def _beside(
    guest: Visit, links: Links, from_host: float, host: Visit, sums: Sums
) -> tuple[Edit, Edit]:
    """Return the insertions of a guest just after and just before a host."""
    later_load = host.route_load - host.load_sum
    detour = from_host + links.to_next - host.arc_out
    after = _edit(guest.demand, sums.distance_sum + from_host, detour, later_load, AFTER)
    ride = sums.distance_sum - host.arc_in + links.from_previous
    detour = links.from_previous + links.to_host - host.arc_in
    return after, _edit(guest.demand, ride, detour, later_load + host.demand, BEFORE)


@inlined
def _at_ends(guest: Visit, links: Links, host: Visit, route: Part) -> tuple[Edit, Edit]:
    """Return the insertions of a guest as the first and as the last customer of a route."""
    detour = links.from_depot + links.to_first - host.first_arc
    first = _edit(guest.demand, links.from_depot, detour, route.load, FIRST)
    ride = route.length - host.last_arc + links.from_last
    detour = links.from_last + links.to_depot - host.last_arc
    return first, _edit(guest.demand, ride, detour, ZERO, LAST)


@inlined
def insertion(
    rates: Rates,
    guest: Visit,
    links: Links,
    from_host: float,
    host: Visit,
    sums: Sums,
    route: Part,
    is_simple: bool,
) -> Edit:
    """Return the cheapest insertion of a guest beside a host, or at an end of the host's route."""
    after, before = _beside(guest, links, from_host, host, sums)
    first, last = _at_ends(guest, links, host, route)
    beside = _cheaper(rates, after, before, True, is_simple)
    return _cheaper(rates, beside, _cheaper(rates, first, last, True, is_simple), True, is_simple)


@inlined
def replacement(
    rates: Rates, guest: Visit, links: Links, host: Visit, sums: Sums, rest: Part, is_simple: bool
) -> Edit:
    """Return the cheapest insertion in a host's place, or at an end of the `rest` of its route."""
    ride = sums.distance_sum - host.arc_in + links.from_previous
    detour = links.from_previous + links.to_next - links.host_shortcut
    best = _edit(guest.demand, ride, detour, host.route_load - host.load_sum, INSTEAD)
    first, last = _at_ends(guest, links, host, rest)
    best = _cheaper(rates, best, first, host.is_first == ZERO, is_simple)
    return _cheaper(rates, best, last, host.is_last == ZERO, is_simple)


@inlined
def relocation_within(
    rates: Rates,
    guest: Visit,
    guest_sums: Sums,
    links: Links,
    host: Visit,
    host_sums: Sums,
    host_links: Links,
    is_simple: bool,
) -> Edit:
    """Return the cheaper move of a guest to either side of a host in the same route."""
    leaving = removal(guest, guest_sums, host_links)
    after, before = _beside(guest, links, host_links.to_host, host, host_sums)
    # The guest cannot go to the side of the host where it already is.
    best = select(guest.position == host.position + ONE, before, after)
    best = _cheaper(rates, best, before, host.position != guest.position + ONE, is_simple)
    # Moved forwards, the guest's ride is shorter by its own removal. Moved backwards, its demand
    # is no longer among the load that rides its detour.
    overlap = select(guest.position < host.position, leaving.length, -best.length)
    load_distance = leaving.load_distance + best.load_distance + guest.demand * overlap
    return Edit(leaving.length + best.length, load_distance, best.place)


@inlined
def reversal(
    one_head: Part,
    other_head: Part,
    first_link: float,
    rest_of_detour: float,
    is_in_order: bool,
    route: Part,
    is_simple: bool,
) -> Edit:
    """Return the 2-opt move that reverses the customers which only the longer head has.

    `first_link` is the new arc that leaves the shorter head.
    """
    short = select(is_in_order, one_head, other_head)
    long = select(is_in_order, other_head, one_head)
    detour = first_link + rest_of_detour + select(is_simple, ZERO, long.skew - short.skew)
    old_middle = long.load_distance - short.load_distance
    new_middle = (long.load - short.load) * (short.length + first_link + long.length) - old_middle
    return Edit(detour, new_middle - old_middle + (route.load - long.load) * detour, ZERO)
