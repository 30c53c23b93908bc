"""Divides an assessment into tasks, each of which depends only on the file and the settings."""

import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property, lru_cache
from pathlib import Path

from plant_sim.assess import play
from plant_sim.assess.course import Course
from plant_sim.assess.plants import Study, period_up_to
from plant_sim.assess.play import Player, Response, Result
from plant_sim.assess.remedies import remedied, remedies_for
from plant_sim.campaign.batch_sampler import draw_ordinary_batch
from plant_sim.campaign.interlock import run_interlock
from plant_sim.campaign.outcome import Outcome
from plant_sim.campaign.own_file import OwnReactor, read_own
from plant_sim.campaign.trial import run_trial
from supervisor.config import InputError
from supervisor.config.errors import suggest
from supervisor.config.identity import Identity
from supervisor.config.recipes import recipe_name
from supervisor.offline.parallel import in_order
from supervisor.offline.progress import Progress, silently

_SCANS_A_REACTION_TIME = 4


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
    demand_cause: str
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
    latent: bool
    remedy: str | None
    tried: tuple[str, ...]
    advice: str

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
    written = file.recipes.get(recipe, file)
    period = settings.period or period_up_to(written.reaction_time / _SCANS_A_REACTION_TIME)
    if remedy:
        chosen = remedies_for(written)[remedy]
        file = remedied(file, recipe, chosen)
        period = period_up_to(period / 3) if chosen.quicker_scan else period
    study = Study(file, recipe, settings.seed, period, settings.thorough)
    return Player(study, Result.WARNED if remedy else Result.MISSED)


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
        can_be_held = not lost or play.can_be_held(run)
        remedy, tried = None, list[str]()
        if lost and self.settings.remedies and not failure.advice:
            # No instrument helps if the strongest action comes too late however early it begins.
            usual = remedies_for(own.study.written).values()
            for each in (each for each in usual if can_be_held or not each.is_instrument):
                tried.append(each.name)
                if self._is_closed_by(each.name, step, demand):
                    remedy = each.name
                    break
        return Row(
            self.subject.recipe,
            step,
            name,
            failure.deviation,
            failure.cause,
            demand,
            own.failures[demand].cause if demand else "",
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
            bool(failure.demands),
            remedy,
            tuple(tried),
            failure.advice,
        )

    def _is_closed_by(self, remedy: str, step: str, demand: str) -> bool:
        other = player(self.subject, self.settings, remedy)
        reached = not step or step in (known.name for known in other.study.steps)
        return reached and not other.worst(self.failure, step, demand).result.lost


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

    @property
    def name(self) -> str:
        return self.file.parsed.name

    @cached_property
    def identity(self) -> Identity:
        return Identity.of(self.file.text, self.file.parsed)

    @property
    def failures(self) -> list[str]:
        """The names of all that apply to the file."""
        players = [player(subject, self.settings) for subject in self.subjects]
        return [n for own in players for n, each in own.failures.items() if own.steps_of(each)]

    @property
    def played(self) -> list[str]:
        only = self.settings.only
        return [name for name in self.failures if not only or matches(name, only)]

    @property
    def command(self) -> str:
        """That gives these results again."""
        settings, file = self.settings, self.file
        words = ["exoguard", "assess", Path(file.source).name]
        words += ["--seed", str(settings.seed), "--batches", str(settings.days)]
        words += ["--recipe", file.recipe] * (len(self.subjects) == 1 < len(file.parsed.recipes))
        words += ["--period", f"{settings.period:g} s"] if settings.period else []
        words += ["--thorough"] * settings.thorough + ["--no-remedies"] * (not settings.remedies)
        return shlex.join([*words, *(word for n in settings.only for word in ("--failure", n))])

    def tasks(self) -> Iterator[Task]:
        settings, played = self.settings, self.played
        for subject in self.subjects:
            own = player(subject, settings)
            for name, failure in own.failures.items():
                for step in own.steps_of(failure) if name in played else ():
                    yield FailureTask(subject, settings, name, step)
            yield from (DayTask(subject, settings, number) for number in range(settings.days))

    def having(self, *results: Result) -> list[Row]:
        """In the order of `results`."""
        return [row for result in results for row in self.rows if row.result == result]

    @property
    def worst_first(self) -> list[Row]:
        return self.having(*Result)


def run(
    assessments: Sequence[Assessment],
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress = silently,
) -> None:
    """Fill in their rows and days. The results are the same for any number of workers."""
    owned = [(assessment, task) for assessment in assessments for task in assessment.tasks()]
    results = in_order(_perform, (task for _, task in owned), workers, cluster)
    for done, (assessment, _) in zip(progress(results, "Cases", len(owned)), owned, strict=True):
        if isinstance(done, Row):
            assessment.rows.append(done)
        else:
            assessment.days.append(done)


def _perform(task: Task) -> Row | Day:
    return task()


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
