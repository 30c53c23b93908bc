"""The messages between the main process and a worker: pickles, each preceded by its length.

A request is a function that takes the worker's `Host`. Each gets one answer, in order.
"""

import pickle
from typing import Any, Literal, NamedTuple

HEADER = 4
"""Bytes that hold a message's length."""


class Failure(NamedTuple):
    """The answer to a request that gave no result."""

    kind: Literal["raised", "hung", "crashed", "interrupted"]
    """`crashed` means that the process ended during this request, and `interrupted` before it."""
    cause: str
    traceback: str = ""


class Unfinished(NamedTuple):
    """The answer to a long request that has used its time. Sent back, it continues that request."""

    number: int


def encode(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(data).to_bytes(HEADER) + data


def take_message(received: bytearray) -> list[Any]:
    """Remove the first message from `received`. The list is empty while it is incomplete."""
    end = HEADER + int.from_bytes(received[:HEADER])
    if len(received) < end:
        return []
    message = pickle.loads(received[HEADER:end])
    del received[:end]
    return [message]
