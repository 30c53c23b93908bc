"""The temperature limit in force. It is lowered at once, and raised only when that is safe."""

import math
from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.steps import Stage
from supervisor.inputs.state import Limit, Measured, Selection
from supervisor.model.limits import relief_temperature


@dataclass
class LimitMemory:
    in_force: Limit
    reached: float = math.inf
    """The step's own limit, once the batch has been under it. A step may begin in a warm vessel."""
    higher_since: float | None = None
    held: bool = False
    """The step's limit is higher, but an action is in force."""


class LimitKeeper:
    def __init__(self, reactor: Reactor, vessel: Reactor) -> None:
        """`vessel` is the whole file, of which `reactor` may be one recipe."""
        self._own, self._highest = reactor.vessel.max_temperature, vessel.vessel.max_temperature
        self._relief, self._margin = relief_temperature(reactor), reactor.control.margin
        self._of_feeds = [stage.limit for stage in reactor.stages if stage.feed is not None]
        self._recipes = [*vessel.recipes.values()] or [reactor]

    def start(self) -> LimitMemory:
        return LimitMemory(self._limit(self._highest, self._highest, math.inf))

    def _limit(self, temperature: float, quench: float, reached: float) -> Limit:
        target = min(temperature, self._relief) - self._margin
        return Limit(temperature, target, min(quench, self._highest), max(self._own - reached, 0.0))

    def follow_idle(self, memory: LimitMemory, time: float, delay: float, held: bool) -> None:
        """Between batches the vessel may be as hot as any recipe allows."""
        memory.reached = math.inf
        self._move(memory, time, self._highest, math.inf, delay, held)

    def follow(
        self,
        memory: LimitMemory,
        time: float,
        selection: Selection,
        stage: Stage | None,
        measured: Measured,
        doubt: float | None,
        held: bool,
    ) -> None:
        """`doubt` is the limit to keep if it is not sure which step runs.

        The limit is `held` while an action is in force and heat is left.
        """
        filed = stage.limit if stage else self._own
        if filed > memory.reached or (measured.temperature or math.inf) < filed - tuning.BAND:
            memory.reached = filed
        quench = memory.reached if doubt is None and math.isinf(selection.limit) else math.inf
        dosing = [
            limit for limit, flow in zip(self._of_feeds, measured.flows, strict=False) if flow
        ]
        wanted = min(filed, selection.limit, doubt or math.inf, *dosing)
        self._move(memory, time, wanted, quench, selection.delay, held)

    def _move(
        self,
        memory: LimitMemory,
        time: float,
        wanted: float,
        quench: float,
        delay: float,
        held: bool,
    ) -> None:
        """A higher limit must stand for `delay`, in case a tag has only blinked."""
        now = memory.in_force.temperature
        memory.held = held and wanted > now
        if wanted <= now or held:
            memory.higher_since = None
        elif memory.higher_since is None:
            memory.higher_since = time
        rises = memory.higher_since is not None and time - memory.higher_since >= delay
        limit = self._limit(wanted if rises else min(wanted, now), quench, memory.reached)
        if limit != memory.in_force:
            memory.in_force = limit

    def lowest_at(self, setpoint: float | None) -> float:
        """Of all steps of all recipes that have about this set point."""
        limits = [
            stage.limit
            for recipe in self._recipes
            for stage in recipe.stages or _as_one_stage(recipe)
            if stage.coldest - tuning.ON_RECIPE
            <= (setpoint or 0)
            <= stage.warmest + tuning.ON_RECIPE
        ]
        return min(limits, default=math.inf)


def _as_one_stage(recipe: Reactor) -> list[Stage]:
    values, limit = recipe.setpoint.values if recipe.setpoint else (), recipe.vessel.max_temperature
    return [Stage("", 0.0, math.inf, min(values), max(values), limit)] if values else []
