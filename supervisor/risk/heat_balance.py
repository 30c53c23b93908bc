"""Stops the feed when heat that was dosed does not show. It needs no rate law and no filter bank.

The feed stops when both of these hold:

1. The accumulation could take the batch to its limit, were it released without cooling.
2. The dose does not go as filed. The reaction gives well under the heat that is due by now, or the
   dose runs far too fast or too cold.

It goes on when the overdue heat has shown, and there is room under the limit again.
"""

import math
from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.equipment import Tube
from supervisor.config.units import celsius
from supervisor.event import Event
from supervisor.model.limits import temperature_limit
from supervisor.risk.heat_ledger import Figures, HeatLedger, LedgerMemory, Seen
from supervisor.risk.reflux import rated_duty


@dataclass
class HeatMemory:
    ledger: LedgerMemory | None = None
    stops: bool = False
    most_left: float = math.inf
    """K of adiabatic rise that can still be in the vessel."""
    all_heat: float = 0.0
    """That of `Figures`, when `most_left` could last rise."""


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


class HeatBalance:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor = reactor
        self._ledger, self._pace = HeatLedger(reactor), reactor.reaction_time
        self._target = temperature_limit(reactor) - reactor.control.margin
        self._while_dosing = self._later = 0.0
        """The recipe's highest set points during the doses, and from their start on."""
        self._coldest_dose = 0.0
        if (recipe := reactor.setpoint) and (feeds := reactor.feeds.values()):
            first, boils = min(feed.start for feed in feeds), reactor.reflux_temperature
            self._while_dosing = min(recipe.highest(first, max(f.end for f in feeds)), boils)
            self._later = min(recipe.highest(first, math.inf), boils)
            ends = (recipe.at(time) for feed in feeds for time in (feed.start, feed.end))
            self._coldest_dose = min(*ends, boils)
        self.memory = HeatMemory()

    def update(self, time: float, seen: Seen, at_rest: bool) -> list[Event]:
        memory = self.memory
        memory.ledger = self._ledger.follow(memory.ledger, time, seen, memory.stops)
        if not (memory.ledger and (figures := memory.ledger.figures)):
            return []
        self._bound_heat_left(figures, seen, at_rest)
        rise = figures.accumulation
        # A cold batch will be warmed up. What the recipe means to react first spares a later step.
        ahead = self._while_dosing + rise.value, self._later + figures.beyond_recipe
        mtsr = max(figures.mtsr.value, *ahead)
        lag, departure = figures.overdue, self._departure(memory.ledger, seen)
        if memory.stops:
            # Nothing shows that a stopped feed would now run at the right rate.
            too_full = mtsr >= self._target - tuning.ROOM_TO_RESUME
            memory.stops = memory.ledger.outran or lag > 0 or too_full
        elif figures.dosing > 0 and (departure or lag > tuning.OVERDUE_HEAT):
            # The further the reaction lags, the less benefit of the doubt it gets.
            doubt = tuning.SURE * rise.sd if departure else min(rise.sd, lag)
            memory.stops = mtsr + doubt + figures.dosing * self._pace >= self._target
        if not memory.stops:
            return []
        holds = f"it holds {rise.value:.0f} ± {rise.sd:.0f} K, enough for {celsius(mtsr)}"
        boils = rated_duty(self._reactor, seen.temperature or 0.0, seen.pressure) > 0
        return [Event("feed_accumulates", f"{departure or _cause(figures, boils)}; {holds}")]

    def accept_feed_rate(self) -> None:
        """An operator has put right a feed that ran too fast."""
        if self.memory.ledger:
            self.memory.ledger.outran = False

    def _departure(self, ledger: LedgerMemory, seen: Seen) -> str | None:
        """How the dose departs from its recipe so far that the file's figures no longer apply."""
        if ledger.outran:
            return "the dose has run far faster than its recipe"
        if (seen.temperature or math.inf) < self._coldest_dose - tuning.HELD_BELOW:
            return "the batch is far colder than its recipe"
        return None

    @property
    def _figures(self) -> Figures | None:
        return self.memory.ledger.figures if self.memory.ledger else None

    def heat_left(self, cautious: bool) -> float | None:
        """As an adiabatic rise: the best estimate, or a `cautious` one."""
        if not (figures := self._figures):
            return None
        most = self.memory.most_left
        return most if cautious else min(figures.accumulation.value, most)

    def _bound_heat_left(self, figures: Figures, seen: Seen, at_rest: bool) -> None:
        """The uncertainty counts until the reaction has died away with most of its heat shown."""
        over = at_rest and figures.unreacted < tuning.MOSTLY and not self.memory.stops
        rise = figures.accumulation
        most = min(rise.value + tuning.SURE * rise.sd * (not over), figures.all_heat)
        # Heat that a hot jacket seems to lose, as to boiling, is not stored as reactant.
        heated = (seen.jacket or 0.0) > (seen.temperature or math.inf)
        heated &= figures.all_heat < self.memory.all_heat * (1 + tuning.LEAST_SPREAD)
        self.memory.all_heat = self.memory.all_heat if heated else figures.all_heat
        self.memory.most_left = min(most, self.memory.most_left) if heated else most

    @property
    def unreacted(self) -> float | None:
        """The share of the heat so far that has not shown. All of it, while it stops the feed."""
        return max(self._figures.unreacted, self.memory.stops) if self._figures else None

    @property
    def most_ua_left(self) -> float | None:
        return self._figures.most_ua_left if self._figures else None

    @property
    def explains_rise(self) -> bool:
        """Whether a dose that keeps up accounts for all of the heat release."""
        ledger = self.memory.ledger
        if not (ledger and (figures := ledger.figures)) or figures.overdue > tuning.OVERDUE_HEAT:
            return False
        return 0 < tuning.KEEPS_UP * figures.heat_release.value < ledger.dosed_lately

    def fields(self, forecast_mtsr: float | None) -> dict[str, float | None]:
        """Of the status. A model that has missed the accumulation must not show a harmless MTSR."""
        if not (figures := self._figures):
            return {}
        mtsr = figures.mtsr.value
        if forecast_mtsr is not None:
            mtsr = max(mtsr, forecast_mtsr) if self.memory.stops else forecast_mtsr
        return {
            "heat_release": figures.heat_release.value,
            "heat_release_sd": figures.heat_release.sd,
            "thermal_conversion": figures.conversion.value,
            "thermal_conversion_sd": figures.conversion.sd,
            "accumulation": figures.accumulation.value,
            "accumulation_sd": figures.accumulation.sd,
            "cooling_failure_temperature": figures.mtsr.value,
            "cooling_reserve": figures.cooling_reserve,
            "mtsr": mtsr,
        }


def _cause(figures: Figures, boils: bool) -> str:
    if boils:
        return "the reaction has fallen behind the feed, or vapour escapes past the condenser"
    if figures.unreacted > 1 - tuning.STARTED:
        return "the reaction has not started"
    return "the reaction has fallen behind the feed"
