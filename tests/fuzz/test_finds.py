import random

import pytest
from fuzz.targets import TARGETS, feed, seeds

_PIECES = [
    b"",
    b"-1",
    b"1e999",
    b"nan",
    b'"',
    b"\n",
    b",",
    b";",
    b"null",
    b"[",
    b"{}",
    b"\xff",
    b"9" * 30,
]


@pytest.mark.parametrize(
    ("target", "number"), [(name, at) for name in TARGETS for at in range(len(seeds(name)))]
)
def test_mutations_are_read_or_refused(target, number):
    seed = seeds(target)[number]
    assert feed(target, seed)
    is_slow = target.startswith(("xls", "ods"))
    draw, outcomes = random.Random(0), set()
    for _ in range(80 if is_slow else 300):
        data = bytearray(seed)
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(data) + 1)
            data[at : at + draw.randrange(4)] = draw.choice(_PIECES)
        outcomes.add(feed(target, bytes(data)))
    assert False in outcomes
