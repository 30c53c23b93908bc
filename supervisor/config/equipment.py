"""The sections that describe hardware and recipe: vessel, jacket, controller and feeds."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    ModelWrapValidatorHandler,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from supervisor.config.errors import KeyedError, suggest
from supervisor.config.fields import (
    DENSITY,
    DURATION,
    FLOW,
    HEAT,
    MASS,
    TEMPERATURE,
    Concentration,
    Duration,
    Kind,
    Name,
    Period,
    Pressure,
    Section,
    Temperature,
    Volume,
)
from supervisor.config.programme import Setpoint
from supervisor.config.spelling import chosen
from supervisor.config.tube import Catalyst, Conductivity, Length, Wall
from supervisor.config.units import ATMOSPHERE, GAS_CONSTANT, Uncertain, celsius

_CONDUCTANCE = Kind("a power per kelvin", ("W/K",), "32 kW/K", "not negative")
_THERMAL_MASS = Kind("an energy per kelvin", ("J/K",), "2000 kJ/K")
_STEEL = Kind("an energy per kelvin", ("J/K",), "900 kJ/K", "not negative")
_POWER = Kind("a power", ("W",), "3 kW", "not negative")
_HEAT_CAPACITY = Kind("a heat capacity", ("J/m^3/K", "J/K", "J/kg/K"), "4000 kJ/m^3/K")
_SPECIFIC_HEAT = Kind("a heat capacity per mass", ("J/kg/K",), "3.5 kJ/kg/K")
_FED_CAPACITY = Kind("a heat capacity per volume or mass", ("J/m^3/K",), "3 kJ/kg/K")
_SHARE = Kind("a percentage", ("",), "25%", "not negative")
_KINDS = ("stirred", "tubular")
_NOT_OF_A_TUBE = {
    "volume": "follows from 'length' and 'diameter'",
    "overflow": "goes without saying",
    "area_growth": "has no meaning",
    "wall_capacity": "follows from 'wall'",
    "heat_loss": "is not modelled",
    "ambient": "has no meaning",
    "stirrer_power": "has no meaning",
    "capacity": "has no meaning",
    "vent": "has no meaning",
}


_Mass = Annotated[float, PlainValidator(MASS.exact)]
_Density = Annotated[float, PlainValidator(DENSITY.exact)]


def _read_heat_capacity(raw: object, info: ValidationInfo) -> Uncertain:
    quantity, unit = _HEAT_CAPACITY.read(raw)
    if unit.measures("J/m^3/K"):
        return quantity
    needed = "volume" if unit.measures("J/K") else "density"
    if needed not in info.data:  # it has an error of its own
        return quantity
    if not (amount := info.data[needed]):
        raise ValueError(f"a heat capacity in {unit.text} needs the vessel's '{needed}'; add it")
    return quantity.times(1 / amount if needed == "volume" else amount)


def read_share(raw: object) -> float:
    if "%" not in str(raw) or (share := _SHARE.exact(raw)) > 1:
        raise ValueError(f"'{raw}' is not a share; write between 0% and 100%, like '25%'")
    return share


class Vessel(Section):
    kind: Literal["stirred", "tubular"] = "stirred"
    """A tube has further keys, below."""
    volume: Volume | None = None
    """Of the liquid at the start. `models` need it."""
    mass: _Mass | None = None
    """In place of `volume`, which is worked out from it."""
    density: _Density | None = None
    """Converts what is given by mass."""
    heat: Annotated[Uncertain, PlainValidator(HEAT.uncertain)] | None = None
    """What the charge itself releases, per mass or volume, by a calorimeter.

    Held as J/m^3.
    """
    heat_capacity: Annotated[Uncertain, PlainValidator(_read_heat_capacity)] | None = None
    """Per volume, per mass, or of the whole charge. `models` need it, or `heat_capacities`.

    Held as J/m^3/K, however the file gave it.
    """
    ua: Annotated[Uncertain, PlainValidator(_CONDUCTANCE.uncertain)] | None = None
    """Heat transfer to the jacket, at the starting volume and the recipe's hottest step.
    `models` with a `jacket` need it."""
    area_growth: float = Field(default=1.0, ge=0, le=1)
    """How the wetted area follows dosing: 1 in proportion to the volume, 0 not at all.

    UA at volume V is ua * (1 + area_growth * (V / volume - 1)).
    """
    wall_capacity: Annotated[Uncertain, PlainValidator(_STEEL.uncertain)] | None = None
    """Of the wall and fittings, like `900 kJ/K`. Learnt if left out."""
    heat_loss: Annotated[Uncertain, PlainValidator(_CONDUCTANCE.uncertain)] | None = None
    """From the batch to the room, like `40 W/K`. Learnt if left out."""
    ambient: Temperature = 293.15
    """The room's temperature."""
    stirrer_power: Annotated[Uncertain, PlainValidator(_POWER.uncertain)] | None = None
    """A part batch takes its share of it. Learnt as stray heat if left out."""
    overflow: bool = False
    """As much flows out as is fed, as in a CSTR."""
    temperature: Annotated[Uncertain, PlainValidator(TEMPERATURE.uncertain)] | None = None
    """At the start; `models` need it, and with `steps` it is 20 °C by default. A first reading that
    disagrees replaces it."""
    max_temperature: Temperature
    """The limit, never to be passed."""
    boiling_point: Temperature | None = None
    """For the criticality class in `exoguard check`, where there is no `solvent`."""
    capacity: Volume | None = None
    """Liquid and head space together. A closed vessel needs it."""
    vent: Literal["open", "closed"] = "open"
    """Open holds the vessel at `pressure`. Closed keeps gas and vapour in."""
    pressure: Pressure | None = None
    """At the start, vapour included; one atmosphere by default. Absolute unless in barg or psig."""
    max_pressure: Pressure | None = None
    """Never to be passed, such as the relief's set pressure. Absolute unless in barg or psig."""

    @property
    def closed(self) -> bool:
        return self.vent == "closed"

    @property
    def starting_pressure(self) -> float:
        return self.pressure or ATMOSPHERE

    @model_validator(mode="after")
    def _starts_under_limit(self) -> Self:
        if self.temperature and self.temperature.value >= self.max_temperature:
            raise KeyedError(
                ("max_temperature",),
                f"must be above the starting temperature, {celsius(self.temperature.value)}",
            )
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _of_its_kind(cls, raw: Any, read: ModelWrapValidatorHandler["Vessel"]) -> "Vessel":
        if cls is not Vessel or not isinstance(raw, dict):
            return read(raw)
        if (kind := chosen(raw.get("kind", "stirred"), _KINDS)) == "tubular":
            for key in _NOT_OF_A_TUBE.keys() & raw:
                raise KeyedError((key,), f"{_NOT_OF_A_TUBE[key]} in a tube; remove this line")
            tube = Tube.model_validate(raw)
            return tube.model_copy(update={"volume": tube.bore * tube.length})
        if kind != "stirred":
            raise KeyedError(("kind",), f"'{kind}' is not known; {suggest(str(kind), _KINDS)}")
        for key in raw:
            if key in Tube.model_fields and key not in Vessel.model_fields:
                raise KeyedError((key,), "only a tube has this; add 'kind: tubular', or remove it")
        return read(raw)

    @property
    def wall_heat_capacity(self) -> float:
        """J/K. That of a stirred vessel is part of `heat_capacity`."""
        return 0.0


