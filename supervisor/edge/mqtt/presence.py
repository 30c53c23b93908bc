"""Whether this instance speaks for a reactor and commands it, and its `online` flag."""

from supervisor.config import Reactor
from supervisor.edge.held.keeper import Keeper
from supervisor.edge.mqtt.lease import Lease
from supervisor.edge.mqtt.network import Link
from supervisor.edge.mqtt.topics import Topics
from supervisor.edge.plc.link import PlcLink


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
        """As far as the broker is concerned."""
        return self.lease is not None and self.lease.holds(now)

    def may_send(self, link: Link, now: float) -> bool:
        return self.commands(now) and self.speaks(link, now)

    def undecided(self, now: float) -> bool:
        return self.lease is not None and self.lease.undecided(now)

    def hindered(self, link: Link, now: float) -> bool:
        """Whether a message could go out in a moment, but not now."""
        return link.up and (link.congested or self.undecided(now))

    def delays_command(self, link: Link, now: float) -> bool:
        return self.hindered(link, now)

    def broker_trouble(self, link: Link, now: float) -> str | None:
        if link.unsteady(now):
            causes = "a second client with its id, or a message over the broker's packet limit"
            last = f"; now {link.failure}" if link.failure else ""
            return f"the connection drops again and again; look for {causes}{last}"
        if link.failure:
            return str(link.failure)
        if self.lease and link.up and self.lease.unanswered(now):
            effect = ", so no command is sent" * (not self.lease.writers)
            return (
                f"nothing comes back on {self._topics.lease}{effect}; check the broker and its ACL"
            )
        return None

    def events(self, link: Link, now: float) -> dict[str, str]:
        if trouble := self.broker_trouble(link, now):
            return {"broker_lost": trouble}
        rivalry = self.lease.rivalry(now) if self.lease and link.up else None
        return {"other_instance": rivalry} if rivalry else {}

    def leave(self, link: Link, now: float) -> None:
        if self.speaks(link, now):
            if self.lease and self.commands(now):
                farewell = self.lease.farewell(now, self._keeper.to_share())
                link.publish(self._topics.lease, farewell, retain=True)
            link.publish(self._topics.online, b"false", retain=True)


class DirectPresence(Presence):
    """With a direct link. While the broker grants no lease, the PLC shows who may command."""

    def __init__(
        self, reactor: Reactor, keeper: Keeper, lease: Lease, plc: PlcLink, drill: bool
    ) -> None:
        super().__init__(reactor, keeper, lease)
        self._plc, self._drill = plc, drill
        self._has_held = False

    def may_send(self, link: Link, now: float) -> bool:
        lease = self.lease
        if not (lease and lease.writers) or lease.stands_by(now) or self._plc.connecting:
            return False
        self._has_held |= lease.holds(now)
        if self._drill:  # it must have looked for a real supervisor at both the broker and the PLC
            return self._has_held and lease.writers.is_free(now)
        return lease.holds(now) or lease.writers.is_free(now)

    def undecided(self, now: float) -> bool:
        plc, writers = self._plc, self.lease.writers if self.lease else None
        watches = self._drill and plc.up and writers is not None and writers.is_watching(now)
        return plc.connecting or watches or super().undecided(now)

    def delays_command(self, link: Link, now: float) -> bool:
        return self.hindered(link, now) and not self.may_send(link, now)

    def events(self, link: Link, now: float) -> dict[str, str]:
        events = {
            "plc_lost": self._plc.trouble,
            "status_unsent": self.broker_trouble(link, now),
            "other_instance": self.lease.rivalry(now) if self.lease else None,
        }
        return {name: cause for name, cause in events.items() if cause}
