"""All that a supervisor remembers, as bytes."""

from dataclasses import dataclass
from functools import cache

from pydantic import ConfigDict, TypeAdapter, with_config

from supervisor.core.decider import DeciderMemory
from supervisor.core.trace import TraceMemory
from supervisor.estimation.estimator import EstimatorMemory
from supervisor.forecast.forecaster import ForecasterMemory
from supervisor.guards.guards import GuardsMemory
from supervisor.guards.trips import TripsMemory
from supervisor.inputs.inputs import InputsMemory
from supervisor.inputs.receiver import ReceiverMemory
from supervisor.inputs.state import Feedback
from supervisor.model.packing import pack, unpack


@with_config(ConfigDict(ser_json_inf_nan="constants"))
@dataclass
class Snapshot:
    receiver: ReceiverMemory
    trips: TripsMemory
    inputs: InputsMemory
    guards: GuardsMemory
    estimator: EstimatorMemory | None
    forecaster: ForecasterMemory | None
    decider: DeciderMemory
    tracer: TraceMemory
    feedback: Feedback

    def encode(self) -> bytes:
        return pack(_adapter(), self)

    @staticmethod
    def decode(data: bytes) -> "Snapshot":
        """Raises ValueError if unreadable."""
        return unpack(_adapter(), data)


@cache
def _adapter() -> TypeAdapter[Snapshot]:
    return TypeAdapter(Snapshot)
