"""The one catalogue of what may befall a vessel, with the chance and the size of each.

The jacket and metered feeds are missing from it where they are measured: what is seen to happen
needs no hypothesis.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from supervisor import tuning
from supervisor.model.places import Places
from supervisor.model.recipe import FIRST_FEED, JACKET
from supervisor.model.state_space import Array, Change, FaultMode

SUDDEN_LOSSES = frozenset({"less cooling", "stirrer"})
"""The modes in which heat transfer is lost at once."""
REPAIRED = "cooling back"
_EVEN = 0.5, 0.29  # mean and deviation of a share that may be anything from 0 to 1


@dataclass(frozen=True)
class Catalogue:
    places: Places
    reaction_time: float
    """The reaction time."""
    starts: tuple[float, ...] = ()
    """When the recipe begins each feed."""

    def ahead(
        self, mean: Array, inputs: Sequence[float], time: float, span: float, faulted: bool
    ) -> list[FaultMode]:
        x, share, unexpected = (
            mean.tolist(),
            min(span / self.reaction_time, 1.0),
            self.places.unexpected,
        )
        modes = [
            *self._of_cooling(x, inputs, faulted),
            *self._of_contents(x, inputs),
            *self._of_feeds(x, inputs),
            *self._of_head_space(x),
        ]
        modes = [mode._replace(chance=mode.chance * share) for mode in modes]
        if not time:
            modes += self._of_charging(x)
        due = [f"feed {n} runs" for n, at in enumerate(self.starts) if time <= at < time + span]
        modes = [m._replace(chance=tuning.ON_TIME) if m.name in due else m for m in modes]
        return [
            mode._replace(chance=mode.chance * tuning.FAULT_CHANCE**2)
            if unexpected and mode.changes[0].state in unexpected
            else mode
            for mode in modes
        ]

    def _of_cooling(
        self, x: list[float], inputs: Sequence[float], faulted: bool
    ) -> Iterator[FaultMode]:
        places, chance = self.places, tuning.FAULT_CHANCE
        boils = False
        if (boiling := places.head.boiling) and (batch := places.temperature) is not None:
            # Under a hotter jacket, less heat transfer cannot be told from the start of boiling.
            boils = inputs[JACKET] > x[batch] and boiling.may_boil(x, x[batch])
        if (ua := places.heat_transfer) is not None and not boils:
            left, sd = _EVEN
            # Stray heat can mimic any loss, so while it stands a loss is tried in its place.
            stray = places.stray_heat
            less = FaultMode("less cooling", chance, [Change(ua, 0.0, sd * x[ua], left)])
            if stray is not None and abs(x[stray]) > tuning.UNUSUAL_HEAT:
                instead = [*less.changes, Change.to(stray, 0.0, tuning.STRAY_HEAT)]
                less = less._replace(chance=tuning.OPERATION_CHANCE, changes=instead)
            yield less
            sound = places.coldness(x)
            if x[ua] < (left if faulted else tuning.COLLAPSED) * sound:
                repaired = [Change.to(ua, sound, sd * sound)]
                yield FaultMode(REPAIRED, tuning.REPAIR_CHANCE, repaired, is_fault=False)
            if (fouling := places.fouling) is not None:
                rate = tuning.FOULING / self.reaction_time
                if x[fouling] < rate / 10:
                    yield FaultMode("fouling", chance, [Change.to(fouling, rate, rate)])
                else:
                    ends = [Change.to(fouling, 0.0)]
                    yield FaultMode("fouling ends", tuning.REPAIR_CHANCE, ends, is_fault=False)
        if places.setpoint_offset is not None and not inputs[JACKET]:
            # Behind the controller's clamp the filter feels no slope, so it starts part way back.
            back = -x[places.setpoint_offset] / 4
            moved = [Change(places.setpoint_offset, back, tuning.TEMPERATURE_CHANGE)]
            yield FaultMode("set point moved", chance, moved)

    def _of_contents(self, x: list[float], inputs: Sequence[float]) -> Iterator[FaultMode]:
        places, chance, usual = self.places, tuning.FAULT_CHANCE, tuning.OPERATION_CHANCE
        yield self._other_rate("another rate", chance)
        if places.dosed:
            stalled = [Change(k, -tuning.STALL, tuning.STALL / 3) for k in places.activities]
            if x[places.activities[0]] > -tuning.STALL / 2:
                yield FaultMode("a stalled reaction", chance, stalled)
            else:
                goes = [Change.to(k, 0.0, tuning.RATE_CHANGE) for k in places.activities]
                yield FaultMode("the reaction starts", tuning.REPAIR_CHANCE, goes, is_fault=False)
        for tag, (_, speed) in places.drifts.items():
            yield FaultMode(f"drift of {tag}", chance / 3, [Change(speed, 0.0, 1.0)], False)
        if places.creep is not None:
            yield FaultMode("creep", chance, [Change.to(places.creep, 1.0)])
        # Under a hotter jacket, more heat cannot be told from a better heat transfer.
        heated = (
            places.temperature is not None
            and inputs[JACKET] > x[places.temperature] + tuning.ON_RECIPE
        )
        if (heat := places.unexplained_heat) is not None and not heated:
            size = tuning.HEAT_CHANGE / 2
            yield FaultMode("another reaction", chance / 100, [Change(heat, size, size)])
        if (stray := places.stray_heat) is not None:
            latent = [Change(stray, 0.0, tuning.HEAT_CHANGE, factor=0.0)]
            yield FaultMode("stray heat", chance, latent, is_fault=False)
        if (batch := places.temperature) is not None:
            # As when another thermometer takes over. No reaction makes its heat in no time.
            step = [Change(batch, 0.0, tuning.TEMPERATURE_CHANGE)]
            yield FaultMode("a step in the reading", chance / 100, step, is_fault=False)
        if (transfer := places.transfer) is not None:
            flow = tuning.TRANSFER
            # Nothing goes in or out without a valve being opened, so a gauge tells no amount.
            valve = places.head.valve if places.head.gas_by_hand is not None else None
            opened = [] if valve is None else [Change.to(valve, 1.0)]
            poured = [Change.to(transfer, flow, flow), *opened]
            yield FaultMode("addition", usual / 10, poured, is_fault=False)
            if places.filling is not None:
                drawn = [Change.to(transfer, -2 * flow, 2 * flow), *opened]
                yield FaultMode("withdrawal", chance, drawn, is_fault=False)
            if abs(x[transfer]) > flow / 10:
                ends = [Change.to(transfer, 0.0)]
                yield FaultMode("transfer ends", 1 / tuning.TRANSFER_LASTS, ends, is_fault=False)

    def _of_feeds(self, x: list[float], inputs: Sequence[float]) -> Iterator[FaultMode]:
        usual = tuning.OPERATION_CHANCE
        for number, (factor, running, left) in enumerate(self.places.feeds):
            if not inputs[FIRST_FEED + number] or (left is not None and x[left] <= 0):
                continue
            if running is not None and not x[running]:
                starts = [Change.to(running, 1.0)]
                yield FaultMode(f"feed {number} runs", 2 * tuning.REPAIR_CHANCE, starts, False)
                continue
            if running is not None:
                yield FaultMode(f"feed {number} pauses", usual, [Change.to(running, 0.0)], False)
            if left is None and self.places.dosed:
                continue  # if its meter and a silent reaction disagree, the meter is believed
            other = [Change(factor, 0.0, tuning.RATE_CHANGE * x[factor])]
            yield FaultMode(f"another flow {number}", tuning.FAULT_CHANCE, other)

    def _of_head_space(self, x: list[float]) -> Iterator[FaultMode]:
        valve, _, unexplained, boiling = self.places.head
        chance, usual, batch = tuning.FAULT_CHANCE, tuning.OPERATION_CHANCE, self.places.temperature
        if valve is not None:
            yield FaultMode("gas let in or out", usual, [Change.to(valve, 1.0)], is_fault=False)
        if unexplained is not None:
            size = tuning.UNKNOWN_GAS / self.reaction_time
            yield FaultMode("unknown gas", chance / 10, [Change(unexplained, size, size)])
        if gassing := self.places.gassing:
            faster = [Change(k, tuning.CATALYSED, tuning.CATALYSED) for k in gassing]
            yield FaultMode("a catalysed decomposition", chance, faster)
        if not boiling or boiling.condenser is None or batch is None:
            return
        pure = boiling.filed + x[boiling.shift]
        superheat, duty = x[batch] - pure - x[boiling.offset], boiling.condenser
        # A filter learns nothing of a corner that it has not reached, so each gets a hypothesis.
        if superheat < -tuning.BALANCE_ERROR and boiling.may_boil(x, x[batch]):
            here = [Change(boiling.offset, -pure, tuning.BALANCE_ERROR, source=batch)]
            yield FaultMode("boiling begins", usual, here, is_fault=False)
        if superheat > -tuning.OVERLOADED:
            so_far = max(x[boiling.offset], 0.0) / boiling.spread
            odds = math.exp(-(so_far**2) / 4) * (1 - min(max(x[boiling.refluxed], 0.0), 0.9)) ** 4
            higher = [Change(boiling.offset, 2 * boiling.spread, boiling.spread)]
            yield FaultMode("a higher boiling point", usual * odds, higher, is_fault=False)
            yield FaultMode("a weak condenser", chance, [Change(duty, 0.0, 0.2 * x[duty], 0.35)])
            yield FaultMode("a failed condenser", chance, [Change(duty, 0.0, 0.1 * x[duty], 0.05)])
            if boiling.metered and (stray := self.places.stray_heat) is not None:
                cold = [Change.to(stray, -tuning.COLD_ADDITION, tuning.COLD_ADDITION / 2)]
                yield FaultMode("a cold addition", usual / 2, cold, is_fault=False)
        if x[duty] < _EVEN[0]:
            back = [Change.to(duty, 1.0, _EVEN[1])]
            yield FaultMode("condenser back", tuning.REPAIR_CHANCE, back, is_fault=False)

    def _of_charging(self, x: list[float]) -> Iterator[FaultMode]:
        places, chance, share = self.places, tuning.MISCHARGE_CHANCE, tuning.AMOUNT_CHANGE
        if places.temperature is None:  # a tube is not charged
            return
        yield self._other_rate("wrong catalyst", chance)
        if wrong := [Change(c, 0.0, tuning.CHARGE_ERROR * x[c]) for c in places.reactants]:
            yield FaultMode("wrong charge", chance, wrong)
        if places.filling is not None:
            part = [Change(places.filling, -share, share / 2)]
            yield FaultMode("part batch", chance, part, is_fault=False)

    def _other_rate(self, name: str, chance: float) -> FaultMode:
        changes = [Change(rate, 0.0, tuning.RATE_CHANGE) for rate in self.places.activities]
        return FaultMode(name, chance, changes)
