"""Divides an assessment into tasks, each of which depends only on the file and the settings."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path

from plant_sim.assess import play
from plant_sim.assess.course import Course
from plant_sim.assess.failures import LINK_LOST
from plant_sim.assess.plants import Study
from plant_sim.assess.play import Player, Response, Result
from plant_sim.assess.remedies import remedied, remedies_for
from plant_sim.campaign.batch_sampler import draw_ordinary_batch
from plant_sim.campaign.interlock import run_interlock
from plant_sim.campaign.outcome import Outcome
from plant_sim.campaign.own_file import OwnReactor, read_own
from plant_sim.campaign.trial import run_trial
from supervisor.config import InputError
from supervisor.config.errors import suggest
from supervisor.config.recipes import recipe_name


@dataclass(frozen=True)
class Settings:
    seed: int = 0
    days: int = 20
    """Ordinary batches of each recipe."""
    period: float | None = None
    """Between scans. By default a quarter of the reaction time."""
    thorough: bool = False
    remedies: bool = True
    only: tuple[str, ...] = ()
    """Patterns for the failures' names. With none, all are played."""


@dataclass(frozen=True)
class Row:
    """The worst run of one failure in one step. Times count from the start of the batch."""

    recipe: str
    step: str
    """Empty for an error in the whole batch."""
    failure: str
    deviation: str
    cause: str
    demand: str
    """The failure that was played together with it, if it does no harm by itself."""
    result: Result
    plant: str
    at: float
    unsupervised: Course
    interlock: Course
    interlock_at: float | None
    supervised: Course
    response: Response
    time_in_hand: float | None
    warning_time: float | None
    can_be_held: bool
    """By full cooling and a stopped feed that begin with the failure."""
    recoverable: bool
    """The same, if they begin after the response time."""
    latent: bool
    remedy: str | None = None
    tried: tuple[str, ...] = ()

    @property
    def key(self) -> tuple[str, str, str]:
        """Identifies it in another file's assessment, whose demand may be in another step."""
        return self.recipe, "" if self.latent else self.step, self.failure


@dataclass(frozen=True)
class Day:
    """An ordinary batch. One that comes near its limit by itself is not supervised."""

    recipe: str
    good: bool
    disturbed_by: str | None = None
    """The reason that exoguard gave for a needless action."""
    alarms: int = 0
    tripped_interlock: bool = False


@lru_cache(maxsize=32)
def player(subject: OwnReactor, settings: Settings, remedy: str = "") -> Player:
    file, recipe = subject.parsed, subject.recipe
    if remedy:
        file = remedied(file, recipe, remedies_for(file.recipes.get(recipe, file))[remedy])
    return Player(Study(file, recipe, settings.seed, settings.period), settings.thorough)


@dataclass(frozen=True)
class FailureTask:
    subject: OwnReactor
    settings: Settings
    failure: str
    step: str

    def __call__(self) -> Row:
        own, name = player(self.subject, self.settings), self.failure
        failure = own.failures[name]
        demand, step = own.demand_for(failure) if failure.demands else ("", self.step)
        run = own.worst(name, step, demand)
        scenario, lost = run.scenario, run.result.lost
        can_be_held = not lost or play.can_be_held(run, name)
        remedy, tried = None, list[str]()
        for each in remedies_for(own.study.written).values() if self.settings.remedies else ():
            # No instrument helps if the strongest action comes too late however early it begins.
            if lost and not remedy and name != LINK_LOST and (can_be_held or not each.is_instrument):
                tried.append(each.name)
                other = player(self.subject, self.settings, each.name)
                reached = not step or step in (each.name for each in other.study.steps)
                if reached and not other.worst(name, step, demand).result.lost:
                    remedy = each.name
        return Row(
            self.subject.recipe,
            step,
            name,
            failure.deviation,
            failure.cause + (f", just as {own.failures[demand].cause}" if demand else ""),
            demand,
            run.result,
            scenario.candidate.words,
            scenario.occasion.at,
            play.unsupervised(scenario),
            *play.under_interlock(scenario),
            run.course,
            run.response,
            play.time_in_hand(run),
            run.warning_time,
            can_be_held,
            scenario.peak_in_recovery <= scenario.limit,
            bool(failure.demands),
            remedy,
            tuple(tried),
        )


@dataclass(frozen=True)
class DayTask:
    subject: OwnReactor
    settings: Settings
    number: int

    def __call__(self) -> Day:
        study = player(self.subject, self.settings).study
        case = draw_ordinary_batch(study.ordinary, self.settings.seed, self.number)
        if case.outcome != Outcome.SAFE:
            return Day(self.subject.recipe, good=False)
        case = replace(case, truth=replace(case.truth, period=study.period))
        trial = run_trial(case, study.supervised)
        reason = None if trial.acted_at is None else trial.reason
        tripped = run_interlock(case).tripped_at is not None
        return Day(self.subject.recipe, True, reason, trial.alarms_raised, tripped)


Task = FailureTask | DayTask


def perform(task: Task) -> Row | Day:
    return task()


@dataclass
class Assessment:
    """Of one file. `rows` and `days` fill as its tasks are done."""

    subjects: list[OwnReactor]
    """One for each recipe that is assessed."""
    settings: Settings
    rows: list[Row] = field(default_factory=list)
    days: list[Day] = field(default_factory=list)

    @classmethod
    def of(cls, path: Path, settings: Settings, recipe: str | None = None) -> "Assessment":
        subjects = read_own(path)
        if recipe is not None:
            name = recipe_name(subjects[0].parsed, recipe, path)
            if not (subjects := [subject for subject in subjects if subject.recipe == name]):
                raise InputError(f"{path}: the recipe '{name}' has no 'models' and no 'heat'")
        return cls(subjects, settings)

    @property
    def file(self) -> OwnReactor:
        return self.subjects[0]

    def study(self, subject: OwnReactor) -> Study:
        return player(subject, self.settings).study

    def tasks(self) -> Iterator[Task]:
        settings = self.settings
        for subject in self.subjects:
            own = player(subject, settings)
            for name, failure in own.failures.items():
                if not settings.only or matches(name, settings.only):
                    yield from (
                        FailureTask(subject, settings, name, step) for step in own.steps_of(failure)
                    )
            yield from (DayTask(subject, settings, number) for number in range(settings.days))

    def add(self, done: Row | Day) -> None:
        if isinstance(done, Row):
            self.rows.append(done)
        else:
            self.days.append(done)

    def having(self, *results: Result) -> list[Row]:
        """In the order of `results`."""
        return [row for result in results for row in self.rows if row.result == result]


def matches(name: str, patterns: Iterable[str]) -> bool:
    """A tag may have brackets in its name, so only `*` is special."""
    escaped = (pattern.replace("[", "[[]").replace("?", "[?]") for pattern in patterns)
    return any(fnmatchcase(name, pattern) for pattern in escaped)


def check_names(option: str, patterns: Sequence[str], names: Iterable[str]) -> None:
    """A misspelt name must not pass for a failure that is held."""
    known = list(dict.fromkeys(names))
    for pattern in patterns:
        if not any(matches(name, [pattern]) for name in known):
            hint = suggest(pattern, known)
            raise InputError(f"{option}: no failure that is played is called '{pattern}'; {hint}")
