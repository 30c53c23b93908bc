"""Follows a vessel's `ua` from batch to batch, and warns before it is too low for a recipe.

All that it carries over from earlier batches leads to warnings only. No estimate, limit or action
depends on it.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from statistics import median
from typing import NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.guards.heat_balance import HeatReport
from supervisor.guards.heat_ledger import Figures
from supervisor.inputs.state import PlantState
from supervisor.stateful import Stateful

KEPT = 200
"""So many batches are remembered."""
_TREND_OVER, _NEED_OVER = 12, 3  # batches
_USABLE = 1 - tuning.COOLING_RESERVE


class BatchRecord(NamedTuple):
    """What one batch has shown of its vessel."""

    ended: float
    """The time of its last step."""
    number: int
    recipe: str | None = None
    batch_id: str | None = None
    ua: float | None = None
    """In W/K, as the key `vessel.ua` defines it. None if the batch has not shown it."""
    least_cooling_reserve: float | None = None
    """In watts."""
    cooling_load: float | None = None
    """The highest share of full cooling that it needed at its set point."""


class Decline(NamedTuple):
    """Of `ua` since the vessel was last cleaned."""

    highest: float
    expected: float
    """For the next batch."""
    per_batch: float
    """Zero unless it falls."""
    batches: int

    def batches_left(self, needed: float) -> int | None:
        """That can still be cooled, with a reserve. None if there is no end in sight."""
        spare = _USABLE * self.expected - needed
        if spare < 0:
            return 0
        return math.floor(spare / (_USABLE * self.per_batch)) + 1 if self.per_batch else None


def decline_of(values: Sequence[float]) -> Decline:
    """The slope is Theil and Sen's median over all pairs, so one odd batch cannot set it."""
    rises = [n for n, (a, b) in enumerate(pairwise(values), start=1) if b > tuning.CLEANED * a]
    since = values[max(rises, default=0) :]
    recent, highest = since[-_TREND_OVER:], max(since)
    falls = [(a - b) / (j - i) for (i, a), (j, b) in combinations(enumerate(recent), 2)]
    count, score = len(recent), sum((fall > 0) - (fall < 0) for fall in falls)
    by_chance = math.sqrt(count * (count - 1) * (2 * count + 5) / 18)  # Mann and Kendall's test
    fall = median(falls) if score > tuning.SURE * by_chance else 0.0
    fall *= fall * count > tuning.LEAST_SPREAD * highest
    expected = median(value - fall * (len(recent) - n) for n, value in enumerate(recent))
    return Decline(highest, max(min(expected, recent[-1]), 0.0), fall, len(since))


def cooling_load(reactor: Reactor, plant: PlantState, figures: Figures) -> float:
    """The share of full cooling that the present heat release needs, at the recipe's set point."""
    batch, power = plant.batch, figures.heat_release.value
    if not (reactor.jacket and batch.temperature and figures.cooling_reserve) or plant.work_up:
        return 0.0
    usual = min(batch.temperature, (batch.filed or math.inf) + batch.allowance)
    force, full = usual - reactor.jacket.min, power + figures.cooling_reserve
    if force < tuning.CLEAR_DRIVING_FORCE or full <= 0:
        return 0.0
    return max(power, 0.0) / full * (batch.temperature - reactor.jacket.min) / force


class Fouling(NamedTuple):
    events: Sequence[Event]
    latest: BatchRecord | None
    """Of the running batch once it has shown its `ua`, or else of the last that did."""
    batches_left: int | None


@dataclass
class FoulingMemory:
    records: list[BatchRecord] = field(default_factory=list)
    running: BatchRecord | None = None
    upset: bool = False
    """The supervisor has acted on the running batch, which therefore shows nothing usual now."""


