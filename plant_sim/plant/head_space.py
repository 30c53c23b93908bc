"""The true head space. After each step, gas leaves the liquid and the solvent is flashed.

closed   p = x p_sat(T) + n R T / (capacity - expanded liquid), and evaporation cools the liquid
open     the condenser returns vapour up to its duty; the vent passes C (p - p_outside) of the rest,
         and that solvent is lost. x is its mole fraction, relative to that with nothing lost

In a distillation the condensate goes to a receiver, so that it is lost too. The boiling point then
rises as x falls.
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
_MIN_GAS_VOLUME = 0.005  # of the capacity
_DRY = 0.02  # the share of the solvent that never boils off
_Conductance = Annotated[float, PlainValidator(_CONDUCTANCE.exact)]


class Disc(Section):
    bursts_at: Pressure
    passes: _Conductance
    """The molar flow per unit of pressure, in addition to the vent's, like `53600 mol/h/atm`."""


class Vapour(Section):
    """A scenario's `vapour`: properties of the vent and the solvent that no reactor file states."""

    vent: _Conductance | None = None
    """The molar flow through an open vent per unit of pressure difference. The default is
    1 mol/s/bar for each m³ of charge."""
    disc: Disc | None = None
    """A rupture disc, which stays open once it has burst."""
    solvent_share: Share = 0.6
    """The solvent's share of the charge's volume."""
    molar_volume: Annotated[float, PlainValidator(_MOLAR_VOLUME.exact)] = 6e-5
    """The molar volume of the liquid solvent."""
    elevation: Shift = 0.0
    """The rise of the boiling point at full conversion of the charged reactant."""


