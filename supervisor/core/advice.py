"""Asks the policy what it would do, and distrusts its answer."""

import math
from dataclasses import dataclass, replace
from numbers import Real

from policies import Command, Lookahead, Plan, Situation
from policies.registry import load_policy
from supervisor.config import InputError, Reactor
from supervisor.event import Event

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


@dataclass(frozen=True)
class Grounds:
    """What advice rests on, apart from the reactor file and the decisions before it."""

    temperature: float
    recipe_jacket: float | None
    feed_remains: bool
    diverging: bool
    armed: bool
    lookahead: Lookahead
    patience: float = 0.0
    wait: float = 0.0
    hold_under: float | None = None
    first_limit: str = "temperature"
    overfed: bool = False


class Adviser:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor = reactor
        self._coldest = reactor.jacket.min if reactor.jacket else None
        try:
            self._policy = load_policy(reactor.control.policy)
        except Exception as error:
            raise InputError(
                f"policy '{reactor.control.policy}' fails to load: {error!r}"
            ) from error
        self.memory = AdviceMemory()

    @property
    def events(self) -> list[Event]:
        return [Event("policy_failed", self.memory.failure)] if self.memory.failure else []

    def advise(self, time: float, grounds: Grounds | None, previous: Command) -> Command:
        """Without new `grounds`, or if the policy fails, the `previous` decision stands."""
        memory, control = self.memory, self._reactor.control
        if grounds is None:
            return previous
        elapsed = 0.0 if memory.asked_at is None else time - memory.asked_at
        memory.asked_at, memory.failure, memory.armed = time, None, grounds.armed
        if grounds.armed:
            memory.armed_at = time
        elif not previous.acts:
            return previous
        situation = Situation(
            elapsed=elapsed,
            temperature=grounds.temperature,
            limit=self._reactor.vessel.max_temperature,
            margin=control.margin,
            reaction_time=grounds.wait or self._reactor.reaction_time,
            step=control.step,
            recipe_jacket=grounds.recipe_jacket,
            jacket_min=self._coldest,
            feed_remains=grounds.feed_remains,
            diverging=grounds.diverging,
            armed=grounds.armed,
            calm_for=time - memory.armed_at,
            patience=grounds.patience,
            previous=previous,
            feed_stopped_for=0 if memory.feed_stopped_at is None else time - memory.feed_stopped_at,
            lookahead=grounds.lookahead,
            hold_under=grounds.hold_under,
            first_limit=grounds.first_limit,
            overfed=grounds.overfed,
        )
        try:
            command = self._checked(self._policy(situation))
        except (Exception, SystemExit) as error:
            memory.failure = f"{control.policy}: {error!r}"
            return previous
        setpoint, recipe = command.jacket_setpoint, grounds.recipe_jacket
        if setpoint and recipe and recipe < setpoint != previous.jacket_setpoint:
            command = replace(command, jacket_setpoint=max(recipe, self._coldest or 0.0))
        if (
            command.acts
            and grounds.first_limit == "pressure"
            and _BY_PRESSURE not in command.reason
        ):
            return replace(command, reason=command.reason + _BY_PRESSURE)
        return command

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
        memory = self.memory
        if overruled:
            memory.armed_at = time
        if not decided.stop_feed:
            memory.feed_stopped_at = None
        elif memory.feed_stopped_at is None:
            memory.feed_stopped_at = time
