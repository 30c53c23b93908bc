"""Sums up how the rows of two `normal` sections differ, for one quantity at a time."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from supervisor.config.normal import NormalRow, Range
from supervisor.offline.diff.effects import NEVER, Move
from supervisor.offline.diff.values import DIFFERENCE, TEMPERATURE, Scales, move_between

_NOT_JUDGED = Range(-math.inf, math.inf)


class Summary(NamedTuple):
    move: Move
    """`WIDER` if it is so at any time, and otherwise `LOWER` if it is narrower at some time."""
    old: str | None
    new: str | None


def summarise(
    old: Sequence[NormalRow], new: Sequence[NormalRow], key: str, unit: str, scales: Scales
) -> Summary:
    """The ranges that are in force are compared, from each time at which either file has a row."""
    times = sorted({row.at for row in (*old, *new)})
    pairs = [(_in_force(old, key, time), _in_force(new, key, time)) for time in times]
    if not all(isinstance(value, Range) for pair in pairs for value in pair):
        differs = any(move_between(*pair) for pair in pairs)
        return Summary(Move.OTHER if differs else NEVER, f"{len(old)} rows", f"{len(new)} rows")
    changed = [(before, after) for before, after in pairs if move_between(before, after)]
    growths = [growth for pair in changed if (growth := _growth(*pair)) > 0]
    if not changed:
        return Summary(NEVER, None, None)
    bounded, parts = [growth for growth in growths if growth < math.inf], []
    if bounded:
        most = scales.number(DIFFERENCE if unit == TEMPERATURE else unit, max(bounded), 3)
        parts.append(f"wider by up to {most} in {len(bounded)}")
    parts += [f"no longer judged in {len(growths) - len(bounded)}"] * (bounded != growths)
    parts += [f"narrower in {len(changed) - len(growths)}"] * (len(changed) > len(growths))
    before, after = (_extent(rows, key, unit, scales) for rows in (old, new))
    how = f"{', '.join(parts)} of {len(times)} periods"
    return Summary(Move.WIDER if growths else Move.LOWER, before, f"{after} ({how})")


def _in_force(rows: Sequence[NormalRow], key: str, time: float) -> Range:
    row = rows[max(bisect_right([row.at for row in rows], time) - 1, 0)]
    found: Range | None = getattr(row, key)
    return _NOT_JUDGED if found is None else found


def _growth(old: Range, new: Range) -> float:
    """By how much either end has moved outwards."""
    lower = old.low - new.low if move_between(old.low, new.low) else 0.0
    return max(lower, new.high - old.high if move_between(old.high, new.high) else 0.0)


def _extent(rows: Sequence[NormalRow], key: str, unit: str, scales: Scales) -> str:
    ends = [end for row in rows for end in getattr(row, key) or ()]
    if not ends:
        return "not judged"
    return f"{scales.number(unit, min(ends))} to {scales.number(unit, max(ends))}"
