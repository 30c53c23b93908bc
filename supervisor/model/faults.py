"""The table of fault modes: what may happen to a vessel, with the chance and the size of each.

Each row is a function that gives the changes to an estimate, or None where the mode cannot occur.
The jacket and metered feeds have no rows where they are measured, because a measured change needs
no hypothesis.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from supervisor import tuning
from supervisor.model.places import Boiling, Places
from supervisor.model.recipe import FIRST_FEED, JACKET
from supervisor.model.state_space import Array, Change, FaultMode
from supervisor.tuning import FAULT_CHANCE, MISCHARGE_CHANCE, OPERATION_CHANCE, REPAIR_CHANCE

SUDDEN_LOSSES = frozenset({"less cooling", "stirrer"})
"""The modes in which heat transfer is lost at once."""
REPAIRED = "cooling back"
_HALF, _ANY_SHARE = 0.5, 0.29  # mean and deviation of a share that may be anything from 0 to 1


class Given(NamedTuple):
    """The estimate to which a mode would be applied."""

    places: Places
    x: list[float]
    inputs: Sequence[float]
    reaction_time: float
    faulted: bool
    """It already assumes a fault."""

    @property
    def jacket_lead(self) -> float:
        """Kelvin by which a measured jacket is warmer than the batch."""
        batch = self.places.temperature
        return -math.inf if batch is None else self.inputs[JACKET] - self.x[batch]

    @property
    def condenser(self) -> tuple[Boiling, int, int] | None:
        """For a vessel that refluxes: also the states of the duty and of the batch."""
        boiling, batch = self.places.head.boiling, self.places.temperature
        if not boiling or boiling.condenser is None or batch is None:
            return None
        return boiling, boiling.condenser, batch

    @property
    def superheat(self) -> float:
        """Kelvin by which such a vessel is above its boiling point."""
        if not self.condenser:
            return -math.inf
        (boiling, _, batch), x = self.condenser, self.x
        return x[batch] - (boiling.filed + x[boiling.shift]) - x[boiling.offset]


Changes = list[Change] | None


class Row(NamedTuple):
    name: str
    chance: float
    """Within one reaction time, or else once, for a mistake in charging."""
    changes: Callable[[Given], Changes]
    is_fault: bool = True
    """False for ordinary operation, and for the end of a fault."""
    likelihood: Callable[[Given], float] | None = None
    """A factor on the chance."""


def _free_ua(g: Given) -> int | None:
    """Under a hotter jacket, less heat transfer cannot be told from the start of boiling."""
    boiling, batch = g.places.head.boiling, g.places.temperature
    boils = (
        boiling and batch is not None and g.jacket_lead > 0 and boiling.may_boil(g.x, g.x[batch])
    )
    return None if boils else g.places.heat_transfer


def _unusual_heat(g: Given) -> list[int]:
    stray = g.places.stray_heat
    return [stray] if stray is not None and abs(g.x[stray]) > tuning.UNUSUAL_HEAT else []


def _less_cooling(g: Given) -> Changes:
    """Stray heat can look like any loss of cooling, so a loss is tried in its place."""
    if (ua := _free_ua(g)) is None:
        return None
    no_stray_heat = [Change.to(stray, 0.0, tuning.STRAY_HEAT) for stray in _unusual_heat(g)]
    return [Change(ua, 0.0, _ANY_SHARE * g.x[ua], _HALF), *no_stray_heat]


def _instead_of_stray_heat(g: Given) -> float:
    return OPERATION_CHANCE / FAULT_CHANCE if _unusual_heat(g) else 1.0


def _cooling_back(g: Given) -> Changes:
    ua, sound = _free_ua(g), g.places.coldness(g.x)
    if ua is None or g.x[ua] >= (_HALF if g.faulted else tuning.COLLAPSED) * sound:
        return None
    return [Change.to(ua, sound, _ANY_SHARE * sound)]


def _fouling(g: Given, begins: bool) -> Changes:
    fouling, rate = g.places.fouling, tuning.FOULING / g.reaction_time
    if fouling is None or _free_ua(g) is None or (g.x[fouling] < rate / 10) != begins:
        return None
    return [Change.to(fouling, rate * begins, rate * begins)]


def _setpoint_moved(g: Given) -> Changes:
    """A controller at its limit hides further changes, so the new estimate starts part way back."""
    if (offset := g.places.setpoint_offset) is None or g.inputs[JACKET]:
        return None
    return [Change(offset, -g.x[offset] / 4, tuning.TEMPERATURE_CHANGE)]


def _another_rate(g: Given) -> Changes:
    """One thermometer in a tube cannot tell two rates apart, so those with a `+-` come first."""
    rates = [k for k in g.places.activities if k not in g.places.unexpected]
    return [Change(k, 0.0, tuning.RATE_CHANGE) for k in rates or g.places.activities]


def _stall(g: Given, begins: bool) -> Changes:
    rates = g.places.activities
    if not g.places.dosed or (g.x[rates[0]] > -tuning.STALL / 2) != begins:
        return None
    if begins:
        return [Change(k, -tuning.STALL, tuning.STALL / 3) for k in rates]
    return [Change.to(k, 0.0, tuning.RATE_CHANGE) for k in rates]


def _creep(g: Given) -> Changes:
    return None if g.places.creep is None else [Change.to(g.places.creep, 1.0)]


def _another_reaction(g: Given) -> Changes:
    """Under a hotter jacket, more heat cannot be told from a better heat transfer."""
    if (heat := g.places.unexplained_heat) is None or g.jacket_lead > tuning.ON_RECIPE:
        return None
    return [Change(heat, tuning.HEAT_CHANGE / 2, tuning.HEAT_CHANGE / 2)]


def _stray_heat(g: Given) -> Changes:
    stray = g.places.stray_heat
    return None if stray is None else [Change.to(stray, 0.0, tuning.HEAT_CHANGE)]


def _step_in_reading(g: Given) -> Changes:
    """As when another thermometer takes over. No reaction releases its heat in no time."""
    batch = g.places.temperature
    return None if batch is None else [Change(batch, 0.0, tuning.TEMPERATURE_CHANGE)]


def _transfer(g: Given, flow: float) -> Changes:
    """Liquid goes in or out only through an open valve, so a pressure gauge tells no amount."""
    places = g.places
    if places.transfer is None or (flow < 0 and places.filling is None):
        return None
    valve = places.head.valve if places.head.gas_by_hand is not None else None
    opened = [] if valve is None else [Change.to(valve, 1.0)]
    return [Change.to(places.transfer, flow, abs(flow)), *opened]


def _transfer_ends(g: Given) -> Changes:
    if (transfer := g.places.transfer) is None or abs(g.x[transfer]) <= tuning.TRANSFER / 10:
        return None
    return [Change.to(transfer, 0.0)]


def _may_flow(g: Given, feed: int) -> bool:
    left = g.places.feeds[feed].left
    return bool(g.inputs[FIRST_FEED + feed]) and (left is None or g.x[left] > 0)


def _feed_switches(g: Given, feed: int, on: bool) -> Changes:
    """For a dose that has no meter."""
    running = g.places.feeds[feed].running
    if running is None or bool(g.x[running]) == on or not _may_flow(g, feed):
        return None
    return [Change.to(running, float(on))]


def _another_flow(g: Given, feed: int) -> Changes:
    """If a dose's meter shows a flow and no heat comes, the meter is believed."""
    factor, running, left = g.places.feeds[feed]
    idle = running is not None and not g.x[running]
    if idle or (left is None and g.places.dosed) or not _may_flow(g, feed):
        return None
    return [Change(factor, 0.0, tuning.RATE_CHANGE * g.x[factor])]


