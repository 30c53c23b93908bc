"""Decides which record of a reactor is the true one, and renews it when something changes."""

import time
from collections.abc import Callable, Mapping

from policies import Command
from supervisor.edge.held.record import QUENCH, RENEW_AFTER, Record, unused_seq


class Keeper:
    """Records come from the state folder, from the journal, and from other instances."""

    def __init__(self, advisory: bool, save: Callable[[Record], None]) -> None:
        self.record: Record | None = None
        """The newest that is known."""
        self.seq = 0
        """Of the last cycle."""
        self._advisory, self._save = advisory, save
        self._inherited = False
        self._shared_revision = -1
        """Of the newest record that was inherited, or whose action was sent to the plant."""
        self._copied_revision = -1
        self._content: tuple[object, ...] = ()

    def skip_past(self, seq: int, written: float) -> None:
        self.seq = max(self.seq, unused_seq(seq, written, time.time()))

    def offer(self, record: Record, from_holder: bool = False) -> None:
        """Consider a record from elsewhere. That of the instance in command is true in any case."""
        if not from_holder and record.revision <= self._shared_revision:
            return
        self.record, self._shared_revision, self._inherited = record, record.revision, True
        if from_holder and record.revision != self._copied_revision:
            self._copied_revision = record.revision
            self._save(record)

    def to_share(self) -> Record | None:
        """The record for other instances, with the newest `seq` unless it is only passed on."""
        if not self.record or self._inherited:
            return self.record
        return self.record.model_copy(update={"seq": self.seq, "written": time.time()})

    def take_over(self) -> Record | None:
        """The inherited record, once. Call it only while this instance is in charge."""
        if not (self._inherited and (record := self.record)):
            return None
        self._inherited, self._content = False, ()
        self.skip_past(record.seq, record.written)
        if record.advisory and not self._advisory:  # advice must not turn into a quench
            others = {name: detail for name, detail in record.latches.items() if name != QUENCH}
            return record.model_copy(update={"quench": False, "latches": others})
        return record

    def note(
        self, command: Command, latches: dict[str, str], shelves: Mapping[str, float], sent: bool
    ) -> bool:
        """Keep the state after a cycle. Returns whether that made a new record."""
        if self._inherited:
            return False
        before, content = self.record, (command, set(latches), shelves)
        renewed = not before or content != self._content or self.seq - before.seq >= RENEW_AFTER
        if renewed:
            wall, self._content = time.time(), content
            self.record = Record(
                revision=max(before.revision + 1 if before else 0, round(1000 * wall) * sent),
                written=wall,
                seq=self.seq,
                jacket_setpoint=command.jacket_setpoint,
                stop_feed=command.stop_feed,
                quench=command.quench,
                reason=command.reason,
                latches=dict(latches),
                shelves=dict(shelves),
                advisory=self._advisory,
            )
            self._save(self.record)
        if sent and self.record:
            self._shared_revision = self.record.revision
        return renewed
