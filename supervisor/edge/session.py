"""One reactor's session: its link, its cycle, and the answers to its operators."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from supervisor.config.scales import Manometer, Thermometer
from supervisor.core import Status
from supervisor.core.orders import Reply, Surroundings
from supervisor.edge.display import Display, Pulse
from supervisor.edge.gateway.inbox import Arrival
from supervisor.edge.gateway.intake import Intake
from supervisor.edge.gateway.outlet import Outlet
from supervisor.edge.gateway.protocol import Outgoing
from supervisor.edge.journal.resume import Resumed
from supervisor.edge.journal.writer import Journal
from supervisor.edge.monitoring.narrator import Narrator
from supervisor.edge.monitoring.snapshot import Snapshot
from supervisor.edge.monitoring.tally import Tally
from supervisor.edge.monitoring.trend import Trend
from supervisor.edge.mqtt.connection import BrokerError
from supervisor.edge.mqtt.network import Link, Network
from supervisor.edge.mqtt.presence import Presence
from supervisor.edge.mqtt.status_topic import StatusTopic
from supervisor.edge.mqtt.topics import Topics, is_ours
from supervisor.edge.operators import (
    Refused,
    Request,
    RequestCheck,
    encode_reply,
    laboratory_result,
)
from supervisor.edge.overrun import StepLimit
from supervisor.edge.payloads import LARGEST_PAYLOAD, BadMessage
from supervisor.edge.reactor_file import ReactorFile
from supervisor.edge.runner import Runner
from supervisor.edge.triage import Lookout, Urgency
from supervisor.risk.forecast import Outlook
from supervisor.signals import Sample

_LONGEST_CYCLE = 1.0
_SLACK = 1.5  # cycles to wait for the next reading, so that one at 1 Hz is never pre-empted
_FIRST_WAIT = 5.0  # s to wait for the very first
_BEHIND, _LATE = 0.01, 5.0  # s in the queue
_MOST_UNSENT = 500
_SLICE = 0.005  # s of work before the other reactors have their turn


@dataclass(frozen=True)
class Shared:
    """What the sessions of a process have in common."""

    reactors: int
    network: Network
    journal: Journal | None
    limit: StepLimit
    log: Any
    troubles: dict[str, str]
    """Events that concern all reactors."""
    wake: Callable[["Session"], None]
    written: set[str] = field(default_factory=set)
    """The topics on which any of them writes a gateway's tags."""


