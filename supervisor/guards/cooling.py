"""Notices lost cooling without a rate law.

Cooling is lost if the jacket does not follow its set point. It is also lost if a batch rises above
its recipe although the jacket has long been at its coldest; or rises without slowing down although
the usual heat transfer would remove far more heat than the dose can give.
"""

import math
from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.guards.view import BatchView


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


class CoolingGuard:
    def __init__(self, reactor: Reactor) -> None:
        self._jacket, self._reaction_time = reactor.jacket, reactor.reaction_time

    def update(
        self, memory: CoolingMemory, view: BatchView, most_left: float | None, failure: str | None
    ) -> list[Event]:
        """`most_left` comes from the heat balance, and `failure` from the jacket's loop."""
        if self._jacket and view.temperature and view.jacket:
            cold = view.jacket < self._jacket.min + tuning.ON_RECIPE
            since = view.time if memory.coldest_since is None else memory.coldest_since
            memory.coldest_since = since if cold else None
            above = view.temperature > (view.setpoint or math.inf) + view.allowance
            memory.fastest = max(memory.fastest, view.rate) if above and view.rate > 0 else 0.0
            if view.temperature - view.jacket > tuning.CLEAR_DRIVING_FORCE:
                self._judge(memory, view, most_left)
        return [Event("cooling_lost", detail)] if (detail := failure or memory.finding) else []

    def _judge(self, memory: CoolingMemory, view: BatchView, most_left: float | None) -> None:
        assert view.temperature
        cooling = view.self_heating - view.rate
        if -view.rate > tuning.COOLING_IS_BACK * cooling > 0:
            memory.finding, memory.heat_transfer_lost = None, False
        rising = view.rate * self._reaction_time > tuning.AT_REST
        usual = (view.setpoint or math.inf) + view.allowance
        if not (rising and view.temperature > usual + max(tuning.HELD_WITHIN, view.noise)):
            return
        at_coldest = 0.0 if memory.coldest_since is None else view.time - memory.coldest_since
        slows = view.rate < tuning.NEARLY_ALL * memory.fastest
        if most_left is not None and most_left < tuning.HEAT_TRANSFER_LOST and not slows:
            memory.heat_transfer_lost = True
            memory.finding = (
                f"at most {max(most_left, 0.0):.0%} of the usual heat transfer is left; "
                "check the stirrer and the coolant flow"
            )
        elif at_coldest > tuning.COOLING_TAKES_HOLD * self._reaction_time and not memory.finding:
            memory.finding = "the batch goes on rising although the jacket is at its coldest"
