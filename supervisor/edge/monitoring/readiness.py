"""Tells the log and systemd when the service has started, how it is, and that it still works."""

import time
from collections.abc import Sequence
from typing import Any

from supervisor.edge.monitoring.health import obstacles
from supervisor.edge.monitoring.systemd import Notifier
from supervisor.edge.session import Session

_LONGEST_START = 30.0  # s for which systemd is kept waiting for a broker


class Readiness:
    def __init__(self, log: Any) -> None:
        self.ready = False
        """Every reactor has been connected, with its models loaded."""
        self._log, self._notifier = log, Notifier()
        self._started, self._told = False, ""
        self._began_at = self._fed_at = time.monotonic()

    def check(self, sessions: Sequence[Session], refusals: list[str], now: float) -> None:
        snapshots = [session.snapshot for session in sessions]
        if not self.ready and all(session.has_started(now) for session in sessions):
            self.ready = True
            self._log.info("ready")
        found = obstacles(snapshots) + refusals
        words = f"STATUS={found[0] if found else f'supervising {len(sessions)} reactor(s)'}"
        # systemd restarts a service that never starts, so one reactor must not hold that up.
        settled = all(snapshot.obstacle or not snapshot.connecting for snapshot in snapshots)
        works = settled and any(snapshot.connected for snapshot in snapshots)
        if not self._started and (works or now - self._began_at > _LONGEST_START):
            self._started = True
            self._notifier.send(f"READY=1\n{words}")
        elif words != self._told:
            self._notifier.send(words)
        self._told = words

    def feed_watchdog(self, sessions: Sequence[Session], now: float) -> None:
        """Only when every reactor has finished a cycle since the last time."""
        if min((session.cycled_at for session in sessions), default=now) > self._fed_at:
            self._fed_at = now
            self._notifier.send("WATCHDOG=1")

    def close(self) -> None:
        self._notifier.send("STOPPING=1")
        self._notifier.close()
