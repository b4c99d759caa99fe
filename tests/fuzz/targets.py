"""Feed bytes to a parser. Anything but a result or an InputError is a fault."""

import json
import tempfile
from contextlib import suppress
from pathlib import Path

from support import samples, workbooks
from support.vroom_problems import FEATURES, vroom_problem

import hea
from experiments import stored_flags
from experiments.reading import Reading
from hea import InputError
from hea.formats import json_instance, reader, solutions, travel
from hea.formats.tabular.opening.delimited import from_text
from hea.formats.tabular.recognising.dialect import Dialect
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


def _stops(stops, vehicles):
    return lambda data: _day(data, vehicles.encode()), [stops]


def _vehicles(stops, vehicles):
    return lambda data: _day(stops.encode(), data), [vehicles]


def _workbook(data):
    return _day(data, b"vehicle,capacity,speed\nVan,2000,50\n")


def _part(book, name):
    """Return a target for one part of a workbook. The zip's checksums would stop any change."""
    parts = workbooks.unpacked(book)
    return lambda data: _workbook(workbooks.packed(parts | {name: data})), [parts[name]]


def _flags(data):
    """Read a file of flags, and with it the export that follows the line `---`."""
    flags, _, export = data.partition(b"\n---\n")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "flags.toml").write_bytes(flags)
        (folder / "export.csv").write_bytes(export)
        stored = stored_flags.load(folder / "flags.toml", {})
        for flag in ("roads", "matrix", "vehicles", "costs"):
            stored.pop(flag, None)  # a fuzzer must not choose a host or a file to open
        Reading.parse(stored, "flags").read(folder / "export.csv")


def _route_sheet(data):
    plan = solutions.parse(data, "input", _DAY)
    hea.evaluate(plan.instance, plan.routes)


_DAY = _day(samples.SHIPMENT_DAY.encode(), samples.SHIPMENT_VEHICLES.encode())
_ROUTE_SHEET = """\
route,order,id,type,depot,vehicle_type,arrival_time,waiting_time,departure_time,written_as
1,0,Yard,depot,Yard,Van,7,0,7.5,1 #0 start
1,1,Farm,customer,Yard,Van,7.8,0,8.1,1 #1
1,,,break,Yard,Van,9,0,9.25,
1,2,Shop,customer,Yard,Van,9.5,0,9.75,1 #2
1,3,Yard,depot,Yard,Van,10,0,10,1 #3 end
2,0,Mill,customer,Yard,Bike,32,0,32.25,2 #1
2,2,Yard,depot,Yard,Bike,33,0,33,2 #2 end
"""
_FLAGS = """\
format = 3
capacity = 1000
speed = 40
decimal = "."
encoding = "utf-8"
column = ["lat=Szer", "lon=Dl", "demand (t)=Waga"]
depot = ["Yard=50,8.4"]
depot_hours = "7:00-17:00"
demand = 0.1
service = "5min"
margin = 10
traffic = 1.2
value = ["8-12=AM"]
skip = ["Status=cancelled"]
---
Order no,Customer,Szer,Dl,Waga,Window,Status
71,Mill,50.1,8.5,0.2,AM,open
72,Mill,50.1,8.5,,,open
73,Inn,50.2,8.3,0.3,,cancelled
"""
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
_BOOKS = {kind: write() for kind, write in workbooks.WRITERS.items()}

#: By name: a parser, and inputs that it accepts.
TARGETS = {
    "instance": (
        lambda data: _built(_draft(data)),
        [*samples.INSTANCES.values(), samples.VROOM, *_NEWER_INSTANCES],
    ),
    "solution": (
        lambda data: solutions.parse(data, "input", _INSTANCE),
        [*samples.SOLUTIONS.values(), samples.VROOM_ANSWER],
    ),
    "matrix": (_matrix, [samples.MATRIX, _ARCS, _OSRM]),
    "stops": _stops(samples.DAY, samples.VEHICLES),
    "vehicles": _vehicles(samples.DAY, samples.VEHICLES),
    "shipment-stops": _stops(samples.SHIPMENT_DAY, samples.SHIPMENT_VEHICLES),
    "shipment-vehicles": _vehicles(samples.SHIPMENT_DAY, samples.SHIPMENT_VEHICLES),
    "electric-stops": _stops(samples.ELECTRIC_DAY, samples.ELECTRIC_VEHICLES),
    "electric-vehicles": _vehicles(samples.ELECTRIC_DAY, samples.ELECTRIC_VEHICLES),
    "flags": (_flags, [_FLAGS]),
    "route-sheet": (_route_sheet, [_ROUTE_SHEET]),
    **{kind: (_workbook, [book]) for kind, book in _BOOKS.items()},
    "xlsx-sheet": _part(_BOOKS["xlsx"], workbooks.XLSX_SHEET),
    "xlsx-styles": _part(_BOOKS["xlsx"], "xl/styles.xml"),
    "xlsx-workbook": _part(_BOOKS["xlsx"], "xl/workbook.xml"),
    "ods-content": _part(_BOOKS["ods"], "content.xml"),
}


def seeds(target):
    return [one if isinstance(one, bytes) else one.encode() for one in TARGETS[target][1]]


def feed(target, data):
    """Return whether a target's parser accepts the data."""
    with suppress(InputError):
        TARGETS[target][0](data)
        return True
    return False
