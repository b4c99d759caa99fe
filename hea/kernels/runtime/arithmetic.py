"""Maximum, minimum and choice in one instruction. numba's own `max` and `min` also handle NaN."""

from __future__ import annotations

from typing import TypeVar

from hea.kernels.runtime.jit import inlined

Value = TypeVar("Value")


@inlined
def larger(one: float, other: float) -> float:
    return one if one > other else other


@inlined
def smaller(one: float, other: float) -> float:
    return one if one < other else other


@inlined
def select(condition: bool, one: Value, other: Value) -> Value:
    """Choose between two values that are both computed, which needs no branch."""
    return one if condition else other
