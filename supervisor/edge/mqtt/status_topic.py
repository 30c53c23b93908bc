"""Publishes the status, cut down if the broker cannot take it whole.

A status grows with its alarms, so it passes a broker's limit just when it matters. The broker then
hangs up or drops it, and listeners are left with the last calm one. So each status that is larger
than any before must be seen to come back.
"""

from dataclasses import dataclass

from supervisor.core import Status
from supervisor.edge.display import Display
from supervisor.edge.mqtt.codec import encode_abridged, encode_status
from supervisor.edge.mqtt.network import Link

_MOST_HANG_UPS = 2
_TIMEOUT = 3.0  # s from the first to the last of those that vanish over one connection
_SURELY_FITS = 1000  # bytes
_TRY_AGAIN_AFTER = 3600.0


@dataclass
class _Trial:
    """Of the statuses that have not come back."""

    smallest: int
    connection: int
    first_at: float
    last_at: float
    """Both over that connection."""
    hang_ups: int = 0
    """Earlier connections that ended soon after such a status was sent."""

    @property
    def lasted(self) -> bool:
        return self.last_at - self.first_at >= _TIMEOUT

    def hang_ups_before(self, connection: int) -> int:
        return self.hang_ups + (connection != self.connection and not self.lasted)

    def add(self, size: int, connection: int, now: float) -> None:
        if connection != self.connection:
            self.hang_ups = self.hang_ups_before(connection)
            self.connection, self.first_at = connection, now
        self.smallest, self.last_at = min(self.smallest, size), now


class StatusTopic:
    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._passed = 0
        """The size of the largest status that has come back."""
        self._trial: _Trial | None = None
        self.trouble: str | None = None
        """Why the last status was cut."""

    def publish(self, link: Link, status: Status, display: Display, now: float) -> None:
        payload, self.trouble = encode_status(status, display), None
        if self._trial and now - self._trial.last_at > _TRY_AGAIN_AFTER and not status.command.acts:
            self._trial = None
        if len(payload) <= self._passed:
            if not self._trial:
                link.unwatch(self._topic)
        elif self._trial and self._has_failed(self._trial, link.connections):
            smallest = self._trial.smallest
            self.trouble = f"{smallest} bytes do not get through; raise the broker's packet limit"
            payload = encode_abridged(status, display, max(self._passed, _SURELY_FITS))
        else:
            self._trial = self._trial or _Trial(len(payload), link.connections, now, now)
            self._trial.add(len(payload), link.connections, now)
            link.watch(self._topic)
        link.publish(self._topic, payload)

    def _has_failed(self, trial: _Trial, connection: int) -> bool:
        # If none has ever come back, the ACL may just not let us read them.
        vanish = self._passed > 0 and trial.lasted
        return vanish or trial.hang_ups_before(connection) >= _MOST_HANG_UPS

    def hear(self, payload: bytes) -> None:
        self._passed = max(self._passed, len(payload))
        if self._trial and len(payload) >= self._trial.smallest:
            self._trial = None
