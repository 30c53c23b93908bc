"""A process's connections to PLCs, and the way from their threads into its main loop."""

import queue
import selectors
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from supervisor.config.gateway_addresses import OPC_UA
from supervisor.config.gateway_plc import Access
from supervisor.edge.plc.connection import Connection, Member
from supervisor.edge.plc.driver import News, client_module

_LONGEST_STOP = 2.0


def check_access(access: Access, certificates: Path) -> None:
    """Raises InputError if a library, a certificate or a password is missing on this machine."""
    if access.url:
        module = client_module(access.url.scheme)
        if access.url.scheme == OPC_UA:
            module.read_secrets(access, certificates)


class Hub:
    def __init__(self, selector: selectors.BaseSelector, certificates: Path) -> None:
        """Whoever waits on `selector` calls the method `serve` of each ready key's data."""
        self._certificates = certificates
        self._connections: dict[tuple[object, ...], Connection] = {}
        self._news: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._bell, self._ringer = socket.socketpair()
        self._ringer.setblocking(False)
        self._rung = False
        selector.register(self._bell, selectors.EVENT_READ, self)

    def join(self, access: Access, member: Member) -> Connection:
        """Reactors with the same server and login share a connection."""
        assert access.url
        security = access.security if access.url.scheme == OPC_UA else None
        key = (access.url, security, access.username, access.password_file)
        if key not in self._connections:
            make_driver = partial(
                client_module(access.url.scheme).Client, access, self._certificates
            )
            self._connections[key] = Connection(access.url, make_driver)
        self._connections[key].join(member)
        return self._connections[key]

    def prune(self) -> None:
        """Close the connections that no reactor uses any longer."""
        for key, connection in list(self._connections.items()):
            if not connection.members:
                self._connections.pop(key).close()

    def close(self) -> None:
        """A small PLC has few sessions, so they are ended, if it answers."""
        for connection in self._connections.values():
            connection.close()
        end = time.monotonic() + _LONGEST_STOP
        for connection in self._connections.values():
            connection.thread.join(max(end - time.monotonic(), 0))
        self._bell.close()
        self._ringer.close()

    def relay(self, listener: Callable[[News], None]) -> Callable[[News], None]:
        """A function for any thread, which has `listener` called in the main loop."""

        def tell(news: News) -> None:
            self._news.put(partial(listener, news))
            if not self._rung:
                self._rung = True
                with suppress(OSError):
                    self._ringer.send(b"!")

        return tell

    def serve(self, _events: int) -> None:
        self._bell.recv(4096)
        self._rung = False
        while not self._news.empty():
            self._news.get()()
