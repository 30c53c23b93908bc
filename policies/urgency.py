"""When waiting costs more than acting: the triggers of the predictive policy.

Acting spoils a batch that would have been safe. Waiting loses a batch whose point of no return
falls within the wait. Both chances come from the forecast, and a trigger weighs one against the
other. So a sure runaway is met early and gently, while a doubtful one gets time to show itself.
"""

from policies.protocol import Lookahead, Plan

EARLY = 8.0
"""Reaction times before the point of no return at which a sure runaway is met."""

# The chance of loss that is put up with, for each unit of the chance of a needless action.
_LOSS_FOR_A_SHORT_WAIT = 0.012
_LOSS_FOR_A_LONG_WAIT = 12.0
_LOSS_FOR_MORE_FEED = 4.0  # high, as the jacket still stands behind a feed stopped too late
_LOSS_ALREADY = 9.0
_BLUR = 0.03  # share of a chance that a difference from it must exceed to be believed
_UNRESOLVED = 0.002  # differences of chance under this are the forecast's own noise
_MOST_PATIENT = 1000.0  # times the usual loss


def _waiting_costs(
    lookahead: Lookahead,
    plan: Plan,
    wait: float,
    tolerated: float,
    patience: float,
    then_cool: bool,
) -> bool:
    def chance(hold: float) -> float:
        return lookahead.chance(Plan(plan.jacket_setpoint, plan.stop_feed, hold, then_cool))

    threat = lookahead.chance(plan)
    # The next readings will settle much of a new doubt, so it weighs more than an old one.
    doubt = (1 - threat) / max((1 - patience) ** 4, 1 / _MOST_PATIENT)
    bearable = tolerated * doubt + _UNRESOLVED
    if threat <= bearable or chance(wait) <= bearable:
        return False
    lost_already = chance(0.0)
    if lost_already > max(_LOSS_ALREADY * doubt, bearable):
        return True
    return chance(wait) - lost_already > bearable + _BLUR * lost_already


def must_cool(lookahead: Lookahead, pace: float, patience: float, stop_feed: bool = False) -> bool:
    """`patience`, from 0 to 1, raises the risk that is put up with while the batch may be safe."""
    plan = Plan(stop_feed=stop_feed)
    waits = (pace, _LOSS_FOR_A_SHORT_WAIT), (EARLY * pace, _LOSS_FOR_A_LONG_WAIT)
    return any(_waiting_costs(lookahead, plan, *wait, patience, then_cool=True) for wait in waits)


def must_stop_feed(lookahead: Lookahead, pace: float, patience: float) -> bool:
    """Stop while stopping alone still does. Cooling a fed batch only stores up more reactant."""
    return _waiting_costs(
        lookahead, Plan(), 2 * pace, _LOSS_FOR_MORE_FEED, patience, then_cool=False
    )
