"""Listens to a gateway as the service would, and writes an idle command if told to."""

import queue
import time
from collections import Counter
from contextlib import suppress

from paho.mqtt.client import MQTTMessage, topic_matches_sub

from supervisor.config import Reactor
from supervisor.edge.gateway.protocol import Outgoing, Report
from supervisor.edge.gateway.sources import Sources
from supervisor.edge.gateway.unread import why_unread
from supervisor.edge.loopcheck.survey import WRITE_EVERY, Survey
from supervisor.edge.mqtt.connection import Broker, connected
from supervisor.edge.mqtt.topics import Topics, is_ours
from supervisor.edge.payloads import LARGEST_PAYLOAD, BadMessage, excerpt

_ROLL_CALL = 2.0  # s in which a supervisor that commands is sure to be heard
_MOST_COMPLAINTS = 10


class BrokerSurvey(Survey):
    def __init__(self, reactor: Reactor, may_ask: bool) -> None:
        """`may_ask` allows requests to the gateway, such as for a Sparkplug rebirth."""
        super().__init__(reactor)
        self._may_ask, self._wants_rebirth = may_ask, False
        self._complaints: Counter[str] = Counter()
        """Why messages were not read, whole or in part."""
        self._samples: dict[str, str] = {}
        """A message for each complaint."""
        self._ambiguity: str | None = None
        self._topics, self._sources = Topics(reactor.name), Sources()
        self._heard: queue.SimpleQueue[tuple[MQTTMessage, float]] = queue.SimpleQueue()

    def run(self, broker: Broker, seconds: float, write: bool) -> None:
        """Raises BrokerError."""
        topics = list(dict.fromkeys([self._topics.lease, *self.dialect.topics]))
        with connected(broker, "loopcheck", topics, self._note) as self._client:
            self._listen(max(seconds, _ROLL_CALL) if write else seconds)
            if write:
                for topic in set(self.outlet.delivery.topics()):
                    if not any(topic_matches_sub(known, topic) for known in topics):
                        self._client.subscribe(topic)
                self._write()
        self._remark()

    def _publish(self, message: Outgoing) -> None:
        self._client.publish(*message)

    def _note(self, message: MQTTMessage) -> None:
        self._heard.put((message, time.time()))

    def _listen(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            with suppress(queue.Empty):
                message, wall = self._heard.get(timeout=min(left, WRITE_EVERY))
                self._hear(message, wall)
            for request in self.dialect.due() if self._may_ask else ():
                self._publish(request)

    def _hear(self, message: MQTTMessage, wall: float) -> None:
        topic, payload, retained = message.topic, bytes(message.payload), message.retain
        self._rival |= topic == self._topics.lease and bool(payload) and not retained
        if not retained and self.outlet.delivery.hear_echo(topic, payload):
            return
        written = topic in map(self.dialect.write_topic, self.dialect.written)
        if (written or is_ours(topic)) and topic not in self.dialect.topics:
            return
        self.messages += 1
        try:
            if len(payload) > LARGEST_PAYLOAD:
                raise BadMessage(f"{len(payload)} bytes, over the limit of {LARGEST_PAYLOAD}")
            report = self.dialect.read(topic, payload)
        except BadMessage as fault:
            report = Report(faults=[str(fault)])
        unread = report.gap or why_unread(report, self.dialect)
        for cause in report.faults or ([unread] if unread else []):
            if cause in self._complaints or len(self._complaints) < _MOST_COMPLAINTS:
                self._complaints[cause] += 1
                self._samples.setdefault(cause, f"{excerpt(topic.encode())}  {excerpt(payload)}")
        self._sources.sift(report, wall)
        self._ambiguity = self.dialect.ambiguity or self._sources.conflict(wall) or self._ambiguity
        self._take(report, wall, retained)
        self._wants_rebirth |= bool(report.answers) and not self._may_ask
        for request in report.answers if self._may_ask else ():
            self._publish(request)

    def _remark(self) -> None:
        if not self.messages:
            topics = ", ".join(self.dialect.topics)
            self.problems.append(f"nothing came on {topics}; check the topic and the broker's ACL")
        if self._ambiguity:
            self.problems.append(self._ambiguity)
        if self._wants_rebirth:
            self.notes.append("The node has sent no birth to go by; --rebirth asks it for one.")
        for cause, count in self._complaints.items():
            self.notes.append(f"In {count} message(s): {cause}\n  {self._samples[cause]}")
