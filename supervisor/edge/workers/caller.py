"""One supervisor's calls to its worker, and the rule for which failures are that supervisor's."""

import math
import time
from collections.abc import Callable
from typing import Any

from supervisor.edge.workers.pool import LONGEST_STEP, Worker
from supervisor.edge.workers.wire import Failure

_REST = 300.0  # s before a supervisor that hung is tried again, since each try delays its worker


class Caller:
    """It has one call under way at most. If the worker is lost, the call can be made again."""

    def __init__(
        self, worker: Worker, wake: Callable[[], None], on_failure: Callable[[Failure], None]
    ) -> None:
        """`wake` is called after each answer, and `on_failure` if the supervisor is to blame."""
        self.busy = self.closed = False
        self._worker, self._wake, self._on_failure = worker, wake, on_failure
        self._interrupted: Callable[[], None] | None = None
        self._crashes, self._rest_until = 0, -math.inf

    @property
    def resting(self) -> bool:
        return time.monotonic() < self._rest_until

    def rest(self) -> None:
        self._rest_until = time.monotonic() + _REST

    def end_rest(self) -> None:
        self._rest_until = -math.inf

    def forget_crashes(self) -> None:
        self._crashes = 0

    def repeat_interrupted(self) -> bool:
        """Returns whether there was a call that the loss of the worker had interrupted."""
        again, self._interrupted = self._interrupted, None
        if again:
            again()
        return again is not None

    def call(
        self,
        call: Callable[[Any], object],
        done: Callable[[Any], None],
        again: Callable[[], None],
        limit: float = LONGEST_STEP,
    ) -> None:
        """`done` gets the result, or None if this supervisor is to blame for a failure."""

        def answered(answer: object) -> None:
            self.busy = False
            if self.closed:
                return
            if not isinstance(answer, Failure):
                done(answer)
            elif self._is_to_blame(answer):
                if answer.kind != "raised":
                    self.rest()
                self._on_failure(answer)
                done(None)
            else:
                self._interrupted = self._interrupted or again
            self._wake()

        self.busy = True
        self._worker.ask(call, answered, limit)

    def _is_to_blame(self, failure: Failure) -> bool:
        """A worker may be killed from outside, so it must end twice in this supervisor's calls."""
        self._crashes += failure.kind == "crashed"
        return self._crashes >= 2 if failure.kind == "crashed" else failure.kind != "interrupted"
