"""A back-test's results: a row for each batch, in summary.csv and on a page."""

import csv
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.scales import Stopwatch, Thermometer
from supervisor.config.units import duration
from supervisor.edge.recipes import recipe_named
from supervisor.edge.wording import limit_words
from supervisor.guards.fouling import decline_of
from supervisor.offline.history import SUMMARY_BEGINS
from supervisor.offline.outputs import csv_text, writing
from supervisor.offline.replay import Outcome
from supervisor.offline.report import Chart, Link, Page, Toned
from supervisor.offline.report.chart import RED
from supervisor.offline.report.page import LIBRARY

_IN_SI = (
    *("file", "level", "peak", "first_warning", "warning_reason", "first_action"),
    *("action_reason", "limit_passed", "mechanism", "error"),
)
"""Programs read these columns, so they keep their names, units and places."""
_WITH_UNITS = (
    *("batch_id", "start", "recipe", "peak_degC", "least_margin_K", "first_warning_min"),
    *("first_action_min", "limit_passed_min", "time_in_hand_min", "peak_pressure_bar_abs"),
    *("ua_W_per_K", "least_cooling_reserve_kW", "report"),
)
_ZERO_CELSIUS = 273.15
_FEWEST_FOR_A_TREND = 3  # batches


class Entry(NamedTuple):
    """A batch, or a table that could not be read."""

    file: str
    batch_id: str = ""
    recipe: str | None = None
    began: datetime | None = None
    number: int = 1
    """Its place in its table."""
    only: bool = True
    """It is the whole table."""
    notes: Sequence[str] = ()
    report: str | None = None
    """The path of its own page, from the back-test's folder."""
    outcome: Outcome | None = None
    error: str | None = None

    @property
    def seriousness(self) -> tuple[float, ...]:
        assert self.outcome
        found, margin = self.outcome, self.outcome.least_margin
        happened = found.limit_passed is not None, bool(found.action), bool(found.warning)
        return *happened, -math.inf if margin is None else -margin


def tally(entries: Sequence[Entry]) -> list[tuple[str, str]]:
    outcomes = [entry.outcome for entry in entries if entry.outcome]
    counts = {
        "Replayed": len(outcomes),
        "Left alone": sum(not (o.warning or o.action) for o in outcomes),
        "Warning only": sum(bool(o.warning and not o.action) for o in outcomes),
        "Action": sum(bool(o.action) for o in outcomes),
        "Passed the limit": sum(o.limit_passed is not None for o in outcomes),
        "Not read": len(entries) - len(outcomes),
    }
    return [(label, str(number)) for label, number in counts.items()]


def write_summary(path: Path, entries: Sequence[Entry]) -> None:
    with writing(path, replaces=SUMMARY_BEGINS) as file:
        writer = csv.DictWriter(file, [*_IN_SI, *_WITH_UNITS], lineterminator="\n")
        writer.writeheader()
        for entry in entries:
            texts = {name: csv_text(text or "") for name, text in _texts(entry).items()}
            writer.writerow(texts | (_figures(entry.outcome) if entry.outcome else {}))


def _texts(entry: Entry) -> dict[str, str | None]:
    start = entry.began.isoformat(" ", "seconds") if entry.began else None
    texts = {"file": entry.file, "batch_id": entry.batch_id, "start": start, "error": entry.error}
    if found := entry.outcome:
        texts |= {
            "recipe": found.recipe or entry.recipe,
            "level": found.worst.value,
            "warning_reason": found.warning[1] if found.warning else None,
            "action_reason": found.action[1] if found.action else None,
            "mechanism": found.mechanism,
            "report": entry.report,
        }
    return texts


def _figures(found: Outcome) -> dict[str, str]:
    def cell(value: float | None, decimals: int, unit: float = 1.0, zero: float = 0.0) -> str:
        return "" if value is None else f"{(value - zero) / unit:z.{decimals}f}"

    times = {
        "first_warning": found.warning[0] if found.warning else None,
        "first_action": found.action[0] if found.action else None,
        "limit_passed": found.limit_passed,
    }
    return {
        "peak": cell(found.peak, 2),
        **{name: cell(time, 3).rstrip("0").rstrip(".") for name, time in times.items()},
        **{f"{name}_min": cell(time, 1, 60) for name, time in times.items()},
        "peak_degC": cell(found.peak, 1, zero=_ZERO_CELSIUS),
        "least_margin_K": cell(found.least_margin, 1),
        "time_in_hand_min": cell(found.time_in_hand, 1, 60),
        "peak_pressure_bar_abs": cell(found.peak_pressure, 2, 1e5),
        "ua_W_per_K": "" if found.ua is None else f"{float(f'{found.ua:.3g}'):.10g}",
        "least_cooling_reserve_kW": cell(found.least_cooling_reserve, 2, 1e3),
    }


def _oldest_first(entries: Sequence[Entry]) -> list[Outcome]:
    """A folder's names need not follow its dates."""
    outcomes = [entry.outcome for entry in entries if entry.outcome]
    dated = [
        (entry.began.replace(tzinfo=entry.began.tzinfo or UTC), entry.outcome)
        for entry in entries
        if entry.outcome and entry.began
    ]
    if len(dated) < len(outcomes):
        return outcomes
    return [outcome for _, outcome in sorted(dated, key=lambda pair: pair[0])]


