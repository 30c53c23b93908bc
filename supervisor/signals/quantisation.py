"""A signal as runs of one value, and the step of its scale or its deadband."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

from supervisor import tuning
from supervisor.config.sensors import THERMOMETERS
from supervisor.signals.readings import Bounds
from supervisor.signals.traits import Traits

_RUNS_KEPT = 64


@dataclass(slots=True)
class Run:
    since: float
    value: float
    samples: int = 1


@dataclass(slots=True)
class Runs:
    step: float = 0.0
    """As declared, or else the smallest change of a signal that repeats itself; zero if none."""
    runs: list[Run] = field(default_factory=list)
    finest: float = 0.0
    """The smallest change since the value last repeated itself. It outlasts the runs that are kept,
    so that the changes of a long ramp are not taken for the steps of a coarse scale."""

    @property
    def change(self) -> float:
        """The one that began the present run."""
        return self.runs[-1].value - self.runs[-2].value if len(self.runs) > 1 else 0.0

    @property
    def resting(self) -> bool:
        return bool(self.runs) and self.runs[-1].samples > 1

    def smallest_change(self) -> float:
        recent = min((abs(b.value - a.value) for a, b in pairwise(self.runs)), default=0.0)
        return min(recent, self.finest or recent)

    def take(self, time: float, value: float, traits: Traits) -> int:
        """Returns how often `value` has been repeated."""
        runs, step = self.runs, self.step
        if runs and value == runs[-1].value:
            runs[-1].samples += 1
            if runs[-1].samples == 2:
                step = self.smallest_change() or _round_degrees(value, traits)
        else:
            earlier = math.inf if self.resting else self.finest or math.inf
            runs.append(Run(time, value))
            del runs[:-_RUNS_KEPT]
            change = abs(self.change)
            step, self.finest = min(step, change), min(earlier, change)
        if not traits.sensor.resolution and step <= tuning.COARSEST_STEP * traits.scale:
            self.step = step
        return runs[-1].samples - 1

    def bounds(self, variance: float, held: bool, traits: Traits) -> Bounds | None:
        """Where the newest value puts the truth, if noise does not average the rounding away."""
        run, step = self.runs[-1], self.step
        if held and step:  # a deadband reaches a whole step to either side
            return Bounds(run.value - step, run.value + step)
        if step <= 3 * (traits.noise or math.sqrt(max(variance - step**2 / 12, 0.0))):
            return None
        if run.samples > 1:
            return Bounds(run.value - step / 2, run.value + step / 2)
        edge = run.value - self.change / 2  # if it has only just crossed over
        return Bounds(edge, edge) if 0 < abs(self.change) < 1.5 * step else None


def _round_degrees(value: float, traits: Traits) -> float:
    """Whole or half degrees hint at a coarse scale, before any change has shown its step."""
    unit = traits.sensor.unit
    steps = (1.0, 0.5) if traits.sensor.measures in THERMOMETERS else ()
    shown = unit.from_si(value)
    return unit.scale * next((s for s in steps if abs(math.remainder(shown, s)) < 1e-6), 0.0)
