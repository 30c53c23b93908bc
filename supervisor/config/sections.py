"""The sections of a reactor file, each valid in itself, and what follows from them."""

import math
from functools import cached_property
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo

from supervisor.config.analyser import Electrode
from supervisor.config.chemistry import Mechanism
from supervisor.config.control import Control
from supervisor.config.decomposition import Decomposition
from supervisor.config.equipment import Controller, Exchanger, Feed, Jacket, Vessel
from supervisor.config.errors import KeyPath
from supervisor.config.fields import MOLAR_MASS, Kind, Name, Section, TopicName
from supervisor.config.gateway import Gateway
from supervisor.config.normal import Normal
from supervisor.config.programme import Programme
from supervisor.config.sensors import LABELS, STREAM, Sensor
from supervisor.config.solvent import Condenser, Solvent
from supervisor.config.steps import Repeat, Stage, Step, read_step
from supervisor.config.timeline import unrolled
from supervisor.config.units import Uncertain

FORMAT = 1
_LONGEST_REACTION_TIME = 120.0
_SHORTEST_HORIZON = 12 * 3600.0
_COOLING_TIMES_AHEAD = 10
_CHARGE = Kind("a concentration or an amount", ("mol/m^3", "mol"), "4 mol/L", "not negative")
_MOLAR_HEAT_CAPACITY = Kind("a molar heat capacity", ("J/mol/K",), "75 J/mol/K", "not negative")


def _known_format(number: int) -> int:
    if number != FORMAT:
        raise ValueError(f"this exoguard reads format {FORMAT}; upgrade it, or correct the number")
    return number


def _read_charge(raw: object, info: ValidationInfo) -> Uncertain:
    quantity, unit = _CHARGE.read(raw)
    if unit.measures("mol/m^3") or "vessel" not in info.data:
        return quantity
    if not (volume := info.data["vessel"].volume):
        raise ValueError(f"an amount in {unit.text} needs the vessel's 'volume'; add it")
    return quantity.times(1 / volume)


