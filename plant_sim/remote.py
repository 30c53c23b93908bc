"""The loop closed over a broker, in the native dialect, with a supervisor in another process."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from uuid import uuid4

from paho.mqtt.client import Client, MQTTMessage
from pydantic import BaseModel, FiniteFloat, StrictBool

from plant_sim.loop import Scan, scans
from plant_sim.plant import Plant
from policies import Command
from supervisor import Sample, Status
from supervisor.config import InputError, Reactor
from supervisor.config.units import parse_unit
from supervisor.edge.drills import MARK, SIMULATOR, is_simulated
from supervisor.edge.mqtt.codec import decode_display, decode_status, encode
from supervisor.edge.mqtt.connection import Broker, connected
from supervisor.edge.mqtt.topics import Topics

_GREETING = 10.0  # s that a supervisor is given to show itself
_REPORT = 30.0  # s that one which is online is given to publish a status
_STAMP_ERROR = 1e-3
_MARKED = {MARK: True}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pace:
    speed: float
    waits: bool = True
    """For each scan's answer, but never so long that the plant is slower than real time."""

    def __post_init__(self) -> None:
        if not self.speed > 0:
            raise InputError("--speed must be above zero; 1 is real time, and inf is flat out")


class _Written(BaseModel):
    time: FiniteFloat
    valid_for: FiniteFloat
    jacket_setpoint: FiniteFloat | None
    unit: str
    stop_feed: StrictBool
    quench: StrictBool

    @property
    def command(self) -> Command:
        if not (unit := parse_unit(self.unit)).measures("K"):
            raise ValueError(f"'{self.unit}' is no unit of temperature")
        kelvin = None if self.jacket_setpoint is None else unit.to_si(self.jacket_setpoint)
        return Command(kelvin, self.stop_feed, self.quench)


