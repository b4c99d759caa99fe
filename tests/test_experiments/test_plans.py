import json
import math
import random
import re
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from support.browser import open_page
from support.commands import ROOT, free_port, read_csv, run

import experiments
import hea

NAMES = ["<b>", "=1+1", "007", "Zürich Süd", "$x_$"]


@pytest.fixture
def solved():
    places = {"depots": [[8, 50]], "customers": [[8, 51], [9, 51], [9, 50], [7, 49]]}
    instance = hea.Instance(
        **places,
        geographic=True,
        demands=[4, 3, 2, 9],
        capacity=9,
        ids=NAMES,
        speed=50,
        service=0.5,
    )
    result = hea.solve(instance, generations=5)
    longest_first = sorted(result.routes, key=lambda route: -len(route.customers))
    return instance, replace(result, routes=tuple(longest_first))


@pytest.mark.parametrize("name", ["plan.json", "plan.sol", "plan.csv", "plan.xlsx"])
def test_what_is_written_reads_back(solved, name):
    experiments.write_plan(*solved, name)
    assert hea.read_solution(name, solved[0]) == solved[1].routes


def test_the_route_sheet_adds_up_and_runs_no_formula(solved):
    experiments.write_plan(*solved, "plan.csv")
    rows, result = read_csv("plan.csv"), solved[1]
    assert sum(float(row["distance"]) for row in rows) == pytest.approx(result.distance)
    assert sum(float(row["co2_kg"]) for row in rows) == pytest.approx(result.co2_kg)
    assert [(row["id"], float(row["load_on_leaving"])) for row in rows[:3]] == [
        ("<b>", 9),
        ("'=1+1", 5),
        ("007", 2),
    ]
    assert float(rows[1]["departure_time"]) == pytest.approx(111.195 / 50 + 0.5, abs=1e-4)
    experiments.write_plan(*solved, "plan.xlsx")
    cell = openpyxl.load_workbook("plan.xlsx")["Stops"]["C3"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_geojson_is_longitude_first(solved):
    experiments.write_plan(*solved, "plan.geojson")
    line = json.loads(Path("plan.geojson").read_text())["features"][0]["geometry"]
    assert line["coordinates"] == [[8, 50], [8, 51], [9, 51], [9, 50], [8, 50]]


def test_a_picture_needs_no_coordinates(solved):
    import numpy as np

    from hea.model.proximity.positions import positions

    flat = hea.generate(2, 9)
    blind = flat.replace(depots=None, customers=None, distances=flat.matrix(), name="$\\frac$")
    places = positions(blind)
    assert np.linalg.norm(places[:, None] - places, axis=2) == pytest.approx(flat.matrix())
    experiments.write_plan(blind, hea.solve(blind, generations=1), "plan.pdf")
    assert Path("plan.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_a_german_export_becomes_a_sheet_and_a_map():
    draw = random.Random(1)
    names = [*NAMES, *(f"Bäckerei Müßig {number}" for number in range(195))]
    rows = [
        "Tourenplanung KW 12;;;;",
        "Name;Typ;Breite;Länge;Gewicht (kg)",
        "Lager Köln;Depot;50,94;6,96;",
    ]
    for name in names:
        figures = f"{draw.gauss(50.9, 0.2):.5f};{draw.gauss(7, 0.3):.5f};{draw.uniform(5, 90):.1f}"
        rows.append(f"{name};Kunde;{figures.replace('.', ',')}")
    Path("kunden.csv").write_bytes("\r\n".join(rows).encode("cp1252"))
    flags = ["--capacity", 900, "--generations", 5, "--no-track"]
    done = run("solve", "kunden.csv", *flags, "--out", "plan.xlsx", "--out", "plan.html")
    assert "lon = 'Länge'" in done.stdout
    assert {cell.value for cell in openpyxl.load_workbook("plan.xlsx")["Stops"]["C"]} >= set(names)
    with open_page(Path("plan.html").absolute().as_uri()) as page:
        assert sorted(page.locator(".stop text").all_text_contents()) == sorted(names)
        assert page.locator("b").count() == 0
        width = "document.querySelector('#frame svg').viewBox.baseVal.width"
        whole = page.evaluate(width)
        page.click("#in")
        assert page.evaluate(width) < whole
        page.click("#routes tbody tr")
        assert page.locator("g.chosen .stop text").first.is_visible()
        assert (len(page.requests), page.errors) == (1, [])


@pytest.mark.slow
def test_the_template_becomes_a_day_with_a_page_for_each_driver():
    run("template")
    assert "None is overwritten" in run("template", status=2).stderr
    assert all(cell.comment for cell in openpyxl.load_workbook("day.xlsx")["Vehicles"][1])
    flags = ["--generations", 3, "--no-track", "--out", "plan.html", "--out", "plan.csv"]
    assert "Warning" not in run("solve", "day.xlsx", *flags, "--capacity", 130).stdout
    rows = read_csv("plan.csv")
    bakery = next(row for row in rows if row["id"] == "Bakery")
    assert (bakery["window"], bakery["remark"]) == ("08:00–10:00", "Back door")
    assert "08:00" <= bakery["departure"] <= "10:10"
    with open_page(Path("plan.html").absolute().as_uri()) as page:
        drivers = page.locator(".driver").count()
        assert drivers == len({row["route"] for row in rows} - {""})
        assert page.locator("#timeline .serve").count() == drivers
        assert page.locator("#timeline .window").first.bounding_box()["width"] > 100
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        extra = 1 + page.locator("#left-out").count()
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == drivers + extra


def test_tiles_come_only_from_the_server_that_is_named(solved):
    url = f"http://127.0.0.1:{free_port()}/{{z}}/{{x}}/{{y}}.png"
    experiments.write_plan(*solved, "plan.html", tiles=url, tiles_credit="<b>Ours")
    with open_page(Path("plan.html").absolute().as_uri()) as page:
        page.locator("#frame image").first.wait_for(state="attached")
        x, y = (page.locator("#frame .depot rect").bounding_box()[key] + 7 for key in "xy")
        under = page.evaluate(
            "([x, y]) => [...document.querySelectorAll('#frame image')].find(one => {"
            "const box = one.getBoundingClientRect();"
            "return box.left <= x && x < box.right && box.top <= y && y < box.bottom"
            "}).href.baseVal",
            [x, y],
        )
        z, *tile = map(int, re.findall(r"/(\d+)/(\d+)/(\d+)\.png", under)[0])
        north = math.asinh(math.tan(math.radians(50)))
        assert tile == [int(2**z * (8 + 180) / 360), int(2**z * (1 - north / math.pi) / 2)]
        assert page.locator("#frame").get_by_text("<b>Ours").is_visible()
    with pytest.raises(hea.InputError, match="Give a URL like"):
        experiments.write_plan(*solved, "plan.html", tiles="javascript:{z}{x}{y}")


def test_roads_without_the_extra_say_how_to_get_it(monkeypatch):
    monkeypatch.setattr("hea.roads.extract.find_spec", lambda name: None)
    Path("map.osm.pbf").touch()
    with pytest.raises(hea.InputError, match=r"pip install '\.\[roads\]'.*Python 3\.12"):
        hea.read_instance(ROOT / "examples/stops.csv", capacity=1200, roads="map.osm.pbf")


def test_check_names_the_rounding_under_which_a_cost_holds():
    nodes = "NODE_COORD_SECTION\n1 0 0\n2 1 1\nDEMAND_SECTION\n1 0\n2 1\nEOF"
    Path("a.vrp").write_text(f"NAME : a\nDIMENSION : 2\nCAPACITY : 5\nDISTANCE : 3\n{nodes}")
    Path("a.sol").write_text("Route #1: 1\nCost 2.83\n")
    done = run("check", "a.vrp", "a.sol", status=1)
    assert "under --round exact" in done.stderr and "Warning: distances are rounded" in done.stdout
