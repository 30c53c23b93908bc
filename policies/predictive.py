"""The default policy: the least that keeps the batch recoverable, and no sooner than needed."""

from policies.protocol import Command, Plan, Situation
from policies.release import CALM_BEFORE_RELEASE, release, warmest_next

# In reaction times. A move must buy more time than its trigger asks for, or it would chatter.
_TRIGGER = 1.0
_MOVE_BUYS = 3.0
_EASING_NEEDS = 5.0
_FEED_RESTS = 3.0

_RESOLUTION = 0.25  # K
_HYSTERESIS = 1.0  # K under the margin before anything is given back


def decide(situation: Situation) -> Command:
    previous = situation.previous
    if _safe(situation, Plan(), _HYSTERESIS * previous.acts):
        return release(situation)
    stop_feed = _feed_must_stop(situation)
    jacket = _jacket(situation, stop_feed)
    if jacket is None:
        reason = "Feed stopped: more of it would build up beyond what the recipe can take"
        return Command(None, True, reason=reason) if stop_feed else Command()
    if jacket == situation.jacket_min:
        stop_feed = situation.feed_remains
        reason = "Full cooling: nothing less keeps the batch under its limit"
    else:
        reason = "Jacket lowered: left to the recipe, the batch would pass its point of no return"
    return Command(jacket, stop_feed, reason=reason + (". Feed stopped" if stop_feed else ""))


def _safe(situation: Situation, plan: Plan, extra_margin: float = 0.0) -> bool:
    return situation.lookahead.worst_peak(plan) <= situation.limit - situation.margin - extra_margin


def _feed_must_stop(situation: Situation) -> bool:
    """Stop while stopping alone still does. Cooling a fed batch only stores up more reactant."""
    if not situation.feed_remains:
        return False
    pace, stopped = situation.reaction_time, situation.previous.stop_feed
    if stopped and situation.feed_stopped_for < _FEED_RESTS * pace:
        return True
    wait = (_EASING_NEEDS if stopped else _TRIGGER) * pace
    return not _safe(situation, Plan(hold=wait, then_cool=False), _HYSTERESIS * stopped)


def _jacket(situation: Situation, stop_feed: bool) -> float | None:
    coldest, recipe, pace = situation.jacket_min, situation.recipe_jacket, situation.reaction_time
    if coldest is None:
        return None

    def affords(jacket: float | None, wait: float, extra_margin: float = 0.0) -> bool:
        return _safe(situation, Plan(jacket, stop_feed, wait * pace), extra_margin)

    now = situation.previous.jacket_setpoint
    if now is None and affords(None, _TRIGGER):
        return None
    if recipe is None:
        return coldest
    if now is not None and affords(now, _MOVE_BUYS - _TRIGGER):
        eased = min(warmest_next(situation, now), recipe)
        calm = situation.calm_for >= CALM_BEFORE_RELEASE * pace
        if eased >= recipe and calm and affords(None, 2 * _EASING_NEEDS, _HYSTERESIS):
            return None
        return eased if affords(eased, _EASING_NEEDS, _HYSTERESIS) else now
    cold, warm = coldest, recipe if now is None else min(now, recipe)
    if affords(warm, _MOVE_BUYS):
        return warm
    while warm - cold > _RESOLUTION:
        middle = (cold + warm) / 2
        cold, warm = (middle, warm) if affords(middle, _MOVE_BUYS) else (cold, middle)
    return cold
