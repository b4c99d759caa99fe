"""`hea check --out`, and what drivers get on a phone and on paper."""

import datetime
import json
import re
import subprocess
from itertools import accumulate, pairwise
from pathlib import Path

import openpyxl
import pytest
from support.browser import open_page
from support.commands import need, read_csv

import experiments
import hea
from experiments.plans.links import phones, with_phone_links
from hea import Route, VehicleType

REMARK = "47 Boulevard du Jardin Exotique, 98000 Monaco, +377 93 26 96 62, Back door, ring twice"


def day(count=4, **changes):
    """Stops 1.112 km apart on a meridian. A van needs 2.2 minutes from one to the next."""
    values = {
        "depots": [[7, 43]],
        "customers": [[7, 43 + at / 100] for at in range(1, count + 1)],
        "ids": ["Yard", *(f"Shop {at}" for at in range(1, count + 1))],
        "demands": [10] * count,
        "windows": [(7 + 11 / 60, 18)] * count,
        "remarks": {f"Shop {at}": REMARK for at in range(1, count + 1)},
        "vehicle_types": [
            VehicleType(id="Van", count=4, capacity=10 * count, speed=30, skills=["cold"])
        ],
    }
    return hea.Instance(**values | changes, geographic=True, service=0.1, units={"time": "h"})


def write(instance, name, *routes, changes=()):
    routes = tuple(Route("Yard", tuple(f"Shop {at}" for at in one), "Van") for one in routes)
    result = hea.Result(routes, hea.evaluate(instance, routes), changes=changes)
    experiments.write_plan(instance, result, name)


def rows_of(name, title):
    headings, *rows = openpyxl.load_workbook(name)[title].values
    return [dict(zip(headings, row, strict=True)) for row in rows]


@pytest.fixture
def check(command):
    def check(instance, solution, *suffixes):
        hea.write_instance(instance, "day.json")
        return command("check", "day.json", solution, *(f"--out=new.{one}" for one in suffixes))

    return check


def test_an_edited_workbook_is_written_anew_and_keeps_its_labels(check):
    write(day(), "plan.xlsx", [1, 2], [3, 4])
    book = openpyxl.load_workbook("plan.xlsx")
    sheet = book["Stops"]
    sheet["A2"] = "Anna"
    sheet.insert_rows(3)
    sheet.move_range("A9:AZ9", rows=-6)  # Shop 4, to the front of the first route
    book.save("plan.xlsx")
    status, output = check(day(), "plan.xlsx", "xlsx", "json", "csv")
    assert status == 0
    assert "'Shop 4' was in route 2, and is now in route Anna, as its first stop." in output
    plan = json.loads(Path("new.json").read_text())
    assert [one["customers"] for one in plan["routes"]] == [
        ["Shop 4", "Shop 1", "Shop 2"],
        ["Shop 3"],
    ]
    assert plan["feasible"] and plan["distance"] == pytest.approx(16 * 1.11195, rel=1e-4)
    first = rows_of("new.xlsx", "Stops")[1]
    assert (first["route"], first["arrival"]) == ("Anna", datetime.time(7, 11))
    costs = [float(row["route_cost"]) for row in read_csv("new.csv") if row["route_cost"]]
    assert sum(costs) == pytest.approx(plan["cost"])
    Path("new.json").rename("again.json")
    assert check(day(), "again.json", "csv")[0] == 0
    assert read_csv("new.csv")[0]["route"] == "Anna"
    assert check(day(), "new.csv", "csv")[0] == 2  # never over its input


