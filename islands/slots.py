"""The driver's share of a cluster: one actor for each CPU, kept from trial to trial.

A trial gets all its slots at once or none, and never wants more than there are. So trials cannot
deadlock by each holding a part of what they need.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from typing import Any

import ray

from hea.callbacks import Callbacks
from hea.errors import HeaError
from islands.builds import build
from islands.worker import Worker

#: An actor that has not started by then is waiting for a CPU that another program holds.
_GRACE_SECONDS = 30.0
_FAILED_STARTS = 3

_Actor: Any = ray.remote(Worker)


@dataclass(eq=False)
class WorkerSlot:
    """One CPU. Islands beyond the CPUs take turns in its actor."""

    actor: Any
    node: str = ""
    asked: float = field(default_factory=time.monotonic)


def last_line(error: BaseException) -> str:
    """Return the gist of an error from Ray, whose text holds whole tracebacks."""
    cause = getattr(error, "cause", None)
    if cause is not None and not isinstance(error, ray.exceptions.RayActorError):
        return f"{type(cause).__name__}: {cause}"[:500]
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return (lines[-1] if lines else type(error).__name__)[:500]


class WorkerSlots:
    def __init__(self, most: int | None, callbacks: Callbacks) -> None:
        self._most, self._callbacks = most, callbacks
        self._all: list[WorkerSlot] = []
        self._free: list[WorkerSlot] = []
        self.greetings: dict[Any, WorkerSlot] = {}  # calls to `hello` that are on their way
        self._cpus, self._counted, self._failed_starts, self._warned = 0, -1e9, 0, False

    @property
    def cpus(self) -> int:
        if time.monotonic() > self._counted + 2:
            cpus = int(ray.cluster_resources().get("CPU", 0))
            self._cpus, self._counted = max(1, min(cpus, self._most or cpus)), time.monotonic()
        return self._cpus

    def grow(self, wanted: int) -> None:
        while len(self._all) < min(wanted, self.cpus):
            slot = WorkerSlot(_Actor.options(num_cpus=1, scheduling_strategy="SPREAD").remote())
            self._all.append(slot)
            self._greet(slot)

    def take(self, wanted: int) -> list[WorkerSlot] | None:
        overdue = sum(
            time.monotonic() > slot.asked + _GRACE_SECONDS for slot in self.greetings.values()
        )
        count = max(1, min(wanted, len(self._all) - overdue, self.cpus))
        if overdue == len(self._all) > 0 and not self._warned:
            self._warned = True
            self._callbacks.message(
                "Waiting for a free CPU on the cluster. 'ray status' shows who holds them."
            )
        if len(self._free) < count:
            return None
        taken, self._free = self._free[:count], self._free[count:]
        return taken

    def give_back(self, slots: list[WorkerSlot]) -> None:
        self._free += slots

    def recheck(self, slots: list[WorkerSlot]) -> None:
        """After a failure, let no slot of the trial, nor any idle one, work until it answers."""
        for slot in slots + self._free:
            self._greet(slot)
        self._free = []

    def hear(self, greeting: Any) -> None:
        slot = self.greetings.pop(greeting)
        try:
            their_build, slot.node = ray.get(greeting)
        except ray.exceptions.RayError as error:
            self._all.remove(slot)
            ray.kill(slot.actor)
            self._failed_starts += not slot.node
            if self._failed_starts > _FAILED_STARTS * self.cpus:
                raise HeaError(
                    f"Workers fail to start: {last_line(error)} Is hea-islands on every node?"
                ) from None
            return
        if their_build != build():
            raise HeaError(
                f"Node {slot.node[:8]} has hea-islands {their_build}, the driver {build()}. "
                "Install the same build on every node."
            )
        self._failed_starts = 0
        self._free.append(slot)

    def close(self) -> None:
        for slot in self._all:
            ray.kill(slot.actor)

    def _greet(self, slot: WorkerSlot) -> None:
        slot.asked = time.monotonic()
        self.greetings[slot.actor.hello.remote()] = slot
