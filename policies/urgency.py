"""When waiting costs more than acting: the triggers of the predictive policy.

Acting spoils a batch that would have been safe. Waiting loses a batch whose point of no return
falls within the wait. Both chances come from the forecast, and a trigger weighs one against the
other. So a sure runaway is met early and gently, while a doubtful one gets time to show itself.
"""

from policies.protocol import Lookahead, Plan

EARLY = 8.0
"""Reaction times before the point of no return at which a sure runaway is met."""

# The chance of loss that is put up with, for each unit of the chance of a needless action.
_LOSS_FOR_A_SHORT_WAIT = 0.03
_LOSS_FOR_A_LONG_WAIT = 6.0
_LOSS_FOR_MORE_FEED = 2.0  # high, as the jacket still stands behind a feed stopped too late
_BEYOND_DOUBT = 0.8
_BLUR = 0.1  # share of a chance that a difference from it must exceed to be believed
_UNRESOLVED = 0.002  # differences of chance under this are the forecast's own noise


def _waiting_costs(
    lookahead: Lookahead, plan: Plan, wait: float, tolerated: float, then_cool: bool
) -> bool:
    def chance(hold: float) -> float:
        return lookahead.chance(Plan(plan.jacket_setpoint, plan.stop_feed, hold, then_cool))

    needless = 1 - lookahead.chance(plan)
    bearable = tolerated * needless + _UNRESOLVED
    if 1 - needless <= bearable or chance(wait) <= bearable:
        return False
    lost_already = chance(0.0)
    if lost_already > max(_BEYOND_DOUBT, bearable):
        return True
    return chance(wait) - lost_already > bearable + _BLUR * lost_already


def must_cool(lookahead: Lookahead, pace: float, patience: float, stop_feed: bool = False) -> bool:
    """`patience`, from 0 to 1, shortens the waits that are weighed."""
    plan, wait = Plan(stop_feed=stop_feed), pace * (1 - patience) ** 2
    return _waiting_costs(
        lookahead, plan, wait, _LOSS_FOR_A_SHORT_WAIT, then_cool=True
    ) or _waiting_costs(lookahead, plan, EARLY * wait, _LOSS_FOR_A_LONG_WAIT, then_cool=True)


def must_stop_feed(lookahead: Lookahead, pace: float, patience: float) -> bool:
    """Stop while stopping alone still does. Cooling a fed batch only stores up more reactant."""
    wait = 2 * pace * (1 - patience) ** 2
    return _waiting_costs(lookahead, Plan(), wait, _LOSS_FOR_MORE_FEED, then_cool=False)
