"""What the first stage of a step hands to the others. Everything is in SI."""

import math
from collections.abc import Collection, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from supervisor import tuning
from supervisor.config.steps import Stage
from supervisor.event import Event
from supervisor.model.recipe import Progress
from supervisor.signals.readings import Reading, SensorHealth
from supervisor.text import Words


class Measured(NamedTuple):
    """What the plant's tags report. A quantity is None while no working sensor measures it."""

    temperature: float | None
    """Of the hottest working thermometer."""
    jacket: float | None
    flows: tuple[float | None, ...] = ()
    """Of each feed."""
    volume: float | None = None
    stirred: bool = True
    coolant: tuple[float, float] | None = None
    """Its flow, and by how much it warms."""
    pressure: float | None = None
    condenser_duty: float | None = None
    noise: float = 0.0
    """The standard deviation of `temperature`."""
    jacket_is_old: bool = False
    """The jacket's newest sample is overdue, or is being checked for a spike."""
    jacket_setpoint: float | None = None
    batch_setpoint: float | None = None
    held: bool = False
    """The DCS holds its recipe."""
    cap: float | None = None
    """The supervisor's upper limit on the jacket, as the DCS has received it."""
    feed_stopped: bool = False
    """The DCS has received the supervisor's command to stop the feed."""


class Loop(NamedTuple):
    """What the DCS's temperature loop is doing."""

    setpoint: float | None = None
    """In force. None while nothing shows it."""
    integral: float | None = None
    """The integral term that would make the file's controller ask for the present jacket."""
    shortfall: float = 0.0
    """Kelvin by which the jacket cannot be brought down to what it is asked."""
    failure: Words | None = None
    stuck: bool = False
    disobeys: bool = False
    """It has been seen not to follow a set point. That it is `stuck` is only inferred."""


class Limit(NamedTuple):
    temperature: float
    """In force."""
    target: float
    """The highest temperature that keeps the margin to it, and to a pressure limit."""
    quench: float
    """A quench cannot be undone, so only a limit that surely applies calls for one."""
    shift: float = 0.0
    """Kelvin by which the present step's limit is under the highest of its recipe."""


class Activity(IntEnum):
    """How much would be lost if a new batch began now."""

    DRIVEN = -1
    """No batch runs, but the vessel is being heated, cooled or dosed."""
    NONE = 0
    QUIET = 1
    """The batch is under way, but not much heat is waiting."""
    REACTING = 2


class Label(NamedTuple):
    text: str
    since: float


class Selection(NamedTuple):
    """What the `recipe`, `phase` and `batch_id` tags say."""

    recipe: str | None
    """As the file spells it. None if it is unknown, or the file has no `recipes`."""
    declared: str | None
    """As the tag spells it."""
    batch_id: str | None
    phase: Label | None
    delay: float
    """Seconds for which a doubtful change must stand."""
    on: bool | None
    """Whether a batch runs. None without such tags."""
    waiting: bool
    """Some have yet to report for the first time."""
    serial: int
    """It changes when a new recipe or batch id begins a new batch."""
    limit: float
    events: Sequence[Event]
    """The limit to keep and the alarms to raise, if the recipe is in doubt."""


class Names(NamedTuple):
    recipe: str | None = None
    phase: str | None = None
    batch_id: str | None = None


