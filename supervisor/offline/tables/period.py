"""The range of dates that --from and --to give."""

import math
from datetime import date, datetime, timedelta
from typing import NamedTuple

from supervisor.offline.tables.clock import Clock
from supervisor.offline.tables.options import TableError, TableOptions


class Period(NamedTuple):
    """In a table's own seconds. It includes both ends."""

    first: float = -math.inf
    last: float = math.inf


def period_of(options: TableOptions, calendar: Clock | None, origin: float) -> Period:
    if not options.has_period:
        return Period()
    if not calendar:
        raise TableError("has no dates, so --from and --to cannot apply to it")
    first, last = Period()
    if options.since:
        first = calendar.time_of(_moment("from", options.since)) - origin
    if options.until:
        last = calendar.time_of(_moment("to", options.until)) - origin
    if first > last:
        raise TableError(f"--from {options.since} is later than --to {options.until}")
    return Period(first, last)


def _moment(flag: str, text: str) -> datetime:
    """A day without a time counts in full."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise TableError(
            f"--{flag} '{text}' is no date; write like 2026-01-31 or '2026-01-31 18:00'"
        ) from None
    try:
        date.fromisoformat(text)
    except ValueError:
        return moment
    return moment + timedelta(days=1, milliseconds=-1) if flag == "to" else moment
