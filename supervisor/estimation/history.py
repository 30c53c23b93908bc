"""Lets a late reading take its proper place: the bank goes back, and takes the steps again."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from supervisor.estimation.bank import Bank, BankMemory
from supervisor.estimation.block import Block
from supervisor.estimation.filters.protocol import Step
from supervisor.stateful import Stateful

_STEPS_A_BLOCK = 128
_LONGEST_BLOCK = 1024
_MOST_BLOCKS = 40
_SAME_MOMENT = 1e-6


@dataclass
class HistoryMemory:
    blocks: deque[Block]
    before: BankMemory
    steps: list[Step]
    """Since `before`; they become a block when there are enough."""
    marks: list[tuple[float, bool]]
    """When a switch changed, and to what."""


class History(Stateful[HistoryMemory]):
    def __init__(self, bank: Bank, span: float, on_mark: Callable[[bool], None]) -> None:
        self._bank, self._span, self._on_mark = bank, span, on_mark
        self._memory = HistoryMemory(deque(), bank.save(), [], [])

    def mark(self, value: bool) -> None:
        """Have `on_mark` amend the bank as time next moves on, and again in every replay."""
        marks = self._memory.marks
        marks[:] = [*(mark for mark in marks if mark[0] >= self._oldest), (self._bank.time, value)]

    @property
    def _oldest(self) -> float:
        return (self._memory.blocks[0] if self._memory.blocks else self._memory.before).time

    def step(self, step: Step) -> None:
        for time, value in self._memory.marks:
            if self._bank.time <= time + _SAME_MOMENT < self._bank.time + step.dt:
                self._on_mark(value)
        self._bank.step(step)
        self._memory.steps.append(step)
        if len(self._memory.steps) >= _STEPS_A_BLOCK:
            self.checkpoint()

    def forget(self) -> None:
        """No late reading may go back beyond now."""
        self._memory = HistoryMemory(deque(), self._bank.save(), [], self._memory.marks[-1:])

    def checkpoint(self) -> None:
        """Save the bank as it is now."""
        memory, blocks = self._memory, self._memory.blocks
        if memory.steps:
            blocks.append(Block.of(memory.before, memory.steps))
            _thin(blocks)
        memory.before, memory.steps = self._bank.save(), []
        oldest = self._bank.time - self._span
        while len(blocks) > _MOST_BLOCKS or (len(blocks) > 1 and blocks[1].time < oldest):
            blocks.popleft()

    def insert(self, time: float, channel: int, value: float, variance: float) -> bool:
        """Use a reading taken at `time` on the bank's clock. False if that is too long ago."""
        if time < max(self._oldest, self._bank.time - self._span):
            return False
        steps = self._rewind(time)
        for step in _with_reading(steps, time - self._bank.time, channel, value, variance):
            self.step(step)
        return True

    def _rewind(self, time: float) -> list[Step]:
        """Put the bank back to its last save before `time`, and return the steps since."""
        memory = self._memory
        steps, memory.steps = memory.steps, []
        while memory.blocks and (time <= memory.before.time or not steps):
            block = memory.blocks.pop()
            memory.before, steps = block.bank(), block.steps() + steps
        self._bank.load(memory.before)
        return steps


def _thin(blocks: deque[Block]) -> None:
    """Merge old blocks like the carries of a binary counter, since a saved bank can be large."""
    for last in range(len(blocks) - 1, 1, -1):
        first, second = blocks[last - 2], blocks[last - 1]
        if first.length <= blocks[last].length and first.length < _LONGEST_BLOCK:
            first.absorb(second)
            del blocks[last - 1]


def _with_reading(
    steps: list[Step], after: float, channel: int, value: float, variance: float
) -> list[Step]:
    """`steps` with one more reading, `after` seconds into them."""
    place = 0
    while place < len(steps) - 1 and after > steps[place].dt + _SAME_MOMENT:
        after -= steps[place].dt
        place += 1
    host = steps[place]
    joins = after >= host.dt - _SAME_MOMENT and not host.variances[channel]
    values = list(host.values)
    variances = list(host.variances) if joins else [0.0] * len(values)
    values[channel], variances[channel] = value, variance
    first = Step(host.dt if joins else min(after, host.dt), host.inputs, (*values,), (*variances,))
    rest = [] if joins else [host._replace(dt=host.dt - first.dt)]
    return [*steps[:place], first, *rest, *steps[place + 1 :]]
