"""The charts of one run, on one time axis."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle

from supervisor.config.scales import Manometer, Stopwatch, Thermometer
from supervisor.model.state_space import Array
from supervisor.offline.report.chart import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    PALETTE,
    RED,
    TEAL,
    VIOLET,
    Chart,
)
from supervisor.offline.report.page import Page
from supervisor.offline.report.recording import BAND_DEVIATIONS, Recording
from supervisor.offline.report.trace import Trace

Twin = tuple[Sequence[float] | Array, Sequence[float] | Array]
"""Times and kelvins."""

_NORMAL = (("Normal range", "temperature", GREEN), ("Normal range of the jacket", "jacket", TEAL))
_NORMAL_ENDS = [f"normal_{name}_{end}" for _, name, _ in _NORMAL for end in ("low", "high")]
_MOST_SHADES = 200
_MOST_STEPS = 40  # more labels would hide the curves
_HEADROOM = 0.6  # of the span up to the limit: a runaway's curve may leave the chart above that


class BatchCharts:
    def __init__(
        self,
        recording: Recording,
        clock: Stopwatch,
        degrees: Thermometer,
        marks: Sequence[tuple[float, str]],
    ) -> None:
        self._recording, self._clock, self._degrees, self._marks = recording, clock, degrees, marks
        self._reactor, self._fields = recording.reactor, recording.fields

    def _chart(
        self, y_title: str, height: int = 240, y_range: tuple[float, float] | None = None
    ) -> Chart:
        clock, recording = self._clock, self._recording
        end = clock(recording.start + recording.span)
        x_range = (clock(recording.start), end) if recording.span else None
        chart = Chart(
            clock.title, y_title, height=height, x_range=x_range, y_range=y_range, link="time"
        )
        actions = [episode for episode in recording.summary.episodes if episode.kind == "action"]
        for action in actions[:_MOST_SHADES]:
            chart.shade(clock(action.start), end if action.end is None else clock(action.end), BLUE)
        return chart

    def _curve(
        self, trace: Trace, scale: Callable[[float], float] = float
    ) -> tuple[list[float], list[float]]:
        points = trace.points
        return [self._clock(time) for time, _ in points], [scale(value) for _, value in points]

    def _readings(
        self, chart: Chart, measures: str, colour: str, scale: Callable[[float], float]
    ) -> None:
        for tag, trace in self._recording.readings.items():
            if self._reactor.sensors[tag].measures == measures:
                chart.points(tag, *self._curve(trace, scale), colour)

    def _temperature_chart(
        self, height: int, shown: Sequence[str], beyond: Sequence[float]
    ) -> Chart:
        """Fits the fields `shown` and the limit, but cuts off what lies far `beyond` them."""
        degrees, curve = self._degrees, self._curve(self._fields["limit"], self._degrees)
        limits = {limit for _, limit in self._fields["limit"].points} or {*self._recording.limits}
        values = [v for name in shown for _, v in self._fields[name].points if v > 0] + [*limits]
        low, high = min(values), max(values)
        span = max(high - low, 5.0)
        top = min(max([high, *beyond]), high + _HEADROOM * span)
        y_range = degrees(low - 0.06 * span), degrees(top + 0.1 * span)
        chart = self._chart(f"Temperature ({degrees.symbol})", height, y_range)
        if len(limits) == 1:
            chart.level(degrees(*limits), f"limit {degrees.words(*limits)}", RED)
        else:
            chart.line("Limit", *curve, RED, dash="dash", width=1.2, steps=True)
        return chart

    def temperatures(self, page: Page, twins: Mapping[str, Twin]) -> None:
        degrees, fields = self._degrees, self._fields
        shown = ("temperature", "jacket_temperature", "recipe_jacket", "command", *_NORMAL_ENDS)
        chart = self._temperature_chart(420, shown, [max(k) for _, k in twins.values() if len(k)])
        normal = [self._normal(chart, *band) for band in _NORMAL]
        self._readings(chart, "temperature", GREY, degrees)
        self._readings(chart, "jacket_temperature", TEAL, degrees)
        for (label, twin), colour in zip(twins.items(), cycle((AMBER, VIOLET, *PALETTE[4:]))):
            trace = Trace()
            for time, kelvin in zip(*twin, strict=True):
                trace.add(float(time), float(kelvin))
            chart.line(label, *self._curve(trace, degrees), colour, dash="dash", width=1.6)
        recipe = self._curve(fields["recipe_jacket"], degrees)
        chart.line("Recipe's jacket", *recipe, GREY, dash="dot", width=1.2)
        chart.line("Jacket", *self._curve(fields["jacket_temperature"], degrees), TEAL, width=1.6)
        chart.line("Command", *self._curve(fields["command"], degrees), BLUE, steps=True)
        chart.line("Batch", *self._curve(fields["temperature"], degrees), INK, width=2.4)
        steps = [episode for episode in self._recording.summary.episodes if episode.kind == "step"]
        for time, text in self._marks:
            at_the_axis = time <= self._recording.start and not steps
            chart.mark(self._clock(time), _short(text), begins=at_the_axis)
        for step in steps if len(steps) <= _MOST_STEPS else ():
            chart.mark(self._clock(step.start), _short(step.words), begins=True)
        page.section(
            "Temperatures",
            "Points are readings and solid lines estimates. Blue shading is where the supervisor "
            "asked for action. "
            + "The bands are the range of good batches at the same progress. " * any(normal)
            + "Drag to zoom; double-click to see all.",
        )
        page.chart(chart)

    def _normal(self, chart: Chart, label: str, name: str, colour: str) -> bool:
        """Returns whether the file has such a range."""
        traces = [self._fields[f"normal_{name}_{end}"] for end in ("low", "high")]
        low, high = (self._curve(trace, self._degrees) for trace in traces)
        chart.band(label, low, high, colour)
        return bool(traces[0].highest)

    def pressure(self, page: Page) -> None:
        fields, bars = self._fields, Manometer.of(self._reactor)
        if not (seen := [value for _, value in fields["pressure"].points if value > 0]):
            return
        limits = {value for _, value in fields["pressure_limit"].points if value > 0}
        low, high = min(seen), max([*seen, *limits])
        span = max(high - low, 0.1 * high)
        y_range = bars(low - 0.06 * span), bars(high + 0.3 * span)
        chart = self._chart(f"Pressure ({bars.symbol})", 280, y_range)
        if len(limits) == 1:
            chart.level(bars(*limits), f"limit {bars.words(*limits)}", RED)
        else:
            curve = self._curve(fields["pressure_limit"], bars)
            chart.line("Limit", *curve, RED, dash="dash", width=1.2, steps=True)
        chart.line("Peak if left alone", *self._curve(fields["peak_pressure"], bars), AMBER)
        chart.line("Pressure", *self._curve(fields["pressure"], bars), INK, width=2.4)
        page.section("Pressure", "By the highest gauge, or else by the model.")
        page.chart(chart)
        if fields["condenser_duty"].highest:
            chart = self._chart("Condenser (kW)", 200)
            chart.line("Condenser's duty", *self._curve(fields["condenser_duty"], _kilo), TEAL)
            page.chart(chart)

    def forecast(self, page: Page) -> None:
        degrees, fields = self._degrees, self._fields
        peaks = [fields[name].highest for name in ("peak_temperature", "mtsr")]
        if not any(peaks):
            return
        chart = self._temperature_chart(280, ("temperature",), [p[1] for p in peaks if p])
        chart.line("Batch", *self._curve(fields["temperature"], degrees), INK, width=1.4)
        lost = self._curve(fields["mtsr"], degrees)
        chart.line("Peak if cooling failed", *lost, VIOLET, dash="dot", width=1.4)
        chart.line("Peak if left alone", *self._curve(fields["peak_temperature"], degrees), AMBER)
        page.section(
            "Forecast",
            "The peak that the supervisor expected at each moment. "
            "A curve that leaves the chart is far above the limit.",
        )
        page.chart(chart)
        chart = self._chart(f"Time left ({self._clock.symbol})", 200)
        left = self._curve(fields["time_to_no_return"], lambda span: span / self._clock.seconds)
        chart.line("Time to the point of no return, if left alone", *left, RED)
        chart.level(0.0)
        page.chart(chart)

    def heat_balance(self, page: Page) -> None:
        fields, label = self._fields, f"± {BAND_DEVIATIONS:g} standard deviations"
        if not fields["accumulation"].highest:
            return
        page.section(
            "Heat balance",
            "From temperatures and flows, with no kinetics. The accumulation is the heat that has "
            "yet to show, as the rise that it would cause without cooling.",
        )
        power, rise = self._chart("Power (kW)"), self._chart("Accumulation (K)")
        for chart, name, scale in ((power, "heat_release", _kilo), (rise, "accumulation", float)):
            low, high = (self._curve(fields[f"{name}_{end}"], scale) for end in ("low", "high"))
            chart.band(label, low, high, AMBER)
            chart.line(
                name.replace("_", " ").capitalize(), *self._curve(fields[name], scale), AMBER
            )
            chart.level(0.0)
        power.line("Cooling in reserve", *self._curve(fields["cooling_reserve"], _kilo), TEAL)
        page.chart(power)
        page.chart(rise)

    def divergence(self, page: Page) -> None:
        fields, chart = self._fields, self._chart("Divergence (1/s)", 260)
        low, high = self._curve(fields["divergence_low"]), self._curve(fields["divergence_high"])
        chart.band(f"± {BAND_DEVIATIONS:g} standard deviations", low, high, VIOLET)
        chart.line("Divergence", *self._curve(fields["divergence"]), VIOLET)
        chart.level(0.0, colour=RED)
        if chart:
            page.section(
                "Divergence",
                "Above zero, a small disturbance grows. It measures sensitivity and not harm.",
            )
            page.chart(chart)

    def composition(self, page: Page) -> None:
        chart = self._chart("Concentration (mol/L)", 260)
        for (species, trace), colour in zip(self._recording.concentrations.items(), cycle(PALETTE)):
            self._readings(chart, species, colour, _per_litre)
            chart.line(species, *self._curve(trace, _per_litre), colour)
        if chart:
            page.section("Composition")
            page.chart(chart)

    def probabilities(self, page: Page) -> None:
        chart = self._chart("Probability", 220, (-0.04, 1.04))
        for name, trace in self._recording.probabilities.items():
            chart.line(name, *self._curve(trace))
        if chart and len(self._recording.probabilities) > 1:
            page.section("Mechanisms", "How probable each is, given the readings so far.")
            page.chart(chart)


def _short(text: str) -> str:
    return text if len(text) < 40 else text[:38] + "…"


def _kilo(watts: float) -> float:
    return watts / 1000


def _per_litre(concentration: float) -> float:
    return concentration / 1000
