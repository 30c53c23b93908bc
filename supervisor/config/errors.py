"""Errors that a user can correct."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

KeyPath = tuple[str | int, ...]


class InputError(ValueError):
    """Bad input. The message is complete: the command line prints it and exits with 2."""


class KeyedError(ValueError):
    """Raised by a section's validator to blame a key below that section."""

    def __init__(self, path: KeyPath, message: str) -> None:
        super().__init__(message)
        self.path = path


def dotted(path: KeyPath) -> str:
    """A key as messages show it, with a list's entries counted from one."""
    return ".".join(key if isinstance(key, str) else str(key + 1) for key in path)


def listed(names: Sequence[str], most: int = 6) -> str:
    """Like 'a', 'b' and 3 more."""
    more = [f"{len(names) - most} more"] if len(names) > most else []
    *first, last = *(f"'{name}'" for name in names[:most]), *more
    return f"{', '.join(first)} and {last}" if first else last


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: its nearest match, or else all the choices."""
    choices = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(word.casefold(), choices, n=1)
    if nearest:
        return f"did you mean '{choices[nearest[0]]}'?"
    return f"choose from: {', '.join(choices.values())}" if choices else "there is none to choose"
