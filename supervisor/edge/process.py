"""Sets up the interpreter for a loop that must not pause."""

import gc
import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SWITCH_INTERVAL = 0.0002  # how long a scrape may keep the interpreter from the loop
_NEVER = 2**31 - 1
_LOOK_EVERY = 60.0
_GROWTH = 1.25
_AT_LEAST_EVERY = 3600.0  # a few large arrays would not show as growth


@contextmanager
def tuned() -> Iterator[None]:
    """Enter it before the heavy imports. Full garbage collections are left to a `Sweeper`."""
    interval, thresholds = sys.getswitchinterval(), gc.get_threshold()
    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.set_threshold(*thresholds[:2], _NEVER)
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)  # each reactor has a socket
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        gc.set_threshold(*thresholds)


class Sweeper:
    """A full collection stops every reactor, so it is rare unless memory really grows.

    Python's own rule counts the objects that have lived a while, even if they have gone since, and
    a batch's history makes those without end.
    """

    def __init__(self, now: float) -> None:
        gc.freeze()  # what is loaded stays, and need never be walked
        self._blocks = sys.getallocatedblocks()
        self._looked_at = self._swept_at = now

    def tend(self, now: float) -> None:
        if now - self._looked_at >= _LOOK_EVERY:
            self._looked_at = now
            grown = sys.getallocatedblocks() > _GROWTH * self._blocks
            if grown or now - self._swept_at >= _AT_LEAST_EVERY:
                gc.collect()
                self._blocks, self._swept_at = sys.getallocatedblocks(), now
