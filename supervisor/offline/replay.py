"""Runs a recorded batch through the supervisor, and writes down what it would have done."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TextIO

from supervisor.config import InputError, Reactor
from supervisor.config.errors import suggest
from supervisor.config.scales import Manometer, Stopwatch, Thermometer
from supervisor.config.sensors import Sensor
from supervisor.config.steps import label_key
from supervisor.core import Level, Status, Supervisor
from supervisor.core.orders import Surroundings
from supervisor.edge.wording import limit_words
from supervisor.offline.outputs import writing
from supervisor.offline.recorded import Values
from supervisor.offline.report import Recording, Verdict, write_report
from supervisor.offline.report.digest import Digest
from supervisor.offline.report.recording import Dates
from supervisor.offline.status_csv import BEGINNING, StatusWriter
from supervisor.offline.tables import Table
from supervisor.offline.variant import variant
from supervisor.signals.readings import Sample

Step = tuple[Status, Sequence[Sample]]

_RECORDED_PLANT = Surroundings(reaches_plant=False)  # it never saw these commands


@dataclass(frozen=True)
class Outcome:
    """A replay in a few words and figures. Times are seconds from the start of its batch."""

    steps: int
    span: float
    peak: float | None
    least_margin: float | None
    worst: Level
    warning: tuple[float, str] | None
    action: tuple[float, str] | None
    """The first of each: when, and why."""
    limit_passed: float | None
    mechanism: str
    limits: tuple[float, float]
    """The lowest and the highest that were in force."""
    recipe: str | None
    ua: float | None
    least_cooling_reserve: float | None
    peak_pressure: float | None
    pressure_limit: float | None
    notes: Sequence[str] = ()
    verdict: Verdict | None = None

    @property
    def time_in_hand(self) -> float | None:
        """From the first action, or else the first warning, until the limit was passed."""
        first = self.action or self.warning
        return None if not first or self.limit_passed is None else self.limit_passed - first[0]

    def lines(self, reactor: Reactor) -> list[str]:
        clock, degrees = Stopwatch.over(self.span), Thermometer.of(reactor)
        peak = "unknown" if self.peak is None else degrees.words(self.peak)
        limit = limit_words(*self.limits, degrees)
        steps = f"{self.steps:,} steps over {clock.words(self.span)}"
        lines = [f"{steps}; estimated peak {peak}, limit {limit}."]
        if self.peak_pressure:
            bars, most = Manometer.of(reactor).words, self.pressure_limit
            against = f", limit {bars(most)}" if most else ""
            lines.append(f"Peak pressure {bars(self.peak_pressure)}{against}.")
        for label, first in (("warning", self.warning), ("action", self.action)):
            told = first and f"First {label} at {clock.words(first[0])}. {first[1]}."
            lines.append(told or f"No {label}.")
        return lines + ([self.verdict.headline] if self.verdict else [])


def of_one_recipe(reactor: Reactor, name: str) -> Reactor:
    """For tables that do not say which recipe they hold."""
    chosen = {n: recipe for n, recipe in reactor.recipes.items() if label_key(n) == label_key(name)}
    if not chosen:
        hint = suggest(name, reactor.recipes) if reactor.recipes else "it has no 'recipes'"
        raise InputError(f"--recipe: the reactor file has no recipe '{name}'; {hint}")
    return variant(reactor, recipes=chosen)


def narrowed(reactor: Reactor, table: Table, path: Path) -> Reactor:
    """The reactor with only the sensors that the table holds, so that none counts as lost."""

    def held(part: Reactor) -> dict[str, Sensor]:
        return {t: s for t, s in part.sensors.items() if t in table.signals or t in table.labels}

    sensors = held(reactor)
    for stream, electrodes in reactor.analysers.items():
        parts = [stream, *electrodes]
        if 0 < sum(tag in sensors for tag in parts) < len(parts):
            raise InputError(
                f"{path}: the analyser needs all of {', '.join(parts)}; "
                "add the missing ones, or leave the rest out with --ignore"
            )
    if sensors.keys().isdisjoint(wanted := reactor.batch_sensors):
        raise InputError(
            f"{path}: has no values of {' or '.join(wanted)}, so nothing in it sees the batch; "
            f"name its column with --column NAME={wanted[0]}. {' '.join(table.notes)}"
        )
    recipes = {name: variant(r, sensors=held(r)) for name, r in reactor.recipes.items()}
    return variant(reactor, sensors=sensors, recipes=recipes)


def steps_of(reactor: Reactor, rows: Iterable[tuple[float, Values]]) -> Iterator[Step]:
    supervisor, tags = Supervisor(reactor), tuple(reactor.sensors)
    for time, values in rows:
        samples = [Sample(tag, time, values[tag]) for tag in tags if tag in values]
        yield supervisor.step(time, samples, _RECORDED_PLANT), samples


def write_steps(file: TextIO, recording: Recording, steps: Iterable[Step]) -> None:
    """Writes them as status.csv, and records them."""
    writer = StatusWriter(file, recording.reactor)
    for status, samples in steps:
        writer.add(status)
        recording.add(status, samples)


def write_replay(
    reactor: Reactor,
    source: Path,
    out: Path,
    steps: Iterable[Step],
    notes: Sequence[str] = (),
    judge: Callable[[], Verdict | None] = lambda: None,
    good: Sequence[Recording] = (),
    dates: Dates = lambda _: None,
) -> Outcome:
    """Writes status.csv and report.html. `judge` is asked once the steps have run."""
    if (out / "status.csv").resolve() == source.resolve():
        raise InputError(f"{source}: would be overwritten; choose another --out")
    recording = Recording(reactor, dates)
    with writing(out / "status.csv", replaces=BEGINNING) as file:
        write_steps(file, recording, steps)
        verdict = judge()
        title = f"Replay of {source.name}"
        write_report(out / "report.html", recording, title, verdict, notes=notes, good=good)
    return replace(outcome_of(recording), notes=notes, verdict=verdict)


def outcome_of(digest: Digest) -> Outcome:
    summary, zero, last = digest.summary, digest.zero, digest.last
    warning, action = (
        (first.start - zero, first.words) if first else None
        for first in (summary.first(action=False), summary.first(action=True))
    )
    odds = digest.last_estimated.probabilities if digest.last_estimated else {}
    return Outcome(
        steps=digest.steps,
        span=digest.span,
        peak=digest.peak,
        least_margin=digest.least_margin,
        worst=digest.worst,
        warning=warning,
        action=action,
        limit_passed=None if digest.limit_passed is None else digest.limit_passed - zero,
        mechanism=max(odds, key=lambda name: odds[name], default=""),
        limits=digest.limits,
        recipe=digest.recipe,
        ua=last.ua if last else None,
        least_cooling_reserve=last.least_cooling_reserve if last else None,
        peak_pressure=digest.peak_pressure,
        pressure_limit=digest.pressure_limit,
    )
