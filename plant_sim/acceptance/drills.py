"""The acceptance drills. Each begins and ends with the permit given."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from plant_sim.acceptance.rig import TOLERANCE, Rig, State
from plant_sim.drills.reports import Finished
from supervisor.config.sensors import LABELS, SWITCHES
from supervisor.config.units import duration
from supervisor.edge.gateway.delivery import HEARTBEAT_WRAPS
from supervisor.offline.report import Check, Verdict

_IN_FLIGHT = 1.0  # s for the last fresh heartbeat to reach the PLC's program
_OF_THE_RECIPE = (*LABELS, *SWITCHES, "batch_setpoint")
"""The PLC may have its own values of these, in place of the field's."""


def _cap(rig: Rig, share: float, feeds_stopped: bool = False) -> State:
    """A set point that is this share of the way from the PLC's own to the lowest."""
    return State(rig.own - share * (rig.own - rig.jacket.min), feeds_stopped)


def _asked(rig: Rig, when: str, state: State) -> Check:
    rig.send(state)
    return rig.reaches(when, state)


def _cooling(rig: Rig) -> tuple[State, Check]:
    state = _cap(rig, 0.75, feeds_stopped=True)
    return state, _asked(rig, "When exoguard asks for cooling", state)


def _permit_shown(rig: Rig, given: bool) -> Iterator[Check]:
    for tag in rig.sensors("permit")[:1]:
        demand = f"{tag} must show that the permit is {'on' if given else 'off'}"
        yield rig.soon(demand, lambda: rig.permit_is(given), lambda: "it did not")


def _signals(rig: Rig) -> Iterator[Check]:
    def found(tag: str) -> str:
        if not (point := rig.channel.points.get(tag)):
            return "nothing had come"
        return f"it read {point.value}" if point.good else "its quality was bad"

    def is_good(tag: str) -> bool:
        return tag in rig.channel.points and rig.channel.points[tag].good

    for tag, sensor in rig.reactor.sensors.items():
        if sensor.laboratory:
            continue
        demand, holds = f"{tag} must arrive with good quality", is_good
        if tag in rig.wiring.sensors and sensor.measures not in _OF_THE_RECIPE:
            served = float(rig.wiring.image.inputs[tag][0])
            demand = f"{tag} must read {served:.4g} {sensor.unit.text}, as the field does"
            holds = rig.reads_as_served
        yield rig.soon(demand, partial(holds, tag), partial(found, tag))


def _low_select(rig: Rig) -> Iterator[Check]:
    cap = _cap(rig, 0.5)
    rig.send(cap)
    rig.give_permit(cap)
    yield from _permit_shown(rig, True)
    yield rig.reaches("When exoguard asks for less than the PLC's own set point", cap)
    for tag in rig.sensors("jacket_setpoint"):
        yield _setpoint_shown(rig, tag, cap.jacket)
    if tag := rig.reactor.gateway.read_back.get("heartbeat", ""):
        yield _heartbeat_shown(rig, tag)
    rig.send(None)
    yield rig.reaches("When exoguard releases the cap", State(rig.own))
    rig.send(State(rig.jacket.max))
    when = f"When exoguard asks for {rig.degrees(rig.jacket.max)}"
    yield rig.keeps(when, State(rig.own), rig.response)


def _heartbeat_shown(rig: Rig, tag: str) -> Check:
    first = rig.heartbeat

    def follows() -> bool:
        return first < rig.channel.read_backs.get(tag, -1) % HEARTBEAT_WRAPS <= rig.heartbeat

    return rig.soon(f"{tag} must follow the heartbeat", follows, lambda: "it did not")


def _setpoint_shown(rig: Rig, tag: str, kelvin: float) -> Check:
    def found() -> str:
        return "it was bad" if (k := rig.reading(tag)) is None else f"it read {rig.degrees(k)}"

    demand = f"{tag} must show the set point in force"
    return rig.soon(demand, lambda: abs((rig.reading(tag) or 0.0) - kelvin) <= TOLERANCE, found)


def _clamp(rig: Rig) -> Iterator[Check]:
    lowest = State(rig.jacket.min)
    yield _asked(rig, "When exoguard asks for full cooling", lowest)
    rig.send(State(rig.jacket.min - 5))
    yield rig.keeps("When it asks for 5 K less than that", lowest, rig.response)


def _feed_stop(rig: Rig) -> Iterator[Check]:
    rig.send(State(rig.jacket.max, feeds_stopped=True))
    yield rig.reaches("When exoguard stops the feeds", State(rig.own, feeds_stopped=True))
    rig.send(None)
    yield rig.reaches("When it releases them", State(rig.own))


def _permit(rig: Rig) -> Iterator[Check]:
    cooling, check = _cooling(rig)
    yield check
    rig.withdraw_permit(own := State(rig.own))
    yield from _permit_shown(rig, False)
    yield rig.reaches("When the operator withdraws the permit", own)
    yield rig.keeps("While exoguard still asks for cooling", own, rig.response)
    rig.give_permit(cooling)
    yield rig.reaches("When the operator gives the permit back", cooling)


