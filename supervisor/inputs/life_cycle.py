"""When a batch begins and ends: on a tag, on an operator's order, or by the readings."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.inputs.charging import ChargingMemory, ChargingWatch
from supervisor.inputs.receiver import Received
from supervisor.inputs.recognition import Contents, Recogniser, RecognitionMemory
from supervisor.inputs.state import BatchState, Charge, Measured
from supervisor.model.dosed_heat import DosedHeat


class Declared(NamedTuple):
    """What the DCS's tags say about batches."""

    on: bool | None
    """Whether one runs. None while no tag tells."""
    untagged: bool
    """No tag will."""
    serial: int
    """It changes when a new batch follows the last with no pause."""
    complete: bool
    """They show every new batch, so the readings need not."""
    step: int | None
    """The place in the recipe of the step that the `phase` tag shows."""


@dataclass
class LifeCycleMemory:
    number: int = 0
    began: float | None = None
    charge: Charge | None = None
    charges: int = 0
    serial: int = 0
    tag_on: bool = False
    off_since: float | None = None
    ending: bool = False
    """The tag has gone off, and the end waits for the action to be released."""
    left_behind: float | None = None
    """K of adiabatic rise that the last batch may have left in the vessel."""
    charging: ChargingMemory = field(default_factory=ChargingMemory)
    recognition: RecognitionMemory = field(default_factory=RecognitionMemory)

    @property
    def guarded(self) -> bool:
        return self.began is not None or self.left_behind is not None

    @property
    def keeps_an_earlier_charge(self) -> bool:
        return bool(self.charge and self.began and self.charge.time < self.began)

    def heat_left(self, estimated: float) -> float:
        """In the vessel. `estimated` is that of the present charge."""
        if self.began is not None:
            return max(estimated, self.left_behind or 0.0)
        if self.left_behind is not None:
            return self.left_behind
        return 0.0 if self.recognition.emptied else math.inf

    def begin(self, time: float, position: float = 0.0) -> None:
        """`position` is on the recipe's clock."""
        self.number, self.began, self.ending = self.number + 1, time, False
        self.recognition, self.charging = RecognitionMemory(), ChargingMemory()
        self.recharge(time, position)

    def recharge(self, time: float, position: float) -> None:
        self.charges += 1
        self.charge = Charge(self.charges, time, position)

    def end(self) -> None:
        self.began, self.charge, self.ending = None, None, False


class LifeCycle:
    def __init__(self, reactor: Reactor, heat: DosedHeat | None) -> None:
        self._reactor = reactor
        self._recogniser, self._charging = Recogniser(reactor, heat), ChargingWatch(reactor)

    def follow(
        self,
        life: LifeCycleMemory,
        received: Received,
        declared: Declared,
        measured: Measured,
        batch: BatchState,
        contents: Contents,
        acting: bool,
        over: bool,
    ) -> None:
        """`over` says that the batch in the vessel has finished its recipe."""
        time, before, tag = batch.time, (life.number, life.began), declared.on
        refilled = self._recogniser.is_refilled(life.recognition)
        self._follow_tag(life, time, tag, acting, received.interval)
        if declared.serial != life.serial and tag:
            # The tags of one batch do not all arrive in the same scan.
            young = life.began is not None and time - life.began < self._reactor.reaction_time
            if declared.step and any(contents.dosed) and not over:
                # Only its id is new. What has been dosed is still in the vessel.
                life.number, life.began = life.number + 1, time
            elif not young or ((life.number, life.began) == before and any(contents.dosed)):
                life.begin(time)
        elif life.keeps_an_earlier_charge and (
            declared.step == 0 or (over and not batch.heat_reaches())
        ):
            life.recharge(time, 0.0)  # the id may be that of the next charge
        life.serial = declared.serial
        if received.samples and not life.number and declared.untagged:
            recent, primary = time - self._reactor.control.history, self._reactor.primary_sensors
            seen = (s.time for s in received.samples if s.sensor in primary and s.time > recent)
            life.begin(min(seen, default=time))
        if (life.number, life.began) == before:
            self._follow_readings(life, measured, batch, contents, declared, acting)
        changed = (life.number, life.began) != before
        if life.began is None:
            reacting = batch.heat_reaches() and not batch.at_rest
            goes_on = (changed and tag is False and reacting) or (
                life.guarded and (reacting or acting)
            )
            life.left_behind = (life.left_behind or batch.heat_left) if goes_on else None
        elif changed or not acting:
            # A new heat balance is no evidence that the old batch has left the vessel.
            held = acting and (measured.feed_stopped or bool(measured.cap))
            life.left_behind = math.inf if changed and held and not refilled else None

    def _follow_tag(
        self, life: LifeCycleMemory, time: float, on: bool | None, acting: bool, scan: float
    ) -> None:
        """An aborted batch is still in the vessel, so the tag cannot end it during an action.

        It can begin the next one then, if it has been off for long enough to recharge the vessel.
        """
        reaction_time = self._reactor.reaction_time
        off_for = 0.0 if life.off_since is None else time - life.off_since
        if on:
            life.off_since = None
        elif on is not None and life.tag_on:
            life.off_since = time - off_for
            on = off_for < max(tuning.BATCH_TAG_DELAY * reaction_time, 2.5 * scan)
        if on is not None and on != life.tag_on:
            life.tag_on = on
            same_batch = life.ending and acting and off_for < tuning.TURN_ROUND * reaction_time
            if on and not same_batch:
                life.begin(time)
            else:
                life.ending = not on
        if life.ending and not acting:
            life.end()

    def _follow_readings(
        self,
        life: LifeCycleMemory,
        measured: Measured,
        batch: BatchState,
        contents: Contents,
        declared: Declared,
        acting: bool,
    ) -> None:
        """Only a dose overrules a tag that is off, and nothing ends a batch whose tag is on."""
        signs, running, tag = life.recognition, life.began is not None, declared.on
        position = self._recogniser.follow(signs, batch, measured, contents)
        # A level may have failed low, so it cannot end a batch that could still do harm.
        unknown = math.isinf(batch.heat_left) and batch.at_rest
        drained = signs.emptied and (unknown or not batch.heat_reaches())
        if running and tag and declared.complete:
            position = None
        if position is not None and (tag is not False or batch.dosing):
            life.begin(batch.time, position)
        elif running and (drained or signs.cleaning) and not (tag or acting):
            life.end()
        elif (
            running
            and not contents.work_up
            and self._charging.is_new_charge(life.charging, batch, measured.volume)
        ):
            life.recharge(batch.time, contents.position)
