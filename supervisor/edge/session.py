"""One reactor's session: what comes from the broker for its controller, and what goes back."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from policies import Command
from supervisor.config.scales import Manometer, Thermometer
from supervisor.config.units import duration
from supervisor.core import Status
from supervisor.core.orders import Reply
from supervisor.edge.controller import LATE, Controller
from supervisor.edge.cycle import Conditions
from supervisor.edge.display import Display, Pulse
from supervisor.edge.gateway.inbox import Arrival, Inbox
from supervisor.edge.gateway.intake import Intake
from supervisor.edge.gateway.outlet import Outlet
from supervisor.edge.gateway.protocol import Outgoing
from supervisor.edge.held.keeper import Keeper
from supervisor.edge.held.past import Past
from supervisor.edge.journal.tail import Tail
from supervisor.edge.journal.writer import Mark
from supervisor.edge.monitoring.narrator import Narrator
from supervisor.edge.monitoring.snapshot import Snapshot
from supervisor.edge.monitoring.tally import Tally
from supervisor.edge.monitoring.trend import Trend
from supervisor.edge.mqtt.connection import BrokerError
from supervisor.edge.mqtt.lease import Lease
from supervisor.edge.mqtt.network import Link, Network
from supervisor.edge.mqtt.presence import Presence
from supervisor.edge.mqtt.status_topic import StatusTopic
from supervisor.edge.mqtt.topics import Topics, is_ours
from supervisor.edge.operators import Refused, Request, RequestCheck, encode_reply
from supervisor.edge.payloads import LARGEST_PAYLOAD, BadMessage
from supervisor.edge.reactor_file import ReactorFile
from supervisor.edge.runner import Runner
from supervisor.edge.state import Earlier, State
from supervisor.edge.workers.pool import Pool
from supervisor.signals import Sample

_SLACK = 1.5  # cycles to wait for the next reading, so that one at 1 Hz is never pre-empted
_FIRST_WAIT = 5.0  # s to wait for the very first, and for the lease
_MOST_UNSENT = 500
_SLICE = 0.005  # s of work before the other reactors have their turn


@dataclass(frozen=True)
class Shared:
    """What the sessions of a service have in common."""

    reactors: int
    network: Network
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
        self._shared, self._topics, self._requests = shared, Topics(reactor.name), RequestCheck()
        self._journal = shared.state.journal if shared.state else None
        self.intake = Intake(reactor, shared.reactors, self.tally, self.log, shared.drill)
        self._due = self._started_at = time.monotonic()
        self._take_up(earlier)
        self._outlet = Outlet(reactor, self.intake.dialect)
        self.trend, self._pulse = Trend(reactor), Pulse(reactor, time.monotonic())
        self._display = Display(
            Thermometer.of(reactor).symbol,
            reactor.control.mode == "closed_loop",
            pressures=Manometer.of(reactor).symbol,
        )
        self._narrator = Narrator(self.log, self._display.degrees)
        self.presence = Presence(reactor, self._keeper, lease)
        self._status_topic = StatusTopic(self._topics.status)
        self._read_topics = self.intake.dialect.topics
        self._declare_writes()
        topics = [*self.presence.topics, self._topics.operator, *self._read_topics]
        lifetime = reactor.control.valid_for
        self.link = Link(shared.network, reactor.name, topics, self._topics.online, lifetime, self)
        self._answers: deque[Outgoing] = deque(maxlen=_MOST_UNSENT)
        self._replies: deque[tuple[bytes, Mark | None]] = deque(maxlen=_MOST_UNSENT)
        self._hindered_since = math.inf
        self._events: dict[str, str] = {}
        self._undelivered: str | None = None
        self._delay = 0.0
        """Seconds by which the readings are behind this machine's clock, if that is too much."""
        self.take_snapshot(self._due)

    def _take_up(self, earlier: Earlier) -> None:
        """Build the controller, from what an earlier run has left."""
        reactor, shared, tail = self.reactor, self._shared, earlier.tail
        save = partial(shared.state.records.put, reactor.name) if shared.state else lambda _: None
        self._keeper = Keeper(reactor.control.mode != "closed_loop", save)
        for record in earlier.records:
            self._keeper.offer(record)
        self._past, last = Past(reactor, earlier.traced), tail.last if tail else None
        if tail:
            self._requests.seen = tail.seen
            self._keeper.skip_past(tail.last.seq, tail.wall)
            self.intake.resume(tail.last.time, tail.last.shift, self._due - tail.downtime)
        wake, worker = partial(shared.wake, self), shared.pool.assign()
        self.runner = Runner(self.file, last, self._journal, self._requests, worker, wake, self.log)
        self.controller = Controller(
            reactor,
            self,
            self.intake.clock,
            self.runner,
            self._keeper,
            self._past,
            Inbox(shared.reactors),
            self.tally,
            last,
        )

    def _declare_writes(self) -> None:
        dialect = self.intake.dialect
        self._shared.written.update(filter(None, map(dialect.write_topic, dialect.written)))

    def take_snapshot(self, now: float) -> None:
        link, presence = self.link, self.presence
        obstacle = presence.events(link, now).get("broker_lost") or self._undelivered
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
        return not waits and "broker_lost" not in self.presence.events(self.link, now)

    @property
    def cycled_at(self) -> float:
        return self.controller.cycled_at

    def start(self) -> None:
        self.controller.cycled_at = self._started_at = now = time.monotonic()
        period = self.controller.period
        self._due = now + (_SLACK * period if self.intake.clock.started else _FIRST_WAIT)
        self._shared.network.dial(self.link)
        self._shared.wake(self)

    # What the link reports

    def link_up(self, refused_topics: Sequence[str]) -> None:
        self._narrator.link_up(str(self._shared.network.broker), refused_topics)
        self.intake.interrupt()
        self.presence.connected(now := time.monotonic())
        if self.link.unsteady(now):
            self._due = now  # it may not last until the next cycle, and the status must get out
        self._shared.wake(self)

    def link_down(self, failure: BrokerError) -> None:
        self._narrator.link_down(str(failure))

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        now = time.monotonic()
        if self._take_in(topic, payload, retained, now):
            self._shared.wake(self)

    def _take_in(self, topic: str, payload: bytes, retained: bool, now: float) -> bool:
        """Whether there is work in it. Two messages in three are only echoes of its own."""
        try:
            if len(payload) > LARGEST_PAYLOAD:
                raise BadMessage(f"{len(payload)} bytes, over the limit of {LARGEST_PAYLOAD}")
            if topic in self.presence.topics:
                commanded = self.presence.commands(now)
                if retained and self.link.connections == 1:  # another run has left it
                    self._past.find_trace()
                self.presence.hear(topic, payload, retained, now)
                return not (commanded and topic == self._topics.lease and payload)
            if topic != self._topics.operator and self._is_no_reading(topic, payload, retained):
                return False
            self.tally.messages += 1
            if topic == self._topics.operator:
                if payload:  # an empty one only clears a retained message
                    request = self._requests.admit(payload, retained, time.time())
                    self.intake.inbox.put(Arrival(now, request))
            else:
                report = self.intake.receive(topic, payload, retained, now)
                self._answers += report.answers
                self._outlet.delivery.hear(report)
                if report.routine:
                    self._declare_writes()
        except Refused as refusal:
            reply = Reply(False, f"refused: {refusal}")
            if self.intake.complain(topic, reply.message, now):
                # Without moving the clock, which would make the readings in the queue look late.
                self.runner.note(self.status.time if self.status else time.time(), None, reply)
            self._reply(refusal.id, reply)
        except Exception as error:
            fault = str(error) if isinstance(error, BadMessage) else repr(error)[:200]
            self.intake.complain(topic, fault, now, payload)
        return True

    def _is_no_reading(self, topic: str, payload: bytes, retained: bool) -> bool:
        """What supervisors publish is no sign of a gateway's life, but our own is evidence."""
        if not retained:
            if self._outlet.delivery.hear_echo(topic, payload):
                return True
            if topic == self._topics.status:
                self._status_topic.hear(payload)
        supervisors = topic in self._shared.written or is_ours(topic)
        return supervisors and topic not in self._read_topics

    # What the service's loop calls

    def is_due(self, now: float) -> bool:
        waiting = self.intake.inbox or self._replies or self._answers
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
        self._flush(now)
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
        delay = time.time() - (time.monotonic() - at) - (now - clock.shift)
        late = delay > self.reactor.control.valid_for / 2 and not self._shared.drill
        self._delay = delay if late else 0.0
        silent_for = self._pulse.silence(samples, at)
        if (clock.shift, silent_for) != (self._display.shift, self._display.silent_for):
            self._display = replace(self._display, shift=clock.shift, silent_for=silent_for)
        self.controller.add(at, now, samples, events)

    def _flush(self, now: float) -> None:
        link, journal = self.link, self._journal
        if link.up:
            self._answers += self.intake.dialect.due()
        while self._answers and not link.congested:
            link.publish(*self._answers.popleft())
        while self._replies and not self.presence.hindered(link, now):
            reply, mark = self._replies[0]
            if journal and mark and not journal.has_written(mark):
                return
            self._replies.popleft()
            if self.presence.speaks(link, now):
                link.publish(self._topics.reply, reply)

    def leave(self) -> None:
        self.presence.leave(self.link, time.monotonic())
        self.link.close()

    def hand_on(self) -> Earlier:
        """Close, and give what a session with this reactor's changed file needs."""
        self.link.close()
        self.runner.close()
        last, record = self.runner.newest_step, self._keeper.to_share()
        tail = Tail(*last, self._requests.seen) if last else None
        return Earlier(tail, [record] if record else [], self._past.needs_evidence)

    # What the controller calls

    def conditions(self, now: float) -> Conditions:
        link, presence, commands = self.link, self.presence, self.commands(now)
        self._undelivered = undelivered = self._outlet.fault if commands else None
        needed = undelivered and self.status and self.status.command.acts
        events = {
            "command_undelivered": undelivered,
            "command_not_followed": needed and f"it cannot be written: {undelivered}",
            "source_ambiguous": self.intake.ambiguity(now),
            "status_abridged": self._status_topic.trouble,
            "readings_late": self._delay and self._delay_words(),
            "reactor_file_refused": self.refusal,
        }
        standing = {name: str(cause) for name, cause in events.items() if cause}
        standing |= self._shared.troubles | presence.events(link, now)
        return Conditions(commands, commands and not (undelivered or link.unsteady(now)), standing)

    def _delay_words(self) -> str:
        words = f"their stamps are {duration(self._delay)} behind this machine's clock"
        return words if self._allowance else f"{words}, so a DCS on that clock refuses commands"

    @property
    def _allowance(self) -> int:
        """Seconds added to a command's lifetime, since it carries the time of its late readings."""
        return math.ceil(self._delay) if self._delay <= self.reactor.reaction_time else 0

    def may_cycle(self, now: float) -> bool:
        """A cycle waits while its command could not go out, after the start for one period only."""
        if not self.presence.hindered(self.link, now):
            self._hindered_since = math.inf
            return True
        self._hindered_since = min(self._hindered_since, now)
        return now >= max(
            self._started_at + _FIRST_WAIT, self._hindered_since + self.controller.period
        )

    def commands(self, now: float) -> bool:
        return self.presence.commands(now) and self.presence.speaks(self.link, now)

    def stands_by(self, now: float) -> bool:
        return self.presence.stands_by(now)

    def process_time(self, now: float) -> float:
        clock = self.intake.clock
        if not clock.started:
            return time.time()
        return clock.now if self.intake.inbox else clock.coast(now)

    def share_record(self) -> None:
        self.presence.share(self.link, time.monotonic())

    def send(self, command: Command, idle: float | None, seq: int, time_at_plant: float) -> None:
        """The decision is sent with or without the permit, which the DCS enforces.

        It is also sent while commands seem not to arrive, since only they can show that they do.
        `idle` is the recipe's set point, which a set point tag tracks while there is no cap.
        """
        outlet, now = self._outlet, time.monotonic()
        for topic in outlet.delivery.topics():
            self.link.watch(topic)
        for message in outlet.messages(command, idle, seq, time_at_plant, now, self._allowance):
            self.link.publish(*message)
        self.tally.commands += 1

    def report(self, status: Status, estimated: bool) -> None:
        self.status, now = status, time.monotonic()
        self.take_snapshot(now)
        if self.presence.speaks(self.link, now):
            self._status_topic.publish(self.link, status, self._display, now)
        self._narrator.status(status, self._undelivered)
        if estimated and self.intake.clock.started:
            self.trend.add(status, self._display.silent_for is not None)

    def answer(self, request: Request, reply: Reply) -> None:
        self.log.info("operator", action=request.action, by=request.by, **vars(reply))
        self._reply(request.id, reply)

    def _reply(self, identity: str | None, reply: Reply) -> None:
        """An order is confirmed only once the journal has it."""
        self.tally.orders_accepted += reply.accepted
        self.tally.orders_refused += not reply.accepted
        mark = self._journal.mark() if self._journal and reply.accepted else None
        self._replies.append((encode_reply(identity, reply), mark))
