"""Stoessel's cooling failure scenario from a calorimeter's figures, with no rate law."""

import math
from dataclasses import dataclass
from itertools import pairwise

from scipy.optimize import brentq

from supervisor.config import Reactor
from supervisor.config.equipment import Feed
from supervisor.config.units import GAS_CONSTANT
from supervisor.model.limits import pressure_as_filed, temperature_limit
from supervisor.offline.check.accumulation import Accumulation, heat_of
from supervisor.offline.check.periods import Period, periods
from supervisor.offline.check.pressure import PressureFigures, Rates
from supervisor.offline.check.stoessel import DAY, Criticality, Step, worst

_SYNTHESIS_BARRIER = 100e3  # J/mol, at the high end, since it is used to speed a reaction up
_BARRIERS = (50e3, 150e3)  # J/mol, between which most decompositions lie; the worse one counts


@dataclass(frozen=True)
class Scenario:
    steps: list[Step]

    @property
    def criticality(self) -> Criticality:
        """Of the worst step."""
        return worst(self.steps).criticality

    @property
    def rates(self) -> dict[str, float]:
        """By feed, the fastest that is safe in its own step, in m^3/s."""
        return {name: rate for step in self.steps for name, rate in step.rates.items()}


def decomposition_rise(reactor: Reactor) -> float:
    found = reactor.decomposition
    return found.heat.value / reactor.initial_heat_capacity if found else 0.0


def tmrad(reactor: Reactor, temperature: float) -> float:
    """Of the file's `decomposition`, by the zero-order formula cp R T^2 / (q E)."""
    if not (found := reactor.decomposition):
        return math.inf

    def time(barrier: float) -> float:
        known = found.td24 or found.onset or 0.0
        there = DAY
        if not found.td24:
            power = found.sensitivity * (reactor.vessel.density or 0.0)
            there = reactor.initial_heat_capacity * GAS_CONSTANT * known**2 / (power * barrier)
        slower = barrier / GAS_CONSTANT * (1 / temperature - 1 / known)
        return there * (temperature / known) ** 2 * math.exp(min(slower, 600.0))

    return min(map(time, [found.activation_energy] if found.activation_energy else _BARRIERS))


def td24(reactor: Reactor) -> float:
    if not (found := reactor.decomposition):
        return math.inf
    if found.td24 or not found.onset:
        return found.td24 or math.inf
    coldest, hottest = found.onset / 4, found.onset * 2
    if not tmrad(reactor, hottest) < DAY < tmrad(reactor, coldest):
        return hottest if tmrad(reactor, hottest) >= DAY else coldest
    return float(brentq(lambda t: math.log(tmrad(reactor, t) / DAY), coldest, hottest))


def scenario(reactor: Reactor) -> Scenario:
    """Where the file gives no `accumulation`, all of a dose counts as accumulated."""
    accumulation, volume, steps = Accumulation(reactor), reactor.vessel.volume or 0.0, []
    for period in periods(reactor):
        steps.append(_step(period.alone(reactor), period, accumulation, volume))
        volume += sum(reactor.feeds[n].liquid * reactor.feeds[n].volume for n in period.feeds)
    return Scenario(steps)


