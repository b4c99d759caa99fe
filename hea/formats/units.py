"""The units that people write, in five languages.

A table rather than a units library: there "t" and "st" mean other things, "Std" and "palettes"
nothing, and loading it takes longer than reading a workbook.
"""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    """`size` is in the kind's own unit: km, h, kg, m3, degrees, money, and quotients of those."""

    kind: str
    size: float
    name: str


#: What a vehicle's capacity can be counted in. Pallets and boxes do not convert into each other.
LOADS = ("mass", "pallets", "boxes", "cages", "pieces", "loading metres", "volume")

_SPELLINGS = {
    ("distance", 1.0): "km kms kilometer kilometers kilometre kilometres kilometro kilometros",
    ("distance", 1e-3): "m meter meters metre metres metern metro metros mtr",
    ("distance", 1.609344): "mi mile miles meilen millas mijl",
    ("distance", 3.048e-4): "ft feet foot",
    ("distance", 1e-5): "cm",
    ("distance", 1e-6): "mm",
    ("distance", 2.54e-5): "inches inch",
    ("distance", 9.144e-4): "yd yards",
    ("time", 1.0): "h hr hrs hour hours std stunde stunden heure heures hora horas uur uren u",
    ("time", 1 / 60): "min mins minute minutes minuten minuto minutos minuut mn",
    ("time", 1 / 3600): "s sec secs second seconds sek sekunden secondes seg segundos seconden",
    ("time", 24.0): "d day days tag tage jour jours dia dias dag dagen",
    ("mass", 1.0): "kg kgs kilo kilos kilogram kilograms kilogramm kilogrammes kilogramos",
    ("mass", 1e3): "t to tonne tonnes tonnen toneladas metricton metrictons",
    ("mass", 1e-3): "g gr gram grams gramm grammes gramos",
    ("mass", 0.45359237): "lb lbs pound pounds",
    ("mass", 0.028349523125): "oz ounces",
    ("volume", 1.0): "m3 cbm cubicmetres cubicmeters kubikmeter kuub",
    ("volume", 1e-3): "l ltr litre litres liter liters litros dm3",
    ("volume", 0.1): "hl",
    ("volume", 0.028316846592): "ft3 cuft cubicfeet",
    ("pallets", 1.0): "pallets pallet pal plt paletten palette palettes palets pales stellplatze",
    ("boxes", 1.0): "boxes box cartons crates cases kisten kartons caisses cajas dozen kratten",
    ("cages", 1.0): "cages rollcages rollcontainer rollcontainers rollis rolls",
    ("pieces", 1.0): "pieces piece pcs pc items units unit parcels packages stuck stueck stk "
    "pakete colis colli unites unidades uds bultos piezas stuks pakketten",
    ("loading metres", 1.0): "ldm lademeter loadingmetres loadingmeters laadmeters",
    ("money", 1.0): "money eur euro euros € usd $ dollar dollars gbp £ chf pln sek nok dkk czk "
    "cad aud jpy ¥ inr mxn brl",
    ("money", 0.01): "ct cent cents",
    ("angle", 1.0): "degrees deg degree ° grad degres grados graden dd decimaldegrees wgs84",
    ("distance/time", 1.0): "kmh kph",
    ("distance/time", 1.609344): "mph",
    ("energy", 1.0): "kwh",
    ("energy", 1e-3): "wh",
    ("energy", 1e3): "mwh",
    ("power", 1.0): "kw",
    ("power", 1e-3): "w watt watts",
    ("share", 0.01): "% percent prozent",
    ("distance", 100.0): "100km",
}
_UNITS = {
    spelling: Unit(kind, size, text.split()[0])
    for (kind, size), text in reversed(_SPELLINGS.items())  # "sek" is seconds
    for spelling in text.split()
}
_PER = re.compile(r"/|\b(?:per|pro|par|por|je)\b")


def folded(text: object) -> str:
    """Return a word without capitals and accents."""
    letters = unicodedata.normalize("NFKD", str(text)[:200].casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def unit_named(text: str) -> Unit | None:
    parts = _PER.split(re.sub(r"^(in|en)\s+", "", folded(text).strip()))
    found = [_UNITS.get(re.sub(r"[\s.^_]", "", part)) for part in parts]
    match found:
        case [Unit() as unit]:
            return unit
        case [Unit() as top, Unit() as per]:
            return Unit(f"{top.kind}/{per.kind}", top.size / per.size, f"{top.name}/{per.name}")
    return None


def is_daily(unit: Unit | None) -> bool:
    return unit is not None and unit.kind == "money/time" and unit.name.endswith("/d")


def names_of(*kinds: str) -> str:
    """Return a few units of these kinds, for a message."""
    usual = {
        "distance/time": "km/h, mph",
        "money/distance": "EUR/km",
        "money/time": "EUR/h",
        "mass/distance": "g/km",
        "volume/distance": "l/100 km",
        "energy/distance": "kWh/100 km",
        "distance/volume": "km/l",
        "distance/energy": "km/kWh",
        "distance/mass": "km/kg",
        "mass/energy": "g/kWh",
        "money/energy": "EUR/kWh",
        "money/volume": "EUR/l",
        "money/mass": "EUR/kg",
    }
    names = [usual.get(kind, "") for kind in kinds if kind in usual]
    names += [
        text.split()[0] for (kind, _), text in _SPELLINGS.items() if kind in {*kinds} - {*usual}
    ]
    return ", ".join(name for name in names if name != "100km")


HOURS, MINUTES, KILOGRAMS, METRES = _UNITS["h"], _UNITS["min"], _UNITS["kg"], _UNITS["m"]
