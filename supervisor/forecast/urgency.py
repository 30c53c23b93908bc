"""When waiting costs more than acting.

Acting spoils a batch that would have been safe. Waiting loses a batch whose point of no return
falls within the wait. Both chances come from the forecast, and are weighed against each other.
So a certain runaway is met early and gently, and a doubtful one gets time to show itself.
"""

from collections.abc import Callable

from policies import Lookahead, Plan
from policies.protocol import EARLY

# The allowed risk, for each unit of the chance that an action would be needless.
_FOR_A_SHORT_WAIT = 0.02
_FOR_A_LONG_WAIT = 60.0
_FOR_MORE_FEED = 4.0  # high, because the jacket can still make up for a feed stopped too late
_IF_TOO_LATE_ALREADY = 0.3  # otherwise slow fouling is waited out, since each wait costs little

_RESOLUTION = 0.03  # share of a chance by which another must differ from it
_UNRESOLVED = 0.002  # a smaller difference between chances is numerical noise
_CERTAIN = 0.99  # a threat that no further reading will clear
_MOST_PATIENT = 1000.0  # times the usual risk


def _waiting_costs(
    risk: Callable[[float], float], wait: float, tolerated: float, threat: float, patience: float
) -> str:
    """The comparison in words, or nothing if the action can wait.

    `risk` is that of a recovery begun after so many seconds, and `threat` that of no recovery.
    """
    # The next readings will settle much of a new doubt, so it weighs more than an old one.
    patient = 1 / max((1 - patience) ** 4, 1 / _MOST_PATIENT)
    doubt = (1 - threat) * (1.0 if threat > _CERTAIN else patient)
    allowed = tolerated * doubt + _UNRESOLVED
    if threat <= allowed or risk(wait) <= allowed:
        return ""
    at_once, too_late = risk(0.0), max(_IF_TOO_LATE_ALREADY * doubt, allowed)
    if at_once > too_late:
        return f"is {at_once:.1%} even if it acts now; the allowed risk is {too_late:.1%}"
    if risk(wait) - at_once <= allowed + _RESOLUTION * at_once:
        return ""
    return (
        f"would rise from {at_once:.1%} to {risk(wait):.1%} by waiting {wait:.0f} s; "
        f"the allowed increase in risk is {allowed:.1%}"
    )


def why_cool(lookahead: Lookahead, wait: float, patience: float, stop_feed: bool) -> str:
    """`patience`, from 0 to 1, raises the allowed risk while the batch may be safe."""
    threat = lookahead.chance(Plan(stop_feed=stop_feed))

    def of_loss(hold: float) -> float:
        return lookahead.chance_of_loss(Plan(None, stop_feed, hold))

    def to_the_margin(hold: float) -> float:
        return lookahead.chance(Plan(None, stop_feed, hold))

    # A batch that may well be safe can spend its margin on waiting. A certain runaway keeps it.
    if costs := _waiting_costs(of_loss, wait, _FOR_A_SHORT_WAIT, threat, patience):
        return f"the chance of passing the limit {costs}"
    costs = _waiting_costs(to_the_margin, EARLY * wait, _FOR_A_LONG_WAIT, threat, patience)
    return costs and f"the chance of coming within the margin {costs}"


def why_stop_feed(lookahead: Lookahead, wait: float, patience: float) -> str:
    """The feed stops while that alone is enough. Cooling a fed batch only stores up reactant."""

    def uncooled(hold: float) -> float:
        return lookahead.chance(Plan(hold=hold, then_cool=False))

    costs = _waiting_costs(uncooled, 2 * wait, _FOR_MORE_FEED, lookahead.chance(Plan()), patience)
    return costs and f"the chance of coming within the margin {costs}"