class FoulingWatch(Stateful[FoulingMemory]):
    def __init__(self, vessel: Reactor, earlier: Iterable[BatchRecord]) -> None:
        self._recipes: dict[str | None, Reactor] = dict(vessel.recipes.items())
        self._recipes = self._recipes or {None: vessel}
        self.load(FoulingMemory([*earlier][-KEPT:]))

    @property
    def records(self) -> tuple[BatchRecord, ...]:
        return tuple(self._memory.records)

    def load(self, memory: FoulingMemory) -> None:
        self._memory = memory
        self._take_stock()

    def _share(self, record: BatchRecord | None) -> float | None:
        """Its `ua` as a share of its recipe's, so that batches of all recipes can be compared."""
        recipe = self._recipes.get(record.recipe) if record else None
        filed = recipe.vessel.ua.value if recipe and recipe.vessel.ua else 0.0
        return record.ua / filed if record and record.ua and filed else None

    def _take_stock(self) -> None:
        measured = [(r, share) for r in self._memory.records if (share := self._share(r))]
        self._last = measured[-1][0] if measured else None
        self._decline = decline_of([share for _, share in measured]) if measured else None
        self._needs = {}
        """By recipe, the share of its `ua` that it needs."""
        for name, recipe in self._recipes.items():
            own = [(r.cooling_load or 0.0) * share for r, share in measured if r.recipe == name]
            learnt = recipe.normal.cooling_load if recipe.normal else None
            if need := max(median(own[-_NEED_OVER:] or [0.0]), learnt or 0.0):
                self._needs[name] = need

    def update(
        self, plant: PlantState, recipe: str | None, heat: HeatReport | None, ua: float | None
    ) -> Fouling:
        """`ua` is as the models estimate it, as a multiple of the file's."""
        running = self._memory.running
        if plant.batch_changed or (
            running and (plant.began is None or running.number != plant.number)
        ):
            finished = [*self._memory.records, *filter(None, [running])]
            self.load(FoulingMemory(finished[-KEPT:]))
        memory, figures = self._memory, heat and heat.figures
        memory.upset |= bool(plant.measured.cap or plant.measured.feed_stopped)
        if plant.began is not None and figures and recipe in self._recipes and not memory.upset:
            record = memory.running or BatchRecord(plant.time, plant.number)
            record = record._replace(ended=plant.time, recipe=recipe, batch_id=plant.batch_id)
            memory.running = _with_figures(record, self._recipes[recipe], plant, figures, ua)
        # The models' estimate moves too much to be judged before the batch is over.
        now = self._share(memory.running) if figures and figures.ua else None
        return self._judge(now, [recipe] if plant.began is not None else self._needs)

    def _judge(self, now: float | None, recipes: Iterable[str | None]) -> Fouling:
        """`now` is the share that the running batch has shown, and `recipes` may run next."""
        latest, decline = self._memory.running if now else self._last, self._decline
        if not decline:
            return Fouling((), latest, None)
        decline = decline._replace(expected=now) if now else decline
        name = max(recipes, key=lambda name: self._needs.get(name, 0.0), default=None)
        need, lost = self._needs.get(name), 1 - decline.expected / decline.highest
        # Without a trend, only a large loss that a heat-up has just shown is more than scatter.
        sudden = now and lost >= 1 - tuning.SUDDEN_LOSS
        if not (sudden or (decline.per_batch and lost >= 1 - tuning.NOTABLE_LOSS)):
            return Fouling((), latest, None)
        left = decline.batches_left(need) if need else None
        fallen = "ua has fallen" if now else "by the next batch, ua will have fallen"
        detail = f"{fallen} by {lost:.0%} in {decline.batches + 1} batches"
        if need and left == 0:
            what = f"'{name}'" if name else "the recipe"
            detail += f", and {what} needs {need / max(decline.expected, 0.01):.0%} of full cooling"
            return Fouling([Event("cooling_insufficient", detail)], latest, left)
        if left:
            detail += f", and at this rate about {left} more can be cooled"
        harmless = left is None or left > tuning.FEW_BATCHES
        return Fouling([Event("vessel_fouling", detail, note=harmless)], latest, left)


def _with_figures(
    record: BatchRecord, reactor: Reactor, plant: PlantState, figures: Figures, ua: float | None
) -> BatchRecord:
    """A heat-up before the dose measures `ua` best. Otherwise the models' at the peak counts."""
    load, filed = cooling_load(reactor, plant, figures), reactor.vessel.ua
    if filed and figures.ua:
        record = record._replace(ua=figures.ua * filed.value)
    elif filed and ua and load > max(record.cooling_load or 0.0, tuning.COOLING_RESERVE):
        record = record._replace(ua=ua * filed.value)
    if load > (record.cooling_load or 0.0):
        record = record._replace(cooling_load=load)
    reserve, least = figures.cooling_reserve, record.least_cooling_reserve
    if figures.heat_release.value > tuning.SURE * figures.heat_release.sd and reserve is not None:
        record = record._replace(
            least_cooling_reserve=reserve if least is None else min(reserve, least)
        )
    return record
