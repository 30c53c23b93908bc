"""The final command. Anything may raise it, and only the supervisor's decision lowers it.

An action that the supervisor does not know of, such as one from before a restart, is a floor under
its decisions until it has been handed over. From then on the supervisor's own latch holds it.
"""

from dataclasses import replace

from policies import Command
from supervisor.core import arbiter

_IDLE = Command()


def covers(command: Command, other: Command) -> bool:
    """Whether `command` asks for at least as much as `other`, in every respect."""
    cap, wanted = command.jacket_setpoint, other.jacket_setpoint
    cools = wanted is None or (cap is not None and cap <= wanted)
    return cools and command.stop_feed >= other.stop_feed and command.quench >= other.quench


def strongest(first: Command, second: Command) -> Command:
    """The least command that covers both, with the second's reason if that adds anything."""
    return first if covers(first, second) else arbiter.strongest(second, first)


class HeldAction:
    """Cycles are numbered in the order in which the supervisor will get them."""

    def __init__(self) -> None:
        self.command = _IDLE
        self.doubts_quench = False
        """An inherited record has no quench, so one that the supervisor has latched is outdated."""
        self.pinned = _IDLE
        """No decision lowers it. It is handed over again whenever the supervisor has let it go."""
        self._trips = self._floor = _IDLE
        self._floor_after = 0

    def raise_to(self, command: Command, after: int = 0) -> None:
        """Hand `command` to the supervisor unless it asks for as much itself by cycle `after`."""
        if command.acts:
            self._floor_after = min(self._floor_after, after) if self._floor.acts else after
            self._floor = strongest(self._floor, command)
            self.command = strongest(self.command, command)

    def inherit(self, command: Command) -> None:
        """Take over what an earlier run or another instance last sent."""
        self.doubts_quench, self.pinned = not command.quench, _IDLE
        self.command, self._floor = self._trusted(self.command), self._trusted(self._floor)
        self.raise_to(strongest(command, self._trips))

    def _trusted(self, command: Command) -> Command:
        return replace(command, quench=False) if self.doubts_quench and command.quench else command

    def trip(self, demand: Command, cycle: int) -> bool:
        """Take what the trips ask for on the newest reading. Returns whether the command rises."""
        self._trips = demand
        self.doubts_quench &= not demand.quench
        if rises := not covers(self.command, demand):
            self.raise_to(demand, cycle)
        return rises

    def hand_over(self, cycle: int, decided: Command) -> Command | None:
        """What to hand over with `cycle`, to a supervisor whose last decision was `decided`."""
        decided = self._trusted(decided)
        if covers(decided, self._floor):
            self._floor = _IDLE
        owed = self._floor if cycle > self._floor_after else _IDLE
        if not covers(decided, self.pinned):
            owed = strongest(owed, self.pinned)
        return owed if owed.acts else None

    def decide(self, decision: Command, handed: Command | None, expired: bool) -> None:
        """Take the supervisor's decision. One that has expired can only add to the command."""
        decision = self._trusted(decision)
        if covers(strongest(decision, handed or _IDLE), self._floor):
            self._floor = _IDLE
        command = strongest(strongest(decision, self._floor), self._trips)
        command = strongest(command, self.pinned)
        self.command = strongest(command, self.command) if expired else command
