"""An instance's values, each checked by itself."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from functools import cached_property
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hea.errors import InputError, quoted, suggestion
from hea.model import geometry, slack
from hea.model.changes import EarlierPlan
from hea.model.geometry import Floats, Rounding
from hea.model.network import PROFILE_MATRICES, Network, Stops
from hea.model.stops.fields import FIELDS, REMEDIES, Field
from hea.model.stops.shipments import shipments_of
from hea.model.units import Units
from hea.model.vehicles import fleet
from hea.model.vehicles.costs import Costs, Rates
from hea.model.vehicles.fleet import VehicleClass
from hea.model.vehicles.vehicle_types import VEHICLE_ARGUMENTS, VehicleType
from hea.utilities import size_limits
from hea.utilities.validation import refuse_unknown


class InstanceData:
    """What `Instance` is before anyone asks whether it can be solved."""

    def __init__(
        self,
        *,
        demands: ArrayLike,
        capacity: float | Sequence[float] | None = None,
        depots: ArrayLike | None = None,
        customers: ArrayLike | None = None,
        distances: ArrayLike | None = None,
        durations: ArrayLike | None = None,
        service: ArrayLike = 0.0,
        max_duration: float = math.inf,
        speed: float = 1.0,
        vehicle_types: Sequence[VehicleType] | None = None,
        depot_vehicles: ArrayLike = math.inf,
        depot_capacity: ArrayLike = math.inf,
        depot_windows: ArrayLike | Sequence[Any] | None = None,
        windows: ArrayLike | Sequence[Any] | None = None,
        pickups: ArrayLike | Sequence[Any] | None = None,
        releases: ArrayLike | None = None,
        prizes: ArrayLike | Sequence[float | None] | None = None,
        needs: Sequence[Iterable[str]] | None = None,
        deliver_to: Sequence[str | None] | None = None,
        depot_service: ArrayLike | None = None,
        setups: ArrayLike | None = None,
        service_by_type: Mapping[str, float] | Sequence[Any] | None = None,
        setup_by_type: Mapping[str, float] | Sequence[Any] | None = None,
        locked_to: Sequence[Iterable[str] | None] | None = None,
        priorities: ArrayLike | None = None,
        depot_power: ArrayLike | Sequence[float | None] | None = None,
        depot_price: ArrayLike | Sequence[float | None] | None = None,
        places: ArrayLike | None = None,
        profiles: Mapping[str, Mapping[str, ArrayLike]] | None = None,
        partial: bool = False,
        fewest_vehicles: bool = False,
        backhauls_last: bool = False,
        ids: Sequence[str] | None = None,
        geographic: bool = False,
        detour: float = 1.0,
        rounding: Rounding = "exact",
        costs: Costs | str | None = None,
        name: str = "instance",
        source: str | None = None,
        origins: Sequence[str] | None = None,
        notes: Sequence[str] = (),
        units: Units | Mapping[str, Any] | None = None,
        remarks: Mapping[str, str] | None = None,
        roads: tuple[str, str] | None = None,
        initial: Mapping[str, Sequence[str]] | None = None,
        traffic: float = 1.0,
        margin: float = 0.0,
        early_start: bool = False,
        combine_orders: bool = False,
        now: float | None = None,
        done_at: ArrayLike | Sequence[float | None] | None = None,
        change_cost: float = 0.0,
        restatement: Mapping[str, Any] | None = None,
    ) -> None:
        #: In the end these are the checked copies, so that later edits to the caller's do nothing.
        self.arguments = {key: value for key, value in locals().items() if key != "self"}
        self.name, self.source, self.notes = name, source or name, tuple(notes)
        self.origins, self.geographic, self.rounding = origins, geographic, rounding
        self.backhauls_last, self.costs = bool(backhauls_last), self._costs(costs)
        self.remarks = self.arguments["remarks"] = dict(remarks or {})
        self.roads, self.initial = roads, initial
        self.restatement = restatement
        #: The ids of the stops that replanning has added. To the user they are no customers.
        self.added_stops = frozenset((restatement or {}).get("added", ()))
        self.partial, self.fewest_vehicles = bool(partial), bool(fewest_vehicles)
        self.units = units if isinstance(units, Units) else Units.parse(units or {}, "units")
        self.detour = self._positive(detour, "detour")
        self.traffic = self._positive(traffic, "traffic")
        self.margin = self._amount(margin, "margin")
        self.early_start, self.combine_orders = bool(early_start), bool(combine_orders)
        self.now = None if now is None else self._amount(now, "now")
        self.change_cost = self._amount(change_cost, "change_cost")
        if rounding not in get_args(Rounding):
            raise InputError(
                f"{self.source}: rounding is {quoted(rounding)}. Use exact, nearest or dimacs."
            )
        self.customer_count = (
            len(demands) if isinstance(demands, Sized) and np.iterable(demands) else 1
        )
        self.coordinates = self._coordinates(depots, customers)
        self.stop_count = self._count_stops(places if distances is None else distances)
        self.depot_count = m = self.stop_count - self.customer_count
        self.ids = self.arguments["ids"] = self._ids(ids)
        self._check_coordinates()
        self.distances, self.durations = (
            self._own_matrix("distances"),
            self._own_matrix("durations"),
        )
        self.places = self.arguments["places"] = self._places(places)
        self.profiles = self.arguments["profiles"] = self._profiles(profiles)
        self.vehicle_types = None if vehicle_types is None else self._types(vehicle_types)
        #: By id, the vehicle types before any traffic. An instance that names none has one.
        self.stated_types = {kind.id: kind for kind in self.vehicle_types or [self._only_type()]}
        types = [slack.in_traffic(kind, self.traffic) for kind in self.stated_types.values()]
        self.dimensions = len(types[0].capacity)
        self.columns = {field.argument: self._column(field) for field in FIELDS}
        for field in FIELDS:  # one that is not used must not tie `replace` to these sizes
            column = self.columns[field.argument]
            is_plain = not field.feature and field.value_type != "priority"
            is_used = is_plain or field.is_set(column).any()
            self.arguments[field.argument] = column if is_used else None

        numbers = {name: depot for depot, name in enumerate(self.ids[:m])}
        most = fleet.vehicles_by_depot(types, numbers)
        self.depot_vehicles = _frozen(np.minimum(self.columns["depot_vehicles"], most))
        self.depot_capacity: Floats = self.columns["depot_capacity"]
        self._named = named = self._named_vehicles(types)
        self._work_times: dict[tuple[str, ...], tuple[Floats, Floats]] = {}
        distinct = named.union(initial or ()) if self.change_cost else named
        self.classes = fleet.classes_of(
            types, numbers, self.depot_vehicles, self.costs, distinct, self.source
        )
        self._networks = {kind.profile: self._network(kind) for kind in types}
        #: That of the first vehicle type. It decides which stops count as near each other.
        self.network = self._networks[types[0].profile]
        # These must be new float objects, which `np.max` ensures. `Instance._assign_argument` uses
        # their identity to tell `instance.capacity = instance.capacity` from a user's own number.
        self.capacity = float(np.max([kind.capacity[0] for kind in types]))
        self.max_duration = float(np.max([kind.max_duration for kind in types]))
        self.speed = float(np.max([kind.speed for kind in types]))
        self._set_stops()
        self._complete()

    def _set_stops(self) -> None:
        """Join the depots' and the customers' columns into arrays with a row for each stop."""
        columns = self.columns
        self.service_time = self._by_stop("service", columns["depot_service"])
        self.releases, self.priorities = (self._by_stop(one) for one in ("releases", "priorities"))
        several = columns["windows"].reshape(self.customer_count, -1, 2)
        of_depots = np.repeat(columns["depot_windows"][:, None], several.shape[1], axis=1)
        #: (stops, windows, 2), as `windows.as_table` lays them out.
        self.stated_windows = _frozen(np.concatenate([of_depots, several]))
        done_at = self._by_stop("done_at", math.inf)
        self.is_done = _frozen(np.isfinite(done_at))
        kept = slack.with_margin(self.stated_windows, self.margin)
        if self.now is not None:
            kept[self.depot_count :] = slack.from_now_on(kept[self.depot_count :], self.now)
        kept[self.is_done] = done_at[self.is_done, None, None]
        #: The windows that a plan must keep, after the margin and what has already happened.
        self.all_windows = _frozen(kept)
        self.windows = _frozen(self.all_windows[:, [0, -1], [0, 1]])  # from the first to the last

        self.shipments = pickups, deliveries, amounts = shipments_of(self)
        self.partners = _frozen(self.shipments.partners(self.stop_count))
        #: What a shipment adds to the load at each stop, which is negative where it is delivered.
        self.transfers = np.zeros((self.stop_count, self.dimensions))
        self.transfers[pickups], self.transfers[deliveries] = amounts, -amounts
        # These two hold only the goods that come from a depot, and those that go to one.
        self.deliveries = _frozen(self._by_stop("demands") * (self.transfers >= 0))
        self.pickups = _frozen(self._by_stop("pickups") * (self.transfers <= 0))
        self.demand = self.deliveries[:, 0]
        # A prize at one end makes the whole shipment optional.
        prizes = self._by_stop("prizes")
        follows_partner = (self.partners >= 0) & np.isinf(prizes) & (prizes[self.partners] < np.inf)
        self.prizes = _frozen(np.where(follows_partner, 0.0, prizes))

    def _complete(self) -> None:
        """Called once all values stand."""

    @property
    def rates(self) -> Rates:
        """Those of the first vehicle type."""
        return self.classes[0].rates

    @cached_property
    def features(self) -> tuple[str, ...]:
        """What it asks of a solver beyond identical vehicles that deliver at any time."""
        found = {name for name, is_used in _INSTANCE_FEATURES.items() if is_used(self)}
        for field in FIELDS:
            if field.feature and field.is_set(self.columns[field.argument]).any():
                found.add(field.feature)
        if not self.pickups.any():  # they all belong to shipments
            found.discard("pickups")
        for vehicle in self.classes:
            found |= vehicle.like.features
        return tuple(sorted(found))

    @cached_property
    def index(self) -> dict[str, int]:
        """Each id's stop number."""
        return {name: stop for stop, name in enumerate(self.ids)}

    @cached_property
    def types(self) -> dict[str, tuple[int, VehicleType]]:
        """By id: the number of a vehicle type's class, and the type."""
        return {kind.id: (at, kind) for at, one in enumerate(self.classes) for kind in one.types}

    @cached_property
    def earlier_plan(self) -> EarlierPlan:
        """The routes of `initial`, from which each change costs the `change_cost`."""
        routes = {
            self.types[name][0]: [self.index[one] for one in customers if one in self.index]
            for name, customers in (self.initial or {}).items()
        }
        return EarlierPlan.of(routes, self.stop_count)

    @cached_property
    def points(self) -> Floats:
        """The coordinates as `geometry.embed` places them; zeros without coordinates."""
        if self.coordinates is None:
            return np.zeros((self.stop_count, 3))
        return geometry.embed(self.coordinates, self.geographic)

    @cached_property
    def may_visit(self) -> NDArray[np.bool_]:
        """(classes, stops): the customers that each may serve, and the depots where it reloads."""
        allowed = np.zeros((len(self.classes), self.stop_count), bool)
        m, locks = self.depot_count, self.columns["locked_to"]
        pickups, deliveries, _ = self.shipments
        for row, vehicle in zip(allowed, self.classes, strict=True):
            row[list(vehicle.reloads)] = True
            row[m:] = self.columns["needs"] <= frozenset(vehicle.like.skills)
            for at in np.flatnonzero(locks):
                row[m + at] &= not locks[at].isdisjoint(vehicle.like.names)
            row[pickups] = row[deliveries] = row[pickups] & row[deliveries]
        return allowed

    @cached_property
    def is_station(self) -> NDArray[np.bool_]:
        """By depot, whether it serves only for charging."""
        is_station = (self.columns["depot_power"] > 0) & (self.depot_vehicles == 0)
        for vehicle in self.classes:
            is_station[[*vehicle.reloads, *[vehicle.end] * (vehicle.end >= 0)]] = False
        return np.asarray(is_station)

    @cached_property
    def last_opening(self) -> float:
        """When the last window or shift opens, which tells whether the work spans several days."""
        shifts = (vehicle.like.window[0] for vehicle in self.classes)
        return float(max(self.all_windows[:, -1, 0].max(), *shifts))

    @cached_property
    def place_numbers(self) -> NDArray[np.int64]:
        """By stop, a number that is equal for stops at the same place."""
        if self.places is not None:
            return self.places
        if self.coordinates is None or self.profiles:
            return np.arange(self.stop_count)
        return np.unique(self.coordinates, axis=0, return_inverse=True)[1].reshape(-1)

    def work_times(self, vehicle: VehicleClass) -> tuple[Floats, Floats]:
        """Return by stop the service and the setup times that a class of vehicles has there."""
        names = tuple(name for name in vehicle.like.names if name in self._named)
        if names not in self._work_times:
            service, setup = self.service_time.copy(), self._by_stop("setups").copy()
            for times, argument in ((service, "service_by_type"), (setup, "setup_by_type")):
                for at in np.flatnonzero(self.columns[argument]) if names else ():
                    own = dict(self.columns[argument][at])
                    for name in reversed(names):
                        stop = self.depot_count + at
                        times[stop] = own.get(name, times[stop])
            self._work_times[names] = _frozen(service), _frozen(setup)
        return self._work_times[names]

    def working_hours(self, vehicle: VehicleClass, depot: int) -> tuple[float, float]:
        """Return when a route from a depot may begin, and when it must have ended."""
        kind, end = vehicle.like, vehicle.end_from(depot)
        opens = max(kind.window[0], 0.0 if kind.free_start else self.windows[depot, 0])
        closes = min(kind.window[1], math.inf if end == fleet.OPEN else self.windows[end, 1])
        return opens, closes

    def network_of(self, vehicle: VehicleClass) -> Network:
        return self._networks[vehicle.like.profile]

    @property
    def networks(self) -> list[Network]:
        """Those that some vehicle drives on."""
        return list(self._networks.values())

    def distance(self, origins: Stops, targets: Stops) -> Floats:
        """Return the lengths of arcs between stop numbers, which broadcast."""
        return self.network.distance(origins, targets)

    def travel_time(self, origins: Stops, targets: Stops, speed: float) -> Floats:
        return self.network.travel_time(origins, targets, speed, 1.0)

    def travel_time_of(self, vehicle: VehicleClass, origins: Stops, targets: Stops) -> Floats:
        kind = vehicle.like
        return self.network_of(vehicle).travel_time(origins, targets, kind.speed, kind.speed_factor)

    def matrix(self) -> Floats:
        """Return all distances (stops, stops). Meant for small instances."""
        stops = np.arange(self.stop_count)
        return self.distance(stops[:, None], stops[None, :])

    @property
    def has_matrix(self) -> bool:
        return any(network.has_matrix for network in self.networks)

    def describe(self, stop: int) -> str:
        """Name a stop, and where it was read, at the start of a message."""
        kind = "depot" if stop < self.depot_count else "customer"
        if kind == "depot" and hasattr(self, "classes") and self.is_station[stop]:
            kind = "station"
        place = f", {self.origins[stop]}" if self.origins else ""
        return f"{self.source}{place}: {kind} {quoted(self.ids[stop])}"

    def _costs(self, costs: object) -> Costs:
        if costs is None or isinstance(costs, Costs):
            return costs or Costs()
        values = {"model": costs.lower()} if isinstance(costs, str) else costs
        self.arguments["costs"] = checked = Costs.parse(values, f"{self.source}: costs")
        return checked

    def _only_type(self) -> VehicleType:
        capacity, duration, speed = (self.arguments[name] for name in VEHICLE_ARGUMENTS)
        if capacity is None:
            raise InputError(f"{self.source}: there is no vehicle. Give capacity or vehicle_types.")
        if not np.iterable(capacity) or isinstance(capacity, str):
            capacity = self._positive(capacity, "vehicle capacity")
        duration = self._positive(duration, "max_duration", may_be_infinite=True)
        values = {"capacity": capacity, "max_duration": duration, "id": "vehicle"}
        kind = VehicleType.parse(values | {"speed": self._positive(speed, "speed")}, self.source)
        self.arguments["capacity"] = kind.capacity
        return kind

    def _types(self, given: Any) -> tuple[VehicleType, ...]:
        capacity, *others = (self.arguments[name] for name in VEHICLE_ARGUMENTS)
        if capacity is not None or others != [math.inf, 1.0]:
            raise InputError(
                f"{self.source}: capacity, max_duration or speed is given beside vehicle_types. "
                "Give them in each type."
            )
        types = tuple(
            kind
            if isinstance(kind, VehicleType)
            else VehicleType.parse(kind, f"{self.source}: vehicle_types[{at}]")
            for at, kind in enumerate(given if isinstance(given, list | tuple) else [given])
        )
        fleet.check_types(types, self.ids[: self.depot_count], self.source)
        self.arguments["vehicle_types"] = types
        return types

    def _column(self, field: Field) -> NDArray[Any]:
        values, m = self.arguments[field.argument], self.depot_count
        first, count = (0, m) if field.of_depots else (m, self.customer_count)
        try:
            column = field.column(values, count, self.dimensions)
        except (TypeError, ValueError, OverflowError):
            each = _SHAPES.get(field.value_type)
            if field.value_type == "load" and self.dimensions > 1:
                each = f"rows of {self.dimensions} numbers, as the capacity has"
            raise InputError(
                f"{self.source}: {field.argument} is {quoted(values)}. "
                f"Give {count} {each or 'numbers'}."
            ) from None
        self._require(field.is_valid(column), first, field.name, column, REMEDIES[field.value_type])
        return _frozen(column)

    def _by_stop(self, argument: str, of_depots: Any = 0.0) -> Floats:
        column = self.columns[argument]
        rows = np.broadcast_to(of_depots, (self.depot_count, *column.shape[1:]))
        return _frozen(np.concatenate([rows, column]))

    def _require(self, good: Any, first: int, field: str, values: Floats, remedy: str) -> None:
        if not good.all():
            row = int(np.argmin(good))
            raise InputError(
                f"{self.describe(first + row)} has {field} {shown(values[row])}. {remedy}"
            )

    def _positive(self, value: Any, field: str, may_be_infinite: bool = False) -> float:
        number = self._array(value, field)
        if number.ndim == 0 and may_be_infinite and number >= size_limits.FORBIDDEN:
            return math.inf
        if number.ndim or not 1 / size_limits.FORBIDDEN < number < size_limits.FORBIDDEN:
            raise InputError(
                f"{self.source}: {field} is {quoted(value)}. "
                f"Give a number above 0 and below {size_limits.FORBIDDEN:g}."
            )
        return float(number)

    def _amount(self, value: Any, field: str) -> float:
        number = self._array(value, field)
        if number.ndim or not 0 <= number < size_limits.FORBIDDEN:
            raise InputError(f"{self.source}: {field} is {quoted(value)}. {REMEDIES['amount']}")
        return float(number)

    def _array(self, values: ArrayLike, field: str) -> Floats:
        try:
            return np.array(values, dtype=np.float64, order="C")
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{self.source}: {field} is {quoted(values)}. Give numbers, in rows of one length."
            ) from None

    def _coordinates(self, depots: ArrayLike | None, customers: ArrayLike | None) -> Floats | None:
        if depots is None and customers is None:
            return None
        parts = []
        for field, values in (("depots", depots), ("customers", customers)):
            array = np.atleast_2d(self._array([] if values is None else values, field))
            if array.size == 0:
                raise InputError(f"{self.source}: there are no {field}. Give at least one.")
            if array.shape[1:] != (2,):
                raise InputError(
                    f"{self.source}: {field} has shape {array.shape}. Give one x, y row for each."
                )
            parts.append(array)
            self.arguments[field] = _frozen(array)
        if len(parts[1]) != self.customer_count:
            raise InputError(
                f"{self.source}: there are {len(parts[1])} customers and "
                f"{self.customer_count} demands. Give one demand for each customer."
            )
        return _frozen(np.concatenate(parts))

    def _check_coordinates(self) -> None:
        if self.coordinates is not None:
            plane = (("x", size_limits.FORBIDDEN / 1e3), ("y", size_limits.FORBIDDEN / 1e3))
            axes = (("longitude", 180.0), ("latitude", 90.0)) if self.geographic else plane
            for (field, most), values in zip(axes, self.coordinates.T, strict=True):
                remedy = f"Give a number from {-most:g} to {most:g}"
                remedy += "; are the two columns swapped?" if field == "latitude" else "."
                self._require(abs(values) <= most, 0, field, values, remedy)

    def _count_stops(self, by_stop: Any) -> int:
        table = by_stop if self.coordinates is None else self.coordinates
        if table is None:
            raise InputError(
                f"{self.source}: there are neither coordinates nor distances. "
                "Give x and y, lat and lon, or a matrix."
            )
        count = len(table) if isinstance(table, Sized) else 1
        if not 0 < self.customer_count < count:
            raise InputError(
                f"{self.source}: {self.customer_count} of {count} stops are customers. "
                "Give at least one depot and one customer."
            )
        size_limits.check_size(self.source, count, count - self.customer_count)
        return count

    def _own_matrix(self, field: str) -> Floats | None:
        if self.arguments[field] is not None:
            self.arguments[field] = self._matrix(self.arguments[field], field, None)
        matrix: Floats | None = self.arguments[field]
        return matrix

    def _matrix(self, values: Any, field: str, places: NDArray[np.int64] | None) -> Floats:
        """Check a matrix, which has a row for each stop unless the stops have `places`."""
        table = self._array(values, field)
        count, order = self.stop_count, "depots first, then customers"
        if places is not None:
            count, order = max(len(np.atleast_1d(table)), places.max() + 1), "one for each place"
        size_limits.check_size(self.source, count, matrix=True)
        if table.shape != (count, count):
            raise InputError(
                f"{self.source}: {field} has shape {table.shape}. "
                f"Give {count} rows of {count}: {order}."
            )
        if not (table >= 0).all():
            origin, target = np.argwhere(~(table >= 0))[0]
            found = f"{self.source}: {field}[{origin}][{target}] is {table[origin, target]:g}"
            if places is None:
                found = f"{self.describe(origin)} has {field[:-1]} {table[origin, target]:g} "
                found += f"to {quoted(self.ids[target])}"
            raise InputError(f"{found}. Give 0 or more, or inf to forbid the arc.")
        table[table >= size_limits.FORBIDDEN] = math.inf
        np.fill_diagonal(table, 0.0)
        return _frozen(table)

    def _places(self, given: ArrayLike | None) -> NDArray[np.int64] | None:
        if given is None:
            return None
        places = self._array(given, "places")
        if places.shape != (self.stop_count,):
            raise InputError(f"{self.source}: places is {quoted(given)}. Give one for each stop.")
        is_number = (places >= 0) & (places < size_limits.FORBIDDEN) & (places == np.floor(places))
        self._require(is_number, 0, "place", places, REMEDIES["count"])
        return _frozen(places.astype(np.int64))

    def _profiles(self, given: Any) -> dict[str, dict[str, Floats]] | None:
        if not given:
            return None
        if not isinstance(given, Mapping):
            raise InputError(f"{self.source}: profiles is {quoted(given)}. Give each by its name.")
        profiles = {}
        for name, matrices in given.items():
            where = f"profile {quoted(name)}"
            if not isinstance(matrices, Mapping) or "distances" not in matrices:
                raise InputError(f"{self.source}: {where} has no distances. Give that matrix.")
            refuse_unknown(matrices, PROFILE_MATRICES, f"{self.source}: {where}", "matrix")
            profiles[str(name)] = checked = {
                kind: self._matrix(matrices[kind], f"{where} {kind}", self.places)
                for kind in PROFILE_MATRICES
                if kind in matrices
            }
            if len({len(table) for table in checked.values()}) > 1:
                raise InputError(f"{self.source}: {where} has matrices of two sizes. Give one.")
        return profiles

    def _network(self, kind: VehicleType) -> Network:
        where = f"{self.source}: vehicle type {quoted(kind.id)}"
        geometry_of = self.points, self.geographic, self.detour, self.rounding
        if kind.profile is None:
            if self.coordinates is None and self.distances is None:
                raise InputError(f"{where} has no profile, and there are no other distances.")
            size_limits.check_size(self.source, self.stop_count, matrix=bool(self.profiles))
            return Network(None, *geometry_of, self.distances, self.durations)
        if not self.profiles or kind.profile not in self.profiles:
            remedy = "Give them in profiles, or give --roads."
            raise InputError(
                f"{where} has the profile {quoted(kind.profile)}, which has no matrices. "
                + suggestion(kind.profile, self.profiles or (), remedy)
            )
        matrices = map(self.profiles[kind.profile].get, PROFILE_MATRICES)
        return Network(self.places, *geometry_of, *matrices)

    def _named_vehicles(self, types: Sequence[VehicleType]) -> set[str]:
        """Return the ids and categories of vehicles that stops name, and refuse unknown ones."""
        known = {name: None for kind in types for name in kind.names}
        named: set[str] = set()
        for field in ("service_by_type", "setup_by_type", "locked_to"):
            for at in np.flatnonzero(column := self.columns[field]).tolist():
                names = column[at] if field == "locked_to" else dict(column[at])
                named.update(names)
                if unknown := [name for name in names if name not in known]:
                    name = min(unknown)
                    raise InputError(
                        f"{self.describe(self.depot_count + at)} has {quoted(name)} in {field}, "
                        f"which is no vehicle type. {suggestion(name, list(known)[:50])}"
                    )
        return named

    def _ids(self, given: Sequence[str] | None) -> tuple[str, ...]:
        if given is None:
            depots = [f"D{i + 1}" for i in range(self.depot_count)]
            return (*depots, *(f"C{i + 1}" for i in range(self.customer_count)))
        self.ids = ids = tuple(map(str, given))
        if len(ids) != self.stop_count:
            raise InputError(
                f"{self.source}: there are {len(ids)} ids for {self.stop_count} "
                "stops. Give one each, depots first."
            )
        seen: dict[str, int] = {}
        for stop, name in enumerate(ids):
            if not name.strip():
                raise InputError(f"{self.describe(stop)} has an empty id. Give it a name.")
            if seen.setdefault(name, stop) != stop:
                other = self.origins[seen[name]] if self.origins else "an earlier stop"
                raise InputError(
                    f"{self.describe(stop)} repeats the id of {other}. Give each stop its own id."
                )
        return ids