class Tube(Vessel):
    """In a tube, `heat_capacity` is the fluid's, and `ua` lies between wall and coolant."""

    length: Length
    """Of the channel."""
    diameter: Length
    """Of the channel."""
    conductivity: Conductivity
    """Of the fluid."""
    wall: Wall
    """The tube's wall."""
    catalyst: Catalyst | None = None
    """A coat inside the wall; rates are then per volume of coat. Without it the fluid reacts."""
    points: int = Field(default=10, ge=5, le=20)
    """Of collocation along the tube, 5 to 20, inlet and outlet included."""

    @property
    def bore(self) -> float:
        """The channel's cross-section."""
        return math.pi * self.diameter**2 / 4

    @property
    def wall_section(self) -> float:
        return math.pi * self.wall.thickness * (self.diameter + self.wall.thickness)

    @property
    def wall_heat_capacity(self) -> float:
        return self.wall.heat_capacity * self.wall_section * self.length


class Coolant(Section):
    heat_capacity: Annotated[float, PlainValidator(_SPECIFIC_HEAT.exact)]
    """Per mass."""
    density: _Density
    """Converts a flow by volume."""


class Exchanger(Section):
    """The batch is pumped through it, against the jacket's coolant. It is well mixed."""

    ua: Annotated[float, PlainValidator(_CONDUCTANCE.exact)]
    """Of the exchanger."""
    flow: Annotated[float, PlainValidator(FLOW.exact)]
    """Of the batch through it."""

    def conductance(self, heat_capacity: float) -> float:
        """W/K from the batch, which has `heat_capacity` in J/m^3/K, to the coolant."""
        carried = self.flow * heat_capacity
        return self.ua * carried / (self.ua + carried) if self.ua else 0.0