def _valve_opens(g: Given) -> Changes:
    return None if g.places.head.valve is None else [Change.to(g.places.head.valve, 1.0)]


def _unknown_gas(g: Given) -> Changes:
    gas, size = g.places.head.unexplained_gas, tuning.UNKNOWN_GAS / g.reaction_time
    return None if gas is None else [Change(gas, size, size)]


def _catalysed(g: Given) -> Changes:
    return [Change(k, tuning.CATALYSED, tuning.CATALYSED) for k in g.places.gassing]


def _boiling_begins(g: Given) -> Changes:
    """A filter learns nothing of a boiling point that it has not reached, so this tries one."""
    if not g.condenser or g.superheat >= -tuning.BALANCE_ERROR:
        return None
    boiling, _, batch = g.condenser
    here = Change(
        boiling.offset, -boiling.filed - g.x[boiling.shift], tuning.BALANCE_ERROR, source=batch
    )
    return [here] if boiling.may_boil(g.x, g.x[batch]) else None


def _higher_boiling_point(g: Given) -> Changes:
    if not g.condenser or g.superheat <= -tuning.OVERLOADED:
        return None
    boiling = g.condenser[0]
    return [Change(boiling.offset, 2 * boiling.spread, boiling.spread)]


def _boiling_point_is_open(g: Given) -> float:
    """It is less likely to be higher, the more it has been raised and the longer it has boiled."""
    assert g.condenser
    boiling = g.condenser[0]
    so_far = max(g.x[boiling.offset], 0.0) / boiling.spread
    return math.exp(-(so_far**2) / 4) * (1 - min(max(g.x[boiling.refluxed], 0.0), 0.9)) ** 4


