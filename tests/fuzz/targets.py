"""Feed bytes to a parser. Anything but a result or an InputError is a fault."""

import json
from contextlib import suppress

from support import samples, workbooks
from support.vroom_problems import FEATURES, vroom_problem

import hea
from hea import InputError
from hea.formats import json_instance, reader, solutions, travel
from hea.formats.tabular.delimited import from_text
from hea.formats.tabular.dialect import Dialect
from hea.formats.text import decode
from hea.generators.energy_features import ENERGY_FEATURES
from hea.generators.visit_features import VISIT_FEATURES


def _draft(data, dialect=None):
    draft = reader.parse(data, "input", dialect or Dialect())
    if "vehicle_types" not in draft.arguments:
        draft.arguments.setdefault("capacity", 2000)
    return draft


_INSTANCE = _draft(samples.VRPLIB.encode()).build()


def _matrix(data):
    draft = _draft(samples.STOPS.encode())
    travel.attach_matrix(draft, data, "input", Dialect())
    draft.build()


def _built(draft):
    travel.settle_times(draft, has_roads=False)
    return draft.build()


def _day(stops, vehicles):
    fleet = from_text(decode(vehicles, "vehicles")[0], "vehicles")
    return _built(_draft(stops, Dialect(vehicles=fleet)))


def _workbook(data):
    return _day(data, b"vehicle,capacity,speed\nVan,2000,50\n")


def _part(book, name):
    """Return a parser for one part of a workbook. The zip's checksums would stop any change."""
    parts = workbooks.unpacked(book)
    return lambda data: _workbook(workbooks.packed(parts | {name: data}))


_BOOKS = {kind: write() for kind, write in workbooks.WRITERS.items()}
_PARTS = [
    (_BOOKS["xlsx"], workbooks.XLSX_SHEET),
    (_BOOKS["xlsx"], "xl/styles.xml"),
    (_BOOKS["xlsx"], "xl/workbook.xml"),
    (_BOOKS["ods"], "content.xml"),
]
PARSERS = (
    lambda data: _built(_draft(data)),
    lambda data: solutions.parse(data, "input", _INSTANCE),
    _matrix,
    lambda data: _day(data, samples.VEHICLES.encode()),
    lambda data: _day(samples.DAY.encode(), data),
    lambda data: _day(data, samples.SHIPMENT_VEHICLES.encode()),
    lambda data: _day(samples.SHIPMENT_DAY.encode(), data),
    lambda data: _day(data, samples.ELECTRIC_VEHICLES.encode()),
    lambda data: _day(samples.ELECTRIC_DAY.encode(), data),
    _workbook,
    *(_part(book, name) for book, name in _PARTS),
)
FIRST_WORKBOOK_PARSER = PARSERS.index(_workbook)  # these are slower than the others
_OSRM = (
    '{"code": "Ok", "distances": [[0, 1, 2], [1, 0, null], [2, 1, 0]], '
    '"sources": @, "destinations": @}'
).replace(
    "@", '[{"location": [8.52, 47.35]}, {"location": [8.55, 47.41]}, {"location": [7.41, 46.92]}]'
)
_ARCS = "from,to,km,time (min)\n007,Köniz,2,4\nZürich Süd,007,1,3\nKöniz,Zürich Süd,3,5\n"
_NEWER_INSTANCES = (
    samples.LI_AND_LIM,
    samples.SARTORI,
    samples.SCHNEIDER,
    samples.PRPLIB,
    json_instance.dumps(hea.generate(1, 3, features=ENERGY_FEATURES)),
    json.dumps(vroom_problem(4, FEATURES, 0)),
    json_instance.dumps(hea.generate(1, 3, features=VISIT_FEATURES)),
)
SEEDS = [
    bytes([parser]) + (text if isinstance(text, bytes) else text.encode())
    for parser, texts in enumerate(
        (
            (*samples.INSTANCES.values(), samples.VROOM, *_NEWER_INSTANCES),
            (*samples.SOLUTIONS.values(), samples.VROOM_ANSWER),
            (samples.MATRIX, _ARCS, _OSRM),
            [samples.DAY],
            [samples.VEHICLES],
            [samples.SHIPMENT_DAY],
            [samples.SHIPMENT_VEHICLES],
            [samples.ELECTRIC_DAY],
            [samples.ELECTRIC_VEHICLES],
            _BOOKS.values(),
            *([workbooks.unpacked(book)[name]] for book, name in _PARTS),
        )
    )
    for text in texts
]


def feed(data):
    """The first byte chooses the parser. Return whether it accepted the rest."""
    with suppress(InputError):
        PARSERS[sum(data[:1]) % len(PARSERS)](data[1:])
        return True
    return False
