"""Tells the user what a run is waiting for, so that a missing connection is never silent."""

import math
import sys
import time
from collections.abc import Callable

from supervisor.config import InputError
from supervisor.config.units import duration

_SAID_AFTER, _REPEATED_AFTER = 3.0, 30.0  # s


class Notice:
    def __init__(self) -> None:
        self._what: str | None = None
        self._due = math.inf

    def update(self, what: str | None) -> None:
        """`what` completes "Waiting for", or is None if nothing is missing."""
        now = time.monotonic()
        if what != self._what:
            self._what, self._due = what, now + _SAID_AFTER
        if what and now >= self._due:
            print(f"Waiting for {what}.", file=sys.stderr, flush=True)
            self._due = now + _REPEATED_AFTER


def wait_until(missing: Callable[[], str | None], timeout: float) -> None:
    """Call `missing`, which must take a moment, until it returns None."""
    notice, deadline = Notice(), time.monotonic() + timeout
    while what := missing():
        notice.update(what)
        if time.monotonic() > deadline:
            raise InputError(f"waited {duration(timeout)} for {what}")
