"""The simulator's view of a supervisor at a broker: its presence, its statuses and its batches."""

import json
import logging
import math
import time
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from uuid import uuid4

from paho.mqtt.client import Client, MQTTMessage

from supervisor import Status
from supervisor.config import InputError, Reactor
from supervisor.edge.drills import SIMULATOR
from supervisor.edge.mqtt.codec import decode_display, decode_status, encode
from supervisor.edge.mqtt.topics import Topics

_GREETING = 10.0  # s that a supervisor is given to show itself
_REPORT = 30.0  # s that one which is online is given to publish a status

_log = logging.getLogger(__name__)


def supervisor_topics(reactor: Reactor) -> list[str]:
    topics = Topics(reactor.name)
    return [topics.command, topics.status, topics.online, topics.reply]


class Supervision:
    """Whatever listens to the broker raises InputError at the first sign of a real reactor."""

    def __init__(self, client: Client, inbox: SimpleQueue[MQTTMessage], reactor: Reactor) -> None:
        self._client, self._inbox, self._reactor = client, inbox, reactor
        self._topics = Topics(reactor.name)
        self._origin = 0.0
        """The supervisor's time at which the plant's clock may begin, if it has had a batch."""
        self.supervised = False
        """Whether a supervisor has ever shown itself."""

    def greet(self, timeout: float) -> bool:
        """Wait for a supervisor to be online."""
        deadline = time.monotonic() + timeout
        while not self.supervised and self._next(deadline):
            pass
        return self.supervised

    def await_supervisor(self) -> None:
        if not self.greet(_GREETING):
            raise InputError(
                f"no supervisor of '{self._reactor.name}' is online at this broker; "
                "start one with: exoguard run REACTOR_FILE --drill --broker URL"
            )

    def follow_on(self, recipe: str | None = None) -> None:
        """Wait for a status, which shows whether the supervisor is one for drills.

        If it has seen an earlier run, go on from its time with a new batch. A `recipe` is chosen
        as an operator would choose it.
        """
        if not (earlier := self._status_past(batch=-1)):
            raise InputError(
                f"the supervisor of '{self._reactor.name}' is online, but no status tells whether "
                f"it was started with --drill; check the right to read {self._topics.status}"
            )
        if not (earlier.batch or recipe):
            return
        if earlier.batch:
            self._order("end_batch")
        start = self._order("start_batch", recipe)
        if not (fresh := self._status_past(earlier.batch, start)):
            _log.warning("The supervisor did not start a new batch; restart it between runs.")
        self._origin = math.floor((fresh or earlier).time) + 1

    def _order(self, action: str, recipe: str | None = None) -> str:
        identity = uuid4().hex
        request = {"id": identity, "time": time.time(), "action": action, "by": SIMULATOR}
        request |= {"recipe": recipe} if recipe else {}
        self._client.publish(self._topics.operator, encode(request))
        return identity

    def _status_past(self, batch: int, order: str | None = None) -> Status | None:
        deadline = time.monotonic() + _REPORT
        while message := self._next(deadline):
            if (status := self._status_in(message)) and status.batch > batch:
                return status
            if order and (refusal := self._refusal_in(message, order)):
                raise InputError(f"the supervisor did not start a batch: {refusal}")
        return None

    def _refusal_in(self, message: MQTTMessage, order: str) -> str | None:
        if message.topic == self._topics.reply:
            with suppress(ValueError, LookupError, TypeError):
                reply = json.loads(message.payload)
                if reply["id"] == order and not reply["accepted"]:
                    return str(reply["message"])
        return None

    def _status_in(self, message: MQTTMessage) -> Status | None:
        if message.topic == self._topics.status and not message.retain:
            try:
                return decode_status(bytes(message.payload))
            except ValueError:
                _log.warning("A message on %s is malformed, and ignored.", message.topic)
        return None

    def _next(self, deadline: float) -> MQTTMessage | None:
        try:
            message = self._inbox.get(timeout=max(deadline - time.monotonic(), 0.0))
        except Empty:
            return None
        if not message.retain and (sign := self._sign_of_a_real_reactor(message)):
            raise InputError(
                f"'{self._reactor.name}' may be a real reactor, so the simulator stops: {sign}"
            )
        if message.topic == self._topics.online:
            self.supervised |= message.payload == b"true"
        elif message.topic in (self._topics.status, self._topics.command):
            self.supervised |= not message.retain
        return message

    def _sign_of_a_real_reactor(self, message: MQTTMessage) -> str | None:
        with suppress(ValueError):
            is_status = message.topic == self._topics.status
            if is_status and not decode_display(bytes(message.payload)).drill:
                return (
                    "its supervisor was started without --drill; for a drill, start one at "
                    "another broker with: exoguard run REACTOR_FILE --drill --broker URL"
                )
        return None


def on_clock(status: Status, now: float) -> Status:
    """The status with its times on the plant's clock, which reads `now`."""
    shift = now - status.time
    alarms = tuple(replace(alarm, since=alarm.since + shift) for alarm in status.alarms)
    trace = status.trace and replace(status.trace, time=status.trace.time + shift)
    return replace(status, time=now, alarms=alarms, trace=trace)
