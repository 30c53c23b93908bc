"""Sends commands to a PLC, and watches what it does to a field that stands still."""

import math
import secrets
import sys
from collections.abc import Callable
from typing import NamedTuple

from plant_sim.acceptance.channel import Channel, Moment
from plant_sim.field.wiring import GIVE_PERMIT, WITHDRAW_PERMIT, Wiring
from plant_sim.waiting import Notice
from policies import Command
from supervisor.config import InputError, Reactor
from supervisor.config.scales import Thermometer
from supervisor.config.sensors import LABELS, SWITCHES, TEMPERATURES, THERMOMETERS, Sensor
from supervisor.config.units import ATMOSPHERE, duration
from supervisor.edge.gateway.delivery import HEARTBEAT_WRAPS
from supervisor.offline.report import Check

TOLERANCE = 1.1  # K; an integer tag drops the fraction
_ROOM = 293.15  # K
_ROOM_BELOW, _ROOM_ABOVE = 10.0, 5.0  # K that the PLC's own set point must leave to the limits
_LOOK_EVERY, _WRITE_EVERY = 0.05, 0.25  # s
_BUTTON = 1.0  # s for which a button is down, and up again, at the least
_OPERATOR = 120.0  # s
_CHALLENGES, _CHALLENGE_STEP = 4, 3.0  # K


class State(NamedTuple):
    """What the PLC is expected to do to the field."""

    jacket: float
    feeds_stopped: bool = False


def check_file(reactor: Reactor) -> None:
    """Raises InputError unless the file's commands can be tested."""
    write = reactor.gateway.write
    if not reactor.jacket:
        raise InputError("the acceptance test caps the jacket, and this file has no 'jacket'")
    if reactor.jacket.max - reactor.jacket.min < _ROOM_BELOW + _ROOM_ABOVE:
        raise InputError("the acceptance test needs 15 K between jacket.min and jacket.max")
    if not any(s.measures in THERMOMETERS and not s.laboratory for s in reactor.sensors.values()):
        raise InputError("the acceptance test needs a thermometer, by which it knows its own field")
    if write and not (write.jacket_setpoint and write.heartbeat):
        raise InputError(
            "the acceptance test needs 'jacket_setpoint' and 'heartbeat' in gateway.write"
        )


