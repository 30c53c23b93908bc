"""What a policy is told, what it may ask, and what it answers. Everything is in SI."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

EARLY = 8.0
"""Reaction times before its point of no return at which a certain runaway is acted on."""


@dataclass(frozen=True)
class Command:
    """What to do to the plant. The default leaves everything to the recipe."""

    jacket_setpoint: float | None = None
    stop_feed: bool = False
    quench: bool = False
    reason: str = ""
    grounds: str = field(default="", compare=False)
    """The numbers and thresholds behind it, in words, for the decision trace."""

    @property
    def acts(self) -> bool:
        return self.jacket_setpoint is not None or self.stop_feed or self.quench


@dataclass(frozen=True)
class Plan:
    """Hold the jacket at or under `jacket_setpoint` for `hold` seconds, then recover.

    Recovering stops the feeds and, with `then_cool`, applies full cooling. `Plan()` is the recipe
    left alone, and `Plan(hold=0)` is everything at once.
    """

    jacket_setpoint: float | None = None
    stop_feed: bool = False
    hold: float = math.inf
    then_cool: bool = True


class Lookahead(Protocol):
    def worst_peak(self, plan: Plan) -> float:
        """The highest temperature under `plan` in the worst case that is still plausible.

        That case has a tenth less cooling than estimated, unless the file leaves it in no doubt.
        A pressure counts as the temperature that is as near to its own limit, so that one
        comparison with `Situation.limit` guards both.
        Infinite if the limit is passed or the forecast fails.
        """

    def chance(self, plan: Plan) -> float:
        """That the batch comes within the margin of its limit under `plan`; 1 on a failure."""

    def chance_of_loss(self, plan: Plan) -> float:
        """The same for passing the limit itself."""

    def why_cool(self, stop_feed: bool = False) -> str:
        """Why cooling cannot wait, with the feeds running or stopped. Empty if it can wait."""

    def why_stop_feed(self) -> str:
        """The same for stopping the feeds."""


class TemperatureScale(Protocol):
    """Writes kelvins in the unit that the plant's operators use."""

    def words(self, kelvin: float) -> str: ...

    def difference(self, kelvins: float) -> str: ...


class _Celsius:
    def words(self, kelvin: float) -> str:
        return f"{kelvin - 273.15:.1f} °C"

    def difference(self, kelvins: float) -> str:
        return f"{kelvins:.1f} K"


@dataclass(frozen=True)
class Situation:
    elapsed: float
    """Seconds since the policy was last asked."""
    temperature: float
    limit: float
    margin: float
    reaction_time: float
    step: float
    recipe_jacket: float | None
    """What the recipe asks of the jacket now; None without a jacket."""
    jacket_min: float | None
    feed_remains: bool
    diverging: bool
    """The divergence is above zero by more than its uncertainty."""
    armed: bool
    """A positive divergence or a bad forecast stands."""
    calm_for: float
    """Seconds since the policy was last armed."""
    patience: float
    """1 at the start of a batch or of a fault, falling to 0 as readings come in."""
    previous: Command
    feed_stopped_for: float
    lookahead: Lookahead
    hold_under: float | None = None
    """Just above the peak of a batch that goes as filed. None if no exotherm is left to hold."""
    first_limit: str = "temperature"
    """Or `pressure`: the limit that the recipe would reach first, or come nearer to."""
    overfed: bool = False
    """Cooling was lost during a dose. The arbiter stops the feed, whatever the policy says."""
    scale: TemperatureScale = field(default_factory=_Celsius, compare=False)
    """For the temperatures in a command's `reason` and `grounds`."""


Policy = Callable[[Situation], Command]
