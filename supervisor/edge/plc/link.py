"""One reactor's link to its PLC: whether it can be read and written, and what a scan is worth."""

import math
import time
from collections.abc import Callable, Mapping

from policies import Command
from supervisor.config import Reactor
from supervisor.edge.gateway.protocol import Report, Values
from supervisor.edge.mqtt.codec import plant_unit
from supervisor.edge.payloads import BadMessage
from supervisor.edge.plc.connection import Member
from supervisor.edge.plc.dialect import Direct, number_in
from supervisor.edge.plc.driver import TIMEOUT, Lost, News, Receipts, Scan
from supervisor.edge.plc.hub import Hub
from supervisor.edge.plc.writers import Writers

_STALLED_AFTER = 5.0  # s without a change of the PLC's counter or clock


class PlcLink:
    """It lives in the main thread. Times are monotonic."""

    def __init__(
        self,
        reactor: Reactor,
        dialect: Direct,
        hub: Hub,
        writers: Writers,
        listener: Callable[[Report, float], None],
        drill: bool | None,
    ) -> None:
        """`listener` gets a report for all news. With a `drill` of None, any PLC is taken."""
        self.up = False
        self.failure: str | None = None
        """Why it can be neither read nor written."""
        self.is_real = False
        """This is a drill, and the PLC says that its inputs are not simulated."""
        self._reactor, self._gateway, self._dialect = reactor, reactor.gateway, dialect
        self._hub, self._writers, self._listener, self._drill = hub, writers, listener, drill
        gateway = reactor.gateway
        self._written = gateway.write.tags if gateway.write else {}
        self._member = Member(
            gateway.device,
            frozenset(dialect.tags),
            frozenset(dialect.written),
            self._written.get("heartbeat"),
            gateway.poll,
            hub.relay(self._hear),
        )
        self._lifetime = min(TIMEOUT, reactor.control.valid_for / 2)
        self._counters: dict[str, float | None] = dict.fromkeys(
            filter(None, (gateway.heartbeat, gateway.clock))
        )
        self._moved_at = -math.inf
        self._stall: str | None = None
        self._faults: set[str] = set()
        self._joined = False
        dialect.post = self._post

    def start(self) -> None:
        self._connection, self._joined = self._hub.join(self._gateway, self._member), True

    def close(self) -> None:
        if self._joined:
            self._connection.leave(self._member)
        self.up = self._joined = False

    @property
    def connecting(self) -> bool:
        """Its first attempt has no outcome yet."""
        return not (self.up or self.failure)

    @property
    def trouble(self) -> str | None:
        """Why it gives no readings."""
        return self.failure or self._stall

    def _post(self, values: Values, encoded: Mapping[str, object]) -> None:
        if not self.up:
            raise BadMessage(self.failure or f"{self._gateway.url}: not connected yet")
        self._writers.wrote(values.get(self._member.heartbeat or ""))
        self._connection.post(self._member, encoded, self._lifetime)

    def _hear(self, news: News) -> None:
        if not self._joined:
            return
        report, at = Report(), time.monotonic()
        if isinstance(news, Lost):
            self.up, self.failure = False, news.cause
        elif isinstance(news, Receipts):
            report.receipts = news.refusals
        else:
            try:
                report, at = self._take(news), news.at
            except Exception as error:  # the news of the other reactors waits behind this
                self.up, self.failure = False, f"{self._gateway.url}: {error!r}"[:300]
        self._listener(report, at)

    def _take(self, scan: Scan) -> Report:
        dialect, gateway = self._dialect, self._gateway
        if cause := dialect.decode(scan) or self._wrong_use():
            self.up, self.failure = False, f"{gateway.url}: {cause}"
            return Report()
        if not self.up:
            self.up, self.failure, self._moved_at = True, None, scan.at
        self._writers.see(self._shown("heartbeat"), self.held_command(), scan.at)
        runs = self._has_run(scan.at)
        stamp = self._counters[gateway.clock] if gateway.clock else scan.wall
        report = dialect.report(scan.wall if stamp is None else stamp, runs)
        # A tag that stays bad is logged once.
        faults, self._faults = self._faults, set(report.faults)
        report.faults = [fault for fault in report.faults if fault not in faults]
        return report

    def _wrong_use(self) -> str | None:
        if not (tag := self._gateway.simulated):
            return None
        value = self._dialect.values[tag]
        if (simulated := number_in(value)) is None:
            return f"{tag} does not say whether it is simulated: {value.fault or 'it is no number'}"
        if self._drill is None or bool(simulated) == self._drill:
            return None
        if simulated:
            return "its inputs are simulated, and this supervisor was started without --drill"
        self.is_real = True
        return f"{tag} says that its inputs are real"

    def _has_run(self, at: float) -> bool:
        """A server can answer while the program stands still. Its values are then no readings."""
        before = self._counters
        self._counters = {tag: number_in(self._dialect.values[tag]) for tag in before}
        still = [t for t, n in self._counters.items() if None in (n, before[t]) or n == before[t]]
        if not still:
            self._moved_at, self._stall = at, None
        elif at - self._moved_at > _STALLED_AFTER:
            unread = self._counters[still[0]] is None
            cause = "cannot be read" if unread else "does not change, so its program may not run"
            self._stall = f"{self._gateway.url}: {still[0]} {cause}"
        return not still

    def _shown(self, field: str) -> float | None:
        return number_in(self._dialect.values.get(self._written.get(field, "")))

    def held_command(self) -> Command:
        """The command that was last written, by whichever instance."""
        setpoint, jacket, cap = self._shown("jacket_setpoint"), self._reactor.jacket, None
        if jacket and setpoint is not None and self._shown("active"):
            cap = max(plant_unit(self._reactor).to_si(setpoint), jacket.min)
        stop_feed, quench = bool(self._shown("stop_feed")), bool(self._shown("quench"))
        return Command(cap, stop_feed, quench, "the PLC held this action")
