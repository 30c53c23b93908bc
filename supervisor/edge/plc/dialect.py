"""The dialect of a direct link: a scan becomes a report, and a command becomes writes."""

from collections.abc import Callable, Mapping

from supervisor.config import Reactor
from supervisor.config.gateway_addresses import MODBUS
from supervisor.config.sensors import ROLES
from supervisor.edge.gateway.protocol import Dialect, Outgoing, Point, Report, Values
from supervisor.edge.gateway.tag_types import TagType
from supervisor.edge.payloads import BadMessage, read_number
from supervisor.edge.plc.driver import Scan, Value
from supervisor.edge.plc.registers import Registers


def number_in(value: Value | None) -> float | None:
    """None if the tag is missing, bad, or holds something else."""
    try:
        return None if not value or value.fault else read_number(value.raw, switch=True)
    except BadMessage:
        return None


class Direct(Dialect):
    """It subscribes to no topic. Its link gives it the scans, and takes its writes."""

    gives_receipts = True

    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        gateway, sensors = self.gateway, reactor.sensors
        self.needed = set(gateway.read_tags.values())
        self.tags = self.needed | self.written
        self.readers = {tag: names for tag, names in self.readers.items() if tag in self.needed}
        self.post: Callable[[Values, Mapping[str, object]], None] = lambda *_: None
        """Gets a command's values, and the same as the driver takes them. May raise BadMessage."""
        self.values: dict[str, Value] = {}
        """Of the newest scan."""
        modbus = gateway.url is not None and gateway.url.scheme == MODBUS
        self._registers = Registers(reactor, self.tags) if modbus else None
        self._qualities = {gateway.tags.get(s, s): tag for s, tag in gateway.quality.items()}
        self._laboratories = {name for name, sensor in sensors.items() if sensor.laboratory}
        self._analysers = self._laboratories | {
            name for name, sensor in sensors.items() if sensor.measures not in ROLES
        }
        self._results: dict[str, tuple[object, ...]] = {}
        self._oldest = reactor.control.history
        self._types: dict[str, TagType] = {}

    def read(self, topic: str, payload: bytes) -> Report:
        raise BadMessage(f"this reactor is read from {self.gateway.url}, and not from the broker")

    def decode(self, scan: Scan) -> str | None:
        """Set `values`. Returns the cause if none of them can be trusted."""
        registers, constant = self._registers, self.gateway.constant
        if registers and constant and (doubt := registers.doubt(scan.values[constant.tag])):
            self.values = {}
            return doubt
        self.values = {
            tag: registers.decode(tag, value) if registers else value
            for tag, value in scan.values.items()
        }
        self._types = {tag: value.type for tag, value in self.values.items() if value.type}
        return None

    def report(self, stamp: float, with_readings: bool = True) -> Report:
        """What `values` say. Without the readings, it still has the read-backs and the faults."""
        report = Report(stamp=stamp, routine=True)
        for tag, value in self.values.items():
            if value.fault:
                report.faults.append(f"{tag}: {value.fault}")
            if with_readings or tag not in self.readers:
                quality = self._qualities.get(tag)
                good = not value.fault and (not quality or bool(number_in(self.values[quality])))
                self.add(report, tag, value.raw, stamp, good)
        report.points = [news for point in report.points if (news := self._news(point, stamp))]
        if with_readings and self.gateway.heartbeat:
            self.beat = number_in(self.values[self.gateway.heartbeat])
        return report

    def _news(self, point: Point, stamp: float) -> Point | None:
        """A PLC shows an analyser's last result until the next, and each must count once.

        A laboratory's first result may be of any earlier batch, so it is not used.
        """
        if not (point.sensor in self._analysers and point.good):
            return point
        value = self.values[self.gateway.tags[point.sensor]]
        laboratory, before = point.sensor in self._laboratories, self._results.get(point.sensor)
        self._results[point.sensor] = result = (point.value, None if laboratory else value.changed)
        if result == before or (laboratory and not before) or value.age > self._oldest:
            return None
        return point._replace(stamp=stamp - value.age)

    def write_topic(self, tag: str) -> str:
        return str(self.gateway.url)

    def check(self, values: Values) -> None:
        self._encode(values)

    def write(self, values: Values, time: float) -> list[Outgoing]:
        self.post(values, self._encode(values))
        return []

    def _encode(self, values: Values) -> dict[str, object]:
        if self._registers:
            return {tag: self._registers.encode(tag, value) for tag, value in values.items()}
        types = self._types
        return {t: types[t].fit(t, value) if t in types else value for t, value in values.items()}
