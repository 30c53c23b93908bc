"""The true head space. After each step of the liquid, gas leaves it and a flash settles the vapour.

closed   p = x p_sat(T) + n R T / (capacity - swollen liquid), and the vapour takes its latent heat
open     the condenser returns vapour up to its duty; the vent passes C (p - p_outside) of the rest,
         and that solvent is lost. x is its mole fraction, relative to that with nothing lost
"""

import math
from typing import Annotated

from pydantic import PlainValidator
from scipy.optimize import brentq

from plant_sim.plant.conditions import Conditions
from plant_sim.plant.faults import Share, Shift
from supervisor.config import Reactor
from supervisor.config.fields import Kind, Pressure, Section
from supervisor.config.units import ATMOSPHERE, GAS_CONSTANT

_CONDUCTANCE = Kind("a molar flow per pressure", ("mol/s/Pa",), "3360 mol/h/atm", "not negative")
_MOLAR_VOLUME = Kind("a volume per mole", ("m^3/mol",), "41 mL/mol")
_USUAL_VENT = 1e-5  # mol/s/Pa for each m^3 of charge: a narrow line with a flame arrester
_USUAL_CAPACITY = 1.5  # times the charge and the doses
_LEAST_HEAD = 0.005  # of the capacity
_DRY = 0.02  # share of the solvent that never boils off
_Conductance = Annotated[float, PlainValidator(_CONDUCTANCE.exact)]


class Disc(Section):
    bursts_at: Pressure
    passes: _Conductance
    """On top of the vent, like `53600 mol/h/atm`."""


class Vapour(Section):
    """A scenario's `vapour`: what is true of vent and solvent, and in no reactor file."""

    vent: _Conductance | None = None
    """What an open vent passes, for each unit of pressure across it. By default 1 mol/s/bar for
    each m³ of charge."""
    disc: Disc | None = None
    """A rupture disc, which stays open once it has burst."""
    solvent_share: Share = 0.6
    """Of the charge's volume."""
    molar_volume: Annotated[float, PlainValidator(_MOLAR_VOLUME.exact)] = 6e-5
    """Of the liquid solvent."""
    elevation: Shift = 0.0
    """By which the boiling point has risen once the charged reactant is used up."""


