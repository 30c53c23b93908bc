"""One reactor's cycles: from samples, through the trips and the supervisor, to the final command.

The trips see each reading at once. The supervisor gets the cycles in order, as fast as its worker
allows. While its answers are overdue, the held action and the trips are commanded without it.
"""

import math
import time as clocks
import uuid
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from policies import Command
from supervisor.config import Reactor
from supervisor.core import Status
from supervisor.core.orders import Reply
from supervisor.edge.clock import Clock
from supervisor.edge.cycle import Conditions, Cycle, Output, Plant
from supervisor.edge.gateway.inbox import Inbox
from supervisor.edge.held.holder import Holder
from supervisor.edge.held.keeper import Keeper
from supervisor.edge.held.past import Past
from supervisor.edge.held.record import QUENCH
from supervisor.edge.journal.entries import Inputs, Step
from supervisor.edge.monitoring.tally import Tally
from supervisor.edge.operators import Request, laboratory_result
from supervisor.edge.runner import Runner
from supervisor.edge.stand_in import StandIn
from supervisor.edge.trips import MainTrips, full_cooling
from supervisor.edge.workers.host import Stepped
from supervisor.signals import Sample

LATE = 5.0
"""Seconds for which a cycle may wait for the supervisor before `supervisor_late` is raised."""


def _resets_the_past(request: Request) -> bool:
    return request.action == "reset" and request.alarm in (None, "past_unknown")


