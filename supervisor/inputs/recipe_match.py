"""Notices a batch that does not behave like its recipe, as when the DCS runs another product."""

from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.steps import Stage
from supervisor.inputs.state import Measured
from supervisor.text import Words, text


@dataclass
class MatchMemory:
    since: float | None = None
    finding: Words | None = None
    """It stands until the batch matches again, or an operator resets it."""


class RecipeMatch:
    def __init__(self, reactor: Reactor) -> None:
        self._patience = tuning.MISMATCH_LASTS * reactor.reaction_time
        recipe, self._doses = reactor.setpoint, []
        for feed in reactor.feeds.values() if recipe else ():
            assert recipe
            ends = recipe.at(feed.start), recipe.at(min(feed.end, recipe.times[-1]))
            self._doses.append((min(ends), recipe.highest(feed.start, feed.end)))
        # Without steps, a set point that is too warm is the alarm `off_recipe`.
        self._has_steps = bool(reactor.stages)

    def update(
        self,
        memory: MatchMemory,
        time: float,
        measured: Measured,
        setpoint: float | None,
        declared: Stage | None,
    ) -> Words | None:
        """`setpoint` is in force, and `declared` is the step that the `phase` tag shows."""
        if measured.cap or measured.feed_stopped or measured.held:
            return memory.finding  # the batch is not following any recipe now
        if not (difference := self._difference(measured, setpoint, declared)):
            memory.since = memory.finding = None
        elif memory.since is None:
            memory.since = time
        elif time - memory.since >= self._patience:
            memory.finding = difference
        return memory.finding

    def _difference(
        self, measured: Measured, setpoint: float | None, declared: Stage | None
    ) -> Words | None:
        if declared and declared.feed is None and any(measured.flows):
            return f"a feed runs in the phase '{declared.phase}', which doses nothing"
        ranges = [
            ("the dose", *dose)
            for dose, flow in zip(self._doses, measured.flows, strict=False)
            if flow
        ]
        if declared:
            ranges = [(f"the phase '{declared.phase}'", declared.coldest, declared.warmest)]
        for what, coldest, warmest in ranges if setpoint else ():
            assert setpoint
            too_warm = self._has_steps and setpoint > warmest + tuning.DEVIATION
            if too_warm or setpoint < coldest - tuning.DEVIATION:
                template = "the set point is {:temperature}, but the file has {} at {:temperature}"
                return text(template, setpoint, what, warmest if too_warm else coldest)
        return None
