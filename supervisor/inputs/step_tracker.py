"""Follows a batch through its recipe's `steps`, and gives each feed the flow of a shared meter."""

import math
from dataclasses import dataclass, field

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.errors import suggest
from supervisor.config.steps import Stage, label_key
from supervisor.inputs.state import Selection
from supervisor.model.recipe import COMPLETE, Progress

Flows = tuple[float | None, ...]


@dataclass
class StepMemory:
    declared: int | None = None
    """The stage that the `phase` tag shows. None without a tag that names one."""
    declared_at: float = -math.inf
    before: int | None = None
    unknown: str | None = None
    """Why the tag names no stage."""
    feeds: dict[int, int] = field(default_factory=dict)
    flowed_at: dict[int, float] = field(default_factory=dict)
    """By shared meter, the feed that it last served, and when."""


class StepTracker:
    def __init__(self, reactor: Reactor) -> None:
        self._stages, self._reaction_time = reactor.stages, reactor.reaction_time
        self._keys, self._feeds = (
            [label_key(s.phase) for s in self._stages],
            [*reactor.feeds.values()],
        )
        self._of_feed = {
            s.feed: index for index, s in enumerate(self._stages) if s.feed is not None
        }
        by_meter: dict[tuple[str, ...], list[int]] = {}
        for number, tags in enumerate(reactor.meters.values()):
            by_meter.setdefault(tuple(tags), []).append(number)
        self._shared = [feeds for tags, feeds in by_meter.items() if tags and len(feeds) > 1]

    def follow_phase(self, memory: StepMemory, time: float, selection: Selection) -> None:
        """The next step counts at once. Any other phase must stand, in case the tag has blinked."""
        if not (self._stages and selection.phase):
            return
        if not (text := selection.phase.text):
            if selection.batch_id and time - selection.phase.since >= 2 * selection.delay:
                memory.declared = None
            return
        now, key = memory.declared, label_key(text)
        if now is not None and self._keys[now] == key:
            return
        stood = now is None or time - selection.phase.since >= selection.delay
        matches = [index for index, known in enumerate(self._keys) if known == key]
        later = [index for index in matches if now is None or index > now]
        if not matches:
            if stood:
                hint = suggest(text, (stage.phase for stage in self._stages))
                memory.declared, memory.unknown = None, f"there is no phase '{text}'; {hint}"
            return
        if memory.before in matches and time - memory.declared_at < selection.delay:
            memory.declared, memory.before = memory.before, None
            return
        skipped = range(self._last_alike(now) + 1, later[0]) if later and now is not None else None
        if stood or (skipped is not None and all(self._stages[i].optional for i in skipped)):
            memory.declared, memory.before = later[0] if later else matches[-1], now
            memory.declared_at, memory.unknown = time, None

    def _last_alike(self, index: int) -> int:
        """The tag cannot tell the repeats of one step apart."""
        while self._keys[index + 1 : index + 2] == [self._keys[index]]:
            index += 1
        return index

    def bounds(self, memory: StepMemory) -> tuple[float, float]:
        """Between which the batch is on the recipe's clock."""
        if memory.declared is None:
            return 0.0, math.inf
        last = self._stages[self._last_alike(memory.declared)]
        return self._stages[memory.declared].start, last.end - 1e-3

    def stage(self, memory: StepMemory, progress: Progress) -> Stage | None:
        """Without a tag, a step that is due counts once its ramp or its dose has begun."""
        if not self._stages:
            return None
        dosing = [self._of_feed[n] for n, flow in enumerate(progress.metered) if flow]
        if memory.declared is None and dosing:
            return self._stages[dosing[-1]]
        begun = [stage for stage in self._stages[1:] if stage.start < progress.time]
        earliest = self._stages[memory.declared or 0]
        return begun[-1] if begun and begun[-1].start > earliest.start else earliest

    def attribute(self, memory: StepMemory, time: float, flows: Flows, progress: Progress) -> Flows:
        """In `flows`, each feed of a shared meter has all of that meter's flow."""
        if not self._shared:
            return flows
        attributed = list(flows)
        for meter, feeds in enumerate(self._shared):
            served = self._served(memory, meter, time, progress)
            for number in feeds:
                attributed[number] = flows[number] if number == served or not flows[number] else 0.0
            if flows[served]:
                memory.feeds[meter], memory.flowed_at[meter] = served, time
        return tuple(attributed)

    def _served(self, memory: StepMemory, meter: int, time: float, progress: Progress) -> int:
        feeds, last = self._shared[meter], memory.feeds.get(meter)
        full = [n for n in feeds if progress.dosed[n] >= COMPLETE * self._feeds[n].volume]
        if memory.declared is not None:
            alike = self._stages[memory.declared : self._last_alike(memory.declared) + 1]
            if dosed := [stage.feed for stage in alike if stage.feed in feeds]:
                return next((n for n in dosed if n not in full), dosed[-1])
        to_come = [
            n for n in feeds if n not in full and progress.time < self._stages[self._of_feed[n]].end
        ]
        idle = time - memory.flowed_at.get(meter, -math.inf)
        if last is not None and progress.metered[last]:
            # A flow that goes on is an overdose, unless the very next step doses too.
            follows = to_come and self._of_feed[to_come[0]] == self._of_feed[last] + 1
            over = progress.dosed[last] >= self._feeds[last].volume
            return to_come[0] if follows and over else last
        if to_come:
            return to_come[0]
        # After a long pause, it may be the first dose of the next batch.
        return last if last and idle < tuning.TURN_ROUND * self._reaction_time else feeds[0]