class BatchState(NamedTuple):
    """The batch's temperature and trend, compared with its recipe."""

    time: float
    temperature: float | None
    """None while the supervisor is blind."""
    noise: float
    """The most by which noise moves that reading."""
    jacket: float | None
    """Measured, or else the jacket's set point in force."""
    jacket_rate: float
    rate: float
    self_heating: float
    """These three are in K/s, as `Trend` gives them."""
    speeds_up: bool
    setpoint: float | None
    """What the recipe asks for at this point of the batch. None if the file has no recipe."""
    filed: float | None
    """The same, without what an operator may have added."""
    allowance: float
    """Kelvin by which a good batch runs above `setpoint`. Infinite if the file does not tell."""
    warmest_ahead: float
    """The highest set point that the batch could meet if it were handed back to its recipe.

    That of a step with another limit counts as the temperature that is as near to the present one.
    """
    heat_left: float
    """As an adiabatic rise in K."""
    dosing: bool
    feed_remains: bool
    target: float
    """As in `Limit`."""
    heat_up_ahead: bool = False
    """The recipe is free to go on to a warmer set point."""
    at_rest: bool = False
    """For a while the batch has not been dosed, nor warmed, nor made heat."""

    def heat_reaches(self, within: float = 0.0) -> bool:
        """Whether the heat that is left could take the batch to its target, without any cooling."""
        warmest = max(self.temperature or 0.0, self.warmest_ahead)
        return warmest + self.heat_left >= self.target - within

    @property
    def keeps_to_setpoint(self) -> bool:
        return (self.temperature or math.inf) < (self.setpoint or 0.0) + tuning.DEVIATION


class Charge(NamedTuple):
    """The contents of the vessel. The later stages start afresh when this changes."""

    serial: int
    time: float
    """When it went in."""
    position: float
    """How many seconds of the recipe had passed by then."""


class Blindness(NamedTuple):
    """Why and since when no primary sensor can be used."""

    age: float
    """Seconds since the batch was last measured."""
    analysed: bool
    """An analyser still works."""
    unresponsive: bool
    """The thermometer reports, but does not respond to the jacket."""


class PlantState(NamedTuple):
    time: float
    """It waits for samples that are on their way, so that they do not arrive in its past."""
    readings: Sequence[Reading]
    """The new samples that passed the signal checks."""
    health: Mapping[str, SensorHealth]
    missing: Collection[str]
    """The tags with no usable value."""
    doubtful: Collection[str]
    """A tag for each quantity of which no sensor has a fresh, good value."""
    blindness: Blindness | None
    frozen: bool
    """A primary sensor is frozen."""
    measured: Measured
    batch: BatchState
    batch_changed: bool
    """A batch has begun or ended in this step."""
    number: int
    batch_id: str | None
    began: float | None
    charge: Charge | None
    """Both are None between batches."""
    guarded: bool
    """A batch runs, or its tag has gone off while it is still reacting."""
    limit: Limit
    stage: Stage | None
    """The present step, in a recipe that has `steps`."""
    progress: Progress
    recipe_setpoint: float | None
    """As the file has it at that point."""
    loop: Loop
    after_gap: bool
    """This step came so long after the last that perhaps only the clock has moved."""
    events: Sequence[Event]

    @property
    def work_up(self) -> bool:
        """Heat that no reaction explains is expected in this step."""
        return bool(self.stage and self.stage.work_up)


class InputsSummary(NamedTuple):
    """What the status needs, even if the stage has failed in this step."""

    number: int
    """Of the batch that runs, or that ran last."""
    began: float | None
    health: Mapping[str, SensorHealth]
    permitted: bool
    limit: float
    names: Names


class Feedback(NamedTuple):
    """What the later stages found at the last step, for the stages that run before them."""

    charge: Charge | None = None
    """The charge to which it applies."""
    temperature: float | None = None
    jacket: float | None = None
    """Both as the models estimate them."""
    heat_left: float | None = None
    """The adiabatic rise, by the models or the heat balance."""
    heat_left_by_models: float | None = None
    unreacted: float | None = None
    """The share of the heat so far that has not shown, by the heat balance."""
    ua_left: float | None = None
    """W/K, once the models have found that heat transfer is lost."""
    cooling_lost: bool = False
    """The models report this as an alarm."""
    dosed: tuple[float, ...] | None = None
    """The volume of each feed that has gone in, by the models."""

    def about(self, charge: Charge | None) -> "Feedback":
        """What was found of one charge says nothing of another."""
        return self if charge == self.charge else Feedback(charge)
