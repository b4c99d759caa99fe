"""The side of the road on which traffic drives, from the time zone in which a place lies.

Time zones follow national borders, and their outlines come in a small package.
"""

from __future__ import annotations

from collections import Counter
from importlib import import_module

from hea.model.geometry import Floats

SIDES = ("left", "right")

#: The zones of the countries with left-hand traffic, by region. All of Australia's count too.
_LEFT_HAND_ZONES = {
    "Africa": "Blantyre Dar_es_Salaam Gaborone Harare Johannesburg Kampala Lusaka Maputo Maseru "
    "Mbabane Nairobi Windhoek",
    "America": "Anguilla Antigua Barbados Cayman Dominica Grand_Turk Grenada Guyana Jamaica "
    "Montserrat Nassau Paramaribo Port_of_Spain St_Kitts St_Lucia St_Thomas St_Vincent Tortola",
    "Asia": "Bangkok Brunei Colombo Dhaka Dili Famagusta Hong_Kong Jakarta Jayapura Karachi "
    "Kathmandu Kolkata Kuala_Lumpur Kuching Macau Makassar Nicosia Pontianak Singapore Thimphu "
    "Tokyo",
    "Atlantic": "Bermuda South_Georgia St_Helena Stanley",
    "Europe": "Dublin Guernsey Isle_of_Man Jersey London Malta",
    "Indian": "Christmas Cocos Mahe Maldives Mauritius",
    "Pacific": "Apia Auckland Bougainville Chatham Fakaofo Fiji Funafuti Guadalcanal Kanton "
    "Kiritimati Nauru Niue Norfolk Pitcairn Port_Moresby Rarotonga Tarawa Tongatapu",
}
#: Northern Vietnam drives on the right, and shares Thailand's zone. The line on which longitude
#: and latitude add up to this runs through Laos, between the two.
_THAILAND_ENDS = 122.8


def count_sides(points: Floats) -> Counter[str]:
    """Count the points on each side. Those on the open sea are not counted."""
    sides = (_side_at(lon, lat) for lon, lat in points.tolist())
    return Counter(side for side in sides if side)


def usual_side(sides: Counter[str]) -> str:
    return "left" if sides["left"] > sides["right"] else "right"


def _side_at(lon: float, lat: float) -> str | None:
    region, _, city = import_module("tzfpy").get_tz(lon, lat).partition("/")
    if region in ("", "Etc"):
        return None
    if city == "Bangkok" and lon + lat > _THAILAND_ENDS:
        return "right"
    is_left = region == "Australia" or city in _LEFT_HAND_ZONES.get(region, "").split()
    return "left" if is_left else "right"
