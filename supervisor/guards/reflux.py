"""The condenser's part in the heat balance: measured where it has tags, and else bounded."""

from supervisor import tuning
from supervisor.config import Reactor


def rated_duty(reactor: Reactor, temperature: float, pressure: float | None) -> float:
    """The watts that the condenser can be taking. That is none, unless the batch may be boiling."""
    solvent, condenser = reactor.solvent, reactor.condenser
    if not (solvent and condenser) or reactor.vessel.closed:
        return 0.0
    boils = solvent.curve.boiling_point(pressure or reactor.vessel.starting_pressure)
    spread = (solvent.boiling_point.sd if solvent.boiling_point else 0) or tuning.BOILING_POINT_SD
    near = -1.5 * spread < temperature - boils < tuning.BOILING_POINT_RANGE
    return condenser.duty.value * near


def condenser_heat(measured: float, most_unseen: float, missing: float) -> tuple[float, float]:
    """The joules that it took in one cycle, and their deviation.

    Unmeasured, it is credited with the heat that is `missing`, as far as its duty goes.
    """
    unseen = min(max(missing - measured, 0.0), most_unseen)
    return measured + unseen, tuning.CONDENSER_ERROR * abs(measured) + unseen / 2
