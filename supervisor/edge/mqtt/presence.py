"""Whether this instance speaks for a reactor and commands it, and its `online` flag."""

from supervisor.config import Reactor
from supervisor.edge.held.keeper import Keeper
from supervisor.edge.mqtt.lease import Lease
from supervisor.edge.mqtt.network import Link
from supervisor.edge.mqtt.topics import Topics


class Presence:
    """An advisory instance commands nothing, so it needs no lease. Times are monotonic."""

    def __init__(self, reactor: Reactor, keeper: Keeper, lease: Lease) -> None:
        self._keeper = keeper
        self._topics = Topics(reactor.name)
        self.lease = lease if reactor.control.mode == "closed_loop" else None
        # In this order, so that a dead holder's retained lease arrives before its will.
        self.topics = [self._topics.lease] * bool(self.lease) + [self._topics.online]
        self._announced = False

    def connected(self, now: float) -> None:
        self._announced = False
        if self.lease:
            self.lease.connected(now)

    def hear(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        if self.lease and topic == self._topics.lease:
            if shared := self.lease.hear(payload, retained, now):
                self._keeper.offer(*shared)
        elif payload == b"false":
            self._announced &= retained  # a retained one is older than what was announced
            if self.lease:
                self.lease.hear_will(now)

    def tend(self, link: Link, now: float) -> None:
        if link.up and self.lease and self.lease.is_due(now):
            self.share(link, now)

    def share(self, link: Link, now: float) -> None:
        """Renew the lease, with the newest record."""
        if self.lease:
            link.publish(self._topics.lease, *self.lease.message(now, self._keeper.to_share()))

    def announce(self, link: Link, now: float) -> None:
        if not self._announced and self.speaks(link, now) and not self.hindered(link, now):
            self._announced = True
            link.publish(self._topics.online, b"true", retain=True)

    def speaks(self, link: Link, now: float) -> bool:
        return link.up and not link.congested and not self.stands_by(now)

    def stands_by(self, now: float) -> bool:
        return self.lease is not None and self.lease.stands_by(now)

    def commands(self, now: float) -> bool:
        return self.lease is not None and self.lease.holds(now)

    def undecided(self, now: float) -> bool:
        return self.lease is not None and self.lease.undecided(now)

    def hindered(self, link: Link, now: float) -> bool:
        """Whether a command could go out in a moment, but not now."""
        return link.up and (link.congested or self.undecided(now))

    def events(self, link: Link, now: float) -> dict[str, str]:
        if link.unsteady(now):
            causes = "a second client with its id, or a message over the broker's packet limit"
            last = f"; now {link.failure}" if link.failure else ""
            return {"broker_lost": f"the connection drops again and again; look for {causes}{last}"}
        if link.failure:
            return {"broker_lost": str(link.failure)}
        if not (self.lease and link.up):
            return {}
        if self.lease.unanswered(now):
            cause = f"nothing comes back on {self._topics.lease}, so no command is sent"
            return {"broker_lost": f"{cause}; check the broker and its ACL"}
        rivalry = self.lease.rivalry(now)
        return {"other_instance": rivalry} if rivalry else {}

    def leave(self, link: Link, now: float) -> None:
        if self.speaks(link, now):
            if self.lease and self.commands(now):
                farewell = self.lease.farewell(now, self._keeper.to_share())
                link.publish(self._topics.lease, farewell, retain=True)
            link.publish(self._topics.online, b"false", retain=True)
