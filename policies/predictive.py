"""The default policy: it acts no sooner than needed, and then holds the batch near its recipe."""

import math

from policies.protocol import EARLY, Command, Plan, Situation
from policies.release import CALM_BEFORE_RELEASE, release, warmest_next

# In reaction times. A move must buy more time than its trigger asks for, or it would chatter.
_KEEPS = EARLY
_MOVE_BUYS = 1.25 * EARLY
_EASING_NEEDS = 1.5 * EARLY
_FEED_RESTS = 3.0
_FEED_NEEDS = 5.0

_RESOLUTION = 0.25  # K
_HYSTERESIS = 1.0  # K under the margin before anything is given back
_WORTH_NAMING = 0.05  # the chance of passing the limit, from which the reason speaks of it


def decide(situation: Situation) -> Command:
    previous, ahead = situation.previous, situation.lookahead
    if previous.acts and _safe(situation, Plan(), _HYSTERESIS):
        return release(situation)
    stop_feed = situation.feed_remains and _feed_must_stop(situation)
    jacket = _jacket(situation, stop_feed)
    if previous.jacket_setpoint is not None:
        ceiling = situation.scale.words(_ceiling(situation))
        grounds = f"the worst case in a hundred is held under {ceiling}"
        if situation.first_limit == "pressure":
            grounds = "the worst case in a hundred is held clear of the pressure limit"
    elif jacket is not None:
        grounds = ahead.why_cool(stop_feed)
    elif previous.stop_feed or not stop_feed:
        grounds = previous.grounds
    else:
        grounds = _why_stop_feed(situation)
    if jacket is None:
        reason = "Feed stopped: more of it would build up beyond what the recipe can take"
        return Command(None, True, False, reason, grounds) if stop_feed else Command()
    # Cooling slows the reaction, so a feed that ran on would pile up.
    stop_feed = situation.feed_remains
    action = "Full cooling" if jacket == situation.jacket_min else "Jacket lowered"
    reason = f"{action}: left to the recipe, the batch could {_danger(situation)}"
    return Command(jacket, stop_feed, False, reason + ". Feed stopped" * stop_feed, grounds)


def _danger(situation: Situation) -> str:
    """As it is now. The cooling goes on after the limit itself is out of danger."""
    if situation.lookahead.chance_of_loss(Plan()) >= _WORTH_NAMING:
        return "pass its limit"
    if _ceiling(situation) < situation.limit - situation.margin:
        return "run hotter than a good batch"
    return "come within the margin of its limit"


def _ceiling(situation: Situation) -> float:
    return min(situation.limit - situation.margin, situation.hold_under or math.inf)


def _safe(situation: Situation, plan: Plan, extra_margin: float = 0.0) -> bool:
    """A stopped feed need only keep the margin. Once it cools, it holds the batch."""
    cools = situation.previous.jacket_setpoint is not None or plan.jacket_setpoint is not None
    ceiling = _ceiling(situation) if cools else situation.limit - situation.margin
    return situation.lookahead.worst_peak(plan) <= ceiling - extra_margin


def _feed_must_stop(situation: Situation) -> bool:
    reaction_time = situation.reaction_time
    if not situation.previous.stop_feed:
        return bool(_why_stop_feed(situation))
    rested = situation.feed_stopped_for >= _FEED_RESTS * reaction_time
    resumed = Plan(hold=_FEED_NEEDS * reaction_time, then_cool=False)
    return not (rested and _under_control(situation) and _safe(situation, resumed, _HYSTERESIS))


def _why_stop_feed(situation: Situation) -> str:
    return situation.lookahead.why_stop_feed() or situation.lookahead.why_cool()


def _under_control(situation: Situation) -> bool:
    """Back near its recipe, or with cooling to spare. Otherwise more feed spends the margin."""
    jacket, coldest = situation.recipe_jacket, situation.jacket_min
    spare = jacket is not None and coldest is not None and jacket > coldest + _HYSTERESIS
    return spare or situation.temperature <= _ceiling(situation)


def _jacket(situation: Situation, stop_feed: bool) -> float | None:
    coldest, recipe, reaction_time = (
        situation.jacket_min,
        situation.recipe_jacket,
        situation.reaction_time,
    )
    now = situation.previous.jacket_setpoint
    if coldest is None:
        return None
    if now is None and not situation.lookahead.why_cool(stop_feed):
        return None
    if recipe is None:
        return coldest

    def affords(jacket: float | None, wait: float, extra_margin: float = 0.0) -> bool:
        return _safe(
            situation, Plan(jacket, situation.feed_remains, wait * reaction_time), extra_margin
        )

    if now is not None and affords(now, _KEEPS):
        eased = min(warmest_next(situation, now), recipe)
        calm = situation.calm_for >= CALM_BEFORE_RELEASE * reaction_time
        if eased >= recipe and (calm or stop_feed) and affords(None, 2 * EARLY, _HYSTERESIS):
            return None
        return eased if affords(eased, _EASING_NEEDS, _HYSTERESIS) else now
    cold, warm = coldest, recipe if now is None else min(now, recipe)
    if affords(warm, _MOVE_BUYS):
        return warm
    if not affords(cold, _MOVE_BUYS):
        return cold
    while warm - cold > _RESOLUTION:
        middle = (cold + warm) / 2
        cold, warm = (middle, warm) if affords(middle, _MOVE_BUYS) else (cold, middle)
    return cold
