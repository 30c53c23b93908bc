"""Gives each plant of a campaign a history, from which its reactor file is learnt."""

import json
from dataclasses import replace
from random import Random
from typing import Any

from plant_sim.campaign.population import Case, Chemistry
from plant_sim.campaign.practice import HOUR, MINUTE, draw_operators
from plant_sim.campaign.scatter import altered
from plant_sim.loop import scans
from plant_sim.plant import Plant, Truth
from plant_sim.plant.conditions import Stage
from supervisor.config import InputError, Reactor
from supervisor.config.document import Document
from supervisor.config.units import Uncertain
from supervisor.offline.learn.study import Learnt, Study
from supervisor.offline.recorded import RecordedBatch

# The standard deviations between the batches of one plant, as shares. They are judgement.
_RATE, _UA, _AMOUNTS = 0.1, 0.05, 0.015
_PERIOD = 30.0  # s between scans, of which the historian keeps every second
_LONGEST_WAIT, _LONGEST_DELAY = 20 * MINUTE, 8 * HOUR


def _varied(truth: Truth, random: Random) -> Truth:
    def times(value: Uncertain, spread: float) -> Uncertain:
        return value.times(random.lognormvariate(0.0, spread))

    reactor, faster = truth.reactor, random.lognormvariate(0.0, _RATE)
    vessel = altered(reactor.vessel, ua=reactor.vessel.ua and times(reactor.vessel.ua, _UA))
    charge = {name: times(amount, _AMOUNTS) for name, amount in reactor.charge.items()}
    feeds = {name: altered(f, rate=times(f.rate, _AMOUNTS)) for name, f in reactor.feeds.items()}
    reactions = tuple(
        altered(
            r,
            **{
                "k" if r.k else "pre_exponential": replace(
                    r.constant, quantity=r.constant.quantity.times(faster)
                )
            },
        )
        for r in truth.reactions
    )
    reactor = altered(reactor, vessel=vessel, charge=charge, feeds=feeds)
    return replace(truth, reactor=reactor, reactions=reactions)


def recorded_history(
    chemistry: Chemistry, case: Case, count: int, seed: int
) -> list[RecordedBatch]:
    """Unsupervised batches with no fault. One that passes its limit is drawn again.

    The plant's average differs from the scored batch as much as it does from any other.
    """
    random = Random(f"history {seed} {chemistry.name} {case.number}")
    average, batches = (
        _varied(replace(case.truth, faults=(), period=_PERIOD), random),
        list[RecordedBatch](),
    )
    for _ in range(2 * count):
        operators = draw_operators(chemistry.reactor, chemistry.duration, random)
        operators = altered(operators, late=operators.late % _LONGEST_WAIT)
        plant = Plant(
            replace(_varied(average, random), operators=operators, seed=random.getrandbits(32))
        )
        limit, rows = chemistry.reactor.vessel.max_temperature, []
        for samples in scans(
            plant, chemistry.duration + _LONGEST_DELAY * bool(operators.cool_down)
        ):
            rows.append((plant.time, {sample.sensor: sample.value for sample in samples}))
            if plant.stage == Stage.FINISHED or plant.worst > limit:
                break
        if plant.worst <= limit:
            batches.append(RecordedBatch(str(len(batches) + 1), None, None, rows[::2]))
        if len(batches) == count:
            break
    return batches


def file_text(text: str, reactor: Reactor) -> str:
    """The chemistry's file, with the sensors of `reactor`, and its heats if it has no `models`."""
    raw = Document(text, reactor.name).data
    unused = () if reactor.models else reactor.species
    tags = [tag for tag, sensor in reactor.sensors.items() if sensor.measures not in unused]
    raw["sensors"] = {tag: raw["sensors"][tag] for tag in tags}
    raw["control"] = raw.get("control", {}) | {"mode": reactor.control.mode}
    if not reactor.models:
        raw = {key: value for key, value in raw.items() if key not in ("models", "charge")}
        parts: list[tuple[Any, Uncertain | None, float | None]]
        parts = [(raw["vessel"], reactor.vessel.heat, None)]
        parts += [(raw["feeds"][name], f.heat, f.accumulation) for name, f in reactor.feeds.items()]
        for section, heat, accumulation in parts:
            section.pop("concentrations", None)
            if heat:
                section["heat"] = f"{heat.value:e} J/m^3 +- {heat.sd:e} J/m^3"
            if heat and accumulation is not None:
                section["accumulation"] = f"{accumulation:.2%}"
    return json.dumps(raw, indent=1, ensure_ascii=False)


def learnt_from(text: str, history: list[RecordedBatch]) -> Learnt | None:
    """None if `learn` refuses the history."""
    try:
        return Study(text, "the campaign's file").learn(history)
    except InputError:
        return None
