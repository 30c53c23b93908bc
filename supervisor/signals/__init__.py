"""The checks that tell whether a reading can be believed."""

from supervisor.signals.readings import Sample

__all__ = ["Sample"]
