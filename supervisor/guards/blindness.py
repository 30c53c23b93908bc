"""What to do, without a model, for a batch whose temperature is unknown.

The feed stops at once. The jacket may not heat the batch any further, or, once all is dosed, no
further than is safe with the heat that is left. If that heat could reach the limit, the batch is
cooled: at once if the jacket contradicts the reading or a controller acts on a frozen one, and
otherwise when the outage has lasted.
"""

from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.inputs.state import BatchState, PlantState
from supervisor.text import text


@dataclass
class BlindnessMemory:
    last_seen: BatchState | None = None
    """The last state with a temperature."""
    heating_limited: bool = False


class BlindnessGuard:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor = reactor

    def warmest_jacket(self, memory: BlindnessMemory) -> float | None:
        """That is safe for the batch as it was last seen."""
        if not ((last := memory.last_seen) and (jacket := self._reactor.jacket)):
            return None
        safe = 0.0 if last.feed_remains else last.target - last.heat_left
        safe = max(safe, last.temperature or 0.0)
        return max(min(safe, last.target), jacket.min)

    def update_between_batches(self, memory: BlindnessMemory, plant: PlantState) -> list[Event]:
        """A thermometer that stays cold under a hot jacket would hide the next batch's heat-up.

        One that stays hot is left alone, because the vessel may be boiled out.
        """
        unknown = plant.batch._replace(feed_remains=True)
        events = self.update(memory, plant._replace(batch=unknown))
        last, room = memory.last_seen, self._reactor.vessel.ambient
        cold = last and (last.temperature or 0.0) < room + tuning.COOLED_DOWN
        misleads = cold and plant.blindness and (plant.blindness.unresponsive or plant.frozen)
        return [event for event in events if misleads and event.name == "blind_heating"]

    def update(self, memory: BlindnessMemory, plant: PlantState) -> list[Event]:
        batch = plant.batch
        if batch.temperature is not None:
            memory.last_seen, memory.heating_limited = batch, False
            return []
        if not memory.last_seen and plant.blindness:  # it is taken to be as the file begins it
            vessel = self._reactor.vessel
            start = vessel.temperature.value if vessel.temperature else vessel.ambient
            memory.last_seen = batch._replace(temperature=start)
        last, warmest = memory.last_seen, self.warmest_jacket(memory)
        if not (last and warmest):
            return []
        events, unseen_for = [], batch.time - last.time
        reaction_times = unseen_for / self._reactor.reaction_time
        # A frozen or unresponsive thermometer arrives as good, so it misleads the DCS too.
        misled = bool(plant.blindness and plant.blindness.unresponsive)
        misled |= plant.frozen and bool(self._reactor.controller)
        heats = batch.jacket > warmest + tuning.JACKET_STILL if batch.jacket else misled
        memory.heating_limited |= heats and (misled or reaction_times > tuning.SHORT_BLINDNESS)
        if memory.heating_limited:
            events.append(Event("blind_heating", text("it is limited to {:temperature}", warmest)))
        if last.heat_reaches() and (misled or reaction_times > tuning.LONG_BLINDNESS):
            detail = text(
                "unseen for {:duration}, and its heat may be enough for the limit", unseen_for
            )
            events.append(Event("blind_at_risk", detail))
        return events
