"""What the DCS's tags say about the plant's side of the handshake."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from policies import Command
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.sensors import CONDENSER_COOLANT, COOLANT
from supervisor.config.units import celsius
from supervisor.core.weighing import SETTLES, Weighing
from supervisor.estimation.drive import PlantSignals
from supervisor.estimation.jacket_loop import LoopSignals
from supervisor.risk.heat_ledger import Seen
from supervisor.signals.readings import Reading, SensorHealth

_UNSTATED_NOISE = 0.1  # of what a feed brings in one reaction time

Health = Mapping[str, SensorHealth]


@dataclass
class PlantMemory:
    delivered: Command = field(default_factory=Command)
    """The last command that reached the plant, which the DCS holds if the link fails."""
    read_at: float | None = None
    """The last step that brought a sample, or was blind."""
    noise: float = 0.0
    """The deviation of the newest reading of the batch's temperature."""
    astray_since: float | None = None
    weighings: dict[str, Weighing] = field(default_factory=dict)


class PlantView:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor = reactor
        self._tags: dict[str, list[str]] = {}
        for tag, sensor in reactor.sensors.items():
            self._tags.setdefault(sensor.measures, []).append(tag)
        self._meters = [(reactor.meters[name], feed) for name, feed in reactor.feeds.items()]
        self._scales = {
            tag: feed
            for tags, feed in self._meters
            for tag in tags
            if reactor.sensors[tag].measures != "feed_rate"
        }
        self._per_volume = {tag: reactor.per_volume(tag) for tag in reactor.sensors}
        self._permits = self._tags.get("permit", [])
        self.memory = PlantMemory()

    def has(self, role: str) -> bool:
        return role in self._tags

    def lacks(self, role: str, missing: Collection[str]) -> bool:
        """Whether the file has no such tag, or all of them are `missing`."""
        return all(tag in missing for tag in self._tags.get(role, ()))

    def value(self, role: str, health: Health) -> float | None:
        """The newest value of the first working sensor with this role."""
        return _first_working(self._tags[role], health) if role in self._tags else None

    def permitted(self, health: Health) -> bool:
        """The last word counts. Silence must not end a recovery, and the DCS enforces it anyway."""
        return not self._permits or all(health[tag].value for tag in self._permits)

    def signals(self, health: Health, doubtful: Collection[str]) -> PlantSignals:
        delivered, value = self.memory.delivered, self.value
        asked = value("jacket_setpoint", health)
        cap = delivered.jacket_setpoint and max(delivered.jacket_setpoint, asked or 0.0)
        jacket, setpoint = value("jacket_temperature", health), value("batch_setpoint", health)
        old = any(tag in doubtful for tag in self._tags.get("jacket_temperature", ()))
        return PlantSignals(
            LoopSignals(cap, jacket, asked, setpoint, old),
            delivered.stop_feed,
            self._metered(health) if self._meters else (),
            stirred=all(health[tag].value != 0 for tag in self._tags.get("stirrer", ())),
            held=bool(value("hold", health)),
        )

    def seen(self, health: Health, plant: PlantSignals, readings: list[Reading]) -> Seen:
        volume = self._by_volume(self._tags.get("batch_amount", []), health)
        flow, coolant = self._by_volume(self._tags.get("coolant_flow", []), health), None
        if flow is not None:
            inlet, outlet = (self.value(role, health) for role in COOLANT[1:])
            coolant = (flow, outlet - inlet) if inlet and outlet else None
        temperature = _highest(self._tags.get("temperature", ()), health)
        seen = Seen(temperature, plant.loop.jacket, plant.metered, volume, plant.stirred, coolant)
        thermometers = self._tags.get("temperature", ())
        if variances := [r.variance for r in readings if r.sensor in thermometers]:
            self.memory.noise = math.sqrt(max(variances))
        seen = seen._replace(noise=self.memory.noise)
        if not self._reactor.knows_pressure:
            return seen
        return seen._replace(pressure=self._pressure(health), condenser=self._condenser(health))

    def head_space(self, health: Health) -> dict[str, float]:
        """The status's fields that are measured."""
        found = {"pressure": self._pressure(health), "condenser_duty": self._condenser(health)}
        return {name: value for name, value in found.items() if value is not None}

    def for_the_bank(self, readings: list[Reading], health: Health) -> list[Reading]:
        """With the condenser's outlet thermometer standing for the duty that it shows."""
        if not (outlets := self._tags.get("condenser_outlet")):
            return readings
        others = [reading for reading in readings if reading.sensor not in outlets]
        newest = [reading for reading in readings if reading.sensor in outlets][-1:]
        if (duty := self._condenser(health)) is None or not self._reactor.condenser:
            return others
        variance = (tuning.CONDENSER_ERROR / 2 * self._reactor.condenser.duty.value) ** 2
        return sorted([*others, *(Reading(r.time, r.sensor, duty, variance) for r in newest)])

    def _pressure(self, health: Health) -> float | None:
        return _highest(self._reactor.gauges, health)

    def _condenser(self, health: Health) -> float | None:
        """Its duty in W: by its own tag, or else by its coolant."""
        duty, condenser = self.value("condenser_duty", health), self._reactor.condenser
        if duty is not None or not (condenser and (coolant := condenser.coolant)):
            return duty
        flow = self._by_volume(self._tags.get("condenser_flow", []), health)
        inlet, outlet = (self.value(role, health) for role in CONDENSER_COOLANT[1:])
        if flow is None or not (inlet and outlet):
            return None
        return flow * coolant.density * coolant.heat_capacity * (outlet - inlet)

    def weigh(self, time: float, health: Health) -> None:
        """Follow the weigh cells that stand in for flow meters."""
        for tag, feed in self._scales.items():
            if (amount := self._by_volume([tag], health)) is None:
                continue
            sensor, pace = self._reactor.sensors[tag], self._reactor.reaction_time
            fed = -amount if sensor.measures == "feed_amount" else amount
            noise = (sensor.noise or sensor.resolution or 0.0) / self._per_volume[tag]
            weighing = self.memory.weighings.setdefault(tag, Weighing(time, fed))
            weighing.follow(time, fed, noise or feed.rate.value * _UNSTATED_NOISE * pace, pace)

    def _by_volume(self, tags: list[str], health: Health) -> float | None:
        for tag in tags:
            if (value := _first_working([tag], health)) is not None:
                return value / self._per_volume[tag]
        return None

    def _flow(self, tags: list[str], health: Health) -> float | None:
        """By a flow meter, or else by a weigh cell."""
        flow = self._by_volume([tag for tag in tags if tag not in self._scales], health)
        for tag, weighing in self.memory.weighings.items() if flow is None else ():
            if tag in tags and health[tag].working:
                return weighing.flow
        return flow

    def _metered(self, health: Health) -> tuple[float | None, ...]:
        flows = [(self._flow(tags, health), feed.rate.value) for tags, feed in self._meters]
        return tuple(None if f is None else f * (f > tuning.IDLE_FLOW * rate) for f, rate in flows)

    def disobedience(self, time: float, plant: PlantSignals, failure: str | None) -> str | None:
        """How the plant differs from the command, once it has had time to follow it.

        `failure` is what is wrong with the jacket, if anything.
        """
        asked, cap, fault = self.memory.delivered.jacket_setpoint, plant.loop.cap, None
        if asked and cap and cap > asked + tuning.FOLLOWED_WITHIN:
            fault = f"the jacket is set to {celsius(cap)}, not {celsius(asked)}"
        elif plant.stop_feed and any(plant.metered):
            fault = "the feed still runs"
        elif cap:
            fault = failure
        if fault is None:
            self.memory.astray_since = None
            return None
        if self.memory.astray_since is None:
            self.memory.astray_since = time
        settling = self._scales and plant.stop_feed and any(plant.metered)
        delay = SETTLES if settling else tuning.READ_BACK_DELAY
        overdue = time - self.memory.astray_since >= delay * self._reactor.reaction_time
        return fault if overdue else None


def _highest(tags: Collection[str], health: Health) -> float | None:
    values = (_first_working([tag], health) for tag in tags)
    return max((value for value in values if value is not None), default=None)


def _first_working(tags: list[str], health: Health) -> float | None:
    for tag in tags:
        if tag in health and health[tag].working and health[tag].value is not None:
            return health[tag].value
    return None
