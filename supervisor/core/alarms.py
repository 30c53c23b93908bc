"""The alarm machine, after ISA-18.2. Nothing that an operator does here ends an active alarm."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from supervisor.config.errors import suggest
from supervisor.core.events import CAUSES, EVENTS
from supervisor.core.orders import Order, Reply
from supervisor.core.status import Alarm, Level, Note
from supervisor.event import Event
from supervisor.stateful import Stateful
from supervisor.text import Wording

LONGEST_SHELVING = 24 * 3600.0
_URGENCY = {"critical": 0, "high": 1, "low": 2}
_SEVERITY = {level: rank for rank, level in enumerate(Level)}


def message(name: str, detail: str) -> str:
    return f"{EVENTS[name].words}: {detail}" if detail else EVENTS[name].words


def unknown_alarm(name: str) -> Reply:
    return Reply(False, f"there is no alarm called '{name}'; {suggest(name, EVENTS)}")


@dataclass
class AlarmRecord:
    detail: str
    cause_since: float
    cause_last: float
    raised_at: float | None = None
    """None while its on-delay runs."""
    active: bool = False
    latched: bool = False
    acknowledged: bool = False
    caused: bool = True


@dataclass
class AlarmMemory:
    records: dict[str, AlarmRecord]
    shelved_until: dict[str, float]


class Alarms(Stateful[AlarmMemory]):
    def __init__(self, reaction_time: float, wording: Wording) -> None:
        self._reaction_time, self._wording = reaction_time, wording
        self._memory = AlarmMemory({}, {})

    def update(self, time: float, standing: Sequence[Event]) -> None:
        """A note raises no alarm, but keeps one up: an alarm ends with its cause, and only once."""
        records, shelved = self._memory.records, self._memory.shelved_until
        if not (standing or records or shelved):
            return
        events: dict[str, str] = {}
        for event in standing:
            if not event.note or (event.name in records and records[event.name].active):
                events.setdefault(event.name, self._wording(event.detail))
        for name, detail in events.items():
            record = records.setdefault(name, AlarmRecord(detail, time, time))
            if not record.caused:
                record.cause_since = time
            record.detail, record.cause_last = detail, time
            record.caused, record.latched = True, False
            if (
                not record.active
                and time - record.cause_since >= EVENTS[name].on_delay * self._reaction_time
            ):
                record.active, record.acknowledged, record.raised_at = True, False, time
        for name in [name for name in records if name not in events]:
            record, rule = records[name], EVENTS[name]
            record.caused = False
            if record.active and time - record.cause_last >= rule.off_delay * self._reaction_time:
                record.active = record.latched = rule.latches
            if not record.active and (record.acknowledged or record.raised_at is None):
                del records[name]
        for name in [name for name, until in shelved.items() if until <= time]:
            del shelved[name]

    @property
    def active(self) -> dict[str, str]:
        """Name -> detail."""
        return {name: r.detail for name, r in self._memory.records.items() if r.active}

    def held(self, time: float) -> dict[str, str]:
        """Those of the active that stand at `time` even if their cause has gone."""
        return {
            name: record.detail
            for name, record in self._memory.records.items()
            if record.active
            and (
                EVENTS[name].latches
                or time - record.cause_last < EVENTS[name].off_delay * self._reaction_time
            )
        }

    def level(self, recovering: bool) -> Level:
        level = Level.RECOVERING if recovering else Level.NORMAL
        for name, record in self._memory.records.items():
            if record.active and _SEVERITY[EVENTS[name].level] > _SEVERITY[level]:
                level = EVENTS[name].level
        return level

    def notes(self, standing: Sequence[Event]) -> tuple[Note, ...]:
        quiet = (event for event in standing if event.note and event.name not in self.active)
        return tuple(
            {e.name: Note(e.name, message(e.name, self._wording(e.detail))) for e in quiet}.values()
        )

    def _cause_of(self, name: str) -> str | None:
        """The root of the chain. Nothing hides behind an alarm that is shelved or less urgent."""
        active, urgency = self.active, _URGENCY[EVENTS[name].priority]
        for cause in CAUSES.get(name, ()):
            shown = cause in active and cause not in self._memory.shelved_until
            if shown and _URGENCY[EVENTS[cause].priority] <= urgency:
                return self._cause_of(cause) or cause
        return None

    def report(self) -> tuple[Alarm, ...]:
        """Active before cleared, and then the most urgent first."""
        if not self._memory.records:
            return ()
        alarms = [
            Alarm(
                name,
                message(name, record.detail),
                EVENTS[name].priority,
                record.raised_at,
                record.active,
                record.acknowledged,
                record.latched,
                self._memory.shelved_until.get(name),
                self._cause_of(name) if record.active else None,
            )
            for name, record in self._memory.records.items()
            if record.raised_at is not None
        ]
        return tuple(sorted(alarms, key=lambda a: (not a.active, _URGENCY[a.priority], a.since)))

    @property
    def caused(self) -> list[str]:
        """Those of the active that do not merely stand because they are latched."""
        return [name for name, r in self._memory.records.items() if r.active and not r.latched]

    @property
    def latched(self) -> list[str]:
        return [name for name, record in self._memory.records.items() if record.latched]

    def forget(self, names: Collection[str]) -> None:
        for name in names:
            self._memory.records.pop(name, None)

    def forget_cleared(self) -> None:
        self.forget([name for name, record in self._memory.records.items() if not record.active])

    def operate(self, time: float, order: Order) -> Reply:
        """Acknowledge, shelve or unshelve."""
        if order.alarm is not None and order.alarm not in EVENTS:
            return unknown_alarm(order.alarm)
        if order.action != "acknowledge":
            return self._shelve(time, order)
        records = self._memory.records
        names = [
            n for n, r in records.items() if order.alarm in (n, None) and r.raised_at is not None
        ]
        for name in names:
            records[name].acknowledged = True
        return Reply(bool(names), f"acknowledged: {', '.join(names) or 'nothing stands'}")

    def _shelve(self, time: float, order: Order) -> Reply:
        shelved = self._memory.shelved_until
        if order.alarm is None:
            return Reply(False, f"name the alarm to {order.action}")
        if order.action == "unshelve":
            found = shelved.pop(order.alarm, None) is not None
            return Reply(found, f"{order.alarm} is {'no longer' if found else 'not'} shelved")
        if not 0 < (order.duration or 0) <= LONGEST_SHELVING:
            return Reply(False, "shelving needs a duration, of at most 24 h")
        shelved[order.alarm] = time + (order.duration or 0)
        return Reply(True, f"{order.alarm} is shelved; the protection behind it stays on")
