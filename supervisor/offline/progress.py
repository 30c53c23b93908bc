"""How long work tells of its progress, without knowing of terminals."""

from collections.abc import Callable, Iterable
from typing import Any

Progress = Callable[[Iterable[Any], str, int | None], Iterable[Any]]
"""Passes items through, given a label and, if it is known, how many there are."""


def silently(items: Iterable[Any], label: str, total: int | None) -> Iterable[Any]:
    return items
