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
from supervisor.edge.journal.resume import Resumed, apply, resume
from supervisor.edge.journal.store import FAILURES, Row, Store
from supervisor.edge.reactor_file import ReactorFile
from supervisor.forecast.curves import Curves
from supervisor.model.kernel import machine_code

_PLOT_AHEAD = 30.0  # reaction times: an hour by default

Result = TypeVar("Result")


class Loaded(NamedTuple):
    snapshot: bytes
    """Packed for the journal."""
    resumed: Resumed | None = None
    damage: str | None = None
    """What was wrong with the journal."""


class Stepped(NamedTuple):
    status: Status
    took: float


class Plot(NamedTuple):
    forecast_at: float
    curves: Curves | None
    """None if the caller has those of this forecast already."""


class Host:
    """The main process gives each supervisor a `key`."""

    def __init__(self, compiled: bool) -> None:
        self._supervisors: dict[int, Supervisor] = {}
        with machine_code(build=False) if compiled else nullcontext():
            self._building = copy_context()

    def _make(self, reactor: Reactor) -> Supervisor:
        return self._building.run(Supervisor, reactor)

    def _call(self, key: int, call: Callable[[Supervisor], Result]) -> Result:
        """A recipe's models are built when it is first used, and then need their machine code."""
        supervisor = self._supervisors[key]
        return (
            self._building.run(call, supervisor) if supervisor.reactor.recipes else call(supervisor)
        )

    def _keep(self, key: int, supervisor: Supervisor) -> bytes:
        self._supervisors[key] = supervisor
        return self.snapshot(key)

    def start(self, key: int, reactor: Reactor) -> Loaded:
        return Loaded(self._keep(key, self._make(reactor)))

    def resume(
        self, key: int, file: ReactorFile, journal: Path, last: Step
    ) -> Generator[None, None, Loaded]:
        """Continue from the journal, whose newest step is `last`."""
        make = partial(self._make, file.reactor)
        try:
            with closing(Store(journal, writable=False, salvages=True)) as store:
                supervisor, resumed = yield from resume(store, file, last, make)
        except FAILURES as error:
            return Loaded(self._keep(key, make()), damage=str(error))
        damage = str(store.damage) if store.damage else None
        return Loaded(self._keep(key, supervisor), resumed, damage)

    def restore(
        self, key: int, reactor: Reactor, snapshot: bytes, rows: Sequence[Row]
    ) -> Generator[None, None, Loaded]:
        """Continue where another worker ended, from its last snapshot and the entries since."""
        supervisor = self._make(reactor)
        supervisor.restore(zlib.decompress(snapshot))
        for row in rows:
            apply(supervisor, decode_body(row.kind, row.body, row.details))
            yield
        return Loaded(self._keep(key, supervisor))

    def step(self, key: int, inputs: Inputs) -> Stepped:
        began = time.monotonic()
        status = self._call(key, inputs.run)
        return Stepped(status, time.monotonic() - began)

    def operate(self, key: int, time: float, order: Order) -> Reply:
        return self._call(key, lambda supervisor: supervisor.operate(time, order))

    def snapshot(self, key: int) -> bytes:
        return pack(self._supervisors[key].snapshot())

    def plot(self, key: int, known: float | None) -> Generator[None, None, Plot | None]:
        """The curves of the newest forecast, unless that is the one made at `known`."""
        supervisor = self._supervisors[key]
        forecast, reactor = supervisor.forecast, supervisor.reactor
        if not (forecast and forecast.cycle):
            return None
        if (at := forecast.cycle.time) == known:
            return Plot(at, None)
        span = _PLOT_AHEAD * reactor.reaction_time
        return Plot(at, (yield from forecast.curves(span, reactor.horizon)))

    def drop(self, key: int) -> None:
        self._supervisors.pop(key, None)
