"""Follows the times from row to row, and refuses what sorting them would hide."""

from collections import Counter

from supervisor.offline.tables.cells import Cell
from supervisor.offline.tables.clock import Clock
from supervisor.offline.tables.options import CalendarError, NewRunError, RestartError, counted
from supervisor.offline.tables.stamps import may_be_clock_change

_HOUR = 3600.0
_ORDERLY = 10  # steps in the table's direction for each step against it


class Timeline:
    """`fold` says which of two equal local times the table starts in, if it starts in one."""

    def __init__(self, clock: Clock, fold: int = 0) -> None:
        self._clock, self._fold = clock, fold
        self._first: float | None = None
        self._previous: dict[int, float] = {}
        """By time column."""
        self._by_tag: dict[object, tuple[float, float, float]] = {}
        """The first time, the last, and the last step."""
        self._steps: Counter[bool] = Counter()
        self.starts_in_fold = False
        self.travelled = 0.0

    def place(self, cell: Cell, tag: object, column: int) -> float | None:
        """None if the cell holds no time."""
        # Rows may be grouped by tag, so a new tag may start again from the beginning.
        previous = self._previous.get(column, self._first)
        anchors = [previous] if tag in self._by_tag else [previous, self._first]
        choices = [
            (0.0 if near is None else abs(time - near), time)
            for near in anchors
            for time in self._clock.read(cell, near)
        ]
        if not choices:
            return None
        time = min(choices)[1]
        if self._first is None:
            self.starts_in_fold = len(set(choices)) > 1
            time = self._first = max(choices)[1] if self._fold else time
        first, last, before = self._by_tag.get(tag, (time, time, 0.0))
        if step := time - last:
            self._check(first, last, before, step)
            self._steps[step > 0] += 1
            self.travelled += abs(step)
        self._by_tag[tag], self._previous[column] = (first, time, step or before), time
        return time

    def turns(self, cell: Cell, tag: object) -> bool:
        """Whether the tag's time fails to go on in its direction."""
        if tag not in self._by_tag:
            return False
        _, last, before = self._by_tag[tag]
        return any(
            time == last or (time - last) * before < 0 for time in self._clock.read(cell, last)
        )

    def _check(self, first: float, last: float, before: float, step: float) -> None:
        turns = step * before < 0
        skips = _HOUR < abs(step) < 2 * _HOUR
        repeats = turns and _HOUR / 2 <= abs(step) <= _HOUR
        if self._clock.is_local and (skips or repeats) and may_be_clock_change(last, last + step):
            raise CalendarError(
                "the time jumps by about an hour, in a night when daylight saving begins or ends; "
                "give the plant's zone like --timezone Europe/Berlin, "
                "or --timezone UTC if its clocks do not change"
            )
        if not turns or self._clock.kind == "date":
            return
        settled = self._steps[before > 0] > 2 + _ORDERLY * self._steps[before < 0]
        again = settled and abs(step) >= 0.9 * abs(last - first)
        if self._clock.kind == "clock" and abs(step) >= _HOUR / 2:
            kind = NewRunError if again else RestartError
            raise kind("the clock turns back; export the times with their dates")
        if again:
            raise NewRunError("the time starts again; put each batch in a file of its own")

    @property
    def runs_backwards(self) -> bool:
        return self._steps[False] > self._steps[True]

    @property
    def notes(self) -> list[str]:
        strays = min(self._steps[True], self._steps[False])
        return [f"Sorted {counted(strays, 'row')} that stood out of order."] if strays else []
