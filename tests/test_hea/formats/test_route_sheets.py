"""Route sheets after a planner has edited them."""

import csv
import random
from dataclasses import replace
from pathlib import Path

import pytest
from support.commands import ROOT, read_csv

import experiments
import hea
from hea import Route, VehicleType
from hea.formats.route_sheets import reading as route_sheets
from hea.formats.tabular.opening.delimited import from_text

NAMES = ["Yard", "Zoo", *"mbKeÉahTcxDq"]
PLAN = (
    Route("Yard", tuple("mbKeÉ"), "van"),
    Route("Zoo", tuple("ahT"), "truck"),
    Route("Yard", tuple("cxD"), "van"),
)


def day(**vehicles):
    """The customer q is optional, and left out."""
    draw = random.Random(3)
    places = [[draw.uniform(0, 30), draw.uniform(0, 30)] for _ in NAMES]
    return hea.Instance(
        depots=places[:2],
        customers=places[2:],
        ids=NAMES,
        demands=[draw.randint(1, 9) for _ in NAMES[2:]],
        prizes=[None] * 11 + [1],
        windows=[None] * 6 + [(1, 90)] + [None] * 5,
        units={"time": "h"},
        vehicle_types=[
            VehicleType(id="van", capacity=99, speed=40, **vehicles),
            VehicleType(id="truck", capacity=99, speed=40, count=1, **vehicles),
        ],
    )


