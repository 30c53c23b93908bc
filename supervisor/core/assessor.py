"""Runs one batch's forecast cycles, and judges whether the forecast arms the policy."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from policies import Plan
from policies.urgency import must_cool, must_stop_feed
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import duration
from supervisor.core.cadence import Cadence
from supervisor.core.estimator import Estimator
from supervisor.core.forecast_events import ForecastEvents
from supervisor.core.status import Estimate
from supervisor.estimation.hypotheses import Gaussian
from supervisor.event import Event
from supervisor.model.recipe import SETPOINT
from supervisor.risk.diagnosis import Diagnosis
from supervisor.risk.divergence import Present
from supervisor.risk.forecast import Belief, Forecast, Forecaster, Outlook
from supervisor.tuning import PRESSED, SAFE, THREATENED, UNSURE


class Unseen(NamedTuple):
    """While the supervisor is blind."""

    age: float
    """Seconds since a thermometer last saw the batch."""
    analysed: bool


@dataclass
class Assessment:
    """What stands between one forecast cycle and the next."""

    cadence: Cadence
    forecast: Forecast | None = None
    diverging: bool = False
    armed: bool = False
    overfed: bool = False
    patience: float = 1.0
    stepped_at: float = 0.0
    wait: float = 0.0
    """The delay that a recovery must afford: the reaction time, or more in a slow plant."""
    blind_until: float | None = None
    """While blind: the time at which the worst case needs cooling, once there is one."""
    events: list[Event] = field(default_factory=list)
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    parameters: dict[str, dict[str, Estimate]] = field(default_factory=dict)


class Assessor:
    def __init__(self, reactor: Reactor, estimator: Estimator) -> None:
        self._reactor, self._estimator, self._drive = reactor, estimator, estimator.drive
        self._pace, self._models = reactor.reaction_time, list(estimator.models.items())
        self._forecaster = Forecaster(reactor, list(estimator.models.values()), self._drive.recipe)
        self._events = ForecastEvents(reactor, estimator)
        slow = tuning.SLOW_VESSEL * reactor.cooling_time
        fixed = reactor.control.reaction_time or math.isinf(slow)
        self._shortest_wait = self._pace if fixed else max(self._pace, slow)
        self.memory = Assessment(Cadence(self._pace))

    @cached_property
    def _recipe_peak(self) -> float:
        """Of a batch that goes as filed, by the hottest mechanism."""
        spaces = (model.space for _, model in self._models)
        beliefs = [Belief([Gaussian(1.0, space.mean, 0 * space.covariance)]) for space in spaces]
        return self._forecaster.forecast(beliefs, self._drive.recipe.start).hottest(Plan())

    def hold_under(self, temperature: float) -> float | None:
        forecast = self.memory.forecast
        drive = self._drive.memory
        spent = forecast and forecast.mtsr < temperature + tuning.SPENT
        spent = spent and not self._drive.recipe.feed_remains(drive.progress)
        # Our own cap can hide a raised set point, which then would never be seen to be put right.
        hidden = max(drive.progress.offset, 0.0) if drive.loop.setpoint is None else 0.0
        return None if spent else self._recipe_peak + hidden + tuning.HELD_WITHIN

    def assess(
        self, present: Present, acting: bool, unseen: Unseen | None, behind: float
    ) -> Outlook | None:
        """Update `memory`. Returns the outlook if a forecast cycle was due."""
        memory, bank, drive = self.memory, self._estimator.bank, self._drive.memory
        gap, memory.stepped_at = bank.time - memory.stepped_at, bank.time
        diverging = present.diverging(memory.diverging)
        modes = bank.mechanisms[bank.leader].leader.modes
        warmer = drive.progress.offset + drive.loop.shortfall
        due = memory.cadence.is_due(bank.time, present.temperature, modes, warmer, acting, behind)
        if unseen is None:
            due, memory.blind_until = due or memory.blind_until is not None, None
        else:
            due |= bank.time >= memory.cadence.forecast_at + UNSURE * self._pace
        if not due and diverging == memory.diverging:
            return None
        memory.diverging, memory.wait = diverging, max(self._shortest_wait, 2 * gap)
        outlook = self._forecast(present, acting)
        if unseen:
            memory.events += self._unseen(outlook, unseen)
        return outlook

    def _forecast(self, present: Present, acting: bool) -> Outlook:
        memory, estimator, pace = self.memory, self._estimator, self._pace
        now, beliefs, cadence = estimator.bank.time, estimator.beliefs(), memory.cadence
        hypotheses = beliefs[estimator.bank.leader].hypotheses
        memory.diagnosis.update(now, *self._models[estimator.bank.leader], hypotheses)
        memory.parameters = estimator.parameters(beliefs)

        outlook = self._forecaster.forecast(beliefs, *self._drive.ahead(), now, memory.wait)
        # Just after the start or a fault, the posterior is wide only for want of readings.
        # Acting on its tail then would disturb many a good batch that a short wait would clear.
        memory.patience = 0.0 if acting else outlook.novelty(tuning.LEARNING * pace)
        forecast = self._figures(outlook, present.temperature, now)
        bad = self._is_bad(outlook, forecast, acting)
        diverges = memory.diverging and (bad or not self._held_by_controller(present))
        departures = [*self._events.of_the_loop(), *self._diagnosed(present, bad)]
        departures += self._events.misfits(hypotheses, cadence.forecast_at)
        cooling_lost = any(event.name == "cooling_lost" for event in departures)
        memory.overfed = cooling_lost and self._drive.memory.feeding
        memory.armed = bad or diverges
        if diverges:
            departures.append(Event("divergence_positive", f"{present.divergence:.2g} 1/s"))
        memory.events = [
            event._replace(note=not (bad or acting or self._events.matters(event, forecast)))
            for event in departures
        ]
        learning = bool(memory.patience)
        memory.events += self._events.threats(forecast, present.temperature, bad, learning)
        interval = self._interval(outlook, now, acting)
        cadence.forecast_at, cadence.due_at = now, now + pace * interval
        cadence.routine = interval > PRESSED and not memory.armed
        return outlook

    def _diagnosed(self, present: Present, bad: bool) -> list[Event]:
        """A steady batch says little of `ua`, so one at its set point is at most fouled."""
        events = self.memory.diagnosis.events
        off_by = abs(present.temperature - self._drive.inputs[SETPOINT])
        steady = self._reactor.controller and off_by < tuning.JACKET_STILL and not bad
        if not steady or any(event.name == "cooling_lost" for event in self.memory.events):
            return events
        return [
            event._replace(name="heat_transfer_fouled") if event.name == "cooling_lost" else event
            for event in events
        ]

    def _unseen(self, outlook: Outlook, unseen: Unseen) -> list[Event]:
        """The worst case is that cooling failed just as sight was lost."""
        memory, now = self.memory, self._estimator.bank.time
        left = tuning.COOLING_LEFT_ANALYSED if unseen.analysed else tuning.UA_UNSTIRRED
        if memory.blind_until is None and (grace := outlook.no_return_with(left)) is not None:
            borne = max(grace - memory.wait, tuning.SHORT_BLINDNESS * self._pace)
            memory.blind_until = max(now - unseen.age + borne, now + UNSURE * self._pace)
        if memory.blind_until is None or now < memory.blind_until:
            return []
        detail = (
            f"unseen for {duration(unseen.age)}; with {left:.0%} of its cooling, it needs help now"
        )
        return [Event("blind_at_risk", detail)]

    def _figures(self, outlook: Outlook, temperature: float, now: float) -> Forecast:
        memory, cadence = self.memory, self.memory.cadence
        if (forecast := memory.forecast) and not forecast.failed:
            too_late = cadence.countdown(forecast.time_to_no_return, now) == 0
            if not cadence.figures_are_stale(now, temperature, urgent=too_late):
                return forecast
        memory.forecast = outlook.summarise(memory.diagnosis.repair | self._drive.repair)
        cadence.figures_at, cadence.figures_from = now, temperature
        return memory.forecast

    def _is_bad(self, outlook: Outlook, forecast: Forecast, acting: bool) -> bool:
        pace, patience = self.memory.wait, self.memory.patience
        # Before the first readings have sorted the mechanisms, only their consensus counts.
        learnt = (
            patience < tuning.HALF_LEARNT
            or self._estimator.bank.time > tuning.LEARNING * self._pace
        )
        if forecast.limit_probability >= tuning.CONSENSUS:
            return True
        soon = Plan(hold=tuning.NOTICE * pace)
        if forecast.likely and learnt and outlook.chance(soon) > tuning.TOLERATED_RISK:
            return True
        if acting:
            return outlook.chance(Plan()) > tuning.TOLERATED_RISK
        feeds = self._drive.recipe.feed_remains(self._drive.memory.progress)
        return must_cool(outlook, pace, patience) or (
            feeds and must_stop_feed(outlook, pace, patience)
        )

    def _interval(self, outlook: Outlook, now: float, acting: bool) -> float:
        """Reaction times until the next forecast cycle."""
        memory = self.memory

        def too_late_after(waits: float) -> bool:
            return outlook.chance(Plan(hold=waits * memory.wait)) > tuning.TOLERATED_RISK

        threat = outlook.chance(Plan())
        near = not acting and threat > tuning.TOLERATED_RISK and too_late_after(tuning.NOTICE)
        if near and too_late_after(SAFE):
            return PRESSED
        if memory.cadence.unsettled(now) or (acting and not threat):  # it hands back in small steps
            return UNSURE
        return THREATENED if near or acting or memory.diverging else SAFE

    def _held_by_controller(self, present: Present) -> bool:
        controller, jacket = self._reactor.controller, self._reactor.jacket
        if not (controller and jacket):
            return False
        excess = present.temperature - self._drive.inputs[SETPOINT]
        return (
            excess < tuning.HELD_WITHIN or present.recipe_jacket > jacket.min + tuning.HELD_WITHIN
        )
