import random

import pytest
from fuzz.targets import FIRST_WORKBOOK_PARSER, SEEDS, feed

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


@pytest.mark.parametrize("seed", SEEDS, ids=range(len(SEEDS)))
def test_mutations_are_read_or_refused(seed):
    assert feed(seed)
    draw, outcomes = random.Random(0), set()
    for _ in range(300 if seed[0] < FIRST_WORKBOOK_PARSER else 80):
        data = bytearray(seed)
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(1, len(data) + 1)
            data[at : at + draw.randrange(4)] = draw.choice(_PIECES)
        outcomes.add(feed(bytes(data)))
    assert False in outcomes
