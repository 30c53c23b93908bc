"""Turns a plant's readings into the terms of a heat balance, and those into figures."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import Uncertain
from supervisor.guards.calorimeter import Belief, Calorimeter, Terms
from supervisor.guards.reflux import condenser_heat, rated_duty
from supervisor.inputs.state import Measured, PlantState
from supervisor.model.dosed_heat import dosed_heat
from supervisor.model.recipe import ahead_of_rate

_CYCLE = 0.25  # reaction times
_SMOOTHING = 1.5  # reaction times over which the heat release is averaged
_FIRST_DROPS = 0.002  # of the charge: a flow that ends with less was a meter's noise
_NOTICED_WITHIN = 5.0  # reaction times
_EMPTIED = 0.5  # of the charge


class Figures(NamedTuple):
    heat_release: Uncertain
    """In watts."""
    conversion: Uncertain
    """The share of the whole batch's heat that has shown."""
    accumulation: Uncertain
    """As an adiabatic rise, in K."""
    mtsr: Uncertain
    cooling_reserve: float | None
    """The watts that the coldest jacket would take, beyond the heat release."""
    overdue: float
    """K of adiabatic rise by which the reaction lags."""
    dosing: float
    """K/s of adiabatic rise that the feeds bring."""
    unreacted: float
    """The share of the heat so far that has not shown."""
    all_heat: float
    """K of adiabatic rise that the charge and the doses so far can have held at most."""
    beyond_recipe: float
    """K of the accumulation that a batch which goes as filed would not have."""
    beyond_good_batch: float
    """The same, allowing for what a good batch would have released since its last dose."""
    held: float
    shown: float
    """J that have been charged or dosed, and J of those that have been released."""
    ua: float | None
    """As a multiple of the file's, if the batch was heated or cooled while it was inert."""
    most_ua_left: float | None = None
    """As a share of its value before the dose: what the dose's heat can account for."""


@dataclass
class LedgerMemory:
    belief: Belief
    time: float
    measured: Measured
    """At `time`, with the last known values in place of those that are missing."""
    dosed: list[float]
    ahead: list[float]
    """Of each feed, the volume that leads the recipe's rate. A portion's heat is not yet due."""
    outran: bool = False
    """A feed has led the recipe's rate by more than a portion. Only a reset withdraws this."""
    size: float = 1.0
    """Of the charge, as a share of the file's."""
    added: float = 0.0
    """The volume that no meter has seen come in."""
    cycle_from: float = 0.0
    terms: list[float] = field(default_factory=lambda: list(Terms()))
    """Of the cycle so far."""
    counted: tuple[float, float] = (0.0, 0.0)
    """The heat that was held, and that was due, when the cycle began."""
    worked_up: bool = False
    """It has had a work-up step, which may have taken much of its volume away."""
    usual_left: float = 0.0
    usual_at_dose_end: float = 0.0
    """J of the doses that a good batch would hold now, and when the feed last ran."""
    unseen: bool = False
    coolant_unseen: bool = False
    powers: Terms = Terms()  # noqa: RUF009 - it is frozen
    overdue: float = 0.0
    """J: a CUSUM of the least heat that was due, less that which showed."""
    figures: Figures | None = None
    condensed: float = 0.0
    condensable: float = 0.0
    """J in this cycle: that the condenser was seen to take, and that it may have taken unseen."""
    ua_before_dose: float = 1.0
    """As a multiple of the file's."""
    moved_before_dose: float = 0.0
    """K by which the jacket has then warmed or cooled the batch."""
    dosed_lately: float = 0.0
    """The heat of the dose in watts. Between portions it decays slowly."""
    most_dosed: float = 0.0
    """The highest that this has been."""
    ua_share: float = 1.0
    """Of its own `ua`, that the balance may still count on."""
    lately_removed: float = 0.0
    """J that the jacket was credited with, in the time that it takes to notice a loss."""
    least_held: float = 0.0
    """J that are taken to wait, while the jacket seems to remove more than the dose gives."""


