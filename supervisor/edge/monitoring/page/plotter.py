"""Has the workers work out the forecast's curves for the reactors that someone is looking at."""

import math
import time
from functools import partial
from typing import NamedTuple

from supervisor.core import Status
from supervisor.edge.session import Session
from supervisor.edge.workers.host import Plot
from supervisor.forecast.curves import Curves
from supervisor.forecast.outlook import Figures

_SHARE, _SHARE_IF_OUTDATED = 0.05, 0.25  # of the time, at most
_LOOK_EVERY = 0.5
_WANTED_FOR = 3.0  # s after the last request
_GOOD_FOR = 30.0  # s after a newer forecast cycle
_RECENT = 4.0  # reaction times
_SAME_PEAK = 5.0  # K


class _Plotted(NamedTuple):
    plot: Plot | None
    asked_on: Status
    checked_at: float

    def fits(self, session: Session, status: Status) -> bool:
        """A drill's time may have run far ahead since."""
        recent = status.time - self.asked_on.time < _RECENT * session.reactor.reaction_time
        alike = self.plot is not None and agree(self.plot.figures, status)
        return recent and alike and status.batch == self.asked_on.batch


def agree(figures: Figures, status: Status) -> bool:
    """Whether the curves that go with these `figures` may stand beside those of a newer status."""
    if (peak := status.peak_temperature) is None:
        return False
    near = abs(figures.peak - peak) < _SAME_PEAK or min(figures.peak, peak) >= status.limit
    return near and (figures.time_to_no_return is None) == (status.time_to_no_return is None)


class Plotter:
    def __init__(self) -> None:
        self._wanted: dict[Session, float] = {}
        self._plots: dict[Session, _Plotted] = {}
        self._done_at, self._took = -math.inf, 0.0

    def ask(self, session: Session, status: Status) -> Curves | None:
        """From any thread. It never waits: the answer is ready for a later request."""
        self._wanted[session] = now = time.monotonic()
        kept = self._plots.get(session)
        good = kept and now - kept.checked_at < _GOOD_FOR and kept.fits(session, status)
        return kept.plot.curves if kept and kept.plot and good else None

    def _is_outdated(self, session: Session) -> bool:
        kept, status = self._plots.get(session), session.status
        if not (kept and kept.plot and status and status.peak_temperature):
            return False
        return not kept.fits(session, status)

    def _has_rested(self, now: float, share: float) -> bool:
        return now - self._done_at >= max(_LOOK_EVERY, min(self._took / share, _GOOD_FOR / 2))

    def work(self, now: float) -> None:
        """Renew a plot that is outdated, or else the one that has waited longest, if it is time."""
        if not (self._wanted and self._has_rested(now, _SHARE_IF_OUTDATED)):
            return
        checked = {}
        for session, asked_at in self._wanted.copy().items():
            if now - asked_at > _WANTED_FOR:
                del self._wanted[session]
                self._plots.pop(session, None)
            elif session.status:
                kept = self._plots.get(session)
                checked[session] = kept.checked_at if kept else -math.inf
        due = [*checked] if self._has_rested(now, _SHARE) else [*filter(self._is_outdated, checked)]
        if not due:
            return
        session = min(due, key=checked.__getitem__)
        assert session.status
        status, before = session.status, self._plots.get(session)
        known = before.plot if before and before.asked_on.batch == status.batch else None
        self._done_at = math.inf
        keep = partial(self._keep, session, status, now, known)
        session.runner.plot(known.forecast_at if known else None, keep)

    def _keep(
        self, session: Session, status: Status, began: float, known: Plot | None, plot: Plot | None
    ) -> None:
        self._done_at = now = time.monotonic()
        self._took = now - began
        self._plots[session] = _Plotted(known if plot and not plot.curves else plot, status, now)
