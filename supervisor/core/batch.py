"""One batch under supervision: its estimates, its assessment, and their share of the status."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from supervisor.config import Reactor
from supervisor.core.assessor import Assessment, Assessor
from supervisor.core.coasting import Coasting, CoastingMemory
from supervisor.core.estimator import Actuation, Estimator, EstimatorMemory
from supervisor.core.protection import Grounds
from supervisor.model.recipe import Recipe
from supervisor.signals.readings import Reading, Standstill

_SURELY_COLDER = 1.0  # K by which the DCS's set point must be under the file's to count


@dataclass
class BatchMemory:
    estimator: EstimatorMemory
    assessment: Assessment
    coasting: CoastingMemory


class Batch:
    def __init__(self, reactor: Reactor, began: float) -> None:
        self._reactor, self._began, self._recipe = reactor, began, Recipe(reactor)
        self._estimator = Estimator(reactor, self._recipe)
        self._assessor = Assessor(reactor, self._recipe, self._estimator)
        self._coasting = Coasting(self._estimator, partial(Estimator, reactor, self._recipe), began)
        self.expected: float | None = None
        """During a standstill: the batch's temperature by all but its thermometers' repeats."""
        self.unused: list[Reading] = []
        """The readings of the last step that came too late."""

    @property
    def events(self) -> dict[str, str]:
        return self._assessor.memory.events

    @property
    def jacket_failure(self) -> str | None:
        diagnosis = self._assessor.memory.diagnosis
        return diagnosis.events["cooling_lost"] if diagnosis.jacket_failed else None

    def step(
        self,
        time: float,
        readings: Sequence[Reading],
        actuation: Actuation,
        acting: bool,
        blind: bool,
        standstill: Standstill | None,
    ) -> tuple[dict[str, Any], Grounds | None]:
        """The status fields that it knows, and the grounds for a new decision if one is due."""
        estimator, reactor = self._estimator, self._reactor
        self.unused = estimator.advance(self._began, time, readings, actuation)
        self.expected = self._coasting.follow(time, readings, actuation, standstill)
        probabilities = estimator.bank.probabilities
        present = estimator.present(probabilities, actuation)
        outlook = self._assessor.assess(present, estimator.bank.leader, acting)
        assessment, now = self._assessor.memory, estimator.progress.time
        forecast = assessment.forecast
        assert forecast

        recipe_jacket = None
        if reactor.controller:
            recipe_jacket = present.recipe_jacket
        elif reactor.setpoint:
            written = self._recipe.setpoint(now)
            colder = present.recipe_jacket < written - _SURELY_COLDER
            recipe_jacket = present.recipe_jacket if colder else written
        fields: dict[str, Any] = {
            "temperature": present.temperature,
            "jacket_temperature": present.jacket if reactor.jacket else None,
            "concentrations": dict(zip(reactor.species, present.concentrations, strict=True)),
            "probabilities": dict(zip(reactor.models, probabilities, strict=True)),
            "divergence": present.divergence,
            "divergence_sd": present.divergence_sd,
            "parameters": assessment.parameters,
            "recipe_jacket": recipe_jacket,
            "innovations": estimator.innovations.copy(),
        }
        if not forecast.failed:
            fields |= {
                "peak_temperature": forecast.peak,
                "limit_probability": forecast.limit_probability,
                "time_to_no_return": assessment.cadence.countdown(forecast.time_to_no_return, now),
                "mtsr": forecast.mtsr,
                "time_to_maximum_rate": assessment.cadence.countdown(
                    forecast.time_to_maximum_rate, now
                ),
            }
        if outlook is None:
            return fields, None
        return fields, Grounds(
            temperature=present.temperature,
            recipe_jacket=recipe_jacket,
            feed_remains=self._recipe.feed_remains(estimator.progress),
            diverging=assessment.diverging,
            armed=assessment.armed,
            patience=assessment.patience,
            wait=assessment.wait,
            blind=blind,
            lookahead=outlook,
        )

    def save(self) -> BatchMemory:
        return BatchMemory(self._estimator.save(), self._assessor.memory, self._coasting.save())

    def load(self, memory: BatchMemory) -> None:
        self._estimator.load(memory.estimator)
        self._assessor.memory = memory.assessment
        self._coasting.load(memory.coasting)
