"""A gateway whose JSON has the shape that the reactor file's `mapping` and `template` describe."""

import json
from collections.abc import Iterator
from typing import Any

from plant_sim.gateways.speaker import Reading, Speaker, Taken, grouped, labels_of, marked
from supervisor.config import Reactor
from supervisor.config.gateway import PLACEHOLDER, JsonMapping
from supervisor.edge.drills import MARK
from supervisor.edge.gateway.protocol import Outgoing

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class Mapped(Speaker):
    """A number in a path becomes a key, since the profile reads a list and an object alike."""

    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        self._mapping = self.gateway.mapping or JsonMapping()
        self._records = self._mapping.records.split(".") if self._mapping.records else []

    def publish(self, now: float, readings: list[Reading]) -> Iterator[Outgoing]:
        for (topic, _), some in grouped(readings, self._message_of).items():
            message: dict[str, Any] = {}
            for number, reading in enumerate(some):
                key = str(number) if self._mapping.tag or not self._mapping.value else reading.tag
                record = _branch(message, [key if part == "*" else part for part in self._records])
                self._fill(record, reading)
            # Where the message itself is the list of records, the mark must not pass for one.
            if self._records[:1] == ["*"]:
                record[MARK] = True
                yield topic, json.dumps(message).encode()
            else:
                yield topic, marked(message)

    def _message_of(self, reading: Reading) -> tuple[str, object]:
        """Its topic, and what the readings of one message must have in common."""
        mapping, topic = self._mapping, self.topic_of(reading)
        if "*" in self._records:
            return topic, None
        if not mapping.value:
            return topic, (reading.stamp, reading.good, labels_of(reading))
        return topic if mapping.tag else reading.tag, (reading.tag, labels_of(reading))

    def _fill(self, record: dict[str, Any], reading: Reading) -> None:
        mapping = self._mapping
        parts: dict[str | None, object] = {
            **dict(labels_of(reading)),
            mapping.tag: reading.tag,
            mapping.time: round(reading.stamp * _PER_SECOND[mapping.time_unit], 3),
            mapping.quality: mapping.good[0] if reading.good else "bad",
            mapping.value or reading.tag: reading.value if reading.good else None,
        }
        for path, value in parts.items():
            if path:
                *outer, last = path.split(".")
                _branch(record, outer)[last] = value

    @property
    def write_topics(self) -> list[str]:
        return list({self._write_topic(tag) for tag in self.written})

    def _write_topic(self, tag: str) -> str:
        assert self.gateway.write and self.gateway.write.topic
        return self.gateway.write.topic.replace("$tag", tag)

    def take(self, topic: str, payload: bytes) -> Taken:
        assert self.gateway.write and self.gateway.write.template
        template = json.loads(PLACEHOLDER.sub(r'"$\1"', self.gateway.write.template))
        parts = dict(_filled_in(template, json.loads(payload)))
        tags = [t for t in self.written if self._write_topic(t) == topic]
        return Taken({tag: parts["$value"] for tag in tags if parts.get("$tag", tag) == tag})


def _branch(tree: dict[str, Any], keys: list[str]) -> dict[str, Any]:
    for key in keys:
        tree = tree.setdefault(key, {})
    return tree


def _filled_in(template: Any, message: Any) -> Iterator[tuple[str, Any]]:
    """What stands in the message in the place of each placeholder."""
    if isinstance(template, dict):
        for (key, inner), (found, value) in zip(template.items(), message.items(), strict=True):
            yield from _filled_in(key, found)
            yield from _filled_in(inner, value)
    elif isinstance(template, list):
        for inner, value in zip(template, message, strict=True):
            yield from _filled_in(inner, value)
    elif isinstance(template, str) and PLACEHOLDER.fullmatch(template):
        yield template, message