def fouling(reactor: Reactor, entries: Sequence[Entry]) -> str | None:
    """A sentence, if the vessel has lost a notable share of its `ua` since it was last cleaned."""
    shares = [
        outcome.ua / filed.value
        for outcome in _oldest_first(entries)
        if outcome.ua and (filed := recipe_named(reactor, outcome.recipe).vessel.ua) and filed.value
    ]
    if len(shares) < _FEWEST_FOR_A_TREND:
        return None
    decline = decline_of(shares)
    latest = max(decline.expected + decline.per_batch, shares[-1])
    if latest > tuning.NOTABLE_LOSS * decline.highest:
        return None
    return (
        f"The vessel's ua has fallen by {1 - latest / decline.highest:.0%} in {decline.batches} "
        f"batches, to {latest:.0%} of the reactor file's value. Check it for fouling."
    )


def write_page(path: Path, reactor: Reactor, source: Path, entries: Sequence[Entry]) -> None:
    degrees = Thermometer.of(reactor)
    limit = limit_words(reactor.lowest_limit, reactor.vessel.max_temperature, degrees)
    page = Page(f"Back-test of {source.resolve().name}", f"Reactor {reactor.name} · limit {limit}")
    page.facts(tally(entries))
    for entry in entries:
        if entry.error:
            page.warning(f"Not read: {entry.error}")
    if finding := fouling(reactor, entries):
        page.warning(finding)
    _trends(page, _oldest_first(entries), degrees)
    page.section(
        "Batches",
        "The plant never saw a command, so only the first action in each batch is what the "
        "supervisor would have done. Times count from the start of each batch. The time in hand "
        "runs from the first action, or else the first warning, until the limit was passed.",
    )
    if not all(entry.report for entry in entries if entry.outcome):
        page.text(
            "Only the most serious batches have a report of their own. For others, replay "
            "with --from and --to, or with a larger number of --reports."
        )
    _table(page, [entry for entry in entries if entry.outcome], degrees)
    if noted := {entry.file: " ".join(entry.notes) for entry in entries if entry.notes}:
        page.section("About the data")
        page.table(("Table", "Notes"), noted.items())
    page.write(path, path.with_name(LIBRARY))


def _table(page: Page, entries: Sequence[Entry], degrees: Thermometer) -> None:
    """It leaves out a column that is empty throughout."""
    spans = (entry.outcome.span for entry in entries if entry.outcome)
    clock = Stopwatch.over(max(spans, default=0.0))
    in_folder = len({entry.file for entry in entries}) > 1
    rows = [dict(_cells(entry, in_folder, clock, degrees)) for entry in entries]
    head = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    page.table(head, ([row[name] for name in head] for row in rows))


def _cells(
    entry: Entry, in_folder: bool, clock: Stopwatch, degrees: Thermometer
) -> Iterator[tuple[str, str | Toned | Link]]:
    found = entry.outcome
    assert found
    name = f"{entry.file}: {entry.batch_id}" if in_folder else entry.batch_id
    if entry.only and entry.batch_id == Path(entry.file).stem:
        name = entry.file
    yield "Batch", Link(name, entry.report) if entry.report else name
    yield "Start", f"{entry.began:%Y-%m-%d %H:%M}" if entry.began else ""
    yield "Recipe", found.recipe or entry.recipe or ""
    yield "Highest level", Toned(found.worst.value, found.worst.value)
    yield "Peak", "unknown" if found.peak is None else degrees.words(found.peak)
    margin = found.least_margin
    yield "Least margin", "" if margin is None else degrees.difference(margin)
    for label, first in (("First warning", found.warning), ("First action", found.action)):
        yield label, f"{clock.words(first[0])}: {first[1]}" if first else "none"
    passed, in_hand = found.limit_passed, found.time_in_hand
    yield "Limit passed", "" if passed is None else clock.words(passed)
    late = "" if passed is None else "none"
    yield "Time in hand", duration(in_hand) if in_hand and in_hand > 0 else late
    yield "Mechanism", found.mechanism


def _trends(page: Page, outcomes: Sequence[Outcome], degrees: Thermometer) -> None:
    def chart(title: str, figure: Callable[[Outcome], float | None], unit: float) -> Chart:
        by_recipe = defaultdict[str, dict[int, float]](dict)
        for number, outcome in enumerate(outcomes, start=1):
            if (value := figure(outcome)) is not None:
                by_recipe[outcome.recipe or ""][number] = value / unit
        ends = 0.5, len(outcomes) + 0.5
        drawn = Chart("Batch, oldest first", title, height=210, x_range=ends, link="batch")
        for recipe, values in by_recipe.items():
            drawn.points(recipe, values.keys(), values.values(), size=7)
        return drawn

    if len(outcomes) < _FEWEST_FOR_A_TREND:
        return
    title = f"Least margin ({degrees.difference_symbol})"
    margin = chart(title, lambda outcome: outcome.least_margin, degrees.unit.scale)
    ua = chart("ua (kW/K)", lambda outcome: outcome.ua, 1e3)
    reserve = chart("Cooling reserve (kW)", lambda o: o.least_cooling_reserve, 1e3)
    margin.level(0.0, "limit", RED)
    reserve.level(0.0, colour=RED)
    if margin or ua or reserve:
        page.section("From batch to batch", "Each batch is judged by its own readings alone.")
    for drawn in (margin, ua, reserve):
        page.chart(drawn)
