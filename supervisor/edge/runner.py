"""One supervisor in a worker process: loads it, calls it, records the calls, and restores it."""

import time as clocks
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from policies import Command
from supervisor.core.orders import Reply
from supervisor.edge.journal.entries import Decision, Inputs, Operation, Step
from supervisor.edge.journal.recorder import Recorder
from supervisor.edge.journal.writer import Journal
from supervisor.edge.operators import Request, RequestCheck
from supervisor.edge.reactor_file import ReactorFile
from supervisor.edge.workers.caller import Caller
from supervisor.edge.workers.host import Host, Loaded, Plot, Stepped
from supervisor.edge.workers.pool import Worker
from supervisor.edge.workers.wire import Failure
from supervisor.guards.fouling import BatchRecord

_LONGEST_LOAD = 60.0  # s for a snapshot, or for a slice that may have to build a model's functions
_MOST_EARLY_ORDERS = 100
_KEYS = count()


class Runner:
    """Until a reading tells the plant's time, the supervisor is provisional and not recorded."""

    def __init__(
        self,
        file: ReactorFile,
        last: Step | None,
        journal: Journal | None,
        requests: RequestCheck,
        worker: Worker,
        wake: Callable[[], None],
        log: Any,
    ) -> None:
        """`last` is the newest step in the journal. `wake` is called when it has become ready."""
        self.decision: Decision | None = None
        """The supervisor's last, if it is known."""
        self.shelves: dict[str, float] = {}
        """By alarm, the end of its shelving in process time."""
        self.unapplied_shelves: dict[str, float] = {}
        """Those that the supervisor gets with its next step."""
        self.events: dict[str, str] = {}
        """For the next step."""
        self.failure: str | None = None
        """Why the supervisor did not answer the last step."""
        self.snapshotting = False
        self.loading_since: float | None = clocks.monotonic()
        self._file, self._journal, self._requests = file, journal, requests
        self._worker, self._log = worker, log
        self._caller = Caller(worker, wake, self._on_failure)
        self.newest_step = (last, clocks.time()) if last else None
        """With the epoch time at which it was recorded."""
        self._to_resume, self._epoch = last, journal.epoch if journal else 0
        self._written = journal.mark() if journal else None
        self._recorder = Recorder(journal, file, last)
        self._early: list[tuple[float, Request]] | None = None if last else []
        self._redo: list[tuple[float, Request]] = []
        self._key, self._generation = -1, -1
        self._used = False

    @property
    def resuming(self) -> bool:
        """It has yet to read its past from the journal."""
        return self._to_resume is not None

    @property
    def batches(self) -> tuple[BatchRecord, ...]:
        """The finished ones, oldest first. Any thread may read them."""
        return self._recorder.batches

    @property
    def provisional(self) -> bool:
        return self._early is not None

    @property
    def _loaded(self) -> bool:
        return self._generation == self._worker.generation

    def prepare(self) -> bool:
        """Do what must come before a call. Returns whether one can be made now."""
        caller = self._caller
        while not (caller.busy or caller.closed):
            if not self._loaded and not caller.resting:
                self._load()
                return False
            if caller.repeat_interrupted():
                continue
            if not self._redo:
                return True
            self.operate(*self._redo.pop(0), lambda _: None)
        return False

    def begin(self, time: float) -> None:
        """Start for good at the plant's `time`, with what operators have ordered so far."""
        early, self._early = self._early, None
        if early is None:
            return
        self._redo = [(time - (clocks.monotonic() - at), request) for at, request in early]
        if self._used:
            self._unload()
            self._recorder.snapshot = self.decision = None

    def _unload(self) -> None:
        if self._loaded:
            self._worker.ask(partial(Host.drop, key=self._key), lambda _: None)
        self._generation = -1

    def _load(self) -> None:
        recorder, journal, reactor = self._recorder, self._journal, self._file.reactor
        self._key = key = next(_KEYS)
        self.loading_since = self.loading_since or clocks.monotonic()
        call: Callable[[Host], object]
        if recorder.snapshot:
            snapshot, rows = recorder.snapshot, recorder.rows
            call = partial(Host.restore, key=key, reactor=reactor, snapshot=snapshot, rows=rows)
        elif journal and (last := self._to_resume):
            if self._written and not journal.has_written(self._written):
                return
            path = journal.path_in(self._epoch)
            call = partial(Host.resume, key=key, file=self._file, journal=path, last=last)
        else:
            call = partial(Host.start, key=key, reactor=reactor)
        self._caller.call(call, self._on_loaded, lambda: None, _LONGEST_LOAD)

    def _on_loaded(self, loaded: Loaded | None) -> None:
        self.loading_since = None
        last, self._to_resume = self._to_resume, None
        if loaded is None:  # the next try begins without the past, which may be the cause
            self._caller.rest()
            self._recorder.snapshot, self.decision = None, None
            return
        self._generation, follows = self._worker.generation, False
        self._recorder.batches = loaded.batches
        if self._recorder.snapshot:
            self._log.info("restored in a new worker")
            self.decision = self.decision if self._recorder.follows else None
            self.shelve({} if self._recorder.follows else self.shelves)
            return
        if last and (resumed := loaded.resumed):
            self.decision, follows = resumed.decision, not resumed.recomputed
            self.events |= resumed.events
            self.shelve(resumed.shelves | self.shelves)
            how = f"from its readings, as {resumed.recomputed}" if resumed.recomputed else "exactly"
            self._log.info("resumed", batch=last.decision.batch, how=how)
        else:
            self.shelve(self.shelves)
        if loaded.damage and self._journal:
            self._journal.report_damage(self._epoch, loaded.damage)
        self._recorder.open(loaded.snapshot, follows, self._requests.seen)
        if follows and loaded.resumed and loaded.resumed.digest != self._file.digest:
            self._recorder.use_file(self._file)

    def use_file(self, file: ReactorFile) -> None:
        """Go on under a file of the same meaning."""
        self._file = file
        self._recorder.use_file(file)

    def shelve(self, shelves: dict[str, float]) -> None:
        """Keep these shelves, and give them to the supervisor."""
        self.unapplied_shelves |= shelves
        self.shelves = self.shelves | shelves

    def _on_failure(self, failure: Failure) -> None:
        if not self.failure:
            told = {"cause": failure.cause, "exception": failure.traceback}
            self._log.error("the supervisor failed; asking for full cooling", **told)
        self.failure = failure.cause
        self._recorder.follows &= failure.kind != "raised"

    def step(self, inputs: Inputs, done: Callable[[Inputs, Stepped | None], None]) -> None:
        """`done` gets what the supervisor was given and its answer, and must call `record`."""
        if not self._loaded:
            done(inputs, None)
            return
        events = inputs.events | self.events
        if self.failure:
            events["supervisor_failed"] = self.failure
        if self._early is None and self._recorder.interrupted:
            events.setdefault("journal_failed", "this reactor's record waits for a snapshot")
        given = inputs._replace(events=events, shelves=dict(self.unapplied_shelves))

        def stepped(answer: Stepped | None) -> None:
            if answer:
                self.failure = None
                self._caller.forget_crashes()
                self.events = {n: words for n, words in self.events.items() if n not in events}
                self.unapplied_shelves = {
                    name: end
                    for name, end in self.unapplied_shelves.items()
                    if given.shelves.get(name) != end
                }
                self.shelves = {name: end for name, end in self.shelves.items() if end > given.time}
                self.decision = Decision.of(answer.status)
                self._recorder.batches = answer.batches or self._recorder.batches
            done(given, answer)

        self._used = True
        call = partial(Host.step, key=self._key, inputs=given)
        self._caller.call(call, stepped, partial(self.step, inputs, done))

    @property
    def decided(self) -> Command:
        """The action that the supervisor is known to hold."""
        return self.decision.command if self.decision and not self.failure else Command()

    def forget_action(self) -> None:
        """An order may have released what the supervisor last decided."""
        if self.decision:
            self.decision = self.decision._replace(
                jacket_setpoint=None, stop_feed=False, quench=False
            )

    def operate(
        self,
        time: float,
        request: Request,
        done: Callable[[Reply], None],
        instead: Reply | None = None,
    ) -> None:
        """`instead` replaces the supervisor's reply, where the order concerns the service too."""
        assert request.order

        def operated(reply: Reply | None) -> None:
            if reply is None:
                self.note(time, None, reply := Reply(False, f"refused: {self.failure}; try again"))
                self._caller.end_rest()  # an operator may be trying to get it going again
            else:
                reply = instead or reply
                self._keep_order(Operation(time, request, reply.accepted, reply.message))
            done(reply)

        if not self._loaded:
            operated(None)
            return
        self._used = True
        call = partial(Host.operate, key=self._key, time=time, order=request.order)
        self._caller.call(call, operated, partial(self.operate, time, request, done, instead))

    def _keep_order(self, operation: Operation) -> None:
        assert operation.request
        if self._early is None:
            self._recorder.operation(operation)
            self.shelves = dict(self.shelves)
            for shelves in (self.shelves, self.unapplied_shelves):
                operation.change_shelves(shelves)
        elif operation.accepted:
            self._early.append((clocks.monotonic(), operation.request))
            del self._early[:-_MOST_EARLY_ORDERS]

    def note(self, time: float, request: Request | None, reply: Reply) -> None:
        """Record an operator's command that is no order to the supervisor."""
        if self._early is None:
            self._recorder.operation(Operation(time, request, reply.accepted, reply.message))

    def record(self, step: Step, took: float = 0.0) -> None:
        if self._early is None:
            self.newest_step = step, clocks.time()
            self._recorder.step(step, took)
            if not step.failed and self._recorder.wants_snapshot:
                self.take_snapshot()

    def take_snapshot(self) -> None:
        """The answers come in order, so the snapshot follows from all that is recorded by then."""

        def taken(answer: bytes | Failure) -> None:
            self.snapshotting = False
            if isinstance(answer, bytes) and not (self.failure or self._caller.closed):
                self._recorder.checkpoint(answer, self._requests.seen)
            elif isinstance(answer, Failure) and answer.kind == "raised":
                self.events["journal_failed"] = f"no snapshot could be taken: {answer.cause}"

        if self._loaded and self._early is None and not self.snapshotting:
            self.snapshotting = True
            call = partial(Host.snapshot, key=self._key)
            self._worker.ask(call, taken, _LONGEST_LOAD, background=True)

    def plot(self, known: float | None, done: Callable[[Plot | None], None]) -> None:
        if self.failure or not self._loaded:
            done(None)
            return
        call = partial(Host.plot, key=self._key, known=known)
        self._worker.ask(call, lambda a: done(a if isinstance(a, Plot) else None), background=True)

    def close(self) -> None:
        self._unload()
        self._caller.closed = True
        self._worker.reactors -= 1
