"""Has the workers work out the forecast's curves for the reactors that someone is looking at."""

import math
import time
from functools import partial
from typing import NamedTuple

from supervisor.edge.session import Session
from supervisor.edge.workers.host import Plot
from supervisor.forecast.curves import Curves

_SHARE = 0.05  # of the time, at most
_LOOK_EVERY = 0.5
_WANTED_FOR = 3.0  # s after the last request
_GOOD_FOR = 30.0  # s after a newer forecast cycle


class _Plotted(NamedTuple):
    curves: Curves | None
    batch: int
    forecast_at: float | None
    checked_at: float


class Plotter:
    def __init__(self) -> None:
        self._wanted: dict[Session, float] = {}
        self._plots: dict[Session, _Plotted] = {}
        self._rest_until = -math.inf

    def ask(self, session: Session, batch: int) -> Curves | None:
        """From any thread. It never waits: the answer is ready for a later request."""
        self._wanted[session] = now = time.monotonic()
        plot = self._plots.get(session)
        good = plot and plot.batch == batch and now - plot.checked_at < _GOOD_FOR
        return plot.curves if plot and good else None

    def work(self, now: float) -> None:
        """Renew the plot that has waited longest, if it is time for one."""
        if not self._wanted or now < self._rest_until:
            return
        checked = {}
        for session, asked_at in self._wanted.copy().items():
            if now - asked_at > _WANTED_FOR:
                del self._wanted[session]
                self._plots.pop(session, None)
            elif session.status:
                plot = self._plots.get(session)
                checked[session] = plot.checked_at if plot else -math.inf
        if not checked:
            return
        session = min(checked, key=checked.__getitem__)
        assert session.status
        batch, before = session.status.batch, self._plots.get(session)
        known = before.forecast_at if before and before.batch == batch else None
        self._rest_until = math.inf
        session.runner.plot(known, partial(self._keep, session, batch, now))

    def _keep(self, session: Session, batch: int, began: float, plot: Plot | None) -> None:
        now, before = time.monotonic(), self._plots.get(session)
        self._rest_until = now + max(_LOOK_EVERY, min((now - began) / _SHARE, _GOOD_FOR / 2))
        if plot is None:
            self._plots[session] = _Plotted(None, batch, None, now)
        else:
            curves = plot.curves or (before.curves if before else None)
            self._plots[session] = _Plotted(curves, batch, plot.forecast_at, now)
