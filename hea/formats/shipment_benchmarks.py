"""The pickup-and-delivery benchmarks of Li and Lim, and of Sartori and Buriol.

Both have a row `id x y demand ready due service pickup delivery` for each stop, with the depot
first, and rank plans by their vehicles before their distance.
"""

from __future__ import annotations

import re

from hea.errors import InputError, quoted
from hea.formats import solomon
from hea.formats.draft import Draft, Stop
from hea.formats.numerals import number, whole_number
from hea.formats.text import Lines, numbered_lines, square_matrix
from hea.model.geometry import Floats
from hea.model.units import Units
from hea.model.vehicles.costs import Costs
from hea.utilities import size_limits

#: These follow the columns of Solomon's format, which makes eight numbers after a stop's own.
_PARTNER_COLUMNS = ("pickup", "delivery")
_NUMBER = r"[-+]?\d+(?:\.\d*)?"
_FLEET = re.compile(rf"{_NUMBER}(?:\s+{_NUMBER}){{2}}")
_ROW = re.compile(rf"{_NUMBER}(?:\s+{_NUMBER}){{8}}")
_SARTORI = re.compile(r"^[ \t]*+TYPE[ \t]*+:[ \t]*+PDPTW\b.*^[ \t]*+NODES\b", re.I | re.M | re.S)


def recognises(start: str) -> bool:
    first, second, *_ = [line for _, line in numbered_lines(start)] + ["", ""]
    return bool(_FLEET.fullmatch(first) and _ROW.fullmatch(second)) or _is_sartori(start)


def _is_sartori(text: str) -> bool:
    return bool(_SARTORI.search(text.lstrip()[:2000]))


def read(text: str, source: str) -> Draft:
    lines = numbered_lines(text)
    draft = (_sartori if _is_sartori(text) else _li_and_lim)(lines, source)
    draft.costs = Costs(model="distance")
    draft.is_benchmark = True
    draft.arguments["fewest_vehicles"] = True
    return draft


def _li_and_lim(lines: Lines, source: str) -> Draft:
    """The third number of the first line is a speed, which the benchmark's rules do not use."""
    (at, fleet), *rows = lines
    vehicles, capacity, _ = (
        number(one, f"{source}, line {at}: the fleet") for one in fleet.split()
    )
    stops = _stops(rows, source)
    stops[0].values["vehicles"] = vehicles
    return Draft(source, stops, arguments={"capacity": capacity})


def _sartori(lines: Lines, source: str) -> Draft:
    """Travel times in minutes are all that these files have, and they also count as distances."""
    titles = [line.upper() for _, line in lines]
    if "NODES" not in titles or "EDGES" not in titles[titles.index("NODES") :]:
        raise InputError(f"{source}: the line NODES or EDGES is missing. Is the file cut off?")
    nodes = titles.index("NODES")
    edges = titles.index("EDGES", nodes)
    parts = (line.partition(":") for _, line in lines[:nodes])
    header = {key.strip().upper(): value.strip() for key, _, value in parts}
    stops = _stops(lines[nodes + 1 : edges], source)
    for stop in stops:
        stop.position = stop.position and stop.position[::-1]  # the latitude comes first
    capacity = number(header.get("CAPACITY"), f"{source}: CAPACITY")
    draft = Draft(source, stops, units=Units(time="min"))
    draft.arguments = {"capacity": capacity, "geographic": True}
    rows = [row for row in lines[edges + 1 :] if row[1].upper() != "EOF"]
    draft.distances = draft.durations = _matrix(rows, len(stops), source)
    draft.notes.append("The file has only travel times. Its minutes stand in for km.")
    return draft


def _matrix(rows: Lines, count: int, source: str) -> Floats:
    size_limits.check_size(source, count, matrix=True)
    if len(rows) != count:
        raise InputError(f"{source}: EDGES has {len(rows)} rows for {count} stops. Is it cut off?")
    return square_matrix(rows, source, "travel times")


def _stops(rows: Lines, source: str) -> list[Stop]:
    size_limits.check_size(source, len(rows))
    if not rows:
        raise InputError(f"{source}: there are no stops. Is the file cut off?")
    stops: list[Stop] = []
    pickups = {}
    for at, line in rows:
        stop, demand, partners = solomon.read_row(at, line, source, not stops, _PARTNER_COLUMNS)
        name, where = stop.id, f"{source}, line {at}"
        pickup, delivery = (whole_number(word, f"{where}: its partner") for word in partners)
        if stops and bool(pickup) == bool(delivery):
            raise InputError(f"{where}: stop {quoted(name)} must name a pickup or else a delivery.")
        if delivery:
            stop.values |= {"pickup": demand, "deliver_to": str(delivery)}
        elif stops:
            stop.values["demand"] = abs(demand)
            pickups[name] = str(pickup), where
        stops.append(stop)

    deliveries = {stop.id: stop.values.get("deliver_to") for stop in stops}
    for name, (source_id, where) in pickups.items():
        if deliveries.get(source_id) != name:
            raise InputError(
                f"{where}: stop {quoted(name)} names the pickup {source_id}, which does not name "
                "it in turn. Correct one, or is the file cut off?"
            )
    return stops
