"""exoguard's own dialect: `in/<sensor>` for one reading, `in` for several."""

from supervisor.config import Reactor
from supervisor.edge.gateway.protocol import HEARTBEAT, Dialect, Point, Report
from supervisor.edge.mqtt.topics import Topics
from supervisor.edge.payloads import BadMessage, as_object, quoted, read_bare, read_flag, read_stamp


class Native(Dialect):
    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        self._root = Topics(reactor.name).readings

    @property
    def topics(self) -> list[str]:
        return [self._root, f"{self._root}/+"]

    def read(self, topic: str, payload: bytes) -> Report:
        named = topic[len(self._root) + 1 :]
        data, report = read_bare(payload, named in self.label_tags), Report()
        if topic == self._root:
            report.stamp = read_stamp(as_object(data).get("time"))
            values = as_object(data.get("values"), "'values'")
        elif data is None:
            raise BadMessage("null is not a finite number")
        else:
            values = {named: data}
        if not values and report.stamp is not None and not self.gateway.heartbeat:
            report.points.append(Point(HEARTBEAT, 0.0, report.stamp))  # time passes
        report.routine = not values
        for tag, raw in values.items():
            if tag not in self.tags:
                report.faults.append(f"the reactor file has no sensor {quoted(tag)}")
            elif not isinstance(raw, dict):
                self.add(report, tag, raw, report.stamp)
            elif "value" in raw:
                stamp = read_stamp(raw.get("time"), default=report.stamp)
                self.add(report, tag, raw["value"], stamp, read_flag(raw.get("good")))
            else:
                report.faults.append(f"{tag}: 'value' is missing")
        return report
