"""A space in irace's own notation.

Parameters are called p1, p2, ... and their levels v1, v2, ... So all that R parses is made of
those names and of numbers, and never of a user's text.

irace holds reals to a fixed number of decimals, which must cover their bounds, and integers in 32
bits. A number whose range does not fit is raced as its position in that range, from 0 to 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from tuning.space import Parameter, Space, Test, Values

_POSITION_DIGITS = 6
_MOST_DIGITS = 14  # in all, which a double holds safely


def _is_position(one: Parameter) -> bool:
    if one.levels:
        return False
    largest = max(abs(one.low), abs(one.high), 1)
    if one.kind == "integer":
        return largest >= 2**30
    is_round = all(round(end, one.digits) == end for end in (one.low, one.high))
    return not is_round or one.digits + math.log10(largest) > _MOST_DIGITS


def digits(space: Space) -> int:
    reals = [one for one in space.parameters if one.kind == "real" or _is_position(one)]
    return max((_POSITION_DIGITS if _is_position(one) else one.digits for one in reals), default=4)


def parameter_table(space: Space) -> str:
    lines = []
    for number, parameter in enumerate(space.parameters, 1):
        kind = parameter.kind[0] + (",log" if parameter.log else "")
        domain = [_level(parameter, level) for level in parameter.levels]
        domain = domain or [_number(parameter.low), _number(parameter.high)]
        if _is_position(parameter):
            kind, domain = "r", ["0", "1"]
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
            value = parameter.position(value) if _is_position(parameter) else value
            cells.append(_level(parameter, value) if parameter.levels else _number(value))
    return " ".join(f"p{n}" for n in range(1, len(cells) + 1)) + "\n" + " ".join(cells) + "\n"


def values_from(space: Space, cells: Sequence[float]) -> Values:
    """Read a candidate from R: a number for each parameter, which is NaN if it has no value."""
    return {
        one.name: _value(one, cell)
        for one, cell in zip(space.parameters, cells, strict=True)
        if not math.isnan(cell)
    }


def _value(one: Parameter, cell: float) -> Any:
    if one.levels:
        return one.levels[int(cell) - 1]
    return one.value_at(cell) if _is_position(one) else one.nearest(cell)


def legend(space: Space) -> list[tuple[str, str, str]]:
    """Say what irace's names stand for."""
    return [
        (f"p{number}", one.name, _meaning(one)) for number, one in enumerate(space.parameters, 1)
    ]


def _meaning(one: Parameter) -> str:
    if _is_position(one):
        return f"0 = {one.low}, 1 = {one.high}" + ", on a log scale" * one.log
    return ", ".join(f"{_level(one, x)} = {x}" for x in one.levels)


def _find(space: Space, name: str) -> tuple[str, Parameter]:
    """Return R's expression for a parameter's value, and the parameter."""
    text, one = next((f"p{n}", p) for n, p in enumerate(space.parameters, 1) if p.name == name)
    if _is_position(one):
        start, end = one.ends
        text = f"{'exp' * one.log}({start!r} + {text} * {end - start!r})"
        text = f"round({text}, {0 if one.kind == 'integer' else one.digits})"
        text = f"pmin(pmax({text}, {_number(one.low)}), {_number(one.high)})"
    return text, one


def _level(parameter: Parameter, value: Any) -> str:
    return f'"v{parameter.levels.index(value) + 1}"'


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0").replace("inf", "Inf")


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
