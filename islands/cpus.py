"""How many CPUs this process may keep busy."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

#: Under /sys/fs/cgroup, for versions 2 and 1: a tree, and the files with its quota and period.
_QUOTAS = {"": ("cpu.max",), "cpu": ("cpu.cfs_quota_us", "cpu.cfs_period_us")}


def usable_cpus(root: Path = Path("/")) -> int:
    """A part of a CPU is rounded down, as throttled trials would lose search time."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min([cores or 1, *_quotas(root)]))


def _quotas(root: Path) -> Iterator[int]:
    """Yield the limit of each control group that holds this process, such as a container's."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        for tree in _QUOTAS.keys() & controllers.split(","):
            own = Path(path.lstrip("/"))
            for group in (own, *own.parents):
                folder = root / "sys/fs/cgroup" / tree / group
                with suppress(OSError, ValueError):  # no file, or "max"
                    text = " ".join((folder / name).read_text() for name in _QUOTAS[tree])
                    quota, period = map(int, text.split())
                    if quota > 0:
                        yield quota // period
