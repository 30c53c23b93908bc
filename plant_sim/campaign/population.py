"""The batches of a campaign. Each depends on the seed and its number, and on nothing else.

Nothing here runs the supervisor: batches are chosen by what they do when left alone.
"""

import math
from dataclasses import dataclass, replace
from random import Random

from plant_sim.campaign.mishaps import draw_mishap, mishaps
from plant_sim.campaign.outcome import Outcome, classify, final_peak
from plant_sim.campaign.scatter import altered, misfit, scattered
from plant_sim.examples import EXAMPLES
from plant_sim.plant import Plant, Truth
from plant_sim.plant.faults import OpenedLine
from plant_sim.plant.transmitter import Transmission
from plant_sim.plant.turn_round import Changeover
from supervisor.config import Reactor, load_reactor
from supervisor.config.sensors import SWITCHES, THERMOMETERS

_HOURS = {"first-order": 2.0, "autocatalytic": 3.0, "consecutive": 2.0, "semi-batch": 2.0}
CHEMISTRIES = tuple(_HOURS)
# By the batch sheet, without what the operators add at the end.
_PLANT_HOURS = {
    "acylation": 3.5,
    "nitration": 4.25,
    "hydrolysis": 4.25,
    "condensation": 4.0,
    "addition": 3.5,
    "bromination": 4.75,
    "esterification": 4.25,
}
PLANT_CHEMISTRIES = tuple(_PLANT_HOURS)
_PRESSURE_HOURS = {"closed-dosing": 3.5, "gassy": 4.0, "reflux": 3.5, "vacuum-reflux": 3.25}
PRESSURE_CHEMISTRIES = tuple(_PRESSURE_HOURS)
_MIX = {
    Outcome.RECOVERABLE: 0.42,
    Outcome.SAFE: 0.44,
    Outcome.NEAR_LIMIT: 0.07,
    Outcome.UNRECOVERABLE: 0.07,
}
MISFIT_EVERY = 5
_MOST_DRAWS = 150
_HIDDEN_LAG = (2.0, 8.0)  # s, on top of what the file states for a thermometer
_ANALYSER_PERIOD = 60.0
_SPIKES, _LOST, _RESOLUTION = 0.01, 0.05, 0.25


@dataclass(frozen=True)
class Chemistry:
    name: str
    reactor: Reactor
    duration: float
    mechanism: str | None = None
    """The true one; None draws it by the priors."""


def shipped(name: str) -> Chemistry:
    reactor = load_reactor(EXAMPLES / f"{name}.yaml")
    return Chemistry(
        name,
        reactor,
        (_HOURS | _PLANT_HOURS | _PRESSURE_HOURS)[name] * 3600,
        next(iter(reactor.models)),
    )


@dataclass(frozen=True)
class EarlierBatch:
    """A good batch that the same vessel has made before, and the turn-round that follows it."""

    truth: Truth
    duration: float
    changeover: Changeover


@dataclass(frozen=True)
class Case:
    number: int
    chemistry: Chemistry
    truth: Truth
    mechanism: str
    in_bank: bool
    mishap: str
    cause: float
    """When the fault began; zero if the batch's own parameters are all that is wrong."""
    peak: float
    """Unsupervised. That of a runaway is only known to be over the limit."""
    outcome: Outcome
    before: tuple[EarlierBatch, ...] = ()
    """The same supervisor sees these first. They have no effect on the scored batch's truth."""

    @property
    def good(self) -> bool:
        """Safe, and with no fault: nothing but ordinary operation."""
        ordinary = all(isinstance(fault, OpenedLine) for fault in self.truth.faults)
        return self.outcome == Outcome.SAFE and ordinary


def draw_case(chemistry: Chemistry, seed: int, number: int, dirty: bool = False) -> Case:
    """Draws an outcome, then batches until one has it, so that every outcome is well tried."""
    random = Random(f"{seed} {chemistry.name} {number}")
    (wanted,) = random.choices(list(_MIX), list(_MIX.values()))
    for _ in range(_MOST_DRAWS):
        case = _draw(chemistry, number, random)
        if case.outcome == wanted and not _safe_by_luck(case):
            break
    return replace(case, truth=instrumented(case.truth, random, dirty))


def draw_truth(chemistry: Chemistry, number: int, random: Random) -> tuple[Truth, str, bool]:
    """A sound plant, its mechanism's name, and whether that is in the bank."""
    filed = chemistry.reactor
    assert filed.vessel.temperature
    start = filed.vessel.temperature.value
    name = chemistry.mechanism or random.choices([*filed.priors], [*filed.priors.values()])[0]
    parts = {"vessel": filed.vessel, "jacket": filed.jacket}
    parts_drawn = scattered(parts | {"charge": filed.charge, "feeds": filed.feeds}, random, start)
    reactions = tuple(scattered(r, random, start) for r in filed.models[name].reactions)
    in_bank = number % MISFIT_EVERY != MISFIT_EVERY - 1
    if not in_bank:
        name, reactions = misfit(filed, reactions, random, number // MISFIT_EVERY)
    return Truth(altered(filed, **parts_drawn), reactions), name, in_bank


def _draw(chemistry: Chemistry, number: int, random: Random) -> Case:
    filed, duration = chemistry.reactor, chemistry.duration
    limit = filed.vessel.max_temperature
    truth, name, in_bank = draw_truth(chemistry, number, random)

    # One cause to a batch: one that runs away by itself gets no fault on top.
    mishap, cause, peak = "none", 0.0, final_peak(Plant(truth), duration)
    drawn = random.choice(mishaps(filed))
    if peak <= limit and (fault := draw_mishap(drawn, filed, duration, random)):
        truth = replace(truth, faults=(fault,))
        mishap, cause, peak = drawn, fault.at, final_peak(Plant(truth), duration)
    outcome = classify(truth, peak, cause, duration)
    return Case(number, chemistry, truth, name, in_bank, mishap, cause, peak, outcome)


def _safe_by_luck(case: Case) -> bool:
    """A runaway but for a repair that nobody could foresee: acting on it would not be needless."""
    truth = case.truth
    if case.outcome != Outcome.SAFE or all(math.isinf(fault.until) for fault in truth.faults):
        return False
    unrepaired = replace(truth, faults=tuple(altered(f, until=math.inf) for f in truth.faults))
    limit = truth.reactor.vessel.max_temperature
    return final_peak(Plant(unrepaired), case.chemistry.duration) > limit


def instrumented(truth: Truth, random: Random, dirty: bool) -> Truth:
    sensors, instruments = dict(truth.reactor.sensors), {}
    for tag, sensor in truth.reactor.sensors.items():
        how: dict[str, object] = {}
        if sensor.measures in THERMOMETERS:
            in_well = truth.steel and sensor.measures == "temperature"  # whose lag is the steel's
            lag = sensor.lag + (0.0 if in_well else random.uniform(*_HIDDEN_LAG))
            step = _RESOLUTION if dirty else sensor.resolution
            sensors[tag] = altered(sensor, lag=lag, resolution=step)
        elif sensor.measures in truth.reactor.species and not (
            sensor.laboratory or sensor.electrode
        ):
            how["period"] = _ANALYSER_PERIOD
        if dirty:
            how |= {"lost": _LOST, "spikes": _SPIKES * (sensor.measures not in SWITCHES)}
        instruments[tag] = altered(Transmission(), **how)
    reactor = altered(truth.reactor, sensors=sensors)
    return replace(truth, reactor=reactor, instruments=instruments, seed=random.getrandbits(32))
