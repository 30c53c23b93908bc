"""Who commands a PLC, as its written heartbeat shows. This needs no broker.

An instance that sees the heartbeat change to a value that it did not write stands by, until the
heartbeat has been still for a while. That while is drawn at random, so that two instances which
have both given way do not both begin again.
"""

import math
import random
from collections import deque
from dataclasses import replace

from policies import Command

_FRESH = 3.0  # s for which a scan shows who writes
_WAIT = (3.5, 4.5)
_REMEMBERED = 256
_IDLE = Command()


class Writers:
    """Times are monotonic."""

    def __init__(self, tag: str) -> None:
        self.tag = tag
        """The heartbeat, with the address of its PLC."""
        self.foreign = 0
        """The changes that others have made since this instance last saw its own."""
        self._own: deque[float] = deque(maxlen=_REMEMBERED)
        self._shown: float | None = None
        self._seen_at = self._rival_until = -math.inf
        self._watched_at = math.inf
        self._wrote_last = False
        self._found = _IDLE

    def wrote(self, heartbeat: float | None) -> None:
        self._wrote_last, self._found = True, _IDLE
        if heartbeat is not None:
            self._own.append(heartbeat)

    def see(self, heartbeat: float | None, command: Command, at: float) -> None:
        """Take what the written tags showed in a scan."""
        if heartbeat is not None:
            before, self._shown, self._seen_at = self._shown, heartbeat, at
            if before is None:
                self._watched_at = at + _WAIT[0]
            elif heartbeat in self._own:
                self.foreign = 0
            elif heartbeat not in (before, 0):  # a PLC that restarts clears its tags
                self._rival_until = self._watched_at = at + random.uniform(*_WAIT)
                self.foreign, self._wrote_last = self.foreign + 1, False
        if not self._wrote_last:
            # A quench cannot be undone, and one that no live instance asks for may be a drill's.
            self._found = command if self.foreign else replace(command, quench=False)

    def has_rival(self, now: float) -> bool:
        return now < self._rival_until

    def is_watching(self, now: float) -> bool:
        """The heartbeat is still, but has not yet been so for long enough."""
        return now - self._seen_at < _FRESH and not (self.is_free(now) or self.has_rival(now))

    def is_free(self, now: float) -> bool:
        """The PLC itself shows that this instance may write."""
        watched = self._seen_at >= self._watched_at
        return now - self._seen_at < _FRESH and (self._wrote_last or watched)

    def take_found(self) -> Command:
        """What another run has left in the written tags, once."""
        found, self._found = self._found, _IDLE
        return found
