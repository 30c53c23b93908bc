"""How a change of one key is judged. Whatever its rule does not name needs review."""

from enum import Flag, StrEnum, auto
from typing import NamedTuple


class Effect(StrEnum):
    WEAKENS = "weakens"
    REVIEW = "review"
    STRENGTHENS = "strengthens"
    HARMLESS = "harmless"


class Move(Flag):
    """The ways in which a value has changed. A list may gain and lose entries at once."""

    HIGHER = auto()
    LOWER = auto()
    ADDED = auto()
    REMOVED = auto()
    NARROWER = auto()
    WIDER = auto()
    OTHER = auto()


NEVER = Move(0)
_NARROWER = "The forecast guards against a smaller error of this value, so it may act later."


class Rule(NamedTuple):
    unit: str = ""
    """For values that the two files do not write in one unit. See `Scales.shown`."""
    weaker: Move = NEVER
    because: str = ""
    """Why those moves weaken protection."""
    stronger: Move = NEVER
    review: str = "Whether this is safe depends on the plant; check it against its source."
    order: tuple[str, ...] = ()
    """For a choice of words, from the lowest to the highest."""
    harmless: bool = False

    def judge(self, move: Move) -> tuple[Effect, str]:
        if self.harmless:
            return Effect.HARMLESS, ""
        reasons = [self.because] * bool(move & self.weaker) + [_NARROWER] * (Move.NARROWER in move)
        if reasons:
            return Effect.WEAKENS, " ".join(reasons)
        return (Effect.STRENGTHENS, "") if move in self.stronger else (Effect.REVIEW, self.review)


UNCLASSIFIED = Rule(review="The effect of this key has not been classified.")