def test_no_output_passes_an_infeasible_plan_off_as_feasible(check):
    van = VehicleType(id="Van", count=2, capacity=40, speed=30, max_duration=0.5)
    instance = day(vehicle_types=[van], windows=[(7, 7.05), (7, 7.1), (7, 7.2), None])
    Path("plan.csv").write_text("route,id\nA,Shop 3\nA,Shop 2\nA,Shop 1\nB,Shop 3\n")
    suffixes = ("json", "csv", "xlsx", "html", "geojson", "sol", "vroom.json", "svg")
    status, output = check(instance, "plan.csv", *suffixes)
    assert status == 3
    assert re.search(r"route A takes \d+ min, over the limit 30 min", output)
    late = "Route A is at 'Shop 1' at 7:16, and must be by 7:03."
    for rows in (read_csv("new.csv"), rows_of("new.xlsx", "Stops")):
        problems = [row["problem"] or "" for row in rows]
        assert problems[0].startswith("NOT FEASIBLE: this plan breaks 5 limits. Route A takes")
        assert problems[1] == problems[6] == "Customer 'Shop 3' is visited 2 times."
        assert (problems[3], problems[4]) == (late, "")
        assert problems[-1] == "Customer 'Shop 4' is in no route."
    assert len(rows_of("new.xlsx", "Broken limits")) == 5
    for name in ("new.json", "new.geojson"):
        document = json.loads(Path(name).read_text())
        assert (document["feasible"], len(document["violations"])) == (False, 5)
    steps = json.loads(Path("new.vroom.json").read_text())["routes"][0]["steps"]
    assert [[one["cause"] for one in step["violations"]] for step in steps[2:]] == [
        ["delay"],
        ["delay"],
        [],
    ]
    assert "Feasible: no" in Path("new.sol").read_text()
    assert "NOT FEASIBLE" in Path("new.svg").read_text()
    page = Path("new.html").read_text()
    assert "3 of 4 customers" in page and page.count('class="problem"') == 4
    routes = hea.read_solution("plan.csv", instance)
    for suffix in ("json", "csv", "xlsx", "sol", "vroom.json"):
        again = hea.read_solution(f"new.{suffix}", instance)
        assert [one.customers for one in again] == [one.customers for one in routes]


@pytest.mark.filterwarnings("error")
def test_a_plan_over_a_forbidden_arc_is_still_written(check):
    distances = day().matrix().copy()
    distances[1, 2] = float("inf")
    Path("plan.csv").write_text("route,id\n" + "".join(f"1,Shop {at}\n" for at in range(1, 5)))
    suffixes = ("json", "csv", "xlsx", "html", "geojson", "sol", "vroom.json")
    status, output = check(day(distances=distances), "plan.csv", *suffixes)
    assert status == 3
    assert "new.vroom.json is not written" in output
    assert "forbidden arc from 'Shop 1' to 'Shop 2'" in read_csv("new.csv")[2]["problem"]
    assert json.loads(Path("new.json").read_text())["cost"] is None
    assert "inf km" not in Path("new.html").read_text()


def test_a_replanned_day_shows_its_changes_its_slack_and_what_is_done():
    slack = {"traffic": 1.25, "margin": 0.25, "early_start": True}
    instance = day(**slack, now=8, done_at=[7.5, None, None, None], needs=[["cold"]] + [None] * 3)
    for name in ("plan.html", "plan.xlsx", "plan.csv"):
        write(instance, name, [1, 2, 3], [4], changes=("<Shop 4> moves to route 2.",))
    assert rows_of("plan.xlsx", "Changes") == [{"change": "<Shop 4> moves to route 2."}]
    first, second = read_csv("plan.csv")[1:3]
    assert (first["done"], second["done"], first["needs"]) == ("yes", "", "cold")
    assert (first["window"], first["lat"], first["lon"]) == ("07:11–18:00", "43.01", "7.0")
    page = Path("plan.html").read_text()
    assert page.count("✓ done") == page.count("needs cold") == 1
    for words in ("&lt;Shop 4&gt; moves", "1.25 times as long", "margin of 15 min", "start early"):
        assert words in page
    assert "2 stops" not in page and "1 stop," in page


def test_the_stops_that_replanning_adds_do_not_count_as_customers(command):
    hea.write_instance(day(), "day.json")
    write(day(), "plan.json", [1, 2], [3, 4])
    flags = ["--at=7:12", "--out-of-service=2", "--generations=1", "--no-track"]
    assert command("replan", "day.json", "plan.json", *flags, "--out=noon.html")[0] == 0
    page = Path("noon.html").read_text()
    assert "(collect for Shop 4)" in page and "serve 4 customers" in page