class Controller:
    def __init__(
        self,
        reactor: Reactor,
        plant: Plant,
        output: Output,
        clock: Clock,
        runner: Runner,
        keeper: Keeper,
        past: Past,
        backlog: Inbox[Cycle],
        tally: Tally,
        last: Step | None,
    ) -> None:
        self.period = min(1.0, reactor.control.valid_for / 4)
        """Seconds between commands while nothing arrives, or nothing is answered."""
        self.cycled_at = clocks.monotonic()
        self.lag = 0.0
        """Seconds for which the newest cycle waited, or the oldest has been waiting."""
        self.backlog = backlog
        self._reactor, self._plant, self._clock, self._runner = reactor, plant, clock, runner
        self._output, self._keeper, self._past, self._tally = output, keeper, past, tally
        self._advisory = reactor.control.mode != "closed_loop"
        self._trips, self._holder = MainTrips(reactor), Holder(reactor)
        if last:
            self._trips.follow(last.limit, last.recipe, last.decision.batch_time is not None)
        self._held = self._holder.action
        self._stand_in = StandIn(reactor, last)
        self._current: Cycle | None = None
        self._number, self._dropped = 0, False
        self._idle_setpoint: float | None = None
        self._commanded_time = self._reported_at = -math.inf

    @property
    def waiting_since(self) -> float | None:
        """Since when an answer of the supervisor has been awaited."""
        oldest = self._current or (self.backlog.oldest if self.backlog else None)
        times = (self._runner.loading_since, oldest and oldest.at)
        return min(filter(None, times), default=None)

    def add(
        self,
        at: float,
        time: float,
        samples: Sequence[Sample],
        events: dict[str, str],
        request: Request | None = None,
    ) -> None:
        """Queue a cycle. If its samples trip, the command goes out at once."""
        self._number += 1
        clock = self._clock
        cycle = Cycle(self._number, at, time, clock.shift, not clock.started, samples, events)
        if request:
            self.backlog.put(cycle._replace(request=request))
        if not request or request.order:
            dropped = self.backlog.put(cycle)
            self._tally.dropped += dropped
            self._dropped |= dropped > 0
        if samples:
            self._stand_in.see(samples)
            rises = self._held.trip(self._trips.update(time, samples), cycle.number)
            if rises and self._output.commands(now := clocks.monotonic()):
                self._cycle_alone(now, time)

    def work(self, now: float) -> None:
        if self._take_over(now) and not self._advisory:
            self._cycle_alone(now, self._plant.process_time(now))
        runner = self._runner
        while runner.prepare() and not self._current and self.backlog:
            if not self._plant.may_cycle(now):
                break
            if runner.provisional and not self.backlog.oldest.provisional:
                runner.begin(self.backlog.oldest.time)
            elif self._holder.finds_outdated_quench(runner.decided):
                self._reset_quench(self.backlog.oldest.time)
            else:
                self._start(self.backlog.take(), now)
        if self._is_overdue(now):
            self._cycle_alone(now, self._plant.process_time(now))

    def _is_overdue(self, now: float) -> bool:
        since = self.waiting_since
        return since is not None and now - max(since, self.cycled_at) >= self.period

    def _take_over(self, now: float) -> bool:
        """Returns whether there was a record, or an action in the PLC's tags, to take over."""
        if not (self._advisory or self._output.commands(now)):
            return False
        if record := self._keeper.take_over():
            self._past.known = True
            self._holder.inherit(record)
            shift = self._clock.shift
            self._runner.shelve({name: end + shift for name, end in record.shelves.items()})
        return self._holder.adopt(self._output.found_at_plant()) or bool(record)

    def _reset_quench(self, time: float) -> None:
        def done(reply: Reply) -> None:
            if reply.accepted:  # that may have released more than the quench
                self._runner.forget_action()
                self._held.raise_to(self._held.command)

        identity = uuid.uuid4().hex
        reset = Request(
            id=identity, time=clocks.time(), action="reset", alarm=QUENCH, by="exoguard"
        )
        self._runner.operate(time, reset, done)

    def _start(self, cycle: Cycle, now: float) -> None:
        self._current, request = cycle, cycle.request
        if request and request.order:
            ours = self._withholds and _resets_the_past(request)
            instead = Reply(True, "reset: past_unknown") if ours else None
            self._runner.operate(cycle.time, request, partial(self._on_reply, request), instead)
            return
        if request:
            status = self._stand_in.status(cycle.time, self._held.command, {}, False)
            samples, reply = laboratory_result(request, self._reactor, status, cycle.time)
            self._runner.note(cycle.time, request, reply)
            self._plant.answer(request, reply)
            cycle = cycle._replace(samples=samples)
        self._step(cycle, now)

    @property
    def _withholds(self) -> bool:
        return self._past.needs_evidence and self._output.commands(clocks.monotonic())

    def _on_reply(self, request: Request, reply: Reply) -> None:
        self._current = None
        if reply.accepted and request.action.endswith("_batch"):
            self._held.pinned = Command()
        if self._withholds and reply.accepted:
            self._past.known = _resets_the_past(request) or request.action.endswith("_batch")
        self._plant.answer(request, reply)

    def _step(self, cycle: Cycle, now: float) -> None:
        runner, conditions = self._runner, self._plant.conditions(now)
        handed, events = self._holder.hand_over(
            cycle.number, cycle.time, runner.decision, runner.decided
        )
        events |= cycle.events | conditions.events | self._own_events(now - cycle.at)
        if self._dropped:
            events["messages_dropped"], self._dropped = f"{self._tally.dropped} so far", False
        withholds = self._withholds
        inputs = Inputs(
            cycle.time,
            [(s.sensor, s.time, s.value, s.good, s.held) for s in cycle.samples],
            conditions.reaches_plant and not withholds,
            events,
            held=handed,
            past_unknown=withholds,
        )
        runner.step(inputs, partial(self._on_step, cycle, conditions))

    def _own_events(self, waited: float) -> dict[str, str]:
        events = {"past_unknown": self._past.detail} if self._withholds else {}
        if waited > LATE:
            cause = ", since they are being restored" if self._runner.loading_since else ""
            events["supervisor_late"] = f"the models are {waited:.0f} s late{cause}"
        return events

    def _on_step(
        self, cycle: Cycle, conditions: Conditions, inputs: Inputs, stepped: Stepped | None
    ) -> None:
        now, held, self._current = clocks.monotonic(), self._held, None
        self.lag = now - cycle.at
        self._take_over(now)
        may_send = conditions.commands and self._output.commands(now)
        if stepped:
            status = self._take_decision(stepped.status, inputs)
            self._tally.count_step(stepped.took)
            if may_send and not cycle.provisional:
                self._past.judge(status, cycle.samples, inputs.past_unknown)
        else:
            held.raise_to(full_cooling(self._reactor, "supervisor_failed"))
        # The trips have seen every reading so far, so a late cycle's command is as of now.
        fresh = self.lag < self.period
        time = cycle.time if fresh else self._plant.process_time(now)
        self._command(now, time, cycle.shift if fresh else self._clock.shift, may_send)
        if stepped:
            recorded = shown = status
            if held.command != shown.command:
                shown = self._stand_in.amend(shown, held.command, self._trips.standing)
            if shown.in_control and not self._past.known:
                shown = replace(shown, in_control=False)
        else:
            recorded = shown = self._status_alone(cycle.time, inputs.events, inputs.reaches_plant)
        self._report(shown, now, estimated=bool(stepped))
        step = Step.of(inputs, recorded, self._keeper.seq, cycle.shift, failed=not stepped)
        self._runner.record(step, stepped.took if stepped else 0.0)

    def _take_decision(self, status: Status, inputs: Inputs) -> Status:
        expired = self.lag > self._reactor.control.valid_for
        self._holder.take_decision(status, inputs.held, expired)
        released = inputs.held is not None and not self._held.command.acts
        status = self._stand_in.trace_release(status, released)
        self._idle_setpoint = status.recipe_jacket
        self._stand_in.follow(status)
        self._trips.follow(status.limit, status.recipe, status.batch_time is not None)
        return status

    def _cycle_alone(self, now: float, time: float) -> None:
        """A cycle without the supervisor. Its status is published only if that is late."""
        self._take_over(now)
        conditions, waited = self._plant.conditions(now), now - (self.waiting_since or now)
        sent = self._command(now, time, self._clock.shift, conditions.commands)
        reaches_plant, events = sent and conditions.reaches_plant, self._own_events(waited)
        status = self._status_alone(time, conditions.events | events, reaches_plant)
        if waited > LATE and now - self._reported_at >= self.period:
            self.lag = waited
            self._report(status, now, estimated=False)
        inputs = Inputs(time, [], reaches_plant, events)
        self._runner.record(Step.of(inputs, status, self._keeper.seq, self._clock.shift, True))

    def _status_alone(self, time: float, events: dict[str, str], reaches_plant: bool) -> Status:
        events = events | self._holder.latches | self._trips.standing
        if failure := self._runner.failure:
            events["supervisor_failed"] = failure
        return self._stand_in.status(time, self._held.command, events, reaches_plant)

    def _command(self, now: float, time: float, shift: float, may_send: bool) -> bool:
        """Keep the record, and send the final command if that is allowed. Returns whether it is."""
        held, past, keeper = self._held, self._past, self._keeper
        if may_send and held.command.acts and not past.known:
            if past.needs_evidence:  # only the strongest action is sure to release nothing
                held.raise_to(full_cooling(self._reactor, "past_unknown"))
            past.known = True
        sends = may_send and past.known
        if sends or self._clock.started:  # any other cycle is neither sent nor recorded
            keeper.seq += 1
        if past.known and not self._output.stands_by(now):
            shelves = {name: end - shift for name, end in self._runner.shelves.items()}
            if keeper.note(held.command, self._holder.latches, shelves, sends) and sends:
                self._output.share_record()
        if sends:
            if self._clock.started:
                time = self._commanded_time = max(time, self._commanded_time)
            self._output.send(held.command, self._idle_setpoint, keeper.seq, time - shift)
        self.cycled_at = now
        return sends

    def _report(self, status: Status, now: float, estimated: bool) -> None:
        self._reported_at = now
        self._plant.report(status, estimated)
