"""What a user may have to say about a table, and the error that asks for it."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class TableOptions:
    """Each is a flag of the same name. None is needed unless the table is ambiguous."""

    time: str | None = None
    time_unit: str | None = None
    dates: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    column: Mapping[str, str] = field(default_factory=dict)
    """The table's name -> the sensor's tag."""
    unit: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    good: Sequence[str] = ()
    table: str | None = None
    since: str | None = None
    until: str | None = None
    """The flags --from and --to."""

    @property
    def has_period(self) -> bool:
        return bool(self.since or self.until)


class TableError(ValueError):
    """Becomes an InputError once the file's name is put before it."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class NoTimeError(TableError):
    """No column holds a time."""


class CalendarError(TableError):
    """The dates leave the intervals open, as elapsed times would not."""


class RestartError(TableError):
    """The time goes back."""


class NewRunError(RestartError):
    """The time goes back to where it began, as it would for another batch."""


def flag(name: str, value: str) -> str:
    """An option as it can be pasted into a shell."""
    return f"--{name} {shlex.quote(value)}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