_SHAPES = {
    "window": "windows [from, to]",
    "name": "names",
    "names": "lists of names",
    "times": "tables of a time for each vehicle type",
}

#: The features that belong to no single field of a stop or a vehicle, and how to tell each.
_INSTANCE_FEATURES: dict[str, Callable[[InstanceData], bool]] = {
    "vehicle types": lambda one: len(one.classes) > 1 or one.classes[0].count < math.inf,
    "travel times": lambda one: any(network.durations is not None for network in one.networks),
    "wages": lambda one: any(vehicle.per_time for vehicle in one.classes),
    "several load dimensions": lambda one: one.dimensions > 1,
    "backhauls": lambda one: one.backhauls_last,
    "several windows": lambda one: one.all_windows.shape[1] > 1,
    "wages for driving": lambda one: any(v.costs.wages.per_driving_time for v in one.classes),
    "wages for service": lambda one: any(v.costs.wages.per_service_time for v in one.classes),
    "time windows": lambda one: one.now is not None,
    "a cost of changes": lambda one: bool(one.change_cost and one.initial),
    "partial plans": lambda one: one.partial,
    "fewest vehicles": lambda one: one.fewest_vehicles,
}

#: Every name that `Instance.features` can hold. Digests hash these names, so they never change.
ALL_FEATURES = frozenset(
    [
        *_INSTANCE_FEATURES,
        *(field.feature for field in FIELDS if field.feature),
        *VehicleType.features_by_field().values(),
    ]
)


def shown(numbers: Any) -> str:
    """Write one number as such, and several in brackets."""
    if np.asarray(numbers).dtype.kind in "OU":
        return quoted(numbers)
    texts = [f"{number:.12g}" for number in np.ravel(numbers)]
    return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
