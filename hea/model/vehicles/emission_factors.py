"""The published emission factors of fuels, power grids and classes of vehicles.

All are in kg of CO2 equivalent, from the UK Government's greenhouse gas conversion factors for
company reporting of 2025 (Department for Energy Security and Net Zero; Open Government Licence
v3.0). Stored instances refer to these figures by name, so a later year must get new names.
"""

from __future__ import annotations

from typing import NamedTuple

SOURCE = "UK DESNZ 2025"
ELECTRICITY = "electricity"


class Fuel(NamedTuple):
    """What one unit emits when it is burnt, and when it is produced and delivered."""

    unit: str
    tank_to_wheel: float
    well_to_tank: float


#: Diesel and petrol are the blends sold at forecourts. For electricity, the grid gives the factor.
FUELS = {
    "diesel": Fuel("l", 2.57082, 0.61101),
    "petrol": Fuel("l", 2.06916, 0.58094),
    "cng": Fuel("kg", 2.57546, 0.53078),
    "hvo": Fuel("l", 0.03558, 0.56439),
    ELECTRICITY: Fuel("kWh", 0.0, 0.0),
}

_UK_GENERATION_AND_LOSSES = 0.177 + 0.01853
#: For a kWh: generation and losses in the grid, and the production of the power stations' fuel.
GRIDS = {"uk": 0.2454}


class PerKm(NamedTuple):
    """An amount for each km, which grows linearly with the load."""

    empty: float
    per_load: float = 0.0

    def over(self, length: float, load_distance: float) -> float:
        return self.empty * length + self.per_load * load_distance

    def times(self, factor: float) -> PerKm:
        return PerKm(factor * self.empty, factor * self.per_load)

    def plus(self, other: PerKm) -> PerKm:
        return PerKm(self.empty + other.empty, self.per_load + other.per_load)


class ClassFactors(NamedTuple):
    """The emissions of a class of vehicles on one fuel. Loads are in kg."""

    tank_to_wheel: PerKm
    well_to_tank: PerKm


class EmissionClass(NamedTuple):
    description: str
    factors: dict[str, ClassFactors]  # by fuel
    kwh_per_km: float | None = None  # of its electric version

    @property
    def fuels(self) -> list[str]:
        """The first is the default. A diesel engine also runs on HVO."""
        return [*self.factors, "hvo", *[ELECTRICITY] * (self.kwh_per_km is not None)]


def _van(description: str, electric: float, **by_fuel: tuple[float, float]) -> EmissionClass:
    """Vans' figures are published only for an average load, and for the UK's grid."""
    factors = {fuel: ClassFactors(*map(PerKm, pair)) for fuel, pair in by_fuel.items()}
    return EmissionClass(description, factors, electric / _UK_GENERATION_AND_LOSSES)


def _lorry(
    description: str, empty: tuple[float, float], laden: tuple[float, float], per_tonne_km: float
) -> EmissionClass:
    """The laden figures for a km and for a tonne-km together give the class's payload."""
    payload = 1000 * laden[0] / per_tonne_km
    lines = (PerKm(low, (high - low) / payload) for low, high in zip(empty, laden, strict=True))
    return EmissionClass(description, {"diesel": ClassFactors(*lines)})


#: Each pair is tank-to-wheel and well-to-tank, for a km.
VEHICLE_CLASSES = {
    "small-van": _van(
        "Class I van, up to 1.305 t empty",
        diesel=(0.15738, 0.03746),
        petrol=(0.20188, 0.05614),
        electric=0.03798,
    ),
    "medium-van": _van(
        "Class II van, 1.305 to 1.74 t empty",
        diesel=(0.1926, 0.04602),
        petrol=(0.20874, 0.06074),
        electric=0.05777,
    ),
    "large-van": _van(
        "Class III van, over 1.74 t empty and up to 3.5 t laden",
        diesel=(0.27878, 0.06706),
        petrol=(0.33845, 0.09783),
        electric=0.07609,
    ),
    "average-van": _van(
        "Any van up to 3.5 t",
        diesel=(0.25561, 0.06128),
        petrol=(0.21335, 0.06183),
        cng=(0.25113, 0.05176),
        electric=0.06976,
    ),
    "rigid-7.5t": _lorry(
        "Rigid lorry, 3.5 to 7.5 t", (0.46138, 0.11027), (0.54068, 0.12944), 0.24776
    ),
    "rigid-17t": _lorry(
        "Rigid lorry, 7.5 to 17 t", (0.55061, 0.13207), (0.70603, 0.16981), 0.14849
    ),
    "rigid-over-17t": _lorry(
        "Rigid lorry, over 17 t", (0.774, 0.18172), (1.10905, 0.26149), 0.12436
    ),
    "articulated-33t": _lorry(
        "Articulated lorry, up to 33 t", (0.62775, 0.14831), (0.93552, 0.22246), 0.07674
    ),
    "articulated-over-33t": _lorry(
        "Articulated lorry, over 33 t", (0.64734, 0.15178), (1.06921, 0.25296), 0.05988
    ),
}

_OTHER_NAMES = {
    **dict.fromkeys(("electric", "elektro", "strom", "bev", "ev", "battery"), ELECTRICITY),
    **dict.fromkeys(("electrique", "électrique", "electrico", "eléctrico"), ELECTRICITY),
    "elektrisch": ELECTRICITY,
    **dict.fromkeys(("gasoline", "benzin", "benzine", "essence", "gasolina"), "petrol"),
    **dict.fromkeys(("gazole", "gasoil", "gasoleo", "gasóleo", "diésel"), "diesel"),
    "hvo100": "hvo",
}


def plain_name(name: str) -> str:
    """Return a name as the tables spell it, whatever its letter case and spaces."""
    plain = "-".join(name.lower().replace("_", " ").split())
    return _OTHER_NAMES.get(plain, plain)
