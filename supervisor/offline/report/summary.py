"""What happened in a batch, as a few episodes rather than a row for each step."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal

from policies import Command
from supervisor.core.events import EVENTS
from supervisor.core.status import Alarm, Level, Status, Trace
from supervisor.edge.wording import alarm_words, step_words

_SAME_EPISODE = 5.0  # reaction times within which an alarm that returns has only flickered
_MOST_ALARMS = _MOST_TRACES = 1000
_CONVINCING = 0.95
_NUMBERS = re.compile(r"[\d.]+")


@dataclass
class Episode:
    kind: Literal["batch", "step", "mechanism", "alarm", "note", "action", "release"]
    start: float
    words: str
    level: Level = Level.NORMAL
    end: float | None = None
    """None for an instant, and for what still stands."""
    returns: int = 0
    command: Command = field(default_factory=Command)
    """The latest of an action."""
    jackets: tuple[float, float] | None = None
    """An action's first jacket set point, and its lowest."""
    sent: bool = False
    """An action's command was meant for the plant."""
    cause: "Episode | None" = None
    """The alarm under which this one was first folded."""


class Summary:
    def __init__(self, reaction_time: float) -> None:
        self.episodes: list[Episode] = []
        self.untold = 0
        """Steps, alarms and notes beyond the most that are kept. Every action is kept."""
        self.traces: list[tuple[Trace, bool]] = []
        """The first changes of action, each with whether it was meant for the plant."""
        self.untraced = 0
        self._trace: Trace | None = None
        self._notes: dict[str, Episode] = {}
        self._flicker = _SAME_EPISODE * reaction_time
        self._alarms: dict[str, Episode] = {}
        self._told: Counter[str] = Counter()
        self._action: Episode | None = None
        self._batch: int | None = None
        self.batches: list[str] = []
        """The recipe and id of each batch that has either."""
        self._named: tuple[int, str] | None = None
        self._phase: tuple[int, str | None] = (0, None)
        self._favoured: tuple[str, float] | None = None

    def add(self, status: Status) -> None:
        self._follow_batch(status)
        self._follow_step(status)
        self._follow_mechanisms(status)
        self._follow_alarms(status)
        self._follow_notes(status)
        self._follow_command(status)
        if status.trace and status.trace != self._trace:
            if len(self.traces) < _MOST_TRACES:
                self.traces.append((status.trace, status.in_control))
            else:
                self.untraced += 1
        self._trace = status.trace

    def first(self, *, action: bool) -> Episode | None:
        """The first action, or else the first alarm that raised the level."""
        kind = "action" if action else "alarm"
        return next((e for e in self.episodes if e.kind == kind and e.level != Level.NORMAL), None)

    def _tell(self, episode: Episode) -> Episode:
        self.episodes.append(episode)
        return episode

    def _follow_batch(self, status: Status) -> None:
        running = None if status.batch_time is None else status.batch
        if running != self._batch:
            words = f"Batch {running} begins" if running else f"Batch {self._batch} ends"
            self._tell(Episode("batch", status.time, words))
            self._batch, self._favoured = running, None

    def _follow_step(self, status: Status) -> None:
        named = status.batch, step_words(status.recipe, None, status.batch_id)
        if named[1] and named != self._named:
            self._named = named
            self.batches.append(named[1])
            self._tell_if_room(Episode("batch", status.time, f"Batch {named[0]} has {named[1]}"))
        if status.phase and (status.batch, status.phase) != self._phase:
            self._phase = status.batch, status.phase
            self._tell_if_room(Episode("step", status.time, status.phase))

    def _follow_mechanisms(self, status: Status) -> None:
        if len(status.probabilities) < 2:
            return
        name, probability = max(status.probabilities.items(), key=lambda item: item[1])
        before, since = self._favoured or (None, status.time - self._flicker)
        if probability >= _CONVINCING and name != before and status.time >= since + self._flicker:
            self._favoured = name, status.time
            self._tell(Episode("mechanism", status.time, f"The readings favour “{name}”"))

    def _follow_alarms(self, status: Status) -> None:
        # The actions tell of a recovery better than its alarm does.
        active = {a.name: a for a in status.alarms if a.active and a.name != "recovery_active"}
        for name in self._new(self._alarms, active, status.time):
            self._raise(active[name], status)
        for name, alarm in active.items():
            cause, episode = self._alarms.get(alarm.folded_under or ""), self._alarms[name]
            episode.cause = episode.cause or cause

    def _follow_notes(self, status: Status) -> None:
        notes = {note.name: note.message for note in status.notes}
        for name in self._new(self._notes, notes, status.time):
            self._notes[name] = Episode("note", status.time, notes[name])
            self._tell_if_room(self._notes[name])

    def _new(self, known: dict[str, Episode], standing: Collection[str], time: float) -> list[str]:
        """Ends the episodes that are over, reopens those that flickered, and names the rest."""
        for name, episode in known.items():
            if episode.end is None and name not in standing:
                episode.end = time
        new = []
        for name in standing:
            last = known.get(name)
            if last is None or (last.end is not None and time - last.end > self._flicker):
                new.append(name)
            elif last.end is not None:
                last.end, last.returns = None, last.returns + 1
        return new

    def _raise(self, alarm: Alarm, status: Status) -> None:
        event = EVENTS.get(alarm.name)
        level = event.level if event else Level.WARNING
        if event and event.action and level == Level.NORMAL:
            level = Level.WARNING
        self._alarms[alarm.name] = Episode("alarm", status.time, alarm_words(alarm, status), level)
        self._tell_if_room(self._alarms[alarm.name])

    def _tell_if_room(self, episode: Episode) -> None:
        self._told[episode.kind] += 1
        if self._told[episode.kind] <= _MOST_ALARMS:
            self._tell(episode)
        else:
            self.untold += 1

    def _follow_command(self, status: Status) -> None:
        command, action = status.command, self._action
        if action and (command is not action.command and _gist(command) != _gist(action.command)):
            action.end, action = status.time, None
            if not command.acts:
                self._tell(Episode("release", status.time, "Handed back to the recipe"))
        if command.acts:
            level = Level.EMERGENCY if command.quench else Level.RECOVERING
            action = action or self._tell(Episode("action", status.time, command.reason, level))
            action.command, action.sent = command, action.sent or status.in_control
            if (jacket := command.jacket_setpoint) is not None:
                first, lowest = action.jackets or (jacket, jacket)
                action.jackets = first, min(lowest, jacket)
        self._action = action


def _gist(command: Command) -> tuple[bool, bool, bool, str]:
    """What stays the same through a run of small moves."""
    reason = _NUMBERS.sub("", command.reason)
    return command.jacket_setpoint is None, command.stop_feed, command.quench, reason
