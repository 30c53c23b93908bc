"""Turns one batch's estimates into events, and decides when to look ahead again."""

import math
from dataclasses import dataclass, field

from policies import Plan
from policies.urgency import must_cool, must_stop_feed
from supervisor.config import Reactor
from supervisor.config.units import celsius, duration
from supervisor.core.estimator import Estimator
from supervisor.core.status import Estimate
from supervisor.model.recipe import Recipe
from supervisor.risk.diagnosis import Diagnosis
from supervisor.risk.divergence import Present
from supervisor.risk.forecast import Forecast, Forecaster, Outlook

# All in reaction times.
_LEARNING = 2.0  # after the start, until patience has run out
_RELEARNING = 0.5  # the same after a surprise
_EVERY_WHEN_PRESSED, _EVERY_WHEN_THREATENED, _EVERY_WHEN_SAFE = 0.125, 0.5, 2.0
_EVERY_WHEN_UNSURE = 0.25
_FIGURES_EVERY = 1.0
_UNSETTLED = 2.0
_DISTANT = 2.0
_NEAR = 5.0
_QUENCH_AHEAD = 2.0
_UNREST = 10.0

_SURPRISES_OF_A_MISFIT = 4
_STALE_AFTER = 1.5  # K of change in the batch's temperature
_SHARE_OF_COOLING_TIME = 0.02
_IMPLAUSIBLE = 3.5  # deviations from the file's value
_NEVER_EXACT = 0.1
_CLEARED = 0.01
_CONSENSUS = 0.9
_HELD_WITHIN = 3.0  # K above the controller's set point


@dataclass
class Assessment:
    """What stands between one look ahead and the next."""

    forecast: Forecast | None = None
    made_at: float = -math.inf
    figures_at: float = -math.inf
    figures_from: float = 0.0
    """The time and the temperature of `forecast`, which not every look renews."""
    due_at: float = 0.0
    surprised_at: float = -math.inf
    diverging: bool = False
    armed: bool = False
    patience: float = 1.0
    stepped_at: float = 0.0
    wait: float = 0.0
    """The delay that a recovery must afford: the reaction time, or more in a slow plant."""
    events: dict[str, str] = field(default_factory=dict)
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    parameters: dict[str, dict[str, Estimate]] = field(default_factory=dict)

    def has_moved(self, temperature: float) -> bool:
        """Whether the batch is too far from where `forecast` was made for it to stand."""
        return abs(temperature - self.figures_from) > _STALE_AFTER

    def countdown(self, time: float | None, now: float) -> float | None:
        return None if time is None else max(time - (now - self.figures_at), 0.0)


