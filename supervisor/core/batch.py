"""One batch under its models: their estimates, their assessment, and their share of the status."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from supervisor.config import Reactor
from supervisor.config.units import duration
from supervisor.core.advice import Grounds
from supervisor.core.assessor import Assessment, Assessor, Unseen
from supervisor.core.estimator import Estimator, EstimatorMemory
from supervisor.estimation.drive import PlantSignals
from supervisor.event import Event
from supervisor.model.names import mode_words
from supervisor.risk.forecast import Outlook
from supervisor.signals.readings import Reading

_SURELY_COLDER = 1.0  # K by which the DCS's set point must be under the file's to count


class Findings(NamedTuple):
    fields: dict[str, Any]
    """Of the status."""
    events: list[Event]
    grounds: Grounds | None = None
    """For new advice from the policy, if that is due."""


@dataclass
class BatchMemory:
    estimator: EstimatorMemory
    assessment: Assessment


class Batch:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor, self.began = reactor, 0.0
        self._estimator = Estimator(reactor)
        self._assessor = Assessor(reactor, self._estimator)
        self.outlook: tuple[float, Outlook] | None = None
        """The last forecast cycle's, with its time. It is kept only to be drawn."""

    @property
    def jacket_failure(self) -> str | None:
        loop = self._estimator.drive.memory.loop
        return loop.failure if loop.disobeys else None

    @property
    def ua_left(self) -> float | None:
        """W/K, once heat transfer has been lost."""
        bank, filed = self._estimator.bank, self._reactor.vessel.ua
        place = list(self._estimator.models.values())[bank.leader].places.heat_transfer
        if not (self._assessor.memory.diagnosis.repair and filed) or place is None:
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
    ) -> Findings:
        estimator, reactor = self._estimator, self._reactor
        unused = estimator.advance(self.began, time, readings, plant)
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
            return Findings(fields, events)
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
        return Findings(fields, events, grounds)

    def save(self) -> BatchMemory:
        return BatchMemory(self._estimator.save(), self._assessor.memory)

    def load(self, memory: BatchMemory) -> None:
        self._estimator.load(memory.estimator)
        self._assessor.memory = memory.assessment
