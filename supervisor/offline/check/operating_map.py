"""Where around the recipe the divergence turns positive, and where the limit is passed."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from supervisor.config import Reactor
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.state_space import Array
from supervisor.offline.check.axes import Axes
from supervisor.offline.check.course import Course

_GRID = {"stirred": (17, 25), "tubular": (5, 7)}  # a tube costs a hundred times as much
_HALVINGS = {"stirred": 11, "tubular": 6}
_FINE, _COARSE = 0.2, 5.0  # multiples of the model's step tolerance
_PAST_LIMIT = 15.0  # K, beyond which a diverging batch has nothing more to tell
DIVERGENCE, LIMIT = range(2)


class Boundary(NamedTuple):
    """Along one line through the recipe."""

    crossings: list[tuple[float, bool]]
    """Each place, and whether the bad side lies above it."""
    at_recipe: bool
    """The recipe is on the bad side."""


@dataclass(frozen=True)
class OperatingMap:
    warmths: Array
    loads: Array
    excesses: tuple[Array, Array]
    """By DIVERGENCE and LIMIT, positive on the bad side. Each grid has a row for each warmth."""
    peaks: Array
    pressures: Array
    """The highest of each batch. Past their limits they may be too low, as the run ends there."""
    along_load: tuple[Boundary, ...]
    along_warmth: tuple[Boundary, ...]
    """Both by DIVERGENCE and LIMIT."""


def draw_map(reactor: Reactor, model: ReactorModel, axes: Axes, detail: int) -> OperatingMap:
    """`detail` divides the spacing of the grid."""
    course, limit, kind = (
        Course(reactor, model),
        reactor.vessel.max_temperature,
        reactor.vessel.kind,
    )

    most_pressure = (model.hazard and reactor.vessel.max_pressure) or 0.0

    def excesses(shift: float, factor: float, looseness: float = _FINE) -> tuple[float, ...]:
        """The largest divergence, the excess over the nearest limit, and the two peaks."""
        divergence, worst, peak, pressure = -math.inf, 0.0, 0.0, 0.0
        for moment in course.run(*axes.scenario(model, shift, factor), looseness):
            divergence, worst = max(divergence, moment.divergence), max(worst, moment.worst)
            peak, pressure = max(peak, moment.temperature), max(pressure, moment.pressure)
            if divergence > 0 and peak > limit + _PAST_LIMIT and pressure >= most_pressure:
                break
        return min(divergence, 1e9), min(worst - limit, _PAST_LIMIT), peak, pressure

    def boundaries(
        at: Callable[[float], tuple[float, ...]],
        grid: Array,
        own: float,
        shown: Callable[[float], float],
    ) -> tuple[Boundary, ...]:
        known = {place: at(place) for place in sorted({*grid.tolist(), own})}
        found = []
        for which in (DIVERGENCE, LIMIT):
            crossings = []
            for low, high in pairwise(known):
                if (bad_above := known[high][which] > 0) == (known[low][which] > 0):
                    continue
                for _ in range(_HALVINGS[kind]):
                    middle = (low + high) / 2
                    low, high = (
                        (low, middle) if (at(middle)[which] > 0) == bad_above else (middle, high)
                    )
                crossings.append((shown((low + high) / 2), bad_above))
            found.append(Boundary(crossings, known[own][which] > 0))
        return tuple(found)

    rows, columns = ((count - 1) * detail + 1 for count in _GRID[kind])
    shifts, factors = axes.shifts(rows), axes.factors(columns)
    grid = np.array([[excesses(s, f, _COARSE) for f in factors.tolist()] for s in shifts.tolist()])
    return OperatingMap(
        warmths=axes.warmth + shifts,
        loads=axes.load * factors,
        excesses=(grid[..., DIVERGENCE], grid[..., LIMIT]),
        peaks=grid[..., 2],
        pressures=grid[..., 3],
        along_load=boundaries(lambda f: excesses(0.0, f), factors, 1.0, lambda f: axes.load * f),
        along_warmth=boundaries(lambda s: excesses(s, 1.0), shifts, 0.0, lambda s: axes.warmth + s),
    )