class Assessor:
    def __init__(self, reactor: Reactor, recipe: Recipe, estimator: Estimator) -> None:
        self._reactor, self._recipe, self._estimator = reactor, recipe, estimator
        self._pace = reactor.reaction_time
        self._forecaster = Forecaster(reactor, list(estimator.models.values()), recipe)
        slow = _SHARE_OF_COOLING_TIME * reactor.cooling_time
        fixed = reactor.control.reaction_time or math.isinf(slow)
        self._shortest_wait = self._pace if fixed else max(self._pace, slow)
        self.memory = Assessment()

    def assess(self, present: Present, leader: int, acting: bool) -> Outlook | None:
        """Update `memory`. Returns the outlook if a new one was due."""
        memory, now = self.memory, self._estimator.progress.time
        gap, memory.stepped_at = now - memory.stepped_at, now
        memory.wait = max(self._shortest_wait, 2 * gap)
        diverging = present.diverging(memory.diverging)
        surprises = self._estimator.bank.standings[leader].surprises
        # Not at once: the next few readings say much about what has happened.
        if surprises and surprises[-1] > memory.surprised_at:
            memory.surprised_at = surprises[-1]
            memory.due_at = min(memory.due_at, now + _EVERY_WHEN_PRESSED * self._pace / 2)
        if acting:
            memory.due_at = min(memory.due_at, memory.made_at + _EVERY_WHEN_THREATENED * self._pace)
        moved = memory.has_moved(present.temperature)
        if now < memory.due_at and diverging == memory.diverging and not moved:
            return None
        memory.diverging = diverging
        return self._look_ahead(present, leader, acting)

    def _look_ahead(self, present: Present, leader: int, acting: bool) -> Outlook:
        memory, estimator, pace = self.memory, self._estimator, self._pace
        now, beliefs = estimator.progress.time, estimator.beliefs()
        name, model = list(estimator.models.items())[leader]
        memory.diagnosis.update(now / pace, name, model, beliefs[leader].branches)
        memory.parameters = estimator.parameters()
        memory.patience = 0.0 if acting else self._patience(now, leader)

        outlook = self._forecaster.look(beliefs, estimator.progress, memory.wait)
        if not memory.forecast or self._figures_are_stale(present, now):
            memory.forecast = outlook.summarise(memory.diagnosis.repair)
            memory.figures_at, memory.figures_from = now, present.temperature
        forecast = memory.forecast
        bad = self._is_bad(outlook, forecast, acting)
        events = memory.events = memory.diagnosis.events | self._troubles(now, leader)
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
            settled = not memory.patience or forecast.limit_probability >= 1
            events |= self._urgencies(forecast, settled)
        memory.armed = bad or "divergence_positive" in events
        memory.made_at = now
        memory.due_at = now + pace * self._interval(outlook, now, acting)
        return outlook

    def _figures_are_stale(self, present: Present, now: float) -> bool:
        memory = self.memory
        assert memory.forecast
        no_return = memory.countdown(memory.forecast.time_to_no_return, now)
        calm = now - max(memory.surprised_at, 0) > _UNSETTLED * self._pace and no_return != 0
        return (
            now - memory.figures_at >= self._pace * (_FIGURES_EVERY if calm else _EVERY_WHEN_UNSURE)
            or memory.surprised_at > memory.figures_at
            or memory.has_moved(present.temperature)
            or memory.forecast.failed
        )

    def _is_bad(self, outlook: Outlook, forecast: Forecast, acting: bool) -> bool:
        pace, patience = self.memory.wait, self.memory.patience
        # Before the first readings have sorted the mechanisms, only their consensus counts.
        if forecast.limit_probability >= _CONSENSUS if patience else forecast.likely:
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
            return _EVERY_WHEN_PRESSED
        if memory.patience or now - memory.surprised_at < _UNSETTLED * self._pace:
            return _EVERY_WHEN_UNSURE
        if acting and not threat:  # handing back, in small steps
            return _EVERY_WHEN_UNSURE
        return _EVERY_WHEN_THREATENED if threat > _CLEARED or memory.diverging else _EVERY_WHEN_SAFE

    def _patience(self, now: float, leader: int) -> float:
        """Just after the start or a surprise, the posterior is wide only for want of readings.

        Acting on its tail then would disturb many a good batch that a short wait would clear.
        Surprises that keep coming earn no such patience.
        """
        *earlier, last = (-math.inf, *self._estimator.bank.standings[leader].surprises)
        learnt = now / (_LEARNING * self._pace)
        if earlier and last - earlier[-1] > _UNSETTLED * self._pace:
            learnt = min(learnt, (now - last) / (_RELEARNING * self._pace))
        return 1 - min(max(learnt, 0.0), 1.0)

    def _held_by_controller(self, present: Present) -> bool:
        controller, jacket = self._reactor.controller, self._reactor.jacket
        if not (controller and jacket):
            return False
        excess = present.temperature - controller.setpoint.at(self._estimator.progress.time)
        return excess < _HELD_WITHIN or present.recipe_jacket > jacket.min + _HELD_WITHIN

    def _troubles(self, now: float, leader: int) -> dict[str, str]:
        standing, events = self._estimator.bank.standings[leader], {}
        recent = sum(now - time < _UNREST * self._pace for time in standing.surprises)
        if recent >= _SURPRISES_OF_A_MISFIT:
            events["no_model_fits"] = f"even {list(self._estimator.models)[leader]} keeps missing"
        elif wrong := self._contradicted(leader):
            events["no_model_fits"] = f"{wrong} would have to be far outside its +-"
        if standing.failed_at is not None and standing.failed_at >= self.memory.made_at:
            events["estimator_failed"] = list(self._estimator.models)[leader]
        return events

    def _contradicted(self, leader: int) -> str | None:
        """A heat of reaction that the fit has had to raise, which no fault can account for."""
        model = list(self._estimator.models.values())[leader]
        moments = self._estimator.bank.trackers[leader].moments()
        for parameter in (p for p in model.parameters if p.role == "heat"):
            ratio, sd = parameter.ratio(*moments)
            allowed = parameter.ratio(model.space.mean, model.space.covariance)[1]
            if ratio - 1 > _IMPLAUSIBLE * max(math.hypot(sd, allowed), _NEVER_EXACT):
                return parameter.key
        return None

    def _urgencies(self, forecast: Forecast, settled: bool) -> dict[str, str]:
        events, no_return = {}, forecast.time_to_no_return
        if forecast.failed:
            return {"forecast_failed": ""}
        if no_return and forecast.needs_repair:
            events["no_return_near"] = f"cooling must be back within {duration(no_return)}"
        elif no_return is not None and no_return < _NEAR * self._pace:
            events["no_return_near"] = f"{duration(no_return)} left"
        if forecast.time_to_limit is not None and settled:
            events["unrecoverable"] = f"the limit is {duration(forecast.time_to_limit)} away"
            if forecast.time_to_limit < _QUENCH_AHEAD * self._pace:
                events["quench_requested"] = events["unrecoverable"]
        return events
