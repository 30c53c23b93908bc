"""What other threads may see of a session. The control thread replaces it, and never changes it."""

from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.core import Status
from supervisor.edge.display import Display
from supervisor.edge.monitoring.tally import Tally


class Snapshot(NamedTuple):
    reactor: Reactor
    status: Status | None
    tally: Tally
    cycled_at: float
    """On the monotonic clock."""
    lag: float
    queued: int
    connected: bool
    connections: int
    standby: bool
    obstacle: str | None
    """What keeps it from reading or commanding."""
    connecting: bool
    """It has no connection, or does not know yet who holds the lease."""
    display: Display
    loading: bool = False
    """Its supervisor is being built or restored."""
