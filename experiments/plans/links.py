"""Links for a driver's phone: to navigate to a stop, and to call it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from markupsafe import Markup

from hea.model.instance import Instance

#: Opens the maps app on Android and iOS, and a web page elsewhere.
_DIRECTIONS = "https://www.google.com/maps/dir/?api=1&destination={lat:.6f},{lon:.6f}"

#: Groups of digits with short separators. A spaced slash before a 0 or a + begins another number.
_DIGITS = re.compile(
    r"(?<![\w+./-])\(?\+?\d{1,15}(?:(?! / [0+])[ \u00a0()./-]{1,3}\d{1,15}){0,8}(?![\w:])"
)
_DATE_OR_TIMES = re.compile(
    r"\d\d?[./-]\d\d?[./-](19|20)\d\d\b.*|(19|20)\d\d-\d\d-\d\d\b.*|\d\d?\.\d\d\.\d\d"
    r"|[0-2]?\d\.?[0-5]\d ?- ?[0-2]?\d\.?[0-5]\d|\d{5}-\d{4}|\d{1,3}\.\d{4,}"
)
_NORTH_AMERICAN = re.compile(r"(1[ .-])?\(?\d{3}\)?[ .-]?\d{3}[ .-]\d{4}")
_CALLED_A_PHONE = re.compile(r"(?i)\b(t[eé]l\w*|phone|mob\w*|cell|call|ring|handy|gsm)\W*$")
_CALLED_OTHERWISE = re.compile(
    r"(?i)(#|\b(order|ref|code|pin|invoice|account|po|auftrag|commande|fax)\b(\W*(no|nr|number))?)\W*$"
)
_FEWEST_DIGITS, _MOST_DIGITS = 8, 15


def navigation(instance: Instance, stop: int) -> str:
    """Return the URL of directions to a stop, or "" if it has no place on Earth."""
    if not instance.geographic or instance.coordinates is None:
        return ""
    lon, lat = instance.coordinates[stop]
    return _DIRECTIONS.format(lat=lat, lon=lon)


def phones(remark: str) -> Iterator[tuple[re.Match[str], str]]:
    """Yield each phone number in a stop's remark, and its URL.

    A remark joins the address, the phone and the notes with commas. Digits count as a phone number
    if they begin as one does, follow a word such as "tel", or are all that lies between two commas.
    """
    for found in _DIGITS.finditer(remark):
        text, before = found[0], remark[max(found.start() - 30, 0) : found.start()]
        is_international = text.lstrip("(").startswith(("+", "00"))
        digits = re.sub(r"\D", "", text.replace("(0)", "") if is_international else text)
        is_named = bool(_CALLED_A_PHONE.search(before))
        if not _FEWEST_DIGITS - 2 * is_named <= len(digits) <= _MOST_DIGITS:
            continue
        if _DATE_OR_TIMES.fullmatch(text) or (_CALLED_OTHERWISE.search(before) and not is_named):
            continue
        after = remark[found.end() : found.end() + 1]
        is_alone = before.rstrip()[-1:] in ("", ",") and after in ("", ",")
        if is_named or is_alone or text[0] in "+0(" or _NORTH_AMERICAN.fullmatch(text):
            yield found, f"tel:{'+' * ('+' in text)}{digits}"


def with_phone_links(remark: str) -> Markup:
    """Return a remark as HTML, in which each phone number is a link."""
    html, end = Markup(), 0
    for found, url in phones(remark):
        link = Markup('<a class="phone" href="{}">{}</a>').format(url, found[0])
        html, end = html + remark[end : found.start()] + link, found.end()
    return html + remark[end:]
