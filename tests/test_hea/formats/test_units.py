"""Units, clock times and headings as planners write them."""

import datetime
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hea
from hea import InputError
from hea.formats.text import decode


def read(columns, /, **options):
    """Read a depot and a customer, with some more columns for the customer."""
    stops = {"id": ["Yard", "A"], "type": ["depot", "customer"]}
    if not options.pop("placed", False):
        stops |= {"lat": [50, 50.1], "lon": [8.4, 8.5]}
    if not options.pop("loaded", False):
        stops["demand"] = ["", 1]
    stops |= {name: one if isinstance(one, list) else ["", one] for name, one in columns.items()}
    return hea.read_instance(stops, **{"capacity": 5000, "speed": 50} | options)


def warnings(instance):
    return " ".join(note for note in instance.notes if note.startswith("Warning"))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(
            (heading, 15)
            for heading in (
                *("service (min)", "service_min", "ServiceMinutes", "Service time in minutes"),
                *("Standzeit [Min.]", "Durée (mn)", "Minutes at stop", "servicetijd (minuten)"),
            )
        ),
        ("service (s)", 900),
        ("service（min）", "１５"),
        ("Service time (hh:mm)", "00:15"),
        *(("service", cell) for cell in ("15 min", "0,25 h", "0:15:00", "0h15", 0.25)),
        ("service", datetime.time(0, 15)),
        ("service", datetime.timedelta(minutes=15)),
    ],
)
def test_a_quarter_of_an_hour(heading, cell):
    assert read({heading: cell}).service_time[1] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("cell", "window"),
    [
        *((cell, [8, 12]) for cell in ("8-12", "08:00 – 12:00", "8h-12h", "von 8 bis 12 Uhr")),
        *((cell, [8, 12]) for cell in ("8am to noon", "0800-12:00", "de 8h à 12h", "van 8 tot 12")),
        *((cell, [8.5, 14]) for cell in ("8.30-14.00 Uhr", "8h30 - 14h", "8:30 a.m. - 2 p.m.")),
        ("2-5 pm", [14, 17]),
        ("11-1 pm", [11, 13]),
        ("18:00-00:00", [18, 24]),
        ("before 12", [0, 12]),
        ("ab 14:00", [14, math.inf]),
        ("any", [0, math.inf]),
    ],
)
def test_windows_in_one_cell(cell, window):
    assert read({"Delivery window": cell}).windows[1].tolist() == window


@given(st.integers(0, 1300), st.integers(60, 139), st.sampled_from([":", "h"]))
def test_any_clock_window_reads_back(opens, width, sign):
    ends = [f"{minute // 60}{sign}{minute % 60:02}" for minute in (opens, opens + width)]
    for columns in ({"window": "-".join(ends)}, {"from": ends[0], "until": ends[1]}):
        assert 60 * read(columns).windows[1] == pytest.approx([opens, opens + width])


@pytest.mark.parametrize(
    "headings",
    [
        *("Start time/End time", "earliest/latest", "TW start/TW end", "Opens/Deadline"),
        *(
            "Window from/Window to",
            "Zeitfenster von/Zeitfenster bis",
            "Heure de début/Heure de fin",
        ),
        *("Hora inicio/Hora fin", "Vanaf/Tot", "Time window (from)/Time window (to)"),
        "Ready time/Due date",
    ],
)
def test_windows_in_two_cells(headings):
    cells = datetime.time(8), datetime.datetime(2030, 1, 2, 9, 30)
    assert read(dict(zip(headings.split("/"), cells, strict=True))).windows[1].tolist() == [8, 9.5]


@pytest.mark.parametrize(
    ("columns", "question"),
    [
        ({"service (kg)": 5}, "is in kg, which is no unit of the service"),
        ({"service (jiffies)": 5}, "'jiffies', which is no known unit.*--column"),
        ({"service": "5 km"}, "no unit of the service"),
        ({"service (min)": "5:30"}, "minutes and seconds"),
        ({"service": 10, "window": "8:00-12:00"}, "Are they minutes"),
        ({"window": "9-5"}, "ends before it starts"),
        ({"window": "8-12, 18-14"}, "ends before it starts"),
        ({"window": datetime.datetime(2030, 8, 12)}, "turned it into a date"),
        ({"from": 830}, "Which time of day"),
        ({"from": 0.3333}, "Which time of day"),
        ({"window": "8.33-12"}, "Which time of day"),
        ({"stock (t)": [20, ""]}, "'demand' has no unit"),
        ({"pickup (pallets)": 1}, "How do they compare"),
    ],
)
def test_what_is_unclear_is_a_question(columns, question):
    with pytest.raises(InputError, match=question):
        read(columns)


def test_times_on_the_clock_need_a_speed():
    with pytest.raises(InputError, match="how fast"):
        read({"window": "8-12"}, speed=None)
    assert "Are they minutes" in warnings(read({"service": 10}))
    assert "from midnight on" in warnings(read({"deadline": "12:00"}))


def test_loads_are_converted_to_the_demands_unit():
    instance = read({"Weight (t)": 0.5, "pickup_kg": 250, "stock": ["2000 lb", ""]}, loaded=True)
    assert (instance.demand[1], instance.pickups[1, 0]) == (0.5, 0.25)
    assert (instance.depot_capacity[0], instance.costs.unit_weight) == (0.90718474, 1000)


