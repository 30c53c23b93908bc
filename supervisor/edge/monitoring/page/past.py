"""The trend from before a restart, read from the journal when a page first asks for it."""

import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

from supervisor.config import InputError, Reactor
from supervisor.edge.journal.entries import Step
from supervisor.edge.journal.store import reading
from supervisor.edge.monitoring.trend import POINTS, Trend


class Past:
    def __init__(self, journal: Path | None) -> None:
        self._journal, self._one_at_a_time = journal, threading.Lock()
        self._found: dict[str, Future[list[list[float]]]] = {}

    def forget(self) -> None:
        self._found = {}

    def rows(self, reactor: Reactor, now: float) -> list[list[float]]:
        """None at first, since it never waits for the disk."""
        mine: Future[list[list[float]]] = Future()
        found = self._found.setdefault(reactor.name, mine)
        if found is mine and self._journal:
            task = self._journal, reactor, now, found
            threading.Thread(target=self._read, args=task, name="past", daemon=True).start()
        return found.result() if found.done() else []

    def _read(
        self, journal: Path, reactor: Reactor, now: float, found: Future[list[list[float]]]
    ) -> None:
        trend, steps = Trend(reactor), list[Step]()
        with self._one_at_a_time, suppress(InputError), reading(journal) as store:
            rested_at = time.thread_time()
            for some in store.steps_backwards(reactor.name):
                steps += some
                if some[-1].time < now - POINTS * trend.stride:
                    break
                time.sleep(4 * (time.thread_time() - rested_at))  # the cycles come first
                rested_at = time.thread_time()
        trend.add_recorded(reversed(steps))
        found.set_result(trend.rows())
