"""All that one reactor publishes: commands, statuses, replies and requests to the gateway."""

import math
import time
from collections import deque

from policies import Command
from supervisor.config import Reactor
from supervisor.core import Status
from supervisor.core.orders import Reply
from supervisor.edge.display import Display
from supervisor.edge.gateway.lateness import Lateness
from supervisor.edge.gateway.outlet import Outlet
from supervisor.edge.gateway.protocol import Dialect, Outgoing
from supervisor.edge.journal.writer import Journal, Mark
from supervisor.edge.monitoring.tally import Tally
from supervisor.edge.mqtt.network import Link
from supervisor.edge.mqtt.presence import Presence
from supervisor.edge.mqtt.status_topic import StatusTopic
from supervisor.edge.mqtt.topics import Topics
from supervisor.edge.operators import encode_reply

_MOST_UNSENT = 500


class Sender:
    """Times called `now` are monotonic."""

    def __init__(
        self,
        reactor: Reactor,
        link: Link,
        presence: Presence,
        dialect: Dialect,
        journal: Journal | None,
        tally: Tally,
    ) -> None:
        self._link, self._presence, self._dialect = link, presence, dialect
        self._journal, self._tally, self._topics = journal, tally, Topics(reactor.name)
        self.outlet, self.lateness = Outlet(reactor, dialect), Lateness(reactor)
        self.status_topic = StatusTopic(self._topics.status)
        self.to_gateway: deque[Outgoing] = deque(maxlen=_MOST_UNSENT)
        self._replies: deque[tuple[bytes, Mark | None]] = deque(maxlen=_MOST_UNSENT)
        self._hindered_since = math.inf

    @property
    def has_unsent(self) -> bool:
        return bool(self._replies or self.to_gateway)

    def commands(self, now: float) -> bool:
        return self._presence.may_send(self._link, now)

    def stands_by(self, now: float) -> bool:
        return self._presence.stands_by(now)

    def hindered_since(self, now: float) -> float | None:
        """Since when a command could have gone out in a moment, but not at once."""
        if not self._presence.delays_command(self._link, now):
            self._hindered_since = math.inf
            return None
        self._hindered_since = min(self._hindered_since, now)
        return self._hindered_since

    def found_at_plant(self) -> Command:
        lease = self._presence.lease
        return lease.writers.take_found() if lease and lease.writers else Command()

    def share_record(self) -> None:
        self._presence.share(self._link, time.monotonic())

    def send(self, command: Command, idle: float | None, seq: int, time_at_plant: float) -> None:
        """The decision is sent with or without the permit, which the DCS enforces.

        It is also sent while commands seem not to arrive, since only they can show that they do.
        `idle` is the recipe's set point, which a set point tag tracks while there is no cap.
        """
        outlet, now, allowance = self.outlet, time.monotonic(), self.lateness.allowance
        for topic in outlet.delivery.topics():
            self._link.watch(topic)
        messages = outlet.messages(command, idle, seq, time_at_plant, now, allowance)
        # Beside a direct link they are only a copy, which must not pile up before a slow broker.
        for message in () if self._dialect.gateway.url and self._link.congested else messages:
            self._link.publish(*message)
        self._tally.commands += 1

    def publish_status(self, status: Status, display: Display, now: float) -> None:
        if self._presence.speaks(self._link, now):
            self.status_topic.publish(self._link, status, display, now)

    def reply(self, identity: str | None, reply: Reply) -> None:
        """An order is confirmed only once the journal has it."""
        self._tally.orders_accepted += reply.accepted
        self._tally.orders_refused += not reply.accepted
        mark = self._journal.mark() if self._journal and reply.accepted else None
        self._replies.append((encode_reply(identity, reply), mark))

    def flush(self, now: float) -> None:
        link, journal = self._link, self._journal
        if link.up:
            self.to_gateway += self._dialect.due()
        while self.to_gateway and not link.congested:
            link.publish(*self.to_gateway.popleft())
        while self._replies and not self._presence.hindered(link, now):
            reply, mark = self._replies[0]
            if journal and mark and not journal.has_written(mark):
                return
            self._replies.popleft()
            if self._presence.speaks(link, now):
                link.publish(self._topics.reply, reply)
