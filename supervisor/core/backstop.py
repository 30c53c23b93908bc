"""The model-free watch's part in a step: a check on a batch's models, or all there is."""

from collections.abc import Sequence
from typing import Any

from supervisor.config import Reactor
from supervisor.core.protection import Grounds, NoLookahead
from supervisor.risk.model_free import ModelFreeWatch
from supervisor.signals.readings import Reading

_ONLY_WITHOUT_A_MODEL = ("self_heating", "model_free_runaway")
_MODEL_FAILS = frozenset({"no_model_fits", "estimator_failed"})
_CONSULT_EVERY = 0.125  # reaction times, where no forecast sets the pace


class Backstop:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor = reactor
        self.watch = ModelFreeWatch(reactor)

    def check(
        self, time: float, readings: Sequence[Reading], jacket: float | None, events: dict[str, str]
    ) -> None:
        """Beside the models: add to their `events` what they do not explain."""
        if found := self.watch.update(time, readings, jacket):
            # Stray heat alone is no misfit unless the forecast, too, is uneasy about it.
            stray = {"unexplained_heat", "runaway_forecast"} <= events.keys()
            explained = not (stray or _MODEL_FAILS & events.keys())
            events |= {n: found[n] for n in found if not (explained and n in _ONLY_WITHOUT_A_MODEL)}

    def stand_in(
        self,
        time: float,
        batch_time: float,
        readings: Sequence[Reading],
        jacket: float | None,
        blind: bool,
        events: dict[str, str],
    ) -> dict[str, Any]:
        """In place of the models: add to `events`, and return the status fields that it knows."""
        # With no model of a controller, its set point stands in for what it asks of the jacket.
        setpoint = self._reactor.setpoint
        recipe_jacket = setpoint.at(batch_time) if setpoint else None
        events |= self.watch.update(time, readings, jacket or recipe_jacket)
        return {
            "recipe_jacket": recipe_jacket,
            "temperature": None if blind else self.watch.temperature,
            "divergence": None if blind else self.watch.divergence,
        }

    def grounds(
        self, unasked_for: float, recipe_jacket: float | None, blind: bool, events: dict[str, str]
    ) -> Grounds | None:
        """For a decision without a model, if one is due."""
        temperature = self.watch.temperature
        if temperature is None or unasked_for < _CONSULT_EVERY * self._reactor.reaction_time:
            return None
        armed, feeds = "self_heating" in events, bool(self._reactor.feeds)
        return Grounds(
            temperature, recipe_jacket, feeds, armed, armed, blind, NoLookahead(temperature)
        )
