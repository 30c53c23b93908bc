"""When a batch begins and ends: on a tag, on an operator's order, or at the first sample."""

from dataclasses import dataclass


@dataclass
class LifeCycle:
    number: int = 0
    began: float | None = None
    tag_on: bool = False
    ending: bool = False
    """The tag has gone off, and the end waits for a recovery to finish."""

    def begin(self, time: float) -> None:
        self.number, self.began, self.ending = self.number + 1, time, False

    def end(self) -> None:
        self.began, self.ending = None, False

    def follow_tag(self, time: float, on: bool | None, recovering: bool) -> None:
        """An aborted batch is still in the vessel, so the tag cannot call off its recovery."""
        if on is not None and on != self.tag_on:
            self.tag_on = on
            if on and not (self.ending and recovering):
                self.begin(time)
            else:
                self.ending = not on
        if self.ending and not recovering:
            self.end()
