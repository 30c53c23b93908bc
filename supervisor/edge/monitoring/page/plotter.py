"""Works out the forecast's curves for the reactors that someone is looking at.

The models may be run only by the control thread. So it does this while it has nothing else to do,
in slices that are shorter than a step, and looks at the network between any two.
"""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from supervisor.edge.monitoring.page.curves import Curves, curves
from supervisor.edge.session import Session

_AHEAD = 30.0  # reaction times: an hour at the default pace
_SHARE = 0.05  # of the control thread's time, at most
_LOOK_EVERY = 0.5
_WANTED_FOR = 3.0  # s after the last request
_GOOD_FOR = 30.0  # s after a newer forecast cycle


class _Plot(NamedTuple):
    curves: Curves | None
    cycle: tuple[int, float]
    """The batch, and the time of the forecast cycle."""
    current_at: float


class Plotter:
    def __init__(self) -> None:
        self._wanted: dict[Session, float] = {}
        self._plots: dict[Session, _Plot] = {}
        self._job: Iterator[None] | None = None
        self._spent, self._rest_until = 0.0, -math.inf

    def ask(self, session: Session, batch: int) -> Curves | None:
        """From any thread. It never waits: the answer is ready for a later request."""
        self._wanted[session] = now = time.monotonic()
        plot = self._plots.get(session)
        good = plot and plot.cycle[0] == batch and now - plot.current_at < _GOOD_FOR
        return plot.curves if plot and good else None

    def work(self) -> bool:
        """One slice, between steps. Returns whether another is waiting."""
        if not (self._job or self._wanted) or (began := time.monotonic()) < self._rest_until:
            return False
        self._job = self._job or self._round()
        more = next(self._job, False) is None
        self._spent += time.monotonic() - began
        if not more:
            self._rest_until = time.monotonic() + max(_LOOK_EVERY, self._spent / _SHARE)
            self._job, self._spent = None, 0.0
        return more

    def _round(self) -> Iterator[None]:
        """Renews the plot that has waited longest."""
        now, stale = time.monotonic(), []
        for session, asked_at in self._wanted.copy().items():
            ahead, plot = session.outlook, self._plots.get(session)
            if now - asked_at > _WANTED_FOR:
                del self._wanted[session]
            elif not (ahead and session.status):
                self._plots.pop(session, None)
            elif plot and plot.cycle == (session.status.batch, ahead[0]):
                self._plots[session] = plot._replace(current_at=now)
            else:
                stale.append((plot.current_at if plot else -math.inf, session))
        if stale:
            yield from self._plot(min(stale, key=lambda pair: pair[0])[1])

    def _plot(self, session: Session) -> Iterator[None]:
        assert session.outlook and session.status
        (at, outlook), batch, reactor = session.outlook, session.status.batch, session.reactor
        try:
            found = yield from curves(outlook, at, _AHEAD * reactor.reaction_time, reactor.horizon)
        except Exception:  # a picture is not worth the protection
            found = None
        self._plots[session] = _Plot(found, (batch, at), time.monotonic())
