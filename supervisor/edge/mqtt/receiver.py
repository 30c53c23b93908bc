"""Sorts one reactor's messages from the broker into readings, orders, leases and echoes."""

import time
from collections.abc import Callable

from supervisor.core.orders import Reply
from supervisor.edge.gateway.inbox import Arrival
from supervisor.edge.gateway.intake import Intake
from supervisor.edge.monitoring.tally import Tally
from supervisor.edge.mqtt.presence import Presence
from supervisor.edge.mqtt.sender import Sender
from supervisor.edge.mqtt.topics import Topics, is_ours
from supervisor.edge.operators import Refused, RequestCheck
from supervisor.edge.payloads import LARGEST_PAYLOAD, BadMessage


class Receiver:
    def __init__(
        self,
        topics: Topics,
        intake: Intake,
        requests: RequestCheck,
        presence: Presence,
        sender: Sender,
        tally: Tally,
        written: set[str],
        record_refusal: Callable[[Reply], None],
    ) -> None:
        """`written` holds the topics on which any of the reactors writes a gateway's tags."""
        self._topics, self._intake, self._requests = topics, intake, requests
        self._presence, self._sender, self._tally = presence, sender, tally
        self._written, self._record_refusal = written, record_refusal
        self._read_topics = intake.dialect.topics
        self._declare_writes()

    def _declare_writes(self) -> None:
        dialect = self._intake.dialect
        self._written.update(filter(None, map(dialect.write_topic, dialect.written)))

    def take(self, topic: str, payload: bytes, retained: bool, now: float) -> bool:
        """Returns whether there is work in it. Two messages in three are only echoes."""
        try:
            return self._sort(topic, payload, retained, now)
        except Refused as refusal:
            reply = Reply(False, f"refused: {refusal}")
            if self._intake.complain(topic, reply.message, now):
                self._record_refusal(reply)
            self._sender.reply(refusal.id, reply)
        except Exception as error:
            fault = str(error) if isinstance(error, BadMessage) else repr(error)[:200]
            self._intake.complain(topic, fault, now, payload)
        return True

    def _sort(self, topic: str, payload: bytes, retained: bool, now: float) -> bool:
        if len(payload) > LARGEST_PAYLOAD:
            raise BadMessage(f"{len(payload)} bytes, over the limit of {LARGEST_PAYLOAD}")
        if topic in self._presence.topics:
            commanded = self._presence.commands(now)
            self._presence.hear(topic, payload, retained, now)
            return not (commanded and topic == self._topics.lease and payload)
        if topic != self._topics.operator and self._is_no_reading(topic, payload, retained):
            return False
        self._tally.messages += 1
        if topic != self._topics.operator:
            report = self._intake.receive(topic, payload, retained, now)
            self._sender.to_gateway += report.answers
            self._sender.outlet.delivery.hear(report)
            if report.routine:
                self._declare_writes()
        elif payload:  # an empty one only clears a retained message
            request = self._requests.admit(payload, retained, time.time())
            self._intake.inbox.put(Arrival(now, request))
        return True

    def _is_no_reading(self, topic: str, payload: bytes, retained: bool) -> bool:
        """What supervisors publish is no sign of a gateway's life, but our own is evidence."""
        if not retained:
            if self._sender.outlet.delivery.hear_echo(topic, payload):
                return True
            if topic == self._topics.status:
                self._sender.status_topic.hear(payload)
        supervisors = topic in self._written or is_ours(topic)
        return supervisors and topic not in self._read_topics
