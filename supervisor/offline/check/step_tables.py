"""The tables with a row for each step, and the table with a row for each recipe."""

import math
from collections.abc import Iterator, Sequence

from supervisor.config import Reactor
from supervisor.config.equipment import Feed
from supervisor.config.scales import Thermometer
from supervisor.config.timeline import unrolled
from supervisor.config.units import duration
from supervisor.forecast.futures import FAR_ABOVE_LIMIT
from supervisor.offline.check.dosing import FASTEST
from supervisor.offline.check.periods import periods
from supervisor.offline.check.review import FileReview
from supervisor.offline.check.stoessel import Step, worst

Rows = list[Sequence[str]]
"""The first is the head."""
_NONE = "–"


def hot(reactor: Reactor, kelvin: float | None) -> str:
    words, ceiling = Thermometer.of(reactor).words, reactor.vessel.max_temperature + FAR_ABOVE_LIMIT
    if kelvin is None:
        return _NONE
    far = kelvin >= ceiling and (reactor.models or math.isinf(kelvin))
    return f"above {words(ceiling)}" if far else words(kelvin)


def kelvins(rise: float | None) -> str:
    return f"{rise:.1f} K" if rise is not None and math.isfinite(rise) else "unbounded"


def _flow(feed: Feed, rate: float) -> str:
    if feed.reference:
        return f"{3600 * rate:.4g} Nm³/h"
    if feed.mass:
        return f"{3600 * rate * feed.mass / feed.volume:.4g} kg/h"
    return f"{6e4 * rate:.3g} L/min"


def _amount(feed: Feed) -> str:
    if feed.reference:
        return f"{feed.volume:.5g} Nm³"
    return f"{feed.mass:.5g} kg" if feed.mass else f"{1000 * feed.volume:.5g} L"


def timeline(reactor: Reactor) -> Rows:
    """How the file's `steps` were understood."""
    words = Thermometer.of(reactor).words
    rows: Rows = [("Step", "Starts at", "Lasts", "Set point", "Limit", "Doses", "Kind")]
    for period, (_, step) in zip(periods(reactor), unrolled(reactor.steps), strict=True):
        stage, feeds = period.stage, [reactor.feeds[name] for name in period.feeds]
        assert reactor.setpoint
        before, last = (reactor.setpoint.at(time) for time in (stage.start, stage.end))
        first = step.setpoint or before
        kinds = ("initiation" * stage.initiation, stage.work_up, "optional" * stage.optional)
        rows.append(
            (
                period.name,
                duration(stage.start),
                duration(stage.end - stage.start),
                f"{words(first)} to {words(last)}" if step.ramp_to else words(last),
                words(stage.limit),
                ", ".join(f"{_amount(feed)} of {feed.part_of}" for feed in feeds),
                ", ".join(filter(None, kinds)),
            )
        )
    return rows


def figures(reactor: Reactor, steps: Sequence[Step]) -> Rows:
    head = ("Step", "Process", "Accumulation", "Adiabatic rise", "MTSR", "Limit", "MTT", "TD24")
    rows: Rows = [(*head, "Class")]
    for step in steps:
        found = step.criticality
        marks = (step.period.stage.limit, found.boiling, found.td24)
        rows.append(
            (
                step.period.name,
                hot(reactor, found.process),
                kelvins(step.accumulation),
                kelvins(found.synthesis_rise),
                hot(reactor, found.mtsr),
                *(hot(reactor, None if kelvin == math.inf else kelvin) for kelvin in marks),
                str(found.number or _NONE),
            )
        )
    return rows


def dosing(reactor: Reactor, steps: Sequence[Step]) -> Iterator[tuple[str, str]]:
    for step in steps:
        for name, rate in step.rates.items():
            feed, text = reactor.feeds[name], "none: its MTSR is too high however slowly it runs"
            if rate >= FASTEST * feed.rate.value:
                text = f"over {FASTEST:g} times the recipe's"
            elif rate:
                text = f"{_flow(feed, rate)}, which is {rate / feed.rate.value:.0%} of the recipe's"
            where = f"{feed.part_of} in {step.period.name}" if feed.part_of else name
            yield "Fastest safe dosing", f"{where}: {text}"


def overview(found: FileReview) -> Rows:
    rows: Rows = [("Recipe", "Worst step", "MTSR", "Limit", "Highest class", "Dangers", "Warnings")]
    for name, review in found.recipes.items():
        cells = [_NONE] * 4
        if review.steps:
            step = worst(review.steps)
            marks = (step.criticality.mtsr, step.period.stage.limit)
            shown = (hot(review.reactor, kelvin) for kelvin in marks)
            classes = [each.criticality.number or 0 for each in review.steps]
            cells = [step.period.name, *shown, str(max(classes)) if all(classes) else _NONE]
        rows.append((name or "", *cells, str(len(review.dangers)), str(len(review.warnings))))
    return rows
