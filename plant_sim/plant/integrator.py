"""Integrates with LSODA, and ahead of the clock, since a start costs more than a hundred scans."""

import math
from collections import deque

import numpy as np
from scipy.integrate import odeint

from plant_sim.plant.drive import Drive
from plant_sim.plant.tube import TubeVessel
from plant_sim.plant.vessel import State, StirredVessel

_TOLERANCE = 1e-8
_GRID_TOLERANCE = 1e-6  # a grid is no more exact than this anyway
_FARTHEST = 256  # scans
_SAME_TIME = 1e-7


class Integrator:
    def __init__(self, vessel: StirredVessel | TubeVessel) -> None:
        self._vessel, self._tolerances = vessel, np.array(vessel.tolerances)
        self._drive: Drive | None = None
        self._ahead: deque[tuple[float, State]] = deque()
        self._reach = 1

    def path(
        self, state: State, start: float, end: float, drive: Drive, resolution: float
    ) -> list[State]:
        """The states after `start`, at most `resolution` apart, the last of them at `end`."""
        ahead, steady = self._ahead, drive is self._drive
        if steady and ahead and abs(ahead[0][0] - end) < _SAME_TIME:
            return [ahead.popleft()[1]]
        points = math.ceil((end - start) / resolution - _SAME_TIME) or 1
        self._reach = min(4 * self._reach, _FARTHEST) if steady and points == 1 else 1
        times = start + (end - start) / points * np.arange(points * self._reach + 1)
        states: list[State] = self._solve(state, times, drive)
        self._drive = drive
        self._ahead = deque(zip(times[points + 1 :].tolist(), states[points:], strict=True))
        return states[:points]

    def _solve(self, state: State, times: np.ndarray, drive: Drive) -> list[State]:
        below, above = self._vessel.band or (None, None)
        solution, report = odeint(  # type: ignore[call-overload]  # the stubs lack a vector atol
            self._vessel.balances(drive),
            state,
            times,
            tfirst=True,
            ml=below,
            mu=above,
            rtol=_GRID_TOLERANCE if self._vessel.band else _TOLERANCE,
            atol=self._tolerances,
            mxstep=100_000,
            hmax=16 * (times[1] - times[0]),  # or a ramp after a long hold could be stepped over
            full_output=True,
        )
        if report["message"] != "Integration successful.":
            raise ArithmeticError(f"the plant cannot be integrated: {report['message']}")
        states: list[State] = solution[1:].tolist()
        return states
