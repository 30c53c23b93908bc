"""Plays one failure in one step: first on the plant alone, and then under each protection.

The plant alone costs little, so it is run for every candidate and moment. The supervisor is run
only where the batch is hardest to hold.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum

from plant_sim.assess.course import Course
from plant_sim.assess.failures import NO_FAILURE, Failure, Occasion, When, failures_of
from plant_sim.assess.plants import Candidate, Step, Study
from plant_sim.campaign.batch_sampler import start_of_reaction
from plant_sim.campaign.fault_sampler import Span
from plant_sim.campaign.interlock import run_interlock
from plant_sim.campaign.outcome import (
    RESPONSE_TIME,
    Outcome,
    final_peak,
    in_recovery,
    last_recovery_time,
    recovery_holds,
)
from plant_sim.campaign.population import Case
from plant_sim.campaign.settling import Hold
from plant_sim.campaign.trial import Supervision, Trial, run_until_settled
from plant_sim.plant import Plant
from plant_sim.plant.faults import Fault, LinkLoss
from supervisor import Sample, Status

WARNING_TIME = 600.0
"""An alarm counts as a warning if it comes this many seconds before the limit is passed."""
_HELD_AFTER, _WATCHED_FOR = 20, 30  # reaction times; the second is for a harmless failure
_RESPONSE = 2.5  # reaction times, which by default are the campaign's RESPONSE_TIME


class Result(StrEnum):
    """From the worst to the best."""

    MISSED = "missed"
    WARNED = "warned"
    HELD = "held"
    HARMLESS = "harmless"

    @property
    def lost(self) -> bool:
        return self in (Result.MISSED, Result.WARNED)

    @property
    def rank(self) -> int:
        return list(Result).index(self)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A failure on one candidate at one moment, and what the plant alone makes of it."""

    candidate: Candidate
    occasion: Occasion
    faults: tuple[Fault, ...]
    start: Plant
    """With the failure. It is at the moment, or at the start of a batch that differs from then."""
    peak: float
    ended_at: float
    peak_in_recovery: float
    """If full cooling and a stopped feed begin promptly. It is zero for a harmless failure."""

    @property
    def limit(self) -> float:
        return self.start.truth.reactor.vessel.max_temperature

    @property
    def dangerous(self) -> bool:
        return self.peak > self.limit

    @property
    def case(self) -> Case:
        chemistry, at = self.candidate.chemistry, self.occasion.at
        if self.dangerous:
            duration = max(chemistry.duration, self.ended_at)
            prompt = self.peak_in_recovery <= self.limit
            outcome = Outcome.RECOVERABLE if prompt else Outcome.UNRECOVERABLE
        else:
            changes = [t for f in self.faults for t in f.changes() if t < chemistry.duration]
            watched = max([at, *changes]) + _WATCHED_FOR * chemistry.reactor.reaction_time
            duration = min(chemistry.duration, watched) if at else chemistry.duration
            outcome = Outcome.SAFE
        chemistry, mechanism = replace(chemistry, duration=duration), self.candidate.mechanism
        in_bank = chemistry.lists(mechanism)
        return Case(0, chemistry, self.start.truth, mechanism, in_bank, "", at, self.peak, outcome)


@dataclass
class Response:
    """What exoguard did after the failure. Times count from the start of the batch."""

    alarm: str | None = None
    alarm_at: float | None = None
    rule: str | None = None
    """The event on which it first acted, or `policy`."""
    acted_at: float | None = None
    already_acting: bool = False
    """Whether it had acted on the same batch before the failure."""


@dataclass(frozen=True)
class Run:
    scenario: Scenario
    course: Course
    response: Response

    @property
    def warning_time(self) -> float | None:
        lost_at, alarm_at = self.course.lost_at, self.response.alarm_at
        return None if lost_at is None or alarm_at is None else lost_at - alarm_at

    @property
    def result(self) -> Result:
        if self.course.lost:
            return Result.WARNED if (self.warning_time or 0.0) >= WARNING_TIME else Result.MISSED
        return Result.HELD if self.scenario.dangerous else Result.HARMLESS


