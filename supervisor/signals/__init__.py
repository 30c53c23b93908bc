"""Is this reading believable?"""

from supervisor.signals.readings import Sample

__all__ = ["Sample"]
