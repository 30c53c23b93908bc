"""The evidence that commands arrive: the broker's echo, the gateway's receipt, and read-back.

Commands go at QoS 0, and a broker drops one that its ACL denies without a word. So a write counts
as delivered only while it keeps coming back.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.edge.gateway.protocol import Dialect, Outgoing, Report, Values
from supervisor.edge.mqtt.topics import Topics

HEARTBEAT_WRAPS = 1 << 15  # fits a PLC's 16-bit integer
_ECHO_TIMEOUT = 3.0
_LONGEST_CYCLE = 1.5  # s that count between two commands, so an outage is not held against a write
_TAKEN_IN_A_ROW = 5  # to end a refusal: a tag may take some values and not others
_SETPOINT_TOLERANCE = 1.0  # an integer tag drops the fraction
_REMEMBERED = 256


class Fault(NamedTuple):
    cause: str
    certain: bool = True
    """False if no write has ever come back this way, so the way back may be all that is wrong."""


@dataclass
class Trail:
    """What has become of one field's writes. Each `since` is infinite while nothing is awaited."""

    name: str
    """The tag, or else the topic."""
    read_from: str | None
    demands_read_back: bool
    tolerance: float
    topic: str | None = None
    echoed: bool = False
    unechoed_since: float = math.inf
    taken: int = 0
    unanswered_since: float = math.inf
    refusal: str | None = None
    reported: float | None = None
    reported_at: float = -math.inf
    stamp: float | None = None
    unseen: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))
    """The values that are not read back yet, each with when it was first written."""
    unseen_since: float = math.inf
    followed: bool = False
    """The newest report was a value that had been written."""

    def shows(self, value: float) -> bool:
        # The native topic's `seq` does not wrap, and a DCS that mirrors it may or may not.
        reported = self.reported
        return reported is not None and abs(reported - value) % HEARTBEAT_WRAPS < self.tolerance

    def write(self, value: float, time: float) -> None:
        if self.shows(value):
            self.unseen.clear()
            self.unseen_since, self.followed = math.inf, True
        elif not self.unseen or self.unseen[-1][0] != value:
            self.unseen.append((value, time))
            self.unseen_since = min(self.unseen_since, time)

    def read(self, value: float, stamp: float | None, time: float) -> None:
        before, self.stamp = self.stamp, stamp
        if stamp is not None and before is not None and stamp < before:
            return
        changed, self.reported, self.reported_at = value != self.reported, value, time
        if seen := [n for n, (written, _) in enumerate(self.unseen) if self.shows(written)]:
            for _ in range(seen[-1] + 1):
                self.unseen.popleft()
            self.unseen_since = self.unseen[0][1] if self.unseen else math.inf
        self.followed = bool(seen) or (self.followed and not changed)

    def answer(self, refusal: str | None) -> None:
        self.unanswered_since = math.inf
        self.taken = 0 if refusal else self.taken + 1
        self.refusal = refusal or (self.refusal if self.taken < _TAKEN_IN_A_ROW else None)

    def give_up(self) -> None:
        """It is not being written, so nothing can be awaited."""
        self.unseen.clear()
        self.unechoed_since = self.unanswered_since = self.unseen_since = math.inf


class Delivery:
    """Its clock runs only while commands are being sent."""

    def __init__(self, reactor: Reactor, dialect: Dialect) -> None:
        gateway, self._dialect = reactor.gateway, dialect
        self._timeout = reactor.control.valid_for
        self._native = None if gateway.write else Topics(reactor.name).command
        tags = gateway.write.tags if gateway.write else {"heartbeat": ""}
        self.trails = {
            name: Trail(
                tag or self._native or "",
                gateway.read_back.get(name, tag or None),
                name in gateway.read_back,
                _SETPOINT_TOLERANCE if name == "jacket_setpoint" else 0.5,
            )
            for name, tag in tags.items()
        }
        """By field of the command. On the native topic the heartbeat stands for the whole."""
        self._sent: dict[str, deque[bytes]] = {}
        self._time, self._sent_at = 0.0, math.inf

    def topics(self) -> list[str]:
        """Those whose echo is needed, there being no better evidence."""
        topics = (self._topic_of(t) for t in self.trails.values() if self._needs_echo(t))
        return [topic for topic in topics if topic]

    def _topic_of(self, trail: Trail) -> str | None:
        return self._native or self._dialect.write_topic(trail.name)

    def _needs_echo(self, trail: Trail) -> bool:
        return not (trail.demands_read_back or self._dialect.gives_receipts)

    def sent(self, values: Values, messages: Sequence[Outgoing], now: float) -> None:
        """`values` are by field, and `now` is monotonic."""
        self._time += min(max(now - self._sent_at, 0.0), _LONGEST_CYCLE)
        self._sent_at, time = now, self._time
        for topic, payload in messages:
            self._sent.setdefault(topic, deque(maxlen=_REMEMBERED)).append(payload)
        for name, trail in self.trails.items():
            if name not in values:
                trail.give_up()
                continue
            trail.topic = self._topic_of(trail)
            if self._needs_echo(trail):
                trail.unechoed_since = min(trail.unechoed_since, time)
            if self._dialect.gives_receipts:
                trail.unanswered_since = min(trail.unanswered_since, time)
            if trail.read_from:
                trail.write(values[name], time)

    def hear_echo(self, topic: str, payload: bytes) -> bool:
        """Whether this message is one of our own."""
        sent = self._sent.get(topic)
        if not sent or payload not in sent:
            return False
        while sent.popleft() != payload:
            pass
        for trail in self.trails.values():
            if trail.topic == topic:
                trail.echoed, trail.unechoed_since = True, math.inf
        return True

    def hear(self, report: Report) -> None:
        for trail in self.trails.values() if report.receipts or report.read_backs else ():
            if trail.name in report.receipts:
                trail.answer(report.receipts[trail.name])
            for tag, value, stamp in report.read_backs:
                if tag == trail.read_from:
                    trail.read(value, stamp, self._time)

    @property
    def confirmed(self) -> bool:
        """Every field that is being written has come back in each way that it can."""
        return all(self._is_confirmed(trail) for trail in self.trails.values() if trail.topic)

    def _is_confirmed(self, trail: Trail) -> bool:
        read_back = trail.demands_read_back or trail.reported is not None
        return (
            (trail.echoed or not self._needs_echo(trail))
            and (trail.taken > 0 or not self._dialect.gives_receipts)
            and (trail.followed or not read_back)
        )

    def faults(self) -> dict[str, Fault]:
        """By field."""
        return {name: fault for name, t in self.trails.items() if (fault := self._fault_of(t))}

    def _fault_of(self, trail: Trail) -> Fault | None:
        time, trails = self._time, self.trails.values()
        if trail.refusal:
            return Fault(f"{trail.name}: {trail.refusal}")
        if time - trail.unechoed_since >= _ECHO_TIMEOUT:
            cause = f"nothing that is published on {trail.topic} comes back"
            remedy = "the broker's ACL must let exoguard write and read it"
            return Fault(f"{cause}; {remedy}", any(t.echoed for t in trails))
        if time - trail.unanswered_since > self._timeout:
            cause = f"the gateway does not answer writes of {trail.name} on {trail.topic}"
            return Fault(cause, any(t.taken for t in trails))
        # Unless the file says that a tag is read back, only a report can speak against it.
        judged_at = time if trail.demands_read_back else trail.reported_at
        if judged_at - trail.unseen_since > self._timeout:
            if trail.reported is None:
                return Fault(f"the gateway sends no {trail.read_from} to read back")
            return Fault(f"{trail.read_from} reads {trail.reported:g}, and not what is written")
        return None
