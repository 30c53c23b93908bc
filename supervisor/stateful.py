"""The base of every part of the supervisor that remembers something between steps."""

from typing import Generic, TypeVar

Memory = TypeVar("Memory")


class Stateful(Generic[Memory]):
    """Its memory is plain data, which leaves it only to be written to a snapshot."""

    _memory: Memory

    def save(self) -> Memory:
        return self._memory

    def load(self, memory: Memory) -> None:
        self._memory = memory
