"""Records that wait on disk to be sent.

Each command has a locked folder of its own. One whose lock is free was left by a command that
has ended, and the next command sends what it holds.
"""

from __future__ import annotations

import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from experiments.tracking.records import Record
from hea.formats.files import write_atomically


class Spool:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.added = self.taken = 0
        self._folder = root / f"{time.time_ns()}-{uuid.uuid4().hex[:8]}"
        root.mkdir(parents=True, exist_ok=True)
        self._locks = {self._folder: _claim(self._folder)}
        self._folder.mkdir()
        self._inherited: list[Path] = []
        for folder in sorted(root.iterdir(), reverse=True):
            if folder.is_dir() and folder != self._folder:
                with suppress(Timeout):
                    self._locks[folder] = _claim(folder)
                    self._inherited += sorted(folder.glob("*.json"), reverse=True)

    def __len__(self) -> int:
        return len(self._inherited) + self.added - self.taken

    def add(self, record: Record) -> None:
        write_atomically(self._path(self.added), record.model_dump_json())
        self.added += 1

    def waiting(self) -> Iterator[Path]:
        """Yield the files, oldest first. One that the caller got through is not yielded again."""
        while self._inherited:
            yield self._inherited[-1]
            self._inherited.pop()
        while self.taken < self.added:
            yield self._path(self.taken)
            self.taken += 1

    def close(self) -> None:
        for folder, lock in self._locks.items():
            with suppress(OSError):  # it stays if anything is left in it
                folder.rmdir()
                folder.with_suffix(".lock").unlink()
            lock.release()

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:09}.json"


def _claim(folder: Path) -> FileLock:
    lock = FileLock(folder.with_suffix(".lock"), timeout=0)
    lock.acquire()
    return lock
