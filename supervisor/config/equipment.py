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
    """The volume of the liquid at the start. `models` need it."""
    mass: _Mass | None = None
    """The mass of the liquid at the start, which may be given instead of `volume`."""
    density: _Density | None = None
    """The liquid's density, which converts values that are given by mass."""
    heat: Annotated[Uncertain, PlainValidator(HEAT.uncertain)] | None = None
    """The reaction heat of the charge itself, per mass or volume, as measured in a calorimeter.

    Held as J/m^3.
    """
    heat_capacity: Annotated[Uncertain, PlainValidator(_read_heat_capacity)] | None = None
    """The heat capacity per volume, per mass, or of the whole charge. `models` need it, or
    `heat_capacities`.

    Held as J/m^3/K, however the file gave it.
    """
    ua: Annotated[Uncertain, PlainValidator(_CONDUCTANCE.uncertain)] | None = None
    """The heat transfer coefficient to the jacket times the area, at the starting volume and the
    recipe's hottest step. `models` with a `jacket` need it."""
    area_growth: float = Field(default=1.0, ge=0, le=1)
    """How the wetted area grows with dosing: 1 means in proportion to the volume, and 0 not at all.

    UA at volume V is ua * (1 + area_growth * (V / volume - 1)).
    """
    wall_capacity: Annotated[Uncertain, PlainValidator(_STEEL.uncertain)] | None = None
    """The heat capacity of the wall and fittings, like `900 kJ/K`. It is estimated if left out."""
    heat_loss: Annotated[Uncertain, PlainValidator(_CONDUCTANCE.uncertain)] | None = None
    """The heat loss from the batch to the room, like `40 W/K`. It is estimated if left out."""
    ambient: Temperature = 293.15
    """The room's temperature."""
    stirrer_power: Annotated[Uncertain, PlainValidator(_POWER.uncertain)] | None = None
    """The power that the stirrer puts into a full batch. A smaller batch gets proportionally less.
    It is estimated if left out."""
    overflow: bool = False
    """As much flows out as is fed, as in a continuous stirred-tank reactor."""
    temperature: Annotated[Uncertain, PlainValidator(TEMPERATURE.uncertain)] | None = None
    """The batch's temperature at the start. `models` need it, and with `steps` it is 20 °C by
    default. A first reading that disagrees replaces it."""
    max_temperature: Temperature
    """The temperature limit, which must never be passed."""
    boiling_point: Temperature | None = None
    """The batch's boiling point. `exoguard check` uses it for the Stoessel class if there is no
    `solvent`."""
    capacity: Volume | None = None
    """The volume of the liquid and the head space together. A closed vessel needs it."""
    vent: Literal["open", "closed"] = "open"
    """An open vent holds the vessel at `pressure`. A closed one keeps gas and vapour in."""
    pressure: Pressure | None = None
    """The pressure at the start, including the vapour's. The default is one atmosphere. It is
    absolute unless the unit is barg or psig."""
    max_pressure: Pressure | None = None
    """The pressure limit, such as the set pressure of the relief device. It is absolute unless the
    unit is barg or psig."""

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
    """The length of the channel."""
    diameter: Length
    """The diameter of the channel."""
    conductivity: Conductivity
    """The thermal conductivity of the fluid."""
    wall: Wall
    """The tube's wall."""
    catalyst: Catalyst | None = None
    """A catalyst coating on the inside of the wall. Rates are then per volume of coating. Without
    it, the reaction takes place in the fluid."""
    points: int = Field(default=10, ge=5, le=20)
    """The number of collocation points along the tube, from 5 to 20, including the inlet and the
    outlet."""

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
    """The heat capacity per mass."""
    density: _Density
    """The density, which converts a volume flow to a mass flow."""


class Exchanger(Section):
    """The batch is pumped through it, against the jacket's coolant. It is well mixed."""

    ua: Annotated[float, PlainValidator(_CONDUCTANCE.exact)]
    """The exchanger's heat transfer coefficient times its area."""
    flow: Annotated[float, PlainValidator(FLOW.exact)]
    """The flow of the batch through the exchanger."""

    def conductance(self, heat_capacity: float) -> float:
        """W/K from the batch, which has `heat_capacity` in J/m^3/K, to the coolant."""
        carried = self.flow * heat_capacity
        return self.ua * carried / (self.ua + carried) if self.ua else 0.0


class Jacket(Section):
    """dTj/dt = (setpoint - Tj) / time_constant + UA (T - Tj) / heat_capacity."""

    setpoint: Setpoint | None = None
    """The jacket's set point, as a temperature or a programme. Leave it out if there is a
    `controller`. The default is the vessel's `temperature`."""
    min: Temperature
    """The coldest set point, which is full cooling."""
    max: Temperature = math.inf
    """The warmest set point."""
    time_constant: Annotated[Uncertain, PlainValidator(DURATION.uncertain)] = Uncertain(0.0)
    """The time constant with which the jacket follows its set point. If it is zero, a simulated
    jacket follows at once, but the supervisor's forecasts allow one reaction time for it."""
    heat_capacity: Annotated[float, PlainValidator(_THERMAL_MASS.exact)] | None = None
    """The heat capacity of the jacket's contents. The set point is then the coolant's inlet, and
    `time_constant` its residence time."""
    temperature: Temperature | None = None
    """The jacket's temperature at the start. The default is the set point, or with a controller the
    vessel's `temperature`."""
    coolant: Coolant | None = None
    """The coolant's properties, which are needed if sensors measure its flow, inlet and outlet."""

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
    """The batch's set point, as a temperature or a programme. With `steps`, it is the one before
    the first step, and by default the vessel's `temperature`."""
    gain: float = Field(default=5.0, gt=0)
    """The change of the jacket's set point, in kelvin, for each kelvin of control error."""
    integral_time: Period = math.inf
    """The time in which a constant error doubles the proportional action. By default there is no
    integral action."""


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
    """The dosing rate by volume or mass, or for a gas in Nm^3/h."""
    concentrations: dict[Name, Concentration] = Field(default_factory=dict)
    """The concentration of each species. A solvent has none."""
    temperature: Temperature
    """The feed's temperature as it enters the vessel."""
    start: Duration = 0.0
    """When the feed starts, counted from the start of the batch. Leave it out if there are
    `steps`."""
    volume: Volume = math.inf
    """The total volume to dose. Without it, the feed is continuous."""
    mass: _Mass | None = None
    """The total mass to dose, which may be given instead of `volume`."""
    density: _Density | None = None
    """The feed's density. The default is the vessel's."""
    heat_capacity: Annotated[float, PlainValidator(_FED_CAPACITY.exact)] | None = None
    """The feed's heat capacity. The default is the batch's.

    Held as J/m^3/K. Once in, it counts as the batch does.
    """
    heat: Annotated[Uncertain, PlainValidator(HEAT.uncertain)] | None = None
    """The reaction heat per mass or volume of feed, as measured in a calorimeter.

    Held as J/m^3.
    """
    accumulation: Annotated[float, PlainValidator(read_share)] | None = None
    """The share of that heat which a good batch releases after the dose has ended. By default it
    follows from the `models`. Without them, the supervisor assumes 25 %, and `exoguard check`
    assumes 100 %."""
    reference: Reference | None = None
    """The reference conditions of a gas. With this key the feed is a gas, which is taken up as it
    is fed and adds heat but no volume. Write its `rate`, `volume` and `heat` with Nm^3, and its
    `concentrations` as percentages by volume."""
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