class HeadSpace:
    """All of its state is in plain numbers, so a shallow copy is independent of the original."""

    def __init__(self, reactor: Reactor, vapour: Vapour, volume: float, temperature: float) -> None:
        vessel, self._solvent, self._vapour = reactor.vessel, reactor.solvent, vapour
        doses = sum(f.volume * f.liquid for f in reactor.feeds.values() if f.volume < math.inf)
        self._capacity = vessel.capacity or _USUAL_CAPACITY * (volume + doses)
        self._closed, self._initial_temperature = vessel.closed, temperature
        self._duty = reactor.condenser.duty.value if reactor.condenser else 0.0
        self._vent = _USUAL_VENT * volume if vapour.vent is None else vapour.vent
        self._latent_heat = self._solvent.latent_heat if self._solvent else 0.0
        self._charged = vapour.solvent_share * volume / vapour.molar_volume
        self._elevation = 0.0
        self._line_pressure = self.pressure = vessel.starting_pressure
        """The first is the pressure in the vent line."""
        self.burst = self.distilling = False
        self.condenser_duty = self.solvent_lost = 0.0
        """The duty is in W, and the lost solvent is in mol."""
        head = self._gas_volume(volume, temperature) / (GAS_CONSTANT * temperature)
        self._in_vapour = self.saturation(temperature) * head
        self._gas = max(self.pressure * head - self._in_vapour, 0.0)
        self._excess = 0.0
        """The partial pressure of gas that has not yet left through the open vent."""

    def saturation(self, temperature: float) -> float:
        if not (solvent := self._solvent):
            return 0.0
        temperature -= self._elevation
        if table := solvent.antoine:
            exponent = table.a - table.b / (table.temperature_unit.from_si(temperature) + table.c)
            pure = table.pressure_unit.to_si(math.pow(10, exponent))
        else:
            assert solvent.boiling_point
            colder = 1 / temperature - 1 / solvent.boiling_point.value
            pure = ATMOSPHERE * math.exp(-self._latent_heat / GAS_CONSTANT * colder)
        # The solutes are taken as a fifth of all moles at the start.
        left = max(1 - self.solvent_lost / self._charged, _DRY) if self._charged else 1.0
        return pure * left / (0.8 * left + 0.2)

    def _gas_volume(self, volume: float, temperature: float) -> float:
        expansion = (self._solvent.expansion if self._solvent else None) or 0.0
        expanded = volume * (1 + expansion * (temperature - self._initial_temperature))
        return max(self._capacity - expanded, _MIN_GAS_VOLUME * self._capacity)

    def flash(
        self,
        span: float,
        conditions: Conditions,
        gas: float,
        liquid: tuple[float, float, float],
        conversion: float,
    ) -> tuple[float, float]:
        """Add `gas` moles. `liquid` is the batch's temperature, volume and heat capacity in J/K.

        Returns the liquid's new temperature, and the volume that it has lost.
        """
        self._elevation, before = self._vapour.elevation * conversion, self.solvent_lost
        vent = 0.0 if self._closed else self._vent * conditions.vent
        if disc := self._vapour.disc:
            self.burst |= self.pressure >= disc.bursts_at
            vent += disc.passes * self.burst
        if self._closed and not self.burst:
            temperature = self._flash_closed(span, conditions, gas, *liquid)
        else:
            temperature = self._flash_open(span, conditions, gas, vent, *liquid)
        return temperature, (self.solvent_lost - before) * self._vapour.molar_volume

    def _flash_closed(
        self,
        span: float,
        conditions: Conditions,
        gas: float,
        t: float,
        volume: float,
        heat_capacity: float,
    ) -> float:
        per_pascal = self._gas_volume(volume, t) / (GAS_CONSTANT * t)
        t -= self._latent_heat * (self.saturation(t) * per_pascal - self._in_vapour) / heat_capacity
        vapour = self.saturation(t)
        self._in_vapour, self._gas = vapour * per_pascal, self._gas + gas
        if line := conditions.gas_line:
            wanted = max(line.pressure - vapour, 0.0) * per_pascal
            self._gas += (wanted - self._gas) * -math.expm1(-span / line.lag)
        self.pressure = vapour + self._gas / per_pascal
        # If a disc bursts, venting starts from these values.
        self._line_pressure, self._excess = ATMOSPHERE, self.pressure - ATMOSPHERE
        return t

    def _flash_open(
        self,
        span: float,
        conditions: Conditions,
        gas: float,
        vent: float,
        t: float,
        volume: float,
        heat_capacity: float,
    ) -> float:
        if line := conditions.gas_line:
            approach = -math.expm1(-span / line.lag)
            self._line_pressure += (line.pressure - self._line_pressure) * approach
        line_pressure, outside = self._line_pressure, min(self._line_pressure, ATMOSPHERE)
        per_mole = GAS_CONSTANT * t / self._gas_volume(volume, t)
        gained = gas - vent * (line_pressure - outside) * span
        self._excess = max((self._excess + gained * per_mole) / (1 + vent * per_mole * span), 0.0)
        blanket, duty = line_pressure + self._excess, self._duty * conditions.condenser
        wet = self.solvent_lost < (1 - _DRY) * self._charged
        if self.distilling:  # Without a stated condenser, the receiver takes all of the vapour.
            duty = (duty if self._duty else math.inf) if wet else 0.0
        self.condenser_duty, self.pressure = 0.0, blanket
        if self.saturation(t) <= blanket:
            return t
        boiling_point = float(brentq(lambda x: self.saturation(x) - blanket, t - 200, t))
        self.condenser_duty = min(heat_capacity * (t - boiling_point) / span, duty)
        t -= self.condenser_duty * span / heat_capacity
        self.solvent_lost += self.distilling * self.condenser_duty * span / self._latent_heat
        if self.condenser_duty < duty:
            return t
        if self.distilling:  # The boiling point has risen with what has just left.
            if self.saturation(t) <= blanket:
                return t
            boiling_point = float(brentq(lambda x: self.saturation(x) - blanket, t - 200, t))

        def vented_moles(end: float) -> float:
            return wet * vent * span * (self.saturation(end) - blanket)

        def energy_balance(end: float) -> float:
            return heat_capacity * (t - end) - self._latent_heat * vented_moles(end)

        end = float(brentq(energy_balance, boiling_point - 1e-3, t))
        self.pressure = self.saturation(end)
        self.solvent_lost += vented_moles(end)
        return end
