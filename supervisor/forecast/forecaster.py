"""The stage that runs the forecast when it is due, and judges whether it arms the policy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from policies import Plan
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.estimation.estimate import Belief, Estimate
from supervisor.estimation.hypotheses import Gaussian, merged
from supervisor.event import Event
from supervisor.forecast import events
from supervisor.forecast.diagnosis import Diagnosis
from supervisor.forecast.forecast import Cycle, Fitted, Forecast
from supervisor.forecast.outlook import Figures, Outlook, Predictor
from supervisor.forecast.schedule import Schedule
from supervisor.forecast.track_record import TrackRecord
from supervisor.inputs.state import Blindness, Charge, PlantState
from supervisor.model.limits import temperature_limit
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import Recipe
from supervisor.stateful import Stateful
from supervisor.text import text
from supervisor.tuning import CYCLE_ROUTINE, CYCLE_THREATENED, CYCLE_UNSETTLED, CYCLE_URGENT

_MISFITS = ("no_model_fits", "estimator_failed", "forecast_failed", "unexplained_heat")


@dataclass
class ForecasterMemory:
    """What stands between one forecast cycle and the next."""

    charge: Charge | None
    schedule: Schedule
    figures: Figures | None = None
    was_unrecoverable: bool = False
    """By the figures before these."""
    diverging: bool = False
    armed: bool = False
    stepped_at: float = 0.0
    blind_until: float | None = None
    """While blind: the time at which the worst case needs cooling, once there is one."""
    events: list[Event] = field(default_factory=list)
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    parameters: dict[str, dict[str, Fitted]] = field(default_factory=dict)
    track_record: TrackRecord = field(default_factory=TrackRecord)

    def reports(self, *names: str) -> bool:
        return any(event.name in names for event in self.events)


class Forecaster(Stateful[ForecasterMemory]):
    def __init__(self, reactor: Reactor, models: dict[str, ReactorModel]) -> None:
        self._reactor, self._reaction_time = reactor, reactor.reaction_time
        self._models, self._recipe = list(models.items()), Recipe(reactor)
        self._predictor = Predictor(reactor, list(models.values()), self._recipe)
        self._limit = temperature_limit(reactor)
        distillations = (s.start for s in reactor.stages if s.work_up == "distillation")
        self._distils_at = min(distillations, default=math.inf)
        slow = tuning.SLOW_VESSEL * reactor.cooling_time
        fixed = reactor.control.reaction_time or math.isinf(slow)
        self._shortest_wait = self._reaction_time if fixed else max(self._reaction_time, slow)
        self._memory = ForecasterMemory(None, Schedule(self._reaction_time))
        self._cycle: Cycle | None = None
        self._source: Cycle | None = None

    def update(self, estimate: Estimate | None, plant: PlantState, acting: bool) -> Forecast | None:
        """None without an estimate."""
        if plant.charge != self._memory.charge:
            self._memory = ForecasterMemory(plant.charge, Schedule(self._reaction_time))
            self._cycle = self._source = None
        if not estimate:
            return None
        memory, now = self._memory, estimate.time
        is_new = bool(estimate.beliefs) and self._is_due(estimate, plant, acting)
        if is_new:
            # A recovery must afford the reaction time, or more in a slow plant.
            wait = max(self._shortest_wait, 2 * (now - memory.stepped_at))
            self._cycle = self._run(estimate, plant, acting, wait)
            self._source = self._cycle if memory.schedule.figures_at == now else self._source
        memory.stepped_at = now
        figures = memory.figures if memory.figures and not memory.figures.failed else None
        if figures:
            memory.track_record.add(plant.time, figures.peak)
        return Forecast(
            events=memory.events,
            # The times run down only while the batch is left alone.
            figures=figures if acting or not figures else figures.after(memory.schedule.age(now)),
            parameters=memory.parameters,
            heat_left=self._heat_left(figures) if figures else None,
            ua_left=self._ua_left(estimate),
            rise_predicted=self._has_predicted(plant),
            safe_continuous_feed=self._recipe.continuous and not memory.armed,
            cycle=self._cycle,
            is_new=is_new,
            source=self._source,
        )

    def _is_due(self, estimate: Estimate, plant: PlantState, acting: bool) -> bool:
        memory, now = self._memory, estimate.time
        warmer, temperature = (
            plant.progress.offset + plant.loop.shortfall,
            estimate.present.temperature,
        )
        due = memory.schedule.is_due(now, temperature, estimate.modes, warmer, acting)
        if plant.blindness:
            due |= now >= memory.schedule.forecast_at + CYCLE_UNSETTLED * self._reaction_time
        else:
            due, memory.blind_until = due or memory.blind_until is not None, None
        return due or estimate.present.diverging(memory.diverging) != memory.diverging

    def _run(self, estimate: Estimate, plant: PlantState, acting: bool, wait: float) -> Cycle:
        memory, now, present, beliefs = (
            self._memory,
            estimate.time,
            estimate.present,
            estimate.beliefs,
        )
        (name, model), hypotheses = (
            self._models[estimate.leader],
            beliefs[estimate.leader].hypotheses,
        )
        memory.diverging = present.diverging(memory.diverging)
        heating = max(present.jacket - present.temperature, 0.0) / self._reactor.cooling_time
        memory.diagnosis.update(now, name, model, hypotheses, heating)
        memory.parameters = self._parameters(beliefs)
        outlook = self._predictor.outlook(beliefs, *estimate.start[:2], now, wait, acting)
        patience = outlook.patience
        figures = self._figures(outlook, estimate)
        bad = self._is_bad(outlook, figures, estimate, acting, wait)
        diverges = memory.diverging and (bad or not self._held_by_controller(estimate))
        memory.armed = bad or diverges

        departures = [*events.off_recipe(plant), *memory.diagnosis.events]
        departures += events.misfits(name, model, estimate, hypotheses, memory.schedule.forecast_at)
        if plant.stage and plant.stage.start >= self._distils_at:  # the boiling point has risen
            departures = [event for event in departures if event.name != "condenser_overloaded"]
        if diverges:
            departures.append(Event("divergence_positive", f"{present.divergence:.2g} 1/s"))
        memory.events = [
            event._replace(
                note=not (
                    bad
                    or acting
                    or events.matters(event, self._reactor, estimate, figures, plant.limit)
                )
            )
            for event in departures
        ]
        memory.events += events.limits_passed(self._reactor, estimate, plant.limit)
        tentative = memory.schedule.unsettled(now) and not memory.was_unrecoverable
        memory.events += events.threats(
            self._reactor, figures, plant, bad, bool(patience), tentative
        )
        if plant.blindness:
            memory.events += self._while_blind(outlook, plant.blindness, now, wait)

        memory.events = [event._replace(estimated=True) for event in memory.events]
        memory.schedule.plan(now, self._interval(outlook, now, acting, wait))
        return Cycle(
            time=plant.time,
            lookahead=outlook,
            diverging=memory.diverging,
            armed=memory.armed,
            patience=patience,
            wait=wait,
            overfed=memory.reports("cooling_lost") and estimate.start.feeding,
            hold_under=self._hold_under(estimate, plant, figures)
            if memory.armed or acting
            else None,
            first_limit=figures.first_limit or "temperature",
        )

    def _parameters(self, beliefs: Sequence[Belief]) -> dict[str, dict[str, Fitted]]:
        found: dict[str, dict[str, Fitted]] = {name: {} for name, _ in self._models}
        for (name, model), belief in zip(self._models, beliefs, strict=True):
            moments = merged(belief.hypotheses)
            for parameter in (parameter for parameter in model.parameters if parameter.fitted):
                (ratio, sd), nominal = parameter.ratio(*moments), parameter.nominal
                found[name][parameter.key] = Fitted(ratio * nominal, sd * abs(nominal))
        return found

    def _figures(self, outlook: Outlook, estimate: Estimate) -> Figures:
        """They cost more than the rest of a cycle, so not every cycle renews them."""
        memory, schedule = self._memory, self._memory.schedule
        now, temperature = estimate.time, estimate.present.temperature
        if (figures := memory.figures) and not figures.failed:
            too_late = figures.after(schedule.age(now)).time_to_no_return == 0
            if not schedule.figures_are_stale(now, temperature, urgent=too_late):
                return figures
        memory.was_unrecoverable = figures is not None and figures.time_to_limit is not None
        memory.figures = outlook.summarise(memory.diagnosis.repair | estimate.start.repair)
        schedule.figures_at, schedule.figures_from = now, temperature
        return memory.figures

    def _is_bad(
        self,
        outlook: Outlook,
        figures: Figures,
        estimate: Estimate,
        acting: bool,
        wait: float,
    ) -> bool:
        # Until the first readings have sorted the mechanisms, only their consensus counts.
        young = estimate.time <= tuning.LEARNING * self._reaction_time
        learnt = outlook.patience < tuning.PATIENCE_TO_WARN or not young
        if figures.limit_probability >= tuning.CONSENSUS:
            return True
        soon = Plan(hold=tuning.NOTICE * wait)
        if figures.likely and learnt and outlook.chance(soon) > tuning.TOLERATED_RISK:
            return True
        if acting:
            return outlook.chance(Plan()) > tuning.TOLERATED_RISK
        return bool(outlook.why_cool() or (estimate.start.feed_remains and outlook.why_stop_feed()))

    def _held_by_controller(self, estimate: Estimate) -> bool:
        controller, jacket, present = (
            self._reactor.controller,
            self._reactor.jacket,
            estimate.present,
        )
        if not (controller and jacket):
            return False
        on_setpoint = present.temperature - estimate.setpoint < tuning.HELD_WITHIN
        return on_setpoint or present.recipe_jacket > jacket.min + tuning.HELD_WITHIN

    def _while_blind(
        self, outlook: Outlook, blindness: Blindness, now: float, wait: float
    ) -> list[Event]:
        """The worst case is that the cooling failed at the same time as the thermometer."""
        memory, reaction_time = self._memory, self._reaction_time
        left = tuning.COOLING_LEFT_ANALYSED if blindness.analysed else tuning.UA_UNSTIRRED
        if memory.blind_until is None and (grace := outlook.no_return_with(left)) is not None:
            allowed = max(grace - wait, tuning.SHORT_BLINDNESS * reaction_time)
            memory.blind_until = max(
                now - blindness.age + allowed, now + CYCLE_UNSETTLED * reaction_time
            )
        if memory.blind_until is None or now < memory.blind_until:
            return []
        template = "unseen for {:duration}; with {:.0%} of its cooling, it needs help now"
        return [Event("blind_at_risk", text(template, blindness.age, left))]

    def _interval(self, outlook: Outlook, now: float, acting: bool, wait: float) -> float:
        """Reaction times until the next forecast cycle."""

        def too_late_after(waits: float) -> bool:
            return outlook.chance(Plan(hold=waits * wait)) > tuning.TOLERATED_RISK

        threat = outlook.chance(Plan())
        near = not acting and threat > tuning.TOLERATED_RISK and too_late_after(tuning.NOTICE)
        if near and too_late_after(CYCLE_ROUTINE):
            return CYCLE_URGENT
        # A policy hands the batch back in small steps, one at each cycle.
        if self._memory.schedule.unsettled(now) or (acting and not threat):
            return CYCLE_UNSETTLED
        return CYCLE_THREATENED if near or acting or self._memory.diverging else CYCLE_ROUTINE

    @cached_property
    def _recipe_peak(self) -> float:
        """Of a batch that goes as filed, by the hottest mechanism."""
        spaces = (model.space for _, model in self._models)
        beliefs = [Belief([Gaussian(1.0, space.mean, 0 * space.covariance)]) for space in spaces]
        return self._predictor.outlook(beliefs, self._recipe.start).hottest(Plan())

    def _hold_under(self, estimate: Estimate, plant: PlantState, figures: Figures) -> float | None:
        if (
            figures.mtsr < estimate.present.temperature + tuning.SPENT
            and not estimate.start.feed_remains
        ):
            return None
        # The supervisor's own cooling can hide a raised set point, and its being put right.
        hidden = max(plant.progress.offset, 0.0) if plant.loop.setpoint is None else 0.0
        return self._recipe_peak - plant.limit.shift + hidden + tuning.HELD_WITHIN

    def _heat_left(self, figures: Figures) -> float:
        beyond_limit = figures.uncooled - self._reactor.vessel.max_temperature
        peak = max(self._limit + beyond_limit, figures.mtsr)
        return max(peak - self._memory.schedule.figures_from, 0.0)

    def _ua_left(self, estimate: Estimate) -> float | None:
        # Mere fouling is too doubtful a finding to let the heat balance stop a dose for it.
        losses = ("cooling_lost", *["heat_transfer_fouled"] * (not estimate.start.feed_remains))
        filed = self._reactor.vessel.ua
        if not (filed and self._memory.reports(*losses)) or estimate.ua is None:
            return None
        return filed.value * estimate.ua

    def _has_predicted(self, plant: PlantState) -> bool:
        memory, reached = self._memory, plant.batch.temperature
        if not reached or memory.reports(*_MISFITS):
            return False
        target = plant.limit.temperature - self._reactor.control.margin
        return memory.track_record.predicted(plant.time, reached, target, self._reaction_time)
