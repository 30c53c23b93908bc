"""Everything at once, at the first warning."""

from policies.protocol import Command, Situation
from policies.release import hold_once_cold, release


def decide(situation: Situation) -> Command:
    if not situation.armed:
        return release(situation)
    if held := hold_once_cold(situation):
        return held
    cause = "the divergence is positive" if situation.diverging else "the forecast is bad"
    return Command(situation.jacket_min, situation.feed_remains, reason=f"Full cooling: {cause}")
