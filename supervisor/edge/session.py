"""One reactor's session: it joins the connection to the controller, and makes the cycles."""

import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from supervisor.core import Status
from supervisor.core.orders import Reply
from supervisor.edge.controller import LATE, Controller
from supervisor.edge.cycle import Conditions
from supervisor.edge.display import Display, Pulse
from supervisor.edge.gateway.delivery import HEARTBEAT_WRAPS
from supervisor.edge.gateway.inbox import Arrival, Inbox
from supervisor.edge.gateway.intake import Intake
from supervisor.edge.gateway.protocol import Report
from supervisor.edge.held.keeper import Keeper
from supervisor.edge.held.past import Past
from supervisor.edge.journal.tail import Tail
from supervisor.edge.monitoring.narrator import Narrator
from supervisor.edge.monitoring.snapshot import Snapshot
from supervisor.edge.monitoring.tally import Tally
from supervisor.edge.monitoring.trend import Trend
from supervisor.edge.mqtt.connection import BrokerError
from supervisor.edge.mqtt.lease import Lease
from supervisor.edge.mqtt.network import Link, Network
from supervisor.edge.mqtt.presence import DirectPresence, Presence
from supervisor.edge.mqtt.receiver import Receiver
from supervisor.edge.mqtt.sender import Sender
from supervisor.edge.mqtt.topics import Topics
from supervisor.edge.operators import Request, RequestCheck
from supervisor.edge.plc.dialect import Direct
from supervisor.edge.plc.hub import Hub
from supervisor.edge.plc.link import PlcLink
from supervisor.edge.plc.writers import Writers
from supervisor.edge.reactor_file import ReactorFile
from supervisor.edge.runner import Runner
from supervisor.edge.state import Earlier, State
from supervisor.edge.workers.pool import Pool
from supervisor.signals import Sample

_SLACK = 1.5  # cycles to wait for the next reading, so that one at 1 Hz is never pre-empted
_FIRST_WAIT = 5.0  # s to wait for the very first, and for the lease
_SLICE = 0.005  # s of work before the other reactors have their turn


@dataclass(frozen=True)
class Shared:
    """What the sessions of a service have in common."""

    reactors: int
    network: Network
    plcs: Hub
    pool: Pool
    state: State | None
    drill: bool
    log: Any
    troubles: dict[str, str]
    """Events that concern all reactors."""
    wake: Callable[["Session"], None]
    written: set[str] = field(default_factory=set)
    """The topics on which any of them writes a gateway's tags."""


