"""Keeps a batch from going on to a step for which its heat balance shows that it is not ready.

After an initiation, no more is dosed until the heat of the first portion has shown. And a batch is
not heated up while it holds more unreacted heat than a good batch would, and enough to reach its
limit from the warmer set point.
"""

from dataclasses import dataclass, field

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.guards.heat_balance import HeatReport
from supervisor.inputs.state import PlantState
from supervisor.text import text


@dataclass
class StepGuardMemory:
    awaited: int | None = None
    """The first portion whose heat has yet to show, by its place among the feeds."""
    held_before: float = 0.0
    shown_before: float = 0.0
    """The heat that had been charged or dosed when it began, and how much of that had shown."""
    begun: list[int] = field(default_factory=list)
    more_was_dosed: bool = False
    warmest_jacket: float | None = None
    """While the heat-up is held back."""


class StepGuard:
    def __init__(self, reactor: Reactor) -> None:
        self._jacket, self._feeds = reactor.jacket, [*reactor.feeds.values()]
        self._portions = {stage.feed: stage for stage in reactor.stages if stage.initiation}
        self._doses = [stage for stage in reactor.stages if stage.feed is not None]

    def update(self, memory: StepGuardMemory, plant: PlantState, heat: HeatReport) -> list[Event]:
        return self._check_initiation(memory, plant, heat) + self._check_heat_up(
            memory, plant, heat
        )

    def _check_initiation(
        self, memory: StepGuardMemory, plant: PlantState, heat: HeatReport
    ) -> list[Event]:
        dosed, figures = plant.progress.dosed, heat.figures
        for feed in self._portions:
            if feed is not None and feed not in memory.begun and any(dosed[feed:]):
                memory.awaited, memory.more_was_dosed = feed, False
                memory.begun, memory.shown_before = [*memory.begun, feed], figures.shown
                memory.held_before = figures.held
        if (feed := memory.awaited) is None:
            return []
        held, shown = figures.held - memory.held_before, figures.shown - memory.shown_before
        mostly_in = sum(dosed[feed:]) > tuning.MOSTLY * self._feeds[feed].volume
        if mostly_in and shown > tuning.INITIATED * held > 0:
            memory.awaited = None
            return []
        beyond = sum(dosed[feed:]) > (1 + tuning.OVERDOSE) * self._feeds[feed].volume
        # A declared step of the main dose is held before any of it has gone in.
        due = bool(dosed[feed]) and plant.stage in self._doses[feed + 1 :]
        memory.more_was_dosed |= beyond or due
        if not memory.more_was_dosed:
            return []
        share = max(shown, 0.0) / held if held > 0 else 0.0
        template = "{:.0%} of the heat of the phase '{}' has shown, and {:.0%} is needed"
        return [
            Event(
                "not_initiated", text(template, share, self._portions[feed].phase, tuning.INITIATED)
            )
        ]

    def _check_heat_up(
        self, memory: StepGuardMemory, plant: PlantState, heat: HeatReport
    ) -> list[Event]:
        batch, rise = plant.batch, heat.figures.accumulation
        holding = memory.warmest_jacket is not None
        # A drifting `ua` also looks like accumulation, so it is believed sooner after a lag.
        lagged = heat.figures.overdue > tuning.OVERDUE_HEAT
        doubt = tuning.OVERDUE_HEAT + rise.sd * (1.0 if lagged else tuning.VERY_SURE)
        unusual = heat.figures.beyond_good_batch > (0.0 if holding or heat.events else doubt)
        reaches = batch.warmest_ahead + rise.value >= batch.target
        ahead = holding or (batch.heat_up_ahead and any(plant.progress.dosed) and not batch.dosing)
        if not (ahead and unusual and reaches and self._jacket and batch.temperature):
            memory.warmest_jacket = None
            return []
        if not holding:
            memory.warmest_jacket = max(batch.temperature, self._jacket.min)
        template = "it holds {:.0f K} of adiabatic rise, so the jacket is limited to {:temperature}"
        return [Event("heat_up_unsafe", text(template, rise, memory.warmest_jacket or 0.0))]
