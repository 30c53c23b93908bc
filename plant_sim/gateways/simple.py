"""The gateways that publish JSON of a fixed shape, and keep no state."""

import json
from collections.abc import Iterator

from plant_sim.gateways.speaker import (
    Reading,
    Speaker,
    Taken,
    grouped,
    iso,
    labels_of,
    marked,
    milliseconds,
)
from supervisor.edge.gateway.protocol import Outgoing
from supervisor.edge.mqtt.topics import Topics

_BAD_SENSOR_FAILURE = 0x808C0000
_NEURON_READ_FAILED = 3000


class Native(Speaker):
    def publish(self, now: float, readings: list[Reading]) -> Iterator[Outgoing]:
        values = {
            r.tag: r.value
            if r.stamp == now and r.good
            else {"time": r.stamp, "value": r.value, "good": r.good}
            for r in readings
        }
        yield Topics(self.reactor.name).readings, marked({"time": now, "values": values})


class Kepware(Speaker):
    def publish(self, now: float, readings: list[Reading]) -> Iterator[Outgoing]:
        for topic, some in grouped(readings, self.topic_of).items():
            values = [
                {"id": r.tag, "v": r.value, "q": r.good, "t": milliseconds(r.stamp)} for r in some
            ]
            yield topic, marked({"timestamp": milliseconds(now), "values": values})

    @property
    def write_topics(self) -> list[str]:
        return [self.gateway.write.topic or "iotgateway/write"] if self.gateway.write else []

    def take(self, topic: str, payload: bytes) -> Taken:
        return Taken({entry["id"]: entry["v"] for entry in json.loads(payload)})


class OpcUa(Speaker):
    def publish(self, now: float, readings: list[Reading]) -> Iterator[Outgoing]:
        groups = grouped(readings, lambda r: (self.topic_of(r), labels_of(r)))
        for (topic, labels), some in groups.items():
            fields = {
                r.tag: {"Value": r.value, "SourceTimestamp": iso(r.stamp)}
                | ({} if r.good else {"Status": {"Code": _BAD_SENSOR_FAILURE}})
                for r in some
            }
            message = {**dict(labels), "Timestamp": iso(now), "Payload": fields}
            yield topic, marked({"MessageType": "ua-data", "Messages": [message]})


class Neuron(Speaker):
    def publish(self, now: float, readings: list[Reading]) -> Iterator[Outgoing]:
        groups = grouped(readings, lambda r: (self.topic_of(r), r.stamp, self._place(r)[:2]))
        for (topic, stamp, (node, group)), some in groups.items():
            message = {
                "timestamp": milliseconds(stamp),
                "node": node,
                "group": group,
                "values": {self._place(r)[2]: r.value for r in some if r.good},
                "errors": {self._place(r)[2]: _NEURON_READ_FAILED for r in some if not r.good},
            }
            yield topic, marked(message)

    def _place(self, reading: Reading) -> tuple[str, str, str]:
        """The node, the group and the name. A tag may be written as all three."""
        node, group = (reading.source.get(label) for label in ("node", "group"))
        parts = reading.tag.split("/", 2)
        if len(parts) == 3 and node in (None, parts[0]) and group in (None, parts[1]):
            return parts[0], parts[1], parts[2]
        return node or "simulator", group or "simulator", reading.tag

    @property
    def write_topics(self) -> list[str]:
        write = self.gateway.write
        return [write.topic] if write and write.topic else []

    def take(self, topic: str, payload: bytes) -> Taken:
        request, write = json.loads(payload), self.gateway.write
        assert write
        place = request["node"], request["group"]
        if place != (write.node, write.group) or request["tag"] not in self.written:
            return Taken({})
        receipt = topic.removesuffix("req") + "resp", marked({"uuid": request["uuid"], "error": 0})
        return Taken({request["tag"]: request["value"]}, (receipt,) * topic.endswith("/req"))


class Telegraf(Speaker):
    def publish(self, now: float, readings: list[Reading]) -> Iterator[Outgoing]:
        for topic, some in grouped(readings, self.topic_of).items():
            yield topic, marked({"metrics": [self._metric(reading) for reading in some]})

    def _metric(self, reading: Reading) -> dict[str, object]:
        """A tag is FIELD or MEASUREMENT.FIELD."""
        tags = dict(labels_of(reading))
        name = tags.pop("name", "simulator")
        fields = {
            reading.tag.removeprefix(f"{name}."): reading.value,
            "Quality": "OK (0x0)" if reading.good else f"Bad ({_BAD_SENSOR_FAILURE:#x})",
        }
        stamp = milliseconds(reading.stamp)
        return {"name": name, "tags": tags, "fields": fields, "timestamp": stamp}


class Plain(Speaker):
    """A bare value could carry neither the mark nor the plant's time, so it sends objects."""

    def publish(self, now: float, readings: list[Reading]) -> Iterator[Outgoing]:
        for r in readings:
            value = r.value if r.good else None
            yield r.tag, marked({"value": value, "timestamp_ms": milliseconds(r.stamp)})

    @property
    def write_topics(self) -> list[str]:
        return self.written

    def take(self, topic: str, payload: bytes) -> Taken:
        return Taken({topic: json.loads(payload)})
