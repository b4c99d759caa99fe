"""Recording in the background, so that MLflow neither slows a search nor fails it."""

from __future__ import annotations

import re
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Self

from pydantic import ValidationError

from experiments.tracking.location import runs_folder, tracking_uri
from experiments.tracking.records import Record
from experiments.tracking.sender import Sender
from experiments.tracking.spool import Spool

_RETRY_SECONDS = 15.0
_INTERRUPT_SECONDS = 0.2


def open_spool() -> Spool:
    try:
        return Spool(runs_folder() / "unsent")
    except OSError:
        return Spool(Path(tempfile.mkdtemp(prefix="hea-unsent-")))


class Recorder:
    """Use in a `with` block, whose end waits until all is sent or the server has failed."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._uri, self._spool = say, tracking_uri(), open_spool()
        self._sender: Sender | None = None
        self._error: str | None = None
        self._turn = threading.Lock()  # at the sender
        self._wake, self._closing, self._abandoned = threading.Event(), threading.Event(), False
        self._thread = threading.Thread(target=self._work, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._abandoned = kind is not None and issubclass(kind, KeyboardInterrupt)
        self._closing.set()
        self._wake.set()
        if len(self._spool) > 50 and not (self._error or self._abandoned):
            self._say(f"Sending the last {len(self._spool)} runs to MLflow.")
        self._thread.join(_INTERRUPT_SECONDS if self._abandoned else None)
        if self._spool:
            cause = f" ({self._error})" if self._error else ""
            self._say(
                f"{len(self._spool)} runs are not in MLflow yet{cause}. They are kept in "
                f"{self._spool.root} and are sent at the next start."
            )
        if not self._thread.is_alive():
            self._spool.close()

    def add(self, record: Record) -> None:
        try:
            self._spool.add(record)
        except OSError as error:
            self._say(f"The run '{record.name}' cannot be kept for MLflow ({error.strerror}).")
        self._wake.set()

    def has(self, experiment: str, key: str, stamp: str) -> bool:
        """Say whether a record is known to have arrived."""
        with self._turn:
            try:
                return not self._error and self._connected().has(experiment, key, stamp)
            except Exception as error:
                self._failed(error)
                return False

    def _work(self) -> None:
        while True:
            self._wake.clear()
            is_last = self._closing.is_set()
            is_sent = self._send_waiting()
            if is_last or self._abandoned or (self._closing.is_set() and not is_sent):
                return
            if is_sent:
                self._wake.wait()
            else:
                self._closing.wait(_RETRY_SECONDS)

    def _send_waiting(self) -> bool:
        try:
            for path in self._spool.waiting():
                if self._abandoned:
                    return False
                try:
                    record = Record.model_validate_json(path.read_bytes())
                except (FileNotFoundError, ValidationError):
                    continue  # removed by hand, or written by a later release
                with self._turn:
                    self._connected().send(record)
                self._error = None
                path.unlink()
        except Exception as error:  # MLflow passes on errors of HTTP, SQL and the file system
            with self._turn:
                self._failed(error)
            return False
        return True

    def _connected(self) -> Sender:
        self._sender = self._sender or Sender(self._uri)
        return self._sender

    def _failed(self, error: Exception) -> None:
        if not (self._error or self._closing.is_set()):
            self._say("MLflow cannot be reached. The work goes on, and its records are kept.")
        without_password = re.sub(r"//[^/@\s]*@", "//", " ".join(str(error).split()))
        # A failed call may have left a run that the sender does not know of, so it starts afresh.
        self._sender, self._error = None, without_password[:160] or type(error).__name__
