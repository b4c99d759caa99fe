"""Time and memory of `--roads`: python benchmarks/roads.py EXTRACT [STOPS]

The stops are points of the extract's streets, drawn at random. The cache starts empty.
"""

import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from hea.roads.extract import streets
from hea.roads.network import Network
from hea.roads.profiles import Profile

if __name__ == "__main__":
    extract, count = Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 500
    points = np.unique(streets(extract)[:, :2].astype(float), axis=0)
    stops = np.random.default_rng(0).permutation(points[np.isfinite(points[:, 0])])[:count]
    with tempfile.TemporaryDirectory() as os.environ["HEA_CACHE_DIR"]:
        for label in ("with the network's build", "again"):
            began = time.perf_counter()
            Network(str(extract)).table(stops, Profile("auto"))
            print(f"{len(stops)} stops, {label}: {time.perf_counter() - began:.1f} s")
    peaks = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(f"Peak: {max(one.ru_maxrss for one in peaks) / 1024:.0f} MiB")
