"""Whether even the leading mechanism fails to explain the readings."""

import math
from collections.abc import Sequence

from supervisor import tuning
from supervisor.estimation.hypotheses import Gaussian, merged
from supervisor.model.reactor_model import ReactorModel


def keeps_missing(now: float, reaction_time: float, *occurrences: Sequence[float]) -> bool:
    """Each argument holds the times of either the change alarms or the assumed faults."""
    recent = (
        sum(now - time < tuning.MISFIT_WITHIN * reaction_time for time in times)
        for times in occurrences
    )
    return max(recent) >= tuning.FAULTS_OF_A_MISFIT


def contradicted(model: ReactorModel, hypotheses: Sequence[Gaussian]) -> str | None:
    """A heat of reaction that the fit has had to raise, which no fault can account for."""
    moments = merged(hypotheses)
    for parameter in (p for p in model.parameters if p.role == "heat"):
        ratio, sd = parameter.ratio(*moments)
        allowed = parameter.ratio(model.space.mean, model.space.covariance)[1]
        if ratio - 1 > tuning.IMPLAUSIBLE * max(math.hypot(sd, allowed), tuning.HEAT_NEVER_EXACT):
            return parameter.key
    return None