class Sections(Section):
    format: Annotated[int, AfterValidator(_known_format)] = FORMAT
    """The file format's version."""
    name: TopicName
    """The reactor's name. It appears in topics and metrics, so it must not contain `/`, `+` or
    `#`."""
    revision: Name | None = None
    """Your own name or number for this version of the file. It is shown with the file's hash."""
    approved_by: Name | None = None
    """Who approved this revision. exoguard shows and records it, and cannot verify it."""
    vessel: Vessel
    """The vessel and its contents at the start."""
    jacket: Jacket | None = None
    """With no jacket and no `ua`, the vessel is adiabatic."""
    exchanger: Exchanger | None = None
    """An external loop against the jacket's coolant. It adds `1 / (1/ua + 1/(flow cp))` to
    `vessel.ua`."""
    controller: Controller | None = None
    """The DCS's PI loop, if it holds the batch's temperature through the jacket. With a jacket
    thermometer, rough figures do."""
    molar_masses: dict[Name, Annotated[float, PlainValidator(MOLAR_MASS.exact)]] = Field(
        default_factory=dict
    )
    """The molar mass of each species, for amounts that are given by mass."""
    charge: dict[Name, Annotated[Uncertain, PlainValidator(_read_charge)]] = Field(
        default_factory=dict
    )
    """The initial concentration or amount of each species."""
    heat_capacities: dict[Name, Annotated[float, PlainValidator(_MOLAR_HEAT_CAPACITY.exact)]] = (
        Field(default_factory=dict)
    )
    """The molar heat capacity of each species. It is added to the vessel's `heat_capacity`."""
    feeds: dict[Name, Feed] = Field(default_factory=dict)
    """The feeds, each under a name of your choice. Volumes are additive, and a feed that is stopped
    continues later."""
    models: dict[Name, Mechanism] = Field(default_factory=dict)
    """The possible reaction mechanisms, each under a name of your choice."""
    steps: tuple[Annotated[Step | Repeat, PlainValidator(read_step)], ...] = ()
    """The recipe's steps, in order. They give the set point, and start the feeds."""
    stages: tuple[Stage, ...] = Field(default=(), exclude=True)
    """The `steps` with their repeats written out, on the recipe's clock."""
    recipes: dict[Name, Any] = Field(default_factory=dict)
    """By the DCS's name: a recipe's sections, or the path of a file that has them. Each is merged,
    key by key, over the sections at the top level.

    Each is held as a `Reactor` of its own.
    """
    recipe_texts: dict[str, str] = Field(default_factory=dict, exclude=True)
    """Of the recipes that are files, by the path as it is written."""
    normal: Normal | None = None
    """The ranges of good batches, from `exoguard learn`."""
    decomposition: Decomposition | None = None
    """The decomposition of the final mixture. A step may have its own. Only `exoguard check` uses
    it; the running supervisor uses `max_temperature`."""
    solvent: Solvent | None = None
    """Gives the vapour pressure, and the boiling point at the vessel's pressure."""
    gases: tuple[Name, ...] = ()
    """The products that leave the liquid as they form, as G in `A -> P + 0.015 G`."""
    condenser: Condenser | None = None
    """Holds an open vessel at its boiling point, up to its duty."""
    sensors: dict[TopicName, Sensor]
    """The sensors, each under its tag in the plant."""
    control: Control = Control()
    """Whether the supervisor may act, and how."""
    gateway: Gateway = Gateway()
    """The format of the gateway's messages, or a direct link to a PLC."""

    @cached_property
    def species(self) -> tuple[str, ...]:
        """Every species of the file, in order of first mention."""
        names = [*self.charge, *(s for feed in self.feeds.values() for s in feed.concentrations)]
        for mechanism in self.models.values():
            for reaction in mechanism.reactions:
                names += [*reaction.equation.reactants, *reaction.equation.products]
        return tuple(dict.fromkeys(names))

    @cached_property
    def whole_feeds(self) -> dict[str, Feed]:
        """As the file states them, before `steps` have timed them and split them into parts."""
        whole: dict[str, Feed] = {}
        for name, feed in self.feeds.items():
            if not feed.part_of:
                whole[name] = feed
                continue
            parts = [part for part in self.feeds.values() if part.part_of == feed.part_of]
            amounts = {
                "volume": sum(part.volume for part in parts),
                "mass": sum(part.mass or 0.0 for part in parts) or None,
            }
            whole[feed.part_of] = feed.model_copy(update=amounts | {"start": 0.0, "part_of": None})
        return whole

    @cached_property
    def decompositions(self) -> dict[KeyPath, tuple[Decomposition, float]]:
        """By its place in the file: each one, and the highest limit of a step that it holds in."""
        found: dict[KeyPath, tuple[Decomposition, float]] = {}
        for (path, step), stage in zip(unrolled(self.steps), self.stages, strict=True):
            if step.decomposition:
                found[*path, "decomposition"] = step.decomposition, stage.limit
        if self.decomposition:
            limits = [stage.limit for stage in self.stages if not stage.decomposition]
            limit = max(limits, default=0.0) if self.stages else self.vessel.max_temperature
            found["decomposition",] = self.decomposition, limit
        return found

    @cached_property
    def priors(self) -> dict[str, float]:
        """Mechanisms without a prior share what the others leave."""
        given = [m.prior for m in self.models.values() if m.prior]
        share = (1 - sum(given)) / max(len(self.models) - len(given), 1)
        weights = {name: m.prior or share for name, m in self.models.items()}
        return {name: weight / sum(weights.values()) for name, weight in weights.items()}

    @cached_property
    def setpoint(self) -> Programme | None:
        """The recipe: the controller's set point if there is a controller, else the jacket's."""
        if self.controller:
            return self.controller.setpoint
        if self.jacket and not self.jacket.setpoint and self.vessel.temperature:
            start = min(max(self.vessel.temperature.value, self.jacket.min), self.jacket.max)
            return Programme((0.0,), (start,))
        return self.jacket.setpoint if self.jacket else None

    @cached_property
    def initial_heat_capacity(self) -> float:
        """Of the charge, in J/m^3/K; zero if the file gives none."""
        bulk = self.vessel.heat_capacity.value if self.vessel.heat_capacity else 0.0
        return bulk + sum(
            amount.value * self.heat_capacities.get(species, 0.0)
            for species, amount in self.charge.items()
        )

    @cached_property
    def reaction_time(self) -> float:
        """The delay that every recovery must be able to afford.

        By default two minutes, or a quarter of the cooling time constant in a quicker vessel.
        """
        return self.control.reaction_time or min(_LONGEST_REACTION_TIME, self.cooling_time / 4)

    @cached_property
    def jacket_lag(self) -> float:
        """The time constant with which a forecast expects the jacket to follow its set point.

        No real jacket cools at once, so one without a `time_constant` is given one reaction time.
        """
        return (self.jacket and self.jacket.time_constant.value) or self.reaction_time

    @cached_property
    def horizon(self) -> float:
        """How far the forecast looks."""
        slow = _COOLING_TIMES_AHEAD * self.cooling_time if self.cooling_time < math.inf else 0.0
        return self.control.horizon or max(_SHORTEST_HORIZON, slow)

    @cached_property
    def cooling_time(self) -> float:
        """Heat capacity over UA; infinite if the vessel is adiabatic or the file does not say."""
        vessel = self.vessel
        if not (vessel.ua and vessel.ua.value and vessel.volume and self.initial_heat_capacity):
            return math.inf
        thermal_mass = self.initial_heat_capacity * vessel.volume + vessel.wall_heat_capacity
        return thermal_mass / vessel.ua.value

    @cached_property
    def analysers(self) -> dict[str, dict[str, Electrode]]:
        """By the tag of each analyser's stream, its electrodes by their tags."""
        streams = [tag for tag, sensor in self.sensors.items() if sensor.measures == STREAM]
        only = streams[0] if len(streams) == 1 else None
        electrodes = {tag: s.electrode for tag, s in self.sensors.items() if s.electrode}
        return {
            stream: {tag: e for tag, e in electrodes.items() if (e.stream or only) == stream}
            for stream in streams
        }

    @cached_property
    def batch_sensors(self) -> tuple[str, ...]:
        """The tags that see the batch: its thermometers and, given models, its analysers."""
        seen = ("temperature", *(self.species if self.models else ()))
        return tuple(tag for tag, sensor in self.sensors.items() if sensor.measures in seen)

    @cached_property
    def primary_sensors(self) -> tuple[str, ...]:
        """The batch's thermometers. Analysers are too slow to count, unless there is none."""
        sensors = self.sensors.items()
        return tuple(tag for tag, sensor in sensors if sensor.measures == "temperature") or tuple(
            tag for tag, sensor in sensors if sensor.measures in self.species
        )

    @cached_property
    def gauges(self) -> tuple[str, ...]:
        """The tags that measure the pressure."""
        return tuple(tag for tag, sensor in self.sensors.items() if sensor.measures == "pressure")

    @property
    def knows_pressure(self) -> bool:
        """Whether the file says anything from which a pressure or a limit to it follows."""
        return bool(self.vessel.closed or self.vessel.max_pressure or self.solvent or self.gauges)

    @property
    def boiling_point(self) -> float | None:
        """Of an open vessel at its pressure, by the solvent; or else as the vessel states it."""
        if self.solvent and not self.vessel.closed:
            return self.solvent.curve.boiling_point(self.vessel.starting_pressure)
        return self.vessel.boiling_point

    @property
    def reflux_temperature(self) -> float:
        """At which a condenser holds the batch, however hot its jacket; infinite without one."""
        refluxes = self.condenser and not self.vessel.closed
        return (self.boiling_point if refluxes else None) or math.inf

    @cached_property
    def meters(self) -> dict[str, list[str]]:
        """By feed, the tags that measure its flow or weigh it."""
        tags = [
            tag
            for tag, s in self.sensors.items()
            if s.measures in ("feed_rate", "feed_amount")
            or (s.measures == "batch_amount" and s.feed)
        ]
        return {name: [tag for tag in tags if name in self.feeds_of(tag)] for name in self.feeds}

    @property
    def states_heat(self) -> bool:
        """Whether it has a calorimeter's figure for the synthesis."""
        return bool(self.vessel.heat) or any(feed.heat for feed in self.feeds.values())

    @cached_property
    def labels(self) -> dict[str, str]:
        """The role of each tag that carries a recipe, a phase or a batch id."""
        return {tag: s.measures for tag, s in self.sensors.items() if s.measures in LABELS}

    @cached_property
    def lowest_limit(self) -> float:
        """Of any step of any recipe."""
        limits = [*(r.lowest_limit for r in self.recipes.values()), *(s.limit for s in self.stages)]
        return min(limits, default=self.vessel.max_temperature)

    def per_volume(self, tag: str, feed_name: str | None = None) -> float:
        """What a flow's or an amount's sensor reads, in SI, for each m^3. Zero if unknown.

        `feed_name` is needed for a meter that serves several feeds.
        """
        sensor, density = self.sensors[tag], self.vessel.density
        if not (sensor.unit.measures("kg") or sensor.unit.measures("kg/s")):
            return 1.0
        if sensor.measures == "coolant_flow":
            return self.jacket.coolant.density if self.jacket and self.jacket.coolant else 0.0
        if sensor.measures == "condenser_flow":
            coolant = self.condenser.coolant if self.condenser else None
            return coolant.density if coolant else 0.0
        feed = self.feeds.get(feed_name or self.feed_of(tag) or "")
        own = feed.density if feed and sensor.measures != "batch_amount" else None
        return own or density or 0.0

    def feeds_of(self, tag: str) -> list[str]:
        """The feeds that a sensor meters. It need not name the only one, or those of `steps`."""
        sensor, feeds = self.sensors[tag], self.feeds.items()
        if sensor.feed:
            return [name for name, feed in feeds if (feed.part_of or name) == sensor.feed]
        named = {other.feed for other in self.sensors.values()} if self.stages else set()
        alike = [
            name
            for name, feed in feeds
            if bool(feed.reference) == sensor.is_of_gas and (feed.part_of or name) not in named
        ]
        return alike if self.stages or len(alike) == 1 else []

    def feed_of(self, tag: str) -> str | None:
        """The first of them."""
        return next(iter(self.feeds_of(tag)), None)
