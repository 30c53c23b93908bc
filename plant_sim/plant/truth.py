"""The true description of one simulated batch. The supervisor never sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from plant_sim.analyser import AnalyserSettings
from plant_sim.plant.dcs import DcsSettings
from plant_sim.plant.faults import Fault, NoInitiation
from plant_sim.plant.head_space import Vapour
from plant_sim.plant.operators import Operators
from plant_sim.plant.sensor_faults import SensorFault
from plant_sim.plant.steel import Steel
from plant_sim.plant.transmitter import Transmission
from supervisor.config import InputError, Reactor
from supervisor.config.chemistry import Reaction


def with_idle_meters(recipe: Reactor, vessel: Reactor) -> Reactor:
    """The vessel's meters that a recipe does not use are still there, and they read zero."""
    meters = {t: s for t, s in vessel.sensors.items() if s.measures in ("feed_rate", "feed_amount")}
    sensors = recipe.sensors | {t: s for t, s in meters.items() if t not in recipe.sensors}
    fields = {name: getattr(recipe, name) for name in Reactor.model_fields}
    fields["sensors"] = sensors
    return Reactor.model_construct(**fields)


@dataclass(frozen=True)
class Truth:
    reactor: Reactor
    """Its values are taken as exact, and its `models` are ignored."""
    reactions: tuple[Reaction, ...]
    faults: tuple[Fault, ...] = ()
    instruments: Mapping[str, Transmission] = field(default_factory=dict)
    dcs: DcsSettings = field(default_factory=DcsSettings)
    period: float = 5.0
    """Seconds between the DCS's scans."""
    seed: int = 0
    analysers: Mapping[str, AnalyserSettings] = field(default_factory=dict)
    """The settings of each analyser, by the tag of its stream."""
    steel: Steel | None = None
    operators: Operators | None = None
    """Without operators, a recipe that has no `steps` runs by the clock."""
    vapour: Vapour = field(default_factory=Vapour)
    recipe: str = ""
    batch_id: str = "1"
    """The DCS publishes these two. By default the recipe has the reactor's name."""

    def __post_init__(self) -> None:
        if self.reactor.stages and not self.operators:
            object.__setattr__(self, "operators", Operators())
        for tag in self._faulty_in_dcs:
            if self.reactor.sensors[tag].measures != "temperature":
                raise InputError(
                    f"{tag}: 'used_by_dcs' is for a thermometer of the batch; remove this key"
                )
            if self.reactor.vessel.kind != "stirred":
                raise InputError(f"{tag}: 'used_by_dcs' is for a stirred vessel; remove this key")

    @property
    def _faulty_in_dcs(self) -> list[str]:
        return [f.sensor for f in self.faults if isinstance(f, SensorFault) and f.used_by_dcs]

    @property
    def has_head_space(self) -> bool:
        reactor = self.reactor
        return reactor.vessel.kind == "stirred" and bool(reactor.knows_pressure or reactor.gases)

    @property
    def scanned(self) -> bool:
        """Whether the plant is simulated scan by scan. Only an ideal vessel or a tube is not."""
        vessel = self.reactor.vessel
        stated = (vessel.wall_capacity, vessel.heat_loss, vessel.stirrer_power)
        parts = (self.steel, self.operators, *stated, *self._faulty_in_dcs)
        dormant = any(isinstance(fault, NoInitiation) for fault in self.faults)
        return self.has_head_space or dormant or any(part is not None for part in parts)
