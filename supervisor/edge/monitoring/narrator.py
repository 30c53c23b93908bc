"""Logs what changes about a reactor, and nothing that stays the same."""

from collections.abc import Sequence
from typing import Any

from supervisor.config.scales import Thermometer
from supervisor.core import Level, Status
from supervisor.edge.wording import alarm_words, as_advice


class Narrator:
    def __init__(self, log: Any, degrees: str = "°C") -> None:
        self._log, self._degrees = log, Thermometer.named(degrees)
        self._level = Level.NORMAL
        self._batch = (0, False)
        self._names: tuple[str | None, ...] = (None, None, None)
        self._limit: float | None = None
        self._alarms: dict[str, str | None] = {}
        """Each with the cause that it is folded under."""
        self._notes: set[str] = set()
        self._action = (False, False, False)
        self._link_failure: str | None = None
        self._write_fault: str | None = None

    def link_up(self, broker: str, refused_topics: Sequence[str]) -> None:
        self._link_failure = None
        self._log.info("connected", broker=broker)
        for topic in refused_topics:
            self._log.error("the broker refuses a subscription; check its ACL", topic=topic)

    def link_down(self, failure: str) -> None:
        if failure != self._link_failure:
            self._link_failure = failure
            self._log.error("no broker; trying again", cause=failure)

    def status(self, status: Status, write_fault: str | None) -> None:
        log, command = self._log, status.command
        if (batch := (status.batch, status.batch_time is not None)) != self._batch:
            self._batch = batch
            log.info("batch running" if batch[1] else "batch ended", batch=status.batch)
        self._tell_step(status)
        if status.alarms or self._alarms:
            self._tell_alarms(status)
        if status.notes or self._notes:
            self._tell_notes(status)
        if status.level != self._level:
            log.info("level changed", before=self._level.value, now=status.level.value)
            self._level = status.level
        setpoint = command.jacket_setpoint
        if (action := (setpoint is not None, command.stop_feed, command.quench)) != self._action:
            self._action = action
            log.info(
                "decision",
                jacket=self._degrees.words(setpoint) if setpoint else "recipe",
                stop_feed=command.stop_feed,
                quench=command.quench,
                sent=status.in_control,
                reason=as_advice(command.reason, status.in_control),
                grounds=command.grounds,
            )
        if write_fault != self._write_fault:
            self._write_fault = write_fault
            if write_fault:
                log.error("commands do not arrive", cause=write_fault)

    def _tell_step(self, status: Status) -> None:
        names, words = (status.recipe, status.phase, status.batch_id), self._degrees.words
        if names != self._names and any(names):
            told = dict(zip(("recipe", "phase", "batch_id"), names, strict=True))
            self._log.info("step", batch=status.batch, **told, limit=words(status.limit))
        elif self._limit not in (None, status.limit):
            self._log.info("limit changed", limit=words(status.limit))
        self._names, self._limit = names, status.limit

    def _tell_alarms(self, status: Status) -> None:
        """A cause comes first, and alone is a warning."""
        before, active = self._alarms, [alarm for alarm in status.alarms if alarm.active]
        self._alarms = {alarm.name: alarm.folded_under for alarm in active}
        if self._alarms == before:
            return
        for alarm in sorted(active, key=lambda alarm: (bool(alarm.folded_under), alarm.name)):
            name, cause = alarm.name, alarm.folded_under
            told = {
                "alarm": name,
                "priority": alarm.priority,
                "message": alarm_words(alarm, status),
            }
            if cause and name not in before:
                self._log.info("alarm", **told, folded_under=cause)
            elif not cause and (name not in before or before[name]):
                self._log.warning("alarm", **told)
        for name in sorted(before.keys() - self._alarms.keys()):
            self._log.info("alarm cleared", alarm=name)

    def _tell_notes(self, status: Status) -> None:
        before, notes = self._notes, {note.name: note.message for note in status.notes}
        self._notes = set(notes)
        for name in sorted(self._notes - before):
            self._log.info("note", note=name, message=notes[name])
        for name in sorted(before - self._notes):
            self._log.info("note ended", note=name)
