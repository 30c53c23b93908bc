"""The latch: an action stays until `obstacle_to_release` finds nothing against lowering it.

Until then the feed stays shut, and the jacket holds the batch at a safe temperature.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from policies import Command
from supervisor import tuning
from supervisor.core.events import BLOCK_RELEASE
from supervisor.inputs.state import BatchState
from supervisor.text import Wording, Words, text


class Evidence(NamedTuple):
    """All that a release rests on, apart from the events that stand."""

    batch: BatchState | None
    """None if the layers that give it have failed."""
    doubtful: Collection[str]
    """The tags for whose quantity no sensor has a fresh, good value."""
    feed_remains: bool
    armed: bool = False
    """The policy is armed."""


class Limits(NamedTuple):
    coldest: float | None
    """The jacket's minimum."""
    reaction_time: float
    wording: Wording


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
    if evidence.batch is None or evidence.batch.temperature is None or "blind" in standing:
        return "a usable temperature"
    if "stirring_lost" in standing:
        return "the stirrer to run"
    return f"a good value of {', '.join(evidence.doubtful)}" if evidence.doubtful else None


def obstacle_to_release(
    standing: Collection[str], evidence: Evidence, latch: Latch, limits: Limits
) -> str | None:
    """What must still be shown before an action is lowered, or None. It completes "waiting for"."""
    obstacle = _first_obstacle(standing, evidence, latch, limits)
    return limits.wording(obstacle) if obstacle else None


def _first_obstacle(
    standing: Collection[str], evidence: Evidence, latch: Latch, limits: Limits
) -> Words | None:
    if doubt := signals_in_doubt(standing, evidence):
        return doubt
    if causes := [name for name in BLOCK_RELEASE if name in standing]:
        return f"the alarm {causes[0]} to clear"
    if evidence.armed:
        return "the threat of a runaway to pass"
    batch = evidence.batch
    assert batch and batch.temperature
    usual = batch.setpoint or latch.setpoint or batch.temperature
    usual += batch.allowance if math.isfinite(batch.allowance) else 0.0
    if batch.temperature > usual + tuning.ON_RECIPE:
        return text("the batch to come back to {:temperature}", usual)
    only_the_feed = batch.feed_remains and latch.command.jacket_setpoint is None
    if only_the_feed and batch.filed and batch.temperature < batch.filed - tuning.DEVIATION:
        return text(
            "the batch to warm to {:temperature}, because a cold dose builds up", batch.filed
        )
    if batch.rate * limits.reaction_time > tuning.AT_REST:
        return "the temperature to stop rising"
    if math.isinf(batch.heat_left):
        return "an operator's reset, because nothing tells how much heat is left"
    if batch.heat_reaches(within=batch.noise):
        return text("the heat that is left, up to {:.0f K}, to react away", batch.heat_left)
    return None


def held_jacket(latch: Latch, batch: BatchState, limits: Limits) -> float | None:
    """The warmest jacket that a batch may have while its release is waited for."""
    before = latch.command.jacket_setpoint
    if before is None or not (batch.temperature and limits.coldest and latch.setpoint):
        return before
    hold = min(latch.setpoint, batch.filed or math.inf)
    if not latch.overheated:
        return max(before, hold)
    hold = min(hold, max(batch.target - batch.heat_left, hold - tuning.HELD_BELOW))
    return max(hold - tuning.HOLD_GAIN * max(batch.temperature - hold, 0.0), limits.coldest)
