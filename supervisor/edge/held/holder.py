"""Keeps the action and the latched alarms between the record and a supervisor that may be new."""

import math
from dataclasses import replace

from policies import Command
from supervisor.config import Reactor
from supervisor.core import Status
from supervisor.edge.held.action import HeldAction, covers
from supervisor.edge.held.record import QUENCH, Record, latches
from supervisor.edge.journal.entries import Decision

_NEW_READINGS = 2  # of each thermometer and gauge, so that a whole scan lies between them
_ROUNDING = 1e-3  # s
_TAG_ROUNDING = 1.0  # K; an integer tag drops the fraction of a set point


class Holder:
    """A supervisor that inherits an action may last have seen the plant before its cause arose.

    The action is therefore pinned until that supervisor has had new readings, or knows itself to
    be blind.
    """

    def __init__(self, reactor: Reactor) -> None:
        self.action = HeldAction()
        self.latches: dict[str, str] = {}
        """The details of the active alarms that need a reset, by name."""
        self._awaited_sensors = [
            tag
            for tag, sensor in reactor.sensors.items()
            if sensor.measures in ("temperature", "pressure") and not sensor.laboratory
        ]
        self._decided = Command()
        self._given_latches: set[str] = set()
        self._inherited = self._quench_is_latched = False
        self._awaited, self._read_at = 0, -math.inf

    def inherit(self, record: Record) -> None:
        self._inherited = record.command.acts
        self.action.inherit(record.command)
        self.latches.pop(QUENCH, None)
        self.latches |= {name: detail for name, detail in record.latches.items() if latches(name)}

    def adopt(self, found: Command) -> bool:
        """Inherit an action in a PLC's tags if the record lacks it. Returns whether it does."""
        cap = found.jacket_setpoint
        if covers(self.action.command, replace(found, jacket_setpoint=cap and cap + _TAG_ROUNDING)):
            return False
        self._inherited = True
        self.action.doubts_quench &= not found.quench
        self.action.raise_to(found)
        return True

    def finds_outdated_quench(self, decided: Command) -> bool:
        """True once, when a quench that an inherited record lacks can be reset.

        It was reset at another instance. Until it ends here too, only the trips can ask for one.
        """
        self.action.doubts_quench &= decided.quench
        found = self.action.doubts_quench and self._quench_is_latched
        self._quench_is_latched &= not found
        return found

    def hand_over(
        self, cycle: int, time: float, last: Decision | None, decided: Command
    ) -> tuple[Command | None, dict[str, str]]:
        """The action and the events that a supervisor lacks, whose decision was `last`."""
        action, known = self.action, last.alarms if last else ()
        events = {name: detail for name, detail in self.latches.items() if name not in known}
        self._given_latches = set(self.latches)
        if not last:  # a supervisor that has been replaced
            action.raise_to(self._decided)
        handed = action.hand_over(cycle, decided)
        if handed and self._inherited:
            action.pinned, self._awaited, self._read_at = handed, _NEW_READINGS, time
        self._inherited = False
        if action.pinned.acts:
            events["recovery_inherited"] = action.pinned.reason
        return handed, events

    def take_decision(self, status: Status, handed: Command | None, expired: bool) -> None:
        """Take the answer to the last `hand_over`."""
        action, self._decided = self.action, status.command
        if action.pinned.acts and self._has_new_readings(status):
            action.pinned = Command()
        action.decide(status.command, handed, expired)
        self.latches = {
            n: words for n, words in self.latches.items() if n not in self._given_latches
        }
        self._quench_is_latched = any(a.name == QUENCH and a.latched for a in status.alarms)
        for alarm in status.alarms:
            outdated = alarm.name == QUENCH and action.doubts_quench
            if alarm.active and latches(alarm.name) and not outdated:
                self.latches[alarm.name] = alarm.message.partition(": ")[2]

    def _has_new_readings(self, status: Status) -> bool:
        """Also true when none of the sensors works, since the supervisor then releases nothing."""
        healths = (status.sensors[tag] for tag in self._awaited_sensors)
        ages = [health.age for health in healths if health.working and health.age is not None]
        if ages and (oldest := status.time - max(ages)) > self._read_at - _ROUNDING:
            self._awaited, self._read_at = self._awaited - 1, oldest + 2 * _ROUNDING
        return not (ages and self._awaited)
