"""Breaks off a step that does not end, such as a plugged-in policy's endless loop."""

import signal

LONGEST_STEP = 5  # seconds


class Overrun(BaseException):
    """Not an Exception, so that nothing inside the step can swallow it."""


class StepLimit:
    """A context for one step. It counts ticks, so a process that was suspended is not blamed."""

    def __init__(self) -> None:
        self._ticks: int | None = None

    def arm(self) -> None:
        signal.signal(signal.SIGALRM, self._tick)
        signal.setitimer(signal.ITIMER_REAL, 1.0, 1.0)

    def disarm(self) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0.0)

    def _tick(self, *_: object) -> None:
        if self._ticks is not None:
            self._ticks += 1
            if self._ticks > LONGEST_STEP:
                self._ticks = None
                raise Overrun(f"a step took more than {LONGEST_STEP} s")

    def __enter__(self) -> None:
        self._ticks = 0

    def __exit__(self, *_: object) -> None:
        self._ticks = None
