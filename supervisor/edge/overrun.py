"""Deals with a step that is slow or does not end, such as a plugged-in policy's endless loop."""

import signal
from collections.abc import Callable
from contextvars import Context
from dataclasses import dataclass
from typing import TypeVar

LONGEST_STEP = 5  # seconds
_TICK = 0.1
_SLOW_AFTER = 3  # ticks
_MOST_SUSPENDED = 10  # each lies on the stack of the one before

Result = TypeVar("Result")


class Overrun(BaseException):
    """Not an Exception, so that nothing inside the step can swallow it."""


@dataclass(slots=True)
class _Step:
    depth: int
    first_tick: int
    suspended: bool = False


class StepLimit:
    """Counts a timer's ticks, so a process that was stopped for a while is not blamed.

    At each tick of a slow step, `meanwhile` is given some seconds for the other reactors. It runs
    in the signal's handler, with the step suspended beneath it. A thread would not do: only in the
    main thread can one of those steps be broken off in its turn.
    """

    def __init__(self, meanwhile: Callable[[float], None]) -> None:
        self._meanwhile = meanwhile
        self._step: _Step | None = None
        self._ticks = 0

    def arm(self) -> None:
        signal.signal(signal.SIGALRM, self._tick)
        signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)

    def disarm(self) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0.0)

    @property
    def stepping(self) -> bool:
        return self._step is not None

    def run(self, step: Callable[[], Result]) -> Result:
        """Raises Overrun."""
        outer = self._step
        try:
            self._step = _Step(outer.depth + 1 if outer else 0, self._ticks)
            return step()
        finally:
            self._step = outer

    def _tick(self, *_: object) -> None:
        self._ticks += 1
        if (step := self._step) is None or step.suspended:
            return
        # Time spent suspended counts, or steps that hang together would be broken off one by one.
        ticks = self._ticks - step.first_tick
        if ticks * _TICK > LONGEST_STEP:
            raise Overrun(f"a step took more than {LONGEST_STEP} s")
        if ticks >= _SLOW_AFTER and step.depth < _MOST_SUSPENDED:
            step.suspended = True
            try:
                # In a context of its own, since NumPy keeps the step's error settings there.
                Context().run(self._meanwhile, _TICK / 2)
            finally:
                step.suspended = False
