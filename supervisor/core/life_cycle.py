"""When a batch begins and ends: on a tag, on an operator's order, or by the readings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.core.charging import ChargingMemory, ChargingWatch
from supervisor.core.layers import Inputs, Layers
from supervisor.core.recognition import Contents, Recogniser, RecognitionMemory
from supervisor.guards.view import BatchView
from supervisor.signals.readings import Sample


@dataclass
class LifeCycleMemory:
    number: int = 0
    began: float | None = None
    tag_on: bool = False
    off_since: float | None = None
    ending: bool = False
    """The tag has gone off, and the end waits for the action to be released."""
    left_behind: float | None = None
    """K of adiabatic rise that the last batch may have left in the vessel."""
    charging: ChargingMemory = field(default_factory=ChargingMemory)
    recognition: RecognitionMemory = field(default_factory=RecognitionMemory)


class LifeCycle:
    """It tells the layers of each beginning and end."""

    def __init__(self, reactor: Reactor, layers: Layers) -> None:
        self._reactor, self._layers = reactor, layers
        self._recogniser = Recogniser(reactor, layers.dosed_heat)
        self._charging = ChargingWatch(reactor)
        self.memory = LifeCycleMemory()

    @property
    def number(self) -> int:
        return self.memory.number

    @property
    def began(self) -> float | None:
        """None between batches."""
        return self.memory.began

    @property
    def guarded(self) -> bool:
        """A batch runs, or its tag has gone off while it is still reacting."""
        return self.began is not None or self.memory.left_behind is not None

    def heat_left(self, estimated: float) -> float:
        """`estimated` is that of the batch which the layers follow."""
        left_behind, signs = self.memory.left_behind, self.memory.recognition
        if self.began is not None:
            return max(estimated, left_behind or 0.0)
        if left_behind is not None:
            return left_behind
        return 0.0 if signs.emptied else math.inf

    def begin(self, time: float, position: float = 0.0) -> None:
        """`position` is on the recipe's clock."""
        memory = self.memory
        memory.number, memory.began, memory.ending = memory.number + 1, time, False
        memory.recognition, memory.charging = RecognitionMemory(), ChargingMemory()
        self._layers.begin_batch(time, position)

    def end(self) -> None:
        self.memory.began, self.memory.ending = None, False
        self._layers.begin_batch(None)

    def forget_left_behind(self) -> None:
        self.memory.left_behind = None

    def follow(
        self, samples: Sequence[Sample], inputs: Inputs, view: BatchView, acting: bool, scan: float
    ) -> bool:
        """Returns whether a batch has begun or ended. `scan` is the usual time between steps."""
        layers, time, before = self._layers, inputs.time, (self.number, self.began)
        tag = layers.plant.value("batch", layers.screen.health)
        refilled = self._recogniser.is_refilled(self.memory.recognition)
        self._follow_tag(time, None if tag is None else bool(tag), acting, scan)
        if samples and not self.number and layers.plant.lacks("batch", layers.screen.missing):
            recent = time - self._reactor.control.history
            seen = (s.time for s in samples if s.sensor in layers.primary and s.time > recent)
            self.begin(min(seen, default=time))
        if (self.number, self.began) == before:
            self._follow_readings(inputs, view, tag, acting)
        memory, changed = self.memory, (self.number, self.began) != before
        if self.began is None:
            reacting = view.heat_reaches(layers.guards.target) and not layers.guards.at_rest(time)
            goes_on = (changed and tag == 0 and reacting) or (self.guarded and (reacting or acting))
            memory.left_behind = (memory.left_behind or view.heat_left) if goes_on else None
        elif changed or not acting:
            # A new heat balance is no evidence that the old batch has left the vessel.
            held = acting and (inputs.plant.stop_feed or bool(inputs.plant.loop.cap))
            memory.left_behind = math.inf if changed and held and not refilled else None
        return changed

    def _follow_tag(self, time: float, on: bool | None, acting: bool, scan: float) -> None:
        """An aborted batch is still in the vessel, so the tag cannot end it during an action.

        It can begin the next one then, if it has been off for long enough to recharge the vessel.
        """
        memory, reaction_time = self.memory, self._reactor.reaction_time
        off_for = 0.0 if memory.off_since is None else time - memory.off_since
        if on:
            memory.off_since = None
        elif on is not None and memory.tag_on:
            memory.off_since = time - off_for
            on = off_for < max(tuning.BLINK * reaction_time, 2.5 * scan)
        if on is not None and on != memory.tag_on:
            memory.tag_on = on
            same_batch = memory.ending and acting and off_for < tuning.TURN_ROUND * reaction_time
            if on and not same_batch:
                self.begin(time)
            else:
                memory.ending = not on
        if memory.ending and not acting:
            self.end()

    def _follow_readings(
        self, inputs: Inputs, view: BatchView, tag: float | None, acting: bool
    ) -> None:
        """Only a dose overrules a tag that is off, and nothing ends a batch whose tag is on."""
        layers, guards, signs = self._layers, self._layers.guards, self.memory.recognition
        running, volume = self.began is not None, inputs.seen.volume
        contents = Contents(running, guards.position, guards.dosed, layers.unreacted, volume)
        position = self._recogniser.follow(signs, view, inputs.plant, contents)
        # A level may have failed low, so it cannot end a batch that could still do harm.
        unknown = math.isinf(view.heat_left) and guards.at_rest(view.time)
        drained = signs.emptied and (unknown or not view.heat_reaches(guards.target))
        if position is not None and (tag != 0 or view.dosing):
            self.begin(inputs.time, position)
        elif running and (drained or signs.cleaning) and not (tag or acting):
            self.end()
        elif running and self._charging.is_new_charge(self.memory.charging, view, volume):
            layers.begin_batch(inputs.time, guards.position)
