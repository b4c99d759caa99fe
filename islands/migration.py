"""Who sends which plans to whom."""

from __future__ import annotations

from collections.abc import Sequence

from hea.search.population import Member, ranked
from hea.settings import Settings

#: The island that a plan comes from, and the plan.
Migrant = tuple[int, Member]


def sources(topology: str, island: int, count: int) -> list[int]:
    others = [other for other in range(count) if other != island]
    if topology == "ring":
        return [(island - 1) % count] if others else []
    return others if topology == "full" else []


def arrivals(settings: Settings, populations: Sequence[Sequence[Member]]) -> list[list[Migrant]]:
    """Return, for each island, copies of its sources' best members."""
    leaving = [ranked(list(members))[: settings.migrants] for members in populations]
    return [
        [
            (source, member)
            for source in sources(settings.topology, island, len(populations))
            for member in leaving[source]
        ]
        for island in range(len(populations))
    ]
