"""From the layers' findings to the command: exceptions, policy, arbiter and alarms, in turn."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from policies import Command
from supervisor.config import Reactor
from supervisor.core.advice import AdviceMemory, Adviser
from supervisor.core.alarms import AlarmMemory, Alarms, unknown_alarm
from supervisor.core.arbiter import HELD, Verdict, apply_exceptions, arbitrate, demand, strongest
from supervisor.core.events import EVENTS, Action, Condition
from supervisor.core.latch import Evidence, Latch, Limits, obstacle_to_release
from supervisor.core.layers import Findings
from supervisor.core.orders import Order, Reply, Surroundings
from supervisor.event import Event


@dataclass
class DeciderMemory:
    alarms: AlarmMemory
    advice: AdviceMemory
    latch: Latch


class Decider:
    def __init__(self, reactor: Reactor, target: float) -> None:
        coldest = reactor.jacket.min if reactor.jacket else None
        self._limits = Limits(target, coldest, reactor.reaction_time)
        self._has_models = bool(reactor.models)
        self._adviser, self._latch = Adviser(reactor), Latch()
        self.alarms = Alarms(reactor.reaction_time)

    @property
    def memory(self) -> DeciderMemory:
        return DeciderMemory(self.alarms.memory, self._adviser.memory, self._latch)

    @memory.setter
    def memory(self, memory: DeciderMemory) -> None:
        self.alarms.memory, self._adviser.memory = memory.alarms, memory.advice
        self._latch = memory.latch

    @property
    def acting(self) -> bool:
        return self._latch.command.acts

    def _could_be_lowered(self) -> bool:
        """Whether the latch holds more than the causes that are still present ask for."""
        asked = max((EVENTS[name].action for name in self.alarms.caused), default=Action.NONE)
        held = Action.STOP_HEATING if self._latch.command.jacket_setpoint else Action.STOP_FEED
        return self.acting and not self._adviser.memory.armed and asked < held

    def unasked_for(self, time: float) -> float:
        """Seconds since the policy was last asked."""
        asked_at = self._adviser.memory.asked_at
        return math.inf if asked_at is None else time - asked_at

    def inherit(self, held: Command, events: list[Event]) -> None:
        """Its cause is unknown, so only a forecast can vouch for the recipe's temperature."""
        latch = self._latch
        latch.command = replace(strongest(held, latch.command), quench=False)
        latch.overheated |= not self._has_models
        if held.quench:
            events.append(Event("quench_requested", "it was requested before the restart"))

    def decide(
        self,
        time: float,
        found: Findings,
        evidence: Evidence,
        warmest: float | None,
        refused: bool,
        surroundings: Surroundings,
    ) -> Verdict:
        """`warmest` limits the jacket's heating. `refused` means that there is no permit."""
        adviser, latch, limits = self._adviser, self._latch, self._limits
        advice = adviser.advise(time, found.grounds, latch.command)
        evidence = evidence._replace(armed=adviser.memory.armed)
        if not evidence.armed:
            found.conditions.add(Condition.NO_THREAT)
        events = found.events = [*apply_exceptions(found.events, found.conditions), *adviser.events]
        if advice.quench:
            events.append(Event("quench_requested", advice.reason))
        standing = self.alarms.held(time) | {
            event.name: event.detail for event in reversed(events) if not event.note
        }
        demanded = demand(standing, found.conditions, limits, warmest, evidence.feed_remains)
        verdict = arbitrate(demanded, advice, standing, evidence, latch, limits)
        if sent := surroundings.sent:
            self._latch = Latch(replace(sent, quench=False))
            verdict = verdict._replace(command=self._latch.command)
            events = [event for event in events if not EVENTS[event.name].latches]
        if surroundings.past_unknown and not verdict.command.acts:
            obstacle = obstacle_to_release(standing, evidence, latch, limits)
            verdict = verdict._replace(waiting_for=obstacle)
        cooled = bool(demanded and demanded.command.jacket_setpoint) or "blind" in standing
        adviser.note(time, verdict.command, overruled=cooled)
        self.alarms.update(time, [*events, *_about(verdict, refused)])
        return verdict

    def begin_batch(self, running: bool) -> None:
        """The policy starts afresh. Alarms that have cleared are no business of a new batch."""
        self._adviser.memory = AdviceMemory()
        if running:
            self.alarms.forget_cleared()

    def release(self, forget_alarms: bool = False) -> None:
        """On an operator's word. A cause that still stands brings its action back at once."""
        self._latch = Latch()
        self.alarms.forget(self.alarms.active if forget_alarms else [HELD])

    def reset(self, order: Order, findings: Collection[str]) -> tuple[Reply, list[str]]:
        """Clears latched alarms and the guards' `findings`, and then a hold that nothing needs.

        Also returns the findings that it has cleared.
        """
        if order.alarm is not None and order.alarm not in EVENTS:
            return unknown_alarm(order.alarm), []
        named = [name for name in self.alarms.active if order.alarm in (name, None)]
        withdrawn = [name for name in named if name in findings]
        cleared = [name for name in named if name in self.alarms.latched] + withdrawn
        self.alarms.forget(cleared)
        meant = order.alarm in (HELD, None) or any(EVENTS[name].action for name in cleared)
        if meant and self._could_be_lowered():
            self.release()
            cleared.append(HELD)
        if cleared:
            return Reply(True, f"reset: {', '.join(cleared)}"), withdrawn
        cause = f"the cause of {', '.join(named)} still stands" if named else "none is"
        return Reply(False, f"only a latched alarm can be reset, and {cause}"), []


def _about(verdict: Verdict, refused: bool) -> list[Event]:
    if not verdict.command.acts:
        return []
    events = [Event("recovery_active", verdict.command.reason)]
    if verdict.rule == HELD:
        events.append(Event("recovery_held", f"waiting for {verdict.waiting_for}"))
    return events + [Event("permit_missing")] * refused
