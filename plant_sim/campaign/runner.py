"""Runs a campaign in one process, on several cores or on a Dask cluster, with equal results."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, partial
from multiprocessing import get_context

from plant_sim.campaign.batch_sampler import draw_plant_case, draw_single_batch, draw_stall_case
from plant_sim.campaign.interlock import InterlockTrial, run_interlock
from plant_sim.campaign.outcome import Outcome
from plant_sim.campaign.population import (
    CHEMISTRIES,
    PLANT_CHEMISTRIES,
    PRESSURE_CHEMISTRIES,
    STALL_CHEMISTRIES,
    UNLISTED_EVERY,
    Case,
    Chemistry,
    shipped,
)
from plant_sim.campaign.rivals import Scores, score_rivals
from plant_sim.campaign.trial import Trial, Watcher, as_measured, as_supervised, run_trial
from supervisor import Supervisor
from supervisor.config import InputError, Reactor, parse_reactor
from supervisor.config.errors import suggest
from supervisor.model.kernel import machine_code

LOCAL_CLUSTER = "local"
POPULATIONS: dict[str, tuple[Callable[[Chemistry, int, int, bool], Case], tuple[str, ...]]] = {
    "ideal": (partial(draw_single_batch, ideal=True), CHEMISTRIES),
    "plant": (draw_plant_case, PLANT_CHEMISTRIES),
    "stalls": (draw_stall_case, STALL_CHEMISTRIES),
    "pressure": (draw_single_batch, PRESSURE_CHEMISTRIES),
}
"""For each population, the function that draws a batch, and the default chemistries."""


@dataclass(frozen=True)
class OwnReactor:
    """A user's reactor file as text, because a worker on another machine cannot open the file."""

    text: str
    source: str
    duration: float


@lru_cache(maxsize=8)
def _load(chemistry: str | OwnReactor) -> Chemistry:
    if isinstance(chemistry, str):
        return shipped(chemistry)
    parsed = parse_reactor(chemistry.text, chemistry.source)
    return Chemistry(parsed.name, parsed, chemistry.duration)


@lru_cache(maxsize=16)
def _with_kinetics(
    chemistry: str | OwnReactor, temperature_only: bool, recipe_tags: bool
) -> Reactor:
    return as_supervised(_load(chemistry).reactor, temperature_only, recipe_tags)


@lru_cache(maxsize=16)
def _without_kinetics(
    chemistry: str | OwnReactor, temperature_only: bool, recipe_tags: bool
) -> Reactor:
    return as_measured(_with_kinetics(chemistry, temperature_only, recipe_tags))


@lru_cache(maxsize=16)
def _compile(
    chemistry: str | OwnReactor, temperature_only: bool, recipe_tags: bool, kinetics: bool
) -> None:
    with machine_code(build=True):
        Supervisor(
            (_with_kinetics if kinetics else _without_kinetics)(
                chemistry, temperature_only, recipe_tags
            )
        )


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

    def __post_init__(self) -> None:
        if self.population not in POPULATIONS:
            hint = suggest(self.population, POPULATIONS)
            raise InputError(f"'{self.population}' is not a population; {hint}")
        object.__setattr__(self, "chemistries", self.chemistries or POPULATIONS[self.population][1])

    def _chemistry(self, number: int) -> str | OwnReactor:
        count = len(self.chemistries)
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
        return self.run_case(self.case(number), watch)

    def run_case(self, case: Case, watch: Watcher | None = None) -> Result:
        """Run a case of this campaign that was drawn earlier, with or without `kinetics`."""
        reactor = self.reactor(case.number)
        if self.compiled and self.kinetics:
            chemistry = self._chemistry(case.number)
            _compile(chemistry, self.temperature_only, self.recipe_tags, self.kinetics)
        scored = self.rivals and case.outcome in (Outcome.SAFE, Outcome.RECOVERABLE)
        return Result(
            case.number,
            case.chemistry.name,
            case.mechanism,
            case.in_bank,
            case.fault,
            case.cause,
            reactor.vessel.max_temperature,
            case.peak,
            case.outcome,
            run_trial(case, reactor, watch),
            score_rivals(case, reactor) if scored else {},
            case.good,
            case.truth.operators.late if case.truth.operators else 0.0,
            self.seed,
            run_interlock(case) if self.interlock else None,
        )

    def run(self, batches: int, workers: int, cluster: str | None = None) -> Iterator[Result]:
        """The results come in the order of the batches' numbers."""
        numbers = range(batches)
        if workers > 1 or cluster:  # The workers inherit this, and each needs only one thread.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        if cluster:
            yield from self._run_on_dask(numbers, workers, cluster)
        elif workers == 1:
            yield from map(self.run_one, numbers)
        else:
            pool = ProcessPoolExecutor(min(workers, batches), get_context("spawn"))
            try:
                yield from pool.map(self.run_one, numbers)
            finally:
                pool.shutdown(cancel_futures=True)

    def _run_on_dask(self, numbers: range, workers: int, cluster: str) -> Iterator[Result]:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--dask needs Dask; run: pip install 'exoguard[dask]'") from None
        try:
            if cluster == LOCAL_CLUSTER:
                client = Client(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                )
            else:
                client = Client(cluster, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at '{cluster}' ({error}); "
                f"give its address, like tcp://HOST:8786, or '{LOCAL_CLUSTER}'"
            ) from None
        with client:
            if any(threads > 1 for threads in client.nthreads().values()):
                raise InputError("CasADi is not thread-safe; start the workers with --nthreads 1")
            for future in client.map(self.run_one, numbers):
                yield future.result()
