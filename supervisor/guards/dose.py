"""Stops a dose that exceeds the recipe's, or that has lost a signal on which its safety rests."""

from dataclasses import dataclass, field

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.inputs.state import PlantState

_NEEDED = ("stirrer", "jacket_temperature", "pressure")


@dataclass
class DoseMemory:
    excess: dict[str, float] = field(default_factory=dict)
    accepted: dict[str, float] = field(default_factory=dict)
    """By feed, the volume beyond the recipe's, and how much of it an operator has accepted."""
    lost: list[str] = field(default_factory=list)
    excused: list[str] = field(default_factory=list)
    """The signals that are lost, and those of them that an operator has agreed to do without."""
    missing_since: float | None = None


class DoseGuard:
    def __init__(self, reactor: Reactor) -> None:
        self._feeds, self._reaction_time = reactor.feeds, reactor.reaction_time
        sensors = reactor.sensors.items()
        by_role = [[tag for tag, s in sensors if s.measures == role] for role in _NEEDED]
        self._needed = [tags for tags in (*by_role, *reactor.meters.values()) if tags]

    def update(self, memory: DoseMemory, plant: PlantState) -> list[Event]:
        events, batch, missing = [], plant.batch, plant.missing
        for (name, feed), volume in zip(self._feeds.items(), plant.progress.dosed, strict=True):
            memory.excess[name] = excess = max(volume - feed.volume, 0.0)
            if excess - memory.accepted.get(name, 0.0) > tuning.OVERDOSE * feed.volume:
                detail = f"{volume / feed.volume:.0%} of '{name}' has gone in"
                events.append(Event("dose_exceeded", detail))
        memory.lost = [tags[0] for tags in self._needed if all(tag in missing for tag in tags)]
        memory.excused = [tag for tag in memory.excused if tag in memory.lost]
        lost = [tag for tag in memory.lost if tag not in memory.excused]
        since = batch.time if memory.missing_since is None else memory.missing_since
        memory.missing_since = since if lost else None
        lasting = batch.time - since > tuning.SHORT_BLINDNESS * self._reaction_time
        if lost and lasting and batch.feed_remains:
            events.append(Event("dose_unguarded", f"nothing usable from {', '.join(lost)}"))
        return events
