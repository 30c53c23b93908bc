"""How the DCS handles the supervisor's commands: permit, limits, expiry, watchdog and quench.

deploy/plc/ExoguardGate.st is the same logic for a PLC, and deploy/plc/vectors.csv checks both.
"""

import math

from policies import Command
from supervisor.config import Reactor
from supervisor.config.fields import Duration, Period, Section

_USUAL_WATCHDOG = 6  # as a multiple of the time for which a command is valid


class DcsSettings(Section):
    watchdog: Period | None = None
    """The time without a command after which the DCS withdraws the permit. The default is six
    times `valid_for` or six scans if there is a `permit` tag. Otherwise there is no watchdog."""
    operator_returns_after: Duration = math.inf
    """The time from the watchdog's timeout until an operator restores the permit."""
    quench_delay: Duration = math.inf
    """The time from a quench request until the reactions stop. By default there is no quench."""


class Heartbeat:
    """It wraps, and jumps at a restart, so any change makes a command fresh."""

    def __init__(self) -> None:
        self._seen: float | None = None

    def changes_to(self, value: float) -> bool:
        changed, self._seen = value != self._seen, value
        return changed


class Dcs:
    """A batch begins with the permit on, and with a watchdog that the first command starts."""

    def __init__(self, reactor: Reactor, settings: DcsSettings, scan_period: float) -> None:
        self._jacket, self._settings = reactor.jacket, settings
        self._valid_for = reactor.control.valid_for
        has_permit_tag = any(sensor.measures == "permit" for sensor in reactor.sensors.values())
        usual = _USUAL_WATCHDOG * max(self._valid_for, scan_period) if has_permit_tag else math.inf
        self._watchdog = settings.watchdog or usual
        self._last_command_at = math.inf
        self._allowed = True
        self._shed_at: float | None = None
        self.cap = math.inf
        self.feed_stopped = False
        self.quench_requested = False
        self.quench_at = math.inf
        self.times_shed = 0
        self.stale_commands = 0

    @property
    def permit(self) -> bool:
        return self._allowed and self._shed_at is None

    def scan(self, time: float, allowed: bool) -> None:
        """A timeout keeps the last command, since the recipe would reheat a batch in recovery."""
        was_allowed, self._allowed = self._allowed, allowed
        if not allowed:
            self.release()
        elif not was_allowed:
            self.give_permit(time)
        elif self._shed_at is not None:
            if time >= self._shed_at + self._settings.operator_returns_after:
                self.give_permit(time)
        elif time - self._last_command_at > self._watchdog:
            self._shed_at = time
            self.times_shed += 1

    def give_permit(self, time: float) -> None:
        """The operator's action. It starts the watchdog, and leaves the cap and the hold."""
        self._shed_at, self._last_command_at = None, time

    def release(self) -> None:
        """Return control to the recipe. The watchdog starts again with the next command."""
        self.cap, self.feed_stopped, self.quench_requested = math.inf, False, False
        self._shed_at, self._last_command_at = None, math.inf

    def receive(
        self, time: float, command: Command, age: float = 0.0, valid_for: float | None = None
    ) -> None:
        if age > (self._valid_for if valid_for is None else valid_for):
            self.stale_commands += 1
            return
        if not self.permit:
            return
        self._last_command_at, self.feed_stopped, self.cap = time, command.stop_feed, math.inf
        if (jacket := self._jacket) and (asked := command.jacket_setpoint) is not None:
            self.cap = min(asked, jacket.max) if asked >= jacket.min else jacket.min
        self.quench_requested = command.quench
        if command.quench:
            self.quench(time)

    def quench(self, time: float) -> None:
        """Open the quench valve, which cannot be undone."""
        self.quench_at = min(self.quench_at, time + self._settings.quench_delay)
