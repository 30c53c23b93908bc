"""Runs the batches of a campaign under the supervisor, and records the results."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from plant_sim.campaign.outcome import recovery_holds
from plant_sim.campaign.population import Case, EarlierBatch
from plant_sim.campaign.scatter import altered
from plant_sim.campaign.settling import Hold, needs_no_more_supervision, stays_under_limit
from plant_sim.loop import supervise
from plant_sim.plant import Plant, Truth
from plant_sim.plant.conditions import Stage
from plant_sim.plant.turn_round import TurnRound
from supervisor import Level, Sample, Status, Supervisor
from supervisor.config import InputError, Reactor
from supervisor.config.units import Uncertain
from supervisor.core.orders import Order
from supervisor.guards.heat_balance import why_not
from supervisor.model.dosed_heat import DosedHeat

_OVERTIME = 3  # An ideal batch is followed for this many times its duration.
_PLANT_OVERTIME = 2 * 3600.0  # s after the end of the same batch without its fault
_RECIPE_ROLES = ("batch_setpoint", "jacket_setpoint", "batch_amount", "hold")

Watcher = Callable[[Plant, Status, list[Sample]], None]


@dataclass
class Trial:
    """Times are seconds from the start of the batch, and None for never."""

    peak: float = 0.0
    lost: bool = False
    warned_at: float | None = None
    acted_at: float | None = None
    """The first time that the jacket was moved by over 1 K, or the feed stopped."""
    reason: str = ""
    alarms: dict[str, float] = field(default_factory=dict)
    """The time at which each alarm first became active."""
    alarms_raised: int = 0
    """How often an alarm became active."""
    ended_at: float = 0.0
    held: bool = False
    """Whether the supervisor was still holding the batch when the trial ended."""
    before: list["Trial"] = field(default_factory=list)
    """The earlier good batches that were run, each with the turn-round after it."""
    work_up_alarms: list[tuple[str, str]] = field(default_factory=list)
    """The phase and the name of each alarm that became active in a `work_up` step."""
    ended_by_operator: bool = False
    """Whether an operator had to end the batch and reset the supervisor before the next one."""


def as_supervised(reactor: Reactor, temperature_only: bool, recipe_tags: bool = True) -> Reactor:
    """The reactor file in closed loop, with only the selected sensors."""
    sensors = reactor.sensors
    if not recipe_tags:
        sensors = {tag: s for tag, s in sensors.items() if s.measures not in _RECIPE_ROLES}
    if temperature_only:
        sensors = {tag: s for tag, s in sensors.items() if s.measures == "temperature"}
    control = altered(reactor.control, mode="closed_loop")
    recipes = {
        name: as_supervised(recipe, temperature_only, recipe_tags)
        for name, recipe in reactor.recipes.items()
    }
    return altered(reactor, sensors=sensors, control=control, recipes=recipes)


def as_measured(reactor: Reactor) -> Reactor:
    """The reactor file without kinetics, but with a calorimeter's heat and accumulation."""
    if reactor.recipes:
        return altered(reactor, recipes={n: as_measured(r) for n, r in reactor.recipes.items()})
    if reason := why_not(reactor):
        raise InputError(f"{reactor.name} cannot do without its kinetics: {reason}")
    if reactor.states_heat:
        return altered(reactor, models={})
    heat = DosedHeat(reactor)

    def per_volume(joules: float, volume: float) -> Uncertain | None:
        return Uncertain(1.0, heat.spread).times(joules / volume) if joules > 0 else None

    dosed, before, feeds = [0.0] * len(heat.doses), heat.of_charge, {}
    late = max(1 - heat.due(heat.doses) / ((heat.total - before) or 1.0), 0.0)
    for number, (name, feed) in enumerate(reactor.feeds.items()):
        dosed[number] = heat.doses[number]
        given, before = per_volume(heat.held(dosed) - before, dosed[number]), heat.held(dosed)
        feeds[name] = altered(feed, heat=given, accumulation=late)
    vessel = altered(reactor.vessel, heat=per_volume(heat.of_charge, reactor.vessel.volume or 1.0))
    return altered(reactor, vessel=vessel, feeds=feeds, models={})


def run_trial(case: Case, reactor: Reactor, watch: Watcher | None = None) -> Trial:
    """The supervisor is given `reactor`. The trial stops as soon as the outcome is known.

    `watch` is called at each scan of the scored batch, and not for the earlier ones.
    """
    run, trial = Supervision(reactor), Trial()
    truths = [*(batch.truth for batch in case.before), case.truth]
    for batch, following in zip(case.before, truths[1:], strict=True):
        trial.before.append(earlier := _run_earlier(run, batch, following))
        if earlier.held or earlier.lost:
            # The vessel was never emptied. A new supervisor starts without the held action.
            run = Supervision(reactor)
            break
    _run_scored(run, case, trial, watch, to_its_end=False)
    return trial