def test_orders_at_one_place_are_one_visit_only_if_they_are_combined():
    places = [[7, 43.01], [7, 43.02], [7, 43.02], [7, 43.03]]
    write(day(customers=places), "apart.html", [1, 2, 3, 4])
    for name in ("plan.html", "plan.csv"):
        write(day(customers=places, combine_orders=True), name, [1, 2, 3, 4])
    assert [row["visit"] for row in read_csv("plan.csv")] == list("012234")
    page, apart = Path("plan.html").read_text(), Path("apart.html").read_text()
    assert "3 stops with 4 orders" in page and "4 stops," in apart
    assert (page.count(">navigate<"), apart.count(">navigate<")) == (5, 6)


@pytest.mark.parametrize(
    ("remark", "numbers"),
    [
        (REMARK, ["+37793269662"]),
        ("Hauptstr. 5, 55116 Mainz, 06131 / 12 34 56", ["06131123456"]),
        ("+49 (0) 6131 123456 / 0171 1234567", ["+496131123456", "01711234567"]),
        ("12 Main St, 90210-1234, (555) 010-4477 or 555-010-4478", ["5550104477", "5550104478"]),
        ("Rue Haute 1, 612345678, tel. 123456", ["612345678", "123456"]),
        ("06.12.34.56.78", ["0612345678"]),
        ("01067 Dresden, closed 08.00-12.00, from 01.02.2027, 2027-02-01, 0800-1200", []),
        ("order no. 0012345678, gate code 04711, 43.7298001", []),
    ],
)
def test_phone_numbers_are_found_among_addresses_and_notes(remark, numbers):
    assert [url for _, url in phones(remark)] == [f"tel:{one}" for one in numbers]


def test_a_remark_stays_text_around_its_links():
    assert with_phone_links('<b>, 0171 1234567"><i>') == (
        '&lt;b&gt;, <a class="phone" href="tel:01711234567">0171 1234567</a>&#34;&gt;&lt;i&gt;'
    )


def test_a_left_out_shipment_names_its_partner(check):
    shipment = {"deliver_to": [None, None, "Shop 4", None], "pickups": [0, 0, 5, 0]}
    instance = day(**shipment, demands=[10, 10, 0, 0], partial=True)
    write(instance, "plan.json", [1, 2])
    assert "Shop 3 (shipment to Shop 4)" in check(instance, "plan.json", "csv", "html")[1]
    assert [row["shipment"] for row in read_csv("new.csv")[-2:]] == ["to Shop 4", "from Shop 3"]
    assert "shipment from Shop 3" in Path("new.html").read_text()


@pytest.mark.slow
def test_50_stops_print_on_one_page_and_further_pages_are_named():
    # The first 50 stops take one line each, and the others two.
    remarks = {f"Shop {at}": REMARK + ", ask for Madame Roux" * (at > 50) for at in range(1, 209)}
    windows = [[(7, 23)]] * 50 + [[(7, 12), (12.5, 23)]] * 158
    van = VehicleType(id="Van", count=6, capacity=1000, speed=300)
    instance = day(208, remarks=remarks, windows=windows, pickups=[5] * 208, vehicle_types=[van])
    firsts = accumulate([1, 50, 35, 25, 18, 10, 70])
    write(instance, "plan.html", *(range(*ends) for ends in pairwise(firsts)))
    with open_page(Path("plan.html").absolute().as_uri()) as page:
        link = page.locator("#route-1 .navigate").nth(1).get_attribute("href")
        assert link.endswith("destination=43.010000,7.000000")
        assert page.locator("#route-1 a[href='tel:+37793269662']").count() == 50
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.locator("#route-1 .scroll").evaluate("one => one.scrollWidth") <= 360
        for paper in ("A4", "Letter"):
            page.pdf(path="plan.pdf", format=paper)
            text = subprocess.check_output([need("pdftotext"), "plan.pdf", "-"], text=True)
            pages = [one for one in text.split("\f") if "Shop" in one and "Boulevard" in one]
            named = [re.search(r"Route (\d): Van", one)[1] for one in pages]
            assert named[:7] == list("1234566") and set(named[7:]) <= {"6"}
        assert (len(page.requests), page.errors) == (1, [])