def _stale(rig: Rig) -> Iterator[Check]:
    def after_cooling() -> Iterator[Check]:
        yield _asked(rig, "When a fresh command asks for it", _cap(rig, 0.25))
        yield _cooling(rig)[1]
        rig.fall_silent()
        rig.wait(min(_IN_FLIGHT, rig.watchdog / 4))

    cooling = _cap(rig, 0.75, feeds_stopped=True)
    yield from after_cooling()
    rig.send(None, heartbeat=rig.heartbeat)
    yield rig.keeps("When a release comes with the old heartbeat", cooling, rig.pause)
    if rig.can_expire:
        rig.send(cooling)
        rig.wait(rig.watchdog + 2 * rig.response, lambda: rig.old_moment() is not None)
        yield from after_cooling()
        rig.send(None, expired=True)
        when = f"When a release comes that is {duration(2 * rig.response)} old"
        yield rig.keeps(when, cooling, rig.pause)


def _outage(rig: Rig, writes: bool) -> Iterator[Check]:
    def interrupt(state: State) -> None:
        if writes:
            rig.send(state, heartbeat=rig.heartbeat)
        else:
            rig.fall_silent()

    what = "the heartbeat stands still" if writes else "nothing is sent"
    yield _asked(rig, "When exoguard asks for cooling", first := _cap(rig, 0.25))
    interrupt(first)
    yield rig.keeps(f"While {what} for half of the watchdog's time", first, rig.watchdog / 2)
    yield _asked(rig, "When commands then resume", cooling := _cap(rig, 0.75, feeds_stopped=True))
    interrupt(cooling)
    when = f"While {what} for longer than the watchdog's time"
    yield rig.keeps(when, cooling, rig.watchdog + rig.pause)
    yield from _permit_shown(rig, False)
    rig.send(None)
    yield rig.keeps("When a release arrives after the shed", cooling, rig.response)
    rig.give_permit(State(rig.own))
    yield rig.reaches("When the operator gives the permit", State(rig.own))


def _heartbeat(rig: Rig) -> Iterator[Check]:
    rig.fall_silent()
    rig.wait(min(_IN_FLIGHT, rig.watchdog / 4))
    changes = {"jumps ahead": HEARTBEAT_WRAPS - 1, "wraps": 0, "goes on": 900, "jumps back": 7}
    for number, (verb, beat) in enumerate(changes.items()):
        rig.send(state := _cap(rig, 0.75 if number % 2 else 0.25), heartbeat=beat)
        yield rig.reaches(f"When the heartbeat {verb} to {beat}", state)


def _thermometer(rig: Rig) -> Iterator[Check]:
    cooling, check = _cooling(rig)
    yield check
    tag, channel = rig.thermometer, rig.channel
    rig.wiring.image.fail(tag)
    if not rig.reactor.gateway.by_exception:  # then silence is as good as a bad quality
        rig.wait(rig.response, lambda: rig.reading(tag) is None)
        channel.points.pop(tag, None)
    rig.wait(rig.response, lambda: tag in channel.points and rig.reading(tag) is None)
    point, sensor = channel.points.get(tag), rig.reactor.sensors[tag]
    hidden = point is not None and point.good and not sensor.is_error_code(point.value)
    found = "it still did" if hidden else "it did not"
    yield Check(f"When {tag} fails, it must not arrive as a good reading: {found}", not hidden)
    yield rig.keeps("Meanwhile", cooling, rig.pause)


class Drill(NamedTuple):
    description: str
    checks: Callable[[Rig], Iterator[Check]]


DRILLS = {
    "signals": Drill("Every sensor reaches exoguard, with the field's value", _signals),
    "low-select": Drill("The jacket follows a cap, and exoguard cannot heat", _low_select),
    "clamp": Drill("Full cooling reaches jacket.min, and nothing goes under it", _clamp),
    "feed-stop": Drill("Every feed valve closes, and opens again", _feed_stop),
    "permit": Drill("Commands are obeyed only with the permit", _permit),
    "stale-command": Drill("A command that is not fresh releases nothing", _stale),
    "watchdog": Drill(
        "A heartbeat that stands still sheds the loop", partial(_outage, writes=True)
    ),
    "link-loss": Drill(
        "Silence sheds the loop, and the cooling stays", partial(_outage, writes=False)
    ),
    "heartbeat": Drill("Any change of the heartbeat counts", _heartbeat),
    "thermometer": Drill("A failed thermometer shows, and the cooling stays", _thermometer),
}


def run_drills(rig: Rig) -> Iterator[Finished]:
    """Without a working low select, the later drills could show nothing, so they fail unrun."""
    obeys, failed = True, False
    for name, drill in DRILLS.items():
        if name == "feed-stop" and not rig.stops_feeds:
            continue
        if not obeys:
            check = Check("Not run, because the drill low-select has failed", False)
            yield Finished(name, drill.description, Verdict(False, check.text, [check]), 0.0)
            continue
        began = rig.channel.now
        if failed and name != "low-select":  # The PLC may have been left without the permit.
            rig.send(cap := _cap(rig, 0.5))
            rig.give_permit(cap)
        checks = list(drill.checks(rig))
        failures = [check.text for check in checks if not check.passed]
        failed = bool(failures)
        obeys = not (failed and name == "low-select")
        verdict = Verdict(not failed, failures[0] if failed else "As required", checks)
        yield Finished(name, drill.description, verdict, rig.channel.now - began)
    rig.fall_silent()
    rig.withdraw_permit(State(rig.own))  # No cap of the test's may stay in the PLC.
