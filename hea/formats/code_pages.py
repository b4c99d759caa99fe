"""Telling which legacy code page a text is in. Where a few names leave it open, we ask."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress

from hea.errors import InputError

#: Signs that Western European text was not what a file held: a symbol or a misplaced capital in
#: a word, a run of accented letters, or letters that are mostly Turkish ones or a Mac's umlauts.
_NOT_WESTERN = re.compile(
    r"[^\W\d_][£¥¦§¨©ª¬¯±³µ¶¸¹¼½¾¿×÷†‡ˆ‰‹›˜ƒ„‚…”“•™¤¢][^\W\d_]|(?<!\w)[£¥¦¯¹³¼¾][^\W\d_]"
    r"|[a-zà-ÿ][À-Þ]|[^\0-\x7f]{4}|[ðþýÐÞÝŸ\ufffd]|[a-z][ŠŽ]|(?<![aeiouAEIOU])š|[a-z][—–][a-z]|[a-z][ˆ‡§]"
    r"|(?<![A-Za-z])[À-ÿ][^\0-\x7f]{2}(?![A-Za-z])"
)
_WESTERN = (
    *("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíñóúüºª", "áâãàçéêíóôõúºª", "àèéìòù", "åäöé", "æøåé"),
    "àçéèíïóòúü",
)
#: By code page: the letters beyond ASCII of each language that is written in it.
_ALPHABETS = {
    "cp1252": (*_WESTERN, "áðéíóúýþæö", "äöõüšž"),
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıİöşüâîû",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
}
#: By code page: its script, and the letters that make up most of any text in it.
_SCRIPTS = {
    "cp1251": ("CYRILLIC", "оеаинтсрвлкмі"),
    "cp1253": ("GREEK", "αάοόιίεέτσςνηήρκ"),
    "cp1255": ("HEBREW", "יוהלארתבמשנ"),
    "cp1256": ("ARABIC", "اليمونرتبةد"),
}
#: By code page: the first bytes of its signs, and of its characters in everyday use.
_EAST_ASIAN = {
    "cp932": (range(0x81, 0x84), range(0x88, 0x99)),
    "cp936": (range(0xA1, 0xA4), range(0xB0, 0xD8)),
    "cp949": (range(0xA1, 0xA4), range(0xB0, 0xC9)),
    "cp950": (range(0xA1, 0xA3), range(0xA4, 0xC7)),
}
_ALL = [*_ALPHABETS, *_SCRIPTS, *_EAST_ASIAN, "cp1258"]
_ENOUGH_BYTES = 60  # for a statistical detector
_WORD = re.compile(r"[^\W\d_]+")


def code_page(data: bytes, source: str) -> str:
    parts = re.split(rb"[\x00-\x3f]+", data[: 2**20])
    words = b" ".join(dict.fromkeys(word for word in parts if not word.isascii()))
    western = words.decode("cp1252", errors="replace")
    # A list of names may mix languages, and a single name does not.
    own = ({one for one in word.lower() if not one.isascii()} for word in _WORD.findall(western))
    is_spelled = all(
        len(one) < 2 or any(one <= {*its} for its in _ALPHABETS["cp1252"]) for one in own
    )
    if is_spelled and not _NOT_WESTERN.search(western):
        return "cp1252"
    readings: dict[str, str] = {}  # by text: the first page that gives it
    for page in _ALL:
        with suppress(UnicodeError):
            if _is_plausible(text := words.decode(page), page):
                readings.setdefault(text, page)
    if len(readings) == 1:
        return readings.popitem()[1]
    if sum(byte > 127 for byte in words) >= _ENOUGH_BYTES:
        from charset_normalizer import from_bytes

        if match := from_bytes(words, cp_isolation=[*readings.values()] or _ALL).best():
            return match.encoding
    choices = [f"{page} gives {text[:24]!r}" for text, page in readings.items()]
    raise InputError(
        f"{source}: it is not Unicode, and which encoding it has cannot be told"
        + f" ({'; '.join(choices)})" * bool(choices)
        + ". Save it as UTF-8, or give --encoding."
    )


def _is_plausible(text: str, page: str) -> bool:
    foreign = [letter for letter in text if not letter.isascii()]
    if page in _EAST_ASIAN:
        codes, ranges = [letter.encode(page) for letter in foreign], _EAST_ASIAN[page]
        lowest = 0xA1 if page in ("cp936", "cp949") else 0
        usual = [code for code in codes if len(code) == 2 and code[1] >= lowest]
        usual = [code for code in usual if any(code[0] in part for part in ranges)]
        is_mixed = re.search(r"[a-z][^\0-\x7f]|[^\0-\x7f][a-z]", text)
        return len(usual) >= 0.9 * len(codes) and (len(codes) > _ENOUGH_BYTES or not is_mixed)
    letters = [letter for letter in foreign if letter.isalpha()]
    words = [word for word in _WORD.findall(text) if not word.isascii()]
    if not letters or re.search(r"[^\W\d_][^\w\0-\x7f’–\xa0][^\W\d_]", text):
        return False
    if any(letter not in "°€’‘“”„–—«»№\xa0" for letter in foreign if not letter.isalpha()):
        return False
    if any(
        re.search("lu", "".join("u" if one.isupper() else "l" for one in word)) for word in words
    ):
        return False
    if page in _SCRIPTS:
        script, common = _SCRIPTS[page]
        is_pure = all(
            unicodedata.name(one, "").startswith(script) for word in words for one in word
        )
        is_spelled = not re.search(r"ς\w|σ\b|[ΐΰ]|[ךםןףץ]\w|\b[ъьы]", text)
        return (
            is_pure
            and is_spelled
            and sum(one.lower() in common for one in letters) > len(letters) / 2
        )
    used = {one if one == "İ" else one.lower() for one in letters}
    is_latin = all(len(word) < 4 or any(map(str.isascii, word)) for word in words)
    return is_latin and any(used <= set(alphabet) for alphabet in _ALPHABETS.get(page, ()))
