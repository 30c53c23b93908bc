"""What may have happened to a stirred vessel when its readings surprise a filter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from supervisor.model.channels import Channels
from supervisor.model.jacket import JacketModel
from supervisor.model.state_space import Array, Change, Explanation
from supervisor.model.states import State

# One deviation of each kind of change.
_HEAT_TRANSFER = 0.5
_FOULING = 0.05  # a reaction time
_ACTIVITY = 0.35
_LEAPS = ((1.5, 0.8), (3.5, 1.5), (3.0, -1.0))  # cost, and change of log k
_HEAT = 1.0
_FLOW = 0.7
_CHARGE = 0.15  # about a mean that is higher, as only too much is a danger
_SETPOINT = 14.0  # K
_COLD = 20.0  # K by which a set point may be far too low
_JACKET = 2.0  # K
_SLIGHT = 0.25  # of these, for what accompanies the main change

Spreads = Mapping[State, float]


@dataclass(frozen=True)
class Suspects:
    states: Sequence[State]
    """All of them, in the model's order."""
    pace: float
    channels: Channels
    batch: State
    extra_heat: State
    jacket: JacketModel | None
    heat_transfer: State | None
    fouling: State | None
    fouling_floor: State | None
    activities: Sequence[State]
    heats: Sequence[State]
    wrong_law: State
    order_errors: Sequence[State]
    roughness: State | None
    flows: Sequence[State]
    reactants: Mapping[State, float]
    """Those that are charged, with how much."""

    def _variances(self, spreads: Spreads) -> Array:
        return np.array([spreads.get(state, 0.0) ** 2 for state in self.states])

    def _single_faults(self) -> list[tuple[float, Spreads, Spreads]]:
        """Each with its cost, the states that it widens, and those that it sets."""
        rates = {state: max(_ACTIVITY, state.sd) for state in self.activities}
        faults: list[tuple[float, Spreads, Spreads]] = [
            (1.0, rates, {}),
            (1.5, _slight(rates), {self.wrong_law: 1.0}),
            (1.0, dict.fromkeys(self.flows, _FLOW), {}),
        ]
        if (wall := self.heat_transfer) and self.fouling:
            gradual = {wall: _SLIGHT * _HEAT_TRANSFER, self.fouling: _FOULING / self.pace}
            faults += [(0.0, {wall: _HEAT_TRANSFER}, {self.fouling: 0.0}), (2.0, gradual, {})]
        if jacket := self.jacket:
            moved, working = {jacket.temperature: _JACKET}, {jacket.valve: 1.0}
            faults += [
                (1.0, {jacket.offset: _SETPOINT}, working),
                (1.5, {jacket.shortfall: _SETPOINT}, working),
                (2.0, moved | {jacket.held: _SETPOINT / 2}, {jacket.valve: 0.0}),
            ]
            if jacket.integral:
                faults.append((2.0, moved | {jacket.integral: _SETPOINT}, working))
        return [fault for fault in faults if fault[1]]

    def _unforeseen(self, channel: int, stray: float, span: float) -> tuple[Spreads, Spreads]:
        """A jump of what the channel reads, and a heat source that no mechanism has."""
        seen = list(self.channels.by_tag.values())[channel].seen
        heats = span > 0 and self.batch in seen
        heat = {self.extra_heat: stray / span} if heats else {}
        return dict.fromkeys(seen, stray), heat

    def doubt(self, channel: int, stray: float, span: float) -> Array:
        jump, heat = self._unforeseen(channel, stray, span)
        faults = [self._variances(spreads) for _, spreads, _ in self._single_faults()]
        return np.asarray(np.max(faults, axis=0) / 4 + self._variances({**jump, **heat}))

    def explain(self, channel: int, stray: float, span: float) -> list[Explanation]:
        jump, heat = self._unforeseen(channel, stray, span)
        # No fault is blamed for having begun a reading earlier or later than the replay does.
        onset = self._variances(jump) / 4
        found = [
            Explanation(cost, onset + self._variances(spreads), self._setting(becomes))
            for cost, spreads, becomes in self._single_faults()
        ]
        # A rate is exponential in its state, so a large jump needs a start of its own.
        rates = self._variances(dict.fromkeys(self.activities, 1.0))
        found += [Explanation(cost, onset + rates * 0.3**2, (), rates * by) for cost, by in _LEAPS]
        if self.reactants:
            extra = self._variances({s: _CHARGE * amount for s, amount in self.reactants.items()})
            found.append(Explanation(2.0, onset + extra, (), 1.5 * np.sqrt(extra)))
        if self.roughness:
            rougher = Change(self.states.index(self.roughness), 1.0)
            found.append(Explanation(1.0, onset, [rougher]))
        heats = self._variances(dict.fromkeys(self.heats, _HEAT))
        found.append(Explanation(8.0, onset + heats))
        if jacket := self.jacket:
            # A controller at its clamp hides its set point from a filter's gradients.
            offset = self._variances({jacket.offset: 1.0})
            moved = {s: _SETPOINT / 2 for s in (jacket.offset, jacket.integral) if s}
            working = self._setting({jacket.valve: 1.0})
            found.append(Explanation(3.0, onset + self._variances(moved), working, -offset * _COLD))
            mended = working + self._setting({jacket.offset: 0.0, jacket.shortfall: 0.0})
            settling = {jacket.temperature: _JACKET} | {**moved, jacket.offset: 0.0}
            found.append(Explanation(2.5, onset + self._variances(settling), mended))
        return [
            *found,
            Explanation(3.0, self._variances(jump)),
            Explanation(5.0, 4 * self.doubt(channel, stray / 2, 0.0)),
            Explanation(7.0, self._variances({**jump, **heat})),
        ]

    def _setting(self, values: Spreads) -> list[Change]:
        place = self.states.index
        changes = [Change.to(place(state), value) for state, value in values.items()]
        if (jacket := self.jacket) and values.get(jacket.valve) == 0:
            changes.append(Change(place(jacket.held), 0.0, source=place(jacket.temperature)))
        return changes


def _slight(spreads: Spreads) -> Spreads:
    return {state: _SLIGHT * spread for state, spread in spreads.items()}
