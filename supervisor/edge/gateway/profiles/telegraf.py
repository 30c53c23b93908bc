"""Telegraf's JSON output, one metric or a batch."""

import re
from collections import defaultdict, deque

from supervisor.config import Reactor
from supervisor.edge.gateway.protocol import Dialect, Point, Report
from supervisor.edge.payloads import as_object, as_objects, read_json, read_stamp

# Its OPC UA input writes "OK (0x0)" or "The operation succeeded. StatusGood (0x0)".
_GOOD = re.compile(r"^(ok|good)|StatusGood|\(0x0+\)", re.IGNORECASE)
_QUALITY = ("Quality", "quality")
_JITTER = 0.25  # of an interval


class Telegraf(Dialect):
    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        self._recent: dict[str, deque[Point]] = defaultdict(lambda: deque(maxlen=3))
        self._polled: set[str] = set()

    def read(self, topic: str, payload: bytes) -> Report:
        data, report = read_json(payload), Report(alive=False)
        if isinstance(data, dict):
            data = data.get("metrics", [data])
        for metric in as_objects(data, "'metrics'"):
            fields = as_object(metric.get("fields"), "'fields'")
            tags = as_object(metric.get("tags") or {}, "'tags'")
            stamp, measurement = read_stamp(metric.get("timestamp")), str(metric.get("name"))
            qualities = [part[key] for part in (fields, tags) for key in _QUALITY if key in part]
            good = all(_GOOD.search(str(quality)) for quality in qualities)
            labels = sorted((key, str(v)) for key, v in tags.items() if key not in _QUALITY)
            source = (("topic", topic), ("name", measurement), *labels)
            report.alive |= self.is_chosen(source)
            for name, value in fields.items():
                for tag in (name, f"{measurement}.{name}"):
                    self.add(report, tag, value, stamp, good, source=source)
            # A node that failed may come with its quality and no value.
            for sensor, recent in self._recent.items() if not good else ():
                if recent[-1].source == source and fields.keys() <= {*_QUALITY, "DataType"}:
                    report.points.append(Point(sensor, 0.0, stamp, False, source=source))
        report.points = [point._replace(polled=self._is_polled(point)) for point in report.points]
        return report

    def _is_polled(self, point: Point) -> bool:
        """A polling input omits a node that fails. Repeats or even intervals reveal polling."""
        recent = self._recent[point.sensor]
        if recent and point.good and recent[-1].good and point.value == recent[-1].value:
            self._polled.add(point.sensor)
        recent.append(point)
        if len(stamps := [p.stamp for p in recent if p.stamp is not None]) == 3:
            first, second = stamps[1] - stamps[0], stamps[2] - stamps[1]
            if abs(second - first) <= _JITTER * first:
                self._polled.add(point.sensor)
        return point.sensor in self._polled
