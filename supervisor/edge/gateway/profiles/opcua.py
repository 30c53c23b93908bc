"""OPC UA PubSub in its JSON encoding, in which every header is optional.

It reads network messages, arrays of them, bare data set messages, and a bare {"field": value}. A
field sent again under the same SourceTimestamp is taken as still true. Under a header Status that
is not good, each field's own status decides; if no field is to blame, those without one are bad.
After a gap in a writer's SequenceNumber, none of its fields is held until it is sent again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from supervisor.config import Reactor
from supervisor.edge.gateway.protocol import Dialect, Report, Source, spell
from supervisor.edge.payloads import as_object, as_objects, read_json, read_stamp

_NOT_FINITE = ("NaN", "Infinity", "-Infinity")
_DATA = ("ua-data", "ua-keyframe", "ua-deltaframe", "ua-event", "ua-keepalive")
_LABELS = ("PublisherId", "DataSetWriterId", "DataSetWriterName")
_HEADER = {*_LABELS, "SequenceNumber", "MessageType", "MetaDataVersion", "MinorVersion"}
_HEADER |= {"Timestamp", "Status", "WriterGroupName"}
_WRAP = 1 << 16  # some publishers count in 16 bits and some in 32; this suits both


@dataclass
class _Writer:
    """A DataSetWriter that has sent a wanted field."""

    sensors: set[str] = field(default_factory=set)
    number: int | None = None
    stamp: float | None = None
    resent: int | None = None
    """The number of the message before, if that was taken for an old one."""

    def is_resent(self, number: int, stamp: float | None) -> bool:
        """A publisher that restarts also counts from below, but with newer stamps, and goes on."""
        before, self.resent = self.resent, None
        if self.number is None or (number - self.number) % _WRAP < _WRAP // 2:
            return False
        older = number > 1 if stamp is None or self.stamp is None else stamp <= self.stamp
        if older and before != number - 1:
            self.resent = number
        return self.resent is not None

    def skips_to(self, number: int, stamp: float | None, keep_alive: bool) -> bool:
        """A keep-alive carries the number of the next message, and does not use it up."""
        skips = self.number is not None and (number - self.number) % _WRAP > 1
        if skips or not keep_alive:
            self.number, self.stamp = number - keep_alive, stamp
        return skips


class OpcUa(Dialect):
    stamps_last_change = True

    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        self._writers: dict[Source, _Writer] = {}

    def forget(self) -> None:
        self._writers.clear()

    def read(self, topic: str, payload: bytes) -> Report:
        speaks_for: set[Source] = set()
        report = Report(alive=False, speaks_for=speaks_for, routine=True)
        for message in _data_set_messages(read_json(payload)):
            labels = ((key, str(message[key])) for key in _LABELS if key in message)
            source, fields = (("topic", topic), *labels), _fields(message)
            sent = read_stamp(message.get("Timestamp"))
            writer = self._writers.get(source) or _Writer()
            if type(number := message.get("SequenceNumber")) is int:
                if writer.is_resent(number, sent):
                    continue
                if writer.skips_to(number, sent, keep_alive=not fields):
                    report.gap = f"SequenceNumber skips to {number} in {spell(source)}"
                    report.doubted |= writer.sensors
                    # The earlier values of this message are readings, but must not be held.
                    report.points = [
                        point._replace(polled=True) if point.source == source else point
                        for point in report.points
                    ]
            report.stamp = report.stamp if sent is None else sent
            report.routine &= not fields
            before = len(report.points)
            # Without a header, a field called Status is just a field.
            summary = None if fields is message else _status(message)
            self._read_fields(fields, summary, report, source)
            writer.sensors.update(point.sensor for point in report.points[before:])
            if writer.sensors:
                self._writers[source] = writer
            if fields or summary is not False:
                report.alive = True
                # A keep-alive may name less than a data message does.
                speaks_for.update(known for known in self._writers if set(source) <= set(known))
        return report

    def _read_fields(
        self, fields: dict[str, Any], summary: bool | None, report: Report, source: Source
    ) -> None:
        # The header's status sums up the fields. It condemns them all only if it cannot be traced.
        traced = any(_status(f) is False for f in fields.values() if isinstance(f, dict))
        traced |= any(f is None for f in fields.values())
        for tag in sorted(self.tags & fields.keys()):
            data = fields[tag] if isinstance(fields[tag], dict) else {"Value": fields[tag]}
            value = data.get("Value", data)
            if isinstance(value, dict):
                value = value.get("Body", value)
            if isinstance(value, dict):  # a LocalizedText
                value = value.get("Text") if tag in self.label_tags else None
            stamp = read_stamp(data.get("SourceTimestamp"), default=report.stamp)
            own = _status(data)
            good = (summary is not False or traced) if own is None else own
            self.add(report, tag, value, stamp, good and value not in _NOT_FINITE, source=source)


def _data_set_messages(data: object) -> Iterator[dict[str, Any]]:
    """Each with the PublisherId of the network message around it."""
    for outer in as_objects(data if isinstance(data, list) else [data], "the payload"):
        if outer.get("MessageType", "ua-data") not in _DATA:
            continue
        if "Messages" not in outer:
            yield outer
            continue
        inner = outer["Messages"]
        publisher = {key: outer[key] for key in _LABELS if key in outer}
        for message in as_objects([inner] if isinstance(inner, dict) else inner, "'Messages'"):
            yield publisher | message


def _fields(message: dict[str, Any]) -> dict[str, Any]:
    """Without a header the message is its fields. A header alone is a keep-alive."""
    if "Payload" in message:
        return as_object(message["Payload"] or {}, "'Payload'")
    return {} if message.keys() <= _HEADER else message


def _status(holder: dict[str, Any]) -> bool | None:
    """Whether it is good, if it says. The top bits are 00 for good, 01 uncertain and 10 bad."""
    status = holder.get("Status", holder.get("StatusCode"))
    if isinstance(status, dict):
        status = status.get("Code", status.get("Symbol", 0))
    if isinstance(status, str):
        return status.startswith("Good")
    return None if status is None else isinstance(status, int) and status >> 30 == 0
