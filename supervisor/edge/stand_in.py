"""The status when the command is not the supervisor's alone, or the supervisor gives no answer."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from policies import Command
from supervisor.config import Reactor
from supervisor.core import Level, Status
from supervisor.core.alarms import message
from supervisor.core.events import EVENTS
from supervisor.core.status import Alarm, Trace
from supervisor.edge.journal.entries import Step
from supervisor.edge.recipes import recipe_named
from supervisor.signals import Sample
from supervisor.signals.readings import SensorHealth

_UNCHECKED = SensorHealth(None, None, False, 0)
_LEVELS = list(Level)


def _alarm(name: str, detail: str, since: float) -> Alarm:
    words, priority = message(name, detail), EVENTS[name].priority
    return Alarm(
        name, words, priority, since, True, acknowledged=False, latched=False, shelved_until=None
    )


class StandIn:
    def __init__(self, reactor: Reactor, last: Step | None) -> None:
        """`last` is the newest step in the journal."""
        self._reactor = reactor
        self._permits = {t: False for t, s in reactor.sensors.items() if s.measures == "permit"}
        self._alarms: tuple[Alarm, ...] = ()
        self._release: Trace | None = None
        self._since: dict[str, float] = {}
        self._batch: tuple[int, float | None, float] = (0, None, 0.0)
        self._last: Status | Step | None = last
        if last:
            self._batch = last.decision.batch, last.decision.batch_time, last.time

    def see(self, samples: Sequence[Sample]) -> None:
        for sample in samples if self._permits else ():
            if sample.good and sample.sensor in self._permits:
                self._permits[sample.sensor] = bool(sample.value)

    def follow(self, status: Status) -> None:
        """Take the supervisor's newest status."""
        self._alarms, self._batch = status.alarms, (status.batch, status.batch_time, status.time)
        self._last = status

    def trace_release(self, status: Status, released: bool) -> Status:
        """A supervisor that lets go of an action as it is handed over has no change to trace.

        `released` says that it has just done so. That stays the trace until it has a newer one.
        """
        if released and not (status.trace and status.trace.time == status.time):
            grounds = "The recipe is safe again"
            self._release = Trace(status.time, "handed back to the recipe", "policy", grounds)
        elif self._release:
            newer = status.trace and status.trace.time >= self._release.time
            self._release = None if newer or status.batch != self._batch[0] else self._release
        return replace(status, trace=self._release) if self._release else status

    def status(
        self, time: float, command: Command, events: Mapping[str, str], reaches_plant: bool
    ) -> Status:
        """It has no estimates, and the alarms, limit and step of the supervisor's last status."""
        (batch, batch_time, then), last = self._batch, self._last
        highest = self._reactor.vessel.max_temperature
        recipe = recipe_named(self._reactor, last.recipe if last else None)
        bare = Status(
            time=time,
            level=Level.NORMAL,
            command=command,
            in_control=reaches_plant and all(self._permits.values()),
            batch=batch,
            batch_time=None if batch_time is None else batch_time + time - then,
            limit=min((last and last.limit) or highest, highest),
            alarms=self._alarms,
            sensors={tag: _UNCHECKED for tag in recipe.sensors if tag not in recipe.labels},
            recipe=last.recipe if last else None,
            phase=last.phase if last else None,
            batch_id=last.batch_id if last else None,
        )
        return self.amend(bare, command, events)

    def amend(self, status: Status, command: Command, events: Mapping[str, str]) -> Status:
        """The status with the final command, and with an active alarm for each of the events."""
        active = {alarm.name for alarm in status.alarms if alarm.active}
        self._since = {name: self._since.get(name, status.time) for name in events}
        added = [_alarm(n, events[n], since) for n, since in self._since.items() if n not in active]
        alarms = (*added, *(a for a in status.alarms if a.active or a.name not in events))
        levels = [EVENTS[alarm.name].level for alarm in alarms if alarm.active]
        levels += [status.level, Level.RECOVERING if command.acts else Level.NORMAL]
        return replace(status, command=command, alarms=alarms, level=max(levels, key=_LEVELS.index))
