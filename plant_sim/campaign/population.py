"""The chemistries of a campaign, and the description of one of its batches."""

from dataclasses import dataclass
from functools import cache
from random import Random

from plant_sim.campaign.outcome import Outcome
from plant_sim.campaign.scatter import altered, scattered, unlisted_mechanism
from plant_sim.examples import EXAMPLES
from plant_sim.plant import Truth
from plant_sim.plant.faults import OpenedLine
from plant_sim.plant.operators import Operators
from plant_sim.plant.phases import by_steps
from plant_sim.plant.truth import with_idle_meters
from plant_sim.plant.turn_round import Changeover
from supervisor.config import Reactor, load_reactor
from supervisor.offline.family import with_chemistry

_HOURS = {"first-order": 2.0, "autocatalytic": 3.0, "consecutive": 2.0, "semi-batch": 2.0}
CHEMISTRIES = tuple(_HOURS)
# These are the hours on the batch sheet, without the cool-down and the wash.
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
RECIPES = ("grignard", "hydrogenation", "cold-addition")
"""The recipes of the example `multipurpose`."""
UNLISTED_EVERY = 5
"""One batch in this many follows a mechanism that the reactor file does not list."""


@dataclass(frozen=True)
class Chemistry:
    name: str
    reactor: Reactor
    duration: float
    mechanism: str | None = None
    """The true mechanism. If it is None, one is drawn according to the priors."""
    vessel: Reactor | None = None
    """The file for the supervisor, if `reactor` is one of its recipes or has assumed `models`."""
    recipe: str = ""
    """The name that the recipe tag shows."""

    def lists(self, mechanism: str) -> bool:
        """Whether the supervisor's file has this mechanism."""
        file = self.vessel or self.reactor
        return mechanism in file.recipes.get(self.recipe, file).models


def own(file: Reactor, recipe: str, duration: float) -> Chemistry:
    """One `recipe` of a user's file, or the file itself. Steps give their own `duration`.

    Without a recipe tag an operator chooses the recipe, so the supervisor is given only that one.
    """
    written = file.recipes.get(recipe, file)
    reactor = with_idle_meters(with_chemistry(written), file)
    if reactor.stages:
        duration = by_steps(reactor, Operators()).empties_at
    supervised = file if "recipe" in file.labels.values() else written
    return Chemistry(recipe or file.name, reactor, duration, vessel=supervised, recipe=recipe)


@cache
def _multipurpose() -> Reactor:
    return load_reactor(EXAMPLES / "multipurpose.yaml")


def shipped(name: str) -> Chemistry:
    if name in RECIPES:
        return own(_multipurpose(), name, 0.0)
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
    """When the fault began. For a runaway that the charge causes, it is when the reaction began."""
    peak: float
    """The peak without a supervisor. For a runaway it is only a lower bound."""
    outcome: Outcome
    before: tuple[EarlierBatch, ...] = ()
    """The same supervisor sees these first. They have no effect on the scored batch's truth."""
    changeover: Changeover | None = None
    """The turn-round that follows it, if the same supervisor goes on to another batch."""
    tag_fault: str = "none"
    """A fault of the recipe, phase or batch id tag, which comes on top of `fault`."""

    @property
    def good(self) -> bool:
        """Whether the batch is safe and has no fault. Inerting and sampling are not faults."""
        ordinary = all(isinstance(fault, OpenedLine) for fault in self.truth.faults)
        return self.outcome == Outcome.SAFE and ordinary


def draw_truth(chemistry: Chemistry, number: int, random: Random) -> tuple[Truth, str, bool]:
    """A plant without faults, the name of its mechanism, and whether the file lists that."""
    nominal = chemistry.reactor
    assert nominal.vessel.temperature
    start = nominal.vessel.temperature.value
    name = chemistry.mechanism or random.choices([*nominal.priors], [*nominal.priors.values()])[0]
    parts = {"vessel": nominal.vessel, "jacket": nominal.jacket}
    parts_drawn = scattered(
        parts | {"charge": nominal.charge, "feeds": nominal.feeds}, random, start
    )
    reactions = tuple(scattered(r, random, start) for r in nominal.models[name].reactions)
    if number % UNLISTED_EVERY == UNLISTED_EVERY - 1:
        name, reactions = unlisted_mechanism(nominal, reactions, random, number // UNLISTED_EVERY)
    truth = Truth(altered(nominal, **parts_drawn), reactions, recipe=chemistry.recipe)
    return truth, name, chemistry.lists(name)
