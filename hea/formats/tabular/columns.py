"""What the headings of a table of stops mean."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

from hea.errors import InputError, quoted
from hea.formats.tabular.tables import Grid, Row
from hea.model.fields import FIELDS

#: Each field's headings. Where a table has several, those of an earlier group win.
_HEADINGS = {
    "id": "id; stop id, customer id, location id, node id, kundennummer, kundennr;"
    "nr, no, number, nummer, code; name, stop, stop name, location, node, label, customer,"
    "customer name, kunde, bezeichnung, standort",
    "type": "type; stop type, node type, location type, kind, role, typ, art",
    "x": "x; x coord, x coordinate, xcoord, easting",
    "y": "y; y coord, y coordinate, ycoord, northing",
    "lat": "lat; latitude, breite, breitengrad",
    "lon": "lon; lng, long, longitude, lange, laenge, langengrad, laengengrad",
    **{one.name: f"{one.name}; {one.headings}" for one in FIELDS if one.headings},
}
_MEANINGS = {
    heading.replace(" ", ""): (field, rank)
    for field, groups in _HEADINGS.items()
    for rank, group in enumerate(groups.split(";"))
    for heading in group.split(",")
}
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$|[\s_](?:in )?(kg|t|lbs?|km|min|minutes|h|deg)$")


_UNSUPPORTED = {
    "time windows": r"time_?windows?|zeitfenster|(^|_)tw($|_)|^(ready|due|earliest|latest)"
    r"(_?(time|date|arrival))?$|^(open(s|ing)?|clos(e|es|ing))(_?(time|hours))?$|^window_|release_time",
    "pickups": r"pick_?up|backhaul|linehaul|abholung",
    "optional customers": r"^prizes?($|_)",
    "vehicle types": r"vehicle_?types?|allowed_clients|^skills?$",
    "reloading": r"reload",
}


def _refuse_unsupported(name: str, where: str) -> None:
    for feature, pattern in _UNSUPPORTED.items():
        if re.search(pattern, "_".join(name[:100].lower().split())):
            raise InputError(
                f"{where}: {quoted(name)} asks for {feature}, which a table cannot hold. "
                "Give the instance as JSON, or remove the column to plan without them."
            )


def split_heading(heading: object) -> tuple[str, str]:
    """Return a heading's bare word and its unit: "Weight (kg)" is ("weight", "kg")."""
    text = unicodedata.normalize("NFKD", str(heading)[:100]).lower().strip(" *:")
    unit = _UNIT.search(text)
    word = re.sub(r"[^a-z0-9]", "", text[: unit.start()] if unit else text)
    return word, (unit[1] or unit[2] or "").strip() if unit else ""


def header_score(cells: list[Any]) -> int:
    words = [split_heading(cell)[0] for cell in cells[:200]]
    fields = {_MEANINGS[word][0] for word in words if word in _MEANINGS}
    return len(fields) if len(fields) >= 2 else 0


def assign_columns(table: Grid, header: Row) -> dict[str, int]:
    """Return each field's column."""
    row_number, headings = header
    claims: dict[str, list[tuple[int, int]]] = {}
    for column, heading in enumerate(headings):
        _refuse_unsupported(
            re.sub(r"\s*[(\[].*", "", str(heading)[:100]), table.cell(row_number, column)
        )
        if meaning := _MEANINGS.get(split_heading(heading)[0]):
            claims.setdefault(meaning[0], []).append((meaning[1], column))
    columns = {}
    for field, candidates in claims.items():
        (rank, column), *others = sorted(candidates)
        if others and others[0][0] == rank:
            raise InputError(
                f"{table.cell(row_number, others[0][1])}: both {quoted(headings[column])} and "
                f"{quoted(headings[others[0][1]])} could be the {field}. "
                f"Call just one of them '{field}'."
            )
        columns[field] = column
    if "lat" in columns and "lon" in columns:
        columns = {field: column for field, column in columns.items() if field not in ("x", "y")}
    partners = {"x": "y", "y": "x", "lat": "lon", "lon": "lat"}
    for field in ("id", "type", "demand", *(partners[key] for key in columns if key in partners)):
        if field not in columns:
            raise InputError(
                f"{table.source}, row {row_number}: no column holds the {field}. The headings are "
                f"{', '.join(map(quoted, headings[:20]))}. Add a column '{field}'"
                + (" that says depot or customer." if field == "type" else ".")
            )
    return columns
