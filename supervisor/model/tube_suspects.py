"""What may have happened to a tube when its readings surprise a filter."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from supervisor.model.state_space import Array, Change, Explanation
from supervisor.model.states import State
from supervisor.model.tube_balances import TubeBalances

# One deviation of each kind of change.
_CHANGES = {"activity": 0.2, "flow": 0.3, "heat_transfer": 0.5}
_COOLANT = 10.0  # K
_WANDER = 0.1  # in the first reaction time of a change that is no step

# One thermometer can hardly tell the faults apart, so the file's +- says which to expect.
# Any other has to fit the readings better by this much, in log-likelihood.
UNEXPECTED = 10.0


class TubeSuspects:
    def __init__(self, tube: TubeBalances, kinds: Sequence[str], pace: float) -> None:
        """`kinds` holds what each channel measures. Adds a state, so all others must be there."""
        self._tube, self._kinds = tube, kinds
        # While this lasts, the expected faults may creep, or have begun later than it seemed.
        self._unrest = unrest = tube.states.add(State("unrest", 0.0, tolerance=1.0))
        unrest.slope = -unrest.symbol * ca.fabs(unrest.symbol) / pace
        self._size = len(tube.states.ordered)
        self._parameters = [p for p in tube.unknowns.parameters if p.role in _CHANGES]
        self._expected = [p for p in self._parameters if p.fitted] or self._parameters
        for parameter in self._expected:
            tube.states.ordered[parameter.state].drift += (_WANDER * unrest.symbol) ** 2 / pace

    def _fault(
        self, cost: float, spreads: dict[int, float], becomes: dict[int, float] | None = None
    ) -> Explanation:
        variances = np.zeros(self._size)
        variances[list(spreads)] = np.square(list(spreads.values()))
        return Explanation(cost, variances, [Change.to(*pair) for pair in (becomes or {}).items()])

    def _of_the_coolant(self, cost: float, stray: float) -> list[Explanation]:
        if not (jacket := self._tube.jacket):
            return []
        offset, shortfall, valve, temperature = map(
            self._tube.states.index,
            (jacket.offset, jacket.shortfall, jacket.valve, jacket.temperature),
        )
        return [
            self._fault(cost, {offset: _COOLANT}, {valve: 1.0}),
            self._fault(cost + 0.5, {shortfall: _COOLANT, temperature: stray}, {valve: 1.0}),
        ]

    def _single_faults(self, channel: int, stray: float) -> list[Explanation]:
        if self._kinds[channel].startswith("jacket_"):
            return self._of_the_coolant(0.0, stray)
        unrest = self._tube.states.index(self._unrest)
        faults = [
            self._fault(UNEXPECTED * (p not in self._expected), {p.state: _CHANGES[p.role]})
            for p in self._parameters
        ]
        faults.append(self._fault(1.0, {}, {unrest: 1.0}))
        if self._kinds[channel] == "temperature":
            wall = map(self._tube.states.index, self._tube.wall.states)
            faults.append(self._fault(UNEXPECTED, dict.fromkeys(wall, stray)))
            faults += self._of_the_coolant(UNEXPECTED, stray)
        return faults

    def doubt(self, channel: int, stray: float, span: float) -> Array:
        faults = self._single_faults(channel, stray)
        return np.asarray(np.max([fault.variances for fault in faults], axis=0) / 4)

    def explain(self, channel: int, stray: float, span: float) -> list[Explanation]:
        several = Explanation(1.5 * UNEXPECTED, self.doubt(channel, stray, span))
        return [*self._single_faults(channel, stray), several]
