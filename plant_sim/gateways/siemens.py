"""Siemens Industrial Edge's common databus format: metadata, and then values by their ids."""

import json
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from plant_sim.gateways.speaker import (
    Reading,
    Speaker,
    Taken,
    grouped,
    iso,
    marked,
    without_wildcards,
)
from supervisor.config import Reactor
from supervisor.edge.gateway.protocol import Outgoing

# Retained metadata would replace a real connector's, so they are repeated instead.
_DESCRIBE_EVERY = 1.0  # s
_TYPES = {float: "LReal", int: "DInt", bool: "Bool", str: "String"}
_GOOD, _BAD = 3, 0


class _Connection(NamedTuple):
    described_on: str
    name: str

    def topic(self, way: str) -> str:
        return f"{self.described_on.replace('/m/', '/d/', 1)}/{way}/{self.name}"


class Siemens(Speaker):
    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        self._definitions: dict[_Connection, list[dict[str, str]]] = {}
        self._places: dict[tuple[str, frozenset[tuple[str, str]]], tuple[_Connection, str]] = {}
        self._written: dict[str, str] = {}
        for number, (tag, kind, source) in enumerate(self.declared(), 1):
            owner, _, name = tag.partition("/")
            if not name or source.get("connection", owner) != owner:
                owner, name = source.get("connection", "simulator"), tag
            connection = _Connection(source.get("topic") or self._metadata_topic(), owner)
            definition = {"name": name, "id": str(number), "dataType": _TYPES[kind]}
            self._definitions.setdefault(connection, []).append(definition)
            self._places[tag, frozenset(source.items())] = connection, str(number)
            if tag in self.written:
                self._written[str(number)] = tag
        self._described_at, self._seq = -math.inf, 0

    def _metadata_topic(self) -> str:
        return without_wildcards(self.gateway.topic[0])

    def publish(self, now: float, readings: list[Reading]) -> Iterator[Outgoing]:
        if time.monotonic() - self._described_at >= _DESCRIBE_EVERY:
            self._described_at = time.monotonic()
            yield from self._describe()
        for connection, some in grouped(readings, lambda r: self._place(r)[0]).items():
            self._seq += 1
            values = [
                {"id": self._place(r)[1], "qc": _GOOD if r.good else _BAD}
                | {"ts": iso(r.stamp), "val": r.value}
                for r in some
            ]
            yield f"{connection.topic('r')}/default", marked({"seq": self._seq, "vals": values})

    def _place(self, reading: Reading) -> tuple[_Connection, str]:
        return self._places[reading.tag, frozenset(reading.source.items())]

    def _describe(self) -> Iterator[Outgoing]:
        by_topic: dict[str, list[object]] = {}
        for connection, definitions in self._definitions.items():
            points = {
                "name": "default",
                "topic": f"{connection.topic('r')}/default",
                "pubTopic": connection.topic("w"),
                "dataPointDefinitions": definitions,
            }
            entry = {"name": connection.name, "dataPoints": [points]}
            by_topic.setdefault(connection.described_on, []).append(entry)
        for topic, connections in by_topic.items():
            yield topic, marked({"connections": connections})

    @property
    def write_topics(self) -> list[str]:
        return [connection.topic("w") for connection in self._definitions]

    def take(self, topic: str, payload: bytes) -> Taken:
        entries = json.loads(payload)["vals"]
        return Taken({self._written[e["id"]]: e["val"] for e in entries})
