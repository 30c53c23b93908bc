"""Runs a recorded batch through the supervisor, and writes down what it would have done."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from supervisor.config import InputError, Reactor
from supervisor.config.errors import suggest
from supervisor.config.scales import Manometer, Stopwatch, Thermometer
from supervisor.config.sensors import Sensor
from supervisor.config.steps import label_key
from supervisor.core import Level, Status, Supervisor
from supervisor.core.orders import Surroundings
from supervisor.edge.wording import limit_words
from supervisor.offline.outputs import writing
from supervisor.offline.progress import Progress, silently
from supervisor.offline.report import Recording, Verdict, write_report
from supervisor.offline.report.recording import Dates
from supervisor.offline.status_csv import BEGINNING, StatusWriter
from supervisor.offline.tables import Table, TableOptions
from supervisor.offline.variant import variant
from supervisor.signals.readings import Sample

Step = tuple[Status, Sequence[Sample]]

_RECORDED_PLANT = Surroundings(reaches_plant=False)  # it never saw these commands


@dataclass(frozen=True)
class Outcome:
    """A replay in a few words and figures. Times are seconds from its first row."""

    steps: int
    span: float
    peak: float | None
    worst: Level
    warning: tuple[float, str] | None
    action: tuple[float, str] | None
    """The first of each: when, and why."""
    limit_passed: float | None
    mechanism: str
    notes: Sequence[str]
    limits: tuple[float, float]
    """The lowest and the highest that were in force."""
    verdict: Verdict | None = None
    peak_pressure: float | None = None
    pressure_limit: float | None = None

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


def _steps(
    reactor: Reactor, rows: Iterable[tuple[float, dict[str, float | str]]]
) -> Iterator[Step]:
    supervisor = Supervisor(reactor)
    for time, values in rows:
        samples = [Sample(tag, time, values[tag]) for tag in reactor.sensors if tag in values]
        yield supervisor.step(time, samples, _RECORDED_PLANT), samples


def record_table(reactor: Reactor, path: Path, options: TableOptions) -> Recording:
    """A batch to compare others with."""
    recording = Recording(reactor)
    with Table(path, options, reactor) as table:
        for status, _ in _steps(narrowed(reactor, table, path), table.with_labels()):
            recording.add(status)
    return recording


def replay_table(
    reactor: Reactor,
    path: Path,
    out: Path,
    options: TableOptions,
    progress: Progress = silently,
    good: Sequence[Recording] = (),
) -> Outcome:
    with Table(path, options, reactor, progress) as table:
        rows = progress(table.with_labels(), path.name, len(table))
        steps = _steps(narrowed(reactor, table, path), rows)
        return write_replay(reactor, path, out, steps, table.notes, good=good, dates=table.date_of)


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
    recording, count = Recording(reactor, dates), 0
    with writing(out / "status.csv", replaces=BEGINNING) as file:
        writer = StatusWriter(file, reactor)
        for status, samples in steps:
            writer.add(status)
            recording.add(status, samples)
            count += 1
        verdict = judge()
        title = f"Replay of {source.name}"
        write_report(out / "report.html", recording, title, verdict, notes=notes, good=good)
    summary, start = recording.summary, recording.start
    warning, action = (
        (first.start - start, first.words) if first else None
        for first in (summary.first(action=False), summary.first(action=True))
    )
    odds = recording.last_estimated.probabilities if recording.last_estimated else {}
    return Outcome(
        steps=count,
        span=recording.span,
        peak=recording.peak,
        worst=recording.worst,
        warning=warning,
        action=action,
        limit_passed=None if recording.limit_passed is None else recording.limit_passed - start,
        mechanism=max(odds, key=lambda name: odds[name], default=""),
        notes=notes,
        limits=recording.limits,
        verdict=verdict,
        peak_pressure=recording.peak_pressure,
        pressure_limit=recording.pressure_limit,
    )
