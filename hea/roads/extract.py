"""An OpenStreetMap extract, routed by Valhalla in this process. Nothing listens or calls out."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from hea.errors import InputError
from hea.model.geometry import Floats
from hea.roads.engines import Ask
from hea.utilities import size_limits

#: Rows of the whole table: a search from one origin costs the same for any number of targets.
BLOCK = (10, size_limits.MATRIX_STOPS)
_METRES = 5e6
#: Kinds of street, by how boldly they are drawn.
_RANKS = {
    f"{kind}{link}": rank
    for rank, kinds in enumerate(
        (
            "residential unclassified living_street pedestrian service road",
            "secondary tertiary",
            "motorway trunk primary",
        )
    )
    for kind in kinds.split()
    for link in ("", "_link")
}


def check_extra() -> None:
    if not all(find_spec(name) for name in ("valhalla", "osmium", "tzfpy")):
        have = "" if sys.version_info >= (3, 12) else f", and this is {sys.version.split()[0]}"
        raise InputError(
            "--roads with an extract needs Valhalla and its helpers: in the checkout, run "
            "pip install '.[roads]'. "
            f"That needs Python 3.12 or later{have}. A server's URL needs neither."
        )


def open_extract(path: Path, folder: Path, side: str, say: Callable[[str], None]) -> Ask:
    """`folder` holds the road network, which is built for one `side` of the road."""
    check_extra()
    import valhalla

    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "tiles.lock"):
        if not (folder / "tiles").exists():
            say(f"Building the road network of {path.name}. This is done once.")
            _build(path, folder, side)
    configuration, own = json.dumps(_configuration(folder / "tiles")), threading.local()

    def ask(action: str, request: dict[str, Any]) -> Any:
        if not hasattr(own, "actor"):
            with tempfile.NamedTemporaryFile("w", suffix=".json", dir=folder) as file:
                file.write(configuration)
                file.flush()
                own.actor = valhalla.Actor(Path(file.name))
        try:
            return getattr(own.actor, action.replace("sources_to_targets", "matrix"))(request)
        except RuntimeError as error:
            return {"error": str(error), "error_code": getattr(error, "code", 0)}

    return ask


def _configuration(tiles: Path) -> dict[str, Any]:
    import valhalla

    configuration: dict[str, Any] = json.loads(json.dumps(valhalla.get_config("", tiles)))
    for name in ("admin", "timezone", "landmarks", "traffic_extract", "transit_dir"):
        configuration["mjolnir"].pop(name, None)
    configuration["mjolnir"]["max_cache_size"] = 400 * 2**20
    configuration["thor"]["source_to_target_algorithm"] = "timedistancematrix"  # exact, and lean
    for own in configuration["service_limits"].values():
        if isinstance(own, dict) and "max_matrix_distance" in own:
            own |= {"max_matrix_distance": _METRES, "max_distance": 20 * _METRES}
            own |= {"max_matrix_location_pairs": BLOCK[0] * BLOCK[1], "max_locations": 10_000}
    return configuration


def _build(path: Path, folder: Path, side: str = "right") -> None:
    """Build aside, so that a build that is cut short is never taken for a whole one."""
    import osmium
    import valhalla

    with tempfile.TemporaryDirectory(dir=folder) as draft:
        tiles, settings, pbf = Path(draft, "tiles"), Path(draft, "settings.json"), path.absolute()
        tiles.mkdir()
        configuration = _configuration(tiles)
        # Valhalla looks the side up in a database of countries, and takes the left if that is
        # missing, as it is here. Told not to look, it takes the right.
        configuration["mjolnir"]["data_processing"]["use_admin_db"] = side == "left"
        settings.write_text(json.dumps(configuration))
        try:
            if _format(path) != "pbf":
                with osmium.SimpleWriter(pbf := Path(draft, "map.osm.pbf")) as writer:
                    osmium.apply(osmium.io.Reader(_file(path)), writer)
            osmium.io.Reader(osmium.io.File(str(pbf), "pbf")).close()
        except RuntimeError as error:
            raise _no_extract(path, str(error)) from None
        program = Path(valhalla.__file__).with_name("bin") / "valhalla_build_tiles"
        done = subprocess.run([program, "-c", settings, pbf], capture_output=True, cwd=draft)
        if done.returncode or not any(tiles.rglob("*.gph")):
            raise _no_extract(
                path, done.stderr.decode(errors="replace").strip()[-200:] or "no roads"
            )
        tiles.rename(folder / "tiles")


def _format(path: Path) -> str:
    with open(path, "rb") as file:
        start = file.read(64)
    if b"OSMHeader" in start:
        return "pbf"
    return {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2"}.get(start[:2], "osm")


def _file(path: Path) -> Any:
    """With an absolute path, as osmium would download one that looks like a URL."""
    import osmium

    return osmium.io.File(str(path.absolute()), _format(path))


def _no_extract(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path}: no road network can be built from it ({' '.join(cause.split())}). Give a whole "
        "OpenStreetMap extract, such as an .osm.pbf file."
    )


def streets(path: Path) -> Floats:
    """Return all streets as rows of longitude, latitude and rank, with a row of NaN after each."""
    check_extra()
    import osmium

    ways = osmium.FileProcessor(_file(path), osmium.osm.NODE | osmium.osm.WAY).with_locations()
    ways = ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
    ways = ways.with_filter(osmium.filter.TagFilter(*(("highway", kind) for kind in _RANKS)))
    lines = [np.empty((0, 3), np.float32)]
    for way in ways:
        rank = _RANKS[way.tags["highway"]]
        points = [(node.lon, node.lat, rank) for node in way.nodes if node.location.valid()]
        lines.append(np.array([*points, (np.nan,) * 3], np.float32))
    return np.concatenate(lines)
