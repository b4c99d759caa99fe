"""Making an instance from some of another's customers, in any order and with repetitions."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hea.model.data import InstanceData
from hea.model.stops.fields import FIELDS


def selected(
    instance: InstanceData, stops: NDArray[np.int64], all_fields: bool = True
) -> dict[str, Any]:
    """Return the arguments that change if an instance's customers are these stops.

    The arrays are copies, which the caller may edit. A depot among `stops` becomes a customer at
    its place, who asks for nothing. The depots themselves stay. Without `all_fields`, the fields
    that no customer uses are left out, which saves time on a large instance.
    """
    m, given = instance.depot_count, instance.arguments
    rows = np.append(np.arange(m), stops)
    changes: dict[str, Any] = {"ids": [instance.ids[stop] for stop in rows.tolist()]}
    changes["origins"] = instance.origins and [instance.origins[stop] for stop in rows.tolist()]
    if instance.coordinates is not None:
        changes["customers"] = instance.coordinates[stops]
    for field in FIELDS:
        if not field.of_depots and (all_fields or given[field.argument] is not None):
            column = instance.columns[field.argument]
            blank = field.column(None, 1, instance.dimensions)
            changes[field.argument] = chosen = column[(stops - m).clip(0)]
            chosen[stops < m] = blank[0:1]
    for name in ("distances", "durations"):
        changes[name] = None if given[name] is None else given[name][np.ix_(rows, rows)]
    # Without coordinates, only `places` can say that two stops are at the same place.
    shares_places = instance.coordinates is None and len(np.unique(rows)) < len(rows)
    if given["places"] is not None or given["profiles"] or shares_places:
        changes["places"] = instance.place_numbers[rows]
    return changes
