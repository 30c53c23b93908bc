"""Looks ahead from one batch's estimates, and turns what it sees into events."""

import math
from dataclasses import dataclass, field

from policies import Plan
from policies.urgency import must_cool, must_stop_feed
from supervisor.config import Reactor
from supervisor.config.units import celsius, duration
from supervisor.core.cadence import PRESSED, SAFE, THREATENED, UNSURE, Cadence
from supervisor.core.estimator import Estimator
from supervisor.core.status import Estimate
from supervisor.model.recipe import Recipe
from supervisor.risk.diagnosis import Diagnosis
from supervisor.risk.divergence import Present
from supervisor.risk.forecast import Belief, Forecast, Forecaster, Outlook
from supervisor.risk.misfit import contradicted, keeps_missing

# All in reaction times.
_LEARNING = 2.5  # after the start or a fault, until patience has run out
_DISTANT = 2.0
_NEAR = 5.0
_QUENCH_AHEAD = 2.0

_SHARE_OF_COOLING_TIME = 0.02
_CLEARED = 0.01
_CONSENSUS = 0.9
_HALF_LEARNT = 0.6  # patience
_HELD_WITHIN = 3.0  # K above the controller's set point


@dataclass
class Assessment:
    """What stands between one look ahead and the next."""

    cadence: Cadence
    forecast: Forecast | None = None
    diverging: bool = False
    armed: bool = False
    patience: float = 1.0
    stepped_at: float = 0.0
    wait: float = 0.0
    """The delay that a recovery must afford: the reaction time, or more in a slow plant."""
    events: dict[str, str] = field(default_factory=dict)
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    parameters: dict[str, dict[str, Estimate]] = field(default_factory=dict)


