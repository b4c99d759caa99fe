"""Feed bytes to a parser. Anything but a result or an InputError is a fault."""

from contextlib import suppress

from support import samples

from hea import InputError
from hea.formats import reader, solutions, travel
from hea.formats.tabular.books import Dialect


def _draft(data):
    draft = reader.parse(data, "input", Dialect())
    if "vehicle_types" not in draft.arguments:
        draft.arguments.setdefault("capacity", 2000)
    return draft


_INSTANCE = _draft(samples.VRPLIB.encode()).build()


def _matrix(data):
    draft = _draft(samples.STOPS.encode())
    travel.attach_matrix(draft, data, "input", Dialect())
    draft.build()


PARSERS = (
    lambda data: _draft(data).build(),
    lambda data: solutions.parse(data, "input", _INSTANCE),
    _matrix,
)
_OSRM = (
    '{"code": "Ok", "distances": [[0, 1, 2], [1, 0, null], [2, 1, 0]], '
    '"sources": @, "destinations": @}'
).replace(
    "@", '[{"location": [8.52, 47.35]}, {"location": [8.55, 47.41]}, {"location": [7.41, 46.92]}]'
)
_ARCS = "from,to,km\n007,Köniz,2\nZürich Süd,007,1\nKöniz,Zürich Süd,3\n"
SEEDS = [
    bytes([parser]) + text.encode()
    for parser, texts in enumerate(
        (samples.INSTANCES.values(), samples.SOLUTIONS.values(), (samples.MATRIX, _ARCS, _OSRM))
    )
    for text in texts
]


def feed(data):
    """The first byte chooses the parser. Return whether it accepted the rest."""
    with suppress(InputError):
        PARSERS[sum(data[:1]) % len(PARSERS)](data[1:])
        return True
    return False
