"""What a protocol's client does, and the news that a connection gives to each of its reactors."""

import logging
import socket
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import NamedTuple, Protocol

from supervisor.config import InputError
from supervisor.config.gateway_addresses import MODBUS, OPC_UA
from supervisor.edge.gateway.tag_types import TagType

TIMEOUT = 3.0
"""Seconds for a server to answer a request."""
_CLIENTS = {OPC_UA: ("opcua", "asyncua"), MODBUS: ("modbus", "pymodbus")}


class PlcError(InputError):
    """There is no connection, or it can no longer be used. The message names the cause."""


class Tag(NamedTuple):
    """A tag among all those of a server."""

    device: int
    name: str


class Value(NamedTuple):
    raw: object = None
    """For OPC UA the value itself, and for Modbus its bytes."""
    fault: str | None = None
    """Why it cannot be used."""
    changed: float | None = None
    """When it was measured, in seconds on the server's clock."""
    age: float = 0.0
    """How long before the server's answer that was."""
    type: TagType | None = None
    """What can be written to it, where only the server can tell."""


class Scan(NamedTuple):
    """One read of all of a reactor's tags. It is timed by its request, so it is never older."""

    at: float
    """On the monotonic clock."""
    wall: float
    values: Mapping[str, Value]


class Receipts(NamedTuple):
    refusals: dict[str, str | None]
    """By written tag, why the server refused it, or None if it took it."""


class Lost(NamedTuple):
    cause: str


News = Scan | Receipts | Lost


class Driver(Protocol):
    """One connection. After any exception it is closed, and never used again."""

    async def open(self) -> None: ...
    async def read(self, tags: frozenset[Tag], written: frozenset[Tag]) -> dict[Tag, Value]: ...
    async def write(self, values: Mapping[Tag, object]) -> dict[Tag, str | None]: ...
    async def close(self) -> None: ...
    def explain(self, error: Exception) -> str: ...


def client_module(scheme: str) -> ModuleType:
    """It has a class `Client`, which is a Driver. Raises InputError if its library is missing."""
    name, library = _CLIENTS[scheme]
    # Their failures reach the log as causes. Their own lines would not be JSON.
    logger = logging.getLogger(library)
    logger.handlers, logger.propagate = [logging.NullHandler()], False
    try:
        return import_module(f"{__package__}.{name}")
    except ImportError as error:
        remedy = "install exoguard with its extra 'plc', like: pip install '.[plc]'"
        raise InputError(f"{scheme}:// cannot be used: {error}; {remedy}") from None


def explain_network(error: Exception) -> str:
    if isinstance(error, PlcError):
        return str(error)
    if isinstance(error, TimeoutError):
        return "it does not answer"
    if isinstance(error, socket.gaierror):
        return "the host name is not known; check its spelling"
    if isinstance(error, ConnectionRefusedError):
        return "it refuses the connection; check the port, and that its server is switched on"
    if isinstance(error, ConnectionError):
        return "the connection was lost"
    if isinstance(error, OSError):
        return f"it cannot be reached: {error.strerror or error}"
    return f"the connection was given up after {error!r}"[:300]
