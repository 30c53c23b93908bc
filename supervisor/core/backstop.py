"""The model-free watch's part in a step: a check on a batch's models, or all there is."""

from collections.abc import Sequence

from supervisor.config import Reactor
from supervisor.core.advice import Grounds, NoLookahead
from supervisor.core.batch import Findings
from supervisor.event import Event, events_from
from supervisor.risk.model_free import ModelFreeWatch
from supervisor.signals.readings import Reading
from supervisor.tuning import PRESSED

_MODEL_FAILS = frozenset({"no_model_fits", "estimator_failed"})
_RISES = ("self_heating", "model_free_runaway")


class Backstop:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor = reactor
        self.watch = ModelFreeWatch(reactor)

    def check(
        self, time: float, readings: Sequence[Reading], jacket: float | None, of: Sequence[Event]
    ) -> list[Event]:
        """Beside the models, whose events are `of`: what they do not explain."""
        if not (found := self.watch.update(time, readings, jacket)):
            return []
        names = {event.name for event in of}
        # Stray heat alone is no misfit unless the forecast, too, is uneasy about it.
        stray = {"unexplained_heat", "runaway_forecast"} <= names
        explained = not (stray or _MODEL_FAILS & names)
        events = [event for event in events_from(found) if not (explained and event.name in _RISES)]
        if any(event.name in _RISES for event in events):  # the reason why the watch counts
            events += (event._replace(note=False) for event in of if event.name in _MODEL_FAILS)
        return events

    def stand_in(
        self,
        time: float,
        batch_time: float,
        unasked_for: float,
        readings: Sequence[Reading],
        jacket: float | None,
        blind: bool,
        explained: bool,
    ) -> Findings:
        """In place of the models. The policy was last asked `unasked_for` seconds ago.

        A rise is `explained` while the heat balance puts it down to a harmless dose.
        """
        reactor, watch = self._reactor, self.watch
        # With no model of a controller, its set point stands in for what it asks of the jacket.
        recipe_jacket = reactor.setpoint.at(batch_time) if reactor.setpoint else None
        events = events_from(watch.update(time, readings, jacket or recipe_jacket))
        events = [event for event in events if blind or not (explained and event.name in _RISES)]
        armed = any(event.name == "self_heating" for event in events)
        if blind and armed:
            events.append(Event("blind_at_risk", "it was heating itself when last seen"))
        fields = {
            "recipe_jacket": recipe_jacket,
            "temperature": None if blind else watch.temperature,
            "divergence": None if blind else watch.divergence,
        }
        if watch.temperature is None or unasked_for < PRESSED * reactor.reaction_time:
            return Findings(fields, events)
        ahead, feeds = NoLookahead(watch.temperature), bool(reactor.feeds)
        grounds = Grounds(watch.temperature, recipe_jacket, feeds, armed, armed, ahead)
        return Findings(fields, events, grounds)
