"""Vehicle types, as users give them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from hea.errors import InputError
from hea.model.stops.windows import ALWAYS
from hea.model.vehicles.breaks import Break, first_missed
from hea.model.vehicles.costs import Amount, Costs
from hea.model.vehicles.fuel_curves import fitted_curve
from hea.utilities import size_limits
from hea.utilities.validation import Checked

Size = Annotated[float, Field(gt=1 / size_limits.FORBIDDEN, lt=size_limits.FORBIDDEN)]
#: A limit on a route's total (see `route_limits.py`). A huge number stands for no limit.
Limit = Annotated[
    float,
    Field(gt=1 / size_limits.FORBIDDEN),
    AfterValidator(lambda value: value if value < size_limits.FORBIDDEN else math.inf),
]

#: The least factor of a fuel curve lies in this range. Otherwise its numbers are litres or percent.
_FACTOR_RANGE = (0.4, 2.5)

#: The arguments of `Instance` that describe its only vehicle, or override each type's own.
VEHICLE_ARGUMENTS = ("capacity", "max_duration", "speed")

#: A vehicle's size, in metres and kg. It only decides which roads the vehicle may take.
SIZE_FIELDS = ("height", "width", "length", "gross_weight")

#: The fields that are no feature by themselves: those of the plain problem, the size, and `skills`
#: and `category`, which matter only where customers name them. Every other field is one, whether or
#: not it has a title.
_PLAIN_FIELDS = (
    *("id", "count", "depot", *VEHICLE_ARGUMENTS, *SIZE_FIELDS),
    *("skills", "category", "costs", "fixed_cost", "distance_cost"),
)


class VehicleType(Checked):
    """A kind of vehicle. `docs/files.md` explains each field; what is left out does not limit it.

    A field's title is the name of the feature that a solver must support to take it.
    """

    model_config = ConfigDict(allow_inf_nan=True, coerce_numbers_to_str=True)

    id: Annotated[str, Field(min_length=1)]
    capacity: Annotated[
        tuple[Amount, ...], Field(min_length=1, max_length=size_limits.LOAD_DIMENSIONS)
    ]
    count: Annotated[int, Field(ge=0)] | None = None
    depot: str | None = None
    end: str | None = Field(None, title="other end depots")
    open: bool = Field(False, title="open routes")
    window: tuple[Amount, Annotated[float, Field(ge=0)]] = Field(ALWAYS, title="time windows")
    max_duration: Limit = math.inf
    max_distance: Limit = Field(math.inf, title="a vehicle's range")
    speed: Size = 1.0
    skills: tuple[str, ...] = ()
    reload: tuple[str, ...] = Field((), title="reloading")
    costs: Mapping[str, float | str] | Costs = Field(default_factory=dict)
    fixed_cost: Amount = 0.0
    distance_cost: Amount = 1.0
    free_start: bool = Field(False, title="free starts")
    breaks: Annotated[Sequence[Break], Field(max_length=size_limits.BREAKS)] = ()
    max_driving_time: Limit = Field(math.inf, title="a limit on driving time")
    max_tasks: Annotated[float, Field(ge=0)] = Field(math.inf, title="a limit on tasks")
    profile: str | None = Field(None, title="travel profiles")
    speed_factor: Size = Field(1.0, title="speed factors")
    paid_from_shift_start: bool = Field(False, title="pay from the start of the shift")
    category: str | None = None
    battery: Size | None = Field(None, title="charging")
    reserve: Amount = Field(0.0, title="charging")
    charging_power: Limit = Field(math.inf, title="charging")
    min_speed: Size | None = Field(None, title="a choice of speed")
    fuel_curve: Annotated[
        tuple[tuple[Size, Size], ...], Field(max_length=size_limits.CURVE_POINTS)
    ] = Field((), title="fuel curves")
    height: Size | None = None
    width: Size | None = None
    length: Size | None = None
    gross_weight: Size | None = None

    @field_validator("*", mode="before")
    @classmethod
    def _from_numpy(cls, value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else value

    @field_validator("capacity", "skills", "reload", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        value = cls._from_numpy(value)
        return (value,) if isinstance(value, str | int | float) else value

    @field_validator("window", mode="before")
    @classmethod
    def _open_ends(cls, value: Any) -> Any:
        value = cls._from_numpy(value)
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError("Give [from, to]")
        return [ALWAYS[end] if time is None else time for end, time in enumerate(value)]

    @field_validator("skills", "reload")
    @classmethod
    def _as_a_set(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(set(names)))

    @field_validator("breaks", mode="wrap")
    @classmethod
    def _checked_breaks(cls, value: Any, validate: Any) -> tuple[Break, ...]:
        entries = value if isinstance(value, list | tuple) else [value]
        try:
            breaks = [
                one if isinstance(one, Break) else Break.parse(one, f"In break {number}")
                for number, one in enumerate(entries, 1)
            ]
        except InputError as error:
            raise ValueError(str(error)) from None
        return tuple(validate(breaks))

    @field_validator("max_tasks")
    @classmethod
    def _whole(cls, value: float) -> float:
        if value < math.inf and value % 1:
            raise ValueError("Give a whole number")
        return value

    @field_validator("reserve")
    @classmethod
    def _a_share(cls, value: float) -> float:
        if value >= 1:
            raise ValueError("Give a share of the battery, such as 0.1 for a tenth")
        return value

    @field_validator("fuel_curve")
    @classmethod
    def _fits_a_curve(cls, points: tuple[tuple[float, float], ...]) -> Any:
        if points and not _FACTOR_RANGE[0] <= min(one for _, one in points) <= _FACTOR_RANGE[1]:
            raise ValueError("Give factors on the vehicle's usual use, which are near 1")
        if points:
            fitted_curve(points)
        return tuple(sorted(points))

    @field_validator("costs", mode="plain")
    @classmethod
    def _constants(cls, value: Any) -> dict[str, float | str]:
        try:
            costs = value if isinstance(value, Costs) else Costs.parse(value, "")
        except InputError as error:
            raise ValueError(f"In it,{str(error).removeprefix(':')}") from None
        if "model" in costs.model_fields_set:
            raise ValueError("The cost model is the instance's: give it there")
        return costs.model_dump(exclude_unset=True, exclude_none=True)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not max(self.capacity) > 1 / size_limits.FORBIDDEN:
            raise ValueError(f"capacity is {self.capacity[0]:g}. Give a number above 0.")
        if self.window[0] > self.window[1]:
            raise ValueError(f"window is {list(self.window)}. Put the earlier time first.")
        if self.open and self.end is not None:
            raise ValueError("both end and open are given. Keep one.")
        if self.battery is None and (self.reserve or self.charging_power < math.inf):
            raise ValueError("a reserve or a charging_power needs a battery. Give its kWh.")
        if self.min_speed is not None and not self.fuel_curve:
            raise ValueError("a min_speed needs a fuel_curve, which says what a speed saves.")
        if (missed := first_missed(self.breaks, self.window)) is not None:
            raise ValueError(
                f"break {missed + 1} cannot be taken within its window and the shift. Check its "
                "day, its length and its unit"
                + (", and list the breaks in their order." if missed else ".")
            )
        for number, one in enumerate(self.breaks, 1):
            if one.load_limits and len(one.load_limits) != len(self.capacity):
                raise ValueError(f"break {number} needs a max_load for each of the capacities.")
        return self

    def stated(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults."""
        stated = {
            name: getattr(self, name)
            for name, field in type(self).model_fields.items()
            if getattr(self, name) != field.get_default(call_default_factory=True)
        }
        return stated | ({"breaks": [one.stated() for one in self.breaks]} if self.breaks else {})

    @property
    def names(self) -> tuple[str, ...]:
        """What a stop may call this type by, with the more specific name first."""
        return (self.id,) if self.category is None else (self.id, self.category)

    @property
    def usable_charge(self) -> float:
        """The kWh between a full battery and the reserve."""
        return math.inf if self.battery is None else self.battery * (1 - self.reserve)

    def changed(self, **changes: Any) -> VehicleType:
        return self.parse(self.stated() | changes, f"vehicle type {self.id!r}")

    @classmethod
    def features_by_field(cls) -> dict[str, str]:
        return {
            name: field.title or name
            for name, field in cls.model_fields.items()
            if name not in _PLAIN_FIELDS
        }

    @property
    def features(self) -> set[str]:
        stated = self.stated()
        return {feature for name, feature in self.features_by_field().items() if name in stated}
