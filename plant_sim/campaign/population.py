"""The chemistries of a campaign, and the description of one of its batches."""

from dataclasses import dataclass
from random import Random

from plant_sim.campaign.outcome import Outcome
from plant_sim.campaign.scatter import altered, misfit, scattered
from plant_sim.examples import EXAMPLES
from plant_sim.plant import Truth
from plant_sim.plant.faults import OpenedLine
from plant_sim.plant.turn_round import Changeover
from supervisor.config import Reactor, load_reactor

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
STALL_CHEMISTRIES = ("acylation", "nitration", "addition")
MISFIT_EVERY = 5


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
    fault: str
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
