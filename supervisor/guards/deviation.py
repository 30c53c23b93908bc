"""Acts on a batch that runs well above what its recipe asks for now.

This is the plain high-temperature interlock, with two conditions that spare good batches:

1. The heat that is left could reach the limit, on top of the rise until cooling takes hold.
2. At its present rate, the batch gets halfway from its set point to the limit. A sluggish
   controller overshoots too, but levels off. While the jacket is coming down and the rise does not
   speed up, the batch must really be halfway, provided that nothing suggests lost cooling.
"""

import math

from supervisor import tuning
from supervisor.event import Event
from supervisor.inputs.state import BatchState
from supervisor.text import text


def check_deviation(batch: BatchState, reaction_time: float, by_dose: bool) -> list[Event]:
    """`by_dose` says that a dose which keeps up accounts for all of the heat release."""
    temperature, setpoint = batch.temperature, batch.setpoint
    if temperature is None or setpoint is None:
        return []
    rise = max(batch.rate, 0.0) * reaction_time
    if not batch.heat_reaches(within=tuning.COOLING_TAKES_HOLD * rise):
        return []
    expected = setpoint + batch.allowance
    if math.isinf(expected):  # nobody knows how far it may lead its jacket, so judge the jacket
        expected = setpoint + max(temperature - (batch.jacket or 0.0), 0.0)
    surely = temperature - batch.noise
    turned_down = batch.jacket_rate * reaction_time < -tuning.JACKET_STILL and not batch.speeds_up
    still_warm = (batch.jacket or 0.0) > temperature - tuning.CLEAR_DRIVING_FORCE
    overshoots = turned_down and (still_warm or by_dose)
    ahead = surely if overshoots else surely + tuning.DEVIATION_AHEAD * rise
    raised = min(setpoint - (batch.filed or setpoint), tuning.ON_RECIPE)
    if surely < expected - raised + tuning.DEVIATION or ahead < (expected + batch.target) / 2:
        return []
    template = "it is at {:temperature} instead of {:temperature}, and changes by {:.2g K}/min"
    detail = text(template, temperature, expected, 60 * batch.rate)
    return [Event("temperature_deviation", detail)]
