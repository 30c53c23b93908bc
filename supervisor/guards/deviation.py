"""Acts on a batch that runs well above what its recipe asks for now.

This is the plain high-temperature interlock, with two conditions that spare good batches. The heat
that is left must be able to reach the limit. And the batch, carried on at its present rate, must
get halfway from its set point to the limit: a sluggish controller overshoots, but levels off.
"""

import math

from supervisor import tuning
from supervisor.config.units import celsius
from supervisor.event import Event
from supervisor.guards.view import BatchView


def check_deviation(view: BatchView, target: float, reaction_time: float) -> list[Event]:
    """`target` is the limit less its margin."""
    temperature, setpoint = view.temperature, view.setpoint
    if temperature is None or setpoint is None or not view.heat_reaches(target):
        return []
    expected = setpoint + view.allowance
    if math.isinf(expected):  # nobody knows how far it may lead its jacket, so judge the jacket
        expected = setpoint + max(temperature - (view.jacket or 0.0), 0.0)
    surely = temperature - view.noise
    ahead = surely + max(view.rate, 0.0) * tuning.DEVIATION_AHEAD * reaction_time
    if surely < expected + tuning.DEVIATION or ahead < (expected + target) / 2:
        return []
    detail = (
        f"it is at {celsius(temperature)} instead of {celsius(expected)}, "
        f"and changes by {60 * view.rate:.2g} K/min"
    )
    return [Event("temperature_deviation", detail)]