class Session:
    def __init__(
        self, file: ReactorFile, earlier: Earlier, shared: Shared, lease: Lease | None = None
    ) -> None:
        """`lease` is that of the session that this one replaces."""
        self.file, self.reactor = file, (reactor := file.reactor)
        self.status: Status | None = None
        self.refusal: str | None = None
        """Why the changed file of this reactor is not in use."""
        self.tally = Tally()
        self.log = shared.log.bind(reactor=reactor.name)
        self._shared, self._topics = shared, Topics(reactor.name)
        self._requests = RequestCheck(shared.drill)
        self._journal = shared.state.journal if shared.state else None
        self.intake = Intake(reactor, shared.reactors, self.tally, self.log, shared.drill)
        self._due = self._started_at = time.monotonic()
        self._take_up(earlier)
        self._connect(lease or Lease(shared.drill))
        last = earlier.tail.last if earlier.tail else None
        wake, worker = partial(shared.wake, self), shared.pool.assign()
        self.runner = Runner(file, last, self._journal, self._requests, worker, wake, self.log)
        self.controller = Controller(
            reactor,
            self,
            self._sender,
            self.intake.clock,
            self.runner,
            self._keeper,
            self._past,
            Inbox(shared.reactors),
            self.tally,
            last,
        )
        self.trend, self._pulse = Trend(reactor), Pulse(reactor, time.monotonic())
        self._display = Display.of(reactor, shared.drill)
        self._narrator = Narrator(self.log, self._display.degrees)
        self._events: dict[str, str] = {}
        self._undelivered: str | None = None
        self.take_snapshot(self._due)

    def _take_up(self, earlier: Earlier) -> None:
        """Continue the record, the numbers and the clock of an earlier run."""
        reactor, shared, tail = self.reactor, self._shared, earlier.tail
        save = partial(shared.state.records.put, reactor.name) if shared.state else lambda _: None
        self._keeper = Keeper(reactor.control.mode != "closed_loop", save)
        for record in earlier.records:
            self._keeper.offer(record)
        self._past = Past(reactor, earlier.traced)
        if tail:
            self._requests.seen = tail.seen
            self._keeper.skip_past(tail.last.seq, tail.wall)
            self.intake.resume(tail.last.time, tail.last.shift, self._due - tail.downtime)

    def _connect(self, lease: Lease) -> None:
        reactor, shared, own, dialect = (
            self.reactor,
            self._shared,
            self._topics,
            self.intake.dialect,
        )
        self.presence = presence = self._presence(lease)
        topics, lifetime = (
            [*presence.topics, own.operator, *dialect.topics],
            reactor.control.valid_for,
        )
        self.link = Link(shared.network, reactor.name, topics, own.online, lifetime, self)
        self._sender = Sender(reactor, self.link, presence, dialect, self._journal, self.tally)
        self._receiver = Receiver(
            own,
            self.intake,
            self._requests,
            presence,
            self._sender,
            self.tally,
            shared.written,
            self._record_refusal,
        )

    def _presence(self, lease: Lease) -> Presence:
        reactor, shared, dialect = self.reactor, self._shared, self.intake.dialect
        self.plc: PlcLink | None = None
        self._plc_trouble: str | None = "not connected yet"
        if not isinstance(dialect, Direct):
            lease.writers = None
            return Presence(reactor, self._keeper, lease)
        gateway = reactor.gateway
        tag = f"{gateway.write and gateway.write.heartbeat} at {gateway.url}"
        if not (lease.writers and lease.writers.tag == tag):
            lease.writers = Writers(tag)
            # Two instances that begin together must not write the same heartbeats.
            self._keeper.seq += random.randrange(HEARTBEAT_WRAPS)
        self.plc = PlcLink(
            reactor, dialect, shared.plcs, lease.writers, self._hear_plc, shared.drill
        )
        return DirectPresence(reactor, self._keeper, lease, self.plc, shared.drill)

    def _link_trouble(self, now: float) -> str | None:
        return (self.plc and self.plc.trouble) or self.presence.broker_trouble(self.link, now)

    def take_snapshot(self, now: float) -> None:
        link, presence = self.link, self.presence
        obstacle = self._link_trouble(now) or self._undelivered
        self.snapshot = Snapshot(
            self.reactor,
            self.status,
            self.tally.copy(),
            self.cycled_at,
            self.controller.lag,
            len(self.intake.inbox) + len(self.controller.backlog),
            link.up,
            link.connections,
            presence.stands_by(now),
            obstacle,
            not link.up or presence.undecided(now),
            self._display,
            self.runner.loading_since is not None,
        )

    def has_started(self, now: float) -> bool:
        """It is connected, knows who commands, and has its models, whatever the gateway does."""
        waits = self.snapshot.connecting or self.snapshot.loading
        return not waits and not self.presence.broker_trouble(self.link, now)

    @property
    def cycled_at(self) -> float:
        return self.controller.cycled_at

    def start(self) -> None:
        self.controller.cycled_at = self._started_at = now = time.monotonic()
        period = self.controller.period
        self._due = now + (_SLACK * period if self.intake.clock.started else _FIRST_WAIT)
        self._shared.network.dial(self.link)
        if self.plc:
            self.plc.start()
        self._shared.wake(self)

    # What the link reports

    def link_up(self, refused_topics: Sequence[str]) -> None:
        self._narrator.link_up(str(self._shared.network.broker), refused_topics)
        if not self.plc:
            self.intake.interrupt()
        self.presence.connected(now := time.monotonic())
        if self.link.unsteady(now):
            self._due = now  # it may not last until the next cycle, and the status must get out
        self._shared.wake(self)

    def link_down(self, failure: BrokerError) -> None:
        self._narrator.link_down(str(failure))

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if retained and topic in self.presence.topics and self.link.connections == 1:
            self._past.find_trace()  # another run has left it
        if self._receiver.take(topic, payload, retained, time.monotonic()):
            self._shared.wake(self)

    def _hear_plc(self, report: Report, at: float) -> None:
        assert self.plc
        server = str(self.reactor.gateway.url)
        if self.plc.trouble != self._plc_trouble:
            self._plc_trouble = trouble = self.plc.trouble
            if trouble:
                self.log.error("no readings from the PLC; trying again", cause=trouble)
            else:
                self.log.info("connected", plc=server)
        self._sender.outlet.delivery.hear(report)
        if report.stamp is not None:
            self.tally.messages += 1
            self.intake.accept(report, server, at)
            self._shared.wake(self)

    def _record_refusal(self, reply: Reply) -> None:
        """It does not move the clock, which would make the readings in the queue look late."""
        self.runner.note(self.status.time if self.status else time.time(), None, reply)

    # What the service's loop calls

    def is_due(self, now: float) -> bool:
        waiting = self.intake.inbox or self._sender.has_unsent
        return now >= self._due or bool(waiting) or self.controller.waiting_since is not None

    def work(self) -> bool:
        """Do what is due, for a moment. Returns whether there is more that it could do at once."""
        now, link, inbox = time.monotonic(), self.link, self.intake.inbox
        controller, end = self.controller, now + _SLICE
        self.presence.tend(link, now)
        while inbox and now <= end:
            self._use(inbox.take())
            now = time.monotonic()
        if now >= self._due and not inbox and controller.waiting_since is None:
            self._add_cycle(now, self.process_time(now), [], controller.period)
        controller.work(now)
        # A plant that waits for `online` should find the models at work, unless they take long.
        if self.runner.loading_since is None or now - self._started_at > LATE:
            self.presence.announce(link, now)
        self._sender.flush(now)
        return bool(inbox)

    def _use(self, arrival: Arrival) -> None:
        clock, wait = self.intake.clock, _SLACK * self.controller.period
        if isinstance(arrival.content, Request):
            now = clock.coast(arrival.at) if clock.started else time.time()
            self.controller.add(arrival.at, now, [], {}, arrival.content)
            self._due = arrival.at + wait
        elif (samples := self.intake.place(arrival.content, arrival, self._events)) is not None:
            self._add_cycle(arrival.at, clock.now, samples, wait)

    def _add_cycle(self, at: float, now: float, samples: Sequence[Sample], wait: float) -> None:
        clock, events, self._events = self.intake.clock, self._events, {}
        self._due = at + wait
        if not self._shared.drill:
            arrived = time.time() - (time.monotonic() - at)
            self._sender.lateness.note(arrived - (now - clock.shift))
        silent_for = self._pulse.silence(samples, at)
        if (clock.shift, silent_for) != (self._display.shift, self._display.silent_for):
            self._display = replace(self._display, shift=clock.shift, silent_for=silent_for)
        self.controller.add(at, now, samples, events)

    def leave(self) -> None:
        self.presence.leave(self.link, time.monotonic())
        self._close_links()

    def _close_links(self) -> None:
        self.link.close()
        if self.plc:
            self.plc.close()

    def hand_on(self) -> Earlier:
        """Close, and give what a session with this reactor's changed file needs."""
        self._close_links()
        self.runner.close()
        last, record = self.runner.newest_step, self._keeper.to_share()
        tail = Tail(*last, self._requests.seen) if last else None
        return Earlier(tail, [record] if record else [], self._past.needs_evidence)

    # What the controller calls

    def conditions(self, now: float) -> Conditions:
        link, presence, sender = self.link, self.presence, self._sender
        commands = sender.commands(now)
        self._undelivered = undelivered = sender.outlet.fault if commands else None
        needed = undelivered and self.status and self.status.command.acts
        events = {
            "command_undelivered": undelivered,
            "command_not_followed": needed and f"it cannot be written: {undelivered}",
            "source_ambiguous": self.intake.ambiguity(now),
            "status_abridged": sender.status_topic.trouble,
            "readings_late": sender.lateness.trouble,
            "reactor_file_refused": self.refusal,
        }
        standing = {name: str(cause) for name, cause in events.items() if cause}
        standing |= self._shared.troubles | presence.events(link, now)
        doubtful = self.plc.trouble if self.plc else link.unsteady(now)
        return Conditions(commands, commands and not (undelivered or doubtful), standing)

    def may_cycle(self, now: float) -> bool:
        """A cycle waits while its command could not go out, after the start for one period only."""
        since = self._sender.hindered_since(now)
        return since is None or now >= max(
            self._started_at + _FIRST_WAIT, since + self.controller.period
        )

    def process_time(self, now: float) -> float:
        clock = self.intake.clock
        if not clock.started:
            return time.time()
        return clock.now if self.intake.inbox else clock.coast(now)

    def report(self, status: Status, estimated: bool) -> None:
        self.status, now = status, time.monotonic()
        self._pulse.recall(status, now)
        self.take_snapshot(now)
        self._sender.publish_status(status, self._display, now)
        self._narrator.status(status, self._undelivered)
        if estimated and self.intake.clock.started:
            self.trend.add(status, self._display.silent_for is not None)

    def answer(self, request: Request, reply: Reply) -> None:
        self.log.info("operator", action=request.action, by=request.by, **vars(reply))
        self._sender.reply(request.id, reply)
