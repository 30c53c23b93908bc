"""The microreactor's two faults, each followed from one wall thermometer."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plant_sim.examples import EXAMPLES
from plant_sim.plant import Plant, Truth
from plant_sim.plant.faults import EQUIPMENT_FAULTS
from supervisor.config import Reactor, parse_reactor
from supervisor.estimation.bank import Bank, Rival
from supervisor.estimation.filters.family import make_filter
from supervisor.estimation.filters.protocol import Step
from supervisor.estimation.hypotheses import merged
from supervisor.model.build import build_models
from supervisor.model.recipe import Recipe
from supervisor.model.state_space import Array
from supervisor.offline.placement.candidates import candidates

BEFORE = 30.0  # seconds of healthy readings
FAULTED = 0.8
MEMBERS = 100


@dataclass(frozen=True)
class Case:
    name: str
    key: str
    fault: dict[str, str]
    ramp: float
    """Seconds over which the fault grows."""
    duration: float
    interval: float
    best: str
    other: str
    """The paper's best position, and the one that it compares with it."""

    @cached_property
    def reactor(self) -> Reactor:
        """The example, with this parameter alone in doubt and a thermometer at every candidate."""
        text = (EXAMPLES / "microreactor.yaml").read_text(encoding="utf-8")
        if self.key.startswith("feeds."):
            text = text.replace("1/s +- 5%", "1/s").replace("mL/min", "mL/min +- 5%")
        reactor = parse_reactor(text)
        return reactor.model_copy(update={"sensors": candidates(reactor)})

    @property
    def times(self) -> Array:
        """From the fault's onset."""
        return np.arange(-BEFORE, self.duration + self.interval / 2, self.interval)

    def truth(self) -> Array:
        return np.interp(self.times, [0.0, self.ramp or 1e-9], [1.0, FAULTED])


CATALYST = Case(
    "catalyst activity",
    "reactions.1.pre_exponential",
    {"fault": "changed_activity", "reaction": "1"},
    ramp=0.0,
    duration=60.0,
    interval=1.0,
    best="0.117 m",
    other="0.413 m",
)
BLOCKAGE = Case(
    "velocity",
    "feeds.gas.rate",
    {"fault": "wrong_feed_rate"},
    ramp=500.0,
    duration=700.0,
    interval=5.0,
    best="0.413 m",
    other="0.0302 m",
)


class Track(NamedTuple):
    estimates: Array
    detection: float
    """Seconds from the onset until the estimate is halfway down; infinite if it never is."""


def wall_temperatures(case: Case) -> dict[str, Array]:
    """What each thermometer would read without noise."""
    reactor = case.reactor
    entry = {**case.fault, "to": f"{FAULTED:.0%}", "at": f"{BEFORE} s", "over": f"{case.ramp} s"}
    fault = EQUIPMENT_FAULTS[entry["fault"]].model_validate(entry)
    plant = Plant(Truth(reactor, reactor.models["paper"].reactions, (fault,), period=case.interval))
    rows = []
    for time in case.times:
        plant.advance(time + BEFORE)
        rows.append([plant.sense(tag) for tag in reactor.sensors])
    return dict(zip(reactor.sensors, np.array(rows).T, strict=True))


def follow(case: Case, wall: dict[str, Array], position: str, kind: str, seed: int) -> Track:
    """One filter, in a bank as the supervisor runs it, on one noisy thermometer."""
    reactor = case.reactor
    model, recipe = build_models(reactor)["paper"], Recipe(reactor)
    tag = next(tag for tag in wall if f" {position} " in tag)
    noise = reactor.sensors[tag].noise
    assert noise
    readings = wall[tag] + np.random.default_rng(seed).normal(0.0, noise, len(case.times))
    variances = tuple(noise**2 * (channel == tag) for channel in model.channels)
    filter_ = make_filter(kind, model.space, MEMBERS, seed)
    bank = Bank([Rival(model.space, filter_, 1.0, model.shared, model.faults)])
    parameter = next(p for p in model.parameters if p.key == case.key)
    inputs, found = recipe.inputs(recipe.start, None, False), []
    state = bank.start
    for reading in readings:
        step = Step(case.interval, inputs, (reading,) * len(variances), variances)
        state = bank.update(state, [step])
        found.append(parameter.ratio(*merged(bank.posterior(state, 0)))[0])
    estimates = np.array(found)
    seen = case.times[(case.times > 0) & (estimates < (1 + FAULTED) / 2)]
    return Track(estimates, float(seen.min(initial=np.inf)))