class Player:
    """In a `thorough` study, the supervisor is run on every dangerous scenario."""

    def __init__(self, study: Study, enough: Result = Result.MISSED) -> None:
        """The search for the worst run ends at one that is as bad as `enough`."""
        self._enough = enough
        self.study, self.failures = study, failures_of(study.written)
        self._worst: dict[tuple[str, str, str], Run] = {}

    def steps_of(self, failure: Failure) -> list[str]:
        """The steps in which it is played. One empty name stands for the whole batch."""
        if failure.when == When.START_OF_BATCH or failure.demands:
            return [""]
        return [
            step.name
            for step in self.study.steps
            if (step.doses or failure.when == When.ANY_STEP)
            and failure.applies(self.study.written, step.name)
        ]

    def demand_for(self, failure: Failure) -> tuple[str, str]:
        """The name and the step of the failure that tests it. The name is empty if none is held."""
        steps = [step.name for step in sorted(self.study.steps, key=lambda step: -step.heating)]
        for name in (name for name in failure.demands if name in self.failures):
            for step in (step for step in steps if step in self.steps_of(self.failures[name])):
                if self.worst(name, step).result == Result.HELD:
                    return name, step
        return "", steps[0]

    def worst(self, name: str, step: str, demand: str = "") -> Run:
        """The worst run of a failure in a step. With a `demand`, both begin together."""
        if (key := (name, step, demand)) not in self._worst:
            runs = []
            for scenario in self._chosen(self.failures[name], step, demand):
                runs.append(self._supervise(scenario))
                if runs[-1].result.rank <= self._enough.rank:
                    break
            self._worst[key] = min(runs, key=_badness)
        return self._worst[key]

    def _chosen(self, failure: Failure, step: str, demand: str) -> list[Scenario]:
        if demand:
            other = self.worst(demand, step).scenario
            faults = tuple(failure.faults(other.occasion))
            start = other.start.fork(*faults)
            return [_screen(other.candidate, other.occasion, (*other.faults, *faults), start)]
        columns = list(self._scenarios(failure, step))
        every = [scenario for column in columns for scenario in column]
        dangerous = sorted((s for s in every if s.dangerous), key=lambda s: -s.peak_in_recovery)
        if failure.name == NO_FAILURE:
            return every
        if not dangerous:
            return [max(every, key=lambda scenario: round(scenario.peak, 2))]
        if self.study.thorough or failure.when == When.START_OF_BATCH:
            return dangerous
        quickest = min(dangerous, key=lambda scenario: scenario.ended_at - scenario.occasion.at)
        chosen = [quickest]
        for column in columns:
            # A batch that is already held back is an easy test, so the next hardest is added.
            for scenario in (s for s in dangerous if s in column):
                chosen.append(scenario)
                if not self.study.acted_before(scenario.candidate, scenario.occasion.at):
                    break
        return [scenario for scenario in dangerous if scenario in chosen]

    def _scenarios(self, failure: Failure, name: str) -> Iterator[list[Scenario]]:
        """For each moment of the step, the scenario on each candidate."""
        study, columns = self.study, dict[int, list[Scenario]]()
        for candidate in study.as_written if failure.name == NO_FAILURE else study.candidates:
            for place, (plant, span) in enumerate(_moments(failure, candidate, name)):
                occasion = Occasion(plant.time, span)
                faults = tuple(failure.faults(occasion))
                if failure.change:
                    true = failure.change(candidate.truth.reactor, name)
                    plant = Plant(replace(candidate.truth, reactor=true))
                scenario = _screen(candidate, occasion, faults, plant.fork(*faults))
                columns.setdefault(place, []).append(scenario)
        yield from columns.values()

    def _supervise(self, scenario: Scenario) -> Run:
        study, at, case = self.study, scenario.occasion.at, scenario.case
        course, response, earlier = Course(), Response(), set[str]()
        response.already_acting = bool(at) and study.acted_before(scenario.candidate, at)
        if scenario.start.time:
            plant, run = study.resume(scenario.candidate, at)
            plant = plant.fork(*scenario.faults)
            _forget_peaks(plant)
            course.note(plant)
            plant.advance(at + study.period)
        else:
            plant, run = scenario.start.fork(), Supervision(study.supervised)

        def watch(plant: Plant, status: Status, _: list[Sample]) -> None:
            course.note(plant)
            alarms = [alarm for alarm in status.alarms if alarm.active and alarm.priority != "low"]
            if at and plant.time <= at:
                return
            earlier.update(alarm.name for alarm in alarms if at and alarm.since <= at)
            new = [alarm for alarm in alarms if alarm.name not in earlier]
            if new and not response.alarm:
                first = min(new, key=lambda alarm: alarm.folded_under is not None)
                response.alarm, response.alarm_at = first.name, plant.time
            if plant.disturbed and response.acted_at is None:
                response.acted_at = plant.time
                response.rule = status.trace.rule if status.trace else "policy"

        trial, hold = Trial(), Hold(_HELD_AFTER * study.written.reaction_time)
        run_until_settled(run, case, plant, hold, trial, watch)
        if trial.lost or final_peak(plant.fork(), case.chemistry.duration) <= scenario.limit:
            course.follow(plant, scenario.candidate.chemistry.duration, trial.lost)
        return Run(scenario, course.thinned(), response)


