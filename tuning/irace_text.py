"""A space in irace's own notation.

Parameters are called p1, p2, ... and their levels v1, v2, ... So all that R parses is made of
those names and of numbers, and never of a user's text.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from tuning.space import Parameter, Space, Test, Values


def parameter_table(space: Space) -> str:
    lines = []
    for number, parameter in enumerate(space.parameters, 1):
        kind = parameter.kind[0] + (",log" if parameter.log else "")
        domain = [_level(parameter, level) for level in parameter.levels]
        domain = domain or [_number(parameter.low), _number(parameter.high)]
        condition = f" | {_all(space, parameter.when)}" if parameter.when else ""
        lines.append(f'p{number} "" {kind} ({", ".join(domain)}){condition}')
    return "\n".join(lines)


def forbidden_rules(space: Space) -> list[str]:
    rules = [_all(space, tests) for tests in space.forbidden]
    for low, high in space.ascending:
        one, other = _find(space, low)[0], _find(space, high)[0]
        rules.append(f"!is.na({one}) & !is.na({other}) & {one} >= {other}")
    return rules


def candidate_table(space: Space, values: Values) -> str:
    cells = []
    for parameter in space.parameters:
        if parameter.name not in values:
            cells.append("NA")
        else:
            value = values[parameter.name]
            cells.append(_level(parameter, value) if parameter.levels else _number(value))
    return " ".join(f"p{n}" for n in range(1, len(cells) + 1)) + "\n" + " ".join(cells) + "\n"


def values_from(space: Space, cells: Sequence[str]) -> Values:
    """Read a candidate as R wrote it: a cell for each parameter, empty if it has no value."""
    return {
        one.name: one.levels[int(cell[1:]) - 1] if one.levels else one.nearest(float(cell))
        for one, cell in zip(space.parameters, cells, strict=True)
        if cell
    }


def legend(space: Space) -> list[tuple[str, str, str]]:
    """Say what irace's names stand for."""
    return [
        (f"p{number}", one.name, ", ".join(f"{_level(one, x)} = {x}" for x in one.levels))
        for number, one in enumerate(space.parameters, 1)
    ]


def _find(space: Space, name: str) -> tuple[str, Parameter]:
    return next((f"p{n}", one) for n, one in enumerate(space.parameters, 1) if one.name == name)


def _level(parameter: Parameter, value: Any) -> str:
    return f'"v{parameter.levels.index(value) + 1}"'


def _number(value: float) -> str:
    return f"{float(value):.15g}" if math.isfinite(value) else "Inf" if value > 0 else "-Inf"


def _all(space: Space, tests: Sequence[Test]) -> str:
    return " & ".join(f"({_test(space, test)})" for test in tests)


def _test(space: Space, test: Test) -> str:
    name, parameter = _find(space, test.name)
    if parameter.levels:
        passing = [level for level in parameter.levels if test.holds({test.name: level})]
        return f"{name} %in% c({', '.join(_level(parameter, level) for level in passing)})"
    if test.among is not None:
        return f"{name} %in% c({', '.join(map(_number, test.among))})"
    return f"!is.na({name}) & {name} >= {_number(test.least)} & {name} <= {_number(test.most)}"
