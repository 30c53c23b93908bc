"""Stops the feed when heat that was dosed does not show. It needs no rate law and no filter bank.

The feed stops when both of these hold:

1. The accumulation could take the batch to its limit, were it released without cooling.
2. The dose does not go as filed. The reaction gives well under the heat that is due by now, or the
   dose runs far too fast or too cold.

It goes on when the overdue heat has shown, and there is room under the limit again. After one stop
for a lag, the first condition alone stops it for the rest of the batch. The heat that seemed to
show may only have been the effect of a stirrer that has stopped.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.equipment import Feed, Tube
from supervisor.event import Event
from supervisor.guards.heat_ledger import Figures, HeatLedger, LedgerMemory
from supervisor.guards.reflux import rated_duty
from supervisor.inputs.state import Measured, PlantState
from supervisor.model.recipe import Recipe
from supervisor.text import text


class HeatReport(NamedTuple):
    events: list[Event]
    """Empty unless it stops the feed."""
    figures: Figures
    most_left: float
    """K of adiabatic rise that can still be in the vessel, with its uncertainty."""
    explains_rise: bool
    """A dose that keeps up accounts for all of the heat release."""

    @property
    def likely_left(self) -> float:
        return min(self.figures.accumulation.value, self.most_left)

    @property
    def unreacted(self) -> float:
        """The share of the heat so far that has not shown. All of it, while the feed is stopped."""
        return max(self.figures.unreacted, bool(self.events))


@dataclass
class HeatMemory:
    ledger: LedgerMemory | None = None
    feed: int = 0
    """The one that ran last."""
    stops: bool = False
    has_lagged: bool = False
    """The feed has been stopped for a lag, so this batch is known not to go as filed."""
    over: bool = False
    """The reaction has died away, and nothing has been dosed since."""
    most_left: float = math.inf
    all_heat: float = 0.0
    """That of `Figures`, when `most_left` could last rise."""

    @property
    def dosed_too_fast(self) -> bool:
        return bool(self.ledger and self.ledger.outran)

    def accept_feed_rate(self) -> None:
        """An operator has put right a feed that ran too fast."""
        if self.ledger:
            self.ledger.outran = False


def why_not(reactor: Reactor) -> str | None:
    """What keeps a heat balance from being drawn for this reactor, if anything."""
    vessel, roles = reactor.vessel, {sensor.measures for sensor in reactor.sensors.values()}
    if isinstance(vessel, Tube) or vessel.overflow:
        return "the reactor is continuous"
    if not (reactor.models or reactor.states_heat):
        return "the file has neither 'models' nor a 'heat'"
    if "temperature" not in roles:
        return "no sensor measures temperature"
    if reactor.jacket and "jacket_temperature" not in roles:
        return "no sensor measures jacket_temperature"
    if unmetered := [name for name, tags in reactor.meters.items() if not tags]:
        return f"no sensor measures feed_rate or feed_amount of '{unmetered[0]}'"
    return None


class _Dose(NamedTuple):
    """The recipe's set points around one dose, each with the shift of its step's limit added."""

    coldest: float = 0.0
    """This one is without the shift."""
    warmest: float = 0.0
    warmest_later: float = 0.0


def _of_dose(reactor: Reactor, feed: Feed) -> _Dose:
    if not (setpoint := reactor.setpoint):
        return _Dose()
    recipe, boils = Recipe(reactor), reactor.reflux_temperature
    coldest = min(setpoint.at(feed.start), setpoint.at(min(feed.end, setpoint.times[-1])), boils)
    during, later = (recipe.highest(feed.start, end) for end in (feed.end - 1e-3, math.inf))
    if any(stage.limit < reactor.vessel.max_temperature for stage in reactor.stages):
        return _Dose(coldest, during, later)
    return _Dose(coldest, min(during, boils), min(later, boils))


class HeatBalance:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor = reactor
        self._ledger, self._reaction_time = HeatLedger(reactor), reactor.reaction_time
        self._doses = [_of_dose(reactor, feed) for feed in reactor.feeds.values()] or [_Dose()]

    def update(
        self, memory: HeatMemory, plant: PlantState, ua_left: float | None
    ) -> HeatReport | None:
        """None until the balance has figures. `ua_left` is as for `HeatLedger.follow`."""
        measured = plant.measured
        memory.feed = next((n for n, flow in enumerate(measured.flows) if flow), memory.feed)
        ledger = self._ledger.follow(memory.ledger, plant, memory.stops, ua_left)
        memory.ledger = ledger
        if not (ledger and (figures := ledger.figures)):
            return None
        _bound_heat_left(memory, figures, measured, plant.batch.at_rest)
        events = self._judge(memory, figures, plant)
        keeps_up = figures.overdue <= tuning.OVERDUE_HEAT
        explains = 0 < tuning.KEEPS_UP * figures.heat_release.value < ledger.dosed_lately
        return HeatReport(events, figures, memory.most_left, keeps_up and explains)

    def _judge(self, memory: HeatMemory, figures: Figures, plant: PlantState) -> list[Event]:
        rise, measured, target = figures.accumulation, plant.measured, plant.batch.target
        dose = self._doses[memory.feed]
        # A cold batch will be warmed up. What the recipe means to react first spares a later step.
        ahead = max(dose.warmest + rise.value, dose.warmest_later + figures.beyond_recipe)
        mtsr = max(figures.mtsr.value, ahead - plant.limit.shift)
        lag, departure = figures.overdue, self._departure(memory, measured)
        lags = lag > tuning.OVERDUE_HEAT or memory.has_lagged
        if memory.stops:
            # Nothing shows that a stopped feed would now run at the right rate.
            too_full = mtsr >= target - tuning.MARGIN_TO_RESUME
            memory.stops = memory.dosed_too_fast or lag > 0 or too_full
        elif figures.dosing > 0 and not plant.work_up and (departure or lags):
            # The further the reaction lags, the less benefit of the doubt it gets.
            doubt = tuning.SURE * rise.sd if departure else min(rise.sd, max(lag, 0.0))
            memory.stops = mtsr + doubt + figures.dosing * self._reaction_time >= target
            memory.has_lagged |= memory.stops and not departure
        if not memory.stops:
            return []
        boils = rated_duty(self._reactor, measured.temperature or 0.0, measured.pressure) > 0
        template = "{}; it holds {:.0f K}, enough for {:temperature}"
        cause = departure or _cause(figures, boils)
        return [Event("feed_accumulates", text(template, cause, rise, mtsr))]

    def _departure(self, memory: HeatMemory, measured: Measured) -> str | None:
        """How the dose departs from its recipe so far that the file's figures no longer apply."""
        if memory.dosed_too_fast:
            return "the dose has run far faster than its recipe"
        if (measured.temperature or math.inf) < self._doses[memory.feed].coldest - tuning.COLD_DOSE:
            return "the batch is far colder than its recipe"
        return None


def _bound_heat_left(
    memory: HeatMemory, figures: Figures, measured: Measured, at_rest: bool
) -> None:
    """The uncertainty counts until the reaction has died away with most of its heat shown."""
    spent = figures.unreacted < tuning.MOSTLY and not (memory.stops or any(measured.flows))
    memory.over = over = spent and (at_rest or memory.over)
    rise = figures.accumulation
    most = min(rise.value + tuning.SURE * rise.sd * (not over), figures.all_heat)
    # Heat that a hot jacket seems to lose, as to boiling, is not stored as reactant.
    heated = (measured.jacket or 0.0) > (measured.temperature or math.inf)
    heated &= figures.all_heat < memory.all_heat * (1 + tuning.LEAST_SPREAD)
    memory.all_heat = memory.all_heat if heated else figures.all_heat
    memory.most_left = min(most, memory.most_left) if heated else most


def _cause(figures: Figures, boils: bool) -> str:
    if boils:
        return "the reaction has fallen behind the feed, or vapour escapes past the condenser"
    if figures.unreacted > 1 - tuning.STARTED:
        return "the reaction has not started"
    return "the reaction has fallen behind the feed"