def _badness(run: Run) -> tuple[int, bool, float]:
    """The least is the worst. Among harmless runs, a needless action counts first."""
    undisturbed = run.result == Result.HARMLESS and run.response.acted_at is None
    return run.result.rank, undisturbed, -run.course.worst


def _moments(failure: Failure, candidate: Candidate, name: str) -> list[tuple[Plant, Span]]:
    if failure.when == When.START_OF_BATCH:
        return [(Plant(candidate.truth), Span(0.0, candidate.chemistry.duration))]
    step: Step | None = candidate.steps.get(name)
    if not step:
        return []
    plants = [plant for plant in step.moments if plant.dosing or failure.when == When.ANY_STEP]
    chosen = {When.START_OF_DOSE: plants[:1], When.END_OF_DOSE: plants[-1:]}
    return [(plant, step.span) for plant in chosen.get(failure.when, plants)]


def _forget_peaks(plant: Plant) -> None:
    """Only what follows the failure counts, unless the batch is lost already."""
    if not plant.lost:
        plant.reset_peaks()


def _screen(
    candidate: Candidate, occasion: Occasion, faults: tuple[Fault, ...], start: Plant
) -> Scenario:
    _forget_peaks(start)
    duration, plant, in_hand = candidate.chemistry.duration, start.fork(), 0.0
    peak = final_peak(plant, duration)
    if peak > start.truth.reactor.vessel.max_temperature:
        later = start.fork()
        later.advance(_cause(start, occasion, duration) + _response_time(start))
        in_hand = final_peak(in_recovery(later), duration)
    return Scenario(candidate, occasion, faults, start, peak, plant.time, in_hand)


def _cause(start: Plant, occasion: Occasion, duration: float) -> float:
    """An error in the charge can be seen only once the reaction has begun."""
    return occasion.at or start_of_reaction(start, duration)


def _response_time(plant: Plant) -> float:
    return min(RESPONSE_TIME, _RESPONSE * plant.truth.reactor.reaction_time)


def unsupervised(scenario: Scenario) -> Course:
    duration = scenario.candidate.chemistry.duration
    return Course().follow(scenario.start.fork(), duration, scenario.dangerous).thinned()


def under_interlock(scenario: Scenario) -> tuple[Course, float | None]:
    """With the time of the trip. The interlock is in the DCS, so it needs no link."""
    duration, case = scenario.candidate.chemistry.duration, scenario.case
    faults = tuple(fault for fault in case.truth.faults if not isinstance(fault, LinkLoss))
    truth, whole = replace(case.truth, faults=faults), max(duration, case.chemistry.duration)
    trial = run_interlock(
        replace(case, truth=truth, chemistry=replace(case.chemistry, duration=whole))
    )
    if trial.tripped_at is None:
        return unsupervised(scenario), None
    plant, course = Plant(truth), Course()
    plant.advance(min(scenario.start.time, trial.tripped_at))
    _forget_peaks(plant)
    while plant.time < trial.tripped_at:
        course.note(plant)
        plant.advance(plant.time + truth.period)
    return course.follow(in_recovery(plant), duration, trial.lost).thinned(), trial.tripped_at


def time_in_hand(run: Run) -> float | None:
    """How much later full cooling and a stopped feed would still have held the batch."""
    acted_at, case = run.response.acted_at, run.scenario.case
    if run.result != Result.HELD or acted_at is None or run.response.already_acting:
        return None
    last = last_recovery_time(case.truth, acted_at - RESPONSE_TIME, case.chemistry.duration)
    return last - acted_at


def can_be_held(run: Run) -> bool:
    """Whether full cooling and a stopped feed hold the batch if they begin at the next scan."""
    scenario = run.scenario
    plant, duration = scenario.start.fork(), scenario.candidate.chemistry.duration
    plant.advance(scenario.occasion.at + plant.truth.period)
    return recovery_holds(plant, duration)
