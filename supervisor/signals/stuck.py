"""Tells a frozen sensor from a steady signal.

Standing still proves nothing: a scale may be coarse, or a record compressed. A sensor is stuck if

1. it has stood for the file's `frozen_after`; or
2. it was noisy, and its noise has stopped; or
3. it is the batch's thermometer, and the heat balance says that the batch has moved on.
"""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import median

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.signals.quantisation import Run, Runs
from supervisor.signals.traits import Traits

_STRETCH, _QUICK = 12, 5  # runs, and the scans that they may last on average, to show noise
_MEDIAN_BEND = 0.6745 * math.sqrt(6)  # of the second difference of white noise, in deviations


@dataclass(slots=True)
class Rest:
    """The evidence that a repeated value is frozen. The next change clears it."""

    evidence: float = 0.0
    """The strongest, as a share of what makes it stuck."""
    longest: float | None = None
    """The most repeats that its noise allows."""
    time: float | None = None
    jacket: float | None = None
    rate: float = 0.0
    overdue: float = 0.0
    """The batch's expected rate of rise, and how far that has taken it from the value shown."""

    @property
    def stuck(self) -> bool:
        return self.evidence >= 1

    def weigh(self, time: float, record: Runs, sd: float, held: bool, traits: Traits) -> None:
        """Rules 1 and 2, at each repeat. `sd` is the most noise that the sensor is said to have."""
        run = record.runs[-1]
        if time - run.since >= (traits.sensor.frozen_after or math.inf):
            self.evidence = 1.0
        if self.longest is None and run.samples > tuning.FREEZE_SUSPECTED * tuning.FREEZE_REPEATS:
            self.longest = _longest_by_noise(record, sd, held, traits)
        self.evidence = max(self.evidence, (run.samples - 1) / (self.longest or math.inf))


def _longest_by_noise(record: Runs, sd: float, held: bool, traits: Traits) -> float:
    *before, run = record.runs
    # A meter rests at its cut-off or when a valve shuts, and an analyser when it finds nothing.
    shut = not traits.continuous and abs(record.change) > traits.scale / 4
    if len(before) < 3 or shut or not run.value:
        return math.inf
    step, scan = record.smallest_change(), min(r.samples for r in before[1:])
    ends = range(len(before) + 1, 0, -_STRETCH // 3)
    swing = max(_swing(record.runs[max(end - _STRETCH, 0) : end], scan) for end in ends)
    on_a_ramp = 0.0 if traits.sensor.resolution else _roughness(before[-2 * _STRETCH :])
    noise, cell = min(max((swing - step) / 3, on_a_ramp), sd), 2 * step if held else step
    if noise < max(cell / 4, sd / 100):
        return math.inf
    chance = math.erf(cell / noise / math.sqrt(8))  # of a repeat, in the very middle of the cell
    by_chance = scan * math.log(tuning.FALSE_FREEZE) / math.log(chance)
    by_past_runs = tuning.FREEZE_RUN_FACTOR * max(r.samples for r in before)
    return max(tuning.FREEZE_REPEATS, by_chance, by_past_runs)


def _roughness(runs: list[Run]) -> float:
    """The deviation of values that changed at every scan, about a line through their neighbours."""
    if len(runs) < _STRETCH or any(run.samples > 1 for run in runs):
        return 0.0
    changes = [after.value - before.value for before, after in pairwise(runs)]
    return median(abs(after - before) for before, after in pairwise(changes)) / _MEDIAN_BEND


def _swing(runs: list[Run], scan: int) -> float:
    """How far they went both up and down, if they zigzag as quickly as only noise does."""
    values = [run.value for run in runs]
    turns = sum(a != b for a, b in pairwise(b > a for a, b in pairwise(values)))
    if turns < max(len(runs) / 3, 2) or sum(r.samples for r in runs) > _QUICK * scan * _STRETCH:
        return 0.0
    rise = max(v - low for v, low in zip(values, accumulate(values, min), strict=True))
    fall = max(high - v for v, high in zip(values, accumulate(values, max), strict=True))
    return min(rise, fall)


class Expectation:
    """Rule 3. The batch goes on as it last did, and responds to its jacket. Both effects fade."""

    def __init__(self, reactor: Reactor) -> None:
        self._reaction_time, self._boiling = reactor.reaction_time, reactor.boiling_point or 0.0
        self._cooling_time = reactor.cooling_time if reactor.vessel.ua else 10 * self._reaction_time
        self._held_up_to = 0.0
        if controller := reactor.controller:  # it moves the jacket just so that the batch rests
            self._held_up_to = max(controller.setpoint.values) + tuning.ON_RECIPE
            self._cooling_time = math.inf

    def weigh(self, rest: Rest, time: float, record: Runs, jacket: float | None) -> None:
        """`time` is that of the thermometer's newest sample."""
        run = record.runs[-1]
        # A controller can stop a batch within one step of a coarse scale, but not of a fine one.
        held = run.value < self._held_up_to and (rest.longest or math.inf) == math.inf
        if held or abs(run.value - self._boiling) < tuning.ON_RECIPE:
            return
        if rest.time is None:
            rest.time, rest.rate = run.since, self._last_rate(record)
        if jacket and rest.jacket:
            rest.rate += (jacket - rest.jacket) / self._cooling_time
        dt, rest.time, rest.jacket = time - rest.time, time, jacket
        kept = math.exp(-dt / (tuning.RATE_LASTS * self._reaction_time))
        rest.overdue, rest.rate = kept * (rest.overdue + rest.rate * dt), kept * rest.rate
        step = max(record.step, abs(record.change)) or 1.0  # K, until it has shown its step
        allowed = max(tuning.EXPECTED_MOVE, tuning.EXPECTED_STEPS * step)
        rest.evidence = max(rest.evidence, abs(rest.overdue) / allowed)

    def _last_rate(self, record: Runs) -> float:
        """The slower of its last change, and of what is sure of the last reaction time."""
        *before, run = record.runs
        if not before:
            return 0.0
        start, change = max(run.since - self._reaction_time, before[0].since), record.change
        rise = run.value - change - next(r.value for r in before[::-1] if r.since <= start)
        rates = change / (run.since - before[-1].since), rise / (run.since - start)
        return min(rates, key=abs) if change * rise > 0 else 0.0
