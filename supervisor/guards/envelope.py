"""Compares a batch with the ranges of its recipe's good batches, at the same progress.

A departure acts if it is upwards, if it lasts, and if the batch is being dosed or holds enough heat
to reach its limit. A temperature also acts while the first dose is still to come. The feed then
stops, and the jacket holds the batch within its range. Any other departure is a note.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.normal import NormalRow, Range
from supervisor.event import Event
from supervisor.guards.heat_balance import HeatReport
from supervisor.inputs.state import PlantState
from supervisor.text import Words, text


class Observed(NamedTuple):
    """The quantities of a `NormalRow`, each None while it is not known."""

    temperature: float | None
    heat_release: float | None
    dosing: float | None
    jacket: float | None


_TEMPLATES = {
    "temperature": "the batch is at {:temperature}, and good batches are {} {:temperature}",
    "heat_release": "the heat release is {:.3g} kW, and good batches are {} {:.3g} kW",
    "dosing": "the feed runs at {:.0%} of its rate, and good batches are {} {:.0%}",
    "jacket": "the jacket is at {:temperature}, and good batches are {} {:temperature}",
}


def observe(reactor: Reactor, plant: PlantState, heat: HeatReport | None) -> Observed:
    measured = plant.measured
    pairs = zip(reactor.feeds.values(), measured.flows, strict=True)
    shares = [flow / feed.rate.value for feed, flow in pairs if flow is not None]
    power = heat.figures.heat_release.value if heat and not plant.work_up else None
    return Observed(measured.temperature, power, max(shares, default=None), measured.jacket)


class Hold(NamedTuple):
    temperature: float
    jacket: float
    """The jacket that should keep the batch at that temperature."""
    why: Words


@dataclass
class EnvelopeMemory:
    outside_since: dict[str, float] = field(default_factory=dict)
    """By quantity."""
    acted_at: float = -math.inf
    """When the plant last had a command of the supervisor's."""
    hold: Hold | None = None
    warmest_jacket: float | None = None
    row: int | None = None
    """The row of ranges that applies."""


class EnvelopeGuard:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor, self._rows = reactor, reactor.normal.ranges if reactor.normal else ()
        self._starts = [row.at for row in self._rows]

    def row(self, memory: EnvelopeMemory) -> NormalRow | None:
        return None if memory.row is None else self._rows[memory.row]

    def update(
        self, memory: EnvelopeMemory, plant: PlantState, heat: HeatReport | None
    ) -> list[Event]:
        if not self._rows:
            return []
        batch, measured = plant.batch, plant.measured
        memory.row = max(bisect_right(self._starts, plant.progress.time) - 1, 0)
        if measured.cap or measured.feed_stopped:
            memory.acted_at = plant.time
        row, observed, events = self._rows[memory.row], observe(self._reactor, plant, heat), []
        at_risk = (batch.dosing or batch.heat_reaches()) and not plant.work_up
        to_dose = batch.feed_remains and not (any(plant.progress.dosed) or plant.work_up)
        # After an action, a batch is cooled and warmed up again in ways that no good batch is.
        disturbed = plant.time - memory.acted_at < tuning.NOTICE * self._reactor.reaction_time
        # Heat that does not keep a batch from cooling down may only be an error in `ua`.
        cools = batch.rate * self._reactor.reaction_time < -tuning.COOLING_DOWN
        unjudged, above = {"jacket": disturbed, "heat_release": cools}, []
        for name, value in zip(Observed._fields, observed, strict=True):
            judged = None if unjudged.get(name) else value
            if words := self._departure(memory, plant.time, name, judged, getattr(row, name)):
                if is_above := value > getattr(row, name).high:
                    above.append(name)
                if is_above and at_risk and name == "dosing":
                    events.append(Event("dose_above_normal", words))
                elif (
                    is_above
                    and (at_risk or (to_dose and name == "temperature"))
                    and batch.temperature
                ):
                    memory.hold = memory.hold or _hold(row, observed, words)
                elif not disturbed:
                    events.append(Event("outside_normal", words, note=True))
        if not (at_risk or above or math.isinf(batch.heat_left)):
            memory.hold = None
        return self._keep(memory, batch.temperature) + events

    def _departure(
        self,
        memory: EnvelopeMemory,
        time: float,
        name: str,
        value: float | None,
        usual: Range | None,
    ) -> Words | None:
        """In words, once it has lasted for long enough."""
        if value is None or usual is None or usual.low <= value <= usual.high:
            memory.outside_since.pop(name, None)
            return None
        lasted = time - memory.outside_since.setdefault(name, time)
        if lasted < tuning.DEPARTURE_LASTS[name] * self._reactor.reaction_time:
            return None
        side, edge = ("under", usual.high) if value > usual.high else ("over", usual.low)
        scale = 1e-3 if name == "heat_release" else 1.0
        return text(_TEMPLATES[name], scale * value, side, scale * edge)

    def _keep(self, memory: EnvelopeMemory, temperature: float | None) -> list[Event]:
        """A proportional controller, which never sets the jacket above the held temperature."""
        hold, jacket = memory.hold, self._reactor.jacket
        if not hold:
            memory.warmest_jacket = None
            return []
        if jacket and temperature:
            wanted = hold.jacket - tuning.HOLD_GAIN * (temperature - hold.temperature)
            memory.warmest_jacket = max(min(wanted, hold.temperature), jacket.min)
        detail = text("{}; it is held at {:temperature}", hold.why, hold.temperature)
        return [Event("above_normal", detail)]


def _hold(row: NormalRow, observed: Observed, why: Words) -> Hold:
    assert observed.temperature
    low, high = row.temperature or (math.inf, math.inf)
    usual = max((low + high) / 2, high - tuning.ON_RECIPE)
    temperature = min(observed.temperature, usual)
    return Hold(temperature, min(observed.jacket or math.inf, temperature), why)
