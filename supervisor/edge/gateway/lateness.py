"""Notices readings that arrive late, and lengthens the lifetime of their commands."""

import math

from supervisor.config import Reactor
from supervisor.config.units import duration


class Lateness:
    def __init__(self, reactor: Reactor) -> None:
        self._tolerated, self._longest = reactor.control.valid_for / 2, reactor.reaction_time
        self._delay = 0.0

    def note(self, delay: float) -> None:
        """Take the seconds by which the newest stamp is behind this machine's clock."""
        self._delay = delay if delay > self._tolerated else 0.0

    @property
    def allowance(self) -> int:
        """Seconds added to a command's lifetime, since it carries the time of its late readings."""
        return math.ceil(self._delay) if self._delay <= self._longest else 0

    @property
    def trouble(self) -> str | None:
        if not self._delay:
            return None
        words = f"their stamps are {duration(self._delay)} behind this machine's clock"
        return words if self.allowance else f"{words}, so a DCS on that clock refuses commands"
