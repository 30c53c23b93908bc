"""Turns a recipe's `steps` into the set point programme and the timed feeds that all layers use."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from supervisor.config.equipment import Feed
from supervisor.config.errors import KeyedError, KeyPath, suggest
from supervisor.config.programme import Programme
from supervisor.config.steps import Repeat, Stage, Step
from supervisor.config.units import celsius

_SHORTEST = 60.0  # s, for a step that states no time
_AT_ONCE = 1.0  # s, for a set point that jumps
_MOST_STAGES = 200

Placed = tuple[KeyPath, Step]


class Timeline(NamedTuple):
    programme: Programme
    feeds: dict[str, Feed]
    """In the order of their steps. A feed that several steps dose has a part for each."""
    stages: tuple[Stage, ...]


def lay_out(
    steps: Sequence[Step | Repeat], feeds: Mapping[str, Feed], setpoint: float, limit: float
) -> Timeline:
    """`setpoint` is in force before the first step, and `limit` is that of a step without one."""
    placed = list(unrolled(steps))
    if len(placed) > _MOST_STAGES:
        raise KeyedError(("steps",), f"come to {len(placed)}, and the limit is {_MOST_STAGES}")
    shares = _shares(placed, feeds)
    corners, parts, stages, count = [(0.0, setpoint)], dict[str, Feed](), [], Counter[str]()
    entered_at = {setpoint}
    for (path, step), share in zip(placed, shares, strict=True):
        start, before = corners[-1]
        first = step.setpoint or before
        last, ramp = step.ramp_to or first, max(step.over or 0.0, 2 * _AT_ONCE)
        busy, feed = step.over or 0.0, None
        if step.feed:
            whole, count[step.feed], feed = feeds[step.feed], count[step.feed] + 1, len(parts)
            name = step.feed + f" (part {count[step.feed]})" * (count[step.feed] > 1)
            mass = whole.mass and share * whole.mass
            changes = {"start": start, "volume": share * whole.volume, "mass": mass}
            parts[name] = whole.model_copy(update=changes | {"part_of": step.feed})
            busy = max(busy, share * whole.volume / whole.rate.value)
        end = start + max(busy + step.hold or _SHORTEST, ramp)
        corners += [(start + _AT_ONCE, first)] * (first != before)
        corners += [(start + ramp, last)] * (last != first and start + ramp < end)
        corners.append((end, last))
        own_limit = step.max_temperature or limit
        if (warmest := max(first, last)) >= own_limit:
            key = "max_temperature" if step.max_temperature else "phase"
            message = f"its set point reaches {celsius(warmest)}, which is not under its limit of"
            raise KeyedError((*path, key), f"{message} {celsius(own_limit)}; correct either")
        passes = {first, last} | (set() if step.setpoint else entered_at)
        flags = step.initiation, step.work_up, step.optional
        stage = Stage(step.phase, start, end, min(passes), max(passes), own_limit, feed, *flags)
        stages.append(
            stage._replace(decomposition=step.decomposition, boiling_point=step.boiling_point)
        )
        if step.setpoint or step.ramp_to:
            entered_at = {last} | (entered_at if step.optional else set())
    times, values = zip(*corners, strict=True)
    return Timeline(Programme(times, values), parts, tuple(stages))


def unrolled(steps: Sequence[Step | Repeat], path: KeyPath = ("steps",)) -> Iterator[Placed]:
    """One entry for each stage, with the place of its step in the file."""
    for index, step in enumerate(steps):
        if isinstance(step, Repeat):
            yield from [*unrolled(step.steps, (*path, index, "steps"))] * step.repeat
        else:
            yield from [((*path, index), step)] * step.repeat


def _shares(placed: Sequence[Placed], feeds: Mapping[str, Feed]) -> list[float]:
    """The share of its feed that each step doses."""
    for path, step in placed:
        if step.feed and step.feed not in feeds:
            message = f"there is no feed '{step.feed}'; {suggest(step.feed, feeds)}"
            raise KeyedError((*path, "feed"), message)
    rest = {}
    for name, feed in feeds.items():
        dosing = [(path, step) for path, step in placed if step.feed == name]
        if not dosing:
            raise KeyedError(("feeds", name), f"no step doses it; add 'feed: {name}' to one")
        if math.isinf(feed.volume):
            raise KeyedError(("feeds", name), "a step doses it, so it needs a 'volume' or a 'mass'")
        if feed.start:
            raise KeyedError(("feeds", name, "start"), "its step starts it; remove this key")
        stated = sum(step.portion or 0.0 for _, step in dosing)
        others = sum(step.portion is None for _, step in dosing)
        if stated > 1 - 1e-6 if others else abs(stated - 1) > 0.015:
            last = [path for path, step in dosing if step.portion][-1]
            problem = "leave nothing for its other steps" if others else "must come to 100%"
            message = f"the portions of '{name}' add up to {stated:.0%}, and {problem}"
            raise KeyedError((*last, "portion"), message)
        rest[name] = (1 - stated) / others if others else 0.0
    return [step.portion or rest.get(step.feed or "", 0.0) for _, step in placed]
