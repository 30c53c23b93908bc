"""The SQLite record of inputs and decisions, to resume, replay or export a batch from."""

from supervisor.edge.journal.replay import Replayed, replay_journal
from supervisor.edge.journal.store import is_journal

__all__ = ["Replayed", "is_journal", "replay_journal"]
