"""A workbook's sheet of settings, with a name and a value in each row."""

from __future__ import annotations

from hea.errors import InputError, quoted, suggestion
from hea.formats.draft import Draft
from hea.formats.tabular.opening.grids import Grid, Percentage, Row
from hea.formats.tabular.recognising.columns import Column, Shared
from hea.formats.tabular.recognising.headings import letters, split_heading
from hea.formats.tabular.recognising.plausible import doubts_about
from hea.formats.tabular.recognising.vocabulary import SETTINGS
from hea.model.diagnosis.advice import WARNING

_HEADER = ("name", "setting", "settings", "einstellung", "parameter", "parametre", "instelling")
#: A factor outside this range is a percentage, or what is added to the travel times.
_TRAFFIC = (0.7, 5)


def read(grid: Grid, draft: Draft, shared: Shared) -> None:
    """Put the sheet's settings among the draft's arguments, but for those that flags override."""
    said: dict[str, str] = {}
    for row in grid.rows():
        at, title = next((at, cell) for at, cell in enumerate(row[1]) if cell != "")
        heading = split_heading(title, SETTINGS.meanings)
        if heading.word not in SETTINGS.meanings:
            if len(row[1]) > at + 1 and letters(title) not in _HEADER:
                draft.notes.append(
                    f"{WARNING}{grid.cell(row[0], at)}: {quoted(title)} is no setting, and is not "
                    f"used. {suggestion(str(title).lower(), SETTINGS.fields)}"
                )
            continue
        name = SETTINGS.meanings[heading.word][0]
        column = Column(grid, [row], at + 1, title, heading, name, SETTINGS.fields[name][0], shared)
        column.label = column.where(row)
        if name in shared.dialect.overridden or column.cell(row) == "":
            continue
        if name in said:
            raise InputError(f"{column.label} is given twice. Keep one.")
        if column.misfit:
            raise InputError(
                f"{column.label} has a unit that does not fit. Write a traffic factor like 1.2, "
                "and a margin like 10 min."
            )
        reader = {"traffic": _traffic, "margin": Column.minutes}.get(name, Column.is_yes)
        draft.arguments[name] = reader(column, row)
        draft.doubts += doubts_about(column)
        said[name] = f"{title} = {column.text(row)}"
    if said:
        draft.notes.append(f"Settings of sheet {quoted(grid.sheet)}: {', '.join(said.values())}.")


def _traffic(column: Column, row: Row) -> float:
    cell = column.cell(row)
    factor = float(cell) if isinstance(cell, Percentage) else column.amount(row)
    if not _TRAFFIC[0] <= factor <= _TRAFFIC[1]:
        raise InputError(
            f"{column.label} is {quoted(column.text(row))}. Give the factor on travel times: 1.2 "
            "if they are a fifth longer."
        )
    return factor
