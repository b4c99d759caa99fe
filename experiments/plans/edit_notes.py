"""What `hea check` says about how it has understood an edited route sheet."""

from __future__ import annotations

from hea.formats.tabular.delimited import from_text
from hea.formats.tabular.route_sheets import read_sheet
from hea.formats.tabular.workbooks import chosen, from_workbook, is_workbook
from hea.formats.text import decode
from hea.formats.vrplib import plans
from hea.model.instance import Instance


def edit_notes(data: bytes, source: str, instance: Instance) -> list[str]:
    """Return nothing for a solution that is no route sheet."""
    if is_workbook(data, source):
        grids = chosen(from_workbook(data, source), None)
    elif (text := decode(data, source)[0]).lstrip()[:1] == "{" or plans.recognises(text[:20_000]):
        return []
    else:
        grids = from_text(text, source)
    return [
        f"Only the stops of {source} are read, with their routes, order, depots and vehicles. "
        "Times and breaks are worked out anew. To change a load, a window or a note, edit "
        f"{instance.source}.",
        *read_sheet(grids, source, instance).notes,
    ]
