"""The faults that may befall a stirred vessel at any moment, with their chances and sizes."""

from collections.abc import Iterator, Sequence

import casadi as ca

from supervisor.model.creeping import CreepingHazards
from supervisor.model.roughness import Roughness
from supervisor.model.state_space import Array, Change, Hazard
from supervisor.model.suspects import Suspects

_ROUND = 0.125  # reaction times
_USUAL = 1e-3  # the chance of an ordinary fault within a reaction time
_DRIFTS = 3e-4
_FROM_THE_START = 0.04
_OTHER_ORDER, _OTHER_JACKET = 0.15, 0.025
_MENDS, _CLAMP_ENDS = 0.02, 0.5  # chances within a reaction time

# Each is a mean and a deviation.
_FASTER, _SLOWER = (0.6, 0.35), (-0.4, 0.3)  # of log k
_ORDER = -0.05, 0.35
_K_OF_OTHER_ORDER = 0.0, 0.3
_MORE_FLOW = 2.0, 0.9  # factor
_LESS_COOLING = 0.45, 0.3  # factor
_COOLING_BACK = 1.0, 0.25  # of the file's ua
_WARMER = 11.0, 9.0  # K
_SETPOINT = 2.0, 11.0  # K
_CONTROLLED = 2.0, 6.0  # K, of a set point that a controller's clamp does not yet hide
_LOAD = 0.05, 0.12
_TUNING = 0.35  # of the logarithms of a controller's settings
_FAR_COLDER, _COLDER, _FAR_WARMER = (-22.0, 7.0), (-14.0, 7.0), (16.0, 6.0)  # K
_ONSET = 0.7  # K that the jacket may be off, as a fault begins within a round and not with it
_STUCK_WITHIN = 2.0  # K of where the jacket is

_HAS_FAILED = 0.5
_NOTABLE = 2.0  # K
_NEAR_THE_CLAMP = 1.0  # K of set point