class HeadSpace:
    """It holds plain numbers only, so that a shallow copy is a fork."""

    def __init__(self, reactor: Reactor, vapour: Vapour, volume: float, warmth: float) -> None:
        vessel, self._solvent, self._vapour = reactor.vessel, reactor.solvent, vapour
        doses = sum(feed.volume for feed in reactor.feeds.values() if feed.volume < math.inf)
        self._capacity = vessel.capacity or _USUAL_CAPACITY * (volume + doses)
        self._closed, self._filed, self._cold = vessel.closed, vessel.starting_pressure, warmth
        self._duty = reactor.condenser.duty.value if reactor.condenser else 0.0
        self._vent = _USUAL_VENT * volume if vapour.vent is None else vapour.vent
        self._latent = self._solvent.latent_heat if self._solvent else 0.0
        self._charged = vapour.solvent_share * volume / vapour.molar_volume
        self._raised = 0.0
        self._held = self.pressure = self._filed
        """The first is where the vent line stands."""
        self.burst = False
        self.condenser_duty = self.solvent_lost = 0.0
        """W, and the moles of solvent that have left."""
        head = self._head(volume, warmth) / (GAS_CONSTANT * warmth)
        self._in_vapour = self.saturation(warmth) * head
        self._gas = max(self._filed * head - self._in_vapour, 0.0)
        self._excess = 0.0
        """Pa of gas that an open vent has yet to pass."""

    def saturation(self, temperature: float) -> float:
        if not (solvent := self._solvent):
            return 0.0
        temperature -= self._raised
        if table := solvent.antoine:
            exponent = table.a - table.b / (table.temperature_unit.from_si(temperature) + table.c)
            pure = table.pressure_unit.to_si(math.pow(10, exponent))
        else:
            assert solvent.boiling_point
            colder = 1 / temperature - 1 / solvent.boiling_point.value
            pure = ATMOSPHERE * math.exp(-self._latent / GAS_CONSTANT * colder)
        # The solutes are taken as a fifth of all moles at the start.
        left = max(1 - self.solvent_lost / self._charged, _DRY) if self._charged else 1.0
        return pure * left / (0.8 * left + 0.2)

    def _head(self, volume: float, temperature: float) -> float:
        expansion = (self._solvent.expansion if self._solvent else None) or 0.0
        swollen = volume * (1 + expansion * (temperature - self._cold))
        return max(self._capacity - swollen, _LEAST_HEAD * self._capacity)

    def flash(
        self,
        span: float,
        conditions: Conditions,
        gas: float,
        liquid: tuple[float, float, float],
        conversion: float,
    ) -> tuple[float, float]:
        """Take `gas` moles, over a `liquid` of some kelvins, m^3 and J/K.

        Returns the liquid's new temperature, and the volume that it has lost.
        """
        self._raised, before = self._vapour.elevation * conversion, self.solvent_lost
        vent = 0.0 if self._closed else self._vent * conditions.vent
        if disc := self._vapour.disc:
            self.burst |= self.pressure >= disc.bursts_at
            vent += disc.passes * self.burst
        if self._closed and not self.burst:
            temperature = self._shut_in(span, conditions, gas, *liquid)
        else:
            temperature = self._vented(span, conditions, gas, vent, *liquid)
        return temperature, (self.solvent_lost - before) * self._vapour.molar_volume

    def _shut_in(
        self, span: float, conditions: Conditions, gas: float, t: float, volume: float, mass: float
    ) -> float:
        per_pascal = self._head(volume, t) / (GAS_CONSTANT * t)
        t -= self._latent * (self.saturation(t) * per_pascal - self._in_vapour) / mass
        vapour = self.saturation(t)
        self._in_vapour, self._gas = vapour * per_pascal, self._gas + gas
        if line := conditions.gas_line:
            wanted = max(line.pressure - vapour, 0.0) * per_pascal
            self._gas += (wanted - self._gas) * -math.expm1(-span / line.lag)
        self.pressure = vapour + self._gas / per_pascal
        self._held, self._excess = ATMOSPHERE, self.pressure - ATMOSPHERE  # should a disc burst
        return t

    def _vented(
        self,
        span: float,
        conditions: Conditions,
        gas: float,
        vent: float,
        t: float,
        volume: float,
        mass: float,
    ) -> float:
        if line := conditions.gas_line:
            self._held += (line.pressure - self._held) * -math.expm1(-span / line.lag)
        held, outside = self._held, min(self._held, ATMOSPHERE)
        per_mole = GAS_CONSTANT * t / self._head(volume, t)
        gained = gas - vent * (held - outside) * span
        self._excess = max((self._excess + gained * per_mole) / (1 + vent * per_mole * span), 0.0)
        blanket, duty = held + self._excess, self._duty * conditions.condenser
        self.condenser_duty, self.pressure = 0.0, blanket
        if self.saturation(t) <= blanket:
            return t
        boils = float(brentq(lambda x: self.saturation(x) - blanket, t - 200, t))
        self.condenser_duty = min(mass * (t - boils) / span, duty)
        t -= self.condenser_duty * span / mass
        if self.condenser_duty < duty:
            return t
        wet = self.solvent_lost < (1 - _DRY) * self._charged

        def escapes(end: float) -> float:
            return wet * vent * span * (self.saturation(end) - blanket)

        end = float(brentq(lambda x: mass * (t - x) - self._latent * escapes(x), boils - 1e-3, t))
        self.pressure, self.solvent_lost = self.saturation(end), self.solvent_lost + escapes(end)
        return end
