"""The failures that an assessment plays. Their sizes are fixed, so that reports can be compared."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from plant_sim.campaign.fault_sampler import Span, make_fault, under_vacuum
from plant_sim.campaign.practice import MINUTE
from plant_sim.campaign.scatter import altered
from plant_sim.plant.faults import Fault
from plant_sim.plant.sensor_faults import Amount
from supervisor.config import Reactor
from supervisor.config.equipment import Feed
from supervisor.config.sensors import THERMOMETERS
from supervisor.config.units import ATMOSPHERE, Uncertain


class When(Enum):
    ANY_STEP = auto()
    DOSING = auto()
    START_OF_DOSE = auto()
    END_OF_DOSE = auto()
    START_OF_BATCH = auto()


class Occasion(NamedTuple):
    at: float
    step: Span
    """When the step runs in the same batch without the failure."""


@dataclass(frozen=True)
class Failure:
    name: str
    deviation: str
    """As a HAZOP worksheet has it."""
    cause: str
    """What is simulated, as a clause."""
    when: When
    faults: Callable[[Occasion], Sequence[Fault]] = lambda _: ()
    change: Callable[[Reactor, str], Reactor] | None = None
    """Gives the true reactor, from the step's name, if the batch differs from its start."""
    demands: tuple[str, ...] = ()
    """A failure of the protection does no harm by itself. It is played together with the first
    of these failures that exoguard otherwise holds."""
    applies: Callable[[Reactor, str], bool] = lambda reactor, step: True
    advice: str = ""
    """For a failure that no change to the reactor file can cover."""


NO_FAILURE = "no_failure"
_OF_COOLING = ("less_cooling", "no_cooling", "setpoint_high", "late_cooling", "heating_leak")
_OF_DOSING = ("stalled_reaction", "faster_feed", "setpoint_low")
_OF_STIRRING = ("stirrer_restarted", "no_stirring")
_OF_CONDENSER = ("no_condenser",)
_DEMANDS_BY_ROLE = {
    **dict.fromkeys(("feed_rate", "feed_amount", "batch_amount"), _OF_DOSING),
    **dict.fromkeys(("condenser_duty", "condenser_flow"), _OF_CONDENSER),
    **dict.fromkeys(("condenser_inlet", "condenser_outlet"), _OF_CONDENSER),
    **dict.fromkeys(("batch_setpoint", "jacket_setpoint"), ("setpoint_high",)),
    "stirrer": _OF_STIRRING,
}


def failures_of(reactor: Reactor) -> dict[str, Failure]:
    """By name, all that can happen to this recipe with its equipment."""
    groups = (_of_charge, _of_cooling, _of_dosing, _of_sensors, _of_commands)
    return {failure.name: failure for group in groups for failure in group(reactor)}


def _single(kind: str, **values: Any) -> Callable[[Occasion], list[Fault]]:
    return lambda occasion: [make_fault(kind, occasion.at, **values)]


def _of_charge(reactor: Reactor) -> Iterator[Failure]:
    start = When.START_OF_BATCH
    yield Failure(NO_FAILURE, "No failure", "the recipe runs as it is written", start)
    yield Failure(
        "more_reactant",
        "More reactant",
        "the charge and the feeds hold 25 % more reactant",
        start,
        change=lambda true, _: _stronger(true, 1.25),
    )
    if reactor.feeds and not reactor.vessel.overflow:
        yield Failure(
            "less_charge",
            "Less charge",
            "only 70 % of the charge is in the vessel, and the doses are full",
            start,
            change=lambda true, _: _smaller_charge(true, 0.7),
        )
    yield Failure(
        "more_catalyst",
        "More catalyst",
        "too much catalyst makes the reaction three times as fast",
        start,
        _single("changed_activity", to=3.0),
    )
    if reactor.feeds:
        yield Failure(
            "less_catalyst",
            "Less catalyst",
            "too little catalyst slows the reaction to a fifth",
            start,
            _single("changed_activity", to=0.2),
        )


