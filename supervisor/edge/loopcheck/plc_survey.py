"""Reads a PLC as the service would, and writes an idle command if told to."""

import selectors
import time
from contextlib import closing
from pathlib import Path

from supervisor.config import Reactor
from supervisor.edge.gateway.protocol import Outgoing, Report
from supervisor.edge.loopcheck.survey import Survey
from supervisor.edge.plc.dialect import Direct, number_in
from supervisor.edge.plc.driver import PlcError
from supervisor.edge.plc.hub import Hub, check_access
from supervisor.edge.plc.link import PlcLink
from supervisor.edge.plc.writers import Writers

_LOOK_EVERY = 0.1


class PlcSurvey(Survey):
    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        self._writers = Writers("")

    def run(self, certificates: Path, seconds: float, write: bool) -> None:
        """Raises InputError if there is no connection."""
        assert isinstance(self.dialect, Direct)
        self._direct = self.dialect
        check_access(self.reactor.gateway, certificates)
        with selectors.DefaultSelector() as selector, closing(Hub(selector, certificates)) as hub:
            self._selector = selector
            self._link = link = PlcLink(
                self.reactor, self._direct, hub, self._writers, self._hear, drill=None
            )
            link.start()
            while link.connecting:
                self._listen(_LOOK_EVERY)
            if link.failure:
                raise PlcError(link.failure)
            self._listen(seconds)
            while write and self._writers.is_watching(time.monotonic()):
                self._listen(_LOOK_EVERY)
            if write and self.reactor.gateway.write:
                self._write()
        self._remark()

    def _listen(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            for key, events in self._selector.select(left):
                key.data.serve(events)

    def _hear(self, report: Report, at: float) -> None:
        self._rival |= self._writers.foreign > 0
        if (trouble := self._link.trouble) and trouble not in self.problems:
            self.problems.append(trouble)
        self.messages += report.stamp is not None
        for fault in report.faults:
            if fault not in self.notes:
                self.notes.append(fault)
        self._take(report, time.time() - (time.monotonic() - at), retained=False)

    def _publish(self, message: Outgoing) -> None:
        """The copy of a command on the native topic is not part of this link."""

    def _danger(self) -> str | None:
        if danger := super()._danger():
            return danger
        if self._link.held_command().acts:
            return "the written tags hold an action; end it, or clear them in the PLC"
        return None

    def _remark(self) -> None:
        gateway, values = self.reactor.gateway, self._direct.values
        counters = [tag for tag in (gateway.heartbeat, gateway.clock) if tag]
        if not counters:
            cause = "a PLC whose program has stopped would look like a steady batch"
            self.notes.append(f"There is no gateway.heartbeat, so {cause}.")
        elif not any(self.sightings.values()) and not self.problems:
            self.problems.append(f"no value counts until {' and '.join(counters)} changes")
        if gateway.simulated and number_in(values.get(gateway.simulated)):
            self.notes.append("The inputs are simulated, so only 'run --drill' would use them.")
        for tag in sorted(self.dialect.written | {*gateway.read_back.values()}):
            if tag in values and number_in(values[tag]) is None:
                self.problems.append(f"{tag} cannot be read back")
