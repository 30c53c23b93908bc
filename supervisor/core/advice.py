"""Asks the policy what it would do, and checks its answer."""

import math
from dataclasses import dataclass, replace
from numbers import Real

from policies import Command, Plan, Situation
from policies.protocol import TemperatureScale
from policies.registry import load_policy
from supervisor import tuning
from supervisor.config import InputError, Reactor
from supervisor.core.findings import Findings
from supervisor.event import Event
from supervisor.forecast.forecast import Cycle
from supervisor.stateful import Stateful

_BY_PRESSURE = ". The pressure limit comes first"


@dataclass
class AdviceMemory:
    asked_at: float | None = None
    armed: bool = False
    armed_at: float = -math.inf
    feed_stopped_at: float | None = None
    failure: str | None = None


@dataclass(frozen=True)
class NoLookahead:
    """Without a model, all that is known of the future is where it starts."""

    temperature: float

    def worst_peak(self, plan: Plan) -> float:
        return self.temperature

    def chance(self, plan: Plan) -> float:
        return 0.0

    chance_of_loss = chance

    def why_cool(self, stop_feed: bool = False) -> str:
        return ""

    def why_stop_feed(self) -> str:
        return ""


class Adviser(Stateful[AdviceMemory]):
    def __init__(self, reactor: Reactor, scale: TemperatureScale) -> None:
        self._reactor, self._scale = reactor, scale
        self._coldest = reactor.jacket.min if reactor.jacket else None
        try:
            self._policy = load_policy(reactor.control.policy)
        except Exception as error:
            raise InputError(
                f"policy '{reactor.control.policy}' fails to load: {error!r}"
            ) from error
        self._memory = AdviceMemory()

    @property
    def armed(self) -> bool:
        return self._memory.armed

    @property
    def events(self) -> list[Event]:
        return [Event("policy_failed", self._memory.failure)] if self._memory.failure else []

    def begin_batch(self) -> None:
        self._memory = AdviceMemory()

    def advise(self, found: Findings, dose_explains_rise: bool, previous: Command) -> Command:
        """If nothing is new, or if the policy fails, the `previous` decision stands."""
        memory, time = self._memory, found.received.time
        if not (situation := self._situation(found, dose_explains_rise, previous)):
            return previous
        memory.asked_at, memory.failure, memory.armed = time, None, situation.armed
        if situation.armed:
            memory.armed_at = time
        elif not previous.acts:
            return previous
        try:
            command = self._checked(self._policy(situation))
        except (Exception, SystemExit) as error:
            memory.failure = f"{self._reactor.control.policy}: {error!r}"
            return previous
        setpoint, recipe = command.jacket_setpoint, situation.recipe_jacket
        if setpoint and recipe and recipe < setpoint != previous.jacket_setpoint:
            command = replace(command, jacket_setpoint=max(recipe, self._coldest or 0.0))
        by_pressure = command.acts and situation.first_limit == "pressure"
        if by_pressure and _BY_PRESSURE not in command.reason:
            return replace(command, reason=command.reason + _BY_PRESSURE)
        return command

    def _situation(
        self, found: Findings, dose_explains_rise: bool, previous: Command
    ) -> Situation | None:
        """After each forecast cycle. Without models, the model-free watch takes its place."""
        memory, reactor, time = self._memory, self._reactor, found.received.time
        cycle: Cycle | None = None
        if found.estimate and found.forecast:
            cycle = found.forecast.cycle if found.forecast.is_new else None
            temperature, jacket = found.estimate.present.temperature, found.estimate.recipe_jacket
            feed_remains = found.estimate.start.feed_remains
        elif found.plant and found.guarded and not found.failure:
            watch, last = found.guarded.watch, memory.asked_at
            temperature, jacket = watch.temperature or 0.0, found.plant.recipe_setpoint
            feed_remains, armed = (
                bool(reactor.feeds or reactor.recipes),
                watch.self_heating and not dose_explains_rise,
            )
            if temperature and (
                last is None or time - last >= tuning.CYCLE_URGENT * reactor.reaction_time
            ):
                cycle = Cycle(time, NoLookahead(temperature), armed, armed, reactor.reaction_time)
        if not cycle:
            return None
        return Situation(
            elapsed=0.0 if memory.asked_at is None else time - memory.asked_at,
            temperature=temperature,
            limit=reactor.vessel.max_temperature
            - (found.plant.limit.shift if found.plant else 0.0),
            margin=reactor.control.margin,
            reaction_time=cycle.wait,
            step=reactor.control.step,
            recipe_jacket=jacket,
            jacket_min=self._coldest,
            feed_remains=feed_remains,
            diverging=cycle.diverging,
            armed=cycle.armed,
            calm_for=0.0 if cycle.armed else time - memory.armed_at,
            patience=cycle.patience,
            previous=previous,
            feed_stopped_for=0 if memory.feed_stopped_at is None else time - memory.feed_stopped_at,
            lookahead=cycle.lookahead,
            hold_under=cycle.hold_under,
            first_limit=cycle.first_limit,
            overfed=cycle.overfed,
            scale=self._scale,
        )

    def _checked(self, command: object) -> Command:
        if not isinstance(command, Command):
            raise TypeError(f"it returned {type(command).__name__}, not a Command")
        if command.stop_feed not in (True, False) or command.quench not in (True, False):
            raise TypeError("stop_feed and quench must be true or false")
        setpoint = command.jacket_setpoint
        if setpoint is not None:
            if not (isinstance(setpoint, Real) and 0 < setpoint < math.inf):
                raise ValueError(f"it asked for a jacket at {setpoint!r} K")
            setpoint = None if self._coldest is None else max(float(setpoint), self._coldest)
        reason = str(command.reason) or f"Asked by the policy {self._reactor.control.policy}"
        switches = bool(command.stop_feed), bool(command.quench)
        checked = Command(setpoint, *switches, reason, str(command.grounds))
        return checked if checked.acts else Command()

    def note(self, time: float, decided: Command, overruled: bool) -> None:
        """Take the arbiter's decision. A calm counts only while nothing overrules the policy."""
        memory = self._memory
        if overruled:
            memory.armed_at = time
        if not decided.stop_feed:
            memory.feed_stopped_at = None
        elif memory.feed_stopped_at is None:
            memory.feed_stopped_at = time