class Jacket(Section):
    """dTj/dt = (setpoint - Tj) / time_constant + UA (T - Tj) / heat_capacity."""

    setpoint: Setpoint | None = None
    """A temperature or a programme; not with a `controller`. By default the vessel's
    `temperature`."""
    min: Temperature
    """The coldest set point, which is full cooling."""
    max: Temperature = math.inf
    """The warmest."""
    time_constant: Annotated[Uncertain, PlainValidator(DURATION.uncertain)] = Uncertain(0.0)
    """Lag from set point to jacket. Leaving it out makes recoveries look quicker than they are."""
    heat_capacity: Annotated[float, PlainValidator(_THERMAL_MASS.exact)] | None = None
    """Of its contents. The set point is then the coolant's inlet, and `time_constant` its
    residence time."""
    temperature: Temperature | None = None
    """At the start. By default the set point, or under a controller the vessel's `temperature`."""
    coolant: Coolant | None = None
    """For the coolant's tags."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.min > self.max:
            raise KeyedError(("min",), f"is above 'max', {celsius(self.max)}")
        for value in self.setpoint.values if self.setpoint else ():
            if not self.min - 1e-9 <= value <= self.max + 1e-9:
                raise KeyedError(
                    ("setpoint",), f"{celsius(value)} is not between the jacket's 'min' and 'max'"
                )
        if (self.heat_capacity or self.time_constant.sd) and not self.time_constant.value:
            raise KeyedError(
                ("time_constant",),
                "needs a 'time_constant' above zero: the jacket's volume over its coolant flow",
            )
        return self


class Controller(Section):
    """The DCS's PI loop: jacket set point = setpoint + gain (e + ∫e dt / integral_time).

    Here e = setpoint - T. The output is clamped to the jacket's range. The integral term starts
    at `jacket.temperature` less `vessel.temperature` (else at zero), and is unwound by
    back-calculation, with the integral time, while the output is clamped or overridden.
    """

    setpoint: Setpoint
    """For the batch: a temperature or a programme. With `steps`, it is the one before the first
    step, and by default the vessel's `temperature`."""
    gain: float = Field(default=5.0, gt=0)
    """Kelvin of jacket per kelvin of error."""
    integral_time: Period = math.inf
    """In which a steady error doubles the proportional action. By default never."""


class Reference(Section):
    """The conditions at which a gas's volume is stated. They differ between vendors."""

    temperature: Temperature
    """Usually 0 °C for normal cubic metres."""
    pressure: Pressure
    """Usually 1.01325 bar."""

    @property
    def moles(self) -> float:
        """In one cubic metre of an ideal gas."""
        return self.pressure / (GAS_CONSTANT * self.temperature)


class Feed(Section):
    """Runs from `start` until `volume` is in, or for ever. Stopping it delays the rest."""

    rate: Annotated[Uncertain, PlainValidator(FLOW.uncertain)]
    """By volume or mass, or for a gas in Nm^3/h."""
    concentrations: dict[Name, Concentration] = Field(default_factory=dict)
    """By species. A solvent has none."""
    temperature: Temperature
    """As it enters."""
    start: Duration = 0.0
    """From the start of the batch. Not with `steps`, which start it."""
    volume: Volume = math.inf
    """It ends once this is in. By default never."""
    mass: _Mass | None = None
    """In place of `volume`."""
    density: _Density | None = None
    """By default the vessel's."""
    heat_capacity: Annotated[float, PlainValidator(_FED_CAPACITY.exact)] | None = None
    """With which it warms up; by default the batch's.

    Held as J/m^3/K. Once in, it counts as the batch does.
    """
    heat: Annotated[Uncertain, PlainValidator(HEAT.uncertain)] | None = None
    """Released per mass or volume fed, by a calorimeter.

    Held as J/m^3.
    """
    accumulation: Annotated[float, PlainValidator(read_share)] | None = None
    """The share of that heat which a good batch releases after the dose's end. By default as the
    `models` have it; without them 25 %, and 100 % in `exoguard check`."""
    reference: Reference | None = None
    """Makes it a gas, which is taken up as it is fed and adds heat but no volume. Write its `rate`,
    `volume` and `heat` with Nm^3, and its `concentrations` as percentages by volume."""
    part_of: str | None = Field(default=None, exclude=True)
    """Where `steps` dose it, the name of the whole feed in the file."""

    @property
    def liquid(self) -> float:
        """The share of its volume that it adds to the batch."""
        return 0.0 if self.reference else 1.0

    @property
    def end(self) -> float:
        """When a dose that runs on time is all in."""
        return self.start + self.volume / self.rate.value
