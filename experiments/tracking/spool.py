"""Records that wait on disk to be sent.

Each command has a locked folder of its own. One whose lock is free was left by a command that
has ended, and the next command sends what it holds, and any record that was put back by hand.
"""

from __future__ import annotations

import itertools
import time
import uuid
from collections import deque
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from experiments.tracking.records import Record
from hea.formats.files import write_atomically


class Spool:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.aside = root.with_name("refused")
        self.waiting: deque[Path] = deque()  # oldest first
        self._numbers = itertools.count()
        self._folder = root / f"{time.time_ns()}-{uuid.uuid4().hex[:8]}"
        root.mkdir(parents=True, exist_ok=True)
        self._locks = {self._folder: _claim(self._folder)}
        self._folder.mkdir()
        for path in sorted(root.iterdir()):
            with suppress(Timeout, FileNotFoundError):  # another command has taken it
                if path.suffix == ".json":
                    self.waiting.append(path.rename(self._next_path()))
                elif path.is_dir() and path != self._folder:
                    self._locks[path] = _claim(path)
                    self.waiting += sorted(path.glob("*.json"))

    def __len__(self) -> int:
        return len(self.waiting)

    def add(self, record: Record) -> None:
        write_atomically(path := self._next_path(), record.model_dump_json())
        self.waiting.append(path)

    def set_aside(self, path: Path) -> Path:
        self.aside.mkdir(exist_ok=True)
        return path.rename(self.aside / f"{path.parent.name}-{path.name}")

    def close(self) -> None:
        for folder, lock in self._locks.items():
            with suppress(OSError):  # it stays if anything is left in it
                folder.rmdir()
                folder.with_suffix(".lock").unlink()
            lock.release()

    def _next_path(self) -> Path:
        return self._folder / f"{next(self._numbers):09}.json"


def _claim(folder: Path) -> FileLock:
    lock = FileLock(folder.with_suffix(".lock"), timeout=0)
    lock.acquire()
    return lock
