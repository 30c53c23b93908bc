"""exoguard's connection to the PLC, as the reactor file describes it, without a supervisor."""

import selectors
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import NamedTuple

from paho.mqtt.client import Client, MQTTMessage

from policies import Command
from supervisor.config import InputError, Reactor
from supervisor.edge.gateway.profiles import make_dialect
from supervisor.edge.gateway.protocol import Outgoing, Point, Report
from supervisor.edge.gateway.tag_types import round_down
from supervisor.edge.mqtt.codec import encode_command, in_unit, plant_unit
from supervisor.edge.mqtt.connection import Broker, connected
from supervisor.edge.mqtt.topics import Topics, is_ours
from supervisor.edge.payloads import BadMessage
from supervisor.edge.plc.dialect import Direct
from supervisor.edge.plc.hub import Hub, check_access
from supervisor.edge.plc.link import PlcLink
from supervisor.edge.plc.writers import Writers

_ROLL_CALL = 2.0  # s in which a running supervisor is sure to publish a status


class Moment(NamedTuple):
    """What a command says of the time at which it was made."""

    time: float
    beat: float | None
    """The PLC's own counter."""


class Channel(ABC):
    def __init__(self, reactor: Reactor) -> None:
        self._reactor, self._dialect = reactor, make_dialect(reactor)
        self.points: dict[str, Point] = {}
        """By sensor, its newest reading."""
        self.read_backs: dict[str, float] = {}
        """By tag."""
        self.trouble: str | None = None
        """The last thing that could not be read or written."""
        self._offset = 0.0
        """The readings' clock minus this machine's."""

    @property
    def now(self) -> float:
        return time.monotonic()

    @property
    def moment(self) -> Moment:
        return Moment(time.time() + self._offset, self._dialect.beat)

    @property
    @abstractmethod
    def unready(self) -> str | None:
        """What it waits for before it may write."""

    @abstractmethod
    def listen(self, seconds: float) -> None:
        """Raises InputError if a supervisor is at work on this reactor."""

    @abstractmethod
    def _publish(self, messages: list[Outgoing]) -> None: ...

    def write(self, command: Command, heartbeat: int, made: Moment, idle: float) -> None:
        """`idle` is the set point that is written while there is no cap."""
        reactor, unit = self._reactor, plant_unit(self._reactor)
        if not (write := reactor.gateway.write):
            payload = encode_command(command, heartbeat, made.time, reactor.control.valid_for, unit)
            self._publish([(Topics(reactor.name).command, payload)])
            return
        setpoint = in_unit(command.jacket_setpoint or idle, unit) or 0.0
        values = {
            "jacket_setpoint": round_down(setpoint, write.step) if write.step else setpoint,
            "active": command.jacket_setpoint is not None,
            "stop_feed": command.stop_feed,
            "quench": command.quench,
            "echo": made.beat or 0,
            "heartbeat": heartbeat,
        }
        try:
            tags = {tag: values[name] for name, tag in write.tags.items()}
            self._publish(self._dialect.write(tags, made.time))
        except BadMessage as fault:
            self.trouble = str(fault)

    def _take(self, report: Report) -> None:
        self.points |= {point.sensor: point for point in report.points if not point.historical}
        self.read_backs |= {tag: value for tag, value, _ in report.read_backs}
        self.trouble = next(filter(None, [*report.faults, *report.receipts.values()]), self.trouble)
        if stamp := report.stamp or max((p.stamp or 0.0 for p in report.points), default=0.0):
            self._offset = stamp - time.time()

    def _refuse_rival(self, evidence: str) -> None:
        raise InputError(
            f"a supervisor is at work on '{self._reactor.name}': {evidence}. The acceptance test "
            "writes commands itself, so stop that supervisor, if its reactor is not a real one"
        )


class _OverBroker(Channel):
    def __init__(self, reactor: Reactor, broker: Broker, stack: ExitStack) -> None:
        super().__init__(reactor)
        self._inbox, self._topics = SimpleQueue[MQTTMessage](), Topics(reactor.name)
        heard = [self._topics.status, *self._dialect.topics]
        self._client: Client = stack.enter_context(
            connected(broker, "accept", heard, self._inbox.put)
        )
        self._opened_at = self.now

    @property
    def unready(self) -> str | None:
        if not self.points:
            return f"readings on {', '.join(self._dialect.topics)}"
        return "a supervisor to show itself" if self.now < self._opened_at + _ROLL_CALL else None

    def listen(self, seconds: float) -> None:
        end = self.now + seconds
        with suppress(Empty):
            while (left := end - self.now) > 0:
                self._hear(self._inbox.get(timeout=left))
        self._publish(self._dialect.due())

    def _hear(self, message: MQTTMessage) -> None:
        topic, dialect = message.topic, self._dialect
        if topic == self._topics.status and not message.retain:
            self._refuse_rival(f"it publishes on {topic}")
        written = topic in map(dialect.write_topic, dialect.written)
        if (written or is_ours(topic)) and topic not in dialect.topics:
            return
        if message.retain and not (dialect.describes_tags(topic) or dialect.gateway.by_exception):
            return
        try:
            report = dialect.read(topic, bytes(message.payload))
        except BadMessage as fault:
            report = Report(faults=[f"{topic}: {fault}"])
        self._take(report)
        self._publish(report.answers)

    def _publish(self, messages: list[Outgoing]) -> None:
        for message in messages:
            self._client.publish(*message)


class _Direct(Channel):
    def __init__(self, reactor: Reactor, certificates: Path, stack: ExitStack) -> None:
        super().__init__(reactor)
        assert isinstance(self._dialect, Direct)
        check_access(reactor.gateway, certificates)
        self._selector = stack.enter_context(selectors.DefaultSelector())
        hub, self._writers = Hub(self._selector, certificates), Writers("")
        stack.callback(hub.close)
        self._link = PlcLink(
            reactor, self._dialect, hub, self._writers, lambda news, _: self._take(news), drill=True
        )
        self._link.start()
        stack.callback(self._link.close)

    @property
    def unready(self) -> str | None:
        if trouble := self._link.trouble:
            return f"the PLC at {trouble}"
        free = self._link.up and self._writers.is_free(self.now)
        return None if free else "the written heartbeat to show that no supervisor commands the PLC"

    def listen(self, seconds: float) -> None:
        end = self.now + seconds
        while (left := end - self.now) > 0:
            for key, events in self._selector.select(left):
                key.data.serve(events)
        if self._link.is_real:
            raise InputError(f"the acceptance test stops: {self._link.failure}")
        if self._writers.has_rival(self.now):
            self._refuse_rival("the heartbeat in the PLC keeps changing")

    def _publish(self, messages: list[Outgoing]) -> None:
        """The dialect has given the writes to the link."""


@contextmanager
def opened(reactor: Reactor, broker: str | None, certificates: Path) -> Iterator[Channel]:
    with ExitStack() as stack:
        if reactor.gateway.url:
            yield _Direct(reactor, certificates, stack)
        elif broker:
            yield _OverBroker(reactor, Broker.parse(broker), stack)
        else:
            raise InputError("this file has no gateway.url, so name its gateway's --broker")