def test_money_is_no_demand():
    assert read({"Amount (EUR)": 20, "Pallets": 3}, loaded=True).demand[1] == 3
    for columns in ({"Amount (EUR)": 20}, {"Amount": "€ 20"}):
        with pytest.raises(InputError, match="is in money"):
            read(columns, loaded=True)


@pytest.mark.parametrize(
    "columns",
    [
        {"GPS": ["50, 8.4", "50.1, 8.5"]},
        {"lon/lat": ["8,4; 50,0", "8,5; 50,1"]},
        {"Coordonnées": ["50°N 8°24'E", "50°06'N, 8°30'00\"E"]},
        {"Latitud": [50, "50,1°"], "Lengtegraad": [8.4, 8.5]},
    ],
)
def test_places(columns):
    assert read(columns, placed=True).coordinates.ravel() == pytest.approx([8.4, 50, 8.5, 50.1])


def test_metres_on_a_grid():
    places = [460_000, 463_000], [5_540_000, 5_544_000]
    known = dict(zip(["Easting (m)", "northing_m"], places, strict=True))
    assert read(known, placed=True).matrix()[0, 1] == 5
    assert "look like metres" in warnings(read(dict(zip("xy", places, strict=True)), placed=True))


def test_any_heading_can_be_mapped_and_a_refusal_says_so():
    columns = {"Last_t": 2, "Wann": "8-12", "Priority": "VIP", "Preloaded": "yes"}
    with pytest.raises(InputError, match="--column demand=HEADING"):
        read(columns, loaded=True)
    mapped = read(columns, loaded=True, columns={"demand": "last_t", "window": "Wann"})
    assert (mapped.demand[1], mapped.units.load, mapped.windows[1, 1]) == (2, ("t",), 12)
    assert "'Priority' is not used" in warnings(mapped)
    assert "Preloaded" not in warnings(mapped)
    quiet = read(
        {"Priority": 1, "x (?)": 30}, columns={"ignore": ["Priority"], "service (min)": "x (?)"}
    )
    assert (warnings(quiet), quiet.service_time[1]) == ("", 0.5)
    for wrong, message in (({"demand": "Lost"}, "no table"), ({"demnad": "id"}, "mean 'demand'")):
        with pytest.raises(InputError, match=message):
            read({}, columns=wrong)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Termin", "x"), ("Max. vehicle height", 3), ("Wann", "8:00-9:00"), ("Nombre de palettes", 2)],
)
def test_a_column_that_may_be_a_limit_is_never_passed_over_in_silence(heading, cell):
    assert f"{heading!r} looks like a limit" in warnings(read({heading: cell}))


@pytest.mark.parametrize(
    ("encoding", "names", "is_clear"),
    [
        ("cp932", "東京倉庫,渋谷店", True),
        ("gbk", "北京仓库,上海店", True),
        ("cp1251", "Москва,Склад", True),
        ("cp1250", "Plzeň,Říčany", True),
        ("mac_roman", "Köln,Zürich", True),
        ("cp1252", "Škoda,São Paulo,Größe", True),
        ("cp1254", "Kadıköy,Beşiktaş", False),
        ("cp949", "서울창고,부산", False),
    ],
)
def test_a_few_names_are_read_right_or_asked_about(encoding, names, is_clear):
    if is_clear:
        assert decode(names.encode(encoding), "file")[0] == names
    else:
        with pytest.raises(
            InputError, match=f"{encoding} gives '{names.split(',')[0]}.*--encoding"
        ):
            decode(names.encode(encoding), "file")


@pytest.mark.parametrize(
    "matrix",
    [
        "from,to,distance_m\nYard,A,15000\nA,Yard,15000",
        "von;nach;Entfernung in Metern\nYard;A;15000\nA;Yard;15000",
        "from,to,distance\nYard,A,15 km\nA,Yard,15000 m",
        "(m),Yard,A\nYard,0,15000\nA,15000,0",
        "Road distances in metres\n,Yard,A\nYard,0,15000\nA,15000,0",
        '{"distances": [[0, 15], [15, 0]], "metadata": {"query": {"units": "km"}}}',
        '{"sources_to_targets": {"distances": [[0, 15], [15, 0]]}, "units": "kilometers"}',
    ],
)
def test_a_matrix_has_units_too(matrix):
    Path("matrix").write_text(matrix)
    assert read({}, matrix="matrix").matrix().ravel() == pytest.approx([0, 15, 15, 0])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("leagues (lg),Yard,A\nYard,0,3\nA,3,0", "'lg' is no known unit"),
        ("minutes,Yard,A\nYard,0,3\nA,3,0", "travel times, and no distances"),
        ('{"distances": [[0, -8.7], [1, 0]]}', r"matrix: distances\[0\]\[1\] is -8.7"),
    ],
)
def test_a_matrix_in_doubt(matrix, message):
    Path("matrix").write_text(matrix)
    with pytest.raises(InputError, match=message):
        read({}, matrix="matrix")


def test_a_matrix_gives_travel_times_where_there_is_no_speed():
    Path("matrix").write_text("from,to,km,duration (s)\nYard,A,15,900\nA,Yard,15,1800")
    timed = read({"window": "8:00-9:00"}, matrix="matrix", speed=None)
    assert timed.durations.ravel().tolist() == [0, 0.25, 0.5, 0]
    assert read({}, matrix="matrix").durations is None
    Path("matrix").write_text(",Yard,A\nYard,0,15000\nA,15000,0")
    assert "times the straight line" in warnings(read({}, matrix="matrix"))
