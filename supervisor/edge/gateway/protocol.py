"""What every dialect does: turn a message into points, and values into messages."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.config.sensors import SWITCHES
from supervisor.edge.payloads import BadMessage, read_label, read_number

HEARTBEAT = ""
"""Stands in for a sensor's name in the point of the gateway's heartbeat."""

Values = Mapping[str, float | bool]
"""By tag. A set point is a float, the heartbeat an int, and the rest are bools."""
Outgoing = tuple[str, bytes]
Source = tuple[tuple[str, str], ...]
"""The labels that tell a gateway's sources apart, like (("DataSetWriterId", "2"),)."""


class Point(NamedTuple):
    """A sensor's value, stamped by the gateway's clock if at all."""

    sensor: str
    value: float | str
    stamp: float | None
    good: bool = True
    historical: bool = False
    sent: float | None = None
    """The stamp of its message."""
    source: Source = ()
    polled: bool = False
    """It is not held through silence, even under report by exception."""


class ReadBack(NamedTuple):
    """What the gateway reports of a tag that carries a command."""

    tag: str
    value: float
    stamp: float | None


@dataclass(slots=True)
class Report:
    """What one message says."""

    points: list[Point] = field(default_factory=list)
    stamp: float | None = None
    """When the message was sent, where it says so."""
    alive: bool = True
    """It shows that the source of the readings works."""
    speaks_for: set[Source] | None = None
    """The sources that it shows to work, where it does not speak for the whole gateway."""
    missed: bool = False
    """Changes may have gone unreported before it."""
    doubted: set[str] = field(default_factory=set)
    """Like `missed`, for these sensors alone."""
    gap: str | None = None
    """How its sequence number shows that messages were lost."""
    birth: bool = False
    """Its points are stamped with the present, and not with their last change."""
    routine: bool = False
    """It is not meant to hold readings: metadata, a keep-alive or an answer."""
    passed_over: Source = ()
    """A source of a wanted tag that is not the one the file chooses."""
    faults: list[str] = field(default_factory=list)
    """What was wrong with the parts that are left out."""
    answers: list[Outgoing] = field(default_factory=list)
    read_backs: list[ReadBack] = field(default_factory=list)
    receipts: dict[str, str | None] = field(default_factory=dict)
    """Written tag -> why the gateway refused the write, or None if it took it."""


def spell(source: Source) -> str:
    """As the reactor file would choose it."""
    return "{" + ", ".join(f"{key}: {value}" for key, value in source)[:200] + "}"


class Dialect(ABC):
    stamps_last_change = False
    """A steady value is sent again and again under the stamp of its last change."""
    gives_receipts = False
    """Every write is answered."""

    def __init__(self, reactor: Reactor) -> None:
        self.gateway = gateway = reactor.gateway
        self.readers: dict[str, list[str]] = {}
        """The gateway's tag -> the sensors that read it, and HEARTBEAT."""
        for sensor in reactor.sensors:
            self.readers.setdefault(gateway.tags.get(sensor, sensor), []).append(sensor)
        if gateway.heartbeat:
            self.readers.setdefault(gateway.heartbeat, []).append(HEARTBEAT)
        self.written = set(gateway.write.tags.values()) if gateway.write else set()
        self.needed = {*self.readers, *gateway.read_back.values()}
        """The tags that the gateway has to send."""
        self.tags = self.needed | self.written
        """The tags that are read if they come."""
        self.ambiguity: str | None = None
        """A tag that the gateway's own description gives to several sources."""
        self.beat: float | None = None
        """The source's own heartbeat in the newest readings, where a command can echo it."""
        self._commands = self.written | set(gateway.read_back.values())
        self._switches = {s for s, sensor in reactor.sensors.items() if sensor.measures in SWITCHES}
        self._switches.add(HEARTBEAT)
        self._label_sensors = reactor.labels
        self.label_tags = {gateway.tags.get(sensor, sensor) for sensor in reactor.labels}
        """The tags that carry a recipe, a phase or a batch id."""

    @property
    def topics(self) -> list[str]:
        return list(self.gateway.topic)

    @abstractmethod
    def read(self, topic: str, payload: bytes) -> Report:
        """Raises BadMessage if nothing can be made of it."""

    def write(self, values: Values, time: float) -> list[Outgoing]:
        """The messages that write these tags. Raises BadMessage while that cannot be done."""
        return []

    def check(self, values: Values) -> None:  # noqa: B027
        """Raises BadMessage if the gateway's description of its tags rules these writes out."""

    def write_topic(self, tag: str) -> str | None:
        """Where this tag is written, if that is known."""
        return None

    def due(self) -> list[Outgoing]:
        """Requests to the gateway that have waited long enough."""
        return []

    def describes_tags(self, topic: str) -> bool:
        """Whether this topic carries a description, which holds good even when retained."""
        return False

    def forget(self) -> None:  # noqa: B027
        """The connection is new, and what was learnt over the last one may be out of date."""

    def chooses(self, source: Source, sensor: str = HEARTBEAT) -> bool:
        """Whether the file lets this sensor read from `source`. Without one: any other tag."""
        wanted = self.gateway.source_of(sensor)
        return not (wanted and source) or wanted.items() <= set(source)

    def is_chosen(self, source: Source) -> bool:
        """Whether the file lets anything be read from `source`."""
        return any(self.chooses(source, sensor) for sensor in (HEARTBEAT, *self.gateway.sources))

    def add(
        self,
        report: Report,
        tag: object,
        raw: object,
        stamp: float | None,
        good: bool = True,
        historical: bool = False,
        source: Source = (),
    ) -> None:
        """Add a value to `report` if its tag is wanted. A null is a reading of bad quality."""
        if not isinstance(tag, str) or tag not in self.tags:
            return
        if tag in self._commands and good and not historical and self.chooses(source):
            _add_read_back(report, tag, raw, stamp)
        for name in self.readers.get(tag, ()):
            if not self.chooses(source, name):
                report.passed_over = source
                continue
            try:
                usable = good and raw is not None
                value = self._value(name, raw) if usable else 0.0
            except BadMessage as fault:
                report.faults.append(f"{tag}: {fault}")
                # Still a point, for a value that is being held must not outlive it.
                if not (self.gateway.by_exception or self.gateway.url):
                    continue
                value, usable = 0.0, False
            point = Point(name, value, stamp, usable, historical, report.stamp, source)
            report.points.append(point)

    def _value(self, sensor: str, raw: object) -> float | str:
        if sensor in self._label_sensors:
            return read_label(raw)
        return read_number(raw, sensor in self._switches)


def _add_read_back(report: Report, tag: str, raw: object, stamp: float | None) -> None:
    try:
        value = read_number(raw, switch=True)
    except BadMessage:
        return  # no evidence either way
    report.read_backs.append(ReadBack(tag, value, stamp))
