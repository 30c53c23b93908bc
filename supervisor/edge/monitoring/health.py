"""What /healthz and /readyz answer: a line for each thing that is wrong."""

import time
from collections.abc import Iterable, Sequence

from supervisor.edge.monitoring.snapshot import Snapshot
from supervisor.edge.mqtt.network import Network
from supervisor.edge.session import Session

STALLED_AFTER = 10.0  # s without a finished cycle


def ailments(network: Network, sessions: Sequence[Session]) -> list[str]:
    """What a restart might cure."""
    now = time.monotonic()
    found = [] if network.thread.is_alive() else ["the network thread is not running"]
    return found + [
        f"{session.reactor.name}: no cycle has finished for {now - session.cycled_at:.0f} s"
        for session in sessions
        if now - session.cycled_at > STALLED_AFTER
    ]


def obstacles(snapshots: Iterable[Snapshot]) -> list[str]:
    """What keeps a healthy service from its work."""
    found = ((snapshot.reactor.name, _obstacle(snapshot)) for snapshot in snapshots)
    return [f"{name}: {obstacle}" for name, obstacle in found if obstacle]


def _obstacle(snapshot: Snapshot) -> str | None:
    if snapshot.obstacle or snapshot.connecting:
        return snapshot.obstacle or "connecting"
    return "loading its models" if snapshot.loading else None
