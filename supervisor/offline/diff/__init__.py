"""What has changed in meaning between two reactor files, and what that does to protection."""

from supervisor.offline.diff.comparison import Change, Comparison, compare_files
from supervisor.offline.diff.effects import Effect

__all__ = ["Change", "Comparison", "Effect", "compare_files"]
