"""Starts the worker processes, sends them requests, and replaces one that is late or has ended.

Nothing here blocks. The module imports no model, so that workers can start before the main
process has finished its own imports.
"""

import os
import selectors
import socket
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from supervisor.edge.workers.wire import Failure, Unfinished, encode, take_message

LONGEST_STEP = 5.0
_LONGEST_START = 120.0
_RESTART_EVERY = 1.0  # s at least, so that a worker that cannot start does not use up a core
_LONGEST_TICK = 0.5  # s that count between two checks, so that a paused machine blames no worker
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class _Request(NamedTuple):
    call: object
    done: Callable[[Any], None]
    limit: float
    background: bool


class Worker:
    """One process, and after its end the next. It serves its requests in the order given."""

    def __init__(self, selector: selectors.BaseSelector, compiled: bool) -> None:
        self.generation = 0
        """Counts the processes that have ended. Each takes its supervisors with it."""
        self.reactors = 0
        self.on_loss: Callable[[str], None] = lambda _: None
        self._selector, self._compiled = selector, compiled
        self._sent: deque[_Request] = deque()
        self._background: deque[_Request] = deque()
        self._background_sent = False
        self._received, self._unsent = bytearray(), bytearray()
        self._process: subprocess.Popen[bytes] | None = None
        self._ended: list[subprocess.Popen[bytes]] = []
        self._socket: socket.socket | None = None
        self._checked_at = self._started_at = time.monotonic()
        self._start()

    def _start(self) -> None:
        self._started_at, self._silent_for, self._imported = time.monotonic(), 0.0, False
        command = [sys.executable, "-P", "-m", __package__, *["--compiled"] * self._compiled]
        environment = _ONE_THREAD | os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        try:
            ours, theirs = socket.socketpair()
            with theirs:
                self._process = subprocess.Popen(command, stdin=theirs.fileno(), env=environment)
        except OSError as error:
            self._lose(Failure("crashed", f"no worker could be started: {error.strerror}"))
            return
        ours.setblocking(False)
        self._socket = ours
        self._selector.register(ours, selectors.EVENT_READ, self)
        self._write()

    def ask(
        self,
        call: Callable[[Any], object],
        done: Callable[[Any], None],
        limit: float = LONGEST_STEP,
        background: bool = False,
    ) -> None:
        """Run `call(host)` in the worker, and later pass its result or a `Failure` to `done`.

        The worker is killed if the call takes over `limit` seconds. Background requests go one at
        a time, so that a step waits for one at most. A call that returns a generator is run in
        slices, of which all but the first are background requests.
        """
        request = _Request(call, done, limit, background)
        if background:
            self._background.append(request)
            self._send_background()
        else:
            self._send(request)

    def _send_background(self) -> None:
        if self._background and not self._background_sent:
            self._background_sent = True
            self._send(self._background.popleft())

    def _send(self, request: _Request) -> None:
        self._unsent += encode(request.call)
        self._sent.append(request)
        self._write()

    def _write(self) -> None:
        if not self._socket:
            return
        # If the worker has ended, the next read says so.
        with suppress(BlockingIOError, ConnectionError):
            del self._unsent[: self._socket.send(self._unsent)]
        events = selectors.EVENT_READ | (selectors.EVENT_WRITE if self._unsent else 0)
        self._selector.modify(self._socket, events, self)

    def serve(self, events: int) -> None:
        """Call when the selector reports the socket."""
        if events & selectors.EVENT_WRITE:
            self._write()
        if not (self._socket and events & selectors.EVENT_READ):
            return
        try:
            data = self._socket.recv(1 << 16)
        except BlockingIOError:
            return
        except ConnectionError:
            data = b""
        if not data:
            self._lose(Failure("crashed", "the worker process ended"))
            return
        self._received += data
        self._silent_for = 0.0
        self._take_answers()

    def _take_answers(self) -> None:
        while message := take_message(self._received):
            self._take(*message)

    def _take(self, answer: object) -> None:
        if not self._imported:
            self._imported = True
            return
        request = self._sent.popleft()
        self._background_sent &= not request.background
        if isinstance(answer, Unfinished):
            self._background.append(request._replace(call=answer, background=True))
        else:
            request.done(answer)
        self._send_background()

    def check(self, now: float) -> None:
        """Call several times a second."""
        tick, self._checked_at = min(now - self._checked_at, _LONGEST_TICK), now
        self._take_answers()  # any that an error in a caller has left
        self._send_background()
        self._ended = [process for process in self._ended if process.poll() is None]
        if not self._socket:
            if now - self._started_at >= _RESTART_EVERY:
                self._start()
        elif self._sent:
            self._silent_for += tick
            limit = self._sent[0].limit if self._imported else _LONGEST_START
            if self._silent_for > limit:
                self._lose(Failure("hung", f"the worker gave no answer for {limit:g} s"))

    def _lose(self, failure: Failure) -> None:
        """The oldest request is the one that the process was working on."""
        self._kill()
        requests = [*self._sent, *self._background]
        self._sent, self._background, self._background_sent = deque(), deque(), False
        self._received, self._unsent = bytearray(), bytearray()
        self.generation += 1
        self.on_loss(failure.cause)
        for place, request in enumerate(requests):
            request.done(failure._replace(kind="interrupted") if place else failure)

    def _kill(self) -> None:
        if self._socket:
            self._selector.unregister(self._socket)
            self._socket.close()
        if self._process:
            self._process.kill()
            self._ended.append(self._process)
        self._socket = self._process = None

    def close(self) -> None:
        self._kill()
        for process in self._ended:
            with suppress(subprocess.TimeoutExpired):
                process.wait(1.0)


class Pool:
    """At most `size` workers. The main loop waits on `selector`, for them and for the network."""

    def __init__(self, size: int, compiled: bool, reactors: int) -> None:
        self.selector = selectors.DefaultSelector()
        self.on_loss: Callable[[str], None] = lambda _: None
        self._size, self._compiled = size, compiled
        self._workers: list[Worker] = []
        for _ in range(min(size, reactors)):
            self._add()

    def _add(self) -> None:
        worker = Worker(self.selector, self._compiled)
        worker.on_loss = lambda cause: self.on_loss(cause)
        self._workers.append(worker)

    def assign(self) -> Worker:
        """The worker for one more reactor."""
        if len(self._workers) < self._size and all(worker.reactors for worker in self._workers):
            self._add()
        worker = min(self._workers, key=lambda worker: worker.reactors)
        worker.reactors += 1
        return worker

    def check(self, now: float) -> None:
        for worker in self._workers:
            worker.check(now)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
        self.selector.close()
