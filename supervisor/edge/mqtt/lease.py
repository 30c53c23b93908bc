"""Which instance may command a reactor. The broker's order of messages decides.

An instance publishes a claim, and holds the lease when the claim comes back with no rival's before
it. It holds for less time than a rival waits, so that a holder that is cut off stops first.

Each retained message also carries the record of the held action. So the broker keeps a copy of it,
and a standby has it before the plant has the command.

An instance for drills gives way to a real one for good, and a real one ignores a drill's record.

Over a direct link, a rival that is seen at the PLC counts like one that is heard at the broker.
"""

import math
import random
import uuid
from typing import NamedTuple

from supervisor.edge.held.record import Record
from supervisor.edge.mqtt.codec import encode
from supervisor.edge.payloads import BadMessage, as_object, read_json, read_number
from supervisor.edge.plc.writers import Writers

_RENEW_EVERY = (0.75, 1.25)  # at random, or the reactors of a process would all renew at once
_HOLD = 3.0
_WAIT = 3.5
_WAIT_AFTER_A_WILL = 0.5  # the will may be a third instance's: let the holder speak up
_ECHO_TIMEOUT = 5.0


class Shared(NamedTuple):
    """A record that another instance has published."""

    record: Record
    from_holder: bool
    """That instance is in command at this moment."""


class Lease:
    """Times are on the monotonic clock."""

    def __init__(self, drill: bool = False) -> None:
        self.reactor_is_real = False
        """This instance is for drills, and has heard from one that is not."""
        self.writers: Writers | None = None
        """What a direct link shows of other instances."""
        self._instance, self._drill = uuid.uuid4().hex, drill
        self._knows_a_drill = False
        self._held_until = self._rival_until = self._standby_until = -math.inf
        self._next_message = -math.inf
        self._asked_at = math.inf  # of the oldest message that has not come back
        self._rival_is_live = False

    def connected(self, now: float) -> None:
        self._held_until, self._next_message, self._asked_at = -math.inf, now, math.inf
        if self._rival_is_live:  # after a broker's restart, let the holder go on
            self._rival_until = now + _WAIT

    def holds(self, now: float) -> bool:
        return now < self._held_until

    def stands_by(self, now: float) -> bool:
        return now < self._rival_until or self.reactor_is_real or self._rival_writes(now)

    def _rival_writes(self, now: float) -> bool:
        return self.writers is not None and self.writers.has_rival(now)

    @property
    def stranger_writes(self) -> bool:
        """This instance is for drills, and the PLC is commanded by one that is not known to be."""
        commanded = self.writers is not None and self.writers.foreign > 1
        return self._drill and commanded and not self._knows_a_drill

    def undecided(self, now: float) -> bool:
        """An answer is moments away, and worth waiting for."""
        yields = self._rival_until - now > _WAIT_AFTER_A_WILL or self._rival_writes(now)
        return not (self.holds(now) or yields or self.unanswered(now))

    def unanswered(self, now: float) -> bool:
        return not self.stands_by(now) and now - self._asked_at > _ECHO_TIMEOUT

    def rivalry(self, now: float) -> str | None:
        if self.writers and self._rival_writes(now):
            return f"it writes {self.writers.tag}, and this one stands by"
        if self.stands_by(now):
            return "it commands, and this one stands by" if self._rival_is_live else None
        return "this one commands, and it stands by" if now < self._standby_until else None

    def is_due(self, now: float) -> bool:
        speaks = self._rival_is_live or not self.stands_by(now)
        return now >= self._next_message and speaks and not self.reactor_is_real

    def message(self, now: float, record: Record | None = None) -> tuple[bytes, bool]:
        """The payload to publish, and whether to retain it."""
        waiting = self.stands_by(now)
        self._next_message = now + random.uniform(*_RENEW_EVERY)
        self._asked_at = min(self._asked_at, now)
        if now < self._rival_until:
            self._next_message = min(self._next_message, self._rival_until)
        state = "standby" if waiting else "holding" if self.holds(now) else "claim"
        return self._encode(state, now, None if waiting else record), not waiting

    def farewell(self, now: float, record: Record | None) -> bytes:
        """The holder's last message, to be retained."""
        return self._encode("left", now, record)

    def _encode(self, state: str, now: float, record: Record | None) -> bytes:
        sender = {"instance": self._instance, "drill": self._drill}
        return encode(sender | {"state": state, "sent": now, "held": record})

    def hear(self, payload: bytes, retained: bool, now: float) -> Shared | None:
        """Raises ValueError for a message that is no lease, or whose record cannot be read."""
        if not payload:  # the retained message was cleared
            self.hear_will(now)
            return None
        message = as_object(read_json(payload))
        state, sent = message.get("state"), read_number(message.get("sent"))
        if state not in ("standby", "claim", "holding", "left") or "instance" not in message:
            raise BadMessage("not a lease")
        if message["instance"] == self._instance:
            self._asked_at = math.inf
            if state in ("claim", "holding") and not retained and not self.stands_by(now):
                self._held_until, self._rival_is_live = min(sent, now) + _HOLD, False
            return None
        if self._drill and message.get("drill") is False:
            self.reactor_is_real, self._held_until = True, -math.inf
            return None
        self._knows_a_drill |= not retained
        if state == "left":
            self.hear_will(now)
        elif state == "standby":
            self._standby_until = now + _WAIT
        elif retained and self.writers and self.writers.is_free(now):
            pass  # the PLC shows that its sender has gone
        elif state == "holding" or not self.holds(now):
            self._held_until, self._rival_until = -math.inf, now + _WAIT
            self._rival_is_live = not retained
            self._next_message = min(self._next_message, now + _RENEW_EVERY[0])
        if not message.get("held") or (message.get("drill") and not self._drill):
            return None
        return Shared(Record.model_validate(message["held"]), state == "holding" and not retained)

    def hear_will(self, now: float) -> None:
        """Some instance has gone: the holder says at once that it is not the one."""
        self._rival_until = min(self._rival_until, now + _WAIT_AFTER_A_WILL)
        self._next_message = min(self._next_message, max(now, self._rival_until))
