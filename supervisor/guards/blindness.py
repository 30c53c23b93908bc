"""What to do, without a model, for a batch whose temperature is unknown.

The feed stops at once. The jacket may not heat the batch any further, or, once all is dosed, no
further than is safe with the heat that is left. If that heat could reach the limit, the batch is
cooled: at once if the jacket contradicts the reading or a controller acts on a frozen one, and
otherwise when the outage has lasted.
"""

from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import celsius, duration
from supervisor.event import Event
from supervisor.guards.view import BatchView


@dataclass
class BlindnessMemory:
    last_seen: BatchView | None = None
    """The last view with a temperature."""
    heating_limited: bool = False


class BlindnessGuard:
    def __init__(self, reactor: Reactor, target: float) -> None:
        self._reactor, self._target = reactor, target

    def warmest_jacket(self, memory: BlindnessMemory) -> float | None:
        """That is safe for the batch as it was last seen."""
        if not ((last := memory.last_seen) and (jacket := self._reactor.jacket)):
            return None
        safe = 0.0 if last.feed_remains else self._target - last.heat_left
        safe = max(safe, last.temperature or 0.0)
        return max(min(safe, self._target), jacket.min)

    def update(
        self, memory: BlindnessMemory, view: BatchView, frozen: bool, contradicted: bool
    ) -> list[Event]:
        """A thermometer that is `frozen`, or `contradicted` by the jacket, arrives as good."""
        if view.temperature is not None:
            memory.last_seen, memory.heating_limited = view, False
            return []
        last, warmest = memory.last_seen, self.warmest_jacket(memory)
        if not (last and warmest):
            return []
        events, unseen_for = [], view.time - last.time
        reaction_times = unseen_for / self._reactor.reaction_time
        misled = contradicted or (frozen and bool(self._reactor.controller))
        heats = view.jacket > warmest + tuning.JACKET_STILL if view.jacket else misled
        memory.heating_limited |= heats and (misled or reaction_times > tuning.SHORT_BLINDNESS)
        if memory.heating_limited:
            events.append(Event("blind_heating", f"it is limited to {celsius(warmest)}"))
        if last.heat_reaches(self._target) and (misled or reaction_times > tuning.LONG_BLINDNESS):
            detail = f"unseen for {duration(unseen_for)}, and its heat may be enough for the limit"
            events.append(Event("blind_at_risk", detail))
        return events
