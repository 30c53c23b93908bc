"""The policy of Nomen et al.: lower the jacket by a set amount while the divergence is positive."""

from policies.protocol import Command, Plan, Situation
from policies.release import hold_once_cold, release

# Reaction times. The step itself turns the divergence negative, so a quick release would cycle.
_CALM = 6.0
_TOO_LITTLE = 0.25  # chance that the batch is beyond recovery after one more reaction time


def decide(situation: Situation) -> Command:
    if not situation.armed or situation.recipe_jacket is None:
        return release(situation, _CALM)
    jacket = situation.recipe_jacket - situation.step
    if situation.lookahead.chance(Plan(jacket, hold=situation.reaction_time)) > _TOO_LITTLE:
        if held := hold_once_cold(situation):
            return held
        reason = "Full cooling: the step would not keep the batch recoverable"
        return Command(situation.jacket_min, situation.feed_remains, reason=reason)
    before = situation.previous.jacket_setpoint
    if before is not None and before < jacket:  # deeper cooling stays until the calm
        return hold_once_cold(situation) or situation.previous
    if not situation.diverging:
        return situation.previous
    step = situation.scale.difference(situation.step)
    return Command(jacket, reason=f"Jacket lowered by {step}: the divergence is positive")
