"""When waiting costs more than acting: the triggers of the predictive policy.

Acting spoils a batch that would have been safe. Waiting loses a batch whose point of no return
falls within the wait. Both chances come from the forecast, and a trigger weighs one against the
other. So a sure runaway is met early and gently, while a doubtful one gets time to show itself.
"""

from collections.abc import Callable

from policies.protocol import Lookahead, Plan

EARLY = 8.0
"""Reaction times before the point of no return at which a sure runaway is met."""

# The risk that is put up with, for each unit of the chance of a needless action.
_FOR_A_SHORT_WAIT = 0.02
_FOR_A_LONG_WAIT = 60.0
_FOR_MORE_FEED = 4.0  # high, as the jacket still stands behind a feed stopped too late
_IF_TOO_LATE_ALREADY = 0.3  # or slow fouling is waited out, at little cost for each wait
_BLUR = 0.03  # share of a chance that a difference from it must exceed to be believed
_UNRESOLVED = 0.002  # differences of chance under this are the forecast's own noise
_SURE = 0.99  # a threat that no further reading will clear
_MOST_PATIENT = 1000.0  # times the usual risk


def _waiting_costs(
    risk: Callable[[float], float], wait: float, tolerated: float, threat: float, patience: float
) -> str:
    """The comparison in words, or nothing if it may wait.

    `risk` is that of a recovery begun after so many seconds, and `threat` that of none.
    """
    # The next readings will settle much of a new doubt, so it weighs more than an old one.
    patient = 1 / max((1 - patience) ** 4, 1 / _MOST_PATIENT)
    doubt = (1 - threat) * (1.0 if threat > _SURE else patient)
    bearable = tolerated * doubt + _UNRESOLVED
    if threat <= bearable or risk(wait) <= bearable:
        return ""
    at_once, too_late = risk(0.0), max(_IF_TOO_LATE_ALREADY * doubt, bearable)
    if at_once > too_late:
        return f"is {at_once:.1%} even if it acts now; the allowed risk is {too_late:.1%}"
    if risk(wait) - at_once <= bearable + _BLUR * at_once:
        return ""
    return (
        f"would rise from {at_once:.1%} to {risk(wait):.1%} by waiting {wait:.0f} s; "
        f"the allowed increase in risk is {bearable:.1%}"
    )


def why_cool(
    lookahead: Lookahead, reaction_time: float, patience: float, stop_feed: bool = False
) -> str:
    """Why cooling cannot wait, or nothing if it can.

    `patience`, from 0 to 1, raises the risk that is put up with while the batch may be safe.
    """
    threat = lookahead.chance(Plan(stop_feed=stop_feed))

    def of_loss(hold: float) -> float:
        return lookahead.chance_of_loss(Plan(None, stop_feed, hold))

    def to_the_margin(hold: float) -> float:
        return lookahead.chance(Plan(None, stop_feed, hold))

    # A batch that may well be safe can spend its margin on waiting; a sure runaway keeps it.
    if costs := _waiting_costs(of_loss, reaction_time, _FOR_A_SHORT_WAIT, threat, patience):
        return f"the chance of passing the limit {costs}"
    costs = _waiting_costs(to_the_margin, EARLY * reaction_time, _FOR_A_LONG_WAIT, threat, patience)
    return costs and f"the chance of coming within the margin {costs}"


def why_stop_feed(lookahead: Lookahead, reaction_time: float, patience: float) -> str:
    """Stop while stopping alone still does. Cooling a fed batch only stores up more reactant."""

    def uncooled(hold: float) -> float:
        return lookahead.chance(Plan(hold=hold, then_cool=False))

    costs = _waiting_costs(
        uncooled, 2 * reaction_time, _FOR_MORE_FEED, lookahead.chance(Plan()), patience
    )
    return costs and f"the chance of coming within the margin {costs}"


def must_cool(
    lookahead: Lookahead, reaction_time: float, patience: float, stop_feed: bool = False
) -> bool:
    return bool(why_cool(lookahead, reaction_time, patience, stop_feed))


def must_stop_feed(lookahead: Lookahead, reaction_time: float, patience: float) -> bool:
    return bool(why_stop_feed(lookahead, reaction_time, patience))
