"""A street grid, and the real Valhalla and OSRM servers on it, on loopback."""

import json
import subprocess
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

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


@contextmanager
def _serving(port, *command):
    with started(*command) as server:
        wait_for(lambda: listens(port) or server.poll() is not None)
        assert server.poll() is None, server.log.read_text()
        server.url = f"http://127.0.0.1:{port}"
        yield server


def valhalla_server(grid, pairs):
    programs = need_package("valhalla") / "bin"
    from hea.roads import extract

    (folder := Path("valhalla").absolute()).mkdir()
    extract._build(Path(grid), folder)
    settings, port = extract._configuration(folder / "tiles"), free_port()
    settings["httpd"]["service"]["listen"] = f"tcp://127.0.0.1:{port}"  # or it listens on all
    settings["service_limits"]["auto"] |= {"max_matrix_location_pairs": pairs, "max_locations": 20}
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