def run_in_series(
    run: "Supervision", case: Case, following: Truth, watch: Watcher | None = None
) -> Trial:
    """Run a batch to its end, and then the turn-round to the `following` one.

    A batch that is held or lost is drained too. Once the vessel is empty, an operator ends
    it and resets the supervisor, and does the same if an alarm or an action still stands then.
    """
    assert case.changeover
    trial = Trial()
    plant = _run_scored(run, case, trial, watch, to_its_end=True)
    turn_round = TurnRound(plant, Plant(following), case.changeover)
    abandoned, drained = plant.stage != Stage.FINISHED, False
    record = Trial() if abandoned else trial
    for status, _ in run.follow(turn_round, turn_round.duration, record, since=plant.time):
        if turn_round.drained and not drained:
            standing = status.command.acts or any(alarm.active for alarm in status.alarms)
            drained, trial.ended_by_operator = True, abandoned or standing
            if trial.ended_by_operator:
                run.order(Order("end_batch"), Order("reset"))
            run.order(Order("acknowledge"))
    return trial


def _run_scored(
    run: "Supervision", case: Case, trial: Trial, watch: Watcher | None, to_its_end: bool
) -> Plant:
    plant = Plant(case.truth)
    run_until_settled(run, case, plant, Hold(), trial, watch, to_its_end)
    return plant


def run_until_settled(
    run: "Supervision",
    case: Case,
    plant: Plant,
    hold: Hold,
    trial: Trial,
    watch: Watcher | None,
    to_its_end: bool = False,
) -> None:
    """`plant` is that of the `case`, at any time up to which `run` has supervised it."""
    truth, duration = case.truth, case.chemistry.duration
    end = duration + _PLANT_OVERTIME if truth.operators else _OVERTIME * duration
    for status, samples in run.follow(plant, end, trial):
        if watch:
            watch(plant, status, samples)
        hold.follow(plant.time, status.command)
        disturbed = trial.acted_at is not None
        if plant.lost or (to_its_end and plant.stage == Stage.FINISHED):
            break
        if not to_its_end and needs_no_more_supervision(case, plant, disturbed, hold):
            break
        if hold.is_permanent(plant, duration):
            trial.held = True
            break
    else:
        trial.held = hold.acts and stays_under_limit(plant, duration)
        trial.lost = not (trial.held or recovery_holds(plant, duration))
    trial.peak, trial.ended_at = plant.worst, plant.time
    trial.lost |= plant.lost


class Supervision:
    """One supervisor, whose clock and alarms carry on from batch to batch."""

    def __init__(self, reactor: Reactor) -> None:
        self.supervisor, self._next_scan = Supervisor(reactor), 0.0
        self._last_scan = 0.0
        self._active: set[str] = set()
        self._listed: set[str] = set()

    def order(self, *orders: Order) -> None:
        for order in orders:
            self.supervisor.operate(self._last_scan, order)

    def follow(
        self, plant: Plant | TurnRound, end: float, trial: Trial, since: float = 0.0
    ) -> Iterator[tuple[Status, list[Sample]]]:
        """Supervise `plant`, and record in `trial` with times that begin at `since`."""
        start, inherited = self._next_scan, self._listed
        for status, samples in supervise(plant, self.supervisor, end, start):
            time, self._next_scan = since + plant.time, start + plant.time + plant.truth.period
            self._last_scan = start + plant.time
            active = {alarm.name for alarm in status.alarms if alarm.active}
            trial.alarms_raised += len(active - self._active)
            if isinstance(plant, Plant) and plant.phase.work_up:
                trial.work_up_alarms += [
                    (plant.phase.name, a) for a in sorted(active - self._active)
                ]
            self._active, self._listed = active, {alarm.name for alarm in status.alarms}
            for alarm in status.alarms:
                if alarm.active or alarm.name not in inherited:
                    trial.alarms.setdefault(alarm.name, time)
            if trial.warned_at is None and status.level != Level.NORMAL:
                trial.warned_at = time
            if trial.acted_at is None and plant.disturbed:
                trial.acted_at, trial.reason = time, status.command.reason
            yield status, samples


def _run_earlier(run: Supervision, batch: EarlierBatch, following: Truth) -> Trial:
    """Run a good batch in closed loop, and then the turn-round to the `following` one."""
    plant, trial, hold = Plant(batch.truth), Trial(), Hold()
    for status, _ in run.follow(plant, batch.duration + _PLANT_OVERTIME, trial):
        hold.follow(plant.time, status.command)
        if plant.stage == Stage.FINISHED or hold.is_permanent(plant, batch.duration):
            break
    trial.peak, trial.ended_at = plant.worst, plant.time
    trial.lost = plant.lost
    trial.held = plant.stage != Stage.FINISHED
    if not (trial.held or trial.lost):
        turn_round = TurnRound(plant, Plant(following), batch.changeover)
        for _ in run.follow(turn_round, turn_round.duration, trial, since=plant.time):
            trial.ended_at = plant.time + turn_round.time
    return trial
