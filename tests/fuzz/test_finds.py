import random
from pathlib import Path

import pytest
from fuzz.targets import TARGETS, feed, seeds

import hea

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


def test_a_heading_that_repeats_thousands_of_times_is_refused_at_once():
    """Leaving the columns out one by one read the table again for each."""
    table = "id,type,x,y" + ",priority" * 3000 + "\nYard,depot,0,0\nA,customer,1,1" + ",1" * 3000
    Path("stops.csv").write_text(table)
    with pytest.raises(hea.InputError, match="both 'priority' and 'priority' could be"):
        hea.read_instance("stops.csv")


def test_a_long_gap_in_a_list_of_pairs_is_reported_at_once():
    """Splitting it took a time that grew with the square of the gap."""
    times = ["", "Big" + " " * 10**6 + "van 5"]
    table = {"id": ["Yard", "A"], "x": [0, 1], "y": [0, 1], "service by vehicle": times}
    assert "Write it like 'Van: 5; Truck: 12'" in " ".join(hea.read_instance(table).notes)
