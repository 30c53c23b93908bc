"""Lets a late reading take its proper place: the bank goes back, and repeats its updates."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor.estimation.bank import BankState
from supervisor.estimation.filters.protocol import Step
from supervisor.estimation.steps import with_reading

_SHORTEST_STRETCH = 16  # updates


class Update(NamedTuple):
    steps: list[Step]
    stirred: bool | None = None
    """The stirrer's new state, if it changed just before these steps."""
    work_up: bool = False


@dataclass
class Stretch:
    before: BankState
    updates: list[Update] = field(default_factory=list)


Run = Callable[[BankState, Update], BankState]


@dataclass
class History:
    span: float
    """Seconds for which it keeps the past."""
    state: BankState
    stretches: list[Stretch] = field(default_factory=list)
    """Oldest first. A state is large, so the older stretches are the longer."""

    def advance(self, run: Run, update: Update) -> None:
        stretches = self.stretches
        if not stretches or len(stretches[-1].updates) >= _SHORTEST_STRETCH:
            stretches.append(Stretch(self.state))
            self._thin()
        stretches[-1].updates.append(update)
        self.state = run(self.state, update)

    def _thin(self) -> None:
        stretches, now = self.stretches, self.state.time
        while len(stretches) > 1 and stretches[1].before.time <= now - self.span:
            del stretches[0]
        for place in range(len(stretches) - 3, -1, -1):
            start, end = stretches[place].before.time, stretches[place + 2].before.time
            if end - start < min(now - end, self.span / 2):
                stretches[place].updates += stretches.pop(place + 1).updates
                return

    def restart(self, state: BankState) -> None:
        """No late reading may go back beyond this state."""
        self.state, self.stretches = state, []

    def insert(self, run: Run, time: float, channel: int, value: float, variance: float) -> bool:
        """Use a reading taken at `time` on the bank's clock. False if that is too long ago."""
        stretches = self.stretches
        if not stretches or time < max(stretches[0].before.time, self.state.time - self.span):
            return False
        updates: list[Update] = []
        while stretches and (not updates or time <= self.state.time):
            self.state, updates = stretches[-1].before, stretches.pop().updates + updates
        placed = False
        for number, update in enumerate(updates, start=1):
            after = time - self.state.time
            if not placed and (after <= sum(s.dt for s in update.steps) or number == len(updates)):
                steps, placed = with_reading(update.steps, after, channel, value, variance), True
                update = update._replace(steps=steps)
            self.advance(run, update)
        return True
