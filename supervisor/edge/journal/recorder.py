"""One reactor's record: its newest snapshot and the entries since, in memory and in the journal.

The copy in memory restores the supervisor after the loss of a worker, whatever the disk does.
"""

import random
import time

from supervisor.edge.journal.entries import Body, Checkpoint, Operation, Step, encode_body
from supervisor.edge.journal.store import Row
from supervisor.edge.journal.writer import Journal
from supervisor.edge.reactor_file import ReactorFile
from supervisor.edge.recipes import has_steps_or_recipes
from supervisor.edge.version import VERSION
from supervisor.guards.fouling import BatchRecord

_STEPS_BETWEEN = (150, 250)  # at random, so that many reactors do not all take theirs at once
_WORK_BETWEEN = 0.5  # s of stepping that a restart may have to repeat
_KEEP_EVERY = 10


class Recorder:
    def __init__(self, journal: Journal | None, file: ReactorFile, last: Step | None) -> None:
        """`last` is the newest step in the journal, if the record continues there."""
        self.snapshot: bytes | None = None
        self.rows: list[Row] = []
        """The calls that the supervisor has answered since `snapshot`."""
        self._journal, self._file = journal, file
        self._epoch = journal.epoch if journal and last else None
        self._last = self._previous = last
        """The supervisor's last step, and the last of any kind."""
        self._opening: Row | None = None
        self.follows = False
        """The supervisor's state follows from the entries. A step that raises ends that."""
        self._steps_left, self._work, self._count = 0, 0.0, 0
        self.batches: tuple[BatchRecord, ...] = ()
        """The supervisor's finished batches. New ones are written with its next entry."""
        self._batches_put: tuple[int | None, tuple[BatchRecord, ...]] = None, ()

    @property
    def interrupted(self) -> bool:
        """The journal takes entries, but none of this reactor's until its next snapshot."""
        journal = self._journal
        return bool(journal and journal.accepting and self._epoch != journal.epoch)

    @property
    def wants_snapshot(self) -> bool:
        due = self._steps_left <= 0 or self._work > _WORK_BETWEEN
        return due or self.interrupted or not self.follows

    def open(self, snapshot: bytes, follows: bool, seen: dict[str, float]) -> None:
        """Begin with a supervisor that was just loaded, and whether it `follows` from the journal.

        If it does not, a checkpoint is written with its first entry. A start that fails before
        then leaves the journal as it was, and the next start finds the same changes.
        """
        self.follows, continues = follows, follows and not self.interrupted
        checkpoint = self._checkpoint(snapshot, seen)
        self._opening = None if continues else checkpoint
        self._steps_left = random.randint(1, _STEPS_BETWEEN[1])

    def use_file(self, file: ReactorFile) -> None:
        """It has the same meaning. A checkpoint that is kept names it after the next step."""
        self._file, self._steps_left, self._count = file, 0, -1

    def checkpoint(self, snapshot: bytes, seen: dict[str, float]) -> None:
        if self._opening:
            self._opening = self._checkpoint(snapshot, seen, fresh=True)
        else:
            self._put(self._checkpoint(snapshot, seen))

    def _checkpoint(self, snapshot: bytes, seen: dict[str, float], fresh: bool = False) -> Row:
        epoch = self._journal.epoch if self._journal and self._journal.accepting else None
        fresh |= not self.follows or epoch != self._epoch
        self.snapshot, self.rows, self.follows, self._epoch = snapshot, [], True, epoch
        self._steps_left, self._work = random.randint(*_STEPS_BETWEEN), 0.0
        self._count = 0 if fresh else self._count + 1
        kind = "interim" if self._count % _KEEP_EVERY else "checkpoint"
        body = Checkpoint(VERSION, self._file.digest, fresh, self._last, seen)
        return self._row(kind, body, snapshot)

    def step(self, step: Step, took: float) -> None:
        step = step if self.follows else step._replace(failed=True)
        step = step if has_steps_or_recipes(self._file.reactor) else step._replace(limit=None)
        repeated = step.trace and self._previous and step.trace == self._previous.trace
        self._previous = step
        row = self._row("step", step._replace(trace=None) if repeated else step)
        if step.failed:
            self._put(row)
            return
        self._last, self._steps_left, self._work = step, self._steps_left - 1, self._work + took
        self._put_call(row)

    def operation(self, operation: Operation) -> None:
        row = self._row("operation", operation)
        if operation.request and operation.request.order:
            self._put_call(row)
        else:
            self._put(row)

    def _put_call(self, row: Row) -> None:
        if self._opening:
            self._put(self._opening)
            self._opening = None
        self.rows.append(row)
        self._put(self._with_new_batches(row))

    def _with_new_batches(self, row: Row) -> Row:
        """In a new epoch the journal may be a new file, which then gets all of them."""
        (epoch, before), self._batches_put = self._batches_put, (self._epoch, self.batches)
        if epoch != self._epoch:
            return row._replace(batches=self.batches)
        if before is self.batches:
            return row
        return row._replace(batches=[record for record in self.batches if record not in before])

    def _row(self, kind: str, body: Body, snapshot: bytes | None = None) -> Row:
        data, details = encode_body(body)
        return Row(self._file.reactor.name, kind, time.time(), data, snapshot, details)

    def _put(self, row: Row) -> None:
        if self._journal and self._epoch is not None:
            self._journal.put(self._epoch, row)
