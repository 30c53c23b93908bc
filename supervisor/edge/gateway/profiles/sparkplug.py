"""Sparkplug B, as a host that is not the primary: it never publishes STATE.

A birth gives names, aliases, types and current values. Data before a birth, an unknown alias or a
gap in `seq` has it ask for a rebirth. An NDEATH with the current bdSeq, or a DDEATH, marks every
sensor bad and stops the writes. A historical value is marked as such for the intake.
"""

import math
import time as clocks
from collections.abc import Iterator
from typing import Any, NamedTuple

from supervisor.config import Reactor
from supervisor.edge.gateway.profiles import sparkplug_payload as wire
from supervisor.edge.gateway.protocol import Dialect, Outgoing, Report, Values
from supervisor.edge.payloads import BadMessage, read_stamp

_REBIRTH = {"name": b"Node Control/Rebirth", "datatype": wire.BOOLEAN, "boolean": True}
_REBIRTH_PAUSE = 5.0  # seconds; a rebirth is heavy for a node, and for every other host
_GOOD = 192
_IGNITION_GOOD = range(256)


class _Born(NamedTuple):
    alias: int | None
    datatype: int
    name: bytes
    parent: str | None
    """The template instance of which it is a member."""
    template_ref: bytes


class Sparkplug(Dialect):
    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        _, self._group, self._node, *device = self.gateway.topic[0].split("/")
        self._device = device[0] if device else None
        self._good = _IGNITION_GOOD if self.gateway.profile == "ignition" else (_GOOD,)
        self._asked_at = -math.inf
        self.forget()

    def forget(self) -> None:
        self._session: object = None
        self._wants_birth = False
        self._seq: int | None = None
        self._born: dict[str, _Born] = {}
        self._names: dict[int, str] = {}

    def _topic(self, kind: str, device: str | None = None) -> str:
        return f"spBv1.0/{self._group}/{kind}/{self._node}" + (f"/{device}" if device else "")

    @property
    def topics(self) -> list[str]:
        # The sequence runs across all of a node's devices, so all must be heard.
        kinds = ("BIRTH", "DATA", "DEATH")
        return [t for k in kinds for t in (self._topic(f"N{k}"), self._topic(f"D{k}", "+"))]

    def read(self, topic: str, payload: bytes) -> Report:
        _, _, kind, _, *device = topic.split("/")
        message, ours = wire.parse_payload(payload), next(iter(device), None) == self._device
        report = Report(alive=ours and not kind.endswith("DEATH"))
        report.routine, report.birth = not (ours and kind.endswith("DATA")), kind.endswith("BIRTH")
        if kind == "NDEATH":
            if self._session in (None, _session_of(message)):
                self.forget()
                self._die(report)
            return report
        if not message.HasField("seq"):
            raise BadMessage("a Sparkplug B payload without a sequence number")
        report.stamp = read_stamp(message.timestamp or None, 1000)
        if kind == "NBIRTH":
            self.forget()
            self._session, report.missed = _session_of(message), True
        elif self._seq is None or message.seq != (self._seq + 1) % 256:
            report.missed = self._wants_birth = True
            if self._seq is not None:
                report.gap = f"seq goes from {self._seq} to {message.seq}"
        self._seq = message.seq
        if ours and kind == "DDEATH":
            self._die(report)
        elif ours:
            if report.birth:
                self._learn(message, report)
            for metric in message.metrics:
                self._read_metric(metric, self._name_of(metric), report, report.stamp)
        report.answers = self.due()
        return report

    def _die(self, report: Report) -> None:
        self._born, self._names, report.missed = {}, {}, True
        for tag in sorted(self.readers):
            self.add(report, tag, None, None)

    def _learn(self, message: Any, report: Report) -> None:
        self._born = dict(_declared(message.metrics, None))
        self._names = {b.alias: name for name, b in self._born.items() if b.alias is not None}
        lacking = sorted(self.needed - self._born.keys())
        report.faults += [f"the birth lacks '{tag}'" for tag in lacking]

    def _name_of(self, metric: Any, parent: str | None = None) -> str | None:
        if metric.name:
            return _name(metric, parent)
        return self._names.get(metric.alias) if metric.HasField("alias") else None

    def _read_metric(
        self,
        metric: Any,
        name: str | None,
        report: Report,
        stamp: float | None,
        good: bool = True,
        historical: bool = False,
    ) -> None:
        """A template's members inherit its stamp and its quality."""
        born = self._born.get(name or "")
        if metric.template.is_definition:
            return
        self._wants_birth |= born is None
        template = metric.HasField("template") or (born and born.datatype == wire.TEMPLATE)
        if name is None or not (template or name in self.tags):
            return
        historical |= metric.is_historical
        # In a birth a metric's own stamp is that of its last change, which may be long ago.
        own = None if report.birth and not historical else metric.timestamp or None
        stamp, quality = read_stamp(own, 1000, stamp), wire.quality_of(metric)
        good = good and (quality is None or quality in self._good)
        if not template:
            value = wire.value_of(metric, born.datatype if born else metric.datatype)
            self.add(report, name, value, stamp, good, historical)
        elif metric.is_null or not good:
            for tag in sorted(tag for tag in self.tags if tag.startswith(f"{name}/")):
                self.add(report, tag, None, stamp, False, historical)
        else:
            for member in metric.template.metrics:
                inner = self._name_of(member, name)
                self._read_metric(member, inner, report, stamp, good, historical)

    def due(self) -> list[Outgoing]:
        """A request may be lost, so it is repeated until a birth comes."""
        if not self._wants_birth or (now := clocks.monotonic()) - self._asked_at < _REBIRTH_PAUSE:
            return []
        self._asked_at = now
        return [(self._topic("NCMD"), wire.build_payload(clocks.time(), [dict(_REBIRTH)]))]

    def write_topic(self, tag: str) -> str:
        return self._topic("DCMD", self._device) if self._device else self._topic("NCMD")

    def check(self, values: Values) -> None:
        for tag, value in values.items():
            self._metric(tag, value)

    def write(self, values: Values, time: float) -> list[Outgoing]:
        metrics = [self._metric(tag, value) for tag, value in values.items()]
        return [(self.write_topic(""), wire.build_payload(time, metrics))]

    def _metric(self, tag: str, value: float | bool) -> dict[str, object]:
        """A member is written inside the templates that hold it."""
        if (born := self._born.get(tag)) is None:
            raise BadMessage(f"no living Sparkplug device has declared '{tag}'")
        content = wire.value_field(tag, value, born.datatype)
        while born.parent is not None:
            member = {"name": born.name, "datatype": born.datatype, **content}
            born = self._born[born.parent]
            instance = {"template_ref": born.template_ref, "is_definition": False}
            content = {"template": {"metrics": [member], **instance}}
        address = {"name": born.name} if born.alias is None else {"alias": born.alias}
        return {**address, "datatype": born.datatype, **content}


def _declared(metrics: Any, parent: str | None) -> Iterator[tuple[str, _Born]]:
    for metric in metrics:
        if not metric.template.is_definition:
            name, template = _name(metric, parent), metric.template
            alias = metric.alias if metric.HasField("alias") else None
            yield name, _Born(alias, metric.datatype, metric.name, parent, template.template_ref)
            yield from _declared(template.metrics, name)


def _name(metric: Any, parent: str | None) -> str:
    name = str(metric.name.decode(errors="replace"))
    return name if parent is None else f"{parent}/{name}"


def _session_of(message: Any) -> object:
    return next((wire.value_of(m, wire.INT64) for m in message.metrics if m.name == b"bdSeq"), None)
