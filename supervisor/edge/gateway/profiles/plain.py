"""One topic a tag, as Node-RED flows and unified namespaces have it. The tag is the topic."""

from supervisor.edge.gateway.protocol import Dialect, Outgoing, Report, Values
from supervisor.edge.mqtt.codec import encode
from supervisor.edge.payloads import BadMessage, read_bare, read_stamp


class Plain(Dialect):
    @property
    def topics(self) -> list[str]:
        return sorted(self.needed)

    def read(self, topic: str, payload: bytes) -> Report:
        data, report = read_bare(payload, topic in self.label_tags), Report()
        if not isinstance(data, dict):
            self.add(report, topic, data, None)
        elif "value" in data:
            self.add(report, topic, data["value"], read_stamp(data.get("timestamp_ms"), 1000))
        else:
            raise BadMessage("'value' is missing")
        return report

    def write_topic(self, tag: str) -> str:
        return tag

    def write(self, values: Values, time: float) -> list[Outgoing]:
        return [
            (topic, encode(int(value) if isinstance(value, bool) else value))
            for topic, value in values.items()
        ]