def _less_condensing(g: Given, left: float, sd: float) -> Changes:
    if not g.condenser or g.superheat <= -tuning.OVERLOADED:
        return None
    duty = g.condenser[1]
    return [Change(duty, 0.0, sd * g.x[duty], left)]


def _condenser_back(g: Given) -> Changes:
    if not g.condenser or g.x[g.condenser[1]] >= _HALF:
        return None
    return [Change.to(g.condenser[1], 1.0, _ANY_SHARE)]


def _wrong_charge(g: Given) -> Changes:
    return [Change(c, 0.0, tuning.CHARGE_ERROR * g.x[c]) for c in g.places.reactants]


def _part_batch(g: Given) -> Changes:
    filling, share = g.places.filling, tuning.AMOUNT_CHANGE
    return None if filling is None else [Change(filling, -share, share / 2)]


# The comment over each group of rows says what goes wrong without it.
TABLE = (
    # A forecast would count on cooling that is gone, or a hold would never see it come back.
    Row("less cooling", FAULT_CHANCE, _less_cooling, likelihood=_instead_of_stray_heat),
    Row(REPAIRED, REPAIR_CHANCE, _cooling_back, False),
    Row("fouling", FAULT_CHANCE, partial(_fouling, begins=True)),
    Row("fouling ends", REPAIR_CHANCE, partial(_fouling, begins=False), False),
    # Without a jacket thermometer, a raised set point would pass for lost cooling.
    Row("set point moved", FAULT_CHANCE, _setpoint_moved),
    # A contaminant or a poison would be followed too slowly, and in a tube not be named.
    Row("another rate", FAULT_CHANCE, _another_rate),
    Row("creep", FAULT_CHANCE, _creep),
    # The estimate would hold half of the reactant that a stalled dose has left.
    Row("a stalled reaction", FAULT_CHANCE, partial(_stall, begins=True)),
    Row("the reaction starts", REPAIR_CHANCE, partial(_stall, begins=False), False),
    # Heat that grows with temperature would be forecast as if it were steady.
    Row("another reaction", FAULT_CHANCE / 100, _another_reaction),
    # Crystallising would pass for a reaction or for lost cooling.
    Row("stray heat", FAULT_CHANCE, _stray_heat, False),
    # A jump of 5 K would be taken for the whole charge having reacted.
    Row("a step in the reading", FAULT_CHANCE / 100, _step_in_reading, False),
    # Adding solvent and emptying the vessel would raise alarms in good batches.
    Row("addition", OPERATION_CHANCE / 10, partial(_transfer, flow=tuning.TRANSFER), False),
    Row("withdrawal", FAULT_CHANCE, partial(_transfer, flow=-2 * tuning.TRANSFER), False),
    Row("transfer ends", 1 / tuning.TRANSFER_LASTS, _transfer_ends, False),
    # Inerting would pass for a decomposition, and a decomposition would run on to the trip.
    Row("gas let in or out", OPERATION_CHANCE, _valve_opens, False),
    Row("unknown gas", FAULT_CHANCE / 10, _unknown_gas),
    Row("a catalysed decomposition", FAULT_CHANCE, _catalysed),
    # An impure solvent would pass for an overloaded condenser, and a failed one be missed.
    Row("boiling begins", OPERATION_CHANCE, _boiling_begins, False),
    Row(
        "a higher boiling point",
        OPERATION_CHANCE,
        _higher_boiling_point,
        False,
        _boiling_point_is_open,
    ),
    Row("a weak condenser", FAULT_CHANCE, partial(_less_condensing, left=0.35, sd=0.2)),
    Row("a failed condenser", FAULT_CHANCE, partial(_less_condensing, left=0.05, sd=0.1)),
    Row("condenser back", REPAIR_CHANCE, _condenser_back, False),
)
OF_CHARGING = (
    # A charge that is wrong from the start would be learnt only as fast as its `+-` allows.
    Row("wrong catalyst", MISCHARGE_CHANCE, _another_rate),
    Row("wrong charge", MISCHARGE_CHANCE, _wrong_charge),
    # Without a level, a dose into a small charge would seem to accumulate less than it does.
    Row("part batch", MISCHARGE_CHANCE, _part_batch, False),
)


