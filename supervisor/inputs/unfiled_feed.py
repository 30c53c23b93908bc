"""Notices a flow on one of the vessel's meters that the declared recipe does not use.

No layer can account for such a feed, because the recipe says nothing of its heat.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.signals.readings import Sample, as_number


@dataclass
class UnfiledMemory:
    flowing_since: dict[str, float] = field(default_factory=dict)
    found: str | None = None
    """The meter's tag. It stands until the batch ends, or an operator resets it."""


class UnfiledFeed:
    def __init__(self, reactor: Reactor, vessel: Reactor) -> None:
        """`vessel` is the whole file, of which `reactor` may be one recipe."""
        self._sensors, self._patience = vessel.sensors, reactor.reaction_time
        self._idle: dict[str, float] = {}
        """By the tag of each unused meter, the reading in SI that counts as no flow."""
        for tag in vessel.sensors.keys() - reactor.sensors.keys():
            if vessel.sensors[tag].measures == "feed_rate":
                self._idle[tag] = tuning.IDLE_FLOW * min(
                    other.feeds[name].rate.value * other.per_volume(tag, name)
                    for other in vessel.recipes.values()
                    if tag in other.sensors
                    for name in other.feeds_of(tag)
                )

    def update(self, memory: UnfiledMemory, samples: Iterable[Sample]) -> list[Event]:
        for sample in samples:
            if (tag := sample.sensor) not in self._idle or not sample.good:
                continue
            if not self._sensors[tag].unit.to_si(as_number(sample.value)) > self._idle[tag]:
                memory.flowing_since.pop(tag, None)
            elif sample.time - memory.flowing_since.setdefault(tag, sample.time) >= self._patience:
                memory.found = tag
        detail = f"{memory.found} has shown a flow, but this recipe has no feed on that meter"
        return [Event("dose_exceeded", detail)] if memory.found else []
