"""Drawing candidates: uniformly at first, then ever closer to the elites."""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import Any

from tuning.space import Parameter, Space, Values

_ATTEMPTS = 200


def sample(
    space: Space,
    draw: random.Random,
    count: int,
    known: Sequence[Values] = (),
    elites: Sequence[Values] = (),
    width: float = 1.0,
) -> list[Values]:
    """Return up to `count` allowed candidates that are not `known`; fewer if they run out.

    `elites` come best first. `width` is the spread round them, as a share of each range.
    """
    found: list[Values] = []
    misses = 0
    while len(found) < count and misses < _ATTEMPTS:
        parent = draw.choices(elites, range(len(elites), 0, -1))[0] if elites else {}
        spread = width * (1 + misses / 10)  # when all near an elite is taken, look further
        values = space.active({p.name: _value(p, parent, spread, draw) for p in space.parameters})
        if space.allows(values) and values not in known and values not in found:
            found.append(values)
            misses = 0
        else:
            misses += 1
    return found


def _value(parameter: Parameter, parent: Values, spread: float, draw: random.Random) -> Any:
    if parameter.name not in parent:
        return parameter.value_at(draw.random())
    inherited = parent[parameter.name]
    if parameter.kind == "categorical":
        return draw.choice(parameter.levels) if draw.random() < 2 * spread else inherited
    while not 0 <= (position := draw.gauss(parameter.position(inherited), spread)) <= 1:
        pass
    return parameter.value_at(position)
