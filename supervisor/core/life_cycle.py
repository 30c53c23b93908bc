"""When a batch begins and ends: on a tag, on an operator's order, or by the readings."""

from dataclasses import dataclass


@dataclass
class LifeCycle:
    number: int = 0
    began: float | None = None
    tag_on: bool = False
    off_since: float | None = None
    ending: bool = False
    """The tag has gone off, and the end waits for the action to be released."""

    def begin(self, time: float) -> None:
        self.number, self.began, self.ending = self.number + 1, time, False

    def end(self) -> None:
        self.began, self.ending = None, False

    def follow_tag(
        self, time: float, on: bool | None, acting: bool, threatened: bool, blink: float
    ) -> None:
        """A tag that is off for less than `blink` seconds has not been off.

        An aborted batch is still in the vessel, so the tag cannot end it while the supervisor is
        `acting`. Nor can the tag replace it by a new one while it is still `threatened`.
        """
        if on:
            self.off_since = None
        elif on is not None and self.tag_on:
            self.off_since = time if self.off_since is None else self.off_since
            on = time - self.off_since < blink
        if on is not None and on != self.tag_on:
            self.tag_on = on
            if on and not (self.ending and threatened):
                self.begin(time)
            else:
                self.ending = not on
        if self.ending and not acting:
            self.end()
