"""The one ordered list of checks. The first that a sensor fails is the reason it is left out."""

from collections.abc import Callable
from typing import NamedTuple

from supervisor.event import Name
from supervisor.signals.channel import Channel
from supervisor.signals.readings import Reason


class Check(NamedTuple):
    reason: Reason
    event: Name
    fails: Callable[[Channel], bool]


CHECKS = (
    # Nothing has been believed within its timeout, because its samples are...
    Check("bad_quality", "sensor_lost", lambda c: c.timed_out and c.refusal == "bad_quality"),
    Check("out_of_range", "sensor_lost", lambda c: c.timed_out and c.refusal == "out_of_range"),
    Check("spikes", "sensor_lost", lambda c: c.timed_out and bool(c.gate.held)),
    Check("silent", "sensor_lost", lambda c: c.timed_out),
    # It reports, but not the present value.
    Check("saturated", "sensor_saturated", lambda c: c.pinned),
    Check("stuck", "sensor_frozen", lambda c: c.rest.stuck),
    Check("outvoted", "sensor_disagrees", lambda c: c.outvoted),
)


def first_failed(channel: Channel) -> Check | None:
    for check in CHECKS:
        if check.fails(channel):
            return check
    return None
