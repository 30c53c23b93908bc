"""Integrates the balances of a vessel or a tube.

Starting LSODA costs as much as a hundred scans. While the inputs stay the same, the integrator
therefore calculates many scans in advance. A single short step, after which the inputs change, is
first tried with Heun's method.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import odeint

State = list[float]
Array = NDArray[np.float64]
Slopes = Callable[[float, Array], State | Array]

_RELATIVE_TOLERANCE = 1e-7
_GRID_TOLERANCE = 1e-6  # A tube's finite volumes are no more accurate than this.
# Heun's step is accepted if it differs from Euler's by less than this many absolute tolerances.
# Its own error is tens of times smaller than that difference.
_HEUN_LIMIT = 1e6
_MAX_SCANS_AHEAD = 256
_SAME_TIME = 1e-7  # s


class Integrator:
    def __init__(self, tolerances: Sequence[float], band: tuple[int, int] | None) -> None:
        """The `tolerances` are absolute. A tube has a `band` of diagonals in its Jacobian."""
        self._tolerances, self._band = tolerances, band
        self._heun_limits = [_HEUN_LIMIT * tolerance for tolerance in tolerances]
        self._slopes: Slopes | None = None
        self._ahead: deque[tuple[float, State]] = deque()
        self._scans_ahead = 1

    def step(self, slopes: Callable[[State], State], state: State, span: float) -> State:
        """The state after one short step."""
        first = slopes(state)
        second = slopes([value + span * slope for value, slope in zip(state, first, strict=False)])
        half, result = span / 2, []
        for value, early, late, limit in zip(state, first, second, self._heun_limits, strict=False):
            if not -limit < half * (late - early) < limit:
                times = np.array([0.0, span])
                return self._lsoda(lambda _, values: slopes(values.tolist()), state, times)[-1]
            result.append(value + half * (early + late))
        return result

    def path(
        self, slopes: Slopes, state: State, start: float, end: float, resolution: float
    ) -> list[State]:
        """The states after `start`, at most `resolution` apart. The last of them is at `end`.

        The caller must pass a new `slopes` object whenever an input has changed.
        """
        ahead, unchanged = self._ahead, slopes is self._slopes
        if unchanged and ahead and abs(ahead[0][0] - end) < _SAME_TIME:
            return [ahead.popleft()[1]]
        points = math.ceil((end - start) / resolution - _SAME_TIME) or 1
        scanning = unchanged and points == 1
        self._scans_ahead = min(4 * self._scans_ahead, _MAX_SCANS_AHEAD) if scanning else 1
        times = start + (end - start) / points * np.arange(points * self._scans_ahead + 1)
        states = self._lsoda(slopes, state, times)
        self._slopes = slopes
        self._ahead = deque(zip(times[points + 1 :].tolist(), states[points:], strict=True))
        return states[:points]

    def _lsoda(self, slopes: Slopes, state: State, times: Array) -> list[State]:
        below, above = self._band or (None, None)
        solution, report = odeint(  # type: ignore[call-overload]  # the stubs lack a vector atol
            slopes,
            state,
            times,
            tfirst=True,
            ml=below,
            mu=above,
            rtol=_GRID_TOLERANCE if self._band else _RELATIVE_TOLERANCE,
            atol=self._tolerances,
            mxstep=100_000,
            hmax=16 * (times[1] - times[0]),  # A longer step could miss a ramp after a long hold.
            full_output=True,
        )
        if report["message"] != "Integration successful.":
            raise ArithmeticError(f"the plant cannot be integrated: {report['message']}")
        states: list[State] = solution[1:].tolist()
        return states
