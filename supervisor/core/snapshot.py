"""All that a supervisor remembers, as bytes."""

from dataclasses import dataclass
from functools import cache

from pydantic import ConfigDict, TypeAdapter, with_config

from supervisor.core.stages import StagesMemory
from supervisor.guards.fouling import FoulingMemory
from supervisor.inputs.receiver import ReceiverMemory
from supervisor.inputs.selection import SelectorMemory
from supervisor.inputs.state import Feedback
from supervisor.model.packing import pack, unpack


@with_config(ConfigDict(ser_json_inf_nan="constants"))
@dataclass
class Snapshot:
    receiver: ReceiverMemory
    selector: SelectorMemory
    stages: StagesMemory
    fouling: FoulingMemory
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