class StirredHazards:
    least_steps = 4

    def __init__(self, suspects: Suspects, u: ca.SX) -> None:
        jacket = suspects.jacket
        assert jacket
        assert suspects.roughness
        self._pace, place = suspects.pace, suspects.states.index
        self.round = _ROUND * self._pace
        self._creeping = creeping = CreepingHazards(suspects)
        self._wall, self._fouling = creeping.wall, creeping.fouling
        self._flows, rates = list(map(place, suspects.flows)), list(map(place, suspects.activities))
        self._roughness = Roughness(place(suspects.roughness), self._wall, rates)
        self._faster = [Change(rate, *_FASTER) for rate in rates]
        self._slower = [Change(rate, *_SLOWER) for rate in rates]
        self._other_order = [Change(place(state), *_ORDER) for state in suspects.order_errors]
        if self._other_order:  # k was then fitted at some other concentration
            self._other_order.append(Change(rates[0], *_K_OF_OTHER_ORDER))
        self._drifts = [
            Hazard(f"drift of {tag}", _DRIFTS, [Change(place(speed), 0.0, 1.0)], False, True)
            for tag, (_, speed) in suspects.channels.drifts.items()
        ]
        self._jacket, self._offset = place(jacket.temperature), place(jacket.offset)
        self._shortfall, self._valve = place(jacket.shortfall), place(jacket.valve)
        self._held = place(jacket.held)
        self._integral = place(jacket.integral) if jacket.integral else None
        self._not_as_filed = [Change(place(state), 0.0, _TUNING) for state in jacket.tuning]
        # Also alone: the gain is soon known, and the story of both would then lose to a drift.
        self._other_reset = self._not_as_filed[1:]
        if jacket.load:
            self._not_as_filed.append(Change(place(jacket.load), *_LOAD))
        x = ca.vertcat(*(state.symbol for state in suspects.states))
        self._beyond_clamp = ca.Function("beyond_clamp", [x, u], [jacket.beyond_clamp])

    def ahead(self, mean: Array, inputs: Sequence[float], time: float, span: float) -> list[Hazard]:
        x, share = mean.tolist(), min(span / self._pace, 1.0)
        rates = (
            *self._roughness.rougher(x),
            *self._drifts,
            *self._of_the_batch(x),
            *self._of_the_wall(x),
            *self._of_the_jacket(x, inputs),
        )
        hazards = {h.name: Hazard(h.name, h.chance * share, *h[2:]) for h in rates}
        if not time:
            hazards |= {hazard.name: hazard for hazard in self._from_the_start()}
        found = (*hazards.values(), *self._creeping.ahead(mean, inputs, time, span))
        wary = self._roughness.after_a_fault(x)
        return [
            Hazard(name, chance, [*changes, wary] if is_fault else changes, is_fault, slight)
            for name, chance, changes, is_fault, slight in found
            if changes
        ]

    def endings(self, mean: Array, span: float) -> list[Hazard]:
        return self._creeping.endings(mean, span)

    def _from_the_start(self) -> Iterator[Hazard]:
        yield Hazard("catalysed", _FROM_THE_START, self._faster)
        yield Hazard("wrong recipe", _FROM_THE_START, [Change(self._offset, *_SETPOINT)])
        if self._integral is not None:  # its clamp would hide these from the one above
            yield Hazard("far too cold", _FROM_THE_START / 2, [Change(self._offset, *_FAR_COLDER)])
            yield Hazard("far too hot", _FROM_THE_START / 2, [Change(self._offset, *_FAR_WARMER)])
        yield from self._other_jackets(_OTHER_JACKET)
        yield Hazard("other order", _OTHER_ORDER, self._other_order)

    def _of_the_batch(self, x: list[float]) -> Iterator[Hazard]:
        yield Hazard("faster", _USUAL / 2, self._faster)
        yield Hazard("slower", _USUAL / 2, self._slower)
        yield Hazard("more flow", _USUAL, [_scaled(x, flow, *_MORE_FLOW) for flow in self._flows])

    def _of_the_wall(self, x: list[float]) -> Iterator[Hazard]:
        wall = self._wall
        yield Hazard("less cooling", 2 * _USUAL, [_scaled(x, wall, *_LESS_COOLING)])
        if x[wall] < _HAS_FAILED:
            back = [Change.to(wall, *_COOLING_BACK), Change.to(self._fouling, 0.0)]
            yield Hazard("cooling back", _MENDS, back, is_fault=False)

    def _of_the_jacket(self, x: list[float], inputs: Sequence[float]) -> Iterator[Hazard]:
        offset, shortfall, stuck = self._offset, self._shortfall, x[self._valve] < _HAS_FAILED
        controlled = self._integral is not None
        if not stuck:
            yield from self._other_jackets(_USUAL)
            moved = Change(offset, *(_CONTROLLED if controlled else _WARMER))
            onset, shut = Change(self._jacket, 0.0, _ONSET), Change.to(self._valve, 0.0)
            yield Hazard("wrong set point", _USUAL / 1.5, [moved, onset])
            yield Hazard("steam leak", _USUAL, [Change(shortfall, *_WARMER), onset])
            warm = Change(self._held, *_WARMER, source=self._jacket)
            yield Hazard("warm coolant", _USUAL / 2, [warm, shut, onset])
            if controlled:
                yield Hazard("far too hot", _USUAL / 3, [Change(offset, *_FAR_WARMER), onset])
                yield Hazard("far too cold", _USUAL / 5, [Change(offset, *_COLDER), onset])
                # Only here, since a steady jacket does not show it.
                held = Change(self._held, 0.0, _STUCK_WITHIN, source=self._jacket)
                yield Hazard("stuck valve", 1.5 * _USUAL, [shut, held])
            if controlled and abs(x[offset]) > _NOTABLE:
                yield from self._at_the_clamp(x, inputs)
        if stuck or abs(x[offset]) > _NOTABLE or abs(x[shortfall]) > _NOTABLE:
            sound = [Change.to(self._valve, 1.0), Change.to(offset, 0.0), Change.to(shortfall, 0.0)]
            if self._integral is not None:
                sound.append(Change(self._integral, 0.0, 1.0))
            yield Hazard("mended", _MENDS, sound, is_fault=False)

    def _other_jackets(self, chance: float) -> Iterator[Hazard]:
        """Without them, a sound jacket that is not quite as filed would pass for a failed one."""
        yield Hazard("other jacket", chance, self._not_as_filed, False, may_be_slight=True)
        yield Hazard("other reset", chance / 2, self._other_reset, False, may_be_slight=True)

    def _at_the_clamp(self, x: list[float], inputs: Sequence[float]) -> Iterator[Hazard]:
        """A clamped controller tells only that its set point is off by at least so much."""
        offset, sign = self._offset, 1.0 if x[self._offset] > 0 else -1.0
        beyond = float(self._beyond_clamp(x, inputs)[int(sign > 0)])
        if beyond > _NEAR_THE_CLAMP:
            edge = x[offset] - sign * (beyond + _NEAR_THE_CLAMP / 2)
            nearer = Change.to(offset, edge, _NEAR_THE_CLAMP)
            yield Hazard("less far off", _CLAMP_ENDS / 2, [nearer], is_fault=False)
        elif beyond > -_NEAR_THE_CLAMP:
            further = Change(offset, sign * _WARMER[0], _WARMER[1] / 2)
            yield Hazard("further off", _CLAMP_ENDS, [further], is_fault=False)


def _scaled(x: list[float], state: int, factor: float, sd: float) -> Change:
    return Change(state, 0.0, sd * x[state], factor)
