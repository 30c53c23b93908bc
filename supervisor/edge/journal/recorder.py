"""One reactor's share of the journal: its entries, and a checkpoint whenever one is due."""

import random
import time

from supervisor.core import Supervisor
from supervisor.edge.journal.entries import (
    Body,
    Checkpoint,
    Operation,
    Step,
    encode_body,
    pack,
)
from supervisor.edge.journal.store import Row
from supervisor.edge.journal.writer import Journal
from supervisor.edge.reactor_file import ReactorFile
from supervisor.edge.version import VERSION

_STEPS_BETWEEN = (150, 250)  # at random, so that many reactors do not all take theirs at once
_WORK_BETWEEN = 0.5  # s of stepping that a restart may have to repeat
_KEEP_EVERY = 10
_SETTLE = 0.2


class Recorder:
    def __init__(self, journal: Journal, file: ReactorFile, last: Step | None, fresh: bool) -> None:
        self._journal, self._file, self._last = journal, file, last
        self._epoch = None if fresh else journal.epoch
        self._steps_left, self._work, self._count = random.randint(0, _STEPS_BETWEEN[0]), 0.0, 0

    def prepare(self, supervisor: Supervisor, seen: dict[str, float]) -> None:
        """Call before the supervisor is changed: entries are no use without a state before them."""
        if self.interrupted and (self._epoch is None or self._journal.snapshots.available):
            self.checkpoint(supervisor, seen)

    @property
    def interrupted(self) -> bool:
        """The journal takes entries, but none of this reactor's until its next snapshot."""
        return self._journal.accepting and self._epoch != self._journal.epoch

    def step(self, step: Step, took: float, supervisor: Supervisor, seen: dict[str, float]) -> None:
        repeated = step.trace and self._last and step.trace == self._last.trace
        self._last = step
        self._put("step", step._replace(trace=None) if repeated else step)
        self._steps_left -= 1
        self._work += took
        due = self._steps_left <= 0 or self._work > _WORK_BETWEEN
        if due and not step.failed and self._journal.snapshots.available:
            self.checkpoint(supervisor, seen)

    def break_off(self) -> None:
        """The supervisor's state no longer follows from the entries."""
        self._epoch = None

    def operation(self, operation: Operation) -> None:
        self._put("operation", operation)
        if operation.accepted:
            self._journal.settle(_SETTLE)

    def checkpoint(self, supervisor: Supervisor, seen: dict[str, float]) -> None:
        if not self._journal.accepting:
            return
        epoch = self._journal.epoch
        self._steps_left, self._work = random.randint(*_STEPS_BETWEEN), 0.0
        with self._journal.snapshots.spending():
            fresh, packed = epoch != self._epoch, pack(supervisor.snapshot())
        self._count = 0 if fresh else self._count + 1
        self._epoch = epoch
        kind = "interim" if self._count % _KEEP_EVERY else "checkpoint"
        self._put(kind, Checkpoint(VERSION, self._file.digest, fresh, self._last, seen), packed)

    def _put(self, kind: str, body: Body, snapshot: bytes | None = None) -> None:
        if self._epoch is not None:
            data, details = encode_body(body)
            row = Row(self._file.reactor.name, kind, time.time(), data, snapshot, details)
            self._journal.put(self._epoch, row)
