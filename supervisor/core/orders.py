"""What the world outside can tell a supervisor, apart from samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from policies import Command


@dataclass(frozen=True)
class Order:
    """An operator's command. A laboratory result is no order: it is a late sample."""

    action: Literal["acknowledge", "shelve", "unshelve", "reset", "start_batch", "end_batch"]
    alarm: str | None = None
    """For acknowledge and reset, None means all."""
    duration: float | None = None
    """Seconds to shelve for."""
    recipe: str | None = None
    """Of the batch that starts. By default the last one stays."""


@dataclass(frozen=True)
class Reply:
    accepted: bool
    message: str


@dataclass(frozen=True)
class Surroundings:
    """What the service around a supervisor knows, and the supervisor cannot."""

    reaches_plant: bool = True
    """False while commands go nowhere: no broker, another instance in charge, or a replay."""
    events: Mapping[str, str] = field(default_factory=dict)
    """Name of a standing event from `core.events` -> detail."""
    held: Command | None = None
    """An action from before a restart. It enters the latch, so it need be passed only once."""
    past_unknown: bool = False
    """Report in `waiting_for` what stands against a release, although no action is held."""
    sent: Command | None = None
    """For old readings: the command that the plant then had. They raise no action of their own."""
