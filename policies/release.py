"""The release rule that the shipped policies share: wait out a calm, then ramp back."""

from dataclasses import replace

from policies.protocol import Command, Plan, Situation

CALM_BEFORE_RELEASE = 2.0
"""Reaction times."""
_RAMP = 5.0  # reaction times from full cooling back to the recipe
_LONGEST_STRIDE = 0.25  # reaction times of that ramp in one decision
_NARROWEST_RANGE = 10.0  # K
_WELL_COOLED = 20.0  # K under the peak of a batch that goes as filed
_AWAITING_CALM = "The action stays until the forecast has been calm for a while"


def warmest_next(situation: Situation, jacket: float) -> float:
    """How far the jacket may be let up from `jacket` since the last decision."""
    coldest = situation.jacket_min or jacket
    span = max((situation.recipe_jacket or coldest) - coldest, _NARROWEST_RANGE)
    return jacket + span * min(situation.elapsed / situation.reaction_time, _LONGEST_STRIDE) / _RAMP


def hold_once_cold(situation: Situation) -> Command | None:
    """For a policy that is still armed: an end to full cooling, once the batch is well cooled.

    The jacket is let up for as long as the batch is that cold, and the worst case allows it.
    """
    jacket, target = situation.previous.jacket_setpoint, situation.limit - situation.margin
    if jacket is None or situation.diverging:
        return None
    ceiling = min(situation.hold_under or target, target)
    cold = situation.temperature < ceiling - _WELL_COOLED
    choices = [warmest_next(situation, jacket)] * cold + [jacket] * (jacket != situation.jacket_min)
    for choice in choices:
        if situation.lookahead.worst_peak(Plan(choice, stop_feed=True)) < ceiling:
            reason = "Held cold: left to the recipe, the batch would still be in danger"
            return Command(choice, situation.feed_remains, reason=reason)
    return None


def release(situation: Situation, calm: float = CALM_BEFORE_RELEASE) -> Command:
    """Keep the previous command until it has been calm for `calm` reaction times, then ease it."""
    previous = situation.previous
    if situation.calm_for < calm * situation.reaction_time:
        if situation.armed or not previous.acts:
            return previous
        return replace(previous, reason=_AWAITING_CALM, grounds="")
    if previous.jacket_setpoint is None or situation.recipe_jacket is None:
        return Command()
    jacket = warmest_next(situation, previous.jacket_setpoint)
    if jacket >= situation.recipe_jacket:
        return Command()
    return Command(jacket, previous.stop_feed, reason="Handing back: the recipe is safe again")
