"""Notices lost cooling without a rate law.

Cooling is lost if the jacket does not follow its set point. It is also lost if a batch rises above
its recipe although the jacket has long been at its coldest. And it is lost if the usual heat
transfer would remove far more heat than the dose can give, but the batch rises without slowing
down, or does not fall under the coldest jacket. A frozen thermometer looks the same.
"""

import math
from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.inputs.state import BatchState
from supervisor.text import Words, text


@dataclass
class CoolingMemory:
    coldest_since: float | None = None
    """When the jacket reached its minimum."""
    fastest: float = 0.0
    """The rate of this rise above the recipe. One that slows down is being cooled."""
    finding: str | None = None
    """It stands until the batch is seen to cool again."""
    heat_transfer_lost: bool = False
    """Nothing tells how much of it is left."""
    warmest_jacket: float | None = None
    """The batch's temperature when it was found to be heated although its cooling is lost."""


class CoolingGuard:
    def __init__(self, reactor: Reactor) -> None:
        self._jacket, self._reaction_time = reactor.jacket, reactor.reaction_time

    def update(
        self,
        memory: CoolingMemory,
        batch: BatchState,
        most_left: float | None,
        failure: Words | None,
    ) -> list[Event]:
        """`most_left` comes from the heat balance, and `failure` from the jacket's loop."""
        if self._jacket and batch.temperature and batch.jacket:
            cold = batch.jacket < self._jacket.min + tuning.ON_RECIPE
            since = batch.time if memory.coldest_since is None else memory.coldest_since
            memory.coldest_since = since if cold else None
            above = batch.temperature > (batch.setpoint or math.inf) + batch.allowance
            memory.fastest = max(memory.fastest, batch.rate) if above and batch.rate > 0 else 0.0
            if batch.temperature - batch.jacket > tuning.CLEAR_DRIVING_FORCE:
                self._judge(memory, batch, most_left)
        return [Event("cooling_lost", detail)] if (detail := failure or memory.finding) else []

    def limit_heating(self, memory: CoolingMemory, batch: BatchState, at_risk: bool) -> list[Event]:
        """A batch is `at_risk` if its cooling is lost and its heat could reach the limit."""
        temperature = batch.temperature or math.inf
        heated = (batch.jacket or 0.0) > temperature + tuning.CLEAR_DRIVING_FORCE
        if not (at_risk and self._jacket):
            memory.warmest_jacket = None
        elif heated and memory.warmest_jacket is None:
            memory.warmest_jacket = max(temperature, self._jacket.min)
        if memory.warmest_jacket is None:
            return []
        detail = text("the jacket is limited to {:temperature}", memory.warmest_jacket)
        return [Event("heating_without_cooling", detail)]

    def _judge(self, memory: CoolingMemory, batch: BatchState, most_left: float | None) -> None:
        assert batch.temperature
        cooling = batch.self_heating - batch.rate
        if -batch.rate > tuning.COOLING_IS_BACK * cooling > 0:
            memory.finding, memory.heat_transfer_lost = None, False
        change = batch.rate * self._reaction_time
        usual = (
            (batch.setpoint or math.inf) + batch.allowance + max(tuning.HELD_WITHIN, batch.noise)
        )
        rises_above = change > tuning.AT_REST and batch.temperature > usual
        at_coldest = 0.0 if memory.coldest_since is None else batch.time - memory.coldest_since
        exhausted = at_coldest > tuning.COOLING_TAKES_HOLD * self._reaction_time
        slows = batch.rate < tuning.NEARLY_ALL * memory.fastest
        resists = (rises_above and not slows) or (exhausted and change > -tuning.AT_REST)
        if resists and most_left is not None and most_left < tuning.HEAT_TRANSFER_LOST:
            memory.heat_transfer_lost = True
            memory.finding = (
                f"at most {max(most_left, 0.0):.0%} of the usual heat transfer is left; "
                "check the stirrer, the coolant flow and the thermometer"
            )
        elif rises_above and exhausted and not memory.finding:
            memory.finding = "the batch goes on rising although the jacket is at its coldest"