class Rig:
    """Temperatures are in kelvin."""

    def __init__(self, reactor: Reactor, wiring: Wiring, channel: Channel, watchdog: float) -> None:
        assert reactor.jacket
        self.reactor, self.jacket, self.wiring, self.channel = (
            reactor,
            reactor.jacket,
            wiring,
            channel,
        )
        self.watchdog, self.response = watchdog, reactor.control.valid_for
        self.pause = min(self.response, watchdog / 2)
        """For how long the PLC is watched, to see that it does not react."""
        write = reactor.gateway.write
        self.stops_feeds = bool(wiring.feeds) and (not write or bool(write.stop_feed))
        self.degrees = Thermometer.of(reactor).words
        self.thermometer = next(
            tag
            for role in THERMOMETERS
            for tag in self.sensors(role)
            if not reactor.sensors[tag].laboratory
        )
        self.own = (self.jacket.min + self.jacket.max) / 2
        """The PLC's set point when exoguard asks for nothing."""
        self.heartbeat, self._timeout = 0, _OPERATOR
        self._command: Command | None = None
        self._beats, self._expired, self._written_at = True, False, -math.inf
        self._moments: list[tuple[float, Moment]] = []

    def sensors(self, role: str) -> list[str]:
        return [tag for tag, sensor in self.reactor.sensors.items() if sensor.measures == role]

    # Getting ready

    def connect(self, where: object, timeout: float) -> None:
        """Wait for the whole loop, and prove that the PLC's inputs are this field's.

        Nothing is written before that, since the commands would upset a real batch.
        """
        wiring, self._timeout = self.wiring, min(timeout, _OPERATOR)
        for number, (tag, sensor) in enumerate(wiring.sensors.items()):
            wiring.image.show(tag, _at_rest(sensor, number))
        wiring.show_recipe(self.own, wiring.feeds)
        self._require(lambda: wiring.missing(where) or self.channel.unready, timeout)
        unit = self.reactor.sensors[self.thermometer].unit
        start = unit.to_si(float(wiring.image.inputs[self.thermometer][0]))
        for step in secrets.SystemRandom().sample(range(1, 2 * _CHALLENGES), _CHALLENGES):
            wiring.image.show(self.thermometer, unit.from_si(start + _CHALLENGE_STEP * step))
            self._require(self._unproven, timeout)
        self.withdraw_permit(None)
        self._require(self._without_room, timeout)
        self.own = self.found.jacket

    def _require(self, missing: Callable[[], str | None], timeout: float) -> None:
        notice, end = Notice(), self.channel.now + timeout
        while what := missing():
            notice.update(what)
            if self.channel.now > end:
                cause = f"; the last fault was: {self.channel.trouble}" * bool(self.channel.trouble)
                raise InputError(f"waited {duration(timeout)} for {what}{cause}")
            self._tick()

    def _unproven(self) -> str | None:
        if self.reads_as_served(self.thermometer):
            return None
        return f"{self.thermometer} to follow the simulated field; until then nothing is written"

    def _without_room(self) -> str | None:
        low, high = self.jacket.min + _ROOM_BELOW, self.jacket.max - _ROOM_ABOVE
        if not low <= self.found.jacket <= high:
            span = f"from {self.degrees(low)} to {self.degrees(high)}"
            return f"the PLC's own jacket set point to be {span}, with the permit withdrawn"
        return "the PLC to open a feed valve" if self.found.feeds_stopped else None

    # What is seen

    @property
    def found(self) -> State:
        outputs = self.wiring.outputs(math.nan)
        return State(outputs.jacket, self.stops_feeds and not any(outputs.feeds.values()))

    def shows(self, state: State) -> bool:
        found = self.found
        feeds = found.feeds_stopped == (state.feeds_stopped and self.stops_feeds)
        return feeds and abs(found.jacket - state.jacket) <= TOLERANCE

    def reading(self, tag: str) -> float | None:
        """In SI, if it is a good number."""
        point, sensor = self.channel.points.get(tag), self.reactor.sensors[tag]
        if not point or not point.good or isinstance(point.value, str):
            return None
        return point.value if sensor.measures in SWITCHES else sensor.unit.to_si(point.value)

    def reads_as_served(self, tag: str) -> bool:
        sensor, read = self.reactor.sensors[tag], self.reading(tag)
        served = sensor.unit.to_si(float(self.wiring.image.inputs[tag][0]))
        allowed = TOLERANCE if sensor.measures in TEMPERATURES else 0.05 * abs(served)
        return read is not None and abs(read - served) <= max(allowed, sensor.resolution or 0.0)

    def permit_is(self, given: bool) -> bool:
        readings = map(self.reading, self.sensors("permit"))
        return all(reading is not None and bool(reading) == given for reading in readings)

    def words(self, state: State) -> str:
        feeds = f", with the feeds {'stopped' if state.feeds_stopped else 'running'}"
        return self.degrees(state.jacket) + feeds * self.stops_feeds

    # Commands, and the operator

    def send(
        self, state: State | None, heartbeat: int | None = None, expired: bool = False
    ) -> None:
        """Keep asking for this state, or with None for nothing.

        A given `heartbeat` stays as it is. An `expired` command was made two lifetimes ago.
        """
        self._command = Command(state.jacket, state.feeds_stopped) if state else Command()
        self._beats, self._expired, self._written_at = heartbeat is None, expired, -math.inf
        self.heartbeat = self.heartbeat if heartbeat is None else heartbeat

    def fall_silent(self) -> None:
        self._command = None

    @property
    def can_expire(self) -> bool:
        """Whether the file's commands tell the PLC their age."""
        write = self.reactor.gateway.write
        return not write or bool(write.echo)

    def old_moment(self) -> Moment | None:
        before = self.channel.now - 2 * self.response
        return next((moment for at, moment in reversed(self._moments) if at < before), None)

    def give_permit(self, effect: State) -> None:
        self._press(GIVE_PERMIT, "Give the permit.", True, effect)

    def withdraw_permit(self, effect: State | None) -> None:
        self._press(WITHDRAW_PERMIT, "Withdraw the permit.", False, effect)

    def _press(self, button: str, prompt: str, given: bool, effect: State | None) -> None:
        """A person may do this instead. Without a permit tag, its effect shows that it is done."""
        print(f"Operator: {prompt}", file=sys.stderr, flush=True)
        self.wiring.image.show(button, True)
        self.wait(_BUTTON)
        if self.sensors("permit"):
            self.wait(self._timeout, lambda: self.permit_is(given))
        elif effect:
            self.wait(self._timeout, lambda: self.shows(effect))
        self.wiring.image.show(button, False)
        self.wait(_BUTTON)

    # Checks

    def wait(self, seconds: float, until: Callable[[], bool] = lambda: False) -> float | None:
        """The time that it took, or None if the condition was not met."""
        start = self.channel.now
        while not until():
            if self.channel.now - start >= seconds:
                return None
            self._tick()
        return self.channel.now - start

    def soon(self, demand: str, holds: Callable[[], bool], found: Callable[[], str]) -> Check:
        if (took := self.wait(self.response, holds)) is None:
            return Check(f"{demand}: after {duration(self.response)} {found()}", False)
        return Check(f"{demand}: it did, within {took + _LOOK_EVERY:.1f} s", True)

    def reaches(self, when: str, state: State) -> Check:
        demand = f"{when}, the jacket set point must go to {self.words(state)}"
        return self.soon(
            demand, lambda: self.shows(state), lambda: f"it was {self.words(self.found)}"
        )

    def keeps(self, when: str, state: State, seconds: float) -> Check:
        demand = f"{when}, the jacket set point must stay at {self.words(state)}"
        if (took := self.wait(seconds, lambda: not self.shows(state))) is None:
            return Check(f"{demand}: it did, for {duration(seconds)}", True)
        return Check(f"{demand}: after {took:.1f} s it was {self.words(self.found)}", False)

    def _tick(self) -> None:
        channel = self.channel
        if channel.now - self._written_at >= _WRITE_EVERY:
            self._written_at = channel.now
            if not channel.unready:
                self._moments.append((channel.now, channel.moment))
            if self._command:
                self._write(self._command)
        channel.listen(_LOOK_EVERY)

    def _write(self, command: Command) -> None:
        tag = self.thermometer
        plugged_in = self.wiring.image.inputs[tag][1]
        if plugged_in and self.reading(tag) is not None and not self.reads_as_served(tag):
            raise InputError(f"{tag} no longer follows the simulated field, so the test stops")
        self.heartbeat = (self.heartbeat + self._beats) % HEARTBEAT_WRAPS
        made = (self._expired and self.old_moment()) or self.channel.moment
        self.channel.write(command, self.heartbeat, made, self.own)


def _at_rest(sensor: Sensor, number: int) -> float | str:
    """A harmless value in the sensor's unit. It differs by sensor, to show crossed tags."""
    if sensor.measures in LABELS:
        return ""
    if sensor.measures in SWITCHES:
        return float(sensor.measures != "hold")
    if sensor.range:
        bottom, top = sensor.range
        return sensor.unit.from_si(bottom + (top - bottom) * (0.2 + 0.02 * (number % 8)))
    if sensor.measures in TEMPERATURES:
        return sensor.unit.from_si(_ROOM + 2.5 * (number % 8))
    return sensor.unit.from_si(1.1 * ATMOSPHERE) if sensor.measures == "pressure" else 1.0 + number
