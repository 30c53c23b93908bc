"""Turns the sensors' checked values into the quantities of the plant."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from policies import Command
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.sensors import CONDENSER_COOLANT, COOLANT
from supervisor.inputs.state import Measured
from supervisor.inputs.weighing import Weighing
from supervisor.signals.readings import Reading, SensorHealth
from supervisor.signals.screen import Screen

_UNSTATED_NOISE = 0.1  # of what a feed brings in one reaction time

Health = Mapping[str, SensorHealth]
Values = Mapping[str, float]
"""By tag, the values of the sensors that work."""


@dataclass
class TagsMemory:
    noise: float = 0.0
    """The standard deviation of the newest reading of the batch's temperature."""
    weighings: dict[str, Weighing] = field(default_factory=dict)


class Tags:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor = reactor
        self._by_role: dict[str, list[str]] = {}
        for tag, sensor in reactor.sensors.items():
            self._by_role.setdefault(sensor.measures, []).append(tag)
        self._meters = [(reactor.meters[name], feed) for name, feed in reactor.feeds.items()]
        # A meter by mass that serves several feeds is read as if for the first of them.
        self._by_density = [
            reactor.per_volume(tags[0]) / reactor.per_volume(tags[0], name) if tags else 1.0
            for name, tags in reactor.meters.items()
        ]
        self._scales = {
            tag: feed
            for tags, feed in self._meters
            for tag in tags
            if reactor.sensors[tag].measures != "feed_rate"
        }
        self._per_volume = {t: size for t in reactor.sensors if (size := reactor.per_volume(t))}

    def with_role(self, role: str) -> Collection[str]:
        return self._by_role.get(role, ())

    def permitted(self, health: Health) -> bool:
        """The last value counts. Silence must not end a recovery, and the DCS enforces it."""
        return all(tag in health and health[tag].value for tag in self.with_role("permit"))

    def measure(
        self,
        memory: TagsMemory,
        time: float,
        screen: Screen,
        readings: list[Reading],
        delivered: Command,
    ) -> Measured:
        """`delivered` is the last command that reached the plant."""
        values, first, tags = screen.values, self.first, self.with_role
        thermometers = tags("temperature")
        if variances := [r.variance for r in readings if r.sensor in thermometers]:
            memory.noise = math.sqrt(max(variances))
        self._weigh(memory, time, values)
        asked = first("jacket_setpoint", values)
        return Measured(
            temperature=_highest(thermometers, values),
            jacket=first("jacket_temperature", values),
            flows=tuple(
                [self._flow(memory, number, values) for number in range(len(self._meters))]
            ),
            volume=self._by_volume(tags("batch_amount"), values),
            stirred=all(screen.health[tag].value != 0 for tag in tags("stirrer")),
            coolant=self._coolant(COOLANT, values),
            pressure=_highest(tags("pressure"), values),
            condenser_duty=self._condenser_duty(values),
            noise=memory.noise,
            jacket_is_old=any(tag in screen.doubtful for tag in tags("jacket_temperature")),
            jacket_setpoint=asked,
            batch_setpoint=first("batch_setpoint", values),
            held=bool(first("hold", values)),
            cap=delivered.jacket_setpoint and max(delivered.jacket_setpoint, asked or 0.0),
            feed_stopped=delivered.stop_feed,
        )

    def first(self, role: str, values: Values) -> float | None:
        """The value of the first working sensor with this role."""
        for tag in self.with_role(role):
            if tag in values:
                return values[tag]
        return None

    def _by_volume(self, tags: Collection[str], values: Values) -> float | None:
        for tag in tags:
            if tag in values and tag in self._per_volume:
                return values[tag] / self._per_volume[tag]
        return None

    def _coolant(self, roles: tuple[str, ...], values: Values) -> tuple[float, float] | None:
        """Its flow and its rise in temperature. `roles` are of flow, inlet and outlet."""
        if (flow := self._by_volume(self.with_role(roles[0]), values)) is None:
            return None
        inlet, outlet = (self.first(role, values) for role in roles[1:])
        return (flow, outlet - inlet) if inlet and outlet else None

    def _condenser_duty(self, values: Values) -> float | None:
        """In W: by its own tag, or else by its coolant."""
        duty, condenser = self.first("condenser_duty", values), self._reactor.condenser
        if duty is not None or not (condenser and (coolant := condenser.coolant)):
            return duty
        measured = self._coolant(CONDENSER_COOLANT, values)
        return measured and measured[0] * coolant.density * coolant.heat_capacity * measured[1]

    def _weigh(self, memory: TagsMemory, time: float, values: Values) -> None:
        """Follow the weigh cells that take the place of flow meters."""
        for tag, feed in self._scales.items():
            if (amount := self._by_volume([tag], values)) is None:
                continue
            sensor, reaction_time = self._reactor.sensors[tag], self._reactor.reaction_time
            fed = -amount if sensor.measures == "feed_amount" else amount
            noise = (sensor.noise or sensor.resolution or 0.0) / self._per_volume[tag]
            noise = noise or feed.rate.value * _UNSTATED_NOISE * reaction_time
            weighing = memory.weighings.setdefault(tag, Weighing(time, fed))
            weighing.follow(time, fed, noise, reaction_time)

    def _flow(self, memory: TagsMemory, number: int, values: Values) -> float | None:
        """By a flow meter, or else by a weigh cell. A very small flow counts as none."""
        tags, feed = self._meters[number]
        flow = self._by_volume([tag for tag in tags if tag not in self._scales], values)
        if flow is None:
            cells = (w for tag, w in memory.weighings.items() if tag in tags and tag in values)
            flow = next((weighing.flow for weighing in cells), None)
        if flow is None:
            return None
        flow *= self._by_density[number]
        return flow * (flow > tuning.IDLE_FLOW * feed.rate.value)


def _highest(tags: Collection[str], values: Values) -> float | None:
    return max([values[tag] for tag in tags if tag in values], default=None)
