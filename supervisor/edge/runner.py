"""Runs one supervisor: resumes it, records every call to it, and stands in when it fails."""

import math
import time as clocks
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from policies import Command
from supervisor.core import Level, Status, Supervisor
from supervisor.core.events import EVENTS
from supervisor.core.orders import Reply, Surroundings
from supervisor.core.status import Alarm
from supervisor.edge.journal.entries import Decision, Operation, Step
from supervisor.edge.journal.recorder import Recorder
from supervisor.edge.journal.resume import Resumed
from supervisor.edge.journal.writer import Journal
from supervisor.edge.operators import Request, RequestCheck
from supervisor.edge.overrun import Overrun, StepLimit
from supervisor.edge.reactor_file import ReactorFile
from supervisor.risk.forecast import Outlook
from supervisor.signals import Sample

_REST_AFTER_FAILURE = 1.0
_REST_AFTER_OVERRUN = 300.0  # each try leaves this reactor without a command for seconds
# No seq may be used twice. A crash takes some cycles from the journal, and a run that crashes at
# once leaves none there, so the numbers also move on with the time since the last entry.
_LOST_CYCLES, _CYCLES_A_SECOND = 1000, 100


class Runner:
    """Until the first reading tells the plant's time, the supervisor is a provisional one."""

    def __init__(
        self,
        file: ReactorFile,
        resumed: Resumed | None,
        journal: Journal | None,
        requests: RequestCheck,
        limit: StepLimit,
        log: Any,
    ) -> None:
        self._file, self._journal, self._requests = file, journal, requests
        self._limit, self._log = limit, log
        self._supervisor = resumed.supervisor if resumed else Supervisor(file.reactor)
        self._recorder: Recorder | None = None
        self._early: list[tuple[float, Request]] | None = None if resumed else []
        self._events = dict(resumed.events) if resumed else {}
        self._failure: tuple[str, float] | None = None
        self._rest_until = -math.inf
        self.status: Status | None = None
        self.seq = 0
        if resumed:
            self.seq = resumed.last.seq + _LOST_CYCLES + int(_CYCLES_A_SECOND * resumed.downtime)
        self.took = 0.0
        self._unrecorded: Step | None = None
        if resumed and journal:
            # After the first epoch the file may be a new one, which lacks the past.
            fresh = bool(resumed.rebuilt) or not resumed.same_text or journal.epoch > 1
            self._recorder = Recorder(journal, file, resumed.last, fresh)

    @property
    def outlook(self) -> tuple[float, Outlook] | None:
        return None if self._failure else self._supervisor._outlook

    def begin(self, time: float) -> None:
        """Start for good at the plant's `time`, with what operators have ordered so far."""
        early, self._early = self._early, None
        if early is None:
            return
        if early or self.status:
            self._supervisor = Supervisor(self._file.reactor)
        if self._journal:
            self._recorder = Recorder(self._journal, self._file, None, fresh=True)
        for at, request in early:
            self.operate(time - (clocks.monotonic() - at), request)

    def step(
        self, time: float, samples: Sequence[Sample], surroundings: Surroundings, shift: float
    ) -> Status:
        """Never fails. Call `record` once the command is on its way."""
        began = clocks.monotonic()
        events = dict(surroundings.events)
        status, rests = None, began < self._rest_until
        if not rests:
            if self._failure:
                events["supervisor_failed"] = self._failure[0]
                if self._recorder:
                    self._recorder.break_off()
            self._prepare()
            events |= self._events
            if self._recorder and self._recorder.interrupted:
                events.setdefault("journal_failed", "this reactor's record waits for a snapshot")
            if events != surroundings.events:
                surroundings = replace(surroundings, events=events)
            status = self._try(time, samples, surroundings)
        failed = status is None
        if rests:
            status = self._on_trips(time, samples, surroundings)
        self.status = status or self._fallback(time, surroundings.reaches_plant)
        self.seq += 1
        self.took = clocks.monotonic() - began
        if self._recorder:
            readings = [(s.sensor, s.time, s.value, s.good, s.held) for s in samples]
            decision, reaches = Decision.of(self.status), surroundings.reaches_plant
            folded = {a.name: a.folded_under for a in self.status.alarms if a.folded_under}
            notes = [note.name for note in self.status.notes]
            why = self.status.trace, folded, notes, surroundings.behind
            self._unrecorded = Step(
                time, readings, reaches, events, decision, self.seq, shift, failed, *why
            )
        return self.status

    def _try(self, time: float, samples: Sequence[Sample], around: Surroundings) -> Status | None:
        try:
            status = self._limit.run(lambda: self._supervisor.step(time, samples, around))
        except (Exception, Overrun, SystemExit, KeyboardInterrupt) as error:
            if not self._failure:
                self._log.exception("the supervisor failed; asking for full cooling")
            self._failure = (repr(error)[:200], self._failure[1] if self._failure else time)
            rest = _REST_AFTER_OVERRUN if isinstance(error, Overrun) else _REST_AFTER_FAILURE
            self._rest_until = clocks.monotonic() + rest
            return None
        self._failure, self._events = None, {}
        return status

    def _on_trips(
        self, time: float, samples: Sequence[Sample], around: Surroundings
    ) -> Status | None:
        """Full cooling, and a quench if the trips ask for one."""
        assert self._failure
        events = {**around.events, "supervisor_failed": self._failure[0]}
        alone = Surroundings(around.reaches_plant, events, trips_only=True)
        try:
            return self._limit.run(lambda: self._supervisor.step(time, samples, alone))
        except (Exception, Overrun):
            return None

    def _fallback(self, time: float, reaches_plant: bool) -> Status:
        assert self._failure
        reactor, before, (cause, since) = self._file.reactor, self.status, self._failure
        event = EVENTS["supervisor_failed"]
        message = f"{event.words}: {cause}"
        alarm = Alarm("supervisor_failed", message, event.priority, since, True, False, False, None)
        others = [a for a in before.alarms if a.name != alarm.name] if before else []
        coldest = reactor.jacket.min if reactor.jacket else None
        quench = bool(before and before.command.quench)
        running = before and before.batch_time is not None
        return Status(
            time=time,
            level=Level.EMERGENCY if quench else Level.RECOVERING,
            command=Command(coldest, True, quench, f"Full cooling. {event.words}"),
            in_control=reactor.control.mode == "closed_loop" and reaches_plant,
            batch=before.batch if before else 0,
            batch_time=(before.batch_time or 0) + time - before.time
            if before and running
            else None,
            limit=reactor.vessel.max_temperature,
            blind=True,
            alarms=(alarm, *others),
        )

    def _prepare(self) -> None:
        if self._recorder:
            try:
                self._recorder.prepare(self._supervisor, self._requests.seen)
            except Exception as error:
                self._blame_journal(error)

    def record(self) -> None:
        step, self._unrecorded = self._unrecorded, None
        if self._recorder and step:
            try:
                self._recorder.step(step, self.took, self._supervisor, self._requests.seen)
            except Exception as error:
                self._blame_journal(error)

    def _blame_journal(self, error: Exception) -> None:
        self._events["journal_failed"] = f"no snapshot could be taken: {error!r}"[:200]

    def operate(self, time: float, request: Request) -> Reply:
        assert request.order
        self._prepare()
        reply = self._supervisor.operate(time, request.order)
        if self._early is not None and reply.accepted:
            self._early = [*self._early[-99:], (clocks.monotonic(), request)]
        if self._failure and request.action.endswith("_batch"):
            self._rest_until = -math.inf
        self._note(time, request, reply)
        return reply

    def note(self, time: float, request: Request | None, reply: Reply) -> None:
        """Record a command that is no order to the supervisor."""
        self._prepare()
        self._note(time, request, reply)

    def _note(self, time: float, request: Request | None, reply: Reply) -> None:
        if self._recorder:
            self._recorder.operation(Operation(time, request, reply.accepted, reply.message))

    def close(self) -> None:
        if self._recorder and not self._failure:
            self._recorder.checkpoint(self._supervisor, self._requests.seen)
