"""The electric instances of Schneider, Stenger and Goeke, and those of PRPLIB."""

from __future__ import annotations

import re

from hea.errors import InputError, quoted
from hea.formats import solomon
from hea.formats.draft import Draft, Stop
from hea.formats.numerals import number
from hea.formats.text import Lines, numbered_lines, square_matrix
from hea.model.units import Units
from hea.model.vehicles.costs import Costs
from hea.model.vehicles.emission_factors import ELECTRICITY
from hea.model.vehicles.vehicle_types import VehicleType
from hea.utilities import size_limits

_NUMBER = r"\d+(?:\.\d*)?"
_SCHNEIDER = re.compile(r"StringID\s+Type\s+x\s+y\s+demand\s+ReadyTime\b", re.IGNORECASE)
_PARAMETER = re.compile(r"([A-Za-z])\s[^/]*/([^/]*)/")
_PARAMETERS = {
    "q": "the battery's capacity Q",
    "c": "the load capacity C",
    "r": "the consumption rate r",
    "g": "the inverse refueling rate g",
    "v": "the velocity v",
}
_PRPLIB_HEADER = (r"\d+", rf"{_NUMBER}\s+{_NUMBER}", rf"{_NUMBER}\s+{_NUMBER}")
_PRPLIB_COLUMNS = ("demand", "ready time", "due time", "service time")

#: In PRPLIB, a metre at v m/s takes `_ENGINE / v + _WEIGHT * kg + _DRAG * v²` litres.
_ENGINE, _WEIGHT, _DRAG = 1.01763908e-3, 8.40323178e-9, 1.41223439e-7
_POUNDS_A_LITRE, _POUNDS_AN_HOUR = 1.4, 8.0
#: The km/h at which the fuel curve has the factor 1, and those that it covers in any case.
_USUAL_SPEED, _CURVE_RANGE = 55.0, (10.0, 130.0)


def is_schneider(start: str) -> bool:
    return any(_SCHNEIDER.match(line) for _, line in numbered_lines(start)[:1])


def is_prplib(start: str) -> bool:
    lines = [line for _, line in numbered_lines(start)[:3]]
    return len(lines) == 3 and all(map(re.fullmatch, _PRPLIB_HEADER, lines))


def read_schneider(text: str, source: str) -> Draft:
    lines = numbered_lines(text)
    rows = [row for row in lines[1:] if "/" not in row[1]]
    size_limits.check_size(source, len(rows))
    values = _parameters([row for row in lines if "/" in row[1]], source)
    stops = []
    for at, line in rows:
        name, role, *rest = [*line.split(), ""]
        if role.lower() not in ("d", "f", "c"):
            raise InputError(
                f"{source}, line {at}: found {quoted(line)}. Its type must be d, f or c."
            )
        stop, demand, _ = solomon.read_row(at, " ".join([name, *rest]), source, role.lower() != "c")
        stop.values["demand"] = demand
        if role.lower() == "f":
            stop.values["power"] = 1 / values["g"]
            stop.make_station(f"{source}, line {at}")
        stops.append(stop)
    van = {"id": "vehicle", "capacity": values["c"], "speed": values["v"], "battery": values["q"]}
    costs = {"fuel": ELECTRICITY, "empty_use": values["r"], "grid": "uk"}
    types = [VehicleType.parse(van | {"costs": costs}, f"{source}: the vehicle")]
    arguments = {"vehicle_types": types, "fewest_vehicles": True}
    return Draft(
        source, stops, costs=Costs(model="distance"), is_benchmark=True, arguments=arguments
    )


def _parameters(lines: Lines, source: str) -> dict[str, float]:
    values: dict[str, float] = {}
    for at, line in lines:
        where, found = f"{source}, line {at}", _PARAMETER.fullmatch(line)
        if not found or (name := found[1].lower()) not in _PARAMETERS or name in values:
            raise InputError(
                f"{where}: found {quoted(line)}. Give each of Q, C, r, g and v once, as in "
                "'Q Vehicle fuel tank capacity /79.69/'."
            )
        values[name] = number(found[2].strip(), f"{where}: {_PARAMETERS[name]}")
        if not values[name] > 0:
            raise InputError(f"{where}: {_PARAMETERS[name]} is {found[2]}. Give a number above 0.")
    for name in _PARAMETERS:
        if name not in values:
            raise InputError(f"{source}: {_PARAMETERS[name]} is missing. Is the file cut off?")
    return values


def read_prplib(text: str, source: str) -> Draft:
    """The file's metres and seconds become km and hours."""
    lines = numbered_lines(text)
    header = [word for _, line in lines[:3] for word in line.split()]
    customers, curb_weight, payload, slowest, fastest = (
        number(word, f"{source}: a number of the first three lines") for word in header
    )
    size_limits.check_size(source, count := int(customers) + 1, matrix=True)
    if len(lines) != 3 + 2 * count:
        raise InputError(
            f"{source}: {len(lines) - 3} lines follow the speeds. Give {count} rows of distances "
            f"and {count} stops. Is the file cut off?"
        )
    if not 0 < slowest <= fastest < 1000:
        raise InputError(
            f"{source}, line {lines[2][0]}: found {quoted(lines[2][1])}. Give the least and the "
            "greatest speed in km/h."
        )
    distances = square_matrix(lines[3 : 3 + count], source, "distances") / 1000
    stops = [_prplib_stop(*row, source, row is lines[-count]) for row in lines[-count:]]

    def litres(speed: float) -> float:
        """Return the empty vehicle's use for a km."""
        return 1000 * (_ENGINE / (speed / 3.6) + _WEIGHT * curb_weight + _DRAG * (speed / 3.6) ** 2)

    usual = litres(_USUAL_SPEED)
    speeds = min(slowest, _CURVE_RANGE[0]), _USUAL_SPEED, max(fastest, _CURVE_RANGE[1])
    lorry = {"id": "vehicle", "capacity": payload, "paid_from_shift_start": True}
    lorry |= {"speed": fastest, "min_speed": slowest}
    lorry |= {"fuel_curve": [(speed, litres(speed) / usual) for speed in speeds]}
    prices = {"fuel_price": _POUNDS_A_LITRE, "per_time": _POUNDS_AN_HOUR}
    prices |= {"per_distance": 0.0, "per_vehicle": 0.0, "co2_price": 0.0}
    use = {"fuel": "diesel", "empty_use": usual, "laden_use": usual + 1000 * _WEIGHT * payload}
    draft = Draft(
        source, stops, distances, Costs.parse(prices | use, source), units=Units(time="h")
    )
    draft.arguments["vehicle_types"] = [VehicleType.parse(lorry, f"{source}: the vehicle")]
    return draft


def _prplib_stop(line_number: int, line: str, source: str, is_depot: bool) -> Stop:
    where, (name, *words) = f"{source}, line {line_number}", line.split()
    if len(words) <= len(_PRPLIB_COLUMNS):
        raise InputError(
            f"{where}: found {quoted(line)}. Give 'number, name, {', '.join(_PRPLIB_COLUMNS)}'; "
            "is the file cut off?"
        )
    town, figures = words[: -len(_PRPLIB_COLUMNS)], words[-len(_PRPLIB_COLUMNS) :]
    demand, opens, closes, service = (
        number(word, f"{where}: {column}")
        for word, column in zip(figures, _PRPLIB_COLUMNS, strict=True)
    )
    values = {"demand": demand, "window": (opens / 3600, closes / 3600), "service": service / 3600}
    remark = " ".join(town).replace("_", " ")
    return Stop(name, is_depot, f"line {line_number}", None, values, remark)