def _step(reactor: Reactor, period: Period, accumulation: Accumulation, volume: float) -> Step:
    """Takes `accumulation` through the period, which begins with `volume` in the vessel."""
    vessel, stage, asked = reactor.vessel, period.stage, period.temperatures(reactor)
    feeds = [reactor.feeds[name] for name in period.feeds]
    dose_ends = max((min(feed.end, stage.end) for feed in feeds), default=stage.start)
    process, lead = max(kelvin for time, kelvin in asked if time <= dose_ends), 0.0
    if vessel.ua and vessel.ua.value and not reactor.controller:  # it runs warmer than its jacket
        lead = max(_load(reactor, feeds, process), 0.0) / vessel.ua.value
        lead = min(lead, reactor.reflux_temperature - process)
    before = reactor.initial_heat_capacity * volume
    after = before + reactor.initial_heat_capacity * sum(f.liquid * f.volume for f in feeds)
    carried = accumulation.total
    rise = max((carried + sum(heat_of(f) * f.volume for f in feeds)) / after, carried / before)
    earlier_parts = accumulation.of(period)
    accumulation.dose(period, process)
    own, left = accumulation.of(period), carried - earlier_parts
    moments = [(asked[0][1], carried / before)]
    for (then, earlier), (now, kelvin) in pairwise(asked):
        accumulation.react(period, now - then, min(earlier, kelvin), dosing=now <= dose_ends)
        if now > dose_ends:
            moments.append((kelvin, accumulation.total / after))
            continue
        left, done = accumulation.total - own, (now - stage.start) / (dose_ends - stage.start)
        heat = left + earlier_parts + done * (own - earlier_parts)
        moments.append((kelvin + lead, heat / (before + done * (after - before))))
    if feeds:  # the file does not say when a dose accumulates most, so it may be at its warmest
        moments.append((process + lead, (left + own) / after))
    if stage.initiation:  # none of the portion need have started to react
        moments.append((max(kelvin for _, kelvin in asked), rise))
    working, held = max(moments, key=sum)
    mtsr, boiling = working + held, period.technical_limit(reactor)
    criticality = Criticality(
        working,
        mtsr,
        boiling,
        td24(reactor),
        (),
        rise,
        decomposition_rise(reactor),
        (tmrad(reactor, working), tmrad(reactor, mtsr)),
        _pressure(reactor, feeds, boiling, working, mtsr) if reactor.knows_pressure else None,
        unknown_heat=stage.work_up == "quench" and any(not feed.heat for feed in feeds),
    )
    heated = {name: feed for name, feed in zip(period.feeds, feeds, strict=True) if feed.heat}
    room = min(temperature_limit(reactor), criticality.td24) - process - left / after
    factor = _fastest(reactor, feeds, process, lead, own / after, room) if heated else 0.0
    if stage.initiation and rise >= left / after + room:
        factor = 0.0  # the portion is too large, at any rate
    return Step(period, criticality, held, {n: f.rate.value * factor for n, f in heated.items()})


def _pressure(
    reactor: Reactor, feeds: list[Feed], boiling: float | None, working: float, mtsr: float
) -> PressureFigures:
    """The dose's heat flow, sped up by warmth, and slowed by what has reacted on the way."""
    power = sum(heat_of(feed) * feed.rate.value for feed in feeds)
    limit, recipe, failure = boiling or math.inf, Rates(), Rates()
    if working >= limit:
        recipe = failure = Rates(0.0, power)
    elif mtsr > limit:
        faster = math.exp(_SYNTHESIS_BARRIER / GAS_CONSTANT * (1 / working - 1 / limit))
        failure = Rates(0.0, power * faster * (mtsr - limit) / (mtsr - working))
    return PressureFigures(pressure_as_filed(reactor, mtsr), recipe, failure)


def _load(reactor: Reactor, feeds: list[Feed], process: float) -> float:
    """W that the jacket must take."""

    def per_volume(feed: Feed) -> float:
        capacity = feed.heat_capacity or feed.liquid * reactor.initial_heat_capacity
        return heat_of(feed) - capacity * (process - feed.temperature)

    return sum(per_volume(feed) * feed.rate.value for feed in feeds if feed.heat)


def _fastest(
    reactor: Reactor, feeds: list[Feed], process: float, lead: float, held: float, room: float
) -> float:
    """As a multiple of the filed rates: the jacket takes the heat, and the MTSR stays in bounds.

    At the filed rates the batch is `lead` above `process`, and the feeds accumulate `held`. These
    two may come to `room`, all in kelvin. Accumulation goes with the rate to a power between a half
    and one. The worse one counts.
    """
    vessel, jacket = reactor.vessel, reactor.jacket
    measured = all(feed.accumulation is not None for feed in feeds if feed.heat)
    if room <= 0 or (held >= room and not measured):
        return 0.0

    def excess(factor: float) -> float:
        growth = max(factor, math.sqrt(factor)) if measured else 1.0
        return lead * factor + held * growth - room

    most = 1e3
    if excess(most) > 0:
        most = float(brentq(excess, 0.0, most))
    load = _load(reactor, feeds, process)
    if reactor.condenser and process >= reactor.reflux_temperature and load > 0:
        return min(most, reactor.condenser.duty.value / load)
    if reactor.controller and jacket and vessel.ua and load > 0:
        most = min(most, vessel.ua.value * (process - jacket.min) / load)
    return most
