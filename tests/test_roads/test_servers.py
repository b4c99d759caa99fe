"""Real servers with their default limits, and behind a gateway that fails in various ways."""

import json
import threading
import time
from contextlib import chdir
from email.utils import formatdate
from itertools import pairwise
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
from support import roads
from support.commands import free_port

import experiments
import hea
from experiments.plans.pictures.route_shapes import straight_lines_note
from hea.roads import server

PLACES = {"Yard": roads.at(2.5, 0)} | {f"c{n}": roads.at(n, 1.5 + n % 7) for n in range(11)}


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("engine")):
        roads.write_grid("grid.osm")
        with roads.valhalla_server("grid.osm") as started:
            yield started.url


@pytest.fixture
def gateway(engine):
    with roads.gateway(engine) as proxy:
        yield proxy


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    monkeypatch.setattr(server, "sleep", (taken := []).append)
    return taken


def read(url, places=PLACES):
    return hea.read_instance(roads.write_stops(places), capacity=100, roads=url)


def test_a_server_on_this_machine_is_not_asked_through_a_proxy(engine, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    assert read(f"{engine}?key=through-no-proxy").distances.max() > 0


def pairs_in(request):
    body = json.loads(request.body or "{}")
    return len(body.get("sources", ())) * len(body.get("targets", ()))


def test_pairs_beyond_the_default_limit_of_400_km():
    """The road runs 630 km east, 110 km north and back west. An island's road lies beside it."""
    corners = [(10, 0.1), (15.66, 0.1), (15.66, 1.1), (13, 1.1)]
    roads.write_ways("long.osm", (corners, {}), ([(10, 0.2), (12, 0.2)], {}))
    along = {"Yard": 0.01, "Yard 2": 5.65} | {f"w{n}": 0.05 * n for n in range(1, 5)}
    along |= {f"e{n}": 5.6 - 0.05 * n for n in range(4)} | {"Middle": 3.1}
    places = {name: (10 + degrees, 0.1) for name, degrees in along.items()}
    places["Opposite"], along["Opposite"] = (13.1, 1.1), 5.66 + 1 + 2.56
    with roads.valhalla_server("long.osm") as started, roads.gateway(started.url) as proxy:
        instance = read(proxy.url, places)
        km = 111.2 * np.array([along[name] for name in instance.ids])
        assert instance.distances == pytest.approx(abs(km[:, None] - km), rel=0.005)
        assert instance.durations == pytest.approx(instance.distances / 75, rel=0.2)
        assert not [note for note in instance.notes if "Warning" in note]
        assert len(proxy.requests) < 50

        proxy.requests.clear()
        island = {"Yard 3": (11, 0.2)} | {f"i{n}": (11.05 + n / 20, 0.2) for n in range(6)}
        instance = read(proxy.url, places | island)
        is_on_island = np.isin(instance.ids, list(island))
        assert (np.isinf(instance.distances) == (is_on_island[:, None] != is_on_island)).all()
        assert "168 such arcs are forbidden" in " ".join(instance.notes)
        assert sum("/route" in one.path for one in proxy.requests) < 80


def test_one_missed_route_forbids_nothing(engine, gateway):
    """Valhalla does this at a street that lorries may enter only to deliver."""
    yard, shop = (
        {"lon": round(x, 6), "lat": round(y, 6)} for x, y in map(PLACES.get, ("Yard", "c5"))
    )

    def fault(request):
        body = json.loads(request.body or "{}")
        if (yard, shop) in pairwise(body.get("locations", ())) and "/route" in request.path:
            return request.answer(400, b'{"error": "No path", "error_code": 442}')
        if shop not in body.get("targets", ()):
            return False
        with urlopen(engine + request.path, request.body) as reply:
            table = json.load(reply)
        for row in table["sources_to_targets"]["durations"]:
            row[body["targets"].index(shop)] = None
        return request.answer(200, json.dumps(table).encode())

    gateway.fault = fault
    ours, true = read(gateway.url).distances, read(engine).distances
    assert np.isfinite(ours).all() and ours[0, 6] >= true[0, 6] - 0.01
    assert ours[1:] == pytest.approx(true[1:], abs=0.02)


def test_the_query_is_a_part_of_the_caches_key(tmp_path):
    west, east = (10.01, 0), (10.02, 0)
    roads.write_ways(
        "grid.osm",
        ([(9.99, 0), west], {}),
        ([west, east], {"toll": "yes"}),
        ([east, (10.04, 0)], {}),
        ([west, (10.01, 0.02), (10.02, 0.02), east], {}),
    )
    places, queries = {"Yard": (10, 0), "Shop": (10.03, 0)}, ("", "?exclude=toll")
    with roads.osrm_server("grid.osm", 100) as started:
        km = [read(started.url + query, places).distances[0, 1] for query in queries]
    assert km == pytest.approx([3.3, 7.8], abs=0.1)
    assert [read(started.url + query, places).distances[0, 1] for query in queries] == km
    assert not [path for path in (tmp_path / "cache").rglob("*") if "toll" in path.name]


@pytest.mark.parametrize(
    "fault",
    [
        lambda request: True,
        lambda request: request.answer(200, b'{"cut', Content_Length=99),
        *(lambda request, status=one: request.answer(status) for one in (429, 500, 502, 503, 504)),
    ],
)
def test_a_passing_failure_changes_nothing(engine, gateway, fault):
    def fail_each_service_once(request):
        return [one.path for one in gateway.requests].count(request.path) == 1 and fault(request)

    gateway.fault = fail_each_service_once
    assert read(gateway.url).distances == pytest.approx(read(engine).distances, abs=0.01)


def test_retry_after_is_honoured(gateway, pauses):
    waits = [(429, "90"), (503, formatdate(time.time() + 200, usegmt=True)), (429, "soon")]

    def fault(request):
        return waits and request.answer(waits[0][0], Retry_After=waits.pop(0)[1])

    gateway.fault = fault
    read(gateway.url)
    assert pauses[0] == 90 and 100 < pauses[1] <= 200 and pauses[2:] == [4]
    waits.append((429, "7200"))
    with pytest.raises(hea.InputError, match="a pause of 120 min"):
        read(gateway.url + "/other")


def test_a_request_that_times_out_shrinks(engine, gateway, monkeypatch):
    monkeypatch.setattr(server, "_MATRIX_SECONDS", 0.5)
    ended = threading.Event()
    gateway.fault = lambda request: pairs_in(request) > 40 and ended.wait()
    try:
        assert read(gateway.url).distances == pytest.approx(read(engine).distances, abs=0.01)
    finally:
        ended.set()
    assert sum(pairs_in(one) > 40 for one in gateway.requests) == 1


@pytest.mark.parametrize("status", [429, 500, 504])
def test_a_lasting_failure_ends_with_a_message(gateway, status):
    gateway.fault = lambda request: pairs_in(request) and request.answer(status)
    with pytest.raises(hea.InputError, match=f"{gateway.host}.*status {status}.*again later"):
        read(gateway.url)
    assert len(gateway.requests) < 40


def test_every_output_is_written_when_shapes_fail(gateway, capsys):
    instance = read(gateway.url)
    result = hea.solve(instance, generations=1)
    gateway.fault = lambda request: request.answer(500)
    experiments.write_plan(instance, result, "plan.geojson")
    asked = len(gateway.requests)
    for name in ("plan.html", "plan.svg"):
        experiments.write_plan(instance, result, name)
        assert "<svg" in Path(name).read_text()
    assert len(gateway.requests) == asked
    line = json.loads(Path("plan.geojson").read_text())["features"][0]["geometry"]
    assert len(line["coordinates"]) == len(PLACES) + 1
    assert "status 500" in straight_lines_note(instance)
    assert capsys.readouterr().err.count("Warning: Some routes are drawn as straight lines") == 1

    gateway.fault = lambda request: False
    experiments.write_plan(instance := read(gateway.url), result, "plan.geojson")
    line = json.loads(Path("plan.geojson").read_text())["features"][0]["geometry"]
    assert len(line["coordinates"]) > 2 * len(PLACES) and straight_lines_note(instance) is None
