"""Runs a campaign in one process, on several cores or on a Dask cluster, with equal results."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import chain, pairwise

from plant_sim.campaign.batch_sampler import draw_plant_case, draw_single_batch, draw_stall_case
from plant_sim.campaign.interlock import InterlockTrial, run_interlock
from plant_sim.campaign.learning import file_text, learnt_from, recorded_history
from plant_sim.campaign.multipurpose import SERIES, draw_multipurpose_case, place_in_turn
from plant_sim.campaign.outcome import Outcome
from plant_sim.campaign.own_file import OwnReactor
from plant_sim.campaign.population import (
    CHEMISTRIES,
    PLANT_CHEMISTRIES,
    PRESSURE_CHEMISTRIES,
    RECIPES,
    STALL_CHEMISTRIES,
    UNLISTED_EVERY,
    Case,
    Chemistry,
    own,
    shipped,
)
from plant_sim.campaign.rivals import Scores, score_rivals
from plant_sim.campaign.trial import (
    Supervision,
    Trial,
    Watcher,
    as_measured,
    as_supervised,
    run_in_series,
    run_trial,
)
from plant_sim.examples import EXAMPLES
from supervisor import Supervisor
from supervisor.config import InputError, Reactor
from supervisor.config.errors import suggest
from supervisor.model.kernel import machine_code
from supervisor.offline.learn.study import Learnt
from supervisor.offline.parallel import in_order

MULTIPURPOSE = "multipurpose"
POPULATIONS: dict[str, tuple[Callable[[Chemistry, int, int, bool], Case], tuple[str, ...]]] = {
    "ideal": (partial(draw_single_batch, ideal=True), CHEMISTRIES),
    "plant": (draw_plant_case, PLANT_CHEMISTRIES),
    "stalls": (draw_stall_case, STALL_CHEMISTRIES),
    "pressure": (draw_single_batch, PRESSURE_CHEMISTRIES),
    MULTIPURPOSE: (draw_multipurpose_case, RECIPES),
}
"""For each population, the function that draws a batch, and the default chemistries."""


@lru_cache(maxsize=8)
def _load(chemistry: str | OwnReactor) -> Chemistry:
    if isinstance(chemistry, str):
        return shipped(chemistry)
    return own(chemistry.parsed, chemistry.recipe, chemistry.duration)


@lru_cache(maxsize=16)
def _with_kinetics(
    chemistry: str | OwnReactor, temperature_only: bool, recipe_tags: bool
) -> Reactor:
    loaded = _load(chemistry)
    return as_supervised(loaded.vessel or loaded.reactor, temperature_only, recipe_tags)


@lru_cache(maxsize=16)
def _without_kinetics(
    chemistry: str | OwnReactor, temperature_only: bool, recipe_tags: bool
) -> Reactor:
    return as_measured(_with_kinetics(chemistry, temperature_only, recipe_tags))


@lru_cache(maxsize=16)
def _compile(
    chemistry: str | OwnReactor, temperature_only: bool, recipe_tags: bool, kinetics: bool
) -> None:
    file = _with_kinetics if kinetics else _without_kinetics
    reactor = file(chemistry, temperature_only, recipe_tags)
    with machine_code(build=True):
        for each in reactor.recipes.values() or [reactor]:
            Supervisor(each)


@dataclass(frozen=True)
class Result:
    number: int
    chemistry: str
    mechanism: str
    in_bank: bool
    fault: str
    cause: float
    limit: float
    peak_unsupervised: float
    outcome: Outcome
    trial: Trial
    rivals: Scores
    good: bool
    late: float
    seed: int
    interlock: InterlockTrial | None
    tag_fault: str = "none"
    in_steps: bool = False

    @property
    def disturbed_by_interlock(self) -> bool:
        tripped = self.interlock is not None and self.interlock.tripped_at is not None
        return self.outcome == Outcome.SAFE and tripped

    @property
    def needless(self) -> bool:
        return self.outcome == Outcome.SAFE and self.trial.acted_at is not None

    @property
    def lost_only_supervised(self) -> bool:
        """Whether the batch passed its limit only because it was supervised."""
        return self.trial.lost and self.outcome in (Outcome.SAFE, Outcome.NEAR_LIMIT)


@dataclass(frozen=True)
class Campaign:
    seed: int = 0
    chemistries: tuple[str | OwnReactor, ...] = ()
    """By default those of the population."""
    temperature_only: bool = False
    dirty: bool = False
    rivals: bool = True
    population: str = "ideal"
    recipe_tags: bool = True
    compiled: bool = False
    """Compile the models where there is a C compiler. It changes no result."""
    kinetics: bool = True
    """Without kinetics, the supervisor has only a calorimeter's figures."""
    interlock: bool = True
    """Also run each batch under a plain high-temperature interlock."""
    history: int = 0
    """So many earlier batches of each plant are recorded, and its file is learnt from them."""

    def __post_init__(self) -> None:
        if self.population not in POPULATIONS:
            hint = suggest(self.population, POPULATIONS)
            raise InputError(f"'{self.population}' is not a population; {hint}")
        object.__setattr__(self, "chemistries", self.chemistries or POPULATIONS[self.population][1])
        if self._in_series and any(isinstance(name, OwnReactor) for name in self.chemistries):
            vessels = [_load(name).vessel for name in self.chemistries]
            if not all(vessel and vessel is vessels[0] and vessel.recipes for vessel in vessels):
                raise InputError(
                    f"the population '{MULTIPURPOSE}' takes one file, which needs 'recipes' and "
                    "a tag that measures 'recipe'"
                )
        elif any((name in RECIPES) != self._in_series for name in self.chemistries):
            raise InputError(
                f"the population '{MULTIPURPOSE}' takes the chemistries {', '.join(RECIPES)}, "
                "and no other population does"
            )

        if self.history and self._in_series:
            raise InputError(f"the population '{MULTIPURPOSE}' has no history to learn from")

    @property
    def _in_series(self) -> bool:
        """Whether one supervisor sees many scored batches, one after the other."""
        return self.population == MULTIPURPOSE

    def _chemistry(self, number: int) -> str | OwnReactor:
        count = len(self.chemistries)
        if self._in_series:
            return self.chemistries[place_in_turn(self.seed, number, count)]
        # Without the shift, one chemistry would get all of the unlisted mechanisms.
        shift = 0 if count % UNLISTED_EVERY else number // count
        return self.chemistries[(number + shift) % count]

    def case(self, number: int) -> Case:
        draw = POPULATIONS[self.population][0]
        return draw(_load(self._chemistry(number)), self.seed, number, self.dirty)

    def reactor(self, number: int) -> Reactor:
        """The reactor file that the supervisor is given."""
        file = _with_kinetics if self.kinetics else _without_kinetics
        return file(self._chemistry(number), self.temperature_only, self.recipe_tags)

    def run_one(self, number: int, watch: Watcher | None = None) -> Result:
        """A batch of a series is run after those before it, which `watch` does not see."""
        first = number - number % SERIES * self._in_series
        return [*self.run_series(range(first, number + 1), watch)][-1]

    def run_series(self, numbers: range, watch: Watcher | None = None) -> Iterator[Result]:
        """Where batches come in series, these share a new supervisor. `watch` sees the last."""
        watchers = [None] * (len(numbers) - 1) + [watch]
        if not self._in_series:
            yield from map(self.run_case, map(self.case, numbers), watchers)
            return
        run = Supervision(self._prepared(numbers[0]))
        cases = pairwise(map(self.case, range(numbers.start, numbers.stop + 1)))
        for (case, following), watcher in zip(cases, watchers, strict=True):
            yield self._result(case, run_in_series(run, case, following.truth, watcher))

    def run_case(self, case: Case, watch: Watcher | None = None) -> Result:
        """Run a case that was drawn earlier under a new supervisor, with or without `kinetics`."""
        learnt = self.learnt(case) if self.history else None
        reactor = learnt.reactor if learnt else self._prepared(case.number)
        return self._result(case, run_trial(case, reactor, watch))

    def learnt(self, case: Case) -> Learnt | None:
        """None if the plant's history is refused, so that it keeps its own file."""
        own = self._chemistry(case.number)
        text = own.text if isinstance(own, OwnReactor) else (EXAMPLES / f"{own}.yaml").read_text()
        history = recorded_history(_load(own), case, self.history, self.seed)
        return learnt_from(file_text(text, self.reactor(case.number)), history)

    def _prepared(self, number: int) -> Reactor:
        if self.compiled and self.kinetics:
            _compile(
                self._chemistry(number), self.temperature_only, self.recipe_tags, self.kinetics
            )
        return self.reactor(number)

    def _result(self, case: Case, trial: Trial) -> Result:
        scored = self.rivals and case.outcome in (Outcome.SAFE, Outcome.RECOVERABLE)
        return Result(
            case.number,
            case.chemistry.name,
            case.mechanism,
            case.in_bank,
            case.fault,
            case.cause,
            case.chemistry.reactor.vessel.max_temperature,
            case.peak,
            case.outcome,
            trial,
            score_rivals(case, self.reactor(case.number)) if scored else {},
            case.good,
            case.truth.operators.late if case.truth.operators else 0.0,
            self.seed,
            run_interlock(case) if self.interlock else None,
            case.tag_fault,
            bool(case.chemistry.reactor.stages),
        )

    def _run_task(self, numbers: range) -> list[Result]:
        return list(self.run_series(numbers))

    def run(self, batches: int, workers: int, cluster: str | None = None) -> Iterator[Result]:
        """The results come in the order of the batches' numbers."""
        length = SERIES if self._in_series else 1
        tasks = [range(first, min(first + length, batches)) for first in range(0, batches, length)]
        if not cluster and (workers == 1 or len(tasks) == 1):  # each result is given at once
            yield from chain.from_iterable(map(self.run_series, tasks))
        else:
            yield from chain.from_iterable(in_order(self._run_task, tasks, workers, cluster))
