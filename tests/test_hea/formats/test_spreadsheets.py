import csv
import io
import json
import math
from pathlib import Path

import openpyxl
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.samples import MATRIX, STOPS

import hea
from hea import InputError

HEADER, DEPOT, *CUSTOMERS = STOPS.splitlines(keepends=True)
GERMAN = STOPS.replace(",", ";").replace(".", ",")
DISTANCES = [[0, 9.5, 120], [10.5, 0, 125.25], [121, 126, 0]]


def read(text, matrix=None, **options):
    Path("stops.txt").write_text(text)
    if matrix:
        Path("matrix.txt").write_text(matrix)
    return hea.read_instance("stops.txt", capacity=2000, matrix=matrix and "matrix.txt", **options)


def test_ids_survive_and_the_columns_are_named():
    instance = read(STOPS.replace("lat,lon,demand", "Latitude,lng,QTY"))
    assert instance.ids == ("Zürich Süd", "007", "Köniz")
    assert instance.demand.tolist() == [0, 12.5, 1200]
    assert instance.coordinates[0].tolist() == [8.52, 47.35]
    assert "demand = 'QTY'" in instance.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        GERMAN,
        GERMAN.replace("1200", "1.200,0"),
        "sep=;\n" + GERMAN,
        STOPS.replace(",", "\t"),
        "Tour plan, week 12\n\n" + STOPS,
        STOPS.replace("\n", ",,\n,,,,,,,,\n"),
        STOPS.replace(",", " , "),
        STOPS.replace("depot", "DEPOT").replace(HEADER, HEADER.upper()),
        HEADER + "".join(CUSTOMERS) + DEPOT,
        STOPS.replace("1200", '"1,200.0"'),
    ],
)
def test_ordinary_tables_give_the_clean_result(text):
    assert read(text).digest == read(STOPS).digest


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STOPS.replace("12.5", "12").replace("1200", '"1,234"'), "E4.*could be 1234 or 1.234"),
        (STOPS.replace("46.92", "120"), "C4.*outside -90 to 90"),
        (STOPS.replace("1200", ""), "E4: 'demand' is empty"),
        (STOPS + "Total,,,,1212.5,,\n", "A5: 'Total' looks like a totals row"),
        (STOPS.replace("service", "time window"), "F3.*Give a window such as"),
        (STOPS.replace("service", "Demand"), "F1: both 'demand' and 'Demand'"),
        (STOPS.replace("1200", "1200 kg"), "E3.*other cells have a unit"),
    ],
)
def test_what_is_ambiguous_is_refused_by_cell(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(("mark", "demand"), [(".", 1234), (",", 1.234)])
def test_a_named_decimal_mark_settles_it(mark, demand):
    assert (
        read(STOPS.replace("12.5", "12").replace("1200", '"1,234"'), decimal=mark).demand[2]
        == demand
    )


def test_a_workbook_and_a_data_frame():
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Stops")
    for row in csv.reader(io.StringIO(STOPS)):
        sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
    sheet["A3"], sheet["A3"].number_format = 7, "000"
    book.save("stops.xlsx")
    frame = pandas.read_csv(io.StringIO(STOPS))
    for source in ("stops.xlsx", frame, frame.set_index("id")):
        assert hea.read_instance(source, capacity=2000).digest == read(STOPS).digest


@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX,
        MATRIX.replace("ü", "u\u0308").replace(" ", "\u00a0").upper(),
        "Zürich Süd,007,Köniz,\n0,9.5,120,Zürich Süd\n10.5,0,125.25,007\n121,126,0,Köniz\n",
        MATRIX[1:],
        MATRIX.replace(",", ";").replace(".", ","),
        "from/to,Köniz,007,Zürich Süd\n007,125.25,,10.5\nKöniz,,126,121\nZürich Süd,120,9.5,\n",
        json.dumps({"code": "Ok", "distances": [[1000 * km for km in row] for row in DISTANCES]}),
    ],
)
def test_matrices(matrix):
    assert read(STOPS, matrix).matrix().tolist() == DISTANCES


def test_osrm_rows_are_matched_to_stops_by_position():
    order, places = [2, 0, 1], read(STOPS).coordinates.tolist()
    points = [{"location": places[stop], "distance": 3} for stop in order]
    metres = [[1000 * DISTANCES[one][other] for other in order] for one in order]
    reply = {"code": "Ok", "distances": metres, "sources": points, "destinations": points}
    assert read(STOPS, json.dumps(reply)).matrix().tolist() == DISTANCES


def test_a_missing_arc_is_forbidden():
    assert read(STOPS, MATRIX.replace("125.25", "")).matrix()[1, 2] == math.inf
    arcs = "from,to,km\nZürich Süd,007,1\n007,Köniz,2\nKöniz,Zürich Süd,3\n"
    assert read(STOPS, arcs).matrix()[0].tolist() == [0, 1, math.inf]
    with pytest.raises(InputError, match="no row is labelled 'Köniz'"):
        read(STOPS, MATRIX.replace("Köniz,121,126,0\n", ""))


@given(
    st.lists(
        st.text(st.sampled_from("ab7 ,;\"'üŁ=<"), min_size=1).map(str.strip).filter(bool),
        min_size=2,
        max_size=6,
        unique=True,
    ),
    st.floats(0, 2000).map(lambda value: round(value, 2)),
    st.sampled_from(",;\t"),
)
def test_round_trip_through_any_delimiter(ids, demand, delimiter):
    content, cell = io.StringIO(), str(demand).replace(".", "," if delimiter == ";" else ".")
    rows = [[ids[0], "depot", 0, 0, ""], *([name, "customer", 1, 1, cell] for name in ids[1:])]
    csv.writer(content, delimiter=delimiter).writerows([["id", "type", "x", "y", "demand"], *rows])
    instance = read(content.getvalue())
    assert (instance.ids, instance.demand[-1]) == (tuple(ids), demand)
