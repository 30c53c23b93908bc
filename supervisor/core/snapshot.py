"""All that a supervisor remembers, as bytes."""

from dataclasses import dataclass
from functools import cache

from pydantic import ConfigDict, TypeAdapter, with_config

from supervisor.core.batch import BatchMemory
from supervisor.core.clock import Clock
from supervisor.core.decider import DeciderMemory
from supervisor.core.life_cycle import LifeCycleMemory
from supervisor.core.plant import PlantMemory
from supervisor.core.trace import Tracer
from supervisor.guards.guards import GuardsMemory
from supervisor.model.packing import pack, unpack
from supervisor.risk.heat_balance import HeatMemory
from supervisor.risk.model_free import ModelFreeMemory
from supervisor.risk.pressure_trips import GaugeMemory
from supervisor.risk.trips import TripsMemory
from supervisor.signals.screen import ScreenMemory


@with_config(ConfigDict(ser_json_inf_nan="constants"))
@dataclass
class Snapshot:
    clock: Clock
    life: LifeCycleMemory
    zeros: dict[str, tuple[float, bool]]
    trips: TripsMemory
    screen: ScreenMemory
    guards: GuardsMemory
    model_free: ModelFreeMemory
    plant: PlantMemory
    decider: DeciderMemory
    tracer: Tracer
    batch: BatchMemory | None
    heat: HeatMemory | None
    gauges: dict[str, GaugeMemory] | None

    def encode(self) -> bytes:
        return pack(_adapter(), self)

    @staticmethod
    def decode(data: bytes) -> "Snapshot":
        """Raises ValueError if unreadable."""
        return unpack(_adapter(), data)


@cache
def _adapter() -> TypeAdapter[Snapshot]:
    return TypeAdapter(Snapshot)
