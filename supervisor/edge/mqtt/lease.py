"""Which instance may command a reactor. The broker's order of messages decides.

An instance publishes a claim, and holds the lease when the claim comes back with no rival's before
it. It holds for less time than a rival waits, so that a holder that is cut off stops first.
"""

import math
import random
import uuid

from supervisor.edge.mqtt.codec import encode
from supervisor.edge.payloads import BadMessage, as_object, read_json, read_number

_RENEW_EVERY = (0.75, 1.25)  # at random, or the reactors of a process would all renew at once
_HOLD = 3.0
_WAIT = 3.5
_WAIT_AFTER_A_WILL = 0.5  # the will may be a third instance's: let the holder speak up
_ECHO_TIMEOUT = 5.0


class Lease:
    """Times are on the monotonic clock."""

    def __init__(self) -> None:
        self._instance = uuid.uuid4().hex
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
        return now < self._rival_until

    def undecided(self, now: float) -> bool:
        """An answer is moments away, and worth waiting for."""
        yields = self._rival_until - now > _WAIT_AFTER_A_WILL
        return not (self.holds(now) or yields or self.unanswered(now))

    def unanswered(self, now: float) -> bool:
        return not self.stands_by(now) and now - self._asked_at > _ECHO_TIMEOUT

    def rivalry(self, now: float) -> str | None:
        if self.stands_by(now):
            return "it commands, and this one stands by" if self._rival_is_live else None
        return "this one commands, and it stands by" if now < self._standby_until else None

    def message(self, now: float) -> tuple[bytes, bool] | None:
        """The payload to publish now, if any, and whether to retain it."""
        waiting = self.stands_by(now)
        if now < self._next_message or (waiting and not self._rival_is_live):
            return None
        self._next_message = now + random.uniform(*_RENEW_EVERY)
        self._asked_at = min(self._asked_at, now)
        if waiting:
            self._next_message = min(self._next_message, self._rival_until)
        state = "standby" if waiting else "holding" if self.holds(now) else "claim"
        return encode({"instance": self._instance, "state": state, "sent": now}), not waiting

    def hear(self, payload: bytes, retained: bool, now: float) -> None:
        if not payload:  # the holder has stopped cleanly
            self.hear_will(now)
            return
        message = as_object(read_json(payload))
        state, sent = message.get("state"), read_number(message.get("sent"))
        if state not in ("standby", "claim", "holding") or "instance" not in message:
            raise BadMessage("not a lease")
        if message["instance"] == self._instance:
            self._asked_at = math.inf
            if state != "standby" and not retained and not self.stands_by(now):
                self._held_until, self._rival_is_live = min(sent, now) + _HOLD, False
        elif state == "standby":
            self._standby_until = now + _WAIT
        elif state == "holding" or not self.holds(now):
            self._held_until, self._rival_until = -math.inf, now + _WAIT
            self._rival_is_live = not retained
            self._next_message = min(self._next_message, now + _RENEW_EVERY[0])

    def hear_will(self, now: float) -> None:
        """Some instance has gone: the holder says at once that it is not the one."""
        self._rival_until = min(self._rival_until, now + _WAIT_AFTER_A_WILL)
        self._next_message = min(self._next_message, max(now, self._rival_until))
