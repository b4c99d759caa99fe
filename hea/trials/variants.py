"""The variants in which kernels are compiled, so that an instance pays only for what it uses."""

from __future__ import annotations

from enum import IntEnum

from hea.model.instance import Instance

#: Each of these sets one of the kernels' `ExtendedFlag`s.
_EXTENDED_FEATURES = frozenset(
    [
        *("shipments", "several windows", "breaks", "setup times", "travel profiles"),
        *("wages for driving", "wages for service", "a limit on driving time", "a limit on tasks"),
        *("a choice of speed", "fuel curves", "a cost of changes"),
    ]
)


class Variant(IntEnum):
    PLAIN = 0  # identical vehicles that only deliver
    GENERAL = 1
    EXTENDED = 2  # the general variant, with the code for the features above
    CHARGING = 3  # the extended variant's own kernels, and beside them those that choose stations


def variant_of(instance: Instance) -> Variant:
    if "charging" in instance.features:
        return Variant.CHARGING
    if _EXTENDED_FEATURES.intersection(instance.features):
        return Variant.EXTENDED
    return Variant.GENERAL if instance.features else Variant.PLAIN
