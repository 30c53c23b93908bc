"""The supervisors inside one worker process, and what the main process can ask of them."""

import time
import zlib
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext
from contextvars import copy_context
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from supervisor.config import Reactor
from supervisor.core import Status, Supervisor
from supervisor.core.orders import Order, Reply
from supervisor.edge.journal.entries import Inputs, Step, decode_body, pack
from supervisor.edge.journal.resume import Resumed, apply, finished_batches, resume
from supervisor.edge.journal.store import FAILURES, Row, Store
from supervisor.edge.reactor_file import ReactorFile
from supervisor.forecast.curves import Curves
from supervisor.forecast.outlook import Figures
from supervisor.guards.fouling import BatchRecord
from supervisor.model.kernel import machine_code

_PLOT_AHEAD = 30.0  # reaction times: an hour by default

Result = TypeVar("Result")


class Loaded(NamedTuple):
    snapshot: bytes
    """Packed for the journal."""
    batches: tuple[BatchRecord, ...]
    resumed: Resumed | None = None
    damage: str | None = None
    """What was wrong with the journal."""


class Stepped(NamedTuple):
    status: Status
    took: float
    batches: tuple[BatchRecord, ...] | None = None
    """All that the supervisor remembers, if one has been finished in this step."""


class Plot(NamedTuple):
    forecast_at: float
    figures: Figures
    curves: Curves | None
    """None if the caller has those of this forecast already."""


class Host:
    """The main process gives each supervisor a `key`."""

    def __init__(self, compiled: bool) -> None:
        self._supervisors: dict[int, Supervisor] = {}
        with machine_code(build=False) if compiled else nullcontext():
            self._building = copy_context()

    def _make(self, reactor: Reactor, earlier: Sequence[BatchRecord] = ()) -> Supervisor:
        return self._building.run(Supervisor, reactor, earlier)

    def _call(self, key: int, call: Callable[[Supervisor], Result]) -> Result:
        """A recipe's models are built when it is first used, and then need their machine code."""
        supervisor = self._supervisors[key]
        return (
            self._building.run(call, supervisor) if supervisor.reactor.recipes else call(supervisor)
        )

    def _keep(self, key: int, supervisor: Supervisor) -> Loaded:
        self._supervisors[key] = supervisor
        return Loaded(self.snapshot(key), supervisor.batches)

    def start(self, key: int, reactor: Reactor) -> Loaded:
        return self._keep(key, self._make(reactor))

    def resume(
        self, key: int, file: ReactorFile, journal: Path, last: Step
    ) -> Generator[None, None, Loaded]:
        """Continue from the journal, whose newest step is `last`."""
        try:
            with closing(Store(journal, writable=False, salvages=True)) as store:
                earlier = finished_batches(store, file.reactor.name, last)
                make = partial(self._make, file.reactor, earlier)
                supervisor, resumed = yield from resume(store, file, last, make)
        except FAILURES as error:
            return self.start(key, file.reactor)._replace(damage=str(error))
        damage = str(store.damage) if store.damage else None
        return self._keep(key, supervisor)._replace(resumed=resumed, damage=damage)

    def restore(
        self, key: int, reactor: Reactor, snapshot: bytes, rows: Sequence[Row]
    ) -> Generator[None, None, Loaded]:
        """Continue where another worker ended, from its last snapshot and the entries since."""
        supervisor = self._make(reactor)
        supervisor.restore(zlib.decompress(snapshot))
        for row in rows:
            apply(supervisor, decode_body(row.kind, row.body, row.details))
            yield
        return self._keep(key, supervisor)

    def step(self, key: int, inputs: Inputs) -> Stepped:
        began, before = time.monotonic(), self._supervisors[key].batches
        status = self._call(key, inputs.run)
        batches = self._supervisors[key].batches
        return Stepped(status, time.monotonic() - began, None if batches == before else batches)

    def operate(self, key: int, time: float, order: Order) -> Reply:
        return self._call(key, lambda supervisor: supervisor.operate(time, order))

    def snapshot(self, key: int) -> bytes:
        return pack(self._supervisors[key].snapshot())

    def plot(self, key: int, known: float | None) -> Generator[None, None, Plot | None]:
        """The curves of the newest forecast, unless that is the one made at `known`."""
        supervisor = self._supervisors[key]
        forecast, reactor = supervisor.forecast, supervisor.reactor
        if not (forecast and forecast.source and forecast.figures):
            return None
        if (at := forecast.source.time) == known:
            return Plot(at, forecast.figures, None)
        span = _PLOT_AHEAD * reactor.reaction_time
        return Plot(at, forecast.figures, (yield from forecast.curves(span, reactor.horizon)))

    def drop(self, key: int) -> None:
        self._supervisors.pop(key, None)
