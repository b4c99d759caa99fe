"""Rows that add up other rows, and so are neither stops nor vehicles."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

from hea.errors import InputError, quoted
from hea.formats.numerals import number
from hea.formats.tabular.opening.grids import Row
from hea.formats.tabular.recognising.columns import Column, split_unit
from hea.formats.tabular.recognising.headings import letters, words
from hea.formats.tabular.recognising.tables import Table
from hea.formats.tabular.recognising.vocabulary import ROLES
from hea.model.diagnosis.advice import WARNING

#: A whole cell that says "total" and nothing else.
_ONLY_TOTAL = re.compile(
    r"(grand|sub|fleet)?(totals?|totaal)(fleet|vehicles)?|sum|summe|gesamt(summe|ergebnis)?|ergebnis"
)
_WORD = r"(sub)?tota(le?s?|al|ux)|suma?|somme|\w*summe|(ins)?gesamt\w*|\w*ergebnis"
#: A cell that starts or ends with such a word, as the name of a firm may too.
_MENTIONS_TOTAL = re.compile(rf"^({_WORD})\b|\b({_WORD})$")


def check(table: Table, amounts: Sequence[str], place: Sequence[str] = ()) -> list[str]:
    """Refuse a totals row, and return warnings of rows that may be one.

    `amounts` are the fields that such a row would add up. A customer may be called Total, but
    then it has a type, or a `place` and amounts of its own.
    """
    warnings, has_names = [], False
    for row, sums in _sums(table, [*amounts, *place]):
        name = table.filled("id", row) or table.filled("order_number", row)
        if any(sums) and has_names and not name:
            raise InputError(
                f"{table.grid.row(row[0])}: it has no name and adds up the rows above, so it looks "
                "like a totals row. Delete it, or give it a name."
            )
        has_names |= name is not None
        if (kind := table.filled("type", row)) and letters(kind.cell(row)) in ROLES:
            continue
        has_place = bool(place) and all(table.filled(field, row) for field in place)
        at = _label(row, name)
        if at is not None and (
            any(sums) or (not has_place and (place or _ONLY_TOTAL.fullmatch(letters(row[1][at]))))
        ):
            raise InputError(
                f"{table.grid.cell(row[0], at)}: {quoted(row[1][at])} looks like a totals row. "
                "Delete the row, or rename it if it is none."
            )
        is_second = row is table.rows[1] if table.rows[1:] else False  # two rows may well be equal
        adds_up_a_fleet = "count" in table.columns and len(sums) > 1 and all(sums) and not is_second
        if name and not has_place and (at is not None or adds_up_a_fleet):
            warnings.append(
                f"{WARNING}{table.grid.row(row[0])}: {quoted(name.text(row))} may be a totals row, "
                "and is planned like the others. Delete it if it is one."
            )
    return warnings


def _label(row: Row, name: Column | None) -> int | None:
    """Return the column that calls a row a total. Beside a name, only the first cell can."""
    filled = [at for at, cell in enumerate(row[1]) if cell != ""]
    columns = [filled[0], name.index] if name else filled
    return next((at for at in columns if _MENTIONS_TOTAL.search(words(row[1][at]))), None)


def _sums(table: Table, fields: Sequence[str]) -> Iterator[tuple[Row, list[bool]]]:
    """Yield each row, and for each field whether it is the sum of two or more figures above.

    A figure may count once, or once for each vehicle of its row. Skipped rows count too, since
    the program that wrote the total did not skip them.
    """
    columns = [table.columns[field] for field in fields if field in table.columns]
    counts = table.columns.get("count")
    skipped = {row[0] for row in table.body.skipped}
    terms, plain, weighted = ([0.0] * len(columns) for _ in range(3))
    for row in table.body.with_skipped:
        count = (_figure(counts, row) if counts else 0) or 1
        sums = []
        for at, column in enumerate(columns):
            figure = _figure(column, row)
            is_equal = math.isclose(figure, plain[at]) or math.isclose(figure, weighted[at])
            sums.append(figure > 0 and terms[at] > 1 and is_equal)
            terms[at] += count * (figure != 0)
            plain[at] += figure
            weighted[at] += figure * (1 if column is counts else count)
        if row[0] not in skipped:
            yield row, sums


def _figure(column: Column, row: Row) -> float:
    """A cell that is no number counts as 0. Its fault is named when the row is read."""
    try:
        figure = number(split_unit(column.cell(row))[0], "", column.mark, column.likely)
    except InputError:
        return 0.0
    return figure if math.isfinite(figure) else 0.0