def _of_cooling(reactor: Reactor) -> Iterator[Failure]:
    always = When.ANY_STEP
    if reactor.condenser and not reactor.vessel.closed:
        cause = "the condenser loses its coolant"
        yield Failure("no_condenser", "No condensing", cause, always, _single("condenser_loss"))
        if under_vacuum(reactor):
            leak = _single("lost_vacuum", to=ATMOSPHERE, lag=3 * MINUTE)
            yield Failure("no_vacuum", "No vacuum", "air leaks into the vessel", always, leak)
    if not reactor.jacket:
        return
    yield Failure(
        "no_cooling",
        "No cooling",
        "all heat transfer to the jacket is lost",
        always,
        _single("cooling_loss"),
    )
    yield Failure(
        "less_cooling",
        "Less cooling",
        "heat transfer falls to 40 % within 10 min",
        always,
        _single("cooling_loss", remaining=0.4, over=10 * MINUTE),
    )
    yield Failure(
        "late_cooling",
        "Late cooling",
        "the jacket's valve sticks for 30 min",
        always,
        lambda o: [make_fault("stuck_jacket_valve", o.at, until=o.at + 30 * MINUTE)],
    )
    yield Failure(
        "heating_leak",
        "Unwanted heating",
        "a leaking valve makes the jacket 30 K warmer than its set point",
        always,
        _single("steam_leak", by=30.0, over=5 * MINUTE),
    )
    yield Failure(
        "no_stirring",
        "No stirring",
        "the stirrer stops, which leaves 20 % of the heat transfer",
        always,
        _single("stirrer_failure", remaining=0.2),
    )
    yield Failure(
        "setpoint_high",
        "Higher set point",
        "the set point is entered 20 K too high",
        always,
        _single("wrong_setpoint", by=20.0),
    )


def _of_dosing(reactor: Reactor) -> Iterator[Failure]:
    if not reactor.feeds:
        return
    yield Failure(
        "faster_feed",
        "Faster feed",
        "the feed runs at three times its rate",
        When.DOSING,
        _single("wrong_feed_rate", to=3.0),
    )
    yield Failure(
        "more_feed",
        "More feed",
        "the feed runs on until 150 % of the dose is in",
        When.END_OF_DOSE,
        change=lambda true, step: _with_feeds(true, step, lambda f: {"volume": 1.5 * f.volume}),
        applies=lambda true, step: all(math.isfinite(f.volume) for f in true.feeds.values()),
    )
    yield Failure(
        "colder_feed",
        "Colder feed",
        "the feed is 20 K colder",
        When.START_OF_DOSE,
        change=lambda true, step: _with_feeds(
            true, step, lambda feed: {"temperature": feed.temperature - 20.0}
        ),
    )
    # A gas that is not taken up stops flowing, so only a liquid accumulates in a stall.
    yield Failure(
        "stalled_reaction",
        "No reaction",
        "the reaction stalls for half of the dosing time, and then starts again",
        When.DOSING,
        lambda o: [_stall(o, wakes_over=10 * MINUTE)],
        applies=_doses_liquid,
    )
    yield Failure(
        "no_initiation",
        "No initiation",
        "the reaction does not start until half of the feed is in",
        When.START_OF_DOSE,
        _single("no_initiation", starts_after=0.5),
        applies=lambda true, step: any(s.initiation and s.phase == step for s in true.stages),
    )
    if not reactor.jacket:
        return
    yield Failure(
        "stirrer_restarted",
        "Late stirring",
        "the stirrer and the reaction stop for half of the dosing time, and start again at once",
        When.DOSING,
        lambda o: [
            stall := _stall(o, wakes_over=0.0),
            make_fault("stirrer_failure", o.at, until=stall.until, remaining=0.2),
        ],
        applies=_doses_liquid,
    )
    yield Failure(
        "setpoint_low",
        "Lower set point",
        "the set point is 20 K too low during the dose, and is then corrected",
        When.START_OF_DOSE,
        lambda o: [make_fault("wrong_setpoint", o.at, until=o.step.end, by=-20.0)],
    )


