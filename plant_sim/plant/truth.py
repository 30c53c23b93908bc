"""All that is true of one simulated batch, and hidden from the supervisor."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from plant_sim.analyser import AnalyserSettings
from plant_sim.plant.dcs import DcsSettings
from plant_sim.plant.faults import Fault
from plant_sim.plant.transmitter import Transmission
from supervisor.config import Reactor
from supervisor.config.chemistry import Reaction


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
    """By the tag of the stream."""
