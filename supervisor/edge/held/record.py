"""The record of a reactor's held action. It depends on neither the release nor the reactor file."""

from typing import Self

from pydantic import BaseModel, ConfigDict

from policies import Command
from supervisor.core.events import EVENTS
from supervisor.edge.clock import DAY
from supervisor.edge.journal.entries import Step

QUENCH = "quench_requested"
RENEW_AFTER = 500
"""Commands after which an unchanged record is written again, so that its `seq` stays near."""
# No `seq` may be used twice. The numbers therefore jump beyond those that a record can have missed,
# and also move on with time, in case a run ends before it has written a record.
_SEQ_JUMP, _SEQ_PER_SECOND = 2 * RENEW_AFTER, 100


class Record(BaseModel):
    """Keys may be added but never changed, and a reader skips those that it does not know."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    revision: int
    """Grows with every change, across instances. If sent, it is at least the epoch time in ms."""
    written: float
    """Epoch seconds."""
    seq: int
    """Of the last command at that time."""
    jacket_setpoint: float | None
    """In K."""
    stop_feed: bool
    quench: bool
    reason: str = ""
    latches: dict[str, str] = {}
    """The details of the active alarms that need a reset, by name."""
    shelves: dict[str, float] = {}
    """By alarm, the end of its shelving on the plant's clock."""
    advisory: bool = False
    """The action was only advice."""

    @classmethod
    def of_step(cls, step: Step, written: float) -> Self:
        """From the journal of a release that kept no record."""
        decision = step.decision
        return cls(
            revision=round(1000 * written) if step.reaches_plant else 0,
            written=written,
            seq=step.seq,
            jacket_setpoint=decision.jacket_setpoint,
            stop_feed=decision.stop_feed,
            quench=decision.quench,
            reason=decision.reason,
            latches={name: "" for name in decision.alarms if latches(name)},
            advisory=not step.reaches_plant,
        )

    @property
    def command(self) -> Command:
        return Command(self.jacket_setpoint, self.stop_feed, self.quench, self.reason)


def latches(alarm: str) -> bool:
    """Whether this release knows the alarm, and needs an operator to reset it."""
    return alarm in EVENTS and EVENTS[alarm].latches


def unused_seq(seq: int, written: float, wall: float) -> int:
    """A number beyond all that can have been sent since `seq` was noted at `written`."""
    return seq + _SEQ_JUMP + int(_SEQ_PER_SECOND * min(max(wall - written, 0.0), DAY))