@dataclass(frozen=True)
class Catalogue:
    """The rows of one model, with those for each of its feeds and analysers."""

    places: Places
    reaction_time: float
    starts: tuple[float, ...] = ()
    """When the recipe begins each feed."""

    @cached_property
    def rows(self) -> list[Row]:
        rows = list(TABLE)
        for tag, (_, speed) in self.places.drifts.items():
            drifts = partial(lambda state, _: [Change(state, 0.0, 1.0)], speed)
            rows.append(Row(f"drift of {tag}", FAULT_CHANCE / 3, drifts, False))
        for n in range(len(self.places.feeds)):
            switches = partial(_feed_switches, feed=n)
            rows.append(Row(f"feed {n} runs", 2 * REPAIR_CHANCE, partial(switches, on=True), False))
            rows.append(
                Row(f"feed {n} pauses", OPERATION_CHANCE, partial(switches, on=False), False)
            )
            rows.append(Row(f"another flow {n}", FAULT_CHANCE, partial(_another_flow, feed=n)))
        return rows

    def ahead(
        self, mean: Array, inputs: Sequence[float], time: float, span: float, faulted: bool
    ) -> list[FaultMode]:
        given, modes = Given(self.places, mean.tolist(), inputs, self.reaction_time, faulted), []
        charged = not time and self.places.temperature is not None  # a tube is not charged
        due = [f"feed {n} runs" for n, at in enumerate(self.starts) if time <= at < time + span]
        share = min(span / self.reaction_time, 1.0)
        for row in (*self.rows, *OF_CHARGING) if charged else self.rows:
            if changes := row.changes(given):
                chance = row.chance * (1.0 if charged and row in OF_CHARGING else share)
                chance *= row.likelihood(given) if row.likelihood else 1.0
                chance = tuning.ON_TIME if row.name in due else chance
                chance *= FAULT_CHANCE**2 if changes[0].state in self.places.unexpected else 1.0
                modes.append(FaultMode(row.name, chance, changes, row.is_fault))
        return modes
