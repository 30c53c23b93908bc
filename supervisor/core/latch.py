"""The latch: an action stays until `obstacle_to_release` finds nothing against lowering it.

Until then the feed stays shut, and the jacket holds the batch at a safe temperature.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from policies import Command
from supervisor import tuning
from supervisor.config.units import celsius
from supervisor.core.events import BLOCK_RELEASE
from supervisor.guards.view import BatchView


class Evidence(NamedTuple):
    """All that a release rests on, apart from the events that stand."""

    view: BatchView | None
    """None if the layers that give it have failed."""
    doubtful: Collection[str]
    """The tags for whose quantity no sensor has a fresh, good value."""
    feed_remains: bool
    armed: bool = False
    """The policy is armed."""


class Limits(NamedTuple):
    target: float
    """The limit less its margin."""
    coldest: float | None
    """The jacket's minimum."""
    reaction_time: float


@dataclass
class Latch:
    command: Command = field(default_factory=Command)
    """The last decision. A quench is not part of it, since that has a latched alarm of its own."""
    setpoint: float | None = None
    """The recipe's when the action began. A hold does not follow the recipe to a hotter step."""
    overheated: bool = False
    """The readings themselves have called for full cooling, so the recipe is no safe place."""


def signals_in_doubt(standing: Collection[str], evidence: Evidence) -> str | None:
    """While there is an answer, not even the jacket of a held batch may be let up."""
    if evidence.view is None or evidence.view.temperature is None or "blind" in standing:
        return "a usable temperature"
    if "stirring_lost" in standing:
        return "the stirrer to run"
    return f"a good value of {', '.join(evidence.doubtful)}" if evidence.doubtful else None


def obstacle_to_release(
    standing: Collection[str], evidence: Evidence, latch: Latch, limits: Limits
) -> str | None:
    """What must still be shown before an action is lowered, or None. It completes "waiting for"."""
    if doubt := signals_in_doubt(standing, evidence):
        return doubt
    if causes := [name for name in BLOCK_RELEASE if name in standing]:
        return f"the alarm {causes[0]} to clear"
    if evidence.armed:
        return "the threat of a runaway to pass"
    view = evidence.view
    assert view and view.temperature
    usual = view.setpoint or latch.setpoint or view.temperature
    usual += view.allowance if math.isfinite(view.allowance) else 0.0
    if view.temperature > usual + tuning.ON_RECIPE:
        return f"the batch to come back to {celsius(usual)}"
    only_the_feed = view.feed_remains and latch.command.jacket_setpoint is None
    if only_the_feed and view.filed and view.temperature < view.filed - tuning.DEVIATION:
        return f"the batch to warm to {celsius(view.filed)}, because a cold dose builds up"
    if view.rate * limits.reaction_time > tuning.AT_REST:
        return "the temperature to stop rising"
    if math.isinf(view.heat_left):
        return "an operator's reset, because nothing tells how much heat is left"
    if view.heat_reaches(limits.target):
        return f"the heat that is left, up to {view.heat_left:.0f} K, to react away"
    return None


def held_jacket(latch: Latch, view: BatchView, limits: Limits) -> float | None:
    """The warmest jacket that a batch may have while its release is waited for."""
    before = latch.command.jacket_setpoint
    if before is None or not (view.temperature and limits.coldest and latch.setpoint):
        return before
    hold = min(latch.setpoint, view.filed or math.inf)
    if not latch.overheated:
        return max(before, hold)
    hold = min(hold, max(limits.target - view.heat_left, hold - tuning.HELD_BELOW))
    return max(hold - tuning.HOLD_GAIN * max(view.temperature - hold, 0.0), limits.coldest)
