"""A heading's word and unit, and the headings that the user has mapped."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

from hea.errors import InputError, quoted, suggestion
from hea.formats.tabular.recognising.vocabulary import STOPS, VEHICLES, Vocabulary
from hea.formats.units import LOADS, Unit, folded, is_daily, unit_named

IGNORE = "ignore"

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
#: In brackets, these are remarks and no units.
_REMARK = re.compile(
    r"optional|required|pflicht|decimal|h{1,2}:mm(:ss)?|24 ?h|uhr(zeit)?|net|gross|brutto|netto"
    r"|total|max|approx|ca|empty|depots?( only)?|epsg.*|utm.*|\d*"
)
_MOST_UNIT_WORDS = 4
#: The ranks of headings that the vocabulary does not list. Any listed heading comes before them.
_RANK_BY_UNIT, _RANK_BY_LOOSE_WORD = 9, 10


class Heading(NamedTuple):
    word: str  # its letters and digits
    unit: Unit | None = None
    unknown: str = ""  # what stands where a unit would, and is none that we know


def letters(text: object) -> str:
    return re.sub(r"[^a-z0-9]", "", folded(text))


def words(text: object) -> str:
    """Return a text's words with spaces between: "IsCancelled" and "is_cancelled" are alike."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(text)[:200])
    return " ".join(re.findall(r"[a-z0-9]+", folded(spaced)))


def split_heading(cell: object, known: Container[str] = ()) -> Heading:
    """Read "Weight (kg)", "weight_kg", "WeightKg", "Weight in kilos" or "kg" alone.

    Without brackets, a unit is split off only from a word that is `known`.
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(cell)[:200]))
    # "Window (from)" is one word, and "Duration (s)" is not.
    if letters(text) in known and not re.search(r"[(\[][\w%][)\]]", text):
        return Heading(letters(text))
    asides = [one.strip() for one in _BRACKETS.findall(folded(text))]
    asides = [part.strip() for one in asides for part in re.split("[,;]", one)]
    asides = [one for one in asides if not _REMARK.fullmatch(one.rstrip("."))]
    text = re.sub(r"[()\[\]]", " ", _BRACKETS.sub(" ", text))
    if asides:
        unit = unit_named(asides[0]) if len(asides) == 1 else None
        # "Cost per km (EUR)" names its unit in two places.
        inner = split_heading(re.sub(r"(?i)(?=\b(per|pro|par|por|je)\b|/)", " money ", text), known)
        if unit and unit.kind == "money" and inner.unit and inner.unit.kind.startswith("money/"):
            return inner._replace(unit=inner.unit._replace(size=inner.unit.size * unit.size))
        return Heading(letters(text), unit, "" if unit else ", ".join(asides))
    if letters(text) in known:
        return Heading(letters(text))
    parts = re.findall(r"/|[^\s_/,:*-]+", folded(text))
    for count in range(min(len(parts), _MOST_UNIT_WORDS), 0, -1):
        for rest, part in ((parts[:-count], parts[-count:]), (parts[count:], parts[:count])):
            name, word = " ".join(part), letters("".join(rest))
            unit = unit_named(name) or (unit_named(f"money {name}") if word else None)
            if unit and (not word or word in known):
                return Heading(word, unit)
    return Heading(letters(text))


class Mappings:
    """What `--column FIELD=HEADING` says. A FIELD may carry a unit, to replace the heading's."""

    def __init__(self, given: Mapping[str, str | Sequence[str]] | None = None) -> None:
        self._fields: dict[str, tuple[str, Heading, str]] = {}
        names = {letters(name): name for name in (*STOPS.fields, *VEHICLES.fields, IGNORE)}
        for field, headings in (given or {}).items():
            meant = split_heading(field, names)
            if meant.word not in names or meant.unknown:
                raise InputError(
                    f"--column names {quoted(field)}, which is no field, or has no known unit. "
                    + suggestion(field, names.values())
                )
            for heading in [headings] if isinstance(headings, str) else headings:
                self._fields[loose_key(heading)] = names[meant.word], meant, heading

    def meaning(self, cell: object, vocabulary: Vocabulary) -> tuple[str, int, Heading] | None:
        """Return a heading's field, its rank among that field's headings, and its parts."""
        own = split_heading(cell, vocabulary.meanings)
        field, meant, _ = self._fields.get(loose_key(cell), ("", own, ""))
        if field == IGNORE or field in vocabulary.fields:
            return field, -1, meant if meant.unit else with_any_word(cell, own)
        if own.word in vocabulary.meanings:
            field, rank = vocabulary.meanings[own.word]
            if field in ("per_distance", "per_time") and own.unit and own.unit.kind == "money/time":
                field = "per_day" if is_daily(own.unit) else "per_time"
            return field, rank, own
        if not own.word and own.unit and own.unit.kind in LOADS:
            return vocabulary.load, _RANK_BY_UNIT, own
        if own.unit and own.unit.kind in vocabulary.by_unit:
            return vocabulary.by_unit[own.unit.kind], _RANK_BY_UNIT, own
        field = vocabulary.loose.get(own.word, "")
        if (
            field
            and not own.unknown
            and (not own.unit or own.unit.kind in (vocabulary.fields[field][0] or ()))
        ):
            return field, _RANK_BY_LOOSE_WORD, own
        return None

    def check_used(self, source: str, headers: Sequence[tuple[list[object], Vocabulary]]) -> None:
        """Refuse a heading that no table with its field has. The first header is the stops'."""
        tables = [({*map(loose_key, cells)}, (IGNORE, *one.fields)) for cells, one in headers]
        for key, (field, _, heading) in self._fields.items():
            if not any(key in keys and field in fields for keys, fields in tables):
                known = [*map(str, headers[0][0][:40])]
                raise InputError(
                    f"{source}: --column gives {field} the heading {quoted(heading)}, which no "
                    f"table with that field has. {suggestion(heading, known)}"
                )


def loose_key(text: object) -> str:
    """Return a heading or a cell as flags may spell it: in any case, and without accents."""
    return " ".join(folded(text).split())


class _AnyWord:
    """Holds every word that is shorter than a whole heading."""

    def __init__(self, whole: str) -> None:
        self.whole = whole

    def __contains__(self, word: object) -> bool:
        return len(str(word)) < len(self.whole)


def with_any_word(cell: object, own: Heading) -> Heading:
    """The user vouches for the word, so "Lieferlast_t" is in tonnes."""
    return own if own.unit or own.unknown else split_heading(cell, _AnyWord(own.word))