class Session:
    def __init__(self, file: ReactorFile, resumed: Resumed | None, shared: Shared) -> None:
        self.reactor = reactor = file.reactor
        self.tally = Tally()
        self.log = shared.log.bind(reactor=reactor.name)
        self._shared, self._topics, self._requests = shared, Topics(reactor.name), RequestCheck()
        self.intake = Intake(reactor, shared.reactors, self.tally, self.log)
        self._runner = Runner(file, resumed, shared.journal, self._requests, shared.limit, self.log)
        self._lookout = Lookout(reactor)
        self._outlet = Outlet(reactor, self.intake.dialect)
        self.trend, self._pulse = Trend(reactor), Pulse(reactor, time.monotonic())
        self._display = Display(
            Thermometer.of(reactor).symbol,
            reactor.control.mode == "closed_loop",
            pressures=Manometer.of(reactor).symbol,
        )
        self._narrator = Narrator(self.log, self._display.degrees)
        self.presence = Presence(reactor)
        self._status_topic = StatusTopic(self._topics.status)
        self._read_topics = self.intake.dialect.topics
        self._declare_writes()
        topics = [*self.presence.topics, self._topics.operator, *self._read_topics]
        lifetime = reactor.control.valid_for
        self.link = Link(shared.network, reactor.name, topics, self._topics.online, lifetime, self)
        self._period = min(_LONGEST_CYCLE, lifetime / 4)
        self._answers: deque[Outgoing] = deque(maxlen=_MOST_UNSENT)
        self._replies: deque[bytes] = deque(maxlen=_MOST_UNSENT)
        self._refusals: list[Reply] = []
        self._hindered_since = math.inf
        self._working = False
        self._served_at = self._behind = 0.0
        self.lag = 0.0
        """Seconds for which the newest cycle's message waited in the queue."""
        self._events: dict[str, str] = {}
        self.cycled_at = self._due = time.monotonic()
        if resumed:
            self._requests.seen = resumed.seen
            self.intake.resume(resumed.last.time, resumed.last.shift, self._due - resumed.downtime)
        self._undelivered: str | None = None
        self.take_snapshot(self.cycled_at)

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
            self.lag,
            len(self.intake.inbox),
            link.up,
            link.connections,
            presence.stands_by(now),
            obstacle,
            not link.up or presence.undecided(now),
            self._display,
        )

    @property
    def status(self) -> Status | None:
        return self._runner.status

    @property
    def outlook(self) -> tuple[float, Outlook] | None:
        return self._runner.outlook

    @property
    def urgency(self) -> Urgency:
        return self._lookout.urgency(self.status)

    def start(self) -> None:
        self.cycled_at = time.monotonic()
        wait = _SLACK * self._period if self.intake.clock.started else _FIRST_WAIT
        self._due = self.cycled_at + wait
        self._shared.network.dial(self.link)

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
                self._lookout.see(report.points, time.time())
        except Refused as refusal:
            reply = Reply(False, f"refused: {refusal}")
            self._answer(refusal.id, reply)
            if self.intake.complain(topic, reply.message, now):
                self._refusals.append(reply)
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

    def is_due(self, now: float) -> bool:
        waiting = bool(self.intake.inbox or self._replies or self._answers)
        return now >= self._due or waiting

    def work(self) -> bool:
        """Do what is due, for a moment. Returns whether there is more that it could do at once."""
        if self._working:  # its own slow step is suspended beneath this call
            return False
        self._working = True
        try:
            return self._work()
        finally:
            self._working, self._served_at = False, time.monotonic()

    def _work(self) -> bool:
        now, link, inbox = time.monotonic(), self.link, self.intake.inbox
        end = now + _SLICE
        self.presence.tend(link, now)
        while inbox and self._may_cycle(now):
            self._use(inbox.take(), now)
            if (now := time.monotonic()) > end:
                break
        if now >= self._due and not inbox and self._may_cycle(now):
            self.lag = self._behind = 0.0
            self._cycle(self._now(now), [], self._period)
        while self._refusals:
            self._runner.note(self._last_time, None, self._refusals.pop(0))
        if link.up:
            self._answers += self.intake.dialect.due()
        while self._answers and not link.congested:
            link.publish(*self._answers.popleft())
        while self._replies and not self.presence.hindered(link, now):
            reply = self._replies.popleft()
            if self.presence.speaks(link, now):
                link.publish(self._topics.reply, reply)
        return bool(inbox) and now > end

    def _may_cycle(self, now: float) -> bool:
        """A cycle waits while its command could not go out, but never for more than a period."""
        if not self.presence.hindered(self.link, now):
            self._hindered_since = math.inf
            return True
        self._hindered_since = min(self._hindered_since, now)
        return now >= max(self._due, self._hindered_since + self._period)

    def _now(self, monotonic: float) -> float:
        clock = self.intake.clock
        return clock.coast(monotonic) if clock.started else time.time()

    @property
    def _last_time(self) -> float:
        """Without moving the clock, which would make the readings in the queue look late."""
        return self.status.time if self.status else time.time()

    def _use(self, arrival: Arrival, now: float) -> None:
        self.lag = now - arrival.at
        # Only the wait for other reactors counts, or a burst of its own would thin its forecasts.
        waited = min(self.lag, now - self._served_at) * (self._shared.reactors > 1)
        self._behind = round(waited, 3) if waited > _BEHIND else 0.0
        if self.lag > _LATE:
            self._events["messages_dropped"] = f"decisions are {self.lag:.0f} s late"
        if isinstance(arrival.content, Request):
            self._obey(arrival.content, self._now(arrival.at))
            return
        samples = self.intake.place(arrival.content, arrival, self._events)
        if samples is not None:
            self._runner.begin(self.intake.clock.now)
            self._cycle(self.intake.clock.now, samples, _SLACK * self._period)

    def _obey(self, request: Request, now: float) -> None:
        samples: list[Sample] = []
        if request.order:
            reply = self._runner.operate(now, request)
        else:
            samples, reply = laboratory_result(request, self.reactor, self.status, now)
            self._runner.note(now, request, reply)
        self.log.info("operator", action=request.action, by=request.by, **vars(reply))
        self._answer(request.id, reply)
        self._cycle(now, samples, _SLACK * self._period)

    def _answer(self, identity: str | None, reply: Reply) -> None:
        self.tally.orders_accepted += reply.accepted
        self.tally.orders_refused += not reply.accepted
        self._replies.append(encode_reply(identity, reply))

    def _cycle(self, now: float, samples: Sequence[Sample], next_within: float) -> None:
        link, presence, runner, began = self.link, self.presence, self._runner, time.monotonic()
        events, self._events = self._events | self._shared.troubles, {}
        events |= presence.events(link, began)
        shift, speaks = self.intake.clock.shift, presence.speaks(link, began)
        commands = speaks and presence.commands(began)
        self._undelivered = self._outlet.fault if commands else None
        events |= self._edge_events(began)
        reaches_plant = commands and not (self._undelivered or link.unsteady(began))
        around = Surroundings(reaches_plant, events, behind=self._behind)
        status = runner.step(now, samples, around, shift)
        # Sent even while they seem not to arrive: some may, and only they can show that all do.
        if commands and presence.commands(time.monotonic()):
            self._command(status, status.time - shift)
        self.cycled_at = time.monotonic()
        self._due = self.cycled_at + next_within
        self.tally.count_step(runner.took)
        silent_for = self._pulse.silence(samples, began)
        if (shift, silent_for) != (self._display.shift, self._display.silent_for):
            self._display = replace(self._display, shift=shift, silent_for=silent_for)
        self.take_snapshot(self.cycled_at)
        if speaks:
            self._status_topic.publish(link, status, self._display, self.cycled_at)
        self._narrator.status(status, self._undelivered)
        runner.record()
        if self.intake.clock.started:
            self.trend.add(status, silent_for is not None)

    def _edge_events(self, now: float) -> dict[str, str]:
        needed = self._undelivered and self.status and self.status.command.acts
        events = {
            "command_undelivered": self._undelivered,
            "command_not_followed": f"it cannot be written: {self._undelivered}"
            if needed
            else None,
            "source_ambiguous": self.intake.ambiguity(now),
            "status_abridged": self._status_topic.trouble,
        }
        return {name: cause for name, cause in events.items() if cause}

    def _command(self, status: Status, time_at_plant: float) -> None:
        """The decision is sent with or without the permit, which the DCS enforces.

        The DCS knows of a returned permit before the service does, and obeys the next command.
        """
        outlet, command = self._outlet, status.command
        for topic in outlet.delivery.topics():
            self.link.watch(topic)
        # An idle set point tracks the recipe, so that taking it over moves nothing.
        idle, seq = status.recipe_jacket, self._runner.seq
        for message in outlet.messages(command, idle, seq, time_at_plant, time.monotonic()):
            self.link.publish(*message)
        self.tally.commands += 1

    def leave(self) -> None:
        self.presence.leave(self.link, time.monotonic())
        self.link.close()

    def close(self) -> None:
        self._runner.close()
