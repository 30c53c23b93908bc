"""The policy of Nomen et al.: lower the jacket by a set amount while the divergence is positive."""

from policies.protocol import Command, Situation
from policies.release import release

# Reaction times. The step itself turns the divergence negative, so a quick release would cycle.
_CALM = 6.0


def decide(situation: Situation) -> Command:
    if not (situation.armed and situation.diverging) or situation.recipe_jacket is None:
        return release(situation, _CALM)
    reason = f"Jacket lowered by {situation.step:g} K: the divergence is positive"
    jacket = situation.recipe_jacket - situation.step
    if (before := situation.previous.jacket_setpoint) is not None and before < jacket:
        return situation.previous  # a trip's deeper cooling stays
    return Command(jacket, reason=reason)
