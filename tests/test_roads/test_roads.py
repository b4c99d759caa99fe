"""`--roads` on the real engines. These need Python 3.12, so `make test-newest` runs them."""

import json
import os
import random
import re
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest
from support import roads
from support.browser import open_page
from support.commands import need, read_csv, run
from support.roads import BLOCK_KM, at

import experiments
import hea
from hea.utilities.folders import cache_root

PLACES = {"Yard": (2.5, 0), "East": (6.5, 0), "North": (6, 7.5), "Twin": (6, 7.5)}


@pytest.fixture(autouse=True)
def _grid():
    roads.write_grid("grid.osm")


@pytest.fixture(params=["extract", "valhalla", "osrm"])
def source(request):
    """Yield what `--roads` is given, and a function that takes the engine away."""
    roads.need_package("valhalla")
    with ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        if request.param == "extract":
            yield "grid.osm", lambda: patch.delattr("hea.roads.extract.open_extract")
        else:
            start = getattr(roads, f"{request.param}_server")
            yield stack.enter_context(start("grid.osm", pairs=150)).url, stack.close


def read(places, source, **options):
    rows = [
        f"{name},{'depot' if name == 'Yard' else 'customer'},{at(*place)[1]},{at(*place)[0]},"
        + ("," if name == "Yard" else "10,5")
        for name, place in places.items()
    ]
    Path("stops.csv").write_text("\n".join(["id,type,lat,lon,demand,service (min)", *rows]))
    return hea.read_instance("stops.csv", capacity=100, roads=source, **options)


def scattered(count):
    draw = random.Random(1)
    return {f"c{n}": (draw.randrange(12), draw.randrange(1, 11) + 0.5) for n in range(count)}


def test_distances_follow_the_streets_and_their_direction(source):
    instance = read(PLACES, source[0])
    blocks = instance.distances / BLOCK_KM
    assert blocks[0, 1] == pytest.approx(4, abs=0.1)
    assert blocks[1, 0] == pytest.approx(8, abs=0.1)  # round the block, against the one-way street
    assert blocks[0, 2] == pytest.approx(11, abs=0.1)
    assert blocks[2, 3] == 0
    assert 10 < instance.distances[0, 2] / instance.durations[0, 2] < 35  # km/h
    assert not [note for note in instance.notes if "Warning" in note]


def test_limits_are_respected_and_nothing_is_asked_twice(source):
    places, heard = PLACES | scattered(70), []
    first = read(places, source[0], progress=heard.append)
    assert heard[-1].endswith("100%") and np.isfinite(first.distances).all()
    manhattan = abs(first.coordinates[:, None] - first.coordinates).sum(axis=2) / roads.STEP
    assert (first.distances / BLOCK_KM > manhattan - 0.1).all()
    assert np.median(first.distances / BLOCK_KM - manhattan) < 0.5
    more = read(places | {"New": (3, 3.5)}, source[0])
    assert (more.distances[:-1, :-1] == first.distances).all() and more.distances[0, -1] > 0
    one_long_route = first.replace(capacity=1000)
    result = hea.solve(one_long_route, generations=1)
    experiments.write_plan(one_long_route, result, "first.geojson")

    source[1]()
    again = read(places, source[0]).replace(capacity=1000)
    assert again.digest == one_long_route.digest
    experiments.write_plan(again, result, "again.geojson")
    assert Path("again.geojson").read_text() == Path("first.geojson").read_text()
    line = json.loads(Path("again.geojson").read_text())["features"][0]
    steps = abs(np.diff(line["geometry"]["coordinates"], axis=0)) / roads.STEP
    assert (steps.min(axis=1) < 0.01).all()  # never across a block
    assert steps.sum() * BLOCK_KM == pytest.approx(line["properties"]["distance"], rel=0.03)


def test_stops_far_from_a_road_or_cut_off_are_named(source):
    notes = read(PLACES | {"Field": (6, 14)}, source[0]).notes
    assert any("far from any road" in note and "'Field' (row 6) 0.7 km" in note for note in notes)
    # OSRM moves a stop from a small island of roads to the mainland, and Valhalla does not.
    try:
        said = " ".join(read(PLACES | {"Isle": (55, 3.5)}, source[0]).notes)
    except hea.InputError as error:
        said = str(error)
    assert re.search(r"(from a depot and back to|planned at the nearest:) 'Isle' \(row 6\)", said)


def test_the_command_stays_on_this_machine_and_draws_the_streets():
    roads.need_package("valhalla")
    read(PLACES | scattered(20), None)
    flags = ["--capacity", 100, "--generations", 2, "--no-track", "--roads", "grid.osm"]
    flags += ["--out", "plan.html", "--out", "plan.csv", "--plot", "plan.png"]
    Path("own").mkdir()
    for kernels in cache_root().glob("*"):
        if not kernels.name.startswith("roads"):
            Path("own", kernels.name).symlink_to(kernels)
    watch = [need("strace"), "-f", "-o", "calls", "-e", "trace=connect,bind,sendto"]
    done = run("solve", "stops.csv", *flags, env=os.environ | {"HEA_CACHE_DIR": "own"}, under=watch)
    assert "km on the road" in done.stdout and "Building the road network" in done.stderr
    assert "AF_INET" not in Path("calls").read_text()
    assert len(read_csv("plan.csv")) > 23
    with open_page(Path("plan.html").absolute().as_uri()) as page:
        assert page.locator("#streets").bounding_box()["width"] > 300
        assert page.locator("#frame").get_by_text("OpenStreetMap contributors").is_visible()
        assert (
            page.evaluate(
                "Math.max(...[...document.querySelectorAll('.arc')].map(a => a.points.length))"
            )
            > 4
        )
        assert (len(page.requests), page.errors) == (1, [])


@pytest.mark.parametrize(
    "content", [b"", b"id,type\n", b'<osm version="0.6"></osm>', b"\0\0\0\r\n\tOSMHeader\x18"]
)
def test_what_is_no_extract(content):
    roads.need_package("valhalla")
    Path("map.osm.pbf").write_bytes(content)
    for _ in range(2):
        with pytest.raises(hea.InputError, match="no road network can be built"):
            read(PLACES, "map.osm.pbf")


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [(302, "", "status 302"), (200, "<html>", "root URL"), (200, "[]", "neither as Valhalla nor")],
)
def test_what_is_no_engine_is_refused_without_its_key(status, body, message):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(429 if len(asked) == 1 else status)
            self.send_header("Retry-After", "0")
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(body.encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with pytest.raises(hea.InputError, match=message) as refusal:
            read(PLACES, f"http://me:secret@127.0.0.1:{server.server_port}/?key=secret")
        server.shutdown()
    assert "secret" not in str(refusal.value)
    assert asked[:2] == ["/status?key=secret"] * 2 and "/elsewhere" not in asked
