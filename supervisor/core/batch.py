"""One batch under its models: their estimates, their assessment, and their share of the status."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from supervisor.config import Reactor
from supervisor.config.units import duration
from supervisor.core.advice import Grounds
from supervisor.core.assessor import Assessment, Assessor, Unseen
from supervisor.core.estimator import Estimator, EstimatorMemory
from supervisor.core.foresight import Foresight
from supervisor.estimation.drive import PlantSignals
from supervisor.event import Event
from supervisor.model.limits import temperature_limit
from supervisor.model.names import mode_words
from supervisor.risk.forecast import Outlook
from supervisor.signals.readings import Reading

_MISFITS = ("no_model_fits", "estimator_failed", "forecast_failed", "unexplained_heat")
_SURELY_COLDER = 1.0  # K by which the DCS's set point must be under the file's to count


class Assessed(NamedTuple):
    fields: dict[str, Any]
    """Of the status."""
    events: list[Event]
    grounds: Grounds | None = None
    """For new advice from the policy, if that is due."""


@dataclass
class BatchMemory:
    began: float
    estimator: EstimatorMemory
    assessment: Assessment
    foresight: Foresight


class Batch:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor, self._began, self._foresight = reactor, 0.0, Foresight()
        self._limit = temperature_limit(reactor)
        self._estimator = Estimator(reactor)
        self._assessor = Assessor(reactor, self._estimator)
        self.outlook: tuple[float, Outlook] | None = None
        """The last forecast cycle's, with its time. It is kept only to be drawn."""

    def begin(self, time: float, position: float) -> None:
        """At `time` the batch is `position` seconds into its recipe."""
        self._began, drive = time, self._estimator.drive.memory
        drive.progress = drive.progress._replace(time=position)

    def forget_setpoint(self) -> None:
        """The supervisor's own cooling hides whether a set point without a tag was put right."""
        drive = self._estimator.drive.memory
        drive.progress = drive.progress._replace(offset=0.0)

    @property
    def temperature(self) -> float:
        return self._estimator.present().temperature

    @property
    def jacket(self) -> float | None:
        return self._estimator.present().jacket if self._reactor.jacket else None

    @property
    def heat_left(self) -> float | None:
        """The adiabatic rise of the last forecast. A pressure counts as the temperature does."""
        memory = self._assessor.memory
        if not memory.forecast or memory.forecast.failed:
            return None
        beyond_limit = memory.forecast.uncooled - self._reactor.vessel.max_temperature
        peak = max(self._limit + beyond_limit, memory.forecast.mtsr)
        return max(peak - memory.cadence.figures_from, 0.0)

    @property
    def is_safe_with_endless_feed(self) -> bool:
        return self._estimator.drive.recipe.continuous and not self._assessor.memory.armed

    def has_predicted(self, time: float, temperature: float) -> bool:
        """Whether the models fit, and foresaw this temperature and a harmless peak."""
        reactor, memory = self._reactor, self._assessor.memory
        if any(event.name in _MISFITS for event in memory.events):
            return False
        target = reactor.vessel.max_temperature - reactor.control.margin
        return self._foresight.predicted(time, temperature, target, reactor.reaction_time)

    @property
    def jacket_failure(self) -> str | None:
        loop = self._estimator.drive.memory.loop
        return loop.failure if loop.disobeys else None

    @property
    def ua_left(self) -> float | None:
        """W/K, once heat transfer has been lost."""
        bank, filed = self._estimator.bank, self._reactor.vessel.ua
        place = list(self._estimator.models.values())[bank.leader].places.heat_transfer
        # Mere fouling is too doubtful a finding to let the heat balance stop a dose for it.
        losses = ("cooling_lost", *["heat_transfer_fouled"] * (not self.feed_remains))
        lost = any(event.name in losses for event in self._assessor.memory.events)
        if not (lost and filed) or place is None:
            return None
        return filed.value * float(bank.mechanisms[bank.leader].filter.mean[place])

    @property
    def feed_remains(self) -> bool:
        drive = self._estimator.drive
        return drive.recipe.feed_remains(drive.memory.progress)

    def hypothesis(self) -> str:
        bank = self._estimator.bank
        name, chance = list(self._reactor.models)[bank.leader], bank.probabilities[bank.leader]
        modes = ", then ".join(map(mode_words, bank.mechanisms[bank.leader].leader.modes[-3:]))
        return f"{name} ({chance:.0%}), with {modes or 'no fault'}"

    def step(
        self,
        time: float,
        readings: Sequence[Reading],
        plant: PlantSignals,
        acting: bool,
        unseen: Unseen | None,
        behind: float,
    ) -> Assessed:
        estimator, reactor = self._estimator, self._reactor
        just_before = self._began - reactor.reaction_time
        readings = [r for r in readings if not just_before < r.time < self._began]
        unused = estimator.advance(self._began, time, readings, plant)
        present = estimator.present()
        outlook = self._assessor.assess(present, acting, unseen, behind)
        assessment = self._assessor.memory
        # Its times run down only while the batch is left alone.
        now = assessment.cadence.figures_at if acting else estimator.bank.time
        forecast, countdown = assessment.forecast, assessment.cadence.countdown

        recipe_jacket = present.recipe_jacket if reactor.setpoint else None
        if reactor.setpoint and not reactor.controller:  # a wrong set point is no recipe
            written = reactor.setpoint.at(estimator.drive.memory.progress.time)
            colder = present.recipe_jacket < written - _SURELY_COLDER
            recipe_jacket = present.recipe_jacket if colder else written
        fields: dict[str, Any] = {
            "temperature": present.temperature,
            "jacket_temperature": present.jacket if reactor.jacket else None,
            "concentrations": dict(zip(reactor.species, present.concentrations, strict=True)),
            "probabilities": dict(zip(reactor.models, estimator.bank.probabilities, strict=True)),
            "divergence": present.divergence,
            "divergence_sd": present.divergence_sd,
            "parameters": assessment.parameters,
            "recipe_jacket": recipe_jacket,
            "innovations": estimator.innovations.copy(),
            **estimator.head_space(),
        }
        if forecast and not forecast.failed:
            self._foresight.record(time, forecast.peak)
            fields |= {
                "peak_temperature": forecast.peak,
                "limit_probability": forecast.limit_probability,
                "time_to_no_return": countdown(forecast.time_to_no_return, now),
                "mtsr": forecast.mtsr,
                "peak_pressure": forecast.peak_pressure,
                "first_limit": forecast.first_limit,
                "time_to_maximum_rate": countdown(forecast.time_to_maximum_rate, now),
            }
        events = [*assessment.events, *(Event("reading_too_old", r.sensor) for r in unused[-1:])]
        if (late := estimator.bank.time - assessment.cadence.due_at) > reactor.reaction_time:
            events.append(Event("messages_dropped", f"the forecast is {duration(late)} late"))
        if outlook is None or forecast is None:
            return Assessed(fields, events)
        self.outlook = time, outlook
        grounds = Grounds(
            temperature=present.temperature,
            recipe_jacket=recipe_jacket,
            feed_remains=self.feed_remains,
            diverging=assessment.diverging,
            armed=assessment.armed,
            patience=assessment.patience,
            wait=assessment.wait,
            lookahead=outlook,
            overfed=assessment.overfed,
            first_limit=forecast.first_limit or "temperature",
            hold_under=self._assessor.hold_under(present.temperature)
            if assessment.armed or acting
            else None,
        )
        return Assessed(fields, events, grounds)

    def save(self) -> BatchMemory:
        return BatchMemory(
            self._began, self._estimator.save(), self._assessor.memory, self._foresight
        )

    def load(self, memory: BatchMemory) -> None:
        self._estimator.load(memory.estimator)
        self._began, self._foresight = memory.began, memory.foresight
        self._assessor.memory = memory.assessment