class Link:
    """The plant's gateway. Its clock is the wall's at the start, and the plant's from then on.

    Whatever listens to the broker raises InputError at the first sign that the reactor is real.
    """

    def __init__(self, client: Client, inbox: SimpleQueue[MQTTMessage], reactor: Reactor) -> None:
        self._client, self._inbox, self._reactor = client, inbox, reactor
        self._topics = Topics(reactor.name)
        self._origin = 0.0
        self.supervised = False
        """Whether a supervisor has ever shown itself."""

    def greet(self, timeout: float) -> bool:
        """Wait for a supervisor to be online."""
        deadline = time.monotonic() + timeout
        while not self.supervised and (message := self._next(deadline)):
            self._note_presence(message)
        return self.supervised

    def await_supervisor(self) -> None:
        if not self.greet(_GREETING):
            raise InputError(
                f"no supervisor of '{self._reactor.name}' is online at this broker; "
                "start one with: exoguard run REACTOR_FILE --drill --broker URL"
            )

    def follow_on(self) -> None:
        """Wait for a status, which shows whether the supervisor is one for drills.

        If it has seen an earlier run, go on from its time with a new batch.
        """
        if not (earlier := self._status_past(batch=-1)):
            raise InputError(
                f"the supervisor of '{self._reactor.name}' is online, but no status tells whether "
                f"it was started with --drill; check the right to read {self._topics.status}"
            )
        if not earlier.batch:
            return
        for action in ("end_batch", "start_batch"):
            request = {"id": uuid4().hex, "time": time.time(), "action": action, "by": SIMULATOR}
            self._client.publish(self._topics.operator, encode(request))
        if not (fresh := self._status_past(earlier.batch)):
            _log.warning("The supervisor did not start a new batch; restart it between runs.")
        self._origin = math.floor((fresh or earlier).time) + 1

    def _status_past(self, batch: int) -> Status | None:
        deadline = time.monotonic() + _REPORT
        while message := self._next(deadline):
            if message.topic == self._topics.status and not message.retain:
                with suppress(ValueError):
                    if (status := decode_status(bytes(message.payload))).batch > batch:
                        return status
        return None

    def play(self, plant: Plant, duration: float, pace: Pace) -> Iterator[Scan]:
        self._origin = self._origin or math.floor(time.time())
        period, due = plant.truth.period, time.monotonic()
        for samples in scans(plant, duration):
            self._publish(plant.time, samples)
            sent = time.monotonic()
            # Time lost in waiting is not made up for, which would outrun the supervisor.
            due = max(due + period / pace.speed, sent)
            latest = sent + period if pace.waits and self.supervised else due
            yield self._listen(plant, due, max(due, latest)), samples

    def _publish(self, now: float, samples: list[Sample]) -> None:
        topic, values = self._topics.readings, {}
        for sample in samples:
            if sample.sensor not in self._reactor.sensors:
                continue
            if sample.time == now and sample.good:
                values[sample.sensor] = sample.value
            else:
                stamp = self._origin + sample.time
                alone = {"time": stamp, "value": sample.value, "good": sample.good}
                self._client.publish(f"{topic}/{sample.sensor}", encode(alone | _MARKED))
        self._client.publish(
            topic, encode({"time": self._origin + now, "values": values} | _MARKED)
        )

    def _listen(self, plant: Plant, earliest: float, latest: float) -> Status | None:
        """Obey commands until `earliest`, and on to `latest` while this scan has no answer."""
        answer, now = None, self._origin + plant.time
        while message := self._next(earliest if answer else latest):
            self._note_presence(message)
            if message.retain:
                continue
            try:
                if message.topic == self._topics.command:
                    written = _Written.model_validate_json(message.payload)
                    plant.obey(written.command, now - written.time, written.valid_for)
                elif message.topic == self._topics.status:
                    status = decode_status(bytes(message.payload))
                    if status.time > now - _STAMP_ERROR or not self._is_ours(status):
                        answer = _on_clock(status, plant.time)
            except ValueError:
                _log.warning("A message on %s is malformed, and ignored.", message.topic)
        return answer

    def _is_ours(self, status: Status) -> bool:
        """After a jump of the plant's clock, the supervisor may keep a clock of its own."""
        return status.time > self._origin - _STAMP_ERROR

    def _note_presence(self, message: MQTTMessage) -> None:
        if message.topic == self._topics.online:
            self.supervised |= message.payload == b"true"
        elif message.topic in (self._topics.status, self._topics.command):
            self.supervised |= not message.retain

    def _next(self, deadline: float) -> MQTTMessage | None:
        try:
            message = self._inbox.get(timeout=max(deadline - time.monotonic(), 0.0))
        except Empty:
            return None
        if not message.retain and (sign := self._sign_of_a_real_reactor(message)):
            raise InputError(
                f"'{self._reactor.name}' may be a real reactor, so the simulator stops: {sign}"
            )
        return message

    def _sign_of_a_real_reactor(self, message: MQTTMessage) -> str | None:
        topic, payload = message.topic, bytes(message.payload)
        if topic.startswith(self._topics.readings) and payload and not is_simulated(payload):
            return (
                f"a gateway publishes on {topic}; use another broker, or another name in the file"
            )
        with suppress(ValueError):
            if topic == self._topics.status and not decode_display(payload).drill:
                return (
                    "its supervisor was started without --drill; for a drill, start one at "
                    "another broker with: exoguard run REACTOR_FILE --drill --broker URL"
                )
        return None


def _on_clock(status: Status, now: float) -> Status:
    shift = now - status.time
    alarms = tuple(replace(alarm, since=alarm.since + shift) for alarm in status.alarms)
    trace = status.trace and replace(status.trace, time=status.trace.time + shift)
    return replace(status, time=now, alarms=alarms, trace=trace)


@contextmanager
def linked(broker: Broker, reactor: Reactor) -> Iterator[Link]:
    if (profile := reactor.gateway.profile) != "native":
        raise InputError(
            f"the simulator speaks the native dialect, but '{reactor.name}' has the gateway "
            f"profile {profile}; use a copy of its file without the 'gateway' section"
        )
    inbox: SimpleQueue[MQTTMessage] = SimpleQueue()
    topics = Topics(reactor.name)
    heard = [topics.command, topics.status, topics.online, f"{topics.readings}/#"]
    with connected(broker, "sim", heard, inbox.put) as client:
        yield Link(client, inbox, reactor)