class HeatLedger:
    def __init__(self, reactor: Reactor) -> None:
        vessel, self._reaction_time = reactor.vessel, reactor.reaction_time
        heat = dosed_heat(reactor)
        assert vessel.volume and heat
        self._reactor, self._volume = reactor, vessel.volume
        self._feeds, self._heat = list(reactor.feeds.values()), heat
        self._meter = Calorimeter(reactor, self._heat.spread)
        bulk = vessel.heat_capacity.value if vessel.heat_capacity else 0.0
        molar = reactor.heat_capacities
        self._fed_capacities = [
            feed.liquid * bulk
            + sum(c.value * molar.get(s, 0.0) for s, c in feed.concentrations.items())
            for feed in self._feeds
        ]
        coolant = reactor.jacket.coolant if reactor.jacket else None
        self._coolant = coolant.heat_capacity * coolant.density if coolant else 0.0
        self._holdup = (reactor.jacket.heat_capacity if reactor.jacket else None) or 0.0

    def follow(
        self, memory: LedgerMemory | None, plant: PlantState, stopped: bool, ua_left: float | None
    ) -> LedgerMemory | None:
        """Go on to the plant's time, or begin anew in an emptied vessel. `stopped` is the feed.

        `ua_left` is in W/K for the filed charge, once another layer has found that it has fallen.
        """
        time, measured = plant.time, plant.measured
        if memory and plant.work_up:  # its heat is not filed, so the balance says nothing
            memory.unseen = memory.worked_up = True
        if (
            memory
            and measured.volume is not None
            and memory.figures
            and not (stopped or memory.worked_up)
        ):
            begun = self._heat.of_charge or any(memory.dosed)
            if begun and measured.volume < _EMPTIED * memory.size * self._volume:
                memory = None
        if memory:
            self._integrate(memory, time, measured, stopped)
            if time - memory.cycle_from >= _CYCLE * self._reaction_time:
                self._close_cycle(memory, ua_left)
        elif measured.temperature is not None and (
            measured.jacket is not None or not self._reactor.jacket
        ):
            dosed, ahead = [0.0] * len(self._feeds), [0.0] * len(self._feeds)
            memory = LedgerMemory(
                self._meter.prior(), time, measured, dosed, ahead, cycle_from=time
            )
        return memory

    def _capacity(self, memory: LedgerMemory) -> float:
        """Of the batch as it stands, in J/K."""
        fed = sum(v * c for v, c in zip(memory.dosed, self._fed_capacities, strict=True))
        charged = memory.size * self._volume + memory.added
        return charged * self._reactor.initial_heat_capacity + fed

    def _liquid(self, memory: LedgerMemory) -> float:
        """The volume that the doses have added."""
        return sum([v * feed.liquid for v, feed in zip(memory.dosed, self._feeds, strict=True)])

    def _ua(self, memory: LedgerMemory) -> float:
        filling = memory.size + (memory.added + self._liquid(memory)) / self._volume
        wetted = 1 + self._reactor.vessel.area_growth * (filling - 1)
        wetted *= memory.ua_share
        return (
            self._meter.ua.value
            * wetted
            * (1.0 if memory.measured.stirred else tuning.UA_UNSTIRRED)
        )

    def _integrate(
        self, memory: LedgerMemory, time: float, measured: Measured, stopped: bool
    ) -> None:
        """Add the time since the last call to the cycle's terms."""
        before, span, meter = memory.measured, time - memory.time, self._meter
        lost = measured.temperature is None or (
            measured.jacket is None and before.jacket is not None
        )
        memory.unseen |= lost or span > tuning.OUT_OF_DATE * self._reaction_time
        rows = zip(self._feeds, measured.flows, before.flows, memory.dosed, strict=True)
        flows = tuple(  # a feed whose meter fails is taken to run on, until it is all in
            now if now is not None else (last or 0.0) * (so_far < feed.volume and not stopped)
            for feed, now, last, so_far in rows
        )
        was, now = before.temperature or 0.0, measured.temperature or before.temperature or 0.0
        jacket_was, jacket = before.jacket or was, measured.jacket or before.jacket or now
        memory.time = time
        memory.measured = measured._replace(
            temperature=now, jacket=before.jacket and jacket, flows=flows
        )

        batch, ambient = (was + now) / 2, self._reactor.vessel.ambient
        warming = self._capacity(memory) * (now - was)
        for number, feed in enumerate(self._feeds):
            fed = (flows[number] + (before.flows[number] or 0.0)) / 2 * span
            memory.dosed[number] += fed
            ahead = ahead_of_rate(feed, memory.ahead[number], fed, span)
            portion = tuning.PORTION * self._heat.doses[number]
            memory.ahead[number] = min(ahead, portion)
            memory.outran |= ahead > portion
            capacity = feed.heat_capacity or self._fed_capacities[number]
            warming += fed * capacity * (batch - feed.temperature)
        if not any(flows) and sum(memory.dosed) < _FIRST_DROPS * self._volume:
            memory.dosed = [0.0] * len(flows)
        if measured.volume is not None and not any(memory.dosed):
            share = -math.expm1(-span / self._reaction_time) if memory.figures else 1.0
            memory.size += share * (max(measured.volume / self._volume, 0.01) - memory.size)
        elif measured.volume is not None:  # such as solvent, which comes at the room's temperature
            unmetered = max(
                measured.volume - memory.size * self._volume - self._liquid(memory), 0.0
            )
            poured = -math.expm1(-span / (_CYCLE * self._reaction_time)) * (
                unmetered - memory.added
            )
            memory.added += poured
            warming += poured * self._reactor.initial_heat_capacity * (batch - ambient)
        step = Terms(
            batch=warming,
            # The wall lies halfway to the jacket, and takes half of its heat from there.
            wall=meter.wall.value * (now - was + jacket - jacket_was) / 4,
            jacket=self._ua(memory) * (batch - (jacket_was + jacket) / 2) * span,
            room=meter.loss.value * (batch - ambient) * span,
            stirrer=meter.stirrer.value * measured.stirred * span,
            coolant=math.prod(measured.coolant or (0.0,)) * self._coolant * span
            + self._holdup * (jacket - jacket_was),
        )
        memory.coolant_unseen |= not measured.coolant
        if measured.condenser_duty is not None:
            memory.condensed += measured.condenser_duty * span
        elif self._reactor.condenser:
            memory.condensable += rated_duty(self._reactor, now, measured.pressure) * span
        memory.terms = [a + b for a, b in zip(memory.terms, step, strict=True)]

    def _close_cycle(self, memory: LedgerMemory, ua_left: float | None) -> None:
        heat, meter, belief, size = self._heat, self._meter, memory.belief, memory.size
        span, capacity = memory.time - memory.cycle_from, self._capacity(memory)
        as_filed = [volume / size for volume in memory.dosed]
        in_time = [max(v - a, 0.0) / size for v, a in zip(memory.dosed, memory.ahead, strict=True)]
        held, due = size * heat.held(as_filed), size * heat.due(in_time)
        terms = Terms(held - memory.counted[0], *memory.terms[1:])
        newly_due = due - memory.counted[1]
        noise = (tuning.BALANCE_ERROR * capacity) ** 2 * span / self._reaction_time
        shown, warming = meter.shown(belief, terms)[0], terms.batch
        if memory.condensed or memory.condensable:
            taken, sd = condenser_heat(memory.condensed, memory.condensable, newly_due - shown)
            terms, shown = terms._replace(batch=warming + taken), shown + taken
            noise += sd**2 * tuning.TREND_LASTS * self._reaction_time / span  # its error lasts
            memory.condensed = memory.condensable = 0.0
        if memory.ua_share < 1 and shown < 0:  # it cools, so some cooling is left or has come back
            terms, shown = terms._replace(batch=terms.batch - shown), 0.0
        if memory.unseen:  # it is taken to have gone as filed, with no certainty at all
            terms, shown, warming = Terms(terms.dosed, batch=newly_due), newly_due, newly_due
            noise += abs(terms.dosed * size * heat.total) * tuning.UA_OVER_BATCH**2
        else:
            # Only heat that shows during a pause is credited, since it builds up again after it.
            least = min(memory.overdue, 0.0) if newly_due else -tuning.OVERDUE_HEAT * capacity
            memory.overdue = max(memory.overdue + tuning.KEEPS_UP * newly_due - shown, least)
        memory.overdue *= held > 0
        progress = abs(shown) / max(size * heat.total, held) if held > 0 else 0.0
        moves = tuning.UA_OVER_BATCH**2 * progress
        moves += tuning.UA_BY_TEMPERATURE**2 * abs(warming) / capacity / 10
        if not held:  # each cycle is then a measurement, which one step of the reading would spoil
            noise += 2 * (memory.measured.noise * capacity) ** 2
        meter.advance(belief, terms, noise, moves, inert=not held)
        if not held:
            memory.ua_before_dose = meter.ua_factor(belief)
            memory.moved_before_dose -= terms.jacket * memory.ua_before_dose / capacity
        if memory.measured.coolant and not (memory.unseen or memory.coolant_unseen):
            offset = tuning.COOLANT_OFFSET * memory.measured.coolant[0] * self._coolant * span
            # An offset lasts, so a cycle is worth only its share of one reading.
            lasting = offset**2 * tuning.TREND_LASTS * self._reaction_time / span
            meter.check_jacket(belief, terms, noise + lasting + terms.wall**2)
        memory.coolant_unseen = False
        share = -math.expm1(-span / (_SMOOTHING * self._reaction_time))
        pairs = zip(memory.powers, terms, strict=True)
        memory.powers = Terms(*(old + share * (new / span - old) for old, new in pairs))
        lingers = math.exp(-span / (_NOTICED_WITHIN * self._reaction_time))
        dosing = memory.powers.dosed * any(memory.measured.flows)
        memory.dosed_lately = max(dosing, lingers * memory.dosed_lately)
        memory.most_dosed = max(memory.most_dosed, dosing)
        self._follow_good_batch(memory, held, due, span)
        memory.cycle_from, memory.terms, memory.counted = memory.time, list(Terms()), (held, due)
        self._allow_for_lost_ua(memory, terms.jacket * meter.ua_factor(belief), span, ua_left)
        memory.unseen, memory.figures = False, self._figures(memory)

    def _follow_good_batch(
        self, memory: LedgerMemory, held: float, due: float, span: float
    ) -> None:
        """After its dose it releases the rest as a second-order reaction would, which is slowly."""
        of_charge, (held_before, due_before) = memory.size * self._heat.of_charge, memory.counted
        newly_held = held - max(held_before, of_charge)
        memory.usual_left = max(memory.usual_left + newly_held - (due - due_before), 0.0)
        if any(memory.measured.flows):
            memory.usual_at_dose_end = memory.usual_left
        elif 0 < (at_end := memory.usual_at_dose_end) < tuning.MOSTLY * held:
            left = memory.usual_left / at_end
            memory.usual_left -= min(left**2 * memory.most_dosed * span, memory.usual_left)

    def _allow_for_lost_ua(
        self, memory: LedgerMemory, removed: float, span: float, ua_left: float | None
    ) -> None:
        """A balance that counts on cooling which is gone takes waiting heat to have shown."""
        kept = math.exp(-span / (_NOTICED_WITHIN * self._reaction_time))
        memory.lately_removed = max(kept * memory.lately_removed + removed, 0.0)
        own = self._meter.ua.value * self._meter.ua_factor(memory.belief)
        own *= 1.0 if memory.measured.stirred else tuning.UA_UNSTIRRED
        share = 1.0 if ua_left is None or not own else min(ua_left / own, 1.0)
        if share < memory.ua_share:
            not_removed = memory.lately_removed * (1 - share / memory.ua_share)
            memory.belief.mean[0] += not_removed
            memory.lately_removed -= not_removed
            jacket = memory.powers.jacket * share / memory.ua_share
            memory.powers = memory.powers._replace(jacket=jacket)
        memory.ua_share, (held, due) = share, memory.counted
        memory.least_held *= math.exp(-span / (tuning.TREND_LASTS * self._reaction_time))
        if self._removes_too_much(memory):
            memory.least_held = min(held - due, held / 2)

    def _removes_too_much(self, memory: LedgerMemory) -> bool:
        most = self._most_ua_left(memory)
        return most is not None and most < 1 and any(memory.measured.flows)

    def _figures(self, memory: LedgerMemory) -> Figures:
        meter, belief, capacity = self._meter, memory.belief, self._capacity(memory)
        temperature, held = memory.measured.temperature or 0.0, memory.counted[0]
        most = tuning.DOSE_HEAT_AT_MOST * held
        most_likely = min(max(belief.mean[0], memory.least_held), most)
        waiting = Uncertain(max(most_likely, 0.0), abs(belief.covariance[0][0]) ** 0.5)
        rise = waiting.times(1 / capacity)
        power, sd = meter.shown(belief, memory.powers)
        sd = math.hypot(sd, tuning.BALANCE_ERROR * capacity / self._reaction_time)
        factor = meter.heat_factor(belief)
        if self._removes_too_much(memory):
            power = min(power, factor * memory.dosed_lately)
        total = max(memory.size * self._heat.total, held, 0.0) * factor or math.inf
        ua, jacket = self._ua(memory) * meter.ua_factor(belief), self._reactor.jacket
        reserve = ua * (temperature - jacket.min) - power if jacket else None
        usual = memory.size * self._heat.of_charge + memory.usual_left
        return Figures(
            Uncertain(power, sd),
            Uncertain(max(held * factor - waiting.value, 0.0) / total, waiting.sd / total),
            rise,
            Uncertain(temperature + rise.value, rise.sd),
            reserve,
            overdue=memory.overdue / capacity,
            dosing=memory.powers.dosed / capacity * any(memory.measured.flows),
            unreacted=waiting.value / held if held > 0 else 0.0,
            all_heat=most / capacity,
            beyond_recipe=max(waiting.value - (held - memory.counted[1]), 0.0) / capacity,
            beyond_good_batch=(waiting.value - usual) / capacity,
            held=held * factor,
            shown=held * factor - waiting.value,
            ua=memory.ua_before_dose if abs(memory.moved_before_dose) > tuning.SHOWS_UA else None,
            most_ua_left=None if memory.worked_up else self._most_ua_left(memory),
        )

    def _most_ua_left(self, memory: LedgerMemory) -> float | None:
        """The jacket takes what the dose gives, less what warms the batch and goes elsewhere."""
        powers = memory.powers
        usual = powers.jacket * memory.ua_before_dose
        # A dose that has piled up can give any heat, so it then says nothing of `ua`.
        piled_up = memory.overdue > tuning.OVERDUE_HEAT * self._capacity(memory)
        if memory.dosed_lately < tuning.MOSTLY * memory.most_dosed:
            return None
        if self._heat.of_charge or piled_up or not 0 < memory.dosed_lately < usual:
            return None
        return (
            tuning.DOSE_HEAT_AT_MOST * memory.dosed_lately + powers.stirrer - powers.batch
        ) / usual
