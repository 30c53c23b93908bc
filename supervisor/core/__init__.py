"""The supervisor itself: batch life cycle, alarms and level, with no I/O."""

from supervisor.core.status import Level, Status
from supervisor.core.supervisor import Supervisor

__all__ = ["Level", "Status", "Supervisor"]
