"""The usual remedies for a failure that is not held, each as a change to the reactor file."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce

from scipy.optimize import brentq

from plant_sim.campaign.scatter import altered
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.equipment import Feed
from supervisor.config.sensors import Sensor
from supervisor.offline.variant import with_faster_feeds

_COLDER_BY = 15.0  # K
_COLDEST = 233.15  # K, under which a usual jacket cannot be run


@dataclass(frozen=True)
class Remedy:
    name: str
    words: str
    """An instruction, without its full stop."""
    apply: Callable[[Reactor], Reactor]
    """To one recipe."""
    is_instrument: bool = False
    quicker_scan: bool = False


def remedies_for(reactor: Reactor) -> dict[str, Remedy]:
    """By name, those that the recipe does not have yet. The simplest come first."""
    single = [*_instruments(reactor), *_of_process(reactor)]
    gentle = [remedy for remedy in single if remedy.name != "quarter_dose_rate"]
    if len(gentle) > 1:
        words = "; ".join(remedy.words[0].lower() + remedy.words[1:] for remedy in gentle)
        single.append(
            Remedy(
                "+".join(remedy.name for remedy in gentle),
                f"Do all of these together: {words}",
                lambda recipe: reduce(lambda done, remedy: remedy.apply(done), gentle, recipe),
            )
        )
    # It comes first, so that a miss which is only due to the coarse scan is told as such.
    words = "Read the sensors at least three times as often as this simulation does"
    scan = Remedy("quicker_scan", words, lambda recipe: recipe, True, quicker_scan=True)
    return {remedy.name: remedy for remedy in (scan, *single)}


def remedied(file: Reactor, recipe: str, remedy: Remedy) -> Reactor:
    """The whole file, with the remedy applied to one of its recipes."""
    if not recipe:
        return remedy.apply(file)
    changed = remedy.apply(file.recipes[recipe])
    jacket = changed.jacket and altered(changed.jacket, setpoint=None)
    recipes = file.recipes | {recipe: changed}
    return altered(file, sensors=file.sensors | changed.sensors, jacket=jacket, recipes=recipes)


def _instruments(reactor: Reactor) -> Iterator[Remedy]:
    roles = [sensor.measures for sensor in reactor.sensors.values()]

    def tag(name: str, words: str, *sensors: Sensor) -> Remedy:
        added = {f"new {name} {number}": sensor for number, sensor in enumerate(sensors, start=1)}
        return Remedy(name, words, lambda r: altered(r, sensors=r.sensors | added), True)

    thermometer = reactor.sensors[reactor.primary_sensors[0]]
    if roles.count("temperature") == 1:
        yield tag("second_thermometer", "Add a second thermometer in the batch", thermometer)
    if reactor.jacket and roles.count("jacket_temperature") < 2:
        which = "a second" if "jacket_temperature" in roles else "a"
        jacket = _sensor("jacket_temperature", unit="degC", noise="0.1 K")
        yield tag("jacket_thermometer", f"Add {which} thermometer in the jacket", jacket)
    wanted = ["jacket_setpoint"] * bool(reactor.jacket) + ["batch_setpoint"] * bool(
        reactor.controller
    )
    if missing := [role for role in wanted if role not in roles]:
        owners = " and the ".join(role.removesuffix("_setpoint") for role in missing)
        sensors = (_sensor(role, unit="degC") for role in missing)
        yield tag("setpoint_tag", f"Give exoguard the set point of the {owners}", *sensors)
    if "stirrer" not in roles:
        yield tag("stirrer_tag", "Give exoguard the stirrer's running signal", _sensor("stirrer"))
    unmetered = {f.part_of or n: f for n, f in reactor.feeds.items() if not reactor.meters[n]}
    if unmetered:
        meters = (
            _sensor("feed_rate", unit="Nm^3/h" if feed.reference else "L/min", feed=name)
            for name, feed in unmetered.items()
        )
        yield tag("feed_meter", "Add a flow meter to each feed", *meters)


def _sensor(measures: str, **keys: str) -> Sensor:
    return Sensor.model_validate({"measures": measures} | keys)


def _of_process(reactor: Reactor) -> Iterator[Remedy]:
    if reactor.feeds:
        yield Remedy("half_dose_rate", "Dose at half the rate", lambda r: _slower(r, 2))
    if (jacket := reactor.jacket) and jacket.min - _COLDER_BY >= _COLDEST:
        yield Remedy("colder_coolant", f"Use a coolant that is {_COLDER_BY:.0f} K colder", _colder)
    if reactor.feeds:
        yield Remedy("quarter_dose_rate", "Dose at a quarter of the rate", lambda r: _slower(r, 4))


def _colder(reactor: Reactor) -> Reactor:
    assert reactor.jacket
    return altered(reactor, jacket=altered(reactor.jacket, min=reactor.jacket.min - _COLDER_BY))


def _slower(reactor: Reactor, times: float) -> Reactor:
    """Learnt ranges belong to the old recipe, so they are dropped."""
    slow = with_faster_feeds(reactor, 1 / times)
    feeds = {n: _less_accumulation(feed, times) for n, feed in slow.feeds.items()}
    return altered(slow, feeds=feeds, normal=None)


def _less_accumulation(feed: Feed, times: float) -> Feed:
    """As for a reaction of first order, in a dose that lasts so many `times` as long."""
    stated = feed.accumulation
    if stated is None and feed.heat:
        stated = tuning.USUAL_ACCUMULATION
    if stated is None or not 1e-3 < stated < 0.999:
        return feed

    def accumulation(turnovers: float) -> float:
        return -math.expm1(-turnovers) / turnovers

    turnovers = brentq(lambda x: accumulation(x) - stated, 1e-6, 1e6)
    return altered(feed, accumulation=accumulation(times * turnovers))
