"""The I/O list of a reactor, and the passing of values between it and the plant."""

from collections.abc import Iterable, Iterator

from plant_sim.field.image import Image, Point
from plant_sim.plant.conditions import Outputs
from supervisor import Sample
from supervisor.config import InputError, Reactor
from supervisor.config.sensors import LABELS, STREAM, SWITCHES, Sensor
from supervisor.edge.mqtt.codec import plant_unit

CHECK, RECIPE_JACKET = "sim.check", "sim.recipe_jacket"
GIVE_PERMIT, WITHDRAW_PERMIT = "sim.give_permit", "sim.withdraw_permit"
JACKET_SETPOINT, JACKET_VALVE, QUENCH = "out.jacket_setpoint", "out.jacket_valve", "out.quench"
PLC_ROLES = ("jacket_setpoint", "permit")
"""These are the PLC's own signals, so the field does not have them."""

_CHECK_VALUE = 1234.567


def feed_due(feed: str) -> str:
    return f"sim.feed_due.{feed}"


def feed_valve(feed: str) -> str:
    return f"out.feed.{feed}"


class Wiring:
    """The list depends on the reactor file alone, so one PLC program serves every scenario."""

    def __init__(self, reactor: Reactor, by_valve: bool = False) -> None:
        self._jacket, self._by_valve, self.unit = reactor.jacket, by_valve, plant_unit(reactor)
        self.sensors = {t: s for t, s in reactor.sensors.items() if s.measures not in PLC_ROLES}
        feeds = (
            item for each in (reactor, *reactor.recipes.values()) for item in each.feeds.items()
        )
        self.feeds = list(dict.fromkeys(feed.part_of or name for name, feed in feeds))
        points = list(self._points())
        self.image = Image(points)
        if len(self.image.points) < len(points):
            raise InputError("the field's own signals begin with sim. and out.; rename the sensor")
        self.image.show(CHECK, _CHECK_VALUE)
        self.image.show(GIVE_PERMIT, False)
        self.image.show(WITHDRAW_PERMIT, False)

    def _points(self) -> Iterator[Point]:
        degrees = self.unit.text
        yield Point(CHECK, float, "", f"Always {_CHECK_VALUE}, to check the byte order")
        yield Point(GIVE_PERMIT, bool, "", "The operator gives the permit")
        yield Point(WITHDRAW_PERMIT, bool, "", "The operator withdraws the permit")
        yield Point(RECIPE_JACKET, float, degrees, "The simulated recipe's jacket set point")
        for feed in self.feeds:
            yield Point(feed_due(feed), bool, "", "The simulated recipe asks for this feed")
        for tag, sensor in self.sensors.items():
            yield Point(tag, _kind_of(sensor), sensor.unit.text, sensor.measures)
        if self._jacket and self._by_valve:
            yield Point(JACKET_VALVE, float, "%", "0 supplies jacket.min, and 100 jacket.max", True)
        elif self._jacket:
            yield Point(JACKET_SETPOINT, float, degrees, "The jacket set point in force", True)
        for feed in self.feeds:
            yield Point(feed_valve(feed), float, "%", "The valve; 100 gives the feed's rate", True)
        yield Point(QUENCH, bool, "", "The quench valve, if there is one", True)

    def show_samples(self, samples: Iterable[Sample], failed: Iterable[str] = ()) -> None:
        for sample in samples:
            if sample.sensor in self.sensors:
                self.image.show(sample.sensor, sample.value)
        for tag in self.sensors.keys() & set(failed):
            self.image.fail(tag)

    def show_recipe(self, jacket: float, due: Iterable[str]) -> None:
        self.image.show(RECIPE_JACKET, self.unit.from_si(jacket))
        asked = set(due)
        for feed in self.feeds:
            self.image.show(feed_due(feed), feed in asked)

    def missing(self, where: object) -> str | None:
        """What the PLC has yet to do, in words that complete "Waiting for"."""
        image = self.image
        if not image.clients:
            return f"the PLC to connect to the field I/O at {where}"
        for name, refusal in image.refusals.copy().items():
            return f"a valid write of {name}: {refusal}"
        # A PLC that writes only changes has no reason to write a valve that stays shut.
        needed = image.points.keys() & {JACKET_SETPOINT, JACKET_VALVE}
        if unwritten := needed - image.outputs.keys():
            return f"the PLC to write {unwritten.pop()}"
        return None

    def outputs(self, idle_jacket: float) -> Outputs:
        """The jacket's set point is as written, even if the jacket cannot reach it."""
        written, jacket = self.image.outputs.copy(), self._jacket

        def share(name: str) -> float:
            return min(max(float(written.get(name, 0.0)) / 100, 0.0), 1.0)

        kelvin = idle_jacket
        if JACKET_SETPOINT in written:
            kelvin = self.unit.to_si(float(written[JACKET_SETPOINT]))
        elif jacket and JACKET_VALVE in written:
            kelvin = jacket.min + share(JACKET_VALVE) * (jacket.max - jacket.min)
        openings = {feed: share(feed_valve(feed)) for feed in self.feeds}
        return Outputs(kelvin, openings, bool(written.get(QUENCH)), self._by_valve)


def _kind_of(sensor: Sensor) -> type[float | bool | str]:
    if sensor.measures in LABELS:
        return str
    return bool if sensor.measures in SWITCHES and sensor.measures != STREAM else float