class Assessor:
    def __init__(self, reactor: Reactor, recipe: Recipe, estimator: Estimator) -> None:
        self._reactor, self._recipe, self._estimator = reactor, recipe, estimator
        self._pace = reactor.reaction_time
        self._forecaster = Forecaster(reactor, list(estimator.models.values()), recipe)
        slow = _SHARE_OF_COOLING_TIME * reactor.cooling_time
        fixed = reactor.control.reaction_time or math.isinf(slow)
        self._shortest_wait = self._pace if fixed else max(self._pace, slow)
        self.memory = Assessment(Cadence(self._pace))

    def assess(self, present: Present, leader: int, acting: bool) -> Outlook | None:
        """Update `memory`. Returns the outlook if a new one was due."""
        memory, now = self.memory, self._estimator.progress.time
        gap, memory.stepped_at = now - memory.stepped_at, now
        diverging = present.diverging(memory.diverging)
        story = self._estimator.bank.trackers[leader].leader.story
        due = memory.cadence.is_due(now, present.temperature, story, acting)
        if not due and diverging == memory.diverging:
            return None
        memory.diverging, memory.wait = diverging, max(self._shortest_wait, 2 * gap)
        return self._look_ahead(present, leader, acting)

    def _look_ahead(self, present: Present, leader: int, acting: bool) -> Outlook:
        memory, estimator, pace = self.memory, self._estimator, self._pace
        now, beliefs, cadence = estimator.progress.time, estimator.beliefs(), memory.cadence
        name, model = list(estimator.models.items())[leader]
        memory.diagnosis.update(now, pace, name, model, beliefs[leader].branches)
        memory.parameters = estimator.parameters(beliefs)

        outlook = self._forecaster.look(beliefs, estimator.progress, memory.wait)
        # Just after the start or a fault, the posterior is wide only for want of readings.
        # Acting on its tail then would disturb many a good batch that a short wait would clear.
        memory.patience = 0.0 if acting else outlook.novelty(_LEARNING * pace)
        forecast = self._figures(outlook, present.temperature, now)
        bad = self._is_bad(outlook, forecast, acting)
        events = memory.events = memory.diagnosis.events | self._troubles(now, leader, beliefs)
        if memory.diverging and (bad or not self._held_by_controller(present)):
            events["divergence_positive"] = f"{present.divergence:.2g} 1/s"
        if bad:
            events["runaway_forecast"] = (
                f"expected peak {celsius(forecast.peak)}, "
                f"{forecast.limit_probability:.0%} chance of passing the limit"
            )
        if present.temperature >= self._reactor.vessel.max_temperature:
            events["limit_passed"] = f"by estimate, {celsius(present.temperature)}"
        if bad or forecast.failed or forecast.needs_repair:
            events |= self._urgencies(forecast)
        memory.armed = bad or "divergence_positive" in events
        cadence.looked_at, cadence.due_at = now, now + pace * self._interval(outlook, now, acting)
        return outlook

    def _figures(self, outlook: Outlook, temperature: float, now: float) -> Forecast:
        memory, cadence = self.memory, self.memory.cadence
        if (forecast := memory.forecast) and not forecast.failed:
            too_late = cadence.countdown(forecast.time_to_no_return, now) == 0
            if not cadence.figures_are_stale(now, temperature, urgent=too_late):
                return forecast
        memory.forecast = outlook.summarise(memory.diagnosis.repair)
        cadence.figures_at, cadence.figures_from = now, temperature
        return memory.forecast

    def _is_bad(self, outlook: Outlook, forecast: Forecast, acting: bool) -> bool:
        pace, patience = self.memory.wait, self.memory.patience
        # Before the first readings have sorted the mechanisms, only their consensus counts.
        learnt = patience < _HALF_LEARNT or self._estimator.progress.time > _LEARNING * self._pace
        if forecast.limit_probability >= _CONSENSUS or (forecast.likely and learnt):
            return True
        if acting:
            return outlook.chance(Plan()) > _CLEARED
        feeds = self._recipe.feed_remains(self._estimator.progress)
        return must_cool(outlook, pace, patience) or (
            feeds and must_stop_feed(outlook, pace, patience)
        )

    def _interval(self, outlook: Outlook, now: float, acting: bool) -> float:
        """Reaction times until the next look."""
        memory, threat = self.memory, outlook.chance(Plan())
        if (
            not acting
            and threat > _CLEARED
            and outlook.chance(Plan(hold=_DISTANT * memory.wait)) > _CLEARED
        ):
            return PRESSED
        if memory.cadence.unsettled(now):
            return UNSURE
        if acting and not threat:  # handing back, in small steps
            return UNSURE
        return THREATENED if threat > _CLEARED or memory.diverging else SAFE

    def _held_by_controller(self, present: Present) -> bool:
        controller, jacket = self._reactor.controller, self._reactor.jacket
        if not (controller and jacket):
            return False
        excess = present.temperature - controller.setpoint.at(self._estimator.progress.time)
        return excess < _HELD_WITHIN or present.recipe_jacket > jacket.min + _HELD_WITHIN

    def _troubles(self, now: float, leader: int, beliefs: list[Belief]) -> dict[str, str]:
        name, model = list(self._estimator.models.items())[leader]
        standing, branches = self._estimator.bank.standings[leader], beliefs[leader].branches
        events = {}
        if keeps_missing(now, self._pace, standing.surprises, branches[0].onsets):
            events["no_model_fits"] = f"even {name} keeps missing"
        elif wrong := contradicted(model, branches):
            events["no_model_fits"] = f"{wrong} would have to be far outside its +-"
        if standing.failed_at is not None and standing.failed_at >= self.memory.cadence.looked_at:
            events["estimator_failed"] = name
        return events

    def _urgencies(self, forecast: Forecast) -> dict[str, str]:
        events, no_return = {}, forecast.time_to_no_return
        if forecast.failed:
            return {"forecast_failed": ""}
        settled = not self.memory.patience or forecast.limit_probability >= 1
        believed = settled or forecast.limit_probability >= _CONSENSUS
        if no_return and forecast.needs_repair:
            events["no_return_near"] = f"cooling must be back within {duration(no_return)}"
        elif no_return is not None and no_return < _NEAR * self._pace and believed:
            events["no_return_near"] = f"{duration(no_return)} left"
        if forecast.time_to_limit is not None and settled:
            events["unrecoverable"] = f"the limit is {duration(forecast.time_to_limit)} away"
            if forecast.time_to_limit < _QUENCH_AHEAD * self._pace:
                events["quench_requested"] = events["unrecoverable"]
        return events
