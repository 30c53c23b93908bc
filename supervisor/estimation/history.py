"""Lets a late reading take its proper place: the bank goes back, and repeats its updates."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from supervisor.estimation.bank import BankState
from supervisor.estimation.filters.protocol import Step
from supervisor.estimation.steps import with_reading
from supervisor.model.state_space import Array

_SHORTEST_STRETCH = 16  # updates


class Update(NamedTuple):
    steps: list[Step]
    stirred: bool | None = None
    """The stirrer's new state, if it changed just before these steps."""
    work_up: bool = False


class Stretch(NamedTuple):
    """A state and the updates after it. Thousands are kept, so they are packed into arrays."""

    before: BankState
    heads: Array
    """For each update, its number of steps, `stirred` or else NaN, and `work_up`."""
    steps: Array
    """For each step, its `dt`, inputs, values and variances."""
    channels: int

    @classmethod
    def of(cls, before: BankState, updates: list[Update]) -> "Stretch":
        heads = [(len(u.steps), u.stirred, u.work_up) for u in updates]
        steps = [step for update in updates for step in update.steps]
        rows = [(step.dt, *step.inputs, *step.values, *step.variances) for step in steps]
        return cls(before, np.array(heads, float), np.array(rows), len(steps[0].values))

    def followed_by(self, later: "Stretch") -> "Stretch":
        heads, steps = np.vstack([self.heads, later.heads]), np.vstack([self.steps, later.steps])
        return self._replace(heads=heads, steps=steps)

    def updates(self) -> list[Update]:
        n, rows = self.channels, map(tuple, self.steps.tolist())
        steps = (Step(row[0], row[1 : -2 * n], row[-2 * n : -n], row[-n:]) for row in rows)
        return [
            Update(
                [*islice(steps, int(count))],
                None if math.isnan(stirred) else bool(stirred),
                bool(work_up),
            )
            for count, stirred, work_up in self.heads.tolist()
        ]


Run = Callable[[BankState, Update], BankState]


@dataclass
class History:
    span: float
    """Seconds for which it keeps the past."""
    state: BankState
    stretches: list[Stretch] = field(default_factory=list)
    """Oldest first. A state is large, so the older stretches are the longer."""
    before: BankState | None = None
    newest: list[Update] = field(default_factory=list)
    """The updates since `before`, which are too few for a stretch."""

    def advance(self, run: Run, update: Update) -> None:
        if self.before and len(self.newest) >= _SHORTEST_STRETCH:
            self.stretches.append(Stretch.of(self.before, self.newest))
            self.before, self.newest = None, []
            self._thin()
        self.before = self.before or self.state
        self.newest.append(update)
        self.state = run(self.state, update)

    def _thin(self) -> None:
        stretches, now = self.stretches, self.state.time
        ends = [*(stretch.before.time for stretch in stretches[1:]), now]
        while stretches and ends[0] <= now - self.span:
            del stretches[0], ends[0]
        for place in range(len(stretches) - 2, -1, -1):
            start, end = stretches[place].before.time, ends[place + 1]
            if end - start < min(now - end, self.span / 2):
                stretches[place] = stretches[place].followed_by(stretches.pop(place + 1))
                return

    def restart(self, state: BankState) -> None:
        """No late reading may go back beyond this state."""
        self.state, self.stretches, self.before, self.newest = state, [], None, []

    def insert(self, run: Run, time: float, channel: int, value: float, variance: float) -> bool:
        """Use a reading taken at `time` on the bank's clock. False if that is too long ago."""
        stretches, before, updates = self.stretches, self.before, self.newest
        oldest = stretches[0].before if stretches else before
        if not (oldest and before) or time < max(oldest.time, self.state.time - self.span):
            return False
        while stretches and time <= before.time:
            before, updates = stretches[-1].before, stretches.pop().updates() + updates
        self.state, self.before, self.newest = before, None, []
        placed = False
        for number, update in enumerate(updates, start=1):
            after = time - self.state.time
            if not placed and (after <= sum(s.dt for s in update.steps) or number == len(updates)):
                steps, placed = with_reading(update.steps, after, channel, value, variance), True
                update = update._replace(steps=steps)
            self.advance(run, update)
        return True
