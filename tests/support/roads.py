"""A street grid, and the real Valhalla and OSRM servers on it, on loopback."""

import json
import math
import re
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import urlopen

import numpy as np

from support.commands import free_port, lacking, listens, started, wait_for

#: Degrees between streets, at the equator, and the same in km.
STEP, BLOCK_KM = 0.002, 0.2224
WEST = 10.0


def need_package(name):
    spec = find_spec(name) or lacking(f"{name} is not installed; `make test-newest` has it")
    return Path(spec.origin).parent


def at(column, row):
    return WEST + STEP * column, STEP * row


def write_grid(path, side=12):
    """The southernmost street is one-way, eastwards. Far in the east lies a grid of its own."""
    nodes, ways = [], []
    for first, count in ((0, side), (side + 40, 8)):
        numbers = {}
        for row in range(count):
            for column in range(count):
                numbers[column, row], (lon, lat) = len(nodes) + 1, at(first + column, row)
                nodes.append(f'<node id="{len(nodes) + 1}" version="1" lon="{lon}" lat="{lat}"/>')
        for line in range(count):
            for along in ([(k, line) for k in range(count)], [(line, k) for k in range(count)]):
                tags = {"highway": "residential" if line % 10 else "secondary", "maxspeed": 30}
                tags |= {"oneway": "yes"} if along[-1] == (side - 1, 0) else {}
                body = "".join(f'<nd ref="{numbers[place]}"/>' for place in along)
                body += "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
                ways.append(f'<way id="{len(ways) + 1}" version="1">{body}</way>')
    Path(path).write_text("\n".join(['<osm version="0.6">', *nodes, *ways, "</osm>"]))


def write_ways(path, *ways):
    """Each way is its corners, as longitude and latitude, and its tags."""
    numbers, lines = {}, []
    for corners, tags in ways:
        points = [corners[0]]
        for start, end in pairwise(corners):
            steps = math.ceil(math.dist(start, end) / 0.02)
            points += np.linspace(start, end, steps + 1)[1:].tolist()
        nodes = [numbers.setdefault(tuple(np.round(x, 6)), len(numbers) + 1) for x in points]
        pairs = ({"highway": "primary"} | tags).items()
        text = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs)
        for start, end in pairwise(nodes):
            body = f'<nd ref="{start}"/><nd ref="{end}"/>{text}'
            lines.append(f'<way id="{len(lines) + 1}" version="1">{body}</way>')
    nodes = [f'<node id="{n}" version="1" lon="{x}" lat="{y}"/>' for (x, y), n in numbers.items()]
    Path(path).write_text("\n".join(['<osm version="0.6">', *nodes, *lines, "</osm>"]))


def write_stops(places):
    """Places are longitude and latitude by name. Those whose name starts with Yard are depots."""
    rows = [
        f"{name},depot,{lat},{lon},"
        if name.startswith("Yard")
        else f"{name},customer,{lat},{lon},1"
        for name, (lon, lat) in places.items()
    ]
    Path("stops.csv").write_text("\n".join(["id,type,lat,lon,demand", *rows]))
    return "stops.csv"


@contextmanager
def gateway(url, tls=None):
    """Yield a proxy in front of a real engine, which takes a key in the path or the query.

    Its `fault` is called with each request's handler, and returns true if it has dealt with it.
    With an `SSLContext` as `tls`, it speaks HTTPS.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            proxy.requests.append(self)
            if proxy.fault(self):
                return
            path = re.search(r"/(status|locate|sources_to_targets|table|route)\b.*", self.path)[0]
            path = re.sub(r"key=[^&]*&?", "", path)
            try:
                reply = urlopen(url + path, self.body or None)
            except HTTPError as error:
                reply = error
            with reply:
                self.answer(reply.status, reply.read())

        do_POST = do_GET

        def answer(self, status, body=b"", **headers):
            self.send_response(status)
            for name, value in ({"Content_Length": len(body)} | headers).items():
                self.send_header(name.replace("_", "-"), str(value))
            self.end_headers()
            self.wfile.write(body)
            return True

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        proxy.requests, proxy.fault = [], lambda request: False
        proxy.host = f"127.0.0.1:{proxy.server_port}"
        proxy.url = f"{'https' if tls else 'http'}://{proxy.host}"
        if tls:
            proxy.socket = tls.wrap_socket(proxy.socket, server_side=True)
        threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()


@contextmanager
def _serving(port, *command):
    with started(*command) as server:
        wait_for(lambda: listens(port) or server.poll() is not None)
        assert server.poll() is None, server.log.read_text()
        server.url = f"http://127.0.0.1:{port}"
        yield server


def valhalla_server(grid, pairs=None):
    """It has Valhalla's default limits, but for the `pairs` of a matrix if those are given."""
    programs = need_package("valhalla") / "bin"
    import valhalla

    from hea.roads import extract

    (folder := Path("valhalla").absolute()).mkdir()
    extract._build(Path(grid), folder)
    settings, port = json.loads(json.dumps(valhalla.get_config("", folder / "tiles"))), free_port()
    settings["httpd"]["service"]["listen"] = f"tcp://127.0.0.1:{port}"  # or it listens on all
    if pairs:
        settings["service_limits"]["auto"]["max_matrix_location_pairs"] = pairs
    # Its own sockets must not be those of another Valhalla.
    text = json.dumps(settings).replace("ipc:///tmp/", f"ipc://@hea-{port}-")
    (folder / "settings.json").write_text(text)
    return _serving(port, programs / "valhalla_service", folder / "settings.json", 1)


def osrm_server(grid, pairs):
    root, port = need_package("osrm"), free_port()
    for step in (
        ["osrm-extract", "-p", root / "share/profiles/car.lua", grid],
        ["osrm-contract", "grid"],
    ):
        subprocess.run([root / "bin" / step[0], *step[1:]], check=True, capture_output=True)
    limits = ["--max-table-size", int(pairs**0.5), "--max-viaroute-size", 10]
    return _serving(
        port, root / "bin/osrm-routed", "grid", "--ip", "127.0.0.1", "--port", port, *limits
    )
