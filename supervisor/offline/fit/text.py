"""A fit in words and tables, for the terminal and for a page."""

from collections.abc import Iterator, Sequence
from itertools import combinations, cycle
from pathlib import Path

from supervisor.config import Reactor
from supervisor.config.scales import Manometer, Stopwatch
from supervisor.config.sensors import TEMPERATURES
from supervisor.config.units import duration
from supervisor.offline.columns import aligned
from supervisor.offline.fit.rewrite import ReactorText, figure, percent
from supervisor.offline.fit.study import Ranked
from supervisor.offline.report import Chart, Page
from supervisor.offline.report.chart import GREY, PALETTE

Rows = list[Sequence[str]]
"""The head comes first."""

_ENTANGLED = 0.95
_POOR = 3.0  # times the noise
_DECIDED, _RULED_OUT = 0.95, 1e-3


class FitText:
    def __init__(
        self, reactor: Reactor, text: ReactorText, ranking: Sequence[Ranked], remarks: Sequence[str]
    ) -> None:
        self._reactor, self._text, self._ranking = reactor, text, ranking
        self._best = ranking[0]
        self._trials = self._best.fit.problem.trials
        self._warnings = [*self._doubts(), *remarks]

    def _size(self, tag: str, value: float) -> str:
        sensor = self._reactor.sensors[tag]
        if sensor.measures in TEMPERATURES:
            return f"{value:.2f} K"
        if sensor.measures == "pressure":
            return Manometer.named(sensor.unit.text).difference(value)
        return f"{value / sensor.unit.scale:.2g} {sensor.unit.text}"

    def _ranks(self) -> Rows:
        tags = list(self._best.fit.inflation)
        rows: Rows = [("Mechanism", "Probability", "BIC above best", *(f"RMS {t}" for t in tags))]
        for ranked in self._ranking:
            misses = (self._size(tag, ranked.fit.rms(tag)) for tag in tags)
            rows.append((ranked.name, f"{ranked.probability:.3f}", f"{ranked.excess:.1f}", *misses))
        return rows

    def _parameters(self, ranked: Ranked) -> Rows:
        rows: Rows = [("Key", "Guess", "Fitted", "+-", "95 % interval", "Unit", "")]
        for found in ranked.findings:
            guess, unit, *_ = self._text.find(ranked.name, found.key)
            value = figure(guess * found.ratio, found.spread)
            ends = sorted((guess * found.low, guess * found.high))
            interval = " to ".join(figure(end, found.spread) for end in ends)
            remark = "" if found.determined else "not determined"
            rows.append(
                (found.key, f"{guess:g}", value, percent(found.spread), interval, unit, remark)
            )
        return rows

    def _caveats(self, ranked: Ranked) -> Iterator[str]:
        if vague := [found.key for found in ranked.findings if not found.determined]:
            yield (
                f"The data cannot determine {', '.join(vague)}. The fit leans on the value and +- "
                "that you gave, and the other intervals are only as good as those."
            )
        for (i, one), (j, other) in combinations(enumerate(ranked.findings), 2):
            if abs(correlation := ranked.correlation[i, j]) > _ENTANGLED:
                yield f"{one.key} and {other.key} move together (correlation {correlation:+.3f})."

    def _batches(self) -> Rows:
        fit = self._best.fit
        rows: Rows = [("Batch", "Began at", "Starting temperature", "RMS", "Jacket")]
        for number, trial in enumerate(self._trials):
            own = zip(fit.problem.unknowns, fit.z.tolist(), fit.deviations.tolist(), strict=True)
            found = {u.name: (value, sd) for u, value, sd in own if u.trial == number}
            began = warmth = ""
            if start := found.get("start"):
                began = f"{'-' * (start[0] < 0)}{duration(abs(start[0]))} +- {duration(start[1])}"
            if (channel := trial.channel_of("temperature")) is not None and "temperature" in found:
                unit = self._reactor.sensors[trial.model.channels[channel]].unit
                value, sd = found["temperature"]
                warmth = f"{unit.from_si(value):.2f} {unit.text} +- {sd:.2f} K"
            misses = ", ".join(self._size(t, fit.rms(t, number)) for t in trial.model.channels)
            jacket = f"from {trial.driver}" if trial.driver else "by the recipe"
            jacket = jacket if self._reactor.jacket else "none"
            rows.append((trial.record.name, began, warmth, misses, jacket))
        return rows

    def _doubts(self) -> Iterator[str]:
        best = self._best
        for tag in best.fit.inflation:
            noise = max(t.record.series[tag].noise for t in self._trials if tag in t.model.channels)
            if best.fit.rms(tag) > _POOR * noise:
                yield (
                    f"Even '{best.name}' misses {tag} by {best.fit.rms(tag) / noise:.0f} times its "
                    "noise. Look at the residuals: a mechanism may be missing, or a value without "
                    "+- wrong. The intervals are widened, but cannot make up for a wrong model."
                )
        for rival in (ranked for ranked in self._ranking if ranked.probability < _RULED_OUT):
            yield (
                f"These batches rule out '{rival.name}', so its fitted values only make it mimic "
                "them. If it stands for what could go wrong, give it back your own values."
            )
        if best.probability < _DECIDED:
            yield "These batches do not decide between the mechanisms; keep them all in the file."

    def lines(self, width: float) -> Iterator[str]:
        for trial in self._trials:
            yield from (f"{trial.record.name}: {note}" for note in trial.record.notes)
        yield from aligned(self._ranks(), width)
        for ranked in self._ranking:
            yield f"\n{ranked.name}"
            yield from aligned(self._parameters(ranked), width, "  ")
            yield from (f"  {caveat}" for caveat in self._caveats(ranked))
        yield ""
        yield from aligned(self._batches(), width)
        yield ""
        yield from (f"Warning: {warning}" for warning in self._warnings)

    def write_page(self, path: Path) -> None:
        def table(rows: Rows) -> None:
            page.table(rows[0], rows[1:])

        page = Page(f"Fit of {self._reactor.name}", f"The best mechanism is “{self._best.name}”.")
        for warning in self._warnings:
            page.warning(warning)
        page.section("Ranking", "The probabilities hold only among these mechanisms.")
        table(self._ranks())
        for ranked in self._ranking:
            rival = "" if ranked is self._best else " The vessel's values are the best mechanism's."
            page.section(f"Mechanism {ranked.name}", f"The +- is one standard deviation.{rival}")
            table(self._parameters(ranked))
            for caveat in self._caveats(ranked):
                page.warning(caveat)
            if len(keys := [found.key for found in ranked.findings]) > 1:
                cells = ([f"{value:+.2f}" for value in row] for row in ranked.correlation)
                page.table(
                    ("Correlation", *keys), ((k, *r) for k, r in zip(keys, cells, strict=True))
                )
        page.section("Batches", "Each has its own start, counted from its first row.")
        table(self._batches())
        for number, trial in enumerate(self._trials):
            page.section(trial.record.name, " ".join(trial.record.notes))
            for tag in trial.model.channels:
                self._plot(page, number, tag)
        page.write(path)

    def _plot(self, page: Page, number: int, tag: str) -> None:
        record, unit = self._trials[number].record, self._reactor.sensors[tag].unit
        series, clock, link = record.series[tag], Stopwatch.over(record.span), f"batch {number}"
        times, span = [clock(time) for time in series.times], (0.0, clock(record.span))
        fitted = Chart(clock.title, f"{tag} ({unit.text})", x_range=span, link=link)
        residuals = Chart(clock.title, "Measured less fitted", height=200, x_range=span, link=link)
        fitted.points("Measured", times, map(unit.from_si, series.values), GREY, size=5)
        for ranked, colour in zip(self._ranking, cycle(PALETTE)):
            problem = ranked.fit.problem
            misses = ranked.fit.misses[(problem.tags == tag) & (problem.batches == number)]
            fitted.line(
                ranked.name, times, map(unit.from_si, series.values + misses), colour, width=1.5
            )
            residuals.points(ranked.name, times, -misses / unit.scale, colour, size=5)
        residuals.level(0.0)
        page.chart(fitted)
        page.chart(residuals)
