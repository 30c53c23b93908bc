"""A worker process. It answers the requests on its standard input, which is a socket."""

import ctypes
import signal
import socket
import sys
import time
import traceback
from collections.abc import Generator
from contextlib import suppress
from itertools import count
from typing import Any

from supervisor.edge.process import Sweeper, tuned
from supervisor.edge.workers.wire import Failure, Unfinished, encode, take_message

_SLICE = 0.01  # s of a long request before other requests have their turn
_PR_SET_PDEATHSIG = 1


class _Server:
    def __init__(self, host: object) -> None:
        self._host, self._numbers = host, count()
        self._unfinished: dict[int, Generator[None, None, object]] = {}

    def answer(self, request: Any) -> bytes:
        try:
            if isinstance(request, Unfinished):
                result = self._unfinished.pop(request.number)
            else:
                result = request(self._host)
            return encode(self._advance(result) if isinstance(result, Generator) else result)
        except BaseException as error:  # a plugged-in policy may even call sys.exit
            return encode(Failure("raised", repr(error)[:200], traceback.format_exc()))

    def _advance(self, task: Generator[None, None, object]) -> object:
        end = time.monotonic() + _SLICE
        try:
            while time.monotonic() < end:
                next(task)
        except StopIteration as finished:
            return finished.value
        self._unfinished[number := next(self._numbers)] = task
        return Unfinished(number)


def _serve(main: socket.socket) -> None:
    from supervisor.edge.workers.host import Host

    server, sweeper = _Server(Host(compiled="--compiled" in sys.argv)), Sweeper(time.monotonic())
    main.sendall(encode(None))  # says that the imports are done
    received = bytearray()
    while data := main.recv(1 << 18):
        received += data
        while message := take_message(received):
            main.sendall(server.answer(*message))
        sweeper.tend(time.monotonic())


if __name__ == "__main__":
    # The main process decides when a worker ends. The kernel ends it if the main process is killed.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    with tuned(), suppress(ConnectionError), socket.socket(fileno=0) as connection:
        _serve(connection)
