"""Keeps the kernel from delivering old commands when a broken network heals."""

import socket
import struct
from typing import Any


def discard_unsent_on_close(connection: Any, discard: bool = True) -> None:
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", discard, 0))


def limit_lifetime(connection: Any, seconds: float) -> None:
    """Data that is not acknowledged within this time ends the connection, and is never sent."""
    discard_unsent_on_close(connection)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        limit = round(1000 * min(seconds, 3600))
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, limit)
