"""A Sparkplug B edge node. It is born with its first scan, and again on request."""

from collections.abc import Iterator

from plant_sim.gateways.speaker import Reading, Speaker, Taken, milliseconds
from supervisor.config import Reactor
from supervisor.edge.drills import MARK
from supervisor.edge.gateway.profiles import sparkplug_payload as wire
from supervisor.edge.gateway.protocol import Outgoing

_REBIRTH = "Node Control/Rebirth"
_TYPES = {float: (10, "double"), int: (3, "int"), bool: (11, "boolean"), str: (12, "string")}
_BAD = {"keys": [b"Quality"], "values": [{"int": 500}]}


class Sparkplug(Speaker):
    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        _, self._group, self._node, *self._device = self.gateway.topic[0].split("/")
        self._kinds = {tag: kind for tag, kind, _ in self.declared()}
        self._seq: int | None = None
        """None until it is born."""

    def _topic(self, kind: str, of_node: bool = False) -> str:
        device = [] if of_node else self._device
        kind = ("D" if device else "N") + kind
        return "/".join(["spBv1.0", self._group, kind, self._node, *device])

    def publish(self, now: float, readings: list[Reading]) -> Iterator[Outgoing]:
        if self._seq is not None:
            yield self._topic("DATA"), self._payload(now, [self._metric(r) for r in readings])
            return
        # A birth holds current values, so a late result follows it.
        current = {r.tag: self._metric(r) for r in readings if r.stamp == now}
        metrics = [
            current.get(tag, {"name": tag.encode(), "datatype": _TYPES[kind][0], "is_null": True})
            for tag, kind in self._kinds.items()
        ]
        own: list[dict[str, object]] = [
            {"name": b"bdSeq", "datatype": wire.INT64, "long": 0},
            {"name": _REBIRTH.encode(), "datatype": wire.BOOLEAN, "boolean": False},
        ]
        if self._device:
            yield self._topic("BIRTH", of_node=True), self._payload(now, own)
        yield self._topic("BIRTH"), self._payload(now, metrics if self._device else own + metrics)
        if late := [reading for reading in readings if reading.stamp != now]:
            yield from self.publish(now, late)

    def _metric(self, reading: Reading) -> dict[str, object]:
        kind = self._kinds[reading.tag]
        datatype, field = _TYPES[kind]
        metric = {
            "name": reading.tag.encode(),
            "timestamp": milliseconds(reading.stamp),
            "datatype": datatype,
            field: str(reading.value).encode() if kind is str else kind(reading.value),
        }
        return metric if reading.good else metric | {"properties": _BAD}

    def _payload(self, now: float, metrics: list[dict[str, object]]) -> bytes:
        message = wire.parse_payload(wire.build_payload(now, metrics))
        self._seq = message.seq = 0 if self._seq is None else (self._seq + 1) % 256
        message.uuid = f'"{MARK}"'.encode()
        return bytes(message.SerializeToString())

    @property
    def write_topics(self) -> list[str]:
        return list({self._topic("CMD", of_node=True), self._topic("CMD")})

    def take(self, topic: str, payload: bytes) -> Taken:
        metrics = wire.parse_payload(payload).metrics
        writes = {m.name.decode(): wire.value_of(m, m.datatype) for m in metrics}
        if writes.get(_REBIRTH):
            self._seq = None
        return Taken(writes)