class Sheet:
    def __init__(self, instance=None, plan=PLAN):
        self.instance = instance or day()
        result = hea.Result(plan, hea.evaluate(self.instance, plan))
        experiments.write_plan(self.instance, result, "plan.csv")
        self.rows = read_csv("plan.csv")

    def __getitem__(self, name):
        return next(row for row in self.rows if row["id"] == name)

    def paste(self, name, below):
        self.rows.remove(row := self[name])
        self.rows.insert(self.rows.index(self[below]) + 1, row)

    def read(self):
        with open("edited.csv", "w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, self.rows[0])
            writer.writeheader()
            writer.writerows(self.rows)
        text = Path("edited.csv").read_text("utf-8")
        return route_sheets.read(from_text(text, "edited.csv"), "edited.csv", self.instance)

    def stops(self):
        return {label: "".join(route.customers) for label, route in self.routes().items()}

    def routes(self):
        return {one.label or str(at): one for at, one in enumerate(self.read().routes, 1)}


def test_an_unedited_sheet_has_no_notes():
    assert Sheet().read()[:2] == (list(PLAN), [])


def test_one_cell_moves_a_stop_to_its_best_place_in_another_route():
    sheet = Sheet()
    sheet["K"]["route"] = "2"
    found = sheet.read()
    choices = [Route("Zoo", tuple("ahT"[:at] + "K" + "ahT"[at:]), "truck") for at in range(4)]
    best = min(choices, key=lambda one: hea.evaluate(sheet.instance, [one]).cost)
    assert found.routes == [Route("Yard", tuple("mbeÉ"), "van"), best, PLAN[2]]
    assert found.notes[0].startswith("'K' was in route 1, and is now in route 2")


def test_a_stop_is_not_put_where_it_is_late_if_it_can_be_on_time():
    places = {"depots": [[0, 0]], "customers": [[10, 0], [20, 0], [21, 0]], "ids": list("Dabc")}
    instance = hea.Instance(
        **places, demands=[1] * 3, capacity=9, service=5, windows=[None, None, (0, 22)]
    )
    sheet = Sheet(instance, (Route("D", ("a", "b")), Route("D", ("c",))))
    sheet["c"]["route"] = "1"
    assert sheet.stops() == {"1": "cab"}


@pytest.mark.parametrize("vehicles", [{}, {"open": True}, {"free_start": True}])
def test_any_few_cuts_and_pastes_are_read_as_they_look(vehicles):
    sheet = Sheet(day(**vehicles))
    written = sheet.rows
    for seed in range(20):
        sheet.rows = [dict(row) for row in written]
        paste_at_random(sheet, random.Random(seed), 1 if vehicles else 6, corrects=seed % 2)


def paste_at_random(sheet, draw, most, corrects):
    expected = {str(at): list(route.customers) for at, route in enumerate(PLAN, 1)}
    for _ in range(draw.randint(1, most)):
        name, below = draw.sample("mbKeÉahTcxD", 2)
        sheet.paste(name, below)
        next(stops for stops in expected.values() if name in stops).remove(name)
        label, stops = next(one for one in expected.items() if below in one[1])
        stops.insert(stops.index(below) + 1, name)
        if corrects:  # a careful planner also corrects the cell
            sheet[name]["route"] = label
    assert sheet.read().routes == [
        replace(route, customers=tuple(stops))
        for route, stops in zip(PLAN, expected.values(), strict=True)
        if stops
    ]


def test_swapping_rows_is_told_from_swapping_their_route_cells():
    by_cells, by_rows = Sheet(), Sheet()
    by_cells["b"]["route"], by_cells["h"]["route"] = "2", "1"
    by_rows.paste("b", below="a")
    by_rows.paste("h", below="m")
    assert by_rows.stops() == {"1": "mhKeÉ", "2": "abT", "3": "cxD"}
    assert [sorted(one) for one in by_cells.stops().values()] == [
        sorted(one) for one in by_rows.stops().values()
    ]


@pytest.mark.parametrize(
    ("name", "order", "stops"),
    [("É", "2", "mÉbKe"), ("m", "4", "bKemÉ"), ("m", "2.5", "bmKeÉ"), ("b", "99", "mKeÉb")],
)
def test_a_new_order_is_the_position_that_a_stop_gets(name, order, stops):
    sheet = Sheet()
    sheet[name]["order"] = order
    assert sheet.stops()["1"] == stops


@pytest.mark.parametrize(("routes", "reverse"), [(3, False), (3, True), (1, False)])
def test_sorting_by_any_column_changes_no_route(routes, reverse):
    plan = PLAN if routes == 3 else (Route("Yard", tuple("mbKeÉahTcxD"), "van"),)
    sheet = Sheet(plan=plan)
    written = sheet.rows
    for column in written[0]:

        def key(row, column=column):
            try:
                return float(row[column]), ""
            except ValueError:
                return 1e99, row[column].lower()

        filled = sorted((row for row in written if row[column]), key=key, reverse=reverse)
        sheet.rows = filled + [row for row in written if not row[column]]
        assert sheet.routes() == dict(zip("123", plan, strict=False)), column


def test_a_sorted_sheet_says_so_and_still_takes_a_new_route():
    sheet = Sheet()
    sheet.rows.sort(key=lambda row: row["id"])
    sheet["x"]["route"] = "2"
    assert sorted(sheet.stops()["2"]) == sorted("ahTx")
    assert "looks sorted" in sheet.read().notes[0]


def test_labels_rename_routes_and_make_new_ones():
    sheet = Sheet()
    sheet.rows[0]["route"] = "=Anna"
    sheet["c"]["route"] = "=anna"
    sheet["x"]["route"] = "truck"
    sheet["a"]["route"] = sheet["T"]["route"] = "Ben"
    sheet["T"]["vehicle_type"] = "van"
    found = sheet.read()
    assert [route.label for route in found.routes] == ["=Anna", None, None, "Ben"]
    assert [sorted(route.customers) for route in found.routes[:2]] == [sorted("mbKeÉc"), ["h", "x"]]
    assert found.routes[3] == Route("Zoo", ("a", "T"), "van")


def test_stops_are_taken_out_put_back_added_and_doubled():
    sheet = Sheet()
    sheet["m"]["route"] = ""
    sheet["b"]["type"] = "left out"
    sheet.paste("q", below="a")
    sheet.rows.insert(sheet.rows.index(sheet["x"]), dict(sheet["K"]))
    sheet.rows.insert(sheet.rows.index(sheet["D"]), {"id": "h"})
    assert sheet.stops() == {"1": "KeÉ", "2": "aqhT", "3": "cKxhD"}
    assert len(sheet.read().notes) == 5


def test_a_whole_route_can_be_moved_emptied_or_joined_to_another():
    sheet = Sheet()
    sheet.rows = sheet.rows[7:12] + sheet.rows[:7] + sheet.rows[12:]
    assert sheet.stops() == {"2": "ahT", "1": "mbKeÉ", "3": "cxD"}
    for row in sheet.rows:
        row["route"] = "1" if row["route"] == "3" else row["route"]
    assert sheet.read().routes[1].stops == (*"mbKeÉ", "Yard", *"cxD")
    assert sheet.read().notes == ["Route 3 is now joined to the end of route 1."]
    sheet = Sheet()
    for name in "ahT":
        sheet[name]["route"] = "3"
    assert list(sheet.stops()) == ["1", "3"]


def test_a_vehicle_typed_into_one_row_is_refused():
    sheet = Sheet()
    sheet["K"]["vehicle_type"] = "truck"
    with pytest.raises(hea.InputError, match=r"row 5: route '1' already has the vehicle_type"):
        sheet.read()


@pytest.mark.parametrize("release", ["format-1", "format-2"])
def test_a_released_sheet_is_read_by_its_cells_and_says_so(release):
    folder = ROOT / "tests/test_project" / release
    sheet = Sheet()
    sheet.instance = hea.read_instance(folder / "instance.json")
    sheet.rows = read_csv(folder / "solution.csv")
    stored = hea.read_solution(folder / "solution.json", sheet.instance)
    assert (tuple(sheet.read().routes), sheet.read().notes) == (stored, [])
    random.Random(1).shuffle(sheet.rows)
    assert set(sheet.read().routes) == set(stored)
    assert "the place of a row does not" in sheet.read().notes[0]


def test_a_mangled_sheet_is_read_with_every_row_accounted_for_or_refused():
    sheet = Sheet()
    written, read = sheet.rows, 0
    for seed in range(80):
        draw = random.Random(seed)
        sheet.rows = rows = [dict(row) for row in written]
        for _ in range(draw.randint(1, 5)):
            row = rows.pop(draw.randrange(len(rows)))
            column = draw.choice(["route", "route", "order", "depot", "vehicle_type", "written_as"])
            if draw.random() < 0.6:
                row[column] = draw.choice([draw.choice(written)[column], "", "7", "1e99"])
            for _ in range(draw.choice([0, 1, 1, 1, 2])):
                rows.insert(draw.randint(0, len(rows)), dict(row))
        try:
            found = sheet.read()
        except hea.InputError as error:
            assert "edited.csv" in str(error)
            continue
        read += 1
        served = [name for route in found.routes for name in route.customers]
        for name in NAMES[2:-1]:
            told = sum(f"'{name}' " in note and "in no route" in note for note in found.notes)
            assert served.count(name) + told == sum(row["id"] == name for row in rows), seed
    assert read > 25


def test_ids_that_the_instance_lacks_are_refused_or_listed_as_dropped():
    sheet = from_text("route,id,depot\n1,m,Yard\n1,gone,\n1,b,\n2,lost,\n", "plan.csv")
    instance = day().replace(vehicle_types=None, capacity=99)
    found = route_sheets.read(sheet, "plan.csv", instance, may_drop=True)
    assert found.routes[0] == Route("Yard", ("m", "b"))
    assert found.dropped == {"gone": "1", "lost": "2"}
    with pytest.raises(hea.InputError, match="'gone' is not a stop"):
        route_sheets.read(sheet, "plan.csv", instance)


def test_routes_saved_as_decimals_and_origins_with_hard_spaces_are_no_edits():
    rows = "1.0,Yard,1\xa0#0\xa0start\n1.0,m,1\xa0#1\n1.0,Yard,1\xa0#2\xa0end\n"
    sheet = from_text(f"route,id,written_as\n{rows}", "plan.csv")
    found = route_sheets.read(sheet, "plan.csv", day().replace(vehicle_types=None, capacity=99))
    assert [(route.customers, route.label) for route in found.routes] == [(("m",), None)]
    assert found.notes == []
