"""When a batch begins and ends: on a tag, on an operator's order, or by the readings."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from supervisor import tuning
from supervisor.config import Reactor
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
    recognition: RecognitionMemory = field(default_factory=RecognitionMemory)


class LifeCycle:
    """It tells the layers of each beginning and end."""

    def __init__(self, reactor: Reactor, layers: Layers) -> None:
        self._reactor, self._layers = reactor, layers
        self._recogniser = Recogniser(reactor, layers.dosed_heat)
        self.memory = LifeCycleMemory()

    @property
    def number(self) -> int:
        return self.memory.number

    @property
    def began(self) -> float | None:
        """None between batches."""
        return self.memory.began

    @property
    def drained(self) -> bool:
        """The last batch was seen to leave the vessel, and no other has begun."""
        return self.began is None and self.memory.recognition.emptied

    def begin(self, time: float, position: float = 0.0) -> None:
        """`position` is on the recipe's clock."""
        memory = self.memory
        memory.number, memory.began, memory.ending = memory.number + 1, time, False
        memory.recognition = RecognitionMemory()
        self._layers.begin_batch(time, position)

    def end(self) -> None:
        self.memory.began, self.memory.ending = None, False
        self._layers.begin_batch(None)

    def follow(
        self, samples: Sequence[Sample], inputs: Inputs, view: BatchView, acting: bool, scan: float
    ) -> bool:
        """Returns whether a batch has begun or ended. `scan` is the usual time between steps."""
        layers, time, before = self._layers, inputs.time, (self.number, self.began)
        tag = layers.plant.value("batch", layers.screen.health)
        self._follow_tag(time, None if tag is None else bool(tag), acting, scan)
        if samples and not self.number and layers.plant.lacks("batch", layers.screen.missing):
            recent = time - self._reactor.control.history
            seen = (s.time for s in samples if s.sensor in layers.primary and s.time > recent)
            self.begin(min(seen, default=time))
        if (self.number, self.began) == before:
            self._follow_readings(inputs, view, tag)
        return (self.number, self.began) != before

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

    def _follow_readings(self, inputs: Inputs, view: BatchView, tag: float | None) -> None:
        """Only a dose overrules a tag that is off, and nothing ends a batch whose tag is on."""
        layers, guards, signs = self._layers, self._layers.guards, self.memory.recognition
        running, volume = self.began is not None, inputs.seen.volume
        contents = Contents(running, guards.position, guards.dosed, layers.unreacted, volume)
        position = self._recogniser.follow(signs, view, inputs.plant, contents)
        if position is not None and (tag != 0 or view.dosing):
            self.begin(inputs.time, position)
        elif running and signs.emptied and not tag:
            self.end()
        elif running and self._recogniser.is_new_charge(signs, view):
            layers.begin_batch(inputs.time, guards.position)
