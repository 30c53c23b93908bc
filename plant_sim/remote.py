"""The loop closed over a broker, in the file's gateway profile, with a supervisor elsewhere."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from queue import SimpleQueue

from paho.mqtt.client import Client, MQTTMessage

from plant_sim.gateways import make_speaker
from plant_sim.gateways.commands import CommandTags, NativeCommand
from plant_sim.gateways.speaker import Reading
from plant_sim.loop import Scan, scans
from plant_sim.plant import Plant
from plant_sim.plant.dcs import Heartbeat
from plant_sim.plant.instruments import dropped_out
from plant_sim.supervision import Supervision, on_clock, supervisor_topics
from plant_sim.waiting import Notice
from supervisor import Sample, Status
from supervisor.config import InputError, Reactor
from supervisor.edge.drills import is_simulated
from supervisor.edge.gateway.delivery import HEARTBEAT_WRAPS
from supervisor.edge.gateway.profiles import make_dialect
from supervisor.edge.mqtt.connection import Broker, connected
from supervisor.edge.mqtt.topics import is_ours

_STAMP_ERROR = 1e-3
_ROLL_CALL = 2.0  # s in which a real gateway on the same topics would be heard

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Playback:
    speed: float
    waits: bool = True
    """For each scan's answer, but never so long that the plant is slower than real time."""

    def __post_init__(self) -> None:
        if not self.speed > 0:
            raise InputError("--speed must be above zero; 1 is real time, and inf means no limit")


class Link(Supervision):
    """The plant's gateway. Its clock is the wall's at the start, and the plant's from then on."""

    def __init__(self, client: Client, inbox: SimpleQueue[MQTTMessage], reactor: Reactor) -> None:
        super().__init__(client, inbox, reactor)
        self._speaker, self._command_tags = make_speaker(reactor), CommandTags(reactor)
        self._read_topics, self._seq = _read_topics(reactor), Heartbeat()
        self._write_topics = self._speaker.write_topics
        self._made_at, self._scans = time.monotonic(), 0
        self._read = self._commanded = False

    def play(self, plant: Plant, duration: float, playback: Playback) -> Iterator[Scan]:
        # A gateway's topics have other listeners than exoguard, and they do not know the mark.
        while self._reactor.gateway.profile != "native" and self._next(self._made_at + _ROLL_CALL):
            pass
        self._origin = self._origin or math.floor(time.time())
        period, due, notice = plant.truth.period, time.monotonic(), Notice()
        for samples in scans(plant, duration):
            # Under report by exception, silence would mean that the value is unchanged.
            failed = dropped_out(plant) if self._reactor.gateway.by_exception else ()
            self._publish(plant.time, samples + [Sample(t, plant.time, 0, False) for t in failed])
            sent = time.monotonic()
            # Time lost in waiting is not made up for, which would outrun the supervisor.
            due = max(due + period / playback.speed, sent)
            latest = sent + period if playback.waits and self.supervised else due
            status = self._listen(plant, due, max(due, latest))
            notice.update(self._missing(status))
            yield status, samples

    def _missing(self, status: Status | None) -> str | None:
        if status is None:
            return f"a status on {self._topics.status}" if self.supervised else None
        self._read = self._read or any(s.age is not None for s in status.sensors.values())
        if not self._read:
            return f"the supervisor to get the readings on {', '.join(self._read_topics)}"
        if self._reactor.control.mode == "closed_loop" and not self._commanded:
            topics = self._write_topics if self._speaker.written else [self._topics.command]
            return f"a command on {', '.join(topics)}"
        return None

    def _publish(self, now: float, samples: list[Sample]) -> None:
        gateway, origin = self._reactor.gateway, self._origin
        readings = [
            Reading(
                gateway.tags.get(s.sensor, s.sensor),
                s.value,
                origin + s.time,
                s.good,
                gateway.source_of(s.sensor),
            )
            for s in samples
            if s.sensor in self._reactor.sensors
        ]
        received = self._command_tags.values
        own = {tag: received[name] for name, tag in gateway.read_back.items() if name in received}
        self._scans += 1
        if gateway.heartbeat:
            own[gateway.heartbeat] = self._scans % HEARTBEAT_WRAPS
        readings += [Reading(tag, v, origin + now, True, gateway.source) for tag, v in own.items()]
        for message in self._speaker.publish(origin + now, readings):
            self._client.publish(*message)

    def _listen(self, plant: Plant, earliest: float, latest: float) -> Status | None:
        """Obey commands until `earliest`, and on to `latest` while this scan has no answer."""
        answer, now = None, self._origin + plant.time
        while message := self._next(earliest if answer else latest):
            if status := self._status_in(message):
                if status.time > now - _STAMP_ERROR or not self._is_ours(status):
                    answer = on_clock(status, plant.time)
            elif not message.retain and not is_simulated(payload := bytes(message.payload)):
                try:
                    self._take(plant, message.topic, payload)
                except (ValueError, LookupError, TypeError, AttributeError):
                    _log.warning("A message on %s is malformed, and ignored.", message.topic)
        return answer

    def _take(self, plant: Plant, topic: str, payload: bytes) -> None:
        if topic in self._write_topics:
            writes, answers = self._speaker.take(topic, payload)
            self._commanded |= any(tag in writes for tag in self._speaker.written)
            if plant.linked:
                for answer in answers:
                    self._client.publish(*answer)
                if command := self._command_tags.write(writes):
                    plant.obey(command)
        elif topic == self._topics.command and not self._speaker.written:
            native, self._commanded = NativeCommand.model_validate_json(payload), True
            if plant.linked and self._seq.changes_to(native.seq):
                age = self._origin + plant.time - native.time
                plant.obey(native.command, age, native.valid_for)
                self._command_tags.values["heartbeat"] = native.seq % HEARTBEAT_WRAPS

    def _is_ours(self, status: Status) -> bool:
        """After a jump of the plant's clock, the supervisor may keep a clock of its own."""
        return status.time > self._origin - _STAMP_ERROR

    def _sign_of_a_real_reactor(self, message: MQTTMessage) -> str | None:
        topic, payload = message.topic, bytes(message.payload)
        if is_ours(topic) or topic in self._write_topics or not payload or is_simulated(payload):
            return super()._sign_of_a_real_reactor(message)
        return f"a gateway publishes on {topic}; use a broker that no real plant uses"


def _read_topics(reactor: Reactor) -> list[str]:
    return make_dialect(reactor).topics


@contextmanager
def linked(broker: Broker, reactor: Reactor) -> Iterator[Link]:
    if url := reactor.gateway.url:
        raise InputError(
            f"'{reactor.name}' is read from the PLC at {url}, and not from the broker; "
            "add --field, and connect that PLC to the simulated field"
        )
    inbox: SimpleQueue[MQTTMessage] = SimpleQueue()
    topics = [*_read_topics(reactor), *make_speaker(reactor).write_topics]
    heard = list(dict.fromkeys([*supervisor_topics(reactor), *topics]))
    with connected(broker, "sim", heard, inbox.put) as client:
        yield Link(client, inbox, reactor)
