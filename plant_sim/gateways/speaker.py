"""What every simulated gateway does: spell a scan as messages, and read the writes in a message."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeVar

from supervisor.config import Reactor
from supervisor.edge.drills import MARK
from supervisor.edge.gateway.protocol import Outgoing
from supervisor.edge.mqtt.codec import encode

_Key = TypeVar("_Key", bound=Hashable)


class Reading(NamedTuple):
    tag: str
    """The gateway's name for it."""
    value: float | str
    stamp: float
    good: bool
    source: Mapping[str, str]
    """The labels by which the reactor file chooses its source."""


class Taken(NamedTuple):
    writes: dict[str, Any]
    """By tag."""
    answers: tuple[Outgoing, ...] = ()


class Speaker(ABC):
    """Each of its messages carries the simulator's mark. None is retained."""

    def __init__(self, reactor: Reactor) -> None:
        self.reactor, self.gateway = reactor, reactor.gateway
        self.written = list(self.gateway.write.tags.values()) if self.gateway.write else []

    @abstractmethod
    def publish(self, now: float, readings: list[Reading]) -> Iterable[Outgoing]:
        """The messages of one scan."""

    @property
    def write_topics(self) -> list[str]:
        """Those on which the supervisor sends anything to the gateway."""
        return []

    def take(self, topic: str, payload: bytes) -> Taken:
        """Read a message on one of the `write_topics`. A malformed one raises an error."""
        raise NotImplementedError

    def topic_of(self, reading: Reading) -> str:
        return reading.source.get("topic") or without_wildcards(self.gateway.topic[0])

    def declared(self) -> Iterator[tuple[str, type, Mapping[str, str]]]:
        """Each tag with its type and its source, for a gateway that describes its tags."""
        gateway, labels = self.gateway, self.reactor.labels
        for sensor in self.reactor.sensors:
            kind = str if sensor in labels else float
            yield gateway.tags.get(sensor, sensor), kind, gateway.source_of(sensor)
        fields = (gateway.write.tags if gateway.write else {}).items(), gateway.read_back.items()
        kinds = {"jacket_setpoint": float, "heartbeat": int}
        others = {tag: kinds.get(name, bool) for some in fields for name, tag in some}
        if gateway.heartbeat:
            others[gateway.heartbeat] = int
        for tag, other in others.items():
            yield tag, other, gateway.source


def marked(message: Mapping[str, object]) -> bytes:
    return encode({**message, MARK: True})


def without_wildcards(topic: str) -> str:
    """A topic that the filter matches."""
    return topic.replace("+", "simulator").replace("#", "simulator")


def grouped(readings: list[Reading], key: Callable[[Reading], _Key]) -> dict[_Key, list[Reading]]:
    """The newest group comes last, so that late results do not follow their own scan."""
    groups: dict[_Key, list[Reading]] = defaultdict(list)
    for reading in sorted(readings, key=lambda reading: reading.stamp):
        groups[key(reading)].append(reading)
    return groups


def labels_of(reading: Reading) -> tuple[tuple[str, str], ...]:
    return tuple(sorted((key, text) for key, text in reading.source.items() if key != "topic"))


def milliseconds(stamp: float) -> int:
    return round(1000 * stamp)


def iso(stamp: float) -> str:
    return datetime.fromtimestamp(stamp, UTC).isoformat().replace("+00:00", "Z")
