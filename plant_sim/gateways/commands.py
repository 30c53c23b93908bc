"""The simulated DCS's end of a command: the native message, or the tags that a gateway writes."""

from collections.abc import Mapping

from pydantic import BaseModel, FiniteFloat, StrictBool

from plant_sim.plant.dcs import Heartbeat
from policies import Command
from supervisor.config import Reactor
from supervisor.config.units import parse_unit
from supervisor.edge.mqtt.codec import plant_unit


class NativeCommand(BaseModel):
    seq: int
    time: FiniteFloat
    valid_for: FiniteFloat
    jacket_setpoint: FiniteFloat | None
    unit: str
    stop_feed: StrictBool
    quench: StrictBool

    @property
    def command(self) -> Command:
        if not (unit := parse_unit(self.unit)).measures("K"):
            raise ValueError(f"'{self.unit}' is no unit of temperature")
        kelvin = None if self.jacket_setpoint is None else unit.to_si(self.jacket_setpoint)
        return Command(kelvin, self.stop_feed, self.quench)


class CommandTags:
    def __init__(self, reactor: Reactor) -> None:
        self._tags = reactor.gateway.write.tags if reactor.gateway.write else {}
        self._unit, self._heartbeat = plant_unit(reactor), Heartbeat()
        self.values: dict[str, float] = {}
        """By field of the command, what was last written."""

    def write(self, writes: Mapping[str, float]) -> Command | None:
        """Store values by their tags. Returns the command, if they complete a fresh one.

        Without a heartbeat tag, every write of the last tag does.
        """
        values = self.values
        values |= {name: float(writes[tag]) for name, tag in self._tags.items() if tag in writes}
        if not self._tags or list(self._tags.values())[-1] not in writes:
            return None
        if "heartbeat" in self._tags and not self._heartbeat.changes_to(values["heartbeat"]):
            return None
        setpoint = values.get("jacket_setpoint") if values.get("active") else None
        kelvin = None if setpoint is None else self._unit.to_si(setpoint)
        return Command(kelvin, bool(values.get("stop_feed")), bool(values.get("quench")))