def _of_sensors(reactor: Reactor) -> Iterator[Failure]:
    """The DCS's controller is taken to act on the first thermometer of the batch."""
    controlling = reactor.primary_sensors[0] if reactor.controller else None
    for tag, sensor in reactor.sensors.items():
        modes: list[tuple[str, str, str, dict[str, Any]]] = []
        if tag not in reactor.labels:
            modes.append(("frozen", "freeze", "freezes at its last value", {}))
        if sensor.measures in THERMOMETERS:
            room = {"to": Amount(reactor.vessel.ambient, sensor.unit)}
            modes.append(("detached", "detached", "comes out of its pocket into the room", room))
        modes.append(("lost", "dropout", "sends no more readings", {}))
        shared = tag == controlling
        demands = () if shared else _DEMANDS_BY_ROLE.get(sensor.measures, ()) + _any_demand()
        role = sensor.measures.replace("_", " ")
        for mode, kind, words, values in modes:
            yield Failure(
                f"{mode}:{tag}",
                f"{tag} {mode}",
                f"{tag} ({role}{', which the control system acts on' * shared}) {words}",
                When.ANY_STEP,
                _single(kind, sensor=tag, used_by_dcs=shared, **values),
                demands=demands,
            )


def _of_commands(reactor: Reactor) -> Iterator[Failure]:
    if reactor.feeds:
        yield Failure(
            "feed_valve_stuck",
            "Feed valve stuck open",
            "the feed valve does not close on a command",
            When.ANY_STEP,
            _single("stuck_feed_valve"),
            advice="Let a second valve, or the pump, stop the feed too",
            demands=_any_demand(),
        )
    yield Failure(
        "link_lost",
        "Link lost",
        "the commands of exoguard no longer reach the control system",
        When.ANY_STEP,
        _single("link_loss"),
        advice="Keep an interlock in the control system, and a watchdog on the commands",
        demands=_any_demand(),
    )


def _any_demand() -> tuple[str, ...]:
    return (*_OF_COOLING, *_OF_DOSING, *_OF_STIRRING, *_OF_CONDENSER)


def _stall(occasion: Occasion, wakes_over: float) -> Fault:
    until = occasion.at + (occasion.step.end - occasion.step.start) / 2
    return make_fault("stall", occasion.at, until=until, remaining=0.02, wakes_over=wakes_over)


def _dosed_in(reactor: Reactor, step: str) -> list[str]:
    names = list(reactor.feeds)
    in_step = [names[s.feed] for s in reactor.stages if s.phase == step and s.feed is not None]
    return in_step if reactor.stages else names


def _doses_liquid(reactor: Reactor, step: str) -> bool:
    return any(reactor.feeds[name].liquid for name in _dosed_in(reactor, step))


def _with_feeds(reactor: Reactor, step: str, changes: Callable[[Feed], dict[str, Any]]) -> Reactor:
    feeds = reactor.feeds
    changed = {n: altered(feeds[n], **changes(feeds[n])) for n in _dosed_in(reactor, step)}
    return altered(reactor, feeds=feeds | changed)


def _stronger(reactor: Reactor, factor: float) -> Reactor:
    def scaled(amounts: dict[str, Uncertain]) -> dict[str, Uncertain]:
        return {species: amount.times(factor) for species, amount in amounts.items()}

    feeds = {
        n: altered(f, concentrations=scaled(f.concentrations)) for n, f in reactor.feeds.items()
    }
    return altered(reactor, charge=scaled(reactor.charge), feeds=feeds)


def _smaller_charge(reactor: Reactor, share: float) -> Reactor:
    """The wetted area falls with the level, as it grows with a dose."""
    vessel = reactor.vessel
    wetted = 1 + vessel.area_growth * (share - 1)
    smaller = altered(
        vessel,
        volume=share * (vessel.volume or 1.0),
        ua=vessel.ua and vessel.ua.times(wetted),
        area_growth=vessel.area_growth * share / wetted,
    )
    return altered(reactor, vessel=smaller)
