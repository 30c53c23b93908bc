"""From the layers' findings to the command: exceptions, policy, arbiter and alarms, in turn."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from policies import Command
from supervisor.config import Reactor
from supervisor.core.advice import AdviceMemory, Adviser
from supervisor.core.alarms import AlarmMemory, Alarms, unknown_alarm
from supervisor.core.arbiter import HELD, Verdict, apply_exceptions, arbitrate, demand, strongest
from supervisor.core.events import EVENTS, Action, Condition
from supervisor.core.findings import Findings
from supervisor.core.latch import Evidence, Latch, Limits, obstacle_to_release
from supervisor.core.orders import Order, Reply, Surroundings
from supervisor.core.status import Alarm, Level, Note
from supervisor.event import Event, events_from
from supervisor.forecast.events import possible_threat
from supervisor.text import Wording


class Decision(NamedTuple):
    verdict: Verdict
    in_control: bool
    level: Level
    blind: bool
    alarms: tuple[Alarm, ...]
    notes: tuple[Note, ...]


@dataclass
class DeciderMemory:
    alarms: AlarmMemory
    advice: AdviceMemory
    latch: Latch
    delivered: Command


class Decider:
    def __init__(self, reactor: Reactor, wording: Wording) -> None:
        coldest = reactor.jacket.min if reactor.jacket else None
        self._limits = Limits(coldest, reactor.reaction_time, wording)
        self._reactor, self._closed_loop = reactor, reactor.control.mode == "closed_loop"
        self._adviser, self._latch = Adviser(reactor, wording.thermometer), Latch()
        self.alarms = Alarms(reactor.reaction_time, wording)
        self.delivered = Command()
        """The last command that reached the plant, which the DCS holds if the link fails."""

    def save(self) -> DeciderMemory:
        return DeciderMemory(self.alarms.save(), self._adviser.save(), self._latch, self.delivered)

    def load(self, memory: DeciderMemory) -> None:
        self.alarms.load(memory.alarms)
        self._adviser.load(memory.advice)
        self._latch, self.delivered = memory.latch, memory.delivered

    def is_acting(self, surroundings: Surroundings) -> bool:
        held = surroundings.held
        return self._latch.command.acts or bool(held and (held.jacket_setpoint or held.stop_feed))

    def decide(self, found: Findings, permitted: bool, surroundings: Surroundings) -> Decision:
        time, adviser, limits = found.received.time, self._adviser, self._limits
        events = [*events_from(surroundings.events), *found.events()]
        if surroundings.held:
            events += self._inherit(surroundings.held)
        latch, met = self._latch, found.conditions(self._reactor)
        advice = adviser.advise(found, Condition.DOSE_EXPLAINS_RISE in met, latch.command)
        if not adviser.armed:
            met.add(Condition.NO_THREAT)
        if surroundings.sent:
            met.add(Condition.ESTIMATE_UNCONFIRMED)
        events = [*apply_exceptions(events, met), *adviser.events]
        if advice.quench:
            events.append(Event("quench_requested", advice.reason))
        standing = self.alarms.held(time) | {
            event.name: limits.wording(event.detail) for event in reversed(events) if not event.note
        }

        batch, doubtful = (found.plant.batch, found.plant.doubtful) if found.plant else (None, ())
        evidence = Evidence(batch, doubtful, found.feed_remains(self._reactor), adviser.armed)
        warmest = found.guarded.warmest_jacket if found.guarded else None
        demanded = demand(standing, met, limits, warmest, evidence.feed_remains)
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
        self.alarms.update(time, [*events, *_about(verdict, self._closed_loop and not permitted)])
        if connected := self._closed_loop and surroundings.reaches_plant:
            self.delivered = (sent or verdict.command) if permitted else Command()
        # The alarms do not see this note, since it would keep `runaway_forecast` from clearing.
        if found.forecast and found.forecast.figures:
            events += possible_threat(found.forecast.figures)
        return Decision(
            verdict=verdict,
            in_control=connected and permitted,
            level=self.alarms.level(recovering=verdict.command.acts),
            blind="blind" in self.alarms.active,
            alarms=self.alarms.report(),
            notes=self.alarms.notes(events),
        )

    def _inherit(self, held: Command) -> list[Event]:
        """Its cause is unknown, so only a forecast can show that the recipe is safe."""
        latch = self._latch
        latch.command = replace(strongest(held, latch.command), quench=False)
        latch.overheated |= not self._reactor.models
        return [Event("quench_requested", "it was requested before the restart")] * held.quench

    def _could_be_lowered(self) -> bool:
        """Whether the latch holds more than the causes that are still present ask for."""
        command = self._latch.command
        asked = max((EVENTS[name].action for name in self.alarms.caused), default=Action.NONE)
        held = Action.STOP_HEATING if command.jacket_setpoint else Action.STOP_FEED
        return command.acts and not self._adviser.armed and asked < held

    def begin_batch(self, running: bool) -> None:
        """The latch outlasts a batch. The policy starts afresh, and cleared alarms are dropped."""
        self._adviser.begin_batch()
        if running:
            self.alarms.forget_cleared()

    def release(self, forget_alarms: bool = False) -> None:
        """On an operator's word. A cause that still stands brings its action back at once."""
        self._latch = Latch()
        # An alarm that only lingers through its off-delay would bring its action back too.
        acting = [n for n in self.alarms.active if EVENTS[n].action and not EVENTS[n].latches]
        self.alarms.forget(self.alarms.active if forget_alarms else [HELD, *acting])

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
